"""The PostgreSQL side: making the graphs, and timing prepared statements."""
import os
import pathlib
import time

import psycopg

from timing import Input, Result, digest, measure

HERE = pathlib.Path(__file__).resolve().parent
DATABASE = "gpml_bench"
INT4 = 23

# Both cores and ample memory, for gpml and for SQL alike. Compiling costs more than it saves here.
SETTINGS = {"shared_buffers": "3GB", "work_mem": "512MB", "maintenance_work_mem": "1GB", "max_wal_size": "8GB",
            "random_page_cost": "1.1", "jit": "off", "autovacuum": "off", "max_parallel_workers_per_gather": "1",
            "hot_standby_feedback": "on", "session_preload_libraries": "gpml_syntax"}


def connect(graph: str = "public", database: str = DATABASE, host: str = "") -> psycopg.Connection:
    connection = psycopg.connect(dbname=database, autocommit=True, host=host or None)
    connection.execute("SELECT set_config('search_path', %s, false)", [f"{graph}, public"])
    return connection


def scalar(connection: psycopg.Connection, sql: str) -> float:
    row = connection.execute(sql).fetchone()
    return float(row[0] or 0) if row else 0


def execute(graph: str, sql: str, host: str = "") -> None:
    with connect(graph, host=host) as connection:
        connection.execute(sql)


def set_up(host: str = "") -> bool:
    """Returns whether pgRouting is there."""
    with connect(database="postgres", host=host) as server:
        if not scalar(server, f"SELECT count(*) FROM pg_database WHERE datname = '{DATABASE}'"):
            server.execute(f"CREATE DATABASE {DATABASE}")
    with connect(host=host) as connection:
        connection.execute("CREATE EXTENSION IF NOT EXISTS gpml; CREATE EXTENSION IF NOT EXISTS pg_prewarm")
        for script in "graphs.sql", "rivals.sql":
            connection.execute((HERE / script).read_text())
        try:
            connection.execute("CREATE EXTENSION IF NOT EXISTS pgrouting CASCADE")
        except psycopg.Error:
            return False
    return True


def make_graph(name: str, call: str, host: str = "") -> None:
    """A schema's comment is the call that made it. One of another size goes, with the graphs that were made from it."""
    with connect(host=host) as connection:
        if not connection.execute("SELECT FROM pg_namespace WHERE nspname = %s AND obj_description(oid, 'pg_namespace') = %s",
                                  [name, call]).rowcount:
            connection.execute(f"DROP SCHEMA IF EXISTS {name} CASCADE")
            for (derived,) in connection.execute("SELECT nspname FROM pg_namespace WHERE strpos(obj_description(oid, 'pg_namespace'), %s) > 0",
                                                 [f", '{name}'"]).fetchall():
                connection.execute(f"DROP SCHEMA {derived} CASCADE")
            connection.execute(f"CALL {call}")
            for (table,) in connection.execute("""SELECT oid::regclass::text FROM pg_class WHERE NOT relispartition
                                                  AND relnamespace = %s::regnamespace AND relkind IN ('r', 'p')""", [name]).fetchall():
                connection.execute(f"VACUUM (FREEZE, ANALYZE) {table}")
            connection.execute(f"COMMENT ON SCHEMA {name} IS $call${call}$call$; CHECKPOINT")


def count_edges(graph: str) -> int:
    with connect(graph) as connection:
        return int(scalar(connection, "SELECT max(id) FROM e"))


def prewarm(graph: str, host: str = "") -> None:
    execute(graph, f"SELECT pg_prewarm(oid) FROM pg_class WHERE relnamespace = '{graph}'::regnamespace AND relkind IN ('r', 'i')", host)


def write_csv(connection: psycopg.Connection, query: str, path: pathlib.Path) -> None:
    """Does nothing if an earlier run has written the file."""
    if not path.exists():
        with open(f"{path}.partial", "wb") as file, connection.cursor() as cursor:
            with cursor.copy(f"COPY ({query}) TO STDOUT (FORMAT csv)") as rows:
                file.writelines(rows)
        os.rename(f"{path}.partial", path)


def export(graph: str, directory: pathlib.Path) -> pathlib.Path:
    """Writes STEM-v.csv and STEM-e.csv, unless an earlier run has for the same edges. Returns the stem."""
    with connect(graph) as connection:
        checksum = scalar(connection, "SELECT abs(sum(hashint8(src * 7919::bigint + dst) # amount)) FROM e")
        stem = directory / f"{graph}-{checksum:.0f}"
        for name, columns in ("v", "id"), ("e", "src, dst, amount"):
            write_csv(connection, f"SELECT {columns} FROM {name}", pathlib.Path(f"{stem}-{name}.csv"))
    return stem


class Statement:
    """A prepared statement, called through libpq with as little as possible in between. It takes over the connection."""

    def __init__(self, connection: psycopg.Connection, sql: str, arity: int, limit: float, settings: str = "") -> None:
        self.connection = connection
        self.connection.execute(f"SET statement_timeout = {int(limit * 1000)}; {settings}")
        self.limit = limit
        self.check(self.connection.pgconn.prepare(b"q", sql.encode(), [INT4] * arity))

    def check(self, result: psycopg.pq.abc.PGresult) -> None:
        if result.error_field(psycopg.pq.DiagnosticField.SQLSTATE) == b"57014":
            raise TimeoutError(f"over {self.limit:g} s")
        if result.status == psycopg.pq.ExecStatus.FATAL_ERROR:
            raise RuntimeError(result.error_message.decode())

    def ask(self, values: Input) -> tuple[int, float]:
        parameters = [b"%d" % value for value in values]
        start = time.perf_counter()
        result = self.connection.pgconn.exec_prepared(b"q", parameters)
        elapsed = 1000 * (time.perf_counter() - start)
        self.check(result)
        return self.answer(result), elapsed

    def answer(self, result: psycopg.pq.abc.PGresult) -> int:
        return int(float(result.get_value(0, 0) or 0)) if result.ntuples else 0

    def explain(self, values: Input, options: str) -> list[str]:
        arguments = f"({', '.join(map(str, values))})" if values else ""
        return [row[0] for row in self.connection.execute(f"EXPLAIN ({options}) EXECUTE q{arguments}")]

    def search_memory(self, values: Input) -> float:
        """The peak of one graph search, in MiB, without the shared cache."""
        lines = [line.split() for line in self.explain(values, "ANALYZE")]
        return sum(int(line[2]) for line in lines if line[:2] == ["Peak", "Memory:"]) / 1024

    def run(self, inputs: list[Input], seconds: float, with_memory: bool = False) -> Result:
        with self.connection:
            result = measure(self.ask, inputs, seconds)
            if with_memory and result.times:
                by_time = sorted(result.times, key=result.times.__getitem__)
                result.memory = self.search_memory(inputs[by_time[len(by_time) // 2]])
        return result


class RowsStatement(Statement):
    """One whose answer is all its rows."""

    def answer(self, result: psycopg.pq.abc.PGresult) -> int:
        return digest([[(result.get_value(row, column) or b"").decode() for column in range(result.nfields)]
                       for row in range(result.ntuples)])
