"""Turns results into Markdown tables and a chart."""
import math
import statistics
from typing import Optional

from timing import Result
from workloads import Workload

TITLES = {"gpml": "gpml", "sql": "Best SQL", "pgrouting": "pgRouting", "kuzu": "Kuzu", "ladybug": "Ladybug",
          "c": "Bare C", "recursive": "One-way recursive query"}
PEERS = ["sql", "pgrouting", "kuzu", "ladybug"]

Results = dict[Workload, dict[str, Result]]


def figure(value: float) -> str:
    """Two or three digits are all that a timing here is good for."""
    if value == math.inf:
        return "given up"
    return f"{float(f'{value:.3g}'):,.0f}" if value >= 10 else f"{value:.2g}"


def table(head: list[str], rows: list[list[str]]) -> str:
    if not rows:
        return ""
    lines = [head, ["---"] + ["--:"] * (len(head) - 1), *rows]
    return "".join("| " + " | ".join(line) + " |\n" for line in lines)


def time_of(result: Optional[Result]) -> str:
    if result is None:
        return ""
    return " ".join(filter(None, [figure(result.median()) if result.times else "", result.note]))


def speedup(ours: Result, theirs: Result) -> Optional[float]:
    """The ratio of the medians over the inputs that both answered."""
    common = [number for number in theirs.times if number in ours.times]
    if not common or theirs.note or theirs.median() == math.inf:
        return None
    return statistics.median(theirs.times[n] for n in common) / statistics.median(ours.times[n] for n in common)


def over_fastest(results: dict[str, Result]) -> Optional[float]:
    ratios = [speedup(results["gpml"], results[peer]) for peer in PEERS if peer in results]
    return min(filter(None, ratios), default=None)


def ratio_cell(ratio: Optional[float]) -> str:
    return f"{figure(ratio)}x" if ratio else ""


def verdict(target: Optional[float], ratio: Optional[float]) -> str:
    return f"{target:g}x, {'met' if ratio >= target else '**missed**'}" if target and ratio else ""


def medians(results: Results) -> str:
    systems = ["gpml", *PEERS, "c"]
    return table(["Median, ms", *(TITLES[system] for system in systems), "Over the fastest peer", "Target"], [
        [w.title, *(time_of(row.get(system)) for system in systems), ratio_cell(over_fastest(row)),
         verdict(w.target, over_fastest(row))] for w, row in results.items()])


def rejected(results: Results) -> str:
    return table(["Faster queries with wrong answers", "System", "Median, ms", "Wrong", "gpml's ratio to it"], [
        [w.title, TITLES[system], time_of(wrong), f"{wrong.differences(row['gpml'])} of {len(wrong.answers)}",
         ratio_cell(speedup(row["gpml"], wrong))]
        for w, row in results.items() for system, result in row.items() for wrong in result.rejected])


def against_sql(results: Results) -> str:
    goals = [("shortest", "recursive", 100), ("distances", "sql", 5)]
    return table(["Against plain SQL", "Rival", "Its median, ms", "Ratio", "Target"], [
        [w.title, TITLES[rival], time_of(row[rival]), ratio_cell(speedup(row["gpml"], row[rival])),
         verdict(target, speedup(row["gpml"], row[rival]))]
        for w, row in results.items() for name, rival, target in goals if w.name == name and w.target and rival in row])


def tails(results: Results) -> str:
    def cell(result: Optional[Result]) -> str:
        if result is None or not result.times:
            return ""
        memory = f", {figure(result.memory)} MiB" if result.memory else ""
        return f"{figure(result.p99())} ({len(result.times)}){memory}"

    systems = ["gpml", *PEERS]
    return table(["p99 in ms (inputs), memory", *(TITLES[system] for system in systems)],
                 [[w.title, *(cell(row.get(system)) for system in systems)] for w, row in results.items()])


def chart(results: Results) -> str:
    """Bars of the speed over the fastest peer, on a logarithmic scale, with a tick at each target."""
    bars = [(w, ratio) for w, row in results.items() if w.target and (ratio := over_fastest(row))]
    bottom = 44 + 28 * len(bars)

    def x(ratio: float) -> float:
        return round(340 + 150 * math.log10(max(ratio, 0.5)), 1)

    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" width="820" height="{bottom + 30}" '
             'font-family="sans-serif" font-size="13"><rect width="100%" height="100%" fill="white"/>',
             '<text x="10" y="22" font-weight="bold">Times faster than the fastest peer; a tick marks the target</text>']
    for power in 1, 10, 100, 1000:
        parts.append(f'<path d="M{x(power)} 36V{bottom}" stroke="#ccc"/>'
                     f'<text x="{x(power)}" y="{bottom + 18}" text-anchor="middle">{power}x</text>')
    for row, (w, ratio) in enumerate(bars):
        y, target = 44 + 28 * row, w.target or 1
        title = w.title.replace("`", "").replace(">", "&gt;")
        parts.append(f'<text x="10" y="{y + 14}">{title}</text>'
                     f'<path d="M{x(1)} {y + 9}H{x(ratio)}" stroke-width="18" '
                     f'stroke="{"#336791" if ratio >= target else "#d98a3d"}"/>'
                     f'<path d="M{x(target)} {y - 3}v24" stroke="black" stroke-width="2"/>'
                     f'<text x="{max(x(ratio), x(target)) + 6}" y="{y + 14}">{ratio_cell(ratio)}</text>')
    return "\n".join(parts) + "\n</svg>\n"
