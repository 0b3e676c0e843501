"""Brings about each state that could mislead a cache, one at a time, and shows that it was reached.

A scene begins with warm caches that follow the journals. It changes the tables of both schemas, and then the graphs
must agree with SQL on the primary and on the standby.
"""
import contextlib
import functools
import itertools
from typing import Callable

import psycopg

from cluster import Failure, catch_up, require, value
from graphs import ATTACH, DETACH, PARALLEL, PUBLISHER, SCHEMAS, TRACK, UNTRACK, WrongAnswer, compare
from stage import JOURNAL, Stage

ENTRY = "FROM gpml.cache WHERE relation = 'tracked.e'::regclass AND kind = 'edges'"


def plain_writes(stage: Stage) -> None:
    stage.settle("ep")
    for statements in zip(stage.changes("e"), stage.changes("p")):
        stage.run(*statements)
        stage.check("journal")
    for sql in "UPDATE v SET n = n + 1 WHERE id = 4", "DELETE FROM v WHERE id = 9", "INSERT INTO v VALUES (1936, 1)":
        stage.run(sql)
        stage.check("journal")


def bulk_writes(stage: Stage) -> None:
    stage.settle("ep")
    for schema, table in itertools.product(SCHEMAS, "ep"):
        with stage.session(schema).cursor().copy(f"COPY {table} (a, b, w) FROM STDIN") as copy:
            copy.write("".join(f"{i}\t{i * 31}\t3\n" for i in range(50)))
    stage.check("journal")
    stage.run(*(f"""MERGE INTO {table} USING generate_series(100, 9100, 1000) AS i ON id = i
                    WHEN MATCHED AND i < 3000 THEN DELETE WHEN MATCHED THEN UPDATE SET b = (b + 950) % 1800
                    WHEN NOT MATCHED THEN INSERT VALUES (-i, 1, 2, 3)""" for table in "ep"))
    stage.check("journal")
    stage.tables = "e"
    for key in 5001, -1:
        stage.run(f"INSERT INTO e VALUES ({key}, 5, 6, 7) ON CONFLICT (id) DO UPDATE SET (a, b, w) = (5, 6, e.w + 1)")
        stage.check("journal")


def cascades(stage: Stage) -> None:
    stage.settle("f")
    stage.run("DELETE FROM v WHERE id = 16; INSERT INTO v VALUES (16, 16)")
    stage.check("journal")


def replica_role(stage: Stage) -> None:
    stage.settle("ep")
    stage.run("SET session_replication_role = replica")
    stage.change()
    stage.run("RESET session_replication_role")
    stage.check("journal")


def own_writes_and_savepoints(stage: Stage) -> None:
    stage.settle()
    with stage.others("BEGIN") as writers:
        for writer in writers:
            digests = [compare(writer, "e").digest]
            for number, sql in enumerate(stage.changes()):
                writer.execute(f"SAVEPOINT s{number}; {sql}")
                answer = compare(writer, "e")
                require(answer.digest not in digests, "a transaction sees its own write")
                require(answer.way == ("journal" if writer is writers[0] else "sweep"), f"own writes need no {answer.way}")
                digests.append(answer.digest)
            writer.execute("ROLLBACK TO s2")
            require(compare(writer, "e").digest == digests[2], "a savepoint takes writes back")
        stage.check("journal", changed=False)
        for writer in writers:
            writer.execute("COMMIT")
    stage.check("journal")


def parallel_workers(stage: Stage) -> None:
    stage.settle()
    stage.change()
    catch_up(*stage.servers)
    with stage.others(f"{PARALLEL}; BEGIN", *stage.servers) as connections:
        for connection in connections:
            require(compare(connection, "e").parallel, "workers share the search")
        for writer in connections[:len(SCHEMAS)]:
            writer.execute("; ".join(stage.changes()))
            require(compare(writer, "e").parallel, "workers share the search of a transaction that has written")


def prepare(stage: Stage) -> None:
    for schema in SCHEMAS:
        stage.session(schema).execute(f"BEGIN; {'; '.join(stage.changes())}; PREPARE TRANSACTION '{schema}'")


def finish_prepared(stage: Stage, verb: str) -> None:
    for schema in SCHEMAS:
        stage.session().execute(f"{verb} PREPARED '{schema}'")


def two_phase_commit(stage: Stage) -> None:
    stage.settle()
    for verb in "COMMIT", "ROLLBACK":
        prepare(stage)
        stage.check("journal", changed=False)
        stage.change()
        stage.check("journal")
        finish_prepared(stage, verb)
        stage.check("journal", changed=verb == "COMMIT")


def long_transactions(stage: Stage) -> None:
    """The primary's old snapshots also keep the rows that the standby's need."""
    stage.settle()
    with stage.others("BEGIN ISOLATION LEVEL REPEATABLE READ", *stage.servers) as readers:
        digests = [compare(reader, "e").digest for reader in readers]
        with stage.others(f"BEGIN; {'; '.join(stage.changes())}") as writers:
            for step in range(4):
                stage.change()
                stage.check()
                if step == 1:
                    for writer in writers:
                        writer.execute("COMMIT")
                    stage.check()
                if step == 2:
                    stage.run("VACUUM v, e")
                    stage.warm()
                require([compare(reader, "e").digest for reader in readers] == digests, "old snapshots keep their answers")
    stage.until_followed()


def subscriber(stage: Stage) -> None:
    stage.settle()
    with stage.subscription():
        stage.check("journal")
        for sql in "UPDATE e SET w = w + 1 WHERE a = 2", "DELETE FROM e WHERE a = 5", "INSERT INTO e (a, b, w) VALUES (1, 2, 3)":
            for schema in SCHEMAS:
                with stage.primary.connect(schema, PUBLISHER) as publisher:
                    publisher.execute(sql)
            stage.await_subscriber()
            stage.check("journal")


def disabled_triggers(stage: Stage) -> None:
    stage.settle()
    stage.run("ALTER TABLE e DISABLE TRIGGER USER")
    stage.change()
    stage.check("sweep", "build")

    # That enables it for all but replicas.
    stage.run("ALTER TABLE e ENABLE TRIGGER USER", "SET session_replication_role = replica", *stage.changes(),
              "RESET session_replication_role")
    stage.check("sweep", "build")
    stage.session().execute(TRACK)
    stage.until_followed()

    # No reader sees these disabled.
    stage.settle("ep")
    stage.run("BEGIN; ALTER TABLE e DISABLE TRIGGER USER; ALTER TABLE p1 DISABLE TRIGGER USER")
    stage.change()
    stage.run("DELETE FROM p1 WHERE id = (SELECT min(id) FROM p1)")
    stage.session().execute(TRACK)
    stage.run("COMMIT")
    stage.check()
    stage.until_followed()


def lapped_journal(stage: Stage) -> None:
    stage.shrink_journal()
    stage.settle()
    stage.change()
    require(stage.primary.ask(f"SELECT bool_or(behind > 0) {ENTRY}"), "the entry is behind its journal")
    stage.lap()
    catch_up(*stage.servers)
    for server in stage.servers:
        require(server.ask(f"SELECT bool_and(tracked AND behind IS NULL) {ENTRY}"), f"the journal has lapped the {server.name}")
    stage.check("sweep", "build")
    stage.until_followed()


def reindexing(stage: Stage) -> None:
    stage.settle()
    for sql in "REINDEX TABLE e", "REINDEX TABLE CONCURRENTLY e", "VACUUM FULL e":
        file = f"SELECT pg_relation_filenode({JOURNAL})"
        before = value(stage.session(), file)
        stage.change()
        stage.run(sql)
        require(value(stage.session(), file) != before, f"{sql} makes a new journal")
        stage.change()
        stage.check("sweep", "build")
        stage.until_followed()


def interrupted_reindexing(stage: Stage) -> None:
    """An old snapshot stops it while the table has two journals."""
    stage.settle()
    with stage.others("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1"), stage.open(stage.primary, "tracked") as connection:
        connection.execute("SET lock_timeout = 100")
        with contextlib.suppress(psycopg.errors.LockNotAvailable):
            connection.execute(f"REINDEX INDEX CONCURRENTLY {value(connection, f'SELECT {JOURNAL}::regclass::text')}")
    require(value(stage.session(), f"SELECT count(*) FROM {JOURNAL} AS j") == 2, "the table has two journals")
    stage.change()
    stage.check("journal")
    stage.session().execute(f"{UNTRACK}; {TRACK}")
    require(value(stage.session(), f"SELECT count(*) FROM {JOURNAL} AS j") == 1, "gpml.untrack() drops both")


def partitions(stage: Stage) -> None:
    """The second time, no reader sees the partition gone."""
    for detach, seen in (DETACH, True), (f"{DETACH} CONCURRENTLY", False):
        stage.settle("p")
        stage.run(detach)
        if seen:
            stage.check()
        stage.run("DELETE FROM p2 WHERE id = (SELECT min(id) FROM p2 WHERE a < 1800 AND b < 1900)", ATTACH)
        stage.check()
        stage.until_followed()
        stage.run("UPDATE p2 SET w = w + 1 WHERE id = (SELECT min(id) FROM p2 WHERE a < 1800 AND b < 1900)")
        stage.check("journal")


def tracking_anew(stage: Stage) -> None:
    for seen in True, False:
        stage.settle()
        stage.session().execute(UNTRACK)
        require(not stage.primary.image_files(), "gpml.untrack() removes the files")
        stage.change()
        if seen:
            stage.check("sweep", "build")
        stage.session().execute(TRACK)
        stage.change()
        stage.check("sweep", "build")


def crashes(stage: Stage) -> None:
    """Each finds writes that came after the images were saved: committed, prepared, under way, and committed asynchronously."""
    for how in "restart", "stop", "kill":
        stage.settle()
        stage.warm()
        stage.change()
        prepare(stage)
        with stage.others(f"BEGIN; {'; '.join(stage.changes())}"):
            stage.run("SET synchronous_commit = off")
            stage.change()
            compare(stage.session(), "e")
            stage.close()
            for server in stage.servers:
                if how == "restart":
                    server.control("-m", "fast", "restart")
                else:
                    server.crash(by_signal=how == "kill")
        for server in stage.servers:
            require(server.ask("SELECT count(*) = 0 FROM gpml.cache"), f"the {server.name}'s cache is empty")
        stage.check("journal", "sweep")
        finish_prepared(stage, "COMMIT")
        stage.check("journal", "sweep")


def unflushed_image(stage: Stage) -> None:
    """An image is saved with writes that the log may not have yet. After a crash, others take their place."""
    stage.settle()
    stage.run("SET synchronous_commit = off")
    stage.change()
    stage.save_anew(stage.primary)
    stage.close()
    stage.primary.crash(by_signal=True)
    stage.change()
    stage.check("journal", "sweep")


def flipped(share: float, content: bytes) -> bytes:
    at = int(share * (len(content) - 20)) + 16
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1:]


DAMAGES: dict[str, Callable[[bytes], bytes]] = {
    "empty": lambda content: b"",
    "cut short": lambda content: content[:-100],
    "too long": lambda content: content + b"\0",
    "half zeros": lambda content: content[:len(content) // 2].ljust(len(content), b"\0"),
    **{f"a bit wrong at {share:.0%}": functools.partial(flipped, share) for share in (0, 0.3, 0.99)}}


def damaged_files(stage: Stage) -> None:
    stage.settle()
    stage.warm()
    files = stage.saved_files(stage.primary)
    require(stage.first_read(stage.primary, files) != "build", "a sound file is loaded")
    for name, damage in DAMAGES.items():
        way = stage.first_read(stage.primary, {path: damage(content) for path, content in files.items()})
        require(way == "build", f"a file that is {name} is passed over")


def stale_files(stage: Stage) -> None:
    stage.shrink_journal()
    stage.settle()
    stage.warm()
    files = {server: stage.saved_files(server) for server in stage.servers}
    events: list[Callable[[], object]] = [
        lambda: stage.run("VACUUM v, e"), stage.lap,
        lambda: stage.run("ALTER TABLE e DISABLE TRIGGER USER", *stage.changes(), "DELETE FROM v WHERE id = 25"),
        lambda: stage.session().execute(TRACK), lambda: stage.run("VACUUM FULL v, e")]
    for event in events:
        stage.change()
        event()
        catch_up(*stage.servers)
        for server in stage.servers:
            way = stage.first_read(server, files[server])
            require(way != "build" or event is not events[0], "a file that is merely old is loaded")
    require(way == "build", "the file of a table that was rewritten is passed over")


def lost_entry(stage: Stage) -> None:
    """Shows that the comparisons can fail, and that the answers do rest on the journal."""
    stage.settle()
    original = value(stage.session(), "SELECT pg_get_functiondef('gpml.note(oid, tid)'::regprocedure)")
    stage.session().execute("CREATE OR REPLACE FUNCTION gpml.note(oid, tid) RETURNS boolean LANGUAGE sql AS 'SELECT false'")
    stage.session().execute("DELETE FROM e WHERE id = (SELECT min(id) FROM e WHERE id > 7000 AND a < 1800 AND b < 1800)")
    stage.session().execute(original)
    catch_up(*stage.servers)
    for server in stage.servers:
        with stage.open(server, "tracked") as connection:
            try:
                compare(connection, "e")
            except WrongAnswer:
                connection.execute("SET gpml.use_journals = off")
                compare(connection, "e")
            else:
                raise Failure(f"a lost entry goes unnoticed on the {server.name}")
    stage.session().execute(f"{UNTRACK}; {TRACK}")
    stage.ways()


def promotion(stage: Stage) -> None:
    """The servers part, and each is given the other's files. It leaves no standby."""
    stage.settle()
    stage.standby.control("promote")
    for server in stage.servers:
        connection = stage.session(server=server)
        connection.execute("; ".join(stage.changes()))
        compare(connection, "e")
    files = {server: stage.save_anew(server) for server in stage.servers}
    for server, other in stage.servers, stage.servers[::-1]:
        # So that the other's position in the log lies behind this one's.
        stage.session(server=server).execute("SELECT pg_switch_wal(); SELECT pg_logical_emit_message(true, '', '')")
        require(stage.first_read(server, files[server]) != "build", f"the {server.name} loads its own file")
        require(stage.first_read(server, files[other]) == "build", f"the {server.name} passes over a file of another timeline")


SCENES = [plain_writes, bulk_writes, cascades, replica_role, own_writes_and_savepoints, parallel_workers, two_phase_commit,
          long_transactions, disabled_triggers, lapped_journal, reindexing, interrupted_reindexing, partitions, tracking_anew,
          crashes, unflushed_image, damaged_files, stale_files, lost_entry, subscriber]
