"""What it means to time one system on one workload."""
import statistics
import time
from dataclasses import dataclass, field
from typing import Callable, Optional

Input = tuple[int, ...]

MIN_INPUTS = 5


@dataclass
class Result:
    """Milliseconds and answers by the number of the input."""
    times: dict[int, float] = field(default_factory=dict)
    answers: dict[int, int] = field(default_factory=dict)
    note: str = ""  # why there are no times, or what is wrong with them
    memory: Optional[float] = None  # MiB

    def median(self) -> float:
        return statistics.median(self.times.values())

    def agrees_with(self, other: "Result") -> bool:
        return all(other.answers.get(number, answer) == answer for number, answer in self.answers.items())

    def p99(self) -> float:
        ordered = sorted(self.times.values())
        return ordered[min(len(ordered) - 1, len(ordered) * 99 // 100)]


def measure(ask: Callable[[Input], tuple[int, float]], inputs: list[Input], seconds: float) -> Result:
    """Warms up on the second half of the inputs, then times the first, each until its time is spent.

    A new process is slow until it has touched the memory that it shares, in gpml as in SQL.
    """
    result = Result()
    try:
        end = time.monotonic() + seconds
        for values in inputs[len(inputs) // 2:]:
            ask(values)
            if time.monotonic() > end:
                break
        end = time.monotonic() + seconds
        for number, values in enumerate(inputs[:len(inputs) // 2]):
            result.answers[number], result.times[number] = ask(values)
            if time.monotonic() > end and (len(result.times) >= MIN_INPUTS or time.monotonic() > end + 4 * seconds):
                break
    except TimeoutError as error:
        if not result.times:
            result.note = str(error)
    return result
