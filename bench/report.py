"""Turns results into Markdown tables and a chart."""
import html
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


def changing_over_fastest(results: Results, changing: dict[Workload, Result]) -> dict[Workload, float]:
    """The peers' times are still those on quiet tables."""
    return {w: ratio for w, result in changing.items() if (ratio := over_fastest({**results[w], "gpml": result}))}


def under_writer(results: Results, changing: dict[Workload, Result]) -> str:
    return table(["Tracked, under a writer", "Median, ms", "Over the fastest peer, when that is quiet"], [
        [w.title, time_of(changing[w]), ratio_cell(ratio)] for w, ratio in changing_over_fastest(results, changing).items()])


def chart(results: Results, changing: dict[Workload, Result]) -> str:
    """Bars of the speed over the fastest peer, on a logarithmic scale: under a writer, if that was timed, and quiet."""
    quiet = {w: ratio for w, row in results.items() if w.target and (ratio := over_fastest(row))}
    series = [(name, colour, ratios) for name, colour, ratios in (
        ("Tracked, under a writer", "#336791", changing_over_fastest(results, changing)), ("Quiet", "#a9c4da", quiet)) if ratios]
    pitch = 12 + 15 * len(series)
    bottom = 44 + pitch * len(quiet)

    def x(ratio: float) -> float:
        return round(340 + 200 * math.log10(min(max(ratio, 0.5), 150)), 1)

    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" width="820" height="{bottom + 30}" '
             'font-family="sans-serif" font-size="13"><rect width="100%" height="100%" fill="white"/>',
             '<text x="10" y="22" font-weight="bold">Times faster than the fastest peer on quiet tables</text>']
    for power in 1, 10, 100:
        parts.append(f'<path d="M{x(power)} 36V{bottom}" stroke="#ccc"/>'
                     f'<text x="{x(power)}" y="{bottom + 18}" text-anchor="middle">{power}x</text>')
    for number, (name, colour, _) in enumerate(series):
        parts.append(f'<path d="M{500 + 200 * number} 18h14" stroke-width="14" stroke="{colour}"/>'
                     f'<text x="{520 + 200 * number}" y="22">{name}</text>')
    for row, w in enumerate(quiet):
        top = 44 + pitch * row
        parts.append(f'<text x="10" y="{top + pitch // 2 - 2}">{html.escape(w.title.replace("`", ""))}</text>')
        for y, colour, ratio in ((top + 7 + 15 * n, colour, ratios[w]) for n, (_, colour, ratios) in enumerate(series) if w in ratios):
            parts.append(f'<path d="M{x(1)} {y}H{x(ratio)}" stroke-width="14" stroke="{colour}"/>'
                         f'<text x="{max(x(ratio), x(1)) + 6}" y="{y + 4}">{ratio_cell(ratio)}</text>')
    return "\n".join(parts) + "\n</svg>\n"
