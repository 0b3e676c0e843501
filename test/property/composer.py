"""Random valid queries of several statements, and those that stand in braces.

Each statement is run as soon as it is drawn, and mostly drawn again if it leaves no row or the brute force cannot follow.
"""
import random
from dataclasses import dataclass, field, replace
from typing import Any, Callable, Optional, TypeVar

import expressions as ex
from evaluator import Bindings, Row, Undecided
from expressions import Variable, View
from graphs import Graph, literals
from patterns import RIGHT, UNDIRECTED, Expression, Path, Pattern, Prefix, Query, Scene
from queries import Generator, measures
from statements import (PARAMETER, Chain, Cut, Filter, For, Item, Key, Let, Matching, Order, Projection, Rows,
                        SetOperations, Sorted, Statement)

S = TypeVar("S", bound=Statement)
OPERATIONS = [word + rest for word in ("UNION", "UNION", "INTERSECT", "EXCEPT") for rest in ("", " ALL", " ALL", " DISTINCT")]
ELEMENTS = ("node", "edge")
TRIES = 6


@dataclass
class Scope:
    """The place between two statements."""
    view: View
    rows: Rows  # they only guide the choices
    outer: Bindings = field(default_factory=dict)
    second: bool = False  # the graph is h
    nested: bool = False
    known: bool = False  # the view has all that is bound, in order
    released: frozenset[str] = frozenset()  # the names from before the last WITH, which an ORDER BY after it still sees

    def copy(self) -> "Scope":
        return replace(self, view=View(list(self.view.singletons), list(self.view.groups)))


def identifying(v: Variable) -> Expression:
    return ex.prop(v, "id") if v.kind in ELEMENTS else ex.read(v)


def sorted_values(values: list[Any]) -> Optional[Row]:
    return tuple(sorted(values, key=lambda value: (value is None, value or 0))) or None


def present(values: list[Any]) -> list[Any]:
    return [value for value in values if value is not None]


class Composer:
    def __init__(self, rng: random.Random, graph: Graph, uses: bool = False) -> None:
        self.rng = rng
        self.graph = graph  # braces read it when they are evaluated, so that a smaller one can take its place
        self.uses = uses
        self.expressions = ex.Expressions(rng, graph.second() if uses else graph, self.braces, uses)
        self.second = False  # the graph at the place that is being drawn is h
        self.depth = 0  # of braces
        self.queries: list[Query] = []
        self.removable: list[list[Any]] = []
        self.parameter: list[Variable] = []

    def chance(self, probability: float) -> bool:
        return self.rng.random() < probability

    def include(self, query: Query) -> None:
        self.queries.append(query)
        self.removable += query.conditions()

    def attempt(self, scope: Scope, draw: Callable[[Scope], S]) -> S:
        """Moves the scope past the statement."""
        for turn in range(TRIES):
            trial, taken = scope.copy(), set(self.expressions.taken)
            self.second = scope.second
            try:
                statement = draw(trial)
                trial.rows = statement.run(self.graph, scope.rows, scope.outer)
                if trial.rows or not scope.rows or turn == TRIES - 1 or self.chance(0.03):
                    vars(scope).update(vars(trial))
                    return statement
            except Undecided:
                pass
            self.expressions.taken = taken
        raise Undecided("too large")

    # The statements

    def matching(self, scope: Scope, plain: bool = False) -> Matching:
        use = ""
        if self.uses and not plain and self.chance(0.4):
            scope.second = self.second = self.chance(0.7)
            use = f"USE {self.rng.choice(('', 's.'))}{'gh'[scope.second]} "
        before = {v.name for v in scope.view.singletons + scope.view.groups}
        optional = not plain and self.chance(0.3 if before else 0.05)
        generator = Generator(self.rng, self.graph.second() if scope.second else self.graph, self.expressions, scope.view)
        query = generator.statement()
        self.include(query)
        for variables in (scope.view.singletons, scope.view.groups) if optional else ():
            variables[:] = [v if v.name in before else replace(v, certain=False, nesting=()) for v in variables]
        scope.known = False
        return Matching(query, [v.name for v in scope.view.singletons], optional, scope.second, use)

    def measured(self, scope: Scope) -> Chain:
        """A MATCH, and perhaps a LET of what is certain about the paths that its selectors chose."""
        matching = self.matching(scope)
        values = {self.expressions.fresh("v"): measure for measure in measures(matching.query) if self.chance(0.3)}
        scope.view.singletons += [Variable(name, "value") for name in values]
        return Chain([matching, Let(values)] if values else [matching])

    def value(self, view: View) -> tuple[Expression, str]:
        """A number, and its kind."""
        if view.elements() and self.chance(0.25):
            return ex.plain("({} % 2 + 1)::integer", lambda n: n % 2 + 1,
                            ex.coalesce(ex.prop(self.rng.choice(view.elements()), "id"), 0)), "bound"
        if view.elements() and self.chance(0.3):
            return ex.prop(self.rng.choice(view.elements()), "id"), "value"
        if self.chance(0.15):
            return ex.coalesce(self.expressions.number(view), 1), "value"
        return self.expressions.number(view), "value"

    def let(self, scope: Scope) -> Let:
        values = [(self.expressions.fresh("v"), *self.value(scope.view)) for _ in range(self.rng.choice((1, 1, 2)))]
        scope.view.singletons += [Variable(name, kind) for name, _, kind in values]
        return Let({name: value for name, value, _ in values})

    def filter(self, scope: Scope) -> Filter:
        return Filter(self.expressions.condition(scope.view), self.chance(0.3))

    def array(self, view: View) -> tuple[Expression, str]:
        """And the kind of its items."""
        groups, walks = [v for v in view.groups if v.kind in ELEMENTS], view.elements("path")
        choice = self.rng.randrange(6)
        if choice < 2 and groups:
            v = self.rng.choice(groups)
            return ex.aggregate("array_agg({})", tuple, [v], ex.prop(v, self.rng.choice(("id", "w")))), "value"
        if choice == 2 and walks and not self.uses:
            part, kind = self.rng.choice((("vertices", "node"), ("edges", "edge")))
            return ex.apply(part + "({})", lambda walk: getattr(walk, part), ex.read(self.rng.choice(walks))), kind
        if choice == 3:
            values = tuple(self.rng.choices((1, 2), k=self.rng.randrange(4)))
            return Expression(f"'{{{literals(values)}}}'::integer[]", lambda scene: values), "bound"
        items = [self.value(view)[0] for _ in range(self.rng.randint(1, 3))]
        template = ("jsonb_build_array({})" if choice == 4 else "ARRAY[{}]").format(", ".join(["{}"] * len(items)))
        return ex.apply(template, lambda *values: values, *items, strict=False), "json" if choice == 4 else "value"

    def unnesting(self, scope: Scope) -> Chain:
        (array, kind), name = self.array(scope.view), self.expressions.fresh("v")
        counter = self.expressions.fresh("v") if self.chance(0.5) else ""
        statements: list[Statement] = [For(name, array, counter, self.rng.randrange(2), self.rng.choice(("", "AS ")))]
        if kind in ELEMENTS:  # it is jsonb until a pattern declares it
            found = Path("", Prefix(), Pattern(kind, name=name, directions=(RIGHT | UNDIRECTED) * (kind == "edge")))
            statements.append(Matching(Query([found], style=2), []))
        if kind == "json":
            number = ex.apply("({} #>> '{{}}')::numeric", lambda n: n, ex.read(Variable(name, kind)))
            name, kind, scope.known = self.expressions.fresh("v"), "value", False
            statements.append(Let({name: number}))
        scope.view.singletons += [Variable(name, kind, certain=False)] + [Variable(counter, "value")] * bool(counter)
        return Chain(statements)

    def order(self, view: View, computed: bool = True) -> Order:
        """Mostly it leaves no ties."""
        numbers = [identifying(v) for v in view.elements(*ELEMENTS, "value", "bound") if v not in self.parameter]
        numbers = self.rng.sample(numbers, len(numbers))[:None if self.chance(0.7) else 1]
        if computed and self.chance(0.5) and (first := self.expressions.number(view)).reads - {"o.v"}:
            numbers.insert(0, first)
        if not numbers:
            raise Undecided("nothing to order by")
        return Order([Key(n, self.chance(0.4), self.rng.choice(("", "", "", "FIRST", "LAST"))) for n in numbers])

    def cuts(self) -> list[Statement]:
        counts = [ex.constant(n) for n in (1, 1, 2, 2, 3, 5, 8, 0)] + [ex.read(v) for v in self.parameter] * 3
        return [Cut(word, self.rng.choice(counts)) for word, probability in (("OFFSET", 0.25), ("LIMIT", 0.6))
                if self.chance(probability)]

    def ordering(self, scope: Scope) -> Chain:
        self.expressions.taken |= scope.released
        cuts = self.cuts()
        return Chain(cuts if cuts and self.chance(0.2) else [self.order(scope.view), *cuts])

    # WITH and RETURN

    def aggregate(self, name: str, view: View) -> Item:
        """One over the rows."""
        elements, number = view.elements(), self.value(view)[0]
        choice = self.rng.randrange(9)
        if choice < 2:
            return Item(name, ex.constant(1), len, "count(*)")
        if choice == 2:
            return Item(name, self.expressions.condition(view), lambda tests: tests.count(True), "count(*) FILTER (WHERE {})")
        counted = ex.read(self.rng.choice(elements)) if elements and self.chance(0.6) else number
        if choice == 3:
            return Item(name, counted, lambda values: len(present(values)), "count({})")
        if choice == 4:
            return Item(name, counted, lambda values: len(set(present(values))), "count(DISTINCT {})")
        function = self.rng.choice(list(ex.AGGREGATES))
        return Item(name, number, ex.over_values(ex.AGGREGATES[function]), function + "({})")

    def item(self, view: View, name: str, kind: str, grouped: bool) -> tuple[Item, Variable]:
        """Without a name, a variable that is passed on mostly keeps its own."""
        passed = [v for v in view.elements(*(("value", "bound") if kind == "value" else (kind,))) if v not in self.parameter]
        if kind != "value" or (passed and not grouped and self.chance(0.4)):
            if not passed:
                raise Undecided("no variable of that kind")
            v = self.rng.choice(passed)
            name = name or (v.name if self.chance(0.7) else self.expressions.fresh(kind[0]))
            return Item(name, ex.read(v)), replace(v, name=name)
        name = name or self.expressions.fresh("v")
        if grouped:
            return self.aggregate(name, view), Variable(name, kind)
        value, kind = self.value(view)
        return Item(name, value), Variable(name, kind)

    def signature(self, view: View, kinds: tuple[str, ...]) -> list[tuple[str, str]]:
        choices = ["value", "value"] + [v.kind for v in view.elements(*kinds)][:5]
        return [("", kind) for kind in self.rng.choices(choices, k=self.rng.randint(1, 4))]

    def grouping(self, view: View, items: list[Item]) -> list[Expression]:
        """The keys written out, perhaps with one that is no item."""
        keys = [item.operand for item in items if not item.function]
        if any(not key.reads - {"o.v"} or "{" in key.sql for key in keys):
            return []
        more = [ex.read(v) for v in view.elements()] + [ex.prop(v, "w") for v in view.elements()]
        return keys + self.rng.sample(more, bool(more) and self.chance(0.5))

    def projection(self, scope: Scope, word: str, signature: list[tuple[str, str]]) -> Projection:
        view, grouped = scope.view, self.chance(0.4)
        drawn = [self.item(view, name, kind, grouped and self.chance(0.7)) for name, kind in signature]
        drawn = list({item.name: (item, v) for item, v in drawn}.values())
        result = Projection(word, [item for item, _ in drawn], self.chance(0.08 if grouped else 0.3))
        if grouped and self.chance(0.4):
            result.group_by = self.grouping(view, result.items)
        scope.view, scope.known = View([v for _, v in drawn] + self.parameter), True
        return result

    def star(self, scope: Scope, word: str) -> Projection:
        items = [Item(v.name, ex.read(v)) for v in scope.view.singletons if v not in self.parameter]
        return Projection(word, items, self.chance(0.3), star=True)

    def release_names(self, scope: Scope) -> None:
        """A name that is gone may be declared again."""
        if not scope.nested:
            scope.released = frozenset(self.expressions.taken)
            self.expressions.taken = {v.name for v in scope.view.singletons}

    def passing(self, scope: Scope) -> Projection:
        if scope.known and not scope.nested and self.chance(0.3):
            return self.star(scope, "WITH")
        result = self.projection(scope, "WITH", self.signature(scope.view, (*ELEMENTS, "path")))
        self.release_names(scope)
        return result

    def result(self, scope: Scope, signature: list[tuple[str, str]], last: bool, alone: bool) -> Chain:
        """A block that is not alone has no ORDER BY here, which a reader could take for that of all."""
        before = scope.view
        if not signature and scope.known and not scope.nested and self.chance(0.2):
            result = self.star(scope, "RETURN")
        else:
            result = self.projection(scope, "RETURN", signature or self.signature(before, (*ELEMENTS, "path")))
        plain = not (result.distinct or result.grouped)
        if last and plain and not result.star and self.chance(0.25):
            self.more_columns(result, before, alone)
            return Chain([replace(result, word="COLUMNS")])
        if not alone or self.chance(0.55):
            self.more_columns(result, before, last and alone)
            return Chain([result])
        if plain and self.chance(0.4):
            return Chain([Sorted(result, self.order(before)), *self.cuts()])
        names = {item.name for item in result.items if item.text() == item.name}
        keys = View([v for v in scope.view.singletons if v.kind not in ELEMENTS or v.name in names])
        return Chain([result, self.order(keys, False), *self.cuts()])

    def more_columns(self, result: Projection, view: View, wanted: bool) -> None:
        """Of other types than later statements can read."""
        if not wanted or result.star or self.depth:
            return
        name = self.expressions.fresh("v")
        if not result.grouped:
            result.items.append(Item(name, self.expressions.column(view)))
        elif self.chance(0.5):
            result.items.append(Item(name, self.value(view)[0], sorted_values, "array_agg({0} ORDER BY ({0}) + 0)"))

    # Blocks and queries

    def statements(self, scope: Scope, count: int) -> list[Statement]:
        draws: dict[Callable[[Scope], Statement], int] = {
            self.measured: 9, self.let: 2, self.filter: 2, self.unnesting: 2, self.passing: 4, self.ordering: 2}
        return [self.attempt(scope, self.measured if not scope.view.elements() and self.chance(0.85) else
                             self.rng.choices(list(draws), list(draws.values()))[0]) for _ in range(count)]

    def block(self, scope: Scope, count: int, signature: list[tuple[str, str]], last: bool) -> Chain:
        block = Chain(self.statements(scope, count))
        self.removable.append(block.statements)
        result = self.attempt(scope, lambda s: self.result(s, signature, last, not signature))
        return Chain([block, result]) if count else result

    def set_operations(self, scope: Scope, last: bool) -> SetOperations:
        """They cannot compare the elements of two graphs."""
        kinds = self.rng.choices(("value",) if self.uses else ("node", "node", "value", "value", "edge"), k=self.rng.choice((1, 1, 2)))
        signature = [(self.expressions.fresh(kind[0]), kind) for kind in kinds]
        operations = self.rng.choices(OPERATIONS, k=self.rng.choice((1, 1, 2, 3)))
        blocks, taken, used = [], self.expressions.taken, set()
        if self.uses:  # an edge that comes in cannot be shared with another graph in these blocks
            scope.view.singletons = [v for v in scope.view.singletons if v.kind != "edge"]
            scope.known = False
        for _ in range(len(operations) + 1):
            self.expressions.taken = set(taken)
            blocks.append(self.block(scope.copy(), self.rng.choice((1, 1, 2)), signature, last))
            used |= self.expressions.taken
        self.expressions.taken = used
        scope.view = View([Variable(name, kind, certain=False) for name, kind in signature] + self.parameter)
        scope.known = True
        return SetOperations([name for name, _ in signature], blocks, operations)

    def query(self, scope: Scope, counts: tuple[int, ...]) -> Chain:
        parts: list[Statement] = []
        second = scope.second
        for left in reversed(range(self.rng.choice((1, 1, 1, 2, 2, 3 - scope.nested)))):
            if self.chance(0.2):
                parts.append(self.attempt(scope, lambda s: self.set_operations(s, not left)))
            else:
                parts.append(self.block(scope, self.rng.choice((0, 1, 1, 2) if parts else counts), [], not left))
            scope.second = second
            self.release_names(scope)
        return Chain(parts, " NEXT ")

    def whole(self, parameters: list[int]) -> Chain:
        self.parameter = [Variable("o.v", "value")] * bool(parameters)
        outer: Bindings = {PARAMETER: parameters[0]} if parameters else {}
        return self.query(Scope(View(list(self.parameter)), [outer], outer), (1, 2, 2, 3, 3, 4, 5))

    # Braces

    def inside(self, scope: Scope) -> tuple[Statement, str]:
        if self.chance(0.6):
            matching = self.attempt(scope, lambda s: self.matching(s, True))
            text = matching.text()
            return matching, text if matching.query.different_edges or matching.query.style == 0 or self.chance(0.4) \
                else text.removeprefix("MATCH ")
        body = Chain(self.statements(scope, self.rng.randint(1, 3))) if self.chance(0.4) else self.query(scope, (1, 1, 2))
        return body, body.text()

    def braces(self, view: View, word: str) -> Optional[Expression]:
        """EXISTS or COUNT, which may read up to two of the singletons."""
        if self.depth > 1 or not view.elements():
            return None
        others = [v for v in view.elements(*ELEMENTS, "value", "bound") if v not in self.parameter]
        shared = list({v.name: v for v in [self.rng.choice(view.elements()), *self.rng.sample(others, self.chance(0.4))]}.values())
        samples: dict[str, list[Any]] = {"node": self.graph.vertices, "edge": [*self.graph.edges, None]}
        rows: Rows = [{(v.name, ()): self.rng.choice(samples.get(v.kind, [1, 2])) for v in shared} for _ in range(3)]
        saved = self.second, self.parameter
        self.depth, self.parameter = self.depth + 1, []
        try:
            body, text = self.inside(Scope(View([Variable(v.name, v.kind, certain=v.certain, tables=v.tables) for v in shared]),
                                           rows, second=self.second, nested=True))
        finally:
            self.depth -= 1
            self.second, self.parameter = saved
        counts: dict[Row, int] = {}

        def value(scene: Scene) -> Any:
            row: Bindings = {(v.name, ()): ex.read(v).value(scene) for v in shared}
            if (key := (self.graph, *row.values())) not in counts:
                counts[key] = len(body.run(self.graph, [row], {}))
            return counts[key] if word == "COUNT" else counts[key] > 0

        return Expression(f"{word} {{ {text} }}", value, frozenset(v.name for v in shared))

    def finish(self, graph: Graph) -> Graph:
        """Forgets what was evaluated, since the query or the graph has changed. Returns the graph to evaluate on."""
        for query in self.queries:
            query.pairs_groups, query.reads_nesting = self.expressions.paired, self.expressions.nesting
        self.graph = replace(graph)
        return self.graph


def column_names(statement: Statement) -> list[str]:
    """Those of the last result."""
    if isinstance(statement, Chain):
        return next(filter(None, map(column_names, reversed(statement.statements))), [])
    if isinstance(statement, Sorted):
        return column_names(statement.result)
    if isinstance(statement, Projection):
        return [item.name for item in statement.items]
    return statement.names if isinstance(statement, SetOperations) else []
