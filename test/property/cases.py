"""Wraps a random graph query in SQL, and judges the server's answer to it."""
import random
from collections import Counter
from dataclasses import dataclass, replace
from typing import Callable, Optional

import expressions as ex
from evaluator import Evaluator, Row, Undecided
from graphs import Graph
from patterns import Query, query_text
from queries import Generator

LENGTHS = (3, 5, 7, 9, 12)
BUDGET = 40000


@dataclass
class Case:
    sql: str
    fault: Callable[[list[Row]], Optional[str]]  # what is wrong with an answer
    empty: bool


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


def wrap(rng: random.Random, query: Query, table: str, rows: list[Row]) -> tuple[str, list[Row]]:
    """Outer SQL that the planner may push into the search, and its answer."""
    if query.columns[0].sql == "MATCHNUM()":
        sizes = Counter(row[0] for row in rows).values()
        return f"SELECT count(*) FROM {table} GROUP BY c0", [(size,) for size in sizes]
    numbers = [i for i, column in enumerate(query.columns) if column.sql.endswith((".id", ".w"))]
    choice = rng.randrange(14)
    if choice == 0:
        return f"SELECT count(*) FROM {table}", [(len(rows),)]
    if choice == 1:
        return f"SELECT EXISTS (SELECT FROM {table})", [(bool(rows),)]
    if choice > 6 or not numbers:
        return f"SELECT * FROM {table}", rows
    at, other = rng.choice(numbers), rng.choice(numbers)
    values = sorted({rng.choice(rows)[at] or 1 if rows else 1 for _ in range(2)})
    if choice == 2:
        return f"SELECT DISTINCT c{at}, c{other} FROM {table}", list({(r[at], r[other]) for r in rows})
    if choice == 3:
        return f"SELECT * FROM {table} WHERE c{at} = {values[0]}", [r for r in rows if r[at] == values[0]]
    if choice == 4:
        return (f"SELECT c{other}, count(*) FROM {table} GROUP BY 1", list(Counter(r[other] for r in rows).items()))
    outer = f"unnest(ARRAY{values + [4]}) AS o (v)"
    if choice == 5:
        return (f"SELECT t.* FROM {outer} JOIN {table} ON c{at} = o.v",
                [r for v in values + [4] for r in rows if r[at] == v])
    return (f"SELECT v FROM {outer} WHERE EXISTS (SELECT FROM {table} WHERE c{at} = o.v)",
            [(v,) for v in values + [4] if any(r[at] == v for r in rows)])


def draw_case(rng: random.Random, graph: Graph) -> Case:
    generator = Generator(rng, graph)
    query = generator.generate()
    if query.parameters and query.columns[0].sql == "MATCHNUM()":
        query = replace(query, columns=query.columns[1:])
    evaluator = settle(graph, query)
    table = f"GRAPH_TABLE (g {query_text(query)}) AS t"
    if query.parameters:
        sql = f"SELECT * FROM unnest(ARRAY{query.parameters}) AS o (v), {table}"
        rows = [(v, *row) for v in query.parameters for row in evaluator.rows(v)]
        return Case(sql, lambda got: difference(got, rows), not rows)
    rows = evaluator.rows(None)
    if generator.exposed:
        return Case(f"SELECT * FROM {table}", lambda got: choice_fault(evaluator, got), not rows)
    sql, expected = wrap(rng, query, table, rows)
    if rng.random() < 0.06:
        return Case(f"{sql} LIMIT 3", lambda got: limit_fault(got, expected, 3), not rows)
    return Case(sql, lambda got: difference(got, expected), not rows)


def random_case(rng: random.Random, graph: Graph) -> Case:
    """Most random queries match nothing, which tests little, so most of those are drawn again."""
    while True:
        case = draw_case(rng, graph)
        if not case.empty or rng.random() < 0.07:
            return case
