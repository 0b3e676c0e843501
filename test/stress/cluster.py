"""The clusters that the stress test starts, crashes and removes."""
import contextlib
import os
import pathlib
import re
import shutil
import signal
import subprocess
import tempfile
import time
from typing import Any, Callable, Iterator

import psycopg

DATABASE = "stress"
AS_SERVER_USER = pathlib.Path(__file__).resolve().parents[2] / "scripts/as-server-user"
PATIENCE = 120  # seconds, which is enough under a memory checker

# Every plan comes back as a notice, so that a test knows how the very answer that it compares was found.
SETTINGS = """
listen_addresses = ''
fsync = off
wal_level = logical
max_prepared_transactions = 10
max_worker_processes = 16
hot_standby_feedback = on
max_standby_streaming_delay = 200ms
wal_retrieve_retry_interval = 50ms
deadlock_timeout = 100ms
wal_keep_size = 1GB
jit = off
session_preload_libraries = auto_explain
auto_explain.log_level = notice
auto_explain.log_analyze = on
auto_explain.log_timing = off
auto_explain.log_verbose = on
"""

# Signal 9 is the test's own, and 3 and 15 are how the server stops its processes.
FAULTS = re.compile(r"^TRAP: |PANIC: |: runtime error: |ERROR: AddressSanitizer|VALGRIND-BEGIN|WARNING: .*(leak|not closed)"
                    r"|terminated by signal (?!(3|9|15):)")


class Failure(Exception):
    """A wrong answer, or a state that the test did not reach."""


def require(holds: object, claim: str) -> None:
    if not holds:
        raise Failure(f"not so: {claim}")


def wait_until(condition: Callable[[], object], claim: str) -> None:
    end = time.monotonic() + PATIENCE
    while not condition():
        require(time.monotonic() < end, claim)
        time.sleep(0.01)


def value(connection: psycopg.Connection, sql: str) -> Any:
    return connection.execute(sql).fetchall()[0][0]


def run(*command: object) -> None:
    subprocess.run([AS_SERVER_USER, *map(str, command)], check=True, cwd="/", stdout=subprocess.DEVNULL)


class Cluster:
    def __init__(self, directory: pathlib.Path, name: str, port: int) -> None:
        self.name = name
        self.port = port
        self.sockets = directory
        self.data = directory / name
        self.log = directory / f"{name}.log"

    def connect(self, schema: str = "public", database: str = DATABASE, name: str = "") -> psycopg.Connection:
        return psycopg.connect(host=str(self.sockets), port=self.port, user="postgres", dbname=database, autocommit=True,
                               application_name=name, options=f"-c search_path={schema}", prepare_threshold=None)

    def ask(self, sql: str) -> Any:
        with self.connect() as connection:
            return value(connection, sql)

    def control(self, *arguments: str) -> None:
        run("pg_ctl", "-s", "-w", "-t", PATIENCE, "-D", self.data, "-l", self.log, "-o", f"-p {self.port}", *arguments)

    def recoveries(self) -> int:
        return sum("database system was interrupted" in line for line in self.lines())

    def is_up(self) -> bool:
        with contextlib.suppress(psycopg.OperationalError):
            return bool(self.ask("SELECT true"))
        return False

    def crash(self, by_signal: bool = False) -> None:
        """Stops the whole server at once, or kills one backend. Returns when it has recovered.

        After a backend's crash, 18beta1 starts no subscriber, and a standby takes queries before it is consistent.
        """
        before = self.recoveries()
        if by_signal and not self.ask("SHOW server_version").startswith("18beta1"):
            with contextlib.closing(self.connect()) as victim:
                os.kill(victim.info.backend_pid, signal.SIGKILL)
        else:
            self.control("-m", "immediate", "restart")
        wait_until(lambda: self.recoveries() > before and self.is_up(), f"the {self.name} recovers from a crash")

    def image_files(self) -> list[pathlib.Path]:
        database = self.ask("SELECT oid FROM pg_database WHERE datname = current_database()")
        return sorted(path for path in (self.data / "base" / str(database)).glob("pgsql_tmp.gpml.*") if "-" not in path.name)

    def put_file(self, name: pathlib.Path, content: bytes) -> None:
        """The name is relative to the data directory."""
        (self.data / name).write_bytes(content)
        os.chown(self.data / name, self.data.stat().st_uid, -1)

    def lines(self) -> list[str]:
        return self.log.read_text(errors="replace").splitlines() if self.log.exists() else []

    def faults(self) -> list[str]:
        lines = self.lines()
        return ["\n".join([f"in the {self.name}'s log:", *lines[at:at + 12]]) for at, line in enumerate(lines) if FAULTS.search(line)]


@contextlib.contextmanager
def primary_and_standby() -> Iterator[tuple[Cluster, Cluster]]:
    directory = pathlib.Path(tempfile.mkdtemp(prefix="gpml-stress.", dir="/tmp"))
    clusters = primary, standby = Cluster(directory, "primary", 5432), Cluster(directory, "standby", 5433)
    try:
        if os.getuid() == 0:
            shutil.chown(directory, "nobody")
        run("initdb", "--no-sync", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--locale=C", primary.data)
        with open(primary.data / "postgresql.conf", "a") as file:
            file.write(f"unix_socket_directories = '{directory}'{SETTINGS}")
        primary.control("start")
        run("pg_basebackup", "-h", directory, "-p", primary.port, "-U", "postgres", "-D", standby.data, "-R", "-N", "-c", "fast")
        standby.control("start")
        yield clusters
    except Exception:
        for cluster in clusters:
            print(f"The {cluster.name}'s log ends:", *cluster.lines()[-15:], sep="\n")
        raise
    finally:
        for cluster in clusters:
            if (cluster.data / "postmaster.pid").exists():
                with contextlib.suppress(subprocess.CalledProcessError):
                    cluster.control("-m", "immediate", "stop")
        faults = primary.faults() + standby.faults()
        shutil.rmtree(directory)
        if faults:
            raise Failure(faults[0])


def catch_up(primary: Cluster, standby: Cluster) -> None:
    """A commit with a record of its own flushes all before it."""
    with primary.connect() as connection:
        connection.execute("SELECT pg_logical_emit_message(true, '', '')")
        position = value(connection, "SELECT pg_current_wal_flush_lsn()")
    with standby.connect() as connection:
        wait_until(lambda: value(connection, f"SELECT pg_last_wal_replay_lsn() >= '{position}'"), "the standby catches up")
