"""Queries on graphs of hundreds of vertices, where the planner has choices and the engine changes its methods in mid-search.

The brute force cannot list their paths. So the patterns repeat one step or are rigid, and the answers come from
counting the walks of each length, from taking walks in order of cost, or from listing those near a few starts.
"""
import heapq
import itertools
import math
import random
from collections import Counter
from dataclasses import replace
from typing import Any, Callable, Iterator

import expressions as ex
from cases import Case
from ceilings import bounded, ceiling, over_group, random_bound
from evaluator import Evaluator, Row, Undecided
from graphs import KEYS, Element, Graph, literals
from outer import TABLE, Fault, around, exactly, wrap
from patterns import Expression, Labels, Path, Pattern, Prefix, Query, Scene, Walk
from spellings import spellings

Moves = dict[Element, list[tuple[Element, Element]]]  # the edges at a vertex, and where they lead
Walks = dict[Element, list[tuple[int, int]]]  # for each last vertex: lengths, and how many walks have each
Question = tuple[Query, str, Fault]

MOST_LISTED = 4000
FIRST, LAST, PATH = ex.Variable("a", "node"), ex.Variable("b", "node"), ex.Variable("p", "path")
EDGE, EDGES = ex.Variable("e", "edge", 1, 1), ex.Variable("e", "edge", 1)  # inside its quantifier, and outside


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


def least_costs(moves: Moves, first: Element, price: Callable[[Element, Element], float], k: int, most: float,
                rising: str) -> dict[Element, list[float]]:
    """Of the k cheapest walks of one to so many edges, to each vertex. The property "rising", if any, must not fall."""
    costs: dict[Element, list[float]] = {}
    taken: Counter[tuple[Element, int, int]] = Counter()
    order = itertools.count()
    queue = [(0.0, next(order), first, 0, 0)]
    while queue:
        cost, _, vertex, hops, floor = heapq.heappop(queue)
        if hops > 0:
            state = vertex, hops * (most < math.inf), floor
            if taken[state] == k:
                continue
            taken[state] += 1
            costs[vertex] = (costs.get(vertex, []) + [cost])[:k]
        for edge, there in moves[vertex] if hops < most else []:
            if (level := edge.properties.get(rising, 0)) >= floor:
                heapq.heappush(queue, (cost + price(edge, there), next(order), there, hops + 1, level))
    return costs


class Cases:
    def __init__(self, rng: random.Random, graph: Graph) -> None:
        self.rng = rng
        self.graph = graph
        self.expressions = ex.Expressions(rng, graph)
        self.step = self.random_step("e")
        self.moves = self.moves_of(self.step)
        self.main = [vertex for vertex in graph.vertices if vertex.table is graph.vertices[0].table]
        self.firsts = rng.sample(self.main, rng.choice((1, 1, 3, 70)))
        self.lasts = rng.sample(self.main, rng.choice((1, 3, 40))) if rng.random() < 0.5 else graph.vertices

    def random_step(self, name: str) -> Pattern:
        step = Pattern("edge", name=name, directions=self.rng.choice((6, 6, 3, 7, 7, 4)), style=1)
        if self.rng.random() < 0.3:
            step.labels = self.expressions.labels(True, 0)
        edge = ex.Variable(name, "edge")
        if self.rng.random() < 0.5:
            column, bound = self.rng.choice((("c", 1), ("c", 2), ("c", 3), ("s", 0)))
            test = ex.compare(self.rng.choice(("<=", "=", ">=")), ex.prop(edge, column), ex.constant(bound))
            step.where.append(self.rng.choice((test, self.expressions.local(edge))))
        return step

    def moves_of(self, step: Pattern) -> Moves:
        near: dict[Element, list[Element]] = {vertex: [] for vertex in self.graph.vertices}
        for edge in self.graph.edges:
            for end in set(edge.ends):
                near[end].append(edge)
        return {vertex: Evaluator(replace(self.graph, edges=edges), Query([]), 0, 0).steps(step, vertex, ())
                for vertex, edges in near.items()}

    def node(self, name: str, vertices: list[Element]) -> Pattern:
        node = Pattern("node", name=name, style=self.rng.randrange(420))
        if vertices is self.graph.vertices:
            return node
        table, v, ids = vertices[0].table, ex.Variable(name, "node"), {vertex.id for vertex in vertices}
        if len(vertices) == 1 or self.rng.random() < 0.7:
            node.labels = Labels(table.name, lambda t, tags: t is table)
        if len(vertices) == 1:
            node.where = [self.expressions.equals(v, key, vertices[0].properties[key]) for key in KEYS[table.key]]
        else:
            node.where = [ex.plain(f"{{}} IN ({literals(sorted(ids))})", ids.__contains__, ex.prop(v, "id"))]
        return node

    def query(self, prefix: Prefix, least: int, most: float, measure: Expression, body: Any = None) -> Query:
        """Its columns are the ends and the measure."""
        repeat = Pattern("repeat", [body or self.step], least=least, most=None if most == math.inf else int(most), style=1)
        pattern = Pattern("sequence", [self.node("a", self.firsts), repeat, self.node("b", self.lasts)])
        return Query([Path("p", prefix, pattern, ("a", "b"), self.rng.randrange(420))], style=2,
                     columns=[ex.prop(FIRST, "id"), ex.prop(LAST, "id"), measure])

    def selected(self, query: Query, rows: list[Row]) -> Question:
        """Often with a ceiling on the selector's own measure."""
        if self.rng.random() < 0.3:
            query.where.append(bounded(self.rng, query.columns[2], random_bound(self.rng, "", [])))
            test = query.where[0]
            rows = [row for row in rows if test.value(Scene({("p", ()): Walk((), (self.main[0],) * int(row[2]), row[2])}))]
        return query, *wrap(self.rng, rows, [0, 1, 2], [2])

    def walks(self, least: int, most: float, groups: float) -> list[tuple[int, int, list[tuple[int, int]]]]:
        found = {first: count_walks(self.moves, first, least, int(min(most, 1000)), groups) for first in self.firsts}
        return [(a.id, b.id, found[a][b]) for a in self.firsts for b in self.lasts if b in found[a]]

    def bounds(self) -> tuple[int, float]:
        return self.rng.choice((0, 1, 1, 2)), self.rng.choice((3, 5, 1000, math.inf, math.inf))

    def shortest(self) -> Question:
        least, most = self.bounds()
        k = self.rng.choice((1, 1, 1, 3))
        rows: list[Row] = [(a, b, length) for a, b, counts in self.walks(least, most, k)
                           for length in [length for length, count in counts for _ in range(min(count, k))][:k]]
        if self.rng.random() < 0.25:
            counted = ex.aggregate("COUNT({})", len, [EDGES], ex.prop(EDGES, "id"))
            return self.query(Prefix("SHORTEST", k), least, most, counted), *wrap(self.rng, rows, [0, 1, 2], [2])
        return self.selected(self.query(Prefix("SHORTEST", k), least, most, ex.path_length(PATH)), rows)

    def all_shortest(self) -> Question:
        least, most = self.bounds()
        self.firsts = self.firsts[:3]
        k = self.rng.choice((1, 1, 2))
        query = self.query(Prefix("SHORTEST", k, True), least, most, ex.path_length(PATH))
        rows: list[Row] = [(a, b, *count) for a, b, counts in self.walks(least, most, k) for count in counts]
        if self.rng.random() < 0.5:
            return query, *exactly(f"SELECT count(*) FROM {TABLE}", [(sum(row[3] for row in rows),)])
        return query, *exactly(f"SELECT t.*, count(*) FROM {TABLE} GROUP BY 1, 2, 3", rows)

    def reachable(self) -> Question:
        least, most = self.rng.choice(((1, 3), (2, 4), (3, 3)))
        self.firsts = self.firsts[:3 if most > 3 else 20]
        rows: list[Row] = [(a, b, counts[0][0]) for a, b, counts in self.walks(least, most, 1)]
        forms: list[tuple[str, list[Row]]] = [
            (f"SELECT DISTINCT c0, c1 FROM {TABLE}", [row[:2] for row in rows]),
            (f"SELECT c0, c1, min(c2) FROM {TABLE} GROUP BY 1, 2", rows),
            (f"SELECT c1 FROM {TABLE} UNION SELECT 1", list({(1,), *(row[1:2] for row in rows)}))]
        return self.query(Prefix(), least, most, ex.path_length(PATH)), *exactly(*self.rng.choice(forms))

    def counted(self) -> Question:
        least, most = self.rng.choice(((1, 2), (2, 2), (0, 3)))
        self.firsts = self.firsts[:3 if most > 2 else None]
        total = sum(count for _, _, counts in self.walks(least, most, math.inf) for _, count in counts)
        return self.query(Prefix(), least, most, ex.constant(1)), *exactly(f"SELECT count(*) FROM {TABLE}", [(total,)])

    def rising(self, step: Pattern, name: str) -> Pattern:
        """The step, where this property must not fall from one edge to the next."""
        before, now = ex.previous(EDGE, name), ex.prop(EDGE, name)
        ahead, back = (ex.either(ex.is_null(before), ex.compare(symbol, now, before)) for symbol in (">=", "<="))
        return replace(step, where=[*step.where, replace(ahead, mirrored=back.sql)])

    def cheapest(self) -> Question:
        """Perhaps with a limit on the hops, a cost that reads a vertex, or a condition that compares two edges."""
        name, rising = self.rng.choice("czfn"), self.rng.choice(("", "", "", "c", "z"))
        k, most = self.rng.choice((1, 1, 3)), self.rng.choice((math.inf, math.inf, 3, 5))
        self.firsts = self.firsts[:3]
        body = self.rising(self.step, rising) if rising else self.step
        tolls = self.rng.random() < 0.25
        if tolls:
            toll = ex.plain("{} + {}", lambda a, b: a + b, ex.prop(EDGE, name), ex.coalesce(ex.prop(replace(EDGE, name="x"), "w"), 1))
            body = Pattern("subpath", [Pattern("sequence", [body, Pattern("node", name="x")])], cost=toll, style=1)
        else:
            body = replace(body, cost=ex.prop(EDGE, name))

        def price(edge: Element, there: Element) -> float:
            return edge.properties[name] + tolls * (1 if there.properties["w"] is None else there.properties["w"])

        costs = {first: least_costs(self.moves, first, price, k, most, rising) for first in self.firsts}
        rows: list[Row] = [(a.id, b.id, cost) for a in costs for b in self.lasts for cost in costs[a].get(b, [])]
        if not tolls and self.rng.random() < 0.3:
            total = over_group("SUM", sum, EDGES, ex.prop(EDGES, name))
            return self.query(Prefix("CHEAPEST", k), 1, most, total, body), *wrap(self.rng, rows, [0, 1, 2], [2])
        return self.selected(self.query(Prefix("CHEAPEST", k), 1, most, ex.path_cost(PATH), body), rows)

    def budgeted(self) -> Question:
        """A sum that may pass its ceiling and come back."""
        self.firsts, self.lasts = self.rng.sample(self.main, 3), self.graph.vertices
        value = ex.prop(EDGES, self.rng.choice("ssswh"))
        if self.rng.random() < 0.6:
            value = ex.plain("{} - 2", lambda n: n - 2, value)
        bound = ex.constant(2**63 if ".h" in value.sql else self.rng.randint(-1, 3))
        return self.listed(ex.compare(self.rng.choice(("<", "<=")), over_group("SUM", sum, EDGES, value), bound))

    def listed(self, *conditions: Expression) -> Question:
        """All walks of as many hops as can be listed, under these ceilings or random ones."""
        mode, rising = self.rng.choice(("", "", "TRAIL", "ACYCLIC")), self.rng.choice(("", "", "", "c"))
        self.firsts = self.firsts[:3]
        layers = [[Walk((first,), ()) for first in self.firsts]]
        while len(layers) < 8 and sum(len(self.moves[walk.vertices[-1]]) for walk in layers[-1]) < MOST_LISTED:
            layers.append([Walk((*walk.vertices, there), (*walk.edges, edge))
                           for walk in layers[-1] for edge, there in self.moves[walk.vertices[-1]]
                           if not (mode == "TRAIL" and edge in walk.edges or mode == "ACYCLIC" and there in walk.vertices)
                           and not (rising and walk.edges and edge.properties[rising] < walk.edges[-1].properties[rising])])
        least, column = self.rng.choice((0, 1, 1, 2)), ex.prop(EDGES, self.rng.choice("csh"))
        measure = self.rng.choice((ex.path_length(PATH), ex.constant(1), over_group("SUM", sum, EDGES, column),
                                   over_group("MAX", max, EDGES, column)))
        query = self.query(Prefix(mode=mode), min(least, len(layers) - 1), len(layers) - 1, measure,
                           rising and self.rising(self.step, rising))
        view = ex.View([FIRST, LAST, PATH], [EDGES])
        query.where = list(conditions) or [c for _ in range(self.rng.choice((0, 1, 1, 1, 2))) for c in ceiling(self.rng, view, [])]
        repeat, lasts = query.paths[0].pattern.parts[1], set(self.lasts)
        scenes = (Scene({("a", ()): walk.vertices[0], ("b", ()): walk.vertices[-1], ("p", ()): walk,
                         **{("e", ((repeat, at),)): edge for at, edge in enumerate(walk.edges)}})
                  for layer in layers[repeat.least:] for walk in layer if walk.vertices[-1] in lasts)
        return query, *wrap(self.rng, project(query, scenes), [0, 1, 2], [2])

    def rigid(self) -> Question:
        """A tree of edges from the first vertices, perhaps with cycles and a second anchor."""
        names = ["a"]
        paths: list[Path] = []
        matches: list[dict[tuple[str, Any], Element]] = [{("a", ()): first} for first in self.firsts]
        for number in range(self.rng.randint(2, 5)):
            here = self.rng.choice(names[-2:])
            there = self.rng.choice(names[:-1]) if number > 1 and self.rng.random() < 0.25 else f"n{number}"
            step = self.random_step(f"e{number}")
            moves = self.moves_of(step)
            longer = [{**match, (step.name, ()): edge, (there, ()): vertex} for match in matches
                      for edge, vertex in moves[match[here, ()]] if match.get((there, ()), vertex) is vertex]
            if paths and not 0 < len(longer) < MOST_LISTED:
                continue
            if not paths or paths[-1].ends[1] != here:
                first = self.node(here, self.graph.vertices if paths else self.firsts)
                paths.append(Path("", Prefix(), Pattern("sequence", [first]), (here, here)))
            paths[-1].pattern.parts += [step, self.node(there, self.graph.vertices)]
            paths[-1].ends, matches = (paths[-1].ends[0], there), longer
            names += [there] * (there not in names)
        nodes = [ex.Variable(name, "node") for name in names]
        query = Query(paths, style=2, columns=[ex.prop(v, "id") for v in (nodes[0], nodes[-1], self.rng.choice(nodes))])
        if matches and self.rng.random() < 0.5:
            anchor = self.rng.choice(matches)[names[-1], ()]
            query.where += self.node(names[-1], [anchor]).where
            query.where.append(ex.apply(f"({{}} IS LABELED {anchor.table.name})", lambda x: x.table is anchor.table, ex.read(nodes[-1])))
        if self.rng.random() < 0.5:
            query.where.append(self.expressions.condition(ex.View(nodes)))
        return query, *wrap(self.rng, project(query, map(Scene, matches)), [0, 1, 2], [])

    def triangles(self) -> Question:
        step = replace(self.step, name="", where=[])
        near = {v: Counter(there for _, there in moves) for v, moves in self.moves_of(step).items()}
        count = sum(m * n * near[c][a] for a in near for b, m in near[a].items() for c, n in near[b].items())
        parts = [part for name in ("a", "", "", "a") for part in (Pattern("node", name=name), step)][:-1]
        query = Query([Path("", Prefix(), Pattern("sequence", parts), ("a", "a"))], style=2, columns=[ex.constant(1)])
        return query, *exactly(f"SELECT count({self.rng.choice(('*', 'c0'))}) FROM {TABLE}", [(count,)])


def project(query: Query, scenes: Iterator[Scene]) -> list[Row]:
    rows = [tuple(column.value(scene) for column in query.columns) for scene in scenes
            if all(condition.value(scene) for condition in query.where)]
    if not rows:
        raise Undecided("no match")
    return rows


def random_large_case(rng: random.Random, graph: Graph) -> Case:
    kinds: dict[Callable[[Cases], Question], int] = {
        Cases.shortest: 4, Cases.all_shortest: 2, Cases.reachable: 2, Cases.counted: 2, Cases.cheapest: 4,
        Cases.listed: 5, Cases.budgeted: 5, Cases.rigid: 4, Cases.triangles: 1}
    while True:
        try:
            query, sql, fault = rng.choices(list(kinds), list(kinds.values()))[0](Cases(rng, graph))
        except Undecided:
            continue
        return Case(around(sql, spellings(rng, graph, query)), fault, fault([]) is None)
