"""Queries that the language may refuse, depending on a graph's types or on a parameter's value."""
import random
from typing import Optional

import expressions as ex
from cases import Case
from evaluator import BUDGET, Evaluator, Undecided
from graphs import Graph, Table, literal
from outer import exactly
from patterns import LEFT, RIGHT, UNDIRECTED, Path, Pattern, Prefix, Query, query_text

NUMBERS = ("smallint", "integer", "bigint", "numeric")


def common_type(tables: list[Table], name: str) -> Optional[str]:
    types = {table.columns[name] for table in tables}
    if "text" in types:
        return "text" if len(types) == 1 else None
    return max(types, key=NUMBERS.index)


def left_ends(graph: Graph, edge: Pattern) -> list[Table]:
    return [end for table in filter(edge.admits, graph.tables)
            for end, way in zip(table.ends, (UNDIRECTED,) * 2 if table.undirected else (RIGHT, LEFT)) if way & edge.directions]


def one_step(step: Pattern, first: Pattern, prefix: Prefix = Prefix()) -> Query:
    pattern = Pattern("sequence", [first, step, Pattern("node", name="b")])
    return Query([Path("", prefix, pattern, ("a", "b"))], columns=[ex.prop(ex.Variable(name, "node"), "id") for name in "ab"])


def answered(graph: Graph, query: Query, sql: str) -> Case:
    rows = Evaluator(graph, query, 3, BUDGET).rows(None)
    return Case({sql: []}, exactly(sql, rows)[1], not rows)


def refused(sql: str, state: str) -> Case:
    return Case({sql: []}, lambda got: f"{len(got)} rows, expected an error of class {state}", False, refusal=state)


def type_case(rng: random.Random, graph: Graph) -> Case:
    """A property's type comes from the tables that the labels admit, or else from those that the edge leaves."""
    expressions, name = ex.Expressions(rng, graph), rng.choice("mmmw")
    first, edge = Pattern("node", name="a"), Pattern("edge", directions=rng.randint(1, 7), style=1)
    for element in (first, edge):
        if rng.random() < 0.5 and not any(table.label_type for table in graph.tables):
            element.labels = expressions.labels(element is edge)
    admitted = list(filter(first.admits, graph.tables))
    reached = [table for table in admitted if table in left_ends(graph, edge)]
    if not reached:
        raise Undecided("no table is left")
    kind = common_type(admitted, name) or common_type(reached, name)
    query, value = one_step(edge, first), ex.prop(ex.Variable("a", "node"), name)
    query.columns += [value, ex.apply("pg_typeof({})::text", lambda _: kind, value, strict=False)]
    sql = f"SELECT * FROM GRAPH_TABLE (g {query_text(query)})"
    return answered(graph, query, sql) if kind else refused(sql, "42")


def bounds_case(rng: random.Random, graph: Graph) -> Case:
    """Both bounds are outer names, and either may be NULL, negative or on the wrong side of the other."""
    least, most = rng.choice((0, 1, 1, 2, 3, -1, None)), rng.choice((0, 1, 2, 2, 3, -1, None))
    step = Pattern("repeat", [Pattern("edge", directions=rng.choice((4, 6, 7)), style=1)], most=1, style=1,
                   given=(ex.apply("m", lambda: least), ex.apply("n", lambda: most)))
    query = one_step(step, Pattern("node", name="a"), Prefix(rng.choice(("", "ANY", "SHORTEST", "CHEAPEST")),
                                                             mode=rng.choice(("", "", "TRAIL", "ACYCLIC"))))
    outer = f"SELECT {literal(least)}::integer, {literal(most)}::bigint{rng.choice(('', ' OFFSET 0'))}"
    sql = f"SELECT t.* FROM ({outer}) AS o (m, n), GRAPH_TABLE (g {query_text(query)}) AS t"
    return refused(sql, "22") if least is None or most is None or not 0 <= least <= most else answered(graph, query, sql)
