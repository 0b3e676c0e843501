"""Wraps a random graph query in SQL, and judges the server's answer to it."""
import random
from collections import Counter
from dataclasses import dataclass, replace
from typing import Callable, Optional, Sequence

import expressions as ex
from evaluator import Evaluator, Row, Undecided
from graphs import Graph, literals
from patterns import Query, query_text
from queries import Generator

LENGTHS = (3, 5, 7, 9, 12)
BUDGET = 40000


@dataclass
class Case:
    sql: str
    fault: Callable[[list[Row]], Optional[str]]  # what is wrong with an answer
    empty: bool
    arguments: Sequence[int] = ()  # if there are any, it is prepared, and run with each as $1
    query: Optional[Query] = None  # with the next, it makes the case anew for a smaller graph
    seed: float = 0


def difference(got: list[Row], expected: list[Row]) -> Optional[str]:
    extra, missing = Counter(got) - Counter(expected), Counter(expected) - Counter(got)
    if not extra and not missing:
        return None
    return (f"{len(got)} rows, expected {len(expected)}; unexpected {list(extra.elements())[:4]};"
            f" missing {list(missing.elements())[:4]}")


def settle(graph: Graph, query: Query) -> Evaluator:
    """Evaluates at rising lengths. The query gets a condition against the pairs that stay unsettled."""
    best: Optional[Evaluator] = None
    for length in LENGTHS:
        evaluator = Evaluator(graph, query, length, BUDGET)
        try:
            for parameter in query.parameters or [0]:
                evaluator.rows(parameter)
        except Undecided as reason:
            if best is None or str(reason) != "too large":
                raise
            break
        best = evaluator
        if not any(best.unsettled.values()):
            break
    assert best is not None
    for path, pairs in best.unsettled.items():
        if pairs and not path.ends:
            raise Undecided("no variable for an end that must be left out")
        if pairs:
            ends = [ex.prop(ex.Variable(name, "node"), "id") for name in path.ends]
            query.where.append(ex.apply(f"({{}}, {{}}) NOT IN ({str(sorted(pairs))[1:-1]})",
                                        lambda a, b, left_out=pairs: (a, b) not in left_out, *ends))
    best.budget = 10 * BUDGET
    return best


def choice_fault(evaluator: Evaluator, got: list[Row]) -> Optional[str]:
    """For each pair of ends, the rows must be all the certain ones and enough of the tied ones."""
    length = max([row[2] for row in got], default=0)
    if length > evaluator.length:
        evaluator = Evaluator(evaluator.graph, evaluator.query, length, 10 * BUDGET)
    selections = evaluator.select(evaluator.query.paths[0], {})
    for pair in sorted({*selections, *((row[0], row[1]) for row in got)}):
        rows = Counter(row for row in got if row[:2] == pair)
        selection = selections.get(pair)
        certain = Counter(evaluator.rows_of(selection.certain if selection else []))
        tied = Counter(evaluator.rows_of(selection.tied if selection else []))
        more = selection.more if selection and tied else 0
        if not certain <= rows <= certain + tied or rows.total() != certain.total() + more:
            return (f"ends {pair} have {list(rows.elements())}; expected {list(certain.elements())}"
                    f" and {more} of {list(tied.elements())[:8]}")
    return None


def limit_fault(got: list[Row], rows: list[Row], limit: int) -> Optional[str]:
    if len(got) == min(limit, len(rows)) and Counter(got) <= Counter(rows):
        return None
    return f"{got} are not {limit} of the {len(rows)} rows {rows[:8]}"


def joined(rng: random.Random, table: str, rows: list[Row], at: int, values: list[int]) -> tuple[str, list[Row]]:
    """Outer SQL that joins a column to some values."""
    outer, test = f"unnest(ARRAY{values}) AS o (v)", f"c{at} = o.v"
    found = [(v, [r for r in rows if r[at] == v]) for v in values]
    forms: list[tuple[str, list[Row]]] = [
        (f"SELECT t.* FROM {outer} JOIN {table} ON {test}", [r for _, mine in found for r in mine]),
        (f"SELECT v, c{at} FROM {outer} LEFT JOIN {table} ON {test}",
         [(v, v if mine else None) for v, mine in found for _ in range(len(mine) or 1)]),
        (f"SELECT v FROM {outer} WHERE EXISTS (SELECT FROM {table} WHERE {test})", [(v,) for v, mine in found if mine]),
        (f"SELECT v FROM {outer} WHERE NOT EXISTS (SELECT FROM {table} WHERE {test})",
         [(v,) for v, mine in found if not mine]),
        (f"SELECT v, (SELECT count(*) FROM {table} WHERE {test}) FROM {outer}", [(v, len(mine)) for v, mine in found]),
        (f"SELECT v, (SELECT c{at} FROM {table} WHERE {test} LIMIT 1) FROM {outer}",
         [(v, v if mine else None) for v, mine in found])]
    return rng.choice(forms)


def wrap(rng: random.Random, query: Query, table: str, rows: list[Row]) -> tuple[str, list[Row]]:
    """Outer SQL that the planner may push into the search, and its answer."""
    if query.columns[0].sql == "MATCHNUM()":
        sizes = Counter(row[0] for row in rows).values()
        return f"SELECT count(*) FROM {table} GROUP BY c0", [(size,) for size in sizes]
    numbers = [i for i, column in enumerate(query.columns) if column.sql.endswith((".id", ".w"))]
    choice = rng.randrange(20)
    if choice < 2:
        return f"SELECT count(*) FROM {table}", [(len(rows),)]
    if choice == 2:
        return f"SELECT EXISTS (SELECT FROM {table})", [(bool(rows),)]
    if choice > 11 or not numbers:
        return f"SELECT * FROM {table}", rows
    at, other = rng.choice(numbers), rng.choice(numbers)
    present = sorted({row[at] for row in rows} - {None})
    a, b = ((present or [1])[int(rng.random() * len(present))] for _ in range(2))
    if choice > 8:
        return joined(rng, table, rows, at, [a, b, 4])
    forms: list[tuple[str, list[Row]]] = [
        (f"SELECT DISTINCT c{at}, c{other} FROM {table}", list({(r[at], r[other]) for r in rows})),
        (f"SELECT count(DISTINCT c{at}), max(c{at}) FROM {table}", [(len(present), max(present, default=None))]),
        (f"SELECT c{other}, count(*) FROM {table} GROUP BY 1", list(Counter(r[other] for r in rows).items())),
        (f"SELECT * FROM {table} WHERE c{at} = {a}", [r for r in rows if r[at] == a]),
        (f"SELECT * FROM {table} WHERE c{at} IN ({literals((a, b))}) OR c{other} IS NULL",
         [r for r in rows if r[at] in (a, b) or r[other] is None]),
        (f"SELECT * FROM {table} WHERE c{at} <= c{other}",
         [r for r in rows if None not in (r[at], r[other]) and r[at] <= r[other]])]
    return forms[choice - 3]


def case_with_parameter(rng: random.Random, table: str, values: list[int], found: list[list[Row]]) -> Case:
    """The pattern reads o.v, which is a lateral reference or the parameter of a generic plan."""
    outer = f"unnest(ARRAY{values}) AS o (v)"
    rows = [(v, *row) for v, mine in zip(values, found) for row in mine]
    forms: list[tuple[str, list[Row], list[int]]] = [
        (f"SELECT * FROM {outer}, {table}", rows, []),
        (f"SELECT v, (SELECT count(*) FROM {table}), EXISTS (SELECT FROM {table}) FROM {outer}",
         [(v, len(mine), bool(mine)) for v, mine in zip(values, found)], []),
        (f"SELECT $1, * FROM {table.replace('o.v', '$1')}", rows, values)]
    sql, expected, arguments = rng.choices(forms, (2, 1, 2))[0]
    return Case(sql, lambda got: difference(got, expected), not rows, arguments)


def judge(rng: random.Random, graph: Graph, query: Query) -> Case:
    evaluator = settle(graph, query)
    table = f"GRAPH_TABLE (g {query_text(query)}) AS t"
    if query.parameters:
        return case_with_parameter(rng, table, query.parameters, [evaluator.rows(v) for v in query.parameters])
    rows = evaluator.rows(None)
    arguments = [query.paths[0].prefix.count] * query.count_parameter
    if query.exposed:
        return Case(f"SELECT * FROM {table}", lambda got: choice_fault(evaluator, got), not rows, arguments)
    limited = rng.random() < 0.06
    sql, expected = wrap(rng, query, table, rows)
    if limited:
        return Case(f"{sql} LIMIT 3", lambda got: limit_fault(got, expected, 3), not rows, arguments)
    return Case(sql, lambda got: difference(got, expected), not rows, arguments)


def make_case(graph: Graph, query: Query, seed: float) -> Case:
    case = judge(random.Random(seed), graph, replace(query, where=list(query.where)))
    return replace(case, query=query, seed=seed)


def random_case(rng: random.Random, graph: Graph) -> Case:
    """Most random queries match nothing, which tests little, so most of those are drawn again."""
    while True:
        query = Generator(rng, graph).generate()
        if query.parameters and query.columns[0].sql == "MATCHNUM()":
            query = replace(query, columns=query.columns[1:])
        case = make_case(graph, query, rng.random())
        if not case.empty or rng.random() < 0.07:
            return case
