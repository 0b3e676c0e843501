"""What it means to time one system on one workload."""
import statistics
import time
from dataclasses import dataclass, field
from typing import Callable, Optional

Input = tuple[int, ...]

# PostgreSQL settles on a plan for a prepared statement at its sixth run.
WARM_UPS = 7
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

    def p99(self) -> float:
        ordered = sorted(self.times.values())
        return ordered[min(len(ordered) - 1, len(ordered) * 99 // 100)]


def measure(ask: Callable[[Input], tuple[int, float]], inputs: list[Input], seconds: float) -> Result:
    """Warms up on the last inputs, then times the others in turn until the time is spent.

    The warm-up is cut short for a slow system, to which warmth matters little.
    """
    result = Result()
    try:
        end = time.monotonic() + seconds / 2
        for values in inputs[-WARM_UPS:]:
            ask(values)
            if time.monotonic() > end:
                break
        end = time.monotonic() + seconds
        for number, values in enumerate(inputs[:-WARM_UPS]):
            result.answers[number], result.times[number] = ask(values)
            if time.monotonic() > end and (len(result.times) >= MIN_INPUTS or time.monotonic() > end + 4 * seconds):
                break
    except TimeoutError as error:
        if not result.times:
            result.note = str(error)
    return result
