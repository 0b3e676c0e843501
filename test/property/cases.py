"""Wraps a random graph query in SQL, and judges the server's answer to it."""
import functools
import random
import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import Optional, Sequence

import expressions as ex
from evaluator import Evaluator, Row, Undecided
from graphs import Graph
from outer import TABLE, Fault, around, exactly, wrap
from patterns import Query
from queries import Generator
from spellings import spellings

LENGTHS = (3, 5, 7, 9, 12)
BUDGET = 40000


@dataclass
class Case:
    spellings: dict[str, list[str]]  # statements that must all give the answer, with the rewritings that made each
    fault: Fault
    empty: bool
    arguments: Sequence[int] = ()  # if there are any, it is prepared, and run with each as $1
    query: Optional[Query] = None  # with the next, it makes the case anew for a smaller graph
    seed: float = 0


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


def with_parameter(rng: random.Random, values: list[int], found: list[list[Row]]) -> tuple[str, list[Row], list[int]]:
    """The pattern reads o.v, which is a lateral reference or the parameter of a generic plan."""
    outer = f"unnest(ARRAY{values}) AS o (v)"
    rows = [(v, *row) for v, mine in zip(values, found) for row in mine]
    forms: list[tuple[str, list[Row], list[int]]] = [
        (f"SELECT * FROM {outer}, {TABLE}", rows, []),
        (f"SELECT v, (SELECT count(*) FROM {TABLE}), EXISTS (SELECT FROM {TABLE}) FROM {outer}",
         [(v, len(mine), bool(mine)) for v, mine in zip(values, found)], []),
        (f"SELECT $1, * FROM {TABLE}", rows, values)]
    return rng.choices(forms, (2, 1, 2))[0]


def judge(rng: random.Random, graph: Graph, query: Query) -> Case:
    evaluator = settle(graph, query)
    found = [evaluator.rows(v) for v in query.parameters or [0]]
    tables = spellings(random.Random(rng.random()), graph, query)
    arguments = [query.paths[0].prefix.count] * query.count_parameter
    if query.parameters:
        sql, expected, arguments = with_parameter(rng, query.parameters, found)
        sql, fault = exactly(sql, expected)
        tables = {table.replace("o.v", "$1") if arguments else table: names for table, names in tables.items()}
    elif query.exposed:
        sql, fault = f"SELECT * FROM {TABLE}", functools.partial(choice_fault, evaluator)
    elif query.columns[0].sql == "MATCHNUM()":
        sizes = Counter(row[0] for row in found[0]).values()
        sql, fault = exactly(f"SELECT count(*) FROM {TABLE} GROUP BY c0", [(size,) for size in sizes])
    else:
        measures = [i for i, column in enumerate(query.columns) if re.fullmatch(r"PATH_(LENGTH|COST)\(\w+\)", column.sql)]
        numbers = [i for i, column in enumerate(query.columns) if column.sql.endswith((".id", ".w"))]
        sql, fault = wrap(rng, found[0], numbers + measures, measures)
    return Case(around(sql, tables), fault, not any(found), arguments)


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
