"""The systems outside PostgreSQL: Kuzu, Ladybug and the bare C baseline.

Each is a process that loads a graph from CSV and prints "ready". It then reads a line with a question
and its vertices, as JSON for the peers, and prints the answer and the milliseconds that it took.
"""
import json
import os
import pathlib
import select
import shutil
import subprocess
from typing import Optional

from timing import Input, Result, measure
from workloads import Workload

HERE = pathlib.Path(__file__).resolve().parent
PACKAGES = {"kuzu": "kuzu", "ladybug": "@ladybugdb/core"}
SYSTEMS = [*PACKAGES, "c"]
LOAD_SECONDS = 600


class Process:
    def __init__(self, system: str, stem: pathlib.Path, limit: float) -> None:
        self.system = system
        self.limit = limit
        directory = stem.parent
        files = [f"{stem}-{name}.csv" for name in "ve"]
        if system == "c":
            subprocess.run(["gcc", "-O2", "-o", str(directory / "baseline"), str(HERE / "baseline.c")], check=True)
            self.command = [str(directory / "baseline"), *files]
        else:
            package = directory / "node_modules" / PACKAGES[system]
            self.command = ["node", str(HERE / "peer.js"), str(package), f"{stem}-{system}.db", *files]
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
        answer, elapsed = self.read(self.limit).split()
        return int(answer), float(elapsed)

    def resident_memory(self) -> float:
        assert self.process
        status = pathlib.Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) / 1024

    def run(self, workload: Workload, inputs: list[Input], seconds: float, ours: Result) -> Result:
        """Takes the fastest of the system's queries, but one with our answers before any other."""
        results = []
        for question in [workload.name] if self.system == "c" else workload.cypher:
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
