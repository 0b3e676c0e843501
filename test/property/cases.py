"""Wraps a random graph query in SQL, and judges the server's answer to it."""
import functools
import random
import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, Callable, Optional, Sequence

import expressions as ex
from composer import Composer, column_names
from evaluator import BUDGET, LENGTHS, Bindings, Evaluator, Row, Undecided
from graphs import Graph
from outer import TABLE, Fault, around, exactly, ranked, wrap
from patterns import Macro, Query, shown, with_macros
from queries import Generator
from spellings import spellings
from statements import PARAMETER, Chain, rank_of


@dataclass
class Case:
    spellings: dict[str, list[str]]  # statements that must all give the answer, with the rewritings that made each
    fault: Fault
    empty: bool
    arguments: Sequence[int] = ()  # if there are any, it is prepared, and run with each as $1
    refusal: str = ""  # the class of the error that it must raise
    remake: Optional[Callable[[Graph], "Case"]] = None  # makes the case anew, for a smaller graph or query
    removable: Sequence[list[Any]] = ()  # the lists of conditions and statements that the query is made from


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


def judge_statements(rng: random.Random, graph: Graph, query: Chain, macros: list[Macro], parameters: list[int]) -> Case:
    names = column_names(query)
    outers: list[Bindings] = [{PARAMETER: v} for v in parameters] or [{}]
    tables = [sorted(query.run(graph, [outer], outer), key=rank_of) for outer in outers]
    found = [[tuple(shown(row.get((name, ()))) for name in names) for row in table] for table in tables]
    text = f"g {with_macros(macros, query.text())}"
    table = f"GRAPH_TABLE ({text}) AS t ({', '.join(f'c{i}' for i in range(len(names)))})"
    if parameters:
        sql, expected, arguments = with_parameter(rng, parameters, found)
        return Case(around(sql, {table.replace("o.v", "$1") if arguments else table: []}), exactly(sql, expected)[1],
                    not any(found), arguments)
    numbers = [i for i, name in enumerate(names) if {type(row.get((name, ()))) for row in tables[0]} - {type(None)} == {int}
               and name.startswith("v")]
    if rng.random() < 0.3:
        sql, fault = wrap(rng, found[0], numbers, [])
        return Case(around(sql, {table: []}), fault, not found[0])
    return Case({f"SELECT * FROM {table}": [], f"GRAPH {text}": []}, ranked(found[0], list(map(rank_of, tables[0]))), not found[0])


def remakeable(composer: Composer, make: Callable[[random.Random, Graph], Case]) -> Case:
    seed = composer.rng.random()

    def remake(graph: Graph) -> Case:
        return replace(make(random.Random(seed), composer.finish(graph)), remake=remake, removable=composer.removable)

    return remake(composer.graph)


def match_case(rng: random.Random, graph: Graph) -> Case:
    composer = Composer(rng, graph)
    query = Generator(rng, graph, composer.expressions, ex.View()).generate()
    if query.parameters and query.columns[0].sql == "MATCHNUM()":
        del query.columns[0]
    composer.include(query)
    return remakeable(composer, lambda rng, graph: judge(rng, graph, replace(query, where=list(query.where))))


def statements_case(rng: random.Random, graph: Graph) -> Case:
    composer = Composer(rng, graph, bool(graph.second().tables) and rng.random() < 0.25)
    parameters = rng.choices(range(5), k=3) if rng.random() < 0.15 else []
    query = composer.whole(parameters)
    return remakeable(composer, lambda rng, graph: judge_statements(rng, graph, query, composer.expressions.macros, parameters))


def random_case(rng: random.Random, graph: Graph, draw: Callable[[random.Random, Graph], Case]) -> Case:
    """Most random queries match nothing, which tests little, so most of those are drawn again."""
    while True:
        case = draw(rng, graph)
        if not case.empty or rng.random() < 0.07:
            return case
