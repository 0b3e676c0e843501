"""Queries on graphs of hundreds of vertices, where the engine changes its methods in mid-search.

The brute force cannot list their paths. So the patterns repeat one step, and the answers come from
counting the walks of each length, or from taking walks in order of cost.
"""
import heapq
import itertools
import math
import random
from collections import Counter
from dataclasses import replace
from typing import Callable

import expressions as ex
from cases import Case, difference
from evaluator import Evaluator, Row
from graphs import Element, Graph, literal
from patterns import Pattern, Query, pattern_text

Moves = dict[Element, list[tuple[Element, Element]]]  # the edges at a vertex, and where they lead
Walks = dict[Element, list[tuple[int, int]]]  # for each last vertex: lengths, and how many walks have each


def count_walks(moves: Moves, first: Element, least: int, most: int, groups: float) -> Walks:
    """Keeps so many of the shortest lengths for each last vertex."""
    walks: Walks = {}
    layer = Counter([first])
    for length in range(most + 1):
        if length >= least:
            layer = Counter({v: count for v, count in layer.items() if len(walks.get(v, ())) < groups})
            for vertex, count in layer.items():
                walks.setdefault(vertex, []).append((length, count))
        if not layer or length == most:
            break
        following: Counter[Element] = Counter()
        for vertex, count in layer.items():
            for _, there in moves[vertex]:
                following[there] += count
        layer = following
    return walks


def least_costs(moves: Moves, first: Element, name: str, k: int) -> dict[Element, list[float]]:
    """Of the k cheapest walks with at least one edge, to each vertex."""
    costs: dict[Element, list[float]] = {}
    order = itertools.count()
    queue = [(0.0, next(order), first)]
    while queue:
        cost, number, vertex = heapq.heappop(queue)
        if number > 0:
            if len(costs.setdefault(vertex, [])) == k:
                continue
            costs[vertex].append(cost)
        for edge, there in moves[vertex]:
            heapq.heappush(queue, (cost + edge.properties[name], next(order), there))
    return costs


class Cases:
    def __init__(self, rng: random.Random, graph: Graph) -> None:
        self.rng = rng
        self.graph = graph
        expressions = ex.Expressions(rng, graph)
        self.step = Pattern("edge", name="e", directions=rng.choice((6, 6, 3, 7, 7, 4)), style=1)
        if rng.random() < 0.3:
            self.step.labels = expressions.labels(True, 0)
        edge = ex.Variable("e", "edge")
        if rng.random() < 0.5:
            bounded = ex.compare(rng.choice(("<", "=", ">=")), ex.prop(edge, "c"), ex.constant(rng.randint(1, 3)))
            self.step.where.append(rng.choice((bounded, expressions.local(edge))))
        evaluator = Evaluator(graph, Query([]), 0, 0)
        self.moves = {vertex: evaluator.steps(self.step, vertex, ()) for vertex in graph.vertices}
        table = graph.vertices[0].table
        main = [vertex for vertex in graph.vertices if vertex.table is table]
        self.firsts = rng.sample(main, rng.choice((1, 1, 3, 70)))
        self.lasts = rng.sample(main, rng.choice((1, 3))) if rng.random() < 0.5 else graph.vertices

    def table(self, prefix: str, quantifier: str, measure: str, cost: str = "") -> str:
        """FROM and WHERE. The ends are given by their keys, in the pattern or in a join."""
        outer, nodes = [], []
        for name, vertices in (("a", self.firsts), ("b", self.lasts)):
            keys = [key for key in vertices[0].properties if key.startswith("k")]
            label = vertices[0].table.name
            if vertices is self.graph.vertices:
                nodes.append(f"({name})")
            elif len(vertices) == 1 and self.rng.random() < 0.7:
                entries = ", ".join(f"{key}: {literal(vertices[0].properties[key])}" for key in keys)
                nodes.append(f"({name} IS {label} {{{entries}}})")
            elif self.rng.random() < 0.5:
                nodes.append(f"({name} WHERE {name}.id IN ({', '.join(str(v.id) for v in vertices)}))")
            else:
                outer.append(f"(SELECT * FROM {vertices[0].table.stored}"
                             f" WHERE id IN ({', '.join(str(v.id) for v in vertices)})) AS o{name}, ")
                nodes.append(f"({name} IS {label} WHERE {' AND '.join(f'{name}.{k} = o{name}.{k}' for k in keys)})")
        step = replace(self.step, cost=ex.prop(ex.Variable("e", "edge"), cost) if cost else None)
        return (f"{''.join(outer)}GRAPH_TABLE (g MATCH p = {prefix} {nodes[0]}{pattern_text(step)}{quantifier}"
                f"{nodes[1]} COLUMNS (a.id AS a, b.id AS b, {measure} AS m)) AS t")

    def walks(self, least: int, most: int, groups: float) -> list[tuple[int, int, list[tuple[int, int]]]]:
        found = {first: count_walks(self.moves, first, least, most, groups) for first in self.firsts}
        return [(a.id, b.id, found[a][b]) for a in self.firsts for b in self.lasts if b in found[a]]

    def bounds(self) -> tuple[int, int, str]:
        least, most = self.rng.choice((0, 1, 1, 2)), self.rng.choice((3, 5, 1000, 1000))
        return least, most, f"{{{least},{'' if most == 1000 and self.rng.random() < 0.7 else most}}}"

    def shortest(self) -> tuple[str, list[Row]]:
        least, most, quantifier = self.bounds()
        k = self.rng.choice((1, 1, 1, 3))
        table = self.table(f"SHORTEST {k}", quantifier, self.rng.choice(("PATH_LENGTH(p)", "COUNT(e.id)")))
        return f"SELECT t.* FROM {table}", [
            (a, b, length) for a, b, counts in self.walks(least, most, k)
            for length in [length for length, count in counts for _ in range(min(count, k))][:k]]

    def all_shortest(self) -> tuple[str, list[Row]]:
        least, most, quantifier = self.bounds()
        self.firsts = self.firsts[:3]
        k = self.rng.choice((1, 1, 2))
        table = self.table(f"SHORTEST {k} GROUPS", quantifier, "PATH_LENGTH(p)")
        rows: list[Row] = [(a, b, *count) for a, b, counts in self.walks(least, most, k) for count in counts]
        if self.rng.random() < 0.5:
            return f"SELECT count(*) FROM {table}", [(sum(row[3] for row in rows),)]
        return f"SELECT t.*, count(*) FROM {table} GROUP BY 1, 2, 3", rows

    def reachable(self) -> tuple[str, list[Row]]:
        least, most = self.rng.choice(((1, 3), (2, 4), (3, 3), (0, 6)))
        return (f"SELECT DISTINCT a, b FROM {self.table('', f'{{{least},{most}}}', '1')}",
                [(a, b) for a, b, _ in self.walks(least, most, 1)])

    def counted(self) -> tuple[str, list[Row]]:
        least, most = self.rng.choice(((1, 2), (2, 2), (0, 3)))
        self.firsts = self.firsts[:3 if most > 2 else None]
        return (f"SELECT count(*) FROM {self.table('', f'{{{least},{most}}}', '1')}",
                [(sum(count for _, _, counts in self.walks(least, most, math.inf) for _, count in counts),)])

    def cheapest(self) -> tuple[str, list[Row]]:
        name = self.rng.choice("czfn")
        self.firsts = self.firsts[:3]
        k = self.rng.choice((1, 3))
        costs = {first: least_costs(self.moves, first, name, k) for first in self.firsts}
        table = self.table(f"CHEAPEST {k}", "+", self.rng.choice(("PATH_COST(p)", f"SUM(e.{name})")), name)
        return f"SELECT t.* FROM {table}", [(a.id, b.id, cost) for a in costs for b in self.lasts for cost in costs[a].get(b, [])]

    def triangles(self) -> tuple[str, list[Row]]:
        step = replace(self.step, name="", where=[])
        edge = pattern_text(step)
        evaluator = Evaluator(self.graph, Query([]), 0, 0)
        near = {v: Counter(there for _, there in evaluator.steps(step, v, ())) for v in self.graph.vertices}
        count = sum(m * n * near[c][a] for a in near for b, m in near[a].items() for c, n in near[b].items())
        total = self.rng.choice(("count(*)", "count(m)"))
        return f"SELECT {total} FROM GRAPH_TABLE (g MATCH (a){edge}(){edge}(){edge}(a) COLUMNS (1 AS m))", [(count,)]


def random_large_case(rng: random.Random, graph: Graph) -> Case:
    cases = Cases(rng, graph)
    kinds: list[Callable[[], tuple[str, list[Row]]]] = [
        cases.shortest, cases.all_shortest, cases.reachable, cases.counted, cases.cheapest, cases.triangles]
    sql, rows = rng.choices(kinds, (4, 3, 2, 3, 3, 1))[0]()
    return Case(sql, lambda got: difference(got, rows), not rows)
