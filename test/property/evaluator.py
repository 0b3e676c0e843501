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
from patterns import (LEFT, RIGHT, UNDIRECTED, Expression, Iteration, Macro, Path, Pattern, Prefix, Query, Scene,
                      Walk, descendants, shown)

Bindings = dict[tuple[str, Iteration], Any]
Pair = tuple[int, int]  # the ids of a path's first and last vertex
Row = tuple[Any, ...]

LENGTHS = (3, 5, 7, 9, 12)
BUDGET = 40000


class Undecided(Exception):
    """The brute force cannot give the answer: it is too large, or the language leaves it open."""


class Item(NamedTuple):
    """A piece of a rigid pattern: an element pattern, or where a subpath or a branch opens or closes."""
    role: str  # node, edge, macro, open, close or branch
    pattern: Pattern
    iteration: Iteration
    branch: int = 0  # from 1 where it opens, and negative where it closes
    edges: int = 0  # how many it takes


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
        self.given: dict[Expression, int] = {}  # the bounds of the path that is being matched
        self.walks: dict[Macro, list[Walk]] = {}
        self.matches: dict[tuple[Path, Row], list[Match]] = {}
        self.selected: dict[tuple[Path, Row], list[Match]] = {}
        self.bounds: dict[tuple[Path, Row], dict[Pair, float]] = {}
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

    def limits(self, repeat: Pattern) -> tuple[int, Optional[int]]:
        least, most = repeat.given
        return self.given[least] if least else repeat.least, self.given[most] if most else repeat.most

    def macro_walks(self, use: Pattern) -> list[Walk]:
        """A macro's variables are anonymous, so it stands for a set of walks."""
        assert use.macro
        if use.macro not in self.walks:
            path = Path("", Prefix(), use.macro.body)
            matches = Evaluator(self.graph, Query([path]), 0, BUDGET // 8).reduced_matches(path, {})
            self.walks[use.macro] = list(dict.fromkeys(match.walk for match in matches))
        walks = self.walks[use.macro]
        return walks if use.directions == RIGHT else [Walk(walk.vertices[::-1], walk.edges[::-1]) for walk in walks]

    def longest(self, pattern: Pattern) -> float:
        if pattern.macro:
            return max((len(walk.edges) for walk in self.macro_walks(pattern)), default=0)
        parts = [self.longest(part) for part in pattern.parts]
        if pattern.kind == "repeat":
            most = self.limits(pattern)[1]
            return 0 if 0 in (most, parts[0]) else parts[0] * (most or math.inf)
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
        count, (least, most) = 0, self.limits(repeat)
        while rigids:
            if count >= least:
                result += rigids
            if count == most:
                break
            rigids = self.extend(rigids, repeat.parts[0], iteration + ((repeat, count),), room)
            count += 1
        return result

    def expand(self, pattern: Pattern, iteration: Iteration, room: float) -> list[Rigid]:
        """The rigid patterns of at most so many edges."""
        def between(opening: Item, part: Pattern, closing: Item) -> list[Rigid]:
            inner = self.expand(part, iteration, min(room, self.mode_limit(pattern.mode)))
            return [((opening, *items, closing), edges) for items, edges in inner]

        if pattern.kind in ("node", "edge", "macro"):
            lengths = {len(walk.edges) for walk in self.macro_walks(pattern)} if pattern.macro else {int(pattern.kind == "edge")}
            return [((Item(pattern.kind, pattern, iteration, edges=n),), n) for n in sorted(lengths) if n <= room]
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
                if pattern.fits(element.table, element.tags) and all(
                    c.value(alone(pattern, element, iteration)) for c in pattern.where if is_local(pattern, c))]
        return self.moves[pattern, vertex]

    def advance(self, match: Match, item: Item, opened: list[tuple[str, int]]) -> Iterator[Match]:
        """The ways to match one more item. "opened" has each enclosing mode, and where it began."""
        pattern, walk, key = item.pattern, match.walk, (item.pattern.name, item.iteration)

        def allowed(longer: Walk) -> bool:
            return all(allows(mode, longer.vertices[at:], longer.edges[at:]) for mode, at in opened if mode)

        if item.role == "branch" or (item.role == "open" and pattern.name):
            yield replace(match, word=match.word + ((pattern, item.role, item.branch),))
        elif item.role == "close" and pattern.name:
            start = opened[-1][1]
            yield Match(match.items, match.word + ((pattern, "close"),),
                        {**match.bindings, key: Walk(walk.vertices[start:], walk.edges[start:])}, walk)
        elif item.role in ("open", "close"):
            yield match
        elif item.role == "macro":
            for part in self.macro_walks(pattern):
                if part.vertices[0] is walk.vertices[-1] and len(part.edges) == item.edges:
                    self.spend()
                    if allowed(longer := Walk(walk.vertices + part.vertices[1:], walk.edges + part.edges)):
                        steps = tuple(("", *step) for step in zip(part.edges, part.vertices[1:]))
                        yield Match(match.items, match.word + steps, match.bindings, longer)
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
                if allowed(longer):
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
        for role, pattern, iteration, _, edges in match.items:
            scene = Scene(bindings, iteration)
            if role in ("node", "edge", "close") and not all(c.value(scene) for c in pattern.where):
                return None
            if pattern.cost:
                costed += (role == "open") - (role == "close")
                cost += 0 if role == "open" else pattern.cost.value(scene)
            elif costed == 0:
                cost += edges
        taken = {("#iteration", item.iteration[:depth + 1]): True for item in match.items
                 for depth in range(len(item.iteration))} if self.query.reads_nesting else {}
        return replace(match, bindings={**match.bindings, **taken}, walk=replace(match.walk, cost=cost))

    # Reduction, deduplication and selection

    def check_alike(self, one: Match, other: Match) -> None:
        def iterations(match: Match) -> list[int]:
            order = list(dict.fromkeys(iteration for _, iteration in match.bindings))
            return [order.index(iteration) for _, iteration in match.bindings]

        if one.walk.cost != other.walk.cost:
            raise Undecided("equal bindings differ in cost")
        if ((self.query.pairs_groups and iterations(one) != iterations(other))
                or (self.query.reads_nesting and one.bindings != other.bindings)):
            raise Undecided("equal bindings differ in their iterations")

    def reduced_matches(self, path: Path, outer: Bindings) -> list[Match]:
        self.given = {name: name.value(Scene(outer)) for p in descendants(path.pattern) for name in p.given if name}
        key = path, tuple(self.given.values())
        if key not in self.matches:
            room = min(self.longest_match(path), self.length if path.prefix.selector else math.inf)
            self.matches[key] = [match for items, _ in self.expand(path.pattern, (), room)
                                 for match in self.match_rigid(path, items)]
        reduced: dict[tuple[Any, ...], Match] = {}
        for match in filter(None, (self.apply_conditions(m, outer) for m in self.matches[key])):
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
        elif pattern.macro:
            for walk in self.macro_walks(pattern):
                self.spend()
                for length in (length for length in range(self.length + 2) if (walk.vertices[0], length) in costs):
                    merge({(walk.vertices[-1], min(length + len(walk.edges), self.length + 1)):
                           costs[walk.vertices[0], length] + len(walk.edges) * (not costed)})
        elif pattern.kind == "repeat":
            count, (least, most) = 0, self.limits(pattern)
            while costs:
                costs = merge(costs) if count >= least else costs
                if count == most:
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
        key = path, tuple(self.given.values())
        if key not in self.bounds:
            self.bounds[key] = {
                (first.id, last.id): cost for first in self.graph.vertices
                for (last, length), cost in self.relax(path.pattern, {(first, 0): 0}, (), False).items()
                if length > self.length and (first is last or len(set(path.ends)) != 1)}
        return self.bounds[key]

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
            rows.append(tuple(shown(v) for column in self.query.columns for v in (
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
    reads = {name for p in patterns for e in (*p.where, p.cost, *p.given) if e for name in e.reads}
    return reads - {p.name for p in patterns}
