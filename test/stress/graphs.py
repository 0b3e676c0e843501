"""The stress test's tables and graphs, and how it compares a graph's answer with plain SQL's."""
import re
from dataclasses import dataclass

import psycopg

from cluster import DATABASE, Cluster, Failure

# Both schemas have the same tables, but only the first one's graphs are tracked.
SCHEMAS = ("tracked", "loose")
PUBLISHER = "publisher"  # a database whose rows reach each e, with ids from this one on
PUBLISHED = 1_000_000

SET_UP = """
CREATE TABLE v (id int PRIMARY KEY, n int) WITH (fillfactor = 80, autovacuum_enabled = off);
CREATE TABLE e (id serial PRIMARY KEY, a int, b int, w int) WITH (fillfactor = 80, autovacuum_enabled = off);
INSERT INTO v SELECT i, i FROM generate_series(0, 1899) AS i;
INSERT INTO e (a, b, w) SELECT i % 2000, i * i % 1999, i % 10 FROM generate_series(1, 8000) AS i;
CREATE INDEX ON e (a);
CREATE INDEX ON e (b);
CREATE TABLE f (LIKE e INCLUDING ALL) WITH (fillfactor = 80, autovacuum_enabled = off);
INSERT INTO f SELECT * FROM e WHERE a < 1900 AND b < 1900;
ALTER TABLE f ADD FOREIGN KEY (a) REFERENCES v ON DELETE CASCADE, ADD FOREIGN KEY (b) REFERENCES v ON DELETE SET NULL;
ALTER TABLE f ENABLE ROW LEVEL SECURITY;
CREATE POLICY most ON f USING (w <> 4);
CREATE TABLE p (LIKE e INCLUDING DEFAULTS) PARTITION BY RANGE (b);
CREATE TABLE p0 PARTITION OF p FOR VALUES FROM (0) TO (900) WITH (autovacuum_enabled = off);
CREATE TABLE p1 PARTITION OF p FOR VALUES FROM (900) TO (1800) WITH (autovacuum_enabled = off);
CREATE TABLE p2 PARTITION OF p FOR VALUES FROM (1800) TO (2000) WITH (autovacuum_enabled = off);
INSERT INTO p TABLE e;
CREATE INDEX ON p (a);
CREATE INDEX ON p (b);
CREATE INDEX ON p (id);
CREATE VIEW s AS SELECT * FROM e WHERE w <> 5;
"""
ATTACH = "ALTER TABLE p ATTACH PARTITION p2 FOR VALUES FROM (1800) TO (2000)"
DETACH = "ALTER TABLE p DETACH PARTITION p2"

# Each edge table has a graph of its own. They have dangling edges, foreign keys and a policy, partitions, and a filter.
TABLES = ("e", "f", "p", "s")
GRAPH = """
CREATE VIEW {0}_edges WITH (security_invoker) AS SELECT a, b, w, y.n FROM {0} JOIN v AS x ON x.id = a JOIN v AS y ON y.id = b;
SELECT gpml.execute('CREATE PROPERTY GRAPH {0}_graph VERTEX TABLES (v)
    EDGE TABLES ({0} KEY (id) SOURCE KEY (a) REFERENCES v DESTINATION KEY (b) REFERENCES v)');
"""
TRACK = "SELECT " + ", ".join(f"gpml.track('{table}_graph')" for table in TABLES)
UNTRACK = TRACK.replace(".track", ".untrack")

# A pattern with one column, and the same in plain SQL. {0} is a vertex, and {1} a table.
EVERY_EDGE = ("(a)-[e]->(b) COLUMNS (a.id + 2003 * b.id + 3 * e.w + 7 * b.n)", "SELECT a + 2003 * b + 3 * w + 7 * n FROM {1}_edges")
QUESTIONS = [
    EVERY_EDGE,
    ("(a)-[e WHERE e.w > 2]->(b WHERE b.n > 99) COLUMNS (a.id + 3 * e.w + 7 * b.n)",
     "SELECT a + 3 * w + 7 * n FROM {1}_edges WHERE w > 2 AND n > 99"),
    ("(b WHERE b.id = {0})<-{{2}}(a) COLUMNS (a.id)",
     "SELECT x.a FROM {1}_edges AS x JOIN {1}_edges AS y ON y.a = x.b WHERE y.b = {0}"),
    ("ANY SHORTEST (a WHERE a.id = {0})-[e WHERE e.w < 8]->+(b) COLUMNS (b.id)",
     """WITH RECURSIVE r (b) AS (SELECT b FROM {1}_edges WHERE a = {0} AND w < 8
        UNION SELECT b FROM r AS r (x), LATERAL (SELECT b FROM {1}_edges WHERE a = x AND w < 8 OFFSET 0) AS edges) TABLE r"""),
]
BUILD = "SET gpml.adjacency = build"
PARALLEL = "SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0; SET min_parallel_table_scan_size = 0"


class WrongAnswer(Failure):
    pass


@dataclass(frozen=True)
class Answer:
    digest: tuple[int, int]
    plan: str

    @property
    def way(self) -> str:
        """How the edges were read."""
        access = "".join(re.findall("Edge Access: .*", self.plan))
        ways = {"by its journal": "journal", "arrays built": "build", "shared cache": "sweep", "": "probes"}
        return next(way for words, way in ways.items() if words in access)

    @property
    def parallel(self) -> bool:
        return bool(re.search(r"Workers Launched: [1-9].*Parallel Custom Scan \(Graph Search", self.plan, re.S))


def set_up(primary: Cluster) -> None:
    with primary.connect(database="postgres") as server:
        server.execute(f"CREATE DATABASE {DATABASE}")
        server.execute(f"CREATE DATABASE {PUBLISHER}")
    with primary.connect(database=PUBLISHER) as publisher:
        publisher.execute("CREATE PUBLICATION edges FOR ALL TABLES")
    for schema in SCHEMAS:
        with primary.connect(schema) as connection:
            connection.execute(f"CREATE EXTENSION IF NOT EXISTS gpml; CREATE SCHEMA {schema}")
            connection.execute(SET_UP + "".join(map(GRAPH.format, TABLES)) + TRACK * (schema == "tracked"))
            connection.execute("VACUUM ANALYZE v, e, f, p")
        with primary.connect(schema, PUBLISHER) as connection:
            connection.execute(f"""CREATE SCHEMA {schema};
                CREATE TABLE e (id int GENERATED ALWAYS AS IDENTITY (START {PUBLISHED}) PRIMARY KEY, a int, b int, w int);
                INSERT INTO e (a, b, w) SELECT i, 3 * i, 7 FROM generate_series(1, 20) AS i""")


def digest(connection: psycopg.Connection, rows: str) -> tuple[int, int]:
    count, total = connection.execute(f"SELECT count(*), sum(hashint4(c)) FROM {rows}").fetchall()[0]
    return count, total


def compare(connection: psycopg.Connection, table: str, question: tuple[str, str] = EVERY_EDGE, vertex: int = 0,
            attaching: bool = False) -> Answer:
    """The caller's transaction, if any, must keep one snapshot. Without one, nobody may be writing.

    No snapshot hides a partition that is attached meanwhile. Where one may be, SQL is asked before and after.
    """
    pattern, plain = (text.format(vertex, table) for text in question)
    expected = [digest(connection, f"({plain}) AS t (c)") for _ in range(attaching)]
    plans: list[str] = []

    def note(notice: psycopg.errors.Diagnostic) -> None:
        plans.append(notice.message_primary or "")

    connection.execute("SET gpml.strategy = search; SET auto_explain.log_min_duration = 0")
    connection.add_notice_handler(note)
    try:
        got = digest(connection, f"gpml.graph_table('{table}_graph', 'MATCH {pattern}') AS t (c int)")
    finally:
        connection.remove_notice_handler(note)
    connection.execute("RESET auto_explain.log_min_duration")
    answer = Answer(got, "".join(plans))
    if got not in expected and got != (right := digest(connection, f"({plain}) AS t (c)")):
        raise WrongAnswer(f"(count, checksum) is {got} and not {right}, on port {connection.info.port}"
                          f" with {connection.info.options}:\n{answer.plan}")
    return answer
