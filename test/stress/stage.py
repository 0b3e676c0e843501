"""What the scenes have in common: sessions on both servers, writes, and comparisons that tell how a graph was read."""
import contextlib
import itertools
import pathlib
from typing import Iterator, Optional, Sequence

import psycopg

from cluster import Cluster, Failure, catch_up, require, value, wait_until
from graphs import BUILD, PUBLISHED, PUBLISHER, QUESTIONS, SCHEMAS, compare

JOURNAL = "(SELECT indexrelid FROM pg_index JOIN pg_class ON oid = indexrelid WHERE indrelid = 'e'::regclass AND relam > 16383)"


class Stage:
    def __init__(self, primary: Cluster, standby: Cluster) -> None:
        self.primary = primary
        self.standby = standby
        self.servers = (primary, standby)
        self.sessions: dict[tuple[Cluster, str], psycopg.Connection] = {}
        self.digests: dict[tuple[str, str], tuple[int, int]] = {}  # the latest of each schema and table
        self.tables: Sequence[str] = "e"
        self.numbers = itertools.count(1)

    def open(self, server: Cluster, schema: str) -> psycopg.Connection:
        """Its queries use the cache whenever they can, and leave nothing for a worker to do later."""
        connection = server.connect(schema)
        connection.execute(f"{BUILD}; SET gpml.background_builds = off")
        return connection

    def session(self, schema: str = "tracked", server: Optional[Cluster] = None) -> psycopg.Connection:
        key = server or self.primary, schema
        if key not in self.sessions:
            self.sessions[key] = self.open(*key)
        return self.sessions[key]

    def close(self) -> None:
        while self.sessions:
            self.sessions.popitem()[1].close()

    def run(self, *statements: str) -> None:
        for schema, sql in itertools.product(SCHEMAS, statements):
            self.session(schema).execute(sql)

    def changes(self, table: str = "e") -> list[str]:
        """A HOT update, another, a delete and an insert, of rows and pages that differ from call to call."""
        n = next(self.numbers)
        live = f"(SELECT min(id) FROM {table} WHERE id > {{}} AND a BETWEEN 100 AND 1799 AND b BETWEEN 100 AND 1799)".format
        return [f"UPDATE {table} SET w = w + 1 WHERE id = {live(n * 37 % 2000)}",
                f"UPDATE {table} SET b = (b + 901) % 1800 WHERE id = {live(2000 + n * 41 % 2000)}",
                f"DELETE FROM {table} WHERE id = {live(4000 + n * 43 % 2000)}",
                f"INSERT INTO {table} (a, b, w) VALUES ({100 + n}, {100 + n * 7 % 1700}, 6)"]

    def change(self) -> None:
        for table in self.tables:
            self.run(*self.changes(table))

    def ways(self) -> set[tuple[str, str]]:
        """Compares everywhere. Returns each schema with the ways in which it was read."""
        catch_up(*self.servers)
        ways = set()
        for server, schema, table in itertools.product(self.servers, SCHEMAS, self.tables):
            answer = compare(self.session(schema, server), table)
            self.digests[schema, table] = answer.digest
            ways.add((schema, answer.way))
        return ways

    def check(self, *allowed: str, changed: bool = True) -> None:
        """The tracked graphs must have been read in one of these ways, if any are given."""
        before = dict(self.digests)
        ways = self.ways()
        for key in itertools.product(SCHEMAS, self.tables):
            require((self.digests[key] != before[key]) == changed, f"the edges of {key} have {'' if changed else 'not '}changed")
        require(all(way in allowed for schema, way in ways if schema == "tracked" and allowed), f"{ways} were by {allowed}")
        require(("loose", "journal") not in ways, "a graph that is not tracked has no journal")

    def warm(self) -> None:
        catch_up(*self.servers)
        for server, schema, table in itertools.product(self.servers, SCHEMAS, self.tables):
            self.session(schema, server).execute(f"SELECT gpml.warm_cache('{table}_graph', '{{w, n}}')")

    def settle(self, tables: Sequence[str] = "e") -> None:
        self.tables = tables
        self.run(f"VACUUM v, {', '.join(tables)}")
        self.warm()
        self.until_followed()

    def until_followed(self) -> None:
        for _ in range(10):
            self.change()
            if self.ways() == {("tracked", "journal"), ("loose", "sweep")}:
                return
        raise Failure(f"the journals are not followed: {self.ways()}")

    @contextlib.contextmanager
    def others(self, opening: str, *servers: Cluster) -> Iterator[list[psycopg.Connection]]:
        """Further sessions, for each schema."""
        connections = [self.open(server, schema) for server in servers or [self.primary] for schema in SCHEMAS]
        for connection in connections:
            connection.execute(opening)
        yield connections
        for connection in connections:
            connection.close()

    def await_subscriber(self) -> None:
        total = f"SELECT sum(id + a + b + w) FROM e WHERE id >= {PUBLISHED}"
        for schema in SCHEMAS:
            with self.primary.connect(schema, PUBLISHER) as publisher:
                wait_until(lambda: value(self.session(schema), total) == value(publisher, total), "the subscriber catches up")

    @contextlib.contextmanager
    def subscription(self) -> Iterator[None]:
        """It begins by copying the published rows."""
        source = f"host={self.primary.sockets} port={self.primary.port} user=postgres dbname={PUBLISHER}"
        self.run(f"DELETE FROM e WHERE id >= {PUBLISHED}")
        with self.primary.connect(database=PUBLISHER) as publisher:
            publisher.execute("SELECT pg_create_logical_replication_slot('edges', 'pgoutput')")
        self.session().execute(f"CREATE SUBSCRIPTION edges CONNECTION '{source}' PUBLICATION edges WITH (create_slot = false)")
        self.await_subscriber()
        yield
        self.await_subscriber()
        self.session().execute("DROP SUBSCRIPTION edges")

    def shrink_journal(self) -> None:
        journal = value(self.session(), f"SELECT {JOURNAL}::regclass::text")
        self.session().execute(f"ALTER INDEX {journal} SET (pages = 2); REINDEX INDEX {journal}")

    def lap(self) -> None:
        """Lists each of e's pages over and over."""
        self.run("""DO $$BEGIN FOR i IN 1..70 LOOP
                        UPDATE e SET w = w WHERE id = ANY (ARRAY(SELECT generate_series(i, 8000, 200))); COMMIT;
                    END LOOP; END$$""")

    def saved_files(self, server: Cluster) -> dict[pathlib.Path, bytes]:
        files = {path.relative_to(server.data): path.read_bytes() for path in server.image_files()}
        require(files, f"the {server.name} has saved images")
        return files

    def forget_images(self, server: Cluster) -> None:
        self.session(server=server).execute("SELECT gpml.clear_cache()")
        for path in server.image_files():
            path.unlink(missing_ok=True)

    def save_anew(self, server: Cluster) -> dict[pathlib.Path, bytes]:
        self.forget_images(server)
        self.session(server=server).execute("SELECT gpml.warm_cache('e_graph', '{w, n}')")
        return self.saved_files(server)

    def first_read(self, server: Cluster, files: dict[pathlib.Path, bytes]) -> str:
        """Compares with an empty cache and just these files. Returns the way."""
        self.forget_images(server)
        for name, content in files.items():
            server.put_file(name, content)
        with self.open(server, "tracked") as connection:
            way = compare(connection, "e").way
            for question in QUESTIONS:
                compare(connection, "e", question, 7)
        return way
