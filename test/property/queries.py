"""Random valid queries over the whole language.

A path's shape and variables come first. Its conditions and costs follow, each from what the static
rules let its place read. Shapes that the engine treats specially are made often.
"""
import random
from dataclasses import dataclass, replace
from typing import Iterator, Optional, Sequence

import expressions as ex
from ceilings import ceiling
from expressions import Variable, View
from graphs import Graph
from patterns import LEFT, RIGHT, Expression, Macro, Path, Pattern, Prefix, Query, descendants

MODES = ("TRAIL", "ACYCLIC", "SIMPLE")
LARGE = 1000
DECLARING = ("node", "edge", "subpath")
BRANCHING = ("union", "multiset", "optional")


@dataclass
class Site:
    """A pattern in its surroundings."""
    pattern: Pattern
    ancestors: tuple[Pattern, ...]
    order: int

    @property
    def quantifiers(self) -> list[Pattern]:
        return [p for p in self.ancestors if p.kind == "repeat"]

    def shared(self, other: "Site") -> int:
        return sum(a is b for a, b in zip(self.quantifiers, other.quantifiers))


def find_sites(pattern: Pattern, ancestors: tuple[Pattern, ...] = ()) -> Iterator[tuple[Pattern, tuple[Pattern, ...]]]:
    yield pattern, ancestors
    for part in pattern.parts:
        yield from find_sites(part, ancestors + (pattern,))


class Scopes:
    """The static rules for one path."""

    def __init__(self, graph: Graph, path: Path, restricted: bool, earlier: Sequence[Variable] = ()) -> None:
        self.graph = graph
        self.earlier = {v.name: v.tables for v in earlier}
        self.path = path
        self.sites = [Site(p, up, order) for order, (p, up) in enumerate(find_sites(path.pattern))]
        self.declarations: dict[str, list[Site]] = {}
        for site in self.sites:
            if site.pattern.name:
                self.declarations.setdefault(site.pattern.name, []).append(site)
        # A large bound is allowed under an aggregate too, but the brute force could not follow it.
        self.unbounded = [s for s in self.sites if s.pattern.kind == "repeat" and s.pattern.most in (None, LARGE)
                          and not restricted and not any(p.mode for p in s.ancestors)]

    def variable(self, name: str, place: Optional[Site]) -> Variable:
        sites = self.declarations[name]
        chain = sites[0].quantifiers
        inside = sites[0].ancestors[sites[0].ancestors.index(chain[-1]) if chain else 0:]
        shared = all(s.quantifiers == chain for s in sites)
        above = sites[0].ancestors[:len(sites[0].ancestors) - len(inside)]
        return Variable(
            name, sites[0].pattern.kind, len(chain), max(s.shared(place) for s in sites) if place else 0,
            not any(p.kind in BRANCHING for p in inside),
            tuple(t for t in self.earlier.get(name, self.graph.tables) if all(s.pattern.admits(t) for s in sites))
            or tuple(t for t in self.graph.tables if any(s.pattern.admits(t) for s in sites)),
            chain[-1] if chain and shared else None,
            tuple(chain) if shared and not any(p.kind in BRANCHING for p in above) else ())

    def may_read_stretch(self, v: Variable, place: Site, cost: bool) -> bool:
        """May a condition or cost read this group or subpath?"""
        for site in self.declarations[v.name]:
            if any(u.pattern in site.quantifiers[v.visible:] or site.pattern in u.ancestors for u in self.unbounded):
                return False
            later = site.order > place.order or site.pattern in place.ancestors
            if later and v.visible < len(place.quantifiers) and (cost or self.unbounded):
                return False
        return True

    def view(self, place: Optional[Site] = None, cost: bool = False) -> View:
        view = View(in_pattern=place is not None)
        for v in (self.variable(name, place) for name in self.declarations):
            group = v.visible < v.depth
            if not place or not (group or v.kind == "subpath") or self.may_read_stretch(v, place, cost):
                (view.groups if group else view.singletons).append(v)
        return view


def measures(query: Query) -> list[Expression]:
    """The lengths and costs that do not depend on a selector's choice."""
    columns = []
    for path in filter(lambda p: p.name, query.paths):
        if path.prefix.selector == "CHEAPEST":
            columns.append(ex.path_cost(Variable(path.name, "path"), path.in_days))
        elif path.prefix.selector != "ANY":
            columns.append(ex.path_length(Variable(path.name, "path")))
    return columns


class Generator:
    def __init__(self, rng: random.Random, graph: Graph, expressions: ex.Expressions, view: View) -> None:
        self.rng = rng
        self.graph = graph
        self.expressions = expressions
        self.query = Query([], macros=expressions.macros)
        self.earlier = {v.name for v in view.singletons}  # what other statements have bound
        self.view = view  # what later paths, the final WHERE and COLUMNS may read

    def chance(self, probability: float) -> bool:
        return self.rng.random() < probability

    def make(self, kind: str, *parts: Pattern) -> Pattern:
        return Pattern(kind, list(parts), style=self.rng.randrange(420))

    def fresh(self, letter: str, probability: float = 1) -> str:
        return self.expressions.fresh(letter) if self.chance(probability) else ""

    # Shapes

    def relabel(self, element: Pattern) -> Pattern:
        edge = element.kind == "edge"
        element.directions = self.rng.choice((4, 4, 4, 4, 7, 7, 1, 6, 6, 3, 5, 2)) if edge else 0
        element.labels = self.expressions.labels(edge) if self.chance(0.3 if edge else 0.2) else None
        # A variable whose labels admit no table has no properties to read.
        if element.name and not any(map(element.admits, self.graph.tables)):
            element.labels = None
        return element

    def element(self, kind: str, named: float = 0.6) -> Pattern:
        return self.relabel(replace(self.make(kind), name=self.fresh(kind[0], named)))

    def quantify(self, body: Pattern, unbounded: bool) -> Pattern:
        bounds = [(0, 1), (0, 2), (1, 2), (1, 2), (1, 3), (2, 2), (2, 3), (1, 1), (0, 0)]
        wide = [(0, None), (1, None), (1, None), (1, None), (2, None), (1, LARGE), (0, LARGE), (2, 5)]
        repeat = self.make("repeat", body)
        repeat.least, repeat.most = self.rng.choice([*wide] if unbounded and self.chance(0.75) else [*bounds])
        return repeat

    def variant(self, pattern: Pattern) -> Pattern:
        """A pattern with the same variables, which often matches the same paths."""
        copy = replace(pattern, parts=[self.variant(part) for part in pattern.parts], where=[])
        if copy.kind == "subpath":
            copy.name = ""
        elif copy.kind == "repeat" and copy.most and self.chance(0.5):
            copy.least, copy.most = copy.least + 1, copy.most + (copy.most != LARGE)
        elif copy.kind in ("node", "edge") and self.chance(0.4):
            self.relabel(copy)
        return copy

    def subpath(self, depth: int, unbounded: bool) -> Pattern:
        """One that takes at least an edge."""
        mode = self.rng.choice(MODES) if self.chance(0.15) else ""
        body = self.sequence(depth - 1, bool(mode) or (unbounded and self.chance(0.3)), True)
        if self.chance(0.35):
            other = self.variant(body) if self.chance(0.6) else self.sequence(depth - 1, bool(mode), True)
            body = self.make("multiset" if self.chance(0.3) else "union", body, other)
        return replace(self.make("subpath", body), mode=mode, name=self.fresh("q", 0.2))

    def define_macro(self) -> Macro:
        """Its variables often have the names of others. Braces in it would not say which of two graphs they read."""
        shared = self.expressions
        saved = shared.taken, shared.braces
        shared.taken, shared.braces = set(), None if shared.two_graphs else shared.braces
        try:
            inner = Generator(self.rng, shared.graph, shared, View())
            body = inner.subpath(1, False)
            for pattern in descendants(body):
                pattern.kind = "union" if pattern.kind == "multiset" else pattern.kind
            inner.decorate_all(Scopes(inner.graph, Path("", Prefix(), body), False))
        finally:
            shared.taken, shared.braces = saved
        shared.macros.append(Macro(f"m{len(shared.macros)}", body))
        return shared.macros[-1]

    def step(self, named: float = 0.6) -> Pattern:
        """An edge pattern, or now and then the use of a macro."""
        if not self.chance(0.07):
            return self.element("edge", named)
        macros = self.expressions.macros
        use = replace(self.make("macro"), directions=self.rng.choice((LEFT, RIGHT)))
        use.macro = self.rng.choice(macros) if macros and self.chance(0.6) else self.define_macro()
        return use if use.macro.reversible else replace(use, directions=RIGHT)

    def factor(self, depth: int, unbounded: bool, solid: bool) -> Pattern:
        body = self.subpath(depth, unbounded) if depth and self.chance(0.45) else self.step()
        if not solid and self.chance(0.12):
            return self.make("optional", body)
        if not self.chance(0.5 if depth else 0.2):
            return body
        repeat = self.quantify(body, unbounded)
        if solid and repeat.least == 0:
            repeat.least, repeat.most = 1, 1 if repeat.most == 0 else repeat.most
        return repeat

    def repeat_variable(self, parts: list[Pattern]) -> None:
        kind = "node" if self.chance(0.85) else "edge"
        named = [part for part in parts if part.kind == kind and part.name]
        if len(named) > 1:
            first, second = self.rng.sample(named, 2)
            second.name = first.name

    def sequence(self, depth: int, unbounded: bool, solid: bool) -> Pattern:
        parts = []
        for number in range(self.rng.choice((1, 1, 1, 2))):
            parts += [self.element("node")] * self.chance(0.45)
            parts.append(self.factor(depth, unbounded, solid and number == 0))
        parts += [self.element("node")] * self.chance(0.45)
        if self.chance(0.1):
            self.repeat_variable(parts)
        return self.make("sequence", *parts)

    def middle(self, shape: str, unbounded: bool) -> list[Pattern]:
        """What lies between a path's first and last node pattern."""
        if shape == "step":
            body = self.step(0.8)
            if self.chance(0.3):
                nodes = [self.element("node"), self.element("node")]
                body = self.make("subpath", self.make("sequence", nodes[0], body, nodes[1]))
            return [self.quantify(body, unbounded)]
        if shape in ("node", "edge"):
            return [self.step()] if shape == "edge" else []
        if shape == "rigid":
            return [self.element(("edge", "node")[i % 2], 0.7) for i in range(self.rng.choice((1, 1, 3, 3, 5, 7)))]
        if shape == "adjacent":
            return [self.quantify(self.element("edge", 0.3), unbounded) for _ in range(2)]
        return self.sequence(2, unbounded, False).parts

    def prefix(self, shape: str) -> Prefix:
        mode = self.rng.choice(MODES) if self.chance(0.4) else ""
        if self.chance(0.85 if shape in ("node", "edge", "rigid") else 0.35):
            return Prefix(mode=mode)
        selector = self.rng.choice(("ANY", "SHORTEST", "SHORTEST", "SHORTEST", "CHEAPEST", "CHEAPEST"))
        groups = selector != "ANY" and self.chance(0.45)
        count = 1 if groups and selector == "CHEAPEST" else self.rng.choice((1,) * 16 + (2,) * 5 + (3, 3, 5, 0))
        return Prefix(selector, count, groups, mode)

    def path(self, shape: str, prefix: Prefix) -> Path:
        unbounded = bool(prefix.selector or prefix.mode) or self.query.different_edges
        first, last = self.element("node", 0.95), self.element("node", 0.95)
        last = first if shape == "node" else last
        parts = [first, *self.middle(shape, unbounded)] + [last] * (last is not first)
        if self.chance(0.4 if shape == "rigid" else 0.15):
            self.repeat_variable(parts)
        for kind, probability in (("node", 0.8), ("node", 0.3), ("edge", 0.1)):
            earlier = [v for v in self.view.elements(kind) if v.certain or v.name in self.earlier]
            # The join of a path that the selector chose must not depend on the choice.
            mine = [p for p in ([first, last] if prefix.chooses else parts) if p.kind == kind and p.name]
            if earlier and mine and self.chance(probability):
                self.rng.choice(mine).name = self.rng.choice(earlier).name
        pattern = self.make("sequence", *parts)
        ends = (first.name, last.name) if first.name and last.name else ()
        if shape == "any" and not prefix.selector and not self.query.paths and self.chance(0.15):
            pattern, ends = self.make(self.rng.choice(("union", "multiset")), pattern, self.variant(pattern)), ()
        return Path(self.fresh("p", 0.7), prefix, pattern, ends, self.rng.randrange(420))

    # Conditions and costs

    def decorate(self, scopes: Scopes, site: Site, rich: float) -> None:
        pattern, prefix = site.pattern, scopes.path.prefix
        own = scopes.variable(pattern.name, site) if pattern.name and pattern.kind != "subpath" else None
        foreign = [v for v in self.view.elements("node", "edge", "value", "bound") if v.name not in scopes.declarations]
        if own and self.chance(0.2):
            pattern.where.append(self.expressions.local(own))
        if self.chance(rich * (2.5 if pattern.kind == "subpath" else 1)):
            view = scopes.view(site)
            view.singletons += foreign if self.chance(0.5) else []
            bounds = ceiling(self.rng, view, []) if self.chance(0.3) else []
            pattern.where += bounds or [self.expressions.condition(view, own)]
        if prefix.selector == "CHEAPEST" and self.chance(
                {"edge": 0.85 if own else 0.2, "subpath": 0.25}.get(pattern.kind, 0)):
            # A cycle without cost would give ALL CHEAPEST infinitely many answers.
            zero = not prefix.groups or not scopes.unbounded
            pattern.cost = self.expressions.cost(scopes.view(site, True), own, zero)

    def give_bounds(self, site: Site) -> None:
        """By names whose values keep them in order. Inside a quantifier, the lower one must be seen to be positive."""
        repeat, free = site.pattern, not site.quantifiers
        names = [(ex.read(v), 1, 2) for v in self.view.elements("bound")]
        if self.query.parameters or "o.v" in self.earlier:
            names.append((ex.hidden("o.v", "o.v"), 0, 4))
        if not names or self.chance(0.4):
            return
        name, least, most = self.rng.choice(names)
        bounded = repeat.most not in (None, LARGE)
        forms = [((None, name), bounded and repeat.least <= least), ((name, name), bounded and free),
                 ((name, None), free and (repeat.most is None or repeat.most >= most))]
        repeat.given = self.rng.choice([form for form, allowed in forms if allowed] or [(None, None)])

    def decorate_all(self, scopes: Scopes) -> None:
        rich = self.rng.choice((0, 0, 0.12, 0.25))
        for site in scopes.sites:
            if site.pattern.kind in DECLARING:
                self.decorate(scopes, site, rich)
            elif site.pattern.kind == "repeat":
                self.give_bounds(site)

    def count_in_days(self, scopes: Scopes) -> None:
        """Makes intervals of all the costs, and gives one to each edge that has none."""
        free = [s.pattern for s in scopes.sites if s.pattern.directions and not any(p.cost for p in s.ancestors)]
        if any(pattern.macro for pattern in free):
            return
        for pattern in descendants(scopes.path.pattern):
            if cost := pattern.cost or (ex.constant(1) if pattern in free else None):
                pattern.cost = replace(cost, sql=f"({cost.sql}) * interval '{self.rng.choice(('1 day', '24 hours'))}'")
                scopes.path.in_days = True

    def fix_ends(self, scopes: Scopes) -> None:
        parts = scopes.path.pattern.parts
        for node, probability in ((parts[0], 0.45), (parts[-1], 0.3)) if scopes.path.ends else ():
            v = scopes.variable(node.name, None)
            if self.query.parameters and self.chance(0.6):
                name = "ki" if any("ki" in table.columns for table in v.tables) else "id"
                node.where.append(ex.compare("=", ex.prop(v, name), ex.hidden("o.v", "o.v")))
            elif (values := self.view.elements("value", "bound")) and self.chance(0.3):
                node.where.append(ex.compare("=", ex.prop(v, self.rng.choice(("id", "w"))), ex.read(self.rng.choice(values))))
            elif self.chance(probability / (1 + 3 * bool(self.earlier))):
                node.where += self.expressions.fix(v)

    def add_path(self, shape: str, prefix: Prefix) -> None:
        path = self.path(shape, prefix)
        scopes = Scopes(self.graph, path, bool(prefix.mode) or self.query.different_edges, self.view.singletons)
        self.decorate_all(scopes)
        if prefix.selector == "CHEAPEST" and self.chance(0.25):
            self.count_in_days(scopes)
        self.fix_ends(scopes)
        self.query.paths.append(path)
        view = scopes.view()
        if prefix.chooses and not self.query.exposed:
            view = View([v for v in view.singletons if v.name in path.ends])
        elif path.name:
            view.singletons.append(Variable(path.name, "path"))
        known = {v.name for v in self.view.singletons}
        self.view.singletons += [v for v in view.singletons if v.name not in known]
        self.view.groups += view.groups

    # Columns

    def end_columns(self) -> list[Expression]:
        return [ex.prop(Variable(name, "node"), "id") for path in self.query.paths for name in path.ends]

    def row_columns(self) -> list[Expression]:
        query = self.query
        query.rows = self.rng.choice(("VERTEX", "STEP"))
        named = [path for path in query.paths if path.name]
        query.row_paths = [self.rng.choice(named)] if named and self.chance(0.5) else query.paths
        columns = [ex.hidden("MATCHNUM()", "#match")] * self.chance(0.3)
        columns += [ex.prop(Variable("iu", "node"), "id"), ex.hidden("ELEMENT_NUMBER(iu)", "#position")]
        if query.rows == "STEP":
            edge = Variable("ie", "edge")
            columns += [ex.prop(edge, "id"), ex.prop(Variable("iv", "node"), "id"),
                        ex.apply("ELEMENT_NUMBER({0})", lambda _, at: at + 1, ex.read(edge), columns[-1])]
        return columns + [ex.hidden("PATH_NAME()", "#path")] * self.chance(0.5)

    def star_columns(self) -> list[Expression]:
        """x.*, where the variable has just one table."""
        if any(table.dynamic_columns for table in self.graph.tables):
            return []
        single = [v for v in self.view.elements() if len(v.tables) == 1 and self.is_plain(v.name)]
        return [ex.apply("{}.*", lambda x: list(x.properties.values()), ex.read(v)) for v in single[:1] if v.certain]

    def is_plain(self, name: str) -> bool:
        declared = [p for path in self.query.paths for p, _ in find_sites(path.pattern) if p.name == name]
        return len(declared) == 1

    def columns(self) -> list[Expression]:
        choice = self.rng.randrange(10)
        if choice < 4:
            return self.end_columns() * (choice > 0) + measures(self.query) * (choice > 2) or [ex.constant(1)]
        columns = self.end_columns() * self.chance(0.7) + measures(self.query) * self.chance(0.5)
        columns += [self.expressions.column(self.view) for _ in range(self.rng.randint(1, 3))]
        if choice == 4 and not any(path.prefix.chooses for path in self.query.paths):
            return self.row_columns() + columns
        return columns + (self.star_columns() if choice == 5 else [])

    def exposed_query(self, shape: str, prefix: Prefix) -> None:
        """One path, whose first three columns are its ends and its length."""
        self.query.exposed = True
        while not (self.query.paths and self.query.paths[0].ends and self.query.paths[0].name):
            self.query.paths, self.view = [], View()
            self.add_path(shape, prefix)
        whole = Variable(self.query.paths[0].name, "path")
        self.query.columns = self.end_columns() + [ex.path_length(whole), ex.path_ids(whole)]
        self.query.columns += [self.expressions.column(self.view) for _ in range(2)] + measures(self.query)

    def begin(self, weights: dict[str, int], counts: tuple[int, ...]) -> tuple[list[str], list[Prefix]]:
        """Draws the match mode, and each path's shape and prefix."""
        query = self.query
        shapes = self.rng.choices(list(weights), list(weights.values()), k=self.rng.choice(counts))
        prefixes = [self.prefix(shape) for shape in shapes]
        query.keep = self.chance(0.08)
        prefixes = prefixes[:1] * len(shapes) if query.keep else prefixes
        query.style = self.rng.randrange(10)
        query.backwards = self.chance(0.5)
        query.different_edges = self.chance(0.12) and (len(shapes) == 1 or not any(p.chooses for p in prefixes))
        return shapes, prefixes

    def statement(self) -> Query:
        """A MATCH among others. It adds its variables to the view."""
        for shape, prefix in zip(*self.begin({"node": 8, "edge": 45, "rigid": 10, "step": 25, "any": 12}, (1,) * 6 + (2,))):
            self.add_path(shape, prefix)
        self.query.where = [self.expressions.condition(self.view)] if self.chance(0.3) else []
        self.query.where += ceiling(self.rng, self.view, []) if self.chance(0.15) else []
        return self.query

    def generate(self) -> Query:
        query = self.query
        shapes, prefixes = self.begin({"step": 30, "rigid": 22, "adjacent": 6, "any": 42}, (1, 1, 1, 1, 1, 2, 2, 3))
        if len(shapes) == 1 and prefixes[0].chooses and self.chance(0.55):
            self.exposed_query(shapes[0], prefixes[0])
        else:
            query.parameters = self.rng.choices(range(5), k=3) if self.chance(0.15) else []
            for shape, prefix in zip(shapes, prefixes):
                self.add_path(shape, prefix)
            query.where = [self.expressions.condition(self.view)] if self.chance(0.2) else []
            for _ in range(self.rng.choice((0, 0, 1, 1, 1, 2))):
                query.where += ceiling(self.rng, self.view, measures(self.query))
            query.columns = self.columns()
        counted = prefixes[0].selector and not (prefixes[0].groups and prefixes[0].selector == "CHEAPEST")
        query.count_parameter = bool(counted) and not query.parameters and self.chance(0.15)
        return query
