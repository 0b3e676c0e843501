"""Writes to the benchmark's graphs. Those beside a query leave every answer as it was, so that it can still be checked."""
import contextlib
import random
import re
import subprocess
import sys
import tempfile
import time
from typing import Callable, Iterator

import postgres

ROWS_A_SECOND = 1000

# Scripts for pgbench, of one row each.
TOUCH = "\\set id random(1, :edges)\nUPDATE {0}.e SET amount = amount WHERE id = :id"
SCRIPTS = {
    "INSERT": "\\set a random(0, :edges / 10 - 1)\n\\set b random(0, :edges / 10 - 1)\n"
              "INSERT INTO {0}.e VALUES (nextval('{0}.added'), :a, :b, 1)",
    "UPDATE": TOUCH.replace("= amount", "= amount + 1"),
    "DELETE": "DELETE FROM {0}.e WHERE id = (SELECT nextval('{0}.deleted'))"}


@contextlib.contextmanager
def pgbench(graph: str, script: str, edges: int, *options: object) -> Iterator["subprocess.Popen[str]"]:
    with tempfile.NamedTemporaryFile("w") as file:
        print(script.format(graph), file=file, flush=True)
        command = ["pgbench", "-n", "-M", "prepared", "-D", f"edges={edges}", "-f", file.name, *options, postgres.DATABASE]
        with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True) as process:
            try:
                yield process
            finally:
                process.terminate()


@contextlib.contextmanager
def tracked(graph: str) -> Iterator[None]:
    postgres.execute(graph, "SELECT gpml.track('g')")
    try:
        yield
    finally:
        postgres.execute(graph, "SELECT gpml.untrack('g')")


def touch(graph: str, count: int) -> None:
    """Updates so many edges, which lie far apart."""
    edges = postgres.count_edges(graph)
    postgres.execute(graph, f"""UPDATE e SET amount = amount WHERE id = ANY (ARRAY(
                                SELECT generate_series({random.randint(1, edges // count)}, {edges}, {edges // count})))""")


def vacuum(graph: str) -> None:
    """Whatever times a quiet table calls this first."""
    with postgres.connect(graph) as connection:
        connection.execute("VACUUM (FREEZE, INDEX_CLEANUP ON) v, e")
        if postgres.scalar(connection, "SELECT sum(relpages - relallvisible) FROM pg_class WHERE oid IN ('v'::regclass, 'e'::regclass)"):
            print(f"Warning: VACUUM has left pages of {graph} that are not all-visible", file=sys.stderr)


@contextlib.contextmanager
def writing(graph: str, rates: list[float]) -> Iterator[None]:
    """Goes on updating random edges, each in a transaction of its own. Adds the rate that it kept up to the list."""
    def transactions() -> float:
        with postgres.connect() as connection:
            return postgres.scalar(connection, "SELECT txid_current()")

    with pgbench(graph, TOUCH, postgres.count_edges(graph), "-R", ROWS_A_SECOND, "-T", 86400) as process:
        start, first = time.monotonic(), transactions()
        yield
        rates.append((transactions() - first) / (time.monotonic() - start))
        if process.poll() is not None:
            raise SystemExit("the writer has failed")


def throughput(script: str, clients: int, edges: int, rows: int) -> Callable[[str], float]:
    def rate(graph: str) -> float:
        with pgbench(graph, script, edges, "-c", clients, "-j", min(clients, 2), "-t", rows // clients) as process:
            found = re.search(r"^tps = ([\d.]+)", process.communicate()[0], re.M)
        if process.returncode != 0 or not found:
            raise SystemExit("pgbench has failed")
        return float(found[1])

    return rate


def copying(edges: int, rows: int) -> Callable[[str], float]:
    rng = random.Random(0)
    data = "".join(f"{rng.randrange(edges // 10)}\t{rng.randrange(edges // 10)}\t1\n" for _ in range(rows))

    def rate(graph: str) -> float:
        with postgres.connect(graph) as connection:
            start = time.perf_counter()
            with connection.cursor().copy("COPY e (src, dst, amount) FROM STDIN") as copy:
                copy.write(data)
            return rows / (time.perf_counter() - start)

    return rate
