"""The SQL around a graph query that the planner may push into the search, and its answers.

The graph query is the FROM item t, with columns c0, c1 and so on. TABLE stands for it.
"""
import random
from collections import Counter
from typing import Any, Callable, Optional

from evaluator import Row
from graphs import literals

TABLE = "<table>"
Fault = Callable[[list[Row]], Optional[str]]  # says what is wrong with an answer
Forms = list[tuple[str, list[Row]]]


def around(sql: str, tables: dict[str, list[str]]) -> dict[str, list[str]]:
    return {sql.replace(TABLE, table): rewritings for table, rewritings in tables.items()}


def difference(got: list[Row], expected: list[Row]) -> Optional[str]:
    extra, missing = Counter(got) - Counter(expected), Counter(expected) - Counter(got)
    if not extra and not missing:
        return None
    return (f"{len(got)} rows, expected {len(expected)}; unexpected {list(extra.elements())[:4]};"
            f" missing {list(missing.elements())[:4]}")


def exactly(sql: str, expected: list[Row]) -> tuple[str, Fault]:
    return sql, lambda got: difference(got, expected)


def ranked(expected: list[Row], ranks: list[int]) -> Fault:
    """The rows must come in the order of their ranks."""
    def fault(got: list[Row]) -> Optional[str]:
        in_order = Counter(zip(ranks, got)) == Counter(zip(ranks, expected))
        return difference(got, expected) or (None if in_order else f"the order is {got[:12]}; expected {expected[:12]}")

    return fault


def limited(sql: str, rows: list[Row], limit: int) -> tuple[str, Fault]:
    def fault(got: list[Row]) -> Optional[str]:
        if len(got) == min(limit, len(rows)) and Counter(got) <= Counter(rows):
            return None
        return f"{got} are not {limit} of the {len(rows)} rows {rows[:8]}"

    return f"{sql} LIMIT {limit}", fault


def rank(value: Any) -> tuple[bool, Any]:
    return value is None, value or 0


def ordered(rng: random.Random, rows: list[Row], at: int, other: int) -> tuple[str, Fault]:
    """Which of several tied rows come is open, but not their keys, nor the order of those."""
    keys, descending = rng.choice(([at], [at], [at, other], [other, at])), rng.random() < 0.2
    limit, offset, ties = rng.choice((1, 1, 2, 5, 20, 10**6)), rng.choice((0, 0, 0, 2)), rng.random() < 0.2

    def key(row: Row) -> list[tuple[bool, Any]]:
        return [rank(row[k]) for k in keys]

    rest = sorted(map(key, rows), reverse=descending)[offset:]
    expected = rest[:limit] + [k for k in rest[limit:] if ties and k == rest[limit - 1]]

    def fault(got: list[Row]) -> Optional[str]:
        if list(map(key, got)) == expected and Counter(got) <= Counter(rows):
            return None
        return f"{len(got)} rows {got[:8]}; expected {len(expected)}, with the keys {[[v for _, v in k] for k in expected[:8]]}"

    return (f"SELECT * FROM {TABLE} ORDER BY {', '.join(f'c{k}' + ' DESC' * descending for k in keys)}"
            + f" OFFSET {offset}" * bool(offset)
            + (f" FETCH FIRST {limit} ROWS WITH TIES" if ties else f" LIMIT {limit}"), fault)


def joined(rows: list[Row], at: int, values: list[Any]) -> Forms:
    outer, test = f"unnest(ARRAY{values}) AS o (v)", f"c{at} = o.v"
    found = [(v, [r for r in rows if r[at] == v]) for v in values]
    return [
        (f"SELECT t.* FROM {outer} JOIN {TABLE} ON {test}", [r for _, mine in found for r in mine]),
        (f"SELECT v, c{at} FROM {outer} LEFT JOIN {TABLE} ON {test}",
         [(v, v if mine else None) for v, mine in found for _ in range(len(mine) or 1)]),
        (f"SELECT v FROM {outer} WHERE EXISTS (SELECT FROM {TABLE} WHERE {test})", [(v,) for v, mine in found if mine]),
        (f"SELECT v FROM {outer} WHERE v IN (SELECT c{at} FROM {TABLE})", [(v,) for v, mine in found if mine]),
        (f"SELECT v FROM {outer} WHERE NOT EXISTS (SELECT FROM {TABLE} WHERE {test})",
         [(v,) for v, mine in found if not mine]),
        (f"SELECT v FROM {outer} WHERE v NOT IN (SELECT c{at} FROM {TABLE})",
         [(v,) for v, mine in found if not mine and all(r[at] is not None for r in rows)]),
        (f"SELECT v, (SELECT count(*) FROM {TABLE} WHERE {test}) FROM {outer}", [(v, len(mine)) for v, mine in found]),
        (f"SELECT v, (SELECT count(*) FROM {TABLE} WHERE {test}) > 0 FROM {outer}", [(v, bool(mine)) for v, mine in found]),
        (f"SELECT count(*) FROM {outer} JOIN {TABLE} ON {test}", [(sum(len(mine) for _, mine in found),)]),
        (f"SELECT count(*) FROM {outer} JOIN {TABLE} ON c{at} < o.v",
         [(sum(r[at] is not None and r[at] < v for r in rows for v in values),)]),
        (f"SELECT v, (SELECT c{at} FROM {TABLE} WHERE {test} LIMIT 1) FROM {outer}",
         [(v, v if mine else None) for v, mine in found]),
        (f"SELECT * FROM {TABLE} WHERE c{at} IN (SELECT v FROM {outer})", [r for r in rows if r[at] in values])]


def filtered(rows: list[Row], at: int, other: int, a: Any, b: Any) -> Forms:
    present = [r for r in rows if r[at] is not None]
    tests = {
        f"c{at} = {a}": [r for r in rows if r[at] == a],
        f"c{at} <= {a}": [r for r in present if r[at] <= a],
        f"c{at} < {a}": [r for r in present if r[at] < a],
        f"c{at} IN ({literals((a, b))})": [r for r in rows if r[at] in (a, b)],
        f"c{at} - 1 < {a}": [r for r in present if r[at] - 1 < a],
        f"c{at} = {a} OR c{at} = {b}": [r for r in rows if r[at] in (a, b)],
        f"c{at} = {a} OR c{other} = {b}": [r for r in rows if r[at] == a or r[other] == b],
        f"c{at} IN ({literals((a, b))}) OR c{other} IS NULL": [r for r in rows if r[at] in (a, b) or r[other] is None],
        f"c{at} <= c{other}": [r for r in present if r[other] is not None and r[at] <= r[other]]}
    return [(f"SELECT * FROM {TABLE} WHERE {test}", kept) for test, kept in tests.items()]


def reduced(rows: list[Row], at: int, other: int, a: Any) -> Forms:
    """Most of these ignore duplicates. Those that only seem to are here to catch a planner that thinks so."""
    present = [r[at] for r in rows if r[at] is not None]
    groups: dict[Any, list[Any]] = {}
    for row in rows:
        groups.setdefault(row[other], []).extend([row[at]] * (row[at] is not None))
    least: list[Row] = [(key, min(values, default=None)) for key, values in groups.items()]
    mine, others = Counter((r[at],) for r in rows), Counter((r[other],) for r in rows)
    one, two = f"SELECT c{at} FROM {TABLE}", f"SELECT c{other} FROM {TABLE}"
    return [
        (f"SELECT DISTINCT c{at}, c{other} FROM {TABLE}", list({(r[at], r[other]) for r in rows})),
        (f"SELECT DISTINCT c{at} FROM {TABLE}", list(mine)),
        (f"SELECT count(DISTINCT c{at}), max(c{at}) FROM {TABLE}", [(len(set(present)), max(present, default=None))]),
        (f"SELECT min(c{at}) FROM {TABLE}", [(min(present, default=None),)]),
        (f"SELECT max(c{at}) FROM {TABLE}", [(max(present, default=None),)]),
        (f"SELECT min(c{at}), count(*) FROM {TABLE}", [(min(present, default=None), len(rows))]),
        (f"SELECT c{other}, min(c{at}) FROM {TABLE} GROUP BY 1", least),
        (f"SELECT c{other}, max(c{at}) FROM {TABLE} GROUP BY 1", [(k, max(v, default=None)) for k, v in groups.items()]),
        (f"SELECT DISTINCT ON (c{other}) c{other}, c{at} FROM {TABLE} ORDER BY c{other}, c{at}", least),
        (f"SELECT c{other}, count(*) FROM {TABLE} GROUP BY 1", [(*key, count) for key, count in others.items()]),
        (f"{two} GROUP BY 1 HAVING count(*) > 1", [key for key, count in others.items() if count > 1]),
        (f"SELECT DISTINCT count(*) OVER (PARTITION BY c{other}) FROM {TABLE}", [(n,) for n in set(others.values())]),
        (f"{one} UNION {two}", list({*mine, *others})),
        (f"{one} UNION SELECT {a}", list({*mine, (a,)})),
        (f"{one} INTERSECT {two}", list(mine & others)),
        (f"{one} EXCEPT SELECT {a}", list(set(mine) - {(a,)})),
        (f"{one} EXCEPT ALL SELECT {a}", list((mine - Counter([(a,)])).elements()))]


def wrap(rng: random.Random, rows: list[Row], numbers: list[int], measures: list[int]) -> tuple[str, Fault]:
    """The numbers are the columns that can be compared, and the measures those of them that grow with a path."""
    kind = rng.choices(("all", "count", "exists", "joined", "filtered", "reduced", "ordered"), (6, 2, 1, 3, 3, 6, 3))[0]
    forms: Forms = [(f"SELECT * FROM {TABLE}", rows)]
    if kind == "count":
        forms = [(f"SELECT count(*) FROM {TABLE}", [(len(rows),)])]
    elif kind == "exists":
        forms = [(f"SELECT EXISTS (SELECT FROM {TABLE})", [(bool(rows),)])]
    elif numbers and kind != "all":
        at, other = rng.choice(numbers + measures * 2), rng.choice(numbers)
        present = sorted({row[at] for row in rows} - {None}) or [1]
        a, b = (present[int(rng.random() * len(present))] for _ in range(2))
        if kind == "ordered":
            return ordered(rng, rows, at, other)
        forms = (joined(rows, at, [a, b, 4]) if kind == "joined" else
                 filtered(rows, at, other, a, b) if kind == "filtered" else reduced(rows, at, other, a))
    sql, expected = rng.choice(forms)
    return limited(sql, expected, 3) if rng.random() < 0.06 else exactly(sql, expected)
