"""Readers on both servers, beside writers, VACUUM, DDL, cancels and crashes, all at random.

Each reader asks the graph and plain SQL the same question in one snapshot, with the cache in some state.
"""
import collections
import contextlib
import itertools
import random
import threading
import time
from typing import Callable, Iterator

import psycopg

from cluster import DATABASE, PATIENCE, Cluster, Failure, value
from graphs import ATTACH, BUILD, DETACH, PARALLEL, PUBLISHER, QUESTIONS, SCHEMAS, TABLES, TRACK, UNTRACK, compare

STATES = ["SET gpml.cache_size = 0", "SET gpml.cache_size = 100", "SET gpml.use_deltas = off", "SET gpml.use_journals = off",
          "SET gpml.background_builds = off", PARALLEL, PARALLEL, BUILD, BUILD, BUILD, "", "", "", ""]

# {0} and {1} are vertices.
WRITES = ["INSERT INTO e (a, b, w) VALUES ({0}, {1}, 5)", "DELETE FROM e WHERE id = 4 * {0}",
          "UPDATE e SET b = {1} WHERE id = 3 * {0}", "UPDATE e SET w = {1} % 10 WHERE id = 4 * {0} + 1",
          "DELETE FROM v WHERE id = {0} AND id % 3 = 0", "INSERT INTO v VALUES ({0}, {1}) ON CONFLICT DO NOTHING",
          "UPDATE v SET n = {1} WHERE id = {0}", "UPDATE p SET b = {1} WHERE id = 3 * {0}",
          "INSERT INTO f (a, b, w) SELECT x.id, y.id, 5 FROM v x, v y WHERE (x.id, y.id) = ({0}, {1}) FOR KEY SHARE",
          "INSERT INTO p (a, b, w) VALUES ({0}, {1}, 6)", "UPDATE p2 SET w = {1} % 10 WHERE a BETWEEN {0} AND {0} + 9",
          "INSERT INTO e VALUES (4 * {0}, {0}, {1}, 2) ON CONFLICT (id) DO UPDATE SET a = {1}",
          "MERGE INTO p USING (SELECT {0}) AS s (x) ON id = 4 * x WHEN MATCHED THEN DELETE"
          " WHEN NOT MATCHED THEN INSERT VALUES (4 * x, x, {1}, 1)",
          "UPDATE e SET w = (w + 1) % 10 WHERE id IN (SELECT generate_series({0} % 200, 8000, 200))"]
COPY = "COPY e (a, b, w) FROM STDIN"
PUBLISHED_WRITES = ["INSERT INTO e (a, b, w) VALUES ({0}, {1}, 7)", "UPDATE e SET b = {1} WHERE id % 20 = {0} % 20",
                    "DELETE FROM e WHERE id = (SELECT min(id) FROM e)"]

# What a write, {0}, may be part of. {1} is another, and {2} a name for the transaction.
TRANSACTIONS = [["{0}"]] * 4 + [
    ["BEGIN; {0}; ROLLBACK"], ["BEGIN; {0}; SELECT pg_sleep(0.03); {1}; COMMIT"],
    ["BEGIN; SAVEPOINT s; {1}; ROLLBACK TO s; {0}; SAVEPOINT t; {1}; RELEASE t; COMMIT"],
    ["BEGIN; SET LOCAL session_replication_role = replica; {0}; COMMIT"], ["BEGIN; SET LOCAL synchronous_commit = off; {0}; COMMIT"],
    *(["BEGIN; {0}; PREPARE TRANSACTION '{2}'", "SELECT pg_sleep(0.02)", verb + " PREPARED '{2}'"] for verb in ("COMMIT", "ROLLBACK"))]

READER = "FROM pg_stat_activity WHERE application_name = 'reader' ORDER BY random() LIMIT 1"
ANYWHERE = [*(f"SELECT gpml.warm_cache('{table}_graph', '{{w, n}}')" for table in TABLES), "SELECT gpml.clear_cache()",
            f"SELECT pg_cancel_backend(pid) {READER}", f"SELECT pg_terminate_backend(pid) {READER}"]

# Each is a list of statements. The last mends what the others break. Each is tried until it succeeds.
CHORES = [[sql] for sql in [
    *ANYWHERE, "VACUUM v, e, f, p", "VACUUM e, f", "REINDEX TABLE e", "REINDEX TABLE CONCURRENTLY p1", "VACUUM FULL e",
    """SELECT gpml.execute('ALTER PROPERTY GRAPH e_graph ALTER VERTEX TABLE v ADD LABEL extra NO PROPERTIES;
                            ALTER PROPERTY GRAPH e_graph ALTER VERTEX TABLE v DROP LABEL extra')"""]] + [[DETACH, ATTACH]]
TRACKING_CHORES = [[UNTRACK, TRACK], ["ALTER TABLE e DISABLE TRIGGER USER", "ALTER TABLE e ENABLE TRIGGER USER", TRACK],
                   ["ALTER TABLE v DISABLE TRIGGER USER", TRACK],
                   ["ALTER INDEX e_gpml_journal SET (pages = 2); REINDEX INDEX e_gpml_journal"]]

# Cancels, shutdowns, deadlocks, conflicts with recovery and lock timeouts; and a row for the partition that is detached.
INTERRUPTIONS = {"57014", "57P01", "57P02", "57P03", "40P01", "40001", "55P03", "23514"}

Step = Callable[[psycopg.Connection, random.Random], None]


def is_interruption(error: psycopg.Error) -> bool:
    """A backend that is ended may only be seen to have gone. The servers' logs tell whether it crashed."""
    return error.sqlstate in INTERRUPTIONS or (isinstance(error, psycopg.OperationalError) and error.sqlstate is None)


class Storm:
    def __init__(self, primary: Cluster, standby: Cluster, seed: int) -> None:
        self.primary = primary
        self.standby = standby
        self.seed = seed
        self.tally: collections.Counter[str] = collections.Counter()
        self.faults: list[str] = []
        self.over = threading.Event()
        self.mending: list[str] = []  # what is left of the chore under way
        self.chores = self.deal(random.Random(seed))

    def deal(self, rng: random.Random) -> Iterator[tuple[str, list[str]]]:
        deck = [*itertools.product(SCHEMAS, CHORES), *itertools.product(["tracked"], TRACKING_CHORES)]
        while True:
            yield from rng.sample(deck, len(deck))
            self.tally["rounds of all chores"] += 1

    def random_write(self, rng: random.Random, writes: list[str]) -> str:
        return rng.choice(writes).format(rng.randrange(2000), rng.randrange(2000))

    def choose_schema(self, connection: psycopg.Connection, rng: random.Random) -> str:
        schema = rng.choices(SCHEMAS, (2, 1))[0]
        connection.execute(f"SET search_path = {schema}; SET lock_timeout = 1000")
        return schema

    def read(self, connection: psycopg.Connection, rng: random.Random) -> None:
        server = self.primary if connection.info.port == self.primary.port else self.standby
        state, table, writing = rng.choice(STATES), rng.choice(TABLES), server is self.primary and rng.random() < 0.2
        connection.execute(f"RESET ALL; {state}")
        schema = self.choose_schema(connection, rng)
        connection.execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1")
        for _ in range(rng.choice((1, 1, 3))):
            time.sleep(rng.choice((0, 0, 0.03)))
            if writing:
                connection.execute(f"SAVEPOINT s; {self.random_write(rng, WRITES)}; {rng.choice(('RELEASE s', 'ROLLBACK TO s'))}")
            elif table == "f":
                connection.execute("SET LOCAL ROLE reader")
            try:
                answer = compare(connection, table, rng.choice(QUESTIONS), rng.randrange(2000), attaching=table == "p")
            except Failure as failure:
                raise Failure(f"in {schema}, under {state!r}{', with own writes' * writing}: {failure}") from None
            self.tally.update([f"{server.name}, {schema}, {answer.way}"] + ["parallel"] * answer.parallel + ["own writes"] * writing)
        connection.execute("COMMIT")

    def finish_prepared(self, connection: psycopg.Connection, condition: str) -> None:
        for name, in connection.execute(f"SELECT gid FROM pg_prepared_xacts WHERE {condition}").fetchall():
            connection.execute(f"COMMIT PREPARED '{name}'")

    def write(self, connection: psycopg.Connection, rng: random.Random) -> None:
        """A writer has one name for its prepared transactions, and finishes the one that a crash has left."""
        name = threading.current_thread().name
        self.finish_prepared(connection, f"gid = '{name}'")
        self.choose_schema(connection, rng)
        if rng.random() < 0.05:
            with connection.cursor().copy(COPY) as copy:
                copy.write("".join(f"{rng.randrange(2000)}\t{rng.randrange(2000)}\t3\n" for _ in range(10)))
        parts = self.random_write(rng, WRITES), self.random_write(rng, WRITES), name
        for sql in rng.choice(TRANSACTIONS):
            connection.execute(sql.format(*parts))
        self.tally["writes"] += 1
        time.sleep(0.01)

    def publish(self, connection: psycopg.Connection, rng: random.Random) -> None:
        self.choose_schema(connection, rng)
        connection.execute(self.random_write(rng, PUBLISHED_WRITES))
        self.tally["published writes"] += 1
        time.sleep(0.05)

    def disturb(self, connection: psycopg.Connection, rng: random.Random) -> None:
        """A crash may hide that a statement has succeeded."""
        if not self.mending:
            schema, chore = next(self.chores)
            self.mending = [schema, *chore]
        connection.execute(f"SET search_path = {self.mending[0]}; SET lock_timeout = 500")
        sql = self.mending[1]
        if sql not in (ATTACH, DETACH) or value(connection, "SELECT pg_partition_root('p2') IS NULL") == (sql == ATTACH):
            connection.execute(sql)
        self.mending = self.mending[:1] + self.mending[2:] if len(self.mending) > 2 else []
        time.sleep(0.05)

    def disturb_standby(self, connection: psycopg.Connection, rng: random.Random) -> None:
        self.choose_schema(connection, rng)
        connection.execute(rng.choice(ANYWHERE))
        time.sleep(0.2)

    def repeat(self, step: Step, server: Cluster, number: int) -> None:
        rng = random.Random(f"{self.seed} {number}")
        while not self.over.is_set():
            try:
                with contextlib.closing(server.connect(database=PUBLISHER if step == self.publish else DATABASE,
                                                       name="reader" * (step == self.read))) as connection:
                    while not self.over.is_set():
                        step(connection, rng)
            except Exception as error:
                if isinstance(error, psycopg.Error) and is_interruption(error):
                    self.tally["interruptions"] += 1
                    time.sleep(0.02)
                else:
                    self.faults.append(f"{step.__name__} on the {server.name}: {type(error).__name__}: {error}")
                    self.over.set()

    def unreached(self) -> list[str]:
        wanted = [f"{server}, {way}" for server in ("primary", "standby") for way in (
            "tracked, journal", "tracked, sweep", "loose, sweep", "tracked, build", "tracked, probes")]
        wanted += ["parallel", "own writes", "writes", "published writes", "interruptions", "rounds of all chores",
                   "crashes of the primary", "crashes of the standby"]
        return [name for name in wanted if not self.tally[name]]

    def run(self, seconds: float) -> None:
        """Goes on for longer, if it has not yet reached every state."""
        with self.primary.connect() as connection:
            connection.execute("""CREATE ROLE reader IN ROLE pg_read_all_data;
                                  GRANT SET ON PARAMETER auto_explain.log_min_duration TO reader""")
        jobs = [*itertools.product([self.read], [self.primary, self.standby] * 2), *[(self.write, self.primary)] * 2,
                (self.publish, self.primary), (self.disturb, self.primary), (self.disturb_standby, self.standby)]
        threads = [threading.Thread(target=self.repeat, args=(*job, number)) for number, job in enumerate(jobs)]
        for thread in threads:
            thread.start()
        try:
            rng, end = random.Random(self.seed), time.monotonic() + seconds
            for server in itertools.cycle((self.primary, self.standby)):
                if self.over.wait(rng.uniform(1.5, 3)) or time.monotonic() > end + PATIENCE * bool(self.unreached()):
                    break
                server.crash(by_signal=rng.random() < 0.5)
                self.tally[f"crashes of the {server.name}"] += 1
        finally:
            self.over.set()
            for thread in threads:
                thread.join()
            print(*(f"{count:8} {what}" for what, count in sorted(self.tally.items())), sep="\n")
        if self.faults or self.unreached():
            raise Failure("\n".join(self.faults) or f"the storm did not reach: {self.unreached()}")
        with self.primary.connect() as connection:
            self.finish_prepared(connection, "true")
            while self.mending:
                self.disturb(connection, rng)
