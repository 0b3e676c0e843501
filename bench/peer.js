// Serves Kuzu or Ladybug to the benchmark; outside.py describes the protocol.
// Usage: node peer.js PACKAGE DATABASE VERTICES.csv EDGES.csv
"use strict";

const fs = require("fs");
const readline = require("readline");

const [, , packagePath, databasePath, vertices, edges] = process.argv;
const { Database, Connection } = require(packagePath);

function open() {
    const loaded = databasePath + ".loaded";
    const fresh = !fs.existsSync(loaded) || fs.statSync(loaded).mtimeMs < fs.statSync(edges).mtimeMs;
    for (const suffix of fresh ? ["", ".wal", ".loaded"] : []) {
        fs.rmSync(databasePath + suffix, { force: true, recursive: true });
    }
    const connection = new Connection(new Database(databasePath, 4 * 2 ** 30), 2);
    if (fresh) {
        connection.querySync("CREATE NODE TABLE V (id INT64 PRIMARY KEY)");
        connection.querySync("CREATE REL TABLE E (FROM V TO V, amount INT64)");
        connection.querySync(`COPY V FROM ${JSON.stringify(vertices)} (HEADER = false)`);
        connection.querySync(`COPY E FROM ${JSON.stringify(edges)} (HEADER = false)`);
        connection.querySync("CHECKPOINT");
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
    console.log(`${rows.reduce((sum, row) => sum + Number(Object.values(row)[0]), 0)} ${elapsed}`);
});
