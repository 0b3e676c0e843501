"""The systems outside PostgreSQL: Kuzu, Ladybug and the bare C baseline.

Each is a process that loads a graph from CSV and prints "ready". It then reads a line with a question
and its vertices, and prints the answer and the milliseconds that it took. A peer's question and rows are JSON.
"""
import json
import os
import pathlib
import select
import shutil
import subprocess
from typing import Any, Callable, Optional

from timing import Input, Result, measure

HERE = pathlib.Path(__file__).resolve().parent
PACKAGES = {"kuzu": "kuzu", "ladybug": "@ladybugdb/core"}
SYSTEMS = [*PACKAGES, "c"]
LOAD_SECONDS = 600


def copy_statement(file: str, table: str, *ends: str) -> str:
    """A table of edges between several kinds of vertex is filled for one pair of ends at a time."""
    pair = ", FROM = '{}', TO = '{}'".format(*ends) if ends else ""
    return f"COPY {table} FROM {json.dumps(file)} (HEADER = false{pair})"


def peer_command(system: str, stem: pathlib.Path, statements: list[str]) -> list[str]:
    """The statements fill the peer's database, unless an earlier run has."""
    return ["node", str(HERE / "peer.js"), str(stem.parent / "node_modules" / PACKAGES[system]), f"{stem}-{system}.db", *statements]


class Process:
    def __init__(self, system: str, command: list[str], limit: float, answer: Callable[[Any], int]) -> None:
        self.system = system
        self.command = command
        self.limit = limit
        self.answer = answer  # makes one number of what the process prints
        self.process: Optional[subprocess.Popen[str]] = None

    def read(self, seconds: float) -> str:
        assert self.process and self.process.stdout
        if not select.select([self.process.stdout], [], [], seconds)[0]:
            self.close()
            raise TimeoutError(f"over {seconds:g} s")
        line = self.process.stdout.readline()
        if not line:
            self.close()
            raise TimeoutError("failed")
        return line

    def start(self) -> bool:
        """Returns False if the system is missing."""
        if self.system != "c" and not (shutil.which("node") and os.path.isdir(self.command[2])):
            return False
        if self.process is None:
            self.process = subprocess.Popen(self.command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
            try:
                self.read(LOAD_SECONDS)
            except TimeoutError:
                return False
        return True

    def ask(self, question: str, values: Input) -> tuple[int, float]:
        self.start()
        assert self.process and self.process.stdin
        line = " ".join([question, *map(str, values)]) if self.system == "c" else json.dumps([question, *values])
        print(line, file=self.process.stdin, flush=True)
        answer, elapsed = self.read(self.limit).rsplit(" ", 1)
        return self.answer(json.loads(answer)), float(elapsed)

    def resident_memory(self) -> float:
        assert self.process
        status = pathlib.Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) / 1024

    def run(self, questions: list[str], inputs: list[Input], seconds: float, ours: Result) -> Result:
        """Takes the fastest of the system's queries, but one with our answers before any other."""
        results = []
        for question in questions:
            if not self.start():
                return Result(note="missing")
            results.append(measure(lambda values: self.ask(question, values), inputs, seconds))
            results[-1].memory = self.resident_memory() if self.process else None
        best = min(results, key=lambda result: (not result.times, not result.agrees_with(ours),
                                                result.times and result.median()))
        best.rejected = [result for result in results if result.times and result.median() < best.median()]
        return best

    def close(self) -> None:
        if self.process:
            self.process.kill()
            self.process.wait()
        self.process = None


def for_edges(system: str, stem: pathlib.Path, limit: float) -> Process:
    """On a graph that postgres.export() has written."""
    vertices, edges = (f"{stem}-{name}.csv" for name in "ve")
    if system == "c":
        subprocess.run(["gcc", "-O2", "-o", str(stem.parent / "baseline"), str(HERE / "baseline.c")], check=True)
        return Process(system, [str(stem.parent / "baseline"), vertices, edges], limit, int)
    statements = ["CREATE NODE TABLE V (id INT64 PRIMARY KEY)", "CREATE REL TABLE E (FROM V TO V, amount INT64)",
                  copy_statement(vertices, "V"), copy_statement(edges, "E")]
    return Process(system, peer_command(system, stem, statements), limit,
                   lambda rows: sum(int(float(row[0] or 0)) for row in rows))
