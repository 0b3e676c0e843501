"""The servers that the benchmark controls: the scratch one that scripts/with-server starts, and others beside it."""
import contextlib
import os
import pathlib
import shutil
import subprocess
import time
from dataclasses import dataclass
from typing import Iterator

import postgres

# The last commit of version 1.0.
RELEASE = "efc1049"


class Unavailable(Exception):
    """Says why a part of the benchmark cannot run here."""


def as_server_user(*command: object) -> None:
    subprocess.run([postgres.HERE.parent / "scripts/as-server-user", *map(str, command)], check=True, cwd="/",
                   stdout=subprocess.DEVNULL)


@dataclass(frozen=True)
class Server:
    directory: pathlib.Path  # for its socket, data and log
    pg_ctl: str = "pg_ctl"

    def control(self, action: str, mode: str = "fast") -> None:
        as_server_user(self.pg_ctl, "-s", "-w", "-t", 600, "-m", mode, "-D", self.directory / "data",
                       "-l", self.directory / "log", "-o", f"-k {self.directory}", action)

    @contextlib.contextmanager
    def running(self) -> Iterator[str]:
        """Gives its host."""
        self.control("start")
        try:
            yield str(self.directory)
        finally:
            self.control("stop")


def scratch() -> Server:
    if "GPML_SCRATCH" not in os.environ:
        raise Unavailable("the server is not the benchmark's own")
    return Server(pathlib.Path(os.environ["GPML_SCRATCH"]) / "server")


def configure(server: Server) -> None:
    with postgres.connect(database="postgres", host=str(server.directory)) as connection:
        for name, value in postgres.SETTINGS.items():
            connection.execute(f"ALTER SYSTEM SET {name} = '{value}'")
    server.control("restart")


@contextlib.contextmanager
def standby() -> Iterator[str]:
    server = Server(scratch().directory / "standby")
    shutil.rmtree(server.directory, ignore_errors=True)
    as_server_user("pg_basebackup", "-D", server.directory / "data", "-R", "-N", "-c", "fast", "--no-manifest")
    try:
        with server.running() as host:
            yield host
    finally:
        shutil.rmtree(server.directory)


def catch_up(host: str) -> None:
    with postgres.connect() as primary, postgres.connect(host=host) as connection:
        position = primary.execute("SELECT pg_current_wal_flush_lsn()").fetchall()[0][0]
        while postgres.scalar(connection, f"SELECT (pg_last_wal_replay_lsn() < '{position}')::int"):
            time.sleep(0.05)


def install_release(directory: pathlib.Path, repository: pathlib.Path) -> None:
    """Into a copy of the scratch server's programs."""
    archive = subprocess.run(["git", "-C", repository, "archive", RELEASE], capture_output=True)
    if archive.returncode != 0:
        raise Unavailable(f"{repository} is not a git checkout that has version 1.0")
    shutil.rmtree(directory, ignore_errors=True)
    shutil.copytree(scratch().directory.parent / "install", directory / "install", ignore=shutil.ignore_patterns("gpml*"))
    (directory / "source").mkdir()
    subprocess.run(["tar", "-C", directory / "source", "-xf", "-"], input=archive.stdout, check=True)
    subprocess.run(["make", "-s", "-j2", "-C", directory / "source", "install", f"DESTDIR={directory / 'install'}"], check=True,
                   stdout=subprocess.DEVNULL)
    subprocess.run(["chmod", "-R", "a+rX", directory], check=True)


@contextlib.contextmanager
def release(repository: pathlib.Path) -> Iterator[str]:
    """A server with version 1.0, built with the same flags. It is kept as long as the scratch one."""
    top = scratch().directory.parent
    programs = top / "release" / pathlib.Path(shutil.which("pg_ctl") or "").parent.relative_to(top)
    server = Server(scratch().directory / "release", str(programs / "pg_ctl"))
    if not server.directory.exists():
        install_release(top / "release", repository)
        as_server_user(programs / "initdb", "--no-sync", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--locale=C.UTF-8",
                       server.directory / "data")
        with open(server.directory / "data/postgresql.conf", "a") as file:
            file.write("listen_addresses = ''\nfsync = off\n")
    with server.running() as host:
        configure(server)
        yield host
