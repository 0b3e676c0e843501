// Serves Kuzu or Ladybug to the benchmark; outside.py describes the protocol.
// Usage: node peer.js PACKAGE DATABASE STATEMENT...
"use strict";

const fs = require("fs");
const readline = require("readline");

const [, , packagePath, databasePath, ...loading] = process.argv;
const { Database, Connection } = require(packagePath);

function open() {
    const loaded = databasePath + ".loaded";
    const fresh = !fs.existsSync(loaded);
    for (const suffix of fresh ? ["", ".wal", ".loaded"] : []) {
        fs.rmSync(databasePath + suffix, { force: true, recursive: true });
    }
    const connection = new Connection(new Database(databasePath, 4 * 2 ** 30), 2);
    if (fresh) {
        for (const statement of [...loading, "CHECKPOINT"]) {
            connection.querySync(statement);
        }
        fs.writeFileSync(loaded, "");
    }
    connection.querySync("CALL var_length_extend_max_depth = 5000");
    return connection;
}

const connection = open();
const statements = new Map();
console.log("ready");

readline.createInterface({ input: process.stdin }).on("line", (line) => {
    const [query, ...values] = JSON.parse(line);
    if (!statements.has(query)) {
        statements.set(query, connection.prepareSync(query));
    }
    const parameters = Object.fromEntries(values.map((value, i) => ["ab"[i], value]));
    const start = performance.now();
    const result = connection.executeSync(statements.get(query), parameters);
    const rows = result.getAllSync();
    const elapsed = performance.now() - start;
    result.close();
    const texts = rows.map((row) => Object.values(row).map((value) => String(value ?? "")));
    console.log(`${JSON.stringify(texts)} ${elapsed}`);
});
