"""Answers a query by brute force, in the steps of section 6 of the GPML paper.

A path pattern is expanded into rigid patterns. Each is matched, the matches are reduced and
deduplicated, the selector chooses among them, and the paths are joined. The anonymous node patterns
that normalisation adds are implicit, since a match always stands on a vertex.

Under a selector the expansion may be infinite, so it is cut at a length. A pair of end vertices is
settled if no longer match could be selected, which a lower bound on their cost shows. The caller
raises the length until all pairs are settled, or leaves the others out of the comparison.
"""
import math
from dataclasses import dataclass, field, replace
from typing import Any, Iterator, NamedTuple, Optional

from graphs import Element, Graph
from patterns import LEFT, RIGHT, UNDIRECTED, Expression, Iteration, Path, Pattern, Query, Scene, Walk, descendants

Bindings = dict[tuple[str, Iteration], Any]
Pair = tuple[int, int]  # the ids of a path's first and last vertex
Row = tuple[Any, ...]

LENGTHS = (3, 5, 7, 9, 12)
BUDGET = 40000


class Undecided(Exception):
    """The brute force cannot give the answer: it is too large, or the language leaves it open."""


class Item(NamedTuple):
    """A piece of a rigid pattern: an element pattern, or where a subpath or a branch opens or closes."""
    role: str  # node, edge, open, close or branch
    pattern: Pattern
    iteration: Iteration
    branch: int = 0  # from 1 where it opens, and negative where it closes


Rigid = tuple[tuple[Item, ...], int]  # with its number of edges


@dataclass
class Match:
    """A path binding."""
    items: tuple[Item, ...]
    word: tuple[Any, ...]  # the reduced binding
    bindings: Bindings
    walk: Walk

    @property
    def pair(self) -> Pair:
        return self.walk.vertices[0].id, self.walk.vertices[-1].id


@dataclass
class Selection:
    """A selector keeps all the certain matches of a pair, and so many of the tied ones."""
    certain: list[Match]
    tied: list[Match] = field(default_factory=list)
    more: int = 0
    worst: float = math.inf  # the rank beyond which nothing is kept


def allows(mode: str, vertices: tuple[Element, ...], edges: tuple[Element, ...]) -> bool:
    parts = {"TRAIL": [edges], "ACYCLIC": [vertices], "SIMPLE": [vertices[1:], vertices[:-1]]}
    return all(len(set(part)) == len(part) for part in parts.get(mode, []))


def is_local(pattern: Pattern, expression: Expression) -> bool:
    return pattern.kind in ("node", "edge") and expression.reads <= {pattern.name}


def alone(pattern: Pattern, element: Element, iteration: Iteration) -> Scene:
    return Scene({(pattern.name, iteration): element}, iteration)


class Evaluator:
    def __init__(self, graph: Graph, query: Query, length: int, budget: int) -> None:
        self.graph = graph
        self.query = query
        self.length = length  # where the expansion of a selective path is cut
        self.budget = budget
        self.unsettled: dict[Path, set[Pair]] = {path: set() for path in query.paths}
        self.matches: dict[Path, list[Match]] = {}
        self.selected: dict[tuple[Path, Row], list[Match]] = {}
        self.bounds: dict[Path, dict[Pair, float]] = {}
        self.moves: dict[tuple[Pattern, Element], list[tuple[Element, Element]]] = {}

    def spend(self, steps: int = 1) -> None:
        self.budget -= steps
        if self.budget < 0:
            raise Undecided("too large")

    def modes(self, path: Path) -> list[str]:
        return [path.prefix.mode, "TRAIL" if self.query.different_edges else ""]

    def mode_limit(self, mode: str) -> float:
        vertices = len(self.graph.vertices)
        return {"TRAIL": len(self.graph.edges), "ACYCLIC": vertices - 1, "SIMPLE": vertices}.get(mode, math.inf)

    def longest(self, pattern: Pattern) -> float:
        parts = [self.longest(part) for part in pattern.parts]
        if pattern.kind == "repeat":
            return 0 if 0 in (pattern.most, parts[0]) else parts[0] * (pattern.most or math.inf)
        length = max(parts) if pattern.kind in ("union", "multiset") else sum(parts)
        return min(length + (pattern.kind == "edge"), self.mode_limit(pattern.mode))

    def longest_match(self, path: Path) -> float:
        return min(self.longest(path.pattern), *map(self.mode_limit, self.modes(path)))

    # Expansion

    def extend(self, rigids: list[Rigid], part: Pattern, iteration: Iteration, room: float) -> list[Rigid]:
        tails = self.expand(part, iteration, room - min(edges for _, edges in rigids)) if rigids else []
        self.spend(len(rigids) * len(tails))
        return [(head + tail, m + n) for head, m in rigids for tail, n in tails if m + n <= room]

    def expand_repeat(self, repeat: Pattern, iteration: Iteration, room: float) -> list[Rigid]:
        result: list[Rigid] = []
        rigids: list[Rigid] = [((), 0)]
        count = 0
        while rigids:
            if count >= repeat.least:
                result += rigids
            if count == repeat.most:
                break
            rigids = self.extend(rigids, repeat.parts[0], iteration + ((repeat, count),), room)
            count += 1
        return result

    def expand(self, pattern: Pattern, iteration: Iteration, room: float) -> list[Rigid]:
        """The rigid patterns of at most so many edges."""
        def between(opening: Item, part: Pattern, closing: Item) -> list[Rigid]:
            inner = self.expand(part, iteration, min(room, self.mode_limit(pattern.mode)))
            return [((opening, *items, closing), edges) for items, edges in inner]

        if pattern.kind in ("node", "edge"):
            edges = int(pattern.kind == "edge")
            return [((Item(pattern.kind, pattern, iteration),), edges)] if edges <= room else []
        if pattern.kind == "subpath":
            return between(Item("open", pattern, iteration), pattern.parts[0], Item("close", pattern, iteration))
        if pattern.kind == "repeat":
            return self.expand_repeat(pattern, iteration, room)
        rigids: list[Rigid] = [((), 0)] if pattern.kind in ("sequence", "optional") else []
        for number, part in enumerate(pattern.parts, 1):
            if pattern.kind == "sequence":
                rigids = self.extend(rigids, part, iteration, room)
            elif pattern.kind == "multiset":
                rigids += between(Item("branch", pattern, iteration, number), part,
                                  Item("branch", pattern, iteration, -number))
            else:
                rigids += self.expand(part, iteration, room)
        return rigids

    # Matching

    def steps(self, pattern: Pattern, vertex: Element, iteration: Iteration) -> list[tuple[Element, Element]]:
        """The elements that an element pattern matches at a vertex, each with the vertex it leads to."""
        if (pattern, vertex) not in self.moves:
            found = [(vertex, vertex)] if pattern.kind == "node" else []
            for edge in self.graph.edges if pattern.kind == "edge" else []:
                ways = (UNDIRECTED, UNDIRECTED) if edge.table.undirected else (RIGHT, LEFT)
                found += [(edge, there) for way, (here, there) in zip(ways, (edge.ends, edge.ends[::-1]))
                          if here is vertex and way & pattern.directions]
            self.moves[pattern, vertex] = [
                (element, there) for element, there in dict.fromkeys(found)
                if pattern.admits(element.table) and all(
                    c.value(alone(pattern, element, iteration)) for c in pattern.where if is_local(pattern, c))]
        return self.moves[pattern, vertex]

    def advance(self, match: Match, item: Item, opened: list[tuple[str, int]]) -> Iterator[Match]:
        """The ways to match one more item. "opened" has each enclosing mode, and where it began."""
        pattern, walk, key = item.pattern, match.walk, (item.pattern.name, item.iteration)
        if item.role == "branch" or (item.role == "open" and pattern.name):
            yield replace(match, word=match.word + ((pattern, item.role, item.branch),))
        elif item.role == "close" and pattern.name:
            start = opened[-1][1]
            yield Match(match.items, match.word + ((pattern, "close"),),
                        {**match.bindings, key: Walk(walk.vertices[start:], walk.edges[start:])}, walk)
        elif item.role in ("open", "close"):
            yield match
        else:
            for element, there in self.steps(pattern, walk.vertices[-1], item.iteration):
                self.spend()
                if match.bindings.get(key, element) is not element:
                    continue
                bindings = {**match.bindings, key: element} if pattern.name else match.bindings
                if item.role == "node":
                    yield Match(match.items, match.word + ((pattern.name,) if pattern.name else ()), bindings, walk)
                    continue
                longer = Walk(walk.vertices + (there,), walk.edges + (element,))
                if all(allows(mode, longer.vertices[at:], longer.edges[at:]) for mode, at in opened if mode):
                    yield Match(match.items, match.word + ((pattern.name, element, there),), bindings, longer)

    def match_rigid(self, path: Path, items: tuple[Item, ...]) -> list[Match]:
        matches = [Match(items, (vertex,), {}, Walk((vertex,), ())) for vertex in self.graph.vertices]
        opened = [(mode, 0) for mode in self.modes(path)]
        for item in items:
            if not matches:
                break
            if item.role == "open":
                opened.append((item.pattern.mode, len(matches[0].walk.edges)))
            matches = [longer for match in matches for longer in self.advance(match, item, opened)]
            if item.role == "close":
                opened.pop()
        return matches

    def apply_conditions(self, match: Match, outer: Bindings) -> Optional[Match]:
        """The match with its cost, if all its conditions hold."""
        bindings = {**outer, **match.bindings}
        cost = 0.0
        costed = 0  # how many subpaths with a COST are open
        self.spend()
        for role, pattern, iteration, _ in match.items:
            scene = Scene(bindings, iteration)
            if role in ("node", "edge", "close") and not all(c.value(scene) for c in pattern.where):
                return None
            if pattern.cost:
                costed += (role == "open") - (role == "close")
                cost += 0 if role == "open" else pattern.cost.value(scene)
            elif role == "edge" and costed == 0:
                cost += 1
        return replace(match, walk=replace(match.walk, cost=cost))

    # Reduction, deduplication and selection

    def check_alike(self, one: Match, other: Match) -> None:
        def iterations(match: Match) -> list[int]:
            order = list(dict.fromkeys(iteration for _, iteration in match.bindings))
            return [order.index(iteration) for _, iteration in match.bindings]

        if one.walk.cost != other.walk.cost:
            raise Undecided("equal bindings differ in cost")
        if self.query.pairs_groups and iterations(one) != iterations(other):
            raise Undecided("equal bindings differ in their iterations")

    def reduced_matches(self, path: Path, outer: Bindings) -> list[Match]:
        if path not in self.matches:
            room = min(self.longest_match(path), self.length if path.prefix.selector else math.inf)
            self.matches[path] = [match for items, _ in self.expand(path.pattern, (), room)
                                  for match in self.match_rigid(path, items)]
        reduced: dict[tuple[Any, ...], Match] = {}
        for match in filter(None, (self.apply_conditions(m, outer) for m in self.matches[path])):
            self.check_alike(reduced.setdefault(match.word, match), match)
        return list(reduced.values())

    @staticmethod
    def choose(path: Path, matches: list[Match]) -> Selection:
        def rank(match: Match) -> float:
            return {"SHORTEST": len(match.walk.edges), "CHEAPEST": match.walk.cost}.get(path.prefix.selector, 0)

        count = path.prefix.count
        ranks = sorted(set(map(rank, matches)) if path.prefix.groups else map(rank, matches))
        if count == 0:
            return Selection([], worst=-1)
        if not path.prefix.selector or len(ranks) < count:
            return Selection(matches)
        worst = ranks[count - 1]
        certain = [match for match in matches if rank(match) < worst]
        tied = [match for match in matches if rank(match) == worst]
        return Selection(certain, tied, len(tied) if path.prefix.groups else count - len(certain), worst)

    def select(self, path: Path, outer: Bindings) -> dict[Pair, Selection]:
        partitions: dict[Pair, list[Match]] = {}
        for match in self.reduced_matches(path, outer):
            partitions.setdefault(match.pair, []).append(match)
        for pair, least in self.longer_matches(path).items():
            worst = self.choose(path, partitions.get(pair, [])).worst
            bound = least if path.prefix.selector == "CHEAPEST" else self.length + 1
            if bound < worst or (bound == worst and path.prefix.groups):
                self.unsettled[path].add(pair)
        return {pair: self.choose(path, matches) for pair, matches in partitions.items()}

    # What the cut may have lost

    def relax(self, pattern: Pattern, costs: dict[tuple[Element, int], float], iteration: Iteration,
              costed: bool) -> dict[tuple[Element, int], float]:
        """Takes the least cost of each (vertex, length) through the pattern, and never overstates it.

        Lengths beyond the cut count as one. Restrictors, joins and conditions that are not local
        are ignored, and costs that are not local count as nothing."""
        result: dict[tuple[Element, int], float] = {}

        def merge(found: dict[tuple[Element, int], float]) -> dict[tuple[Element, int], float]:
            better = {state: cost for state, cost in found.items() if cost < result.get(state, math.inf)}
            result.update(better)
            return better

        self.spend(1 + len(costs) // 4)
        own = pattern.cost if pattern.cost and is_local(pattern, pattern.cost) else None
        if pattern.kind in ("node", "edge"):
            edge = pattern.kind == "edge"
            for (vertex, length), cost in costs.items():
                for element, there in self.steps(pattern, vertex, iteration):
                    price = (own.value(alone(pattern, element, iteration)) if own
                             else edge and not costed and not pattern.cost)
                    merge({(there, min(length + edge, self.length + 1)): cost + price})
        elif pattern.kind == "repeat":
            count = 0
            while costs:
                costs = merge(costs) if count >= pattern.least else costs
                if count == pattern.most:
                    break
                costs = self.relax(pattern.parts[0], costs, iteration + ((pattern, 0),), costed)
                count += 1
        elif pattern.kind in ("sequence", "subpath"):
            for part in pattern.parts:
                costs = self.relax(part, costs, iteration, costed or bool(pattern.cost))
            merge(costs)
        else:
            merge(costs if pattern.kind == "optional" else {})
            for part in pattern.parts:
                merge(self.relax(part, costs, iteration, costed))
        return result

    def longer_matches(self, path: Path) -> dict[Pair, float]:
        """The pairs that may have a match beyond the cut, with a lower bound on its cost."""
        if not path.prefix.selector or self.longest_match(path) <= self.length:
            return {}
        if path not in self.bounds:
            self.bounds[path] = {
                (first.id, last.id): cost for first in self.graph.vertices
                for (last, length), cost in self.relax(path.pattern, {(first, 0): 0}, (), False).items()
                if length > self.length and (first is last or len(set(path.ends)) != 1)}
        return self.bounds[path]

    # Joining, and the rows

    def join(self, outer: Bindings) -> list[tuple[Bindings, list[Walk]]]:
        """Where a selector has a choice it takes the first, so the query must not see which."""
        partial: list[tuple[Bindings, list[Walk]]] = [(outer, [])]
        for path in self.query.paths:
            foreign = foreign_reads(path)
            joined: list[tuple[Bindings, list[Walk]]] = []
            for bindings, walks in partial:
                seen: Bindings = {key: value for key, value in bindings.items() if key[0] in foreign}
                key = path, tuple(seen.items())
                if key not in self.selected:
                    self.selected[key] = [match for s in self.select(path, seen).values()
                                          for match in s.certain + s.tied[:s.more]]
                self.spend(len(self.selected[key]) // 4)
                joined += [({**bindings, **match.bindings, (path.name, ()): match.walk}, walks + [match.walk])
                           for match in self.selected[key] if self.fits(match, bindings, walks)]
            partial = joined
        return partial

    def fits(self, match: Match, bindings: Bindings, walks: list[Walk]) -> bool:
        if self.query.different_edges and any(set(walk.edges) & set(match.walk.edges) for walk in walks):
            return False
        return all(bindings.get(key, element) is element for key, element in match.bindings.items())

    def iterate(self, walks: list[Walk]) -> Iterator[dict[str, Any]]:
        """The bindings that ONE ROW PER adds to a match, for each of its rows."""
        if not self.query.rows:
            yield {}
        for path in self.query.row_paths:
            walk = walks[self.query.paths.index(path)]
            count = len(walk.vertices) if self.query.rows == "VERTEX" else max(len(walk.edges), 1)
            for at in range(count):
                step = {"ie": walk.edges[at], "iv": walk.vertices[at + 1]} if at < len(walk.edges) else {}
                yield {"iu": walk.vertices[at], "#position": 2 * at + 1, "#path": path.name or None, **step}

    def project(self, bindings: Bindings, walks: list[Walk], number: int) -> list[Row]:
        self.spend()
        if not all(condition.value(Scene(bindings)) for condition in self.query.where):
            return []
        rows = []
        for added in self.iterate(walks):
            scene = Scene({**bindings, **{(name, ()): v for name, v in {**added, "#match": number}.items()}})
            rows.append(tuple(v for column in self.query.columns for v in (
                column.value(scene) if column.sql.endswith(".*") else [column.value(scene)])))
        return rows

    def rows(self, parameter: Optional[int]) -> list[Row]:
        joined = self.join({("o.v", ()): parameter})
        return [row for number, (bindings, walks) in enumerate(joined)
                for row in self.project(bindings, walks, number)]

    def rows_of(self, matches: list[Match]) -> list[Row]:
        """For a query of one path."""
        name = self.query.paths[0].name
        return [row for m in matches for row in self.project({**m.bindings, (name, ()): m.walk}, [m.walk], 0)]


def foreign_reads(path: Path) -> set[str]:
    patterns = descendants(path.pattern)
    reads = {name for p in patterns for e in p.where + ([p.cost] if p.cost else []) for name in e.reads}
    return reads - {p.name for p in patterns}
