"""What it means to time one system on one workload."""
import math
import statistics
import time
import zlib
from dataclasses import dataclass, field
from typing import Any, Callable, Iterator, Optional

Input = tuple[int, ...]
Ask = Callable[[Input], tuple[int, float]]

MIN_INPUTS = 25


@dataclass
class Result:
    """Milliseconds and answers by the number of the input."""
    times: dict[int, float] = field(default_factory=dict)
    answers: dict[int, int] = field(default_factory=dict)
    note: str = ""  # why there are no times, or what is wrong with them
    memory: Optional[float] = None  # MiB
    rejected: list["Result"] = field(default_factory=list)  # of faster queries that gave wrong answers

    def median(self) -> float:
        return statistics.median(self.times.values())

    def is_enough(self, seconds: float) -> bool:
        """A system that is slow for most inputs gets fewer; a few slow inputs do not cut a run short."""
        count = len(self.times)
        return count >= MIN_INPUTS or (count >= 3 and count * self.median() > 5000 * seconds)

    def differences(self, other: "Result") -> int:
        return sum(other.answers.get(number, answer) != answer for number, answer in self.answers.items())

    def agrees_with(self, other: "Result") -> bool:
        return self.differences(other) == 0

    def p99(self) -> float:
        ordered = sorted(self.times.values())
        return ordered[min(len(ordered) - 1, len(ordered) * 99 // 100)]


def digest(rows: list[list[Any]]) -> int:
    """One number for rows of integers and text, whatever their order."""
    return zlib.crc32(repr(sorted([str(value) for value in row] for row in rows)).encode())


def timed(ask: Ask, inputs: list[Input]) -> Iterator[tuple[Optional[int], float]]:
    """A query that is given up has no answer, and takes for ever. Two in a row end the run."""
    failed = False
    for values in inputs:
        try:
            yield ask(values)
            failed = False
        except TimeoutError:
            if failed:
                raise
            failed = True
            yield None, math.inf


def measure(ask: Ask, inputs: list[Input], seconds: float) -> Result:
    """Warms up on the second half of the inputs, then times the first, each until its time is spent.

    A new process is slow until it has touched the memory that it shares, in gpml as in SQL.
    """
    result = Result()
    try:
        end = time.monotonic() + seconds
        for answer, _ in timed(ask, inputs[len(inputs) // 2:]):
            if answer is not None and time.monotonic() > end:
                break
        end = time.monotonic() + seconds
        for number, (answer, elapsed) in enumerate(timed(ask, inputs[:len(inputs) // 2])):
            result.times[number] = elapsed
            if answer is not None:
                result.answers[number] = answer
            if time.monotonic() > end and result.is_enough(seconds):
                break
    except TimeoutError as error:
        if not result.times or result.median() == math.inf:
            return Result(note=str(error))
    return result
