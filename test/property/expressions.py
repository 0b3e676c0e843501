"""Random conditions, costs and columns, each with its meaning in Python."""
import itertools
import operator
import random
from dataclasses import dataclass, field, replace
from typing import Any, Callable, Optional

from evaluator import allows
from graphs import Element, Graph, Table, literal
from patterns import Expression, Iteration, Labels, Macro, Pattern, Scene, Walk

COMPARISONS = {"=": operator.eq, "<>": operator.ne, "<": operator.lt, "<=": operator.le,
               ">": operator.gt, ">=": operator.ge}
AGGREGATES: dict[str, Callable[[list[Any]], Any]] = {"SUM": sum, "MIN": min, "MAX": max}


@dataclass(frozen=True)
class Variable:
    """A variable, as seen from the place of one expression."""
    name: str
    kind: str  # node, edge, subpath or path; or a number, which is a value or a bound (1 or 2)
    depth: int = 0
    visible: int = 0  # how many of its quantifiers enclose the place too
    certain: bool = True  # bound in each of its iterations
    tables: tuple[Table, ...] = ()
    quantifier: object = None  # the innermost, if all its declarations share it
    nesting: tuple[Pattern, ...] = ()  # the quantifiers around it, if every match passes through them


@dataclass
class View:
    """What an expression may read."""
    singletons: list[Variable] = field(default_factory=list)
    groups: list[Variable] = field(default_factory=list)
    in_pattern: bool = False

    def elements(self, *kinds: str) -> list[Variable]:
        return [v for v in self.singletons if v.kind in (kinds or ("node", "edge"))]


def constant(value: object) -> Expression:
    return Expression(literal(value), lambda scene: value)


def apply(template: str, function: Callable[..., Any], *operands: Expression, strict: bool = True) -> Expression:
    def value(scene: Scene) -> Any:
        values = [operand.value(scene) for operand in operands]
        return None if strict and None in values else function(*values)

    return Expression(template.format(*(operand.sql for operand in operands)), value,
                      frozenset().union(*(operand.reads for operand in operands)))


def plain(template: str, function: Callable[..., Any], *operands: Expression, strict: bool = True) -> Expression:
    """An operator or function of SQL's own."""
    return replace(apply(template, function, *operands, strict=strict), template=template, operands=operands)


def read(v: Variable) -> Expression:
    return Expression(v.name, lambda s: s.bindings.get((v.name, s.iteration[:v.depth])), frozenset([v.name]))


def prop(v: Variable, name: str) -> Expression:
    return apply("{}." + name, lambda element: element.get(name), read(v))


def previous(v: Variable, name: str) -> Expression:
    def value(scene: Scene) -> Any:
        quantifier, count = scene.iteration[v.depth - 1]
        return prop(v, name).value(Scene(scene.bindings, scene.iteration[:v.depth - 1] + ((quantifier, count - 1),)))

    return Expression(f"PREV({v.name}.{name})", value, frozenset([v.name, "#previous"]))


def aggregate(template: str, function: Callable[[list[Any]], Any], groups: list[Variable],
              operand: Expression) -> Expression:
    """The function gets the operand's value in each iteration that binds one of the groups."""
    def value(scene: Scene) -> Any:
        names, depth = {v.name for v in groups}, groups[0].visible
        iterations = dict.fromkeys(iteration for name, iteration in scene.bindings
                                   if name in names and iteration[:depth] == scene.iteration[:depth])
        return function([operand.value(Scene(scene.bindings, iteration)) for iteration in iterations])

    return Expression(template.format(operand.sql), value, operand.reads | {"#group"})


def over_values(function: Callable[[list[Any]], Any]) -> Callable[[list[Any]], Any]:
    """An aggregate that skips NULLs, and is NULL without a value."""
    return lambda values: function(kept) if (kept := [v for v in values if v is not None]) else None


def compare(symbol: str, left: Expression, right: Expression) -> Expression:
    return plain("{} " + symbol + " {}", COMPARISONS[symbol], left, right)


def either(left: Expression, right: Expression) -> Expression:
    return plain("({} OR {})", lambda a, b: a or b or (None if None in (a, b) else False), left, right,
                 strict=False)


def coalesce(operand: Expression, default: int) -> Expression:
    return plain(f"coalesce({{}}, {default})", lambda v: default if v is None else v, operand, strict=False)


def is_null(operand: Expression) -> Expression:
    return plain("{} IS NULL", lambda v: v is None, operand, strict=False)


def in_path_order(expression: Expression) -> Expression:
    return replace(expression, reads=expression.reads | {"#order"})


def path_length(v: Variable) -> Expression:
    return apply("PATH_LENGTH({})", lambda walk: len(walk.edges), read(v))


def path_cost(v: Variable, in_days: bool = False) -> Expression:
    return apply("(extract(epoch FROM PATH_COST({})) / 86400)" if in_days else "PATH_COST({})", lambda walk: walk.cost, read(v))


def path_ids(v: Variable, part: str = "") -> Expression:
    """The ids in the value of a path, or of its VERTICES or EDGES."""
    def ids(walk: Walk) -> tuple[int, ...]:
        return tuple(x.id for x in {"VERTICES": walk.vertices, "NODES": walk.vertices, "EDGES": walk.edges}.get(part, walk.elements))

    return in_path_order(apply(f"jsonb_path_query_array({part}({{}}), '$[*].properties.id')", ids, read(v)))


def nested_bindings(v: Variable, operand: Expression) -> Expression:
    def level(scene: Scene, iteration: Iteration) -> Any:
        if len(iteration) == len(v.nesting):
            return operand.value(Scene(scene.bindings, iteration))
        inner = (iteration + ((v.nesting[len(iteration)], count),) for count in itertools.count())
        return tuple(level(scene, at) for at in itertools.takewhile(lambda at: ("#iteration", at) in scene.bindings, inner))

    return Expression(f"BINDINGS({operand.sql})", lambda scene: level(scene, ()), operand.reads | {"#group", "#order"})


def hidden(sql: str, name: str) -> Expression:
    """What the evaluator binds beside the variables."""
    return Expression(sql, lambda scene: scene.bindings.get((name, ())), frozenset([name]))


class Expressions:
    """It also holds what all the parts of one query share."""

    def __init__(self, rng: random.Random, graph: Graph, braces: Optional[Callable[[View, str], Optional[Expression]]] = None,
                 two_graphs: bool = False) -> None:
        self.rng = rng
        self.graph = graph
        self.braces = braces
        self.two_graphs = two_graphs  # SAME and its like refuse their elements, whose ids may differ too
        self.taken: set[str] = set()
        self.macros: list[Macro] = []
        self.nesting = False  # BINDINGS has been used
        self.paired = False  # an aggregate has read two group variables

    def fresh(self, letter: str) -> str:
        name = next(name for number in itertools.count(1) if (name := f"{letter}{number}") not in self.taken)
        self.taken.add(name)
        return name

    def nested(self, view: View, word: str, probability: float) -> Optional[Expression]:
        return self.braces(view, word) if self.braces and self.rng.random() < probability else None

    def labels(self, edges: bool, depth: int = 2) -> Labels:
        choice = self.rng.randrange(10) if depth else 9
        if choice < 3:
            a, b = self.labels(edges, depth - 1), self.labels(edges, depth - 1)
            return (Labels(f"!({a.sql})", lambda *x: not a.holds(*x)),
                    Labels(f"{a.sql} & {b.sql}", lambda *x: a.holds(*x) and b.holds(*x)),
                    Labels(f"({a.sql} | {b.sql})", lambda *x: a.holds(*x) or b.holds(*x)))[choice]
        if choice == 3:
            return Labels("%", lambda *x: True)
        table = self.rng.choice(self.graph.tables_of(edges))
        dynamic = {tag for tags in table.label_values for tag in tags} | ({"nothing"} if table.label_type else set())
        name = self.rng.choice(sorted(table.labels | dynamic))
        if self.rng.random() < (0.3 if dynamic else 0.05):
            return Labels(f'"{name}"', lambda t, tags: name in t.labels or name in tags)
        return Labels(name, lambda t, tags: name.lower() in t.labels or name.lower() in map(str.lower, tags))

    def fix(self, v: Variable) -> list[Expression]:
        """Conditions that pick one vertex, mostly by its key."""
        vertices = [x for x in self.graph.vertices if x.table in v.tables]
        if not vertices:
            return []
        vertex = self.rng.choice(vertices)
        keys = [name for name in vertex.properties if name.startswith("k")]
        return [self.equals(v, name, vertex.properties[name])
                for name in (keys if self.rng.random() < 0.8 else ["id"])]

    @staticmethod
    def equals(v: Variable, name: str, value: object) -> Expression:
        return replace(compare("=", prop(v, name), constant(value)), entry=f"{name}: {literal(value)}")

    def text_property(self, v: Variable) -> str:
        """x may be declared or dynamic, and y is dynamic."""
        return self.rng.choice([name for name in "xy" if any(table.has(name) for table in v.tables)] or [""])

    def local(self, v: Variable) -> Expression:
        choice = self.rng.randrange(10)
        if choice == 0:
            return self.equals(v, "w", self.rng.randint(1, 2))
        if choice in (1, 3) and (name := self.text_property(v)):
            test = self.equals(v, name, self.rng.choice("pp1"))
            return either(is_null(prop(v, name)), test) if self.rng.random() < 0.7 else test
        if choice == 2:
            return apply("{} % 3 <> 0", lambda n: n % 3 != 0, prop(v, "id"))
        symbol, bound = self.rng.choice((("<", 3), ("<=", 2), (">", 0), (">=", 1), ("<>", 1), ("<>", 2)))
        return compare(symbol, prop(v, self.rng.choice("wczs" if v.kind == "edge" else "w")), constant(bound))

    def group_number(self, view: View) -> Expression:
        v = self.rng.choice(view.groups)
        choice = self.rng.randrange(8)
        if choice < 2:
            forms = ("COUNT({})", "BINDING_COUNT({})") + (("COUNT({}.*)",) if v.kind != "subpath" else ())
            return aggregate(self.rng.choice(forms), len, [v], read(v))
        if v.kind == "subpath":
            return aggregate("MAX({})", over_values(max), [v], path_length(v))
        if choice == 2:
            return aggregate("COUNT(DISTINCT {})", lambda values: len(set(values)), [v], read(v))
        if choice == 7:
            at = self.rng.choice((0, -1))
            return in_path_order(aggregate(("FIRST({})", "LAST({})")[at], lambda values: values[at] if values else None, [v],
                                           prop(v, self.rng.choice(("w", "id")))))
        name = self.rng.choice(list(AGGREGATES))
        fellows = [g for g in view.groups if g.quantifier is v.quantifier is not None and g.kind != "subpath"]
        others = fellows + [s for s in view.elements() if s.depth <= v.visible]
        if choice > 3 or not others:
            return aggregate(name + "({})", over_values(AGGREGATES[name]), [v], prop(v, "w"))
        other = self.rng.choice(others)
        self.paired |= other in fellows and not view.in_pattern
        return aggregate(name + "({})", over_values(AGGREGATES[name]), [v] + [other] * (other in fellows),
                         apply("{} * {}", operator.mul, coalesce(prop(v, "w"), 1), coalesce(prop(other, "w"), 2)))

    def number(self, view: View) -> Expression:
        walks, values = view.elements("path", "subpath"), view.elements("value", "bound")
        if counted := self.nested(view, "COUNT", 0.05):
            return counted
        if values and self.rng.random() < 0.4:
            return read(self.rng.choice(values))
        if view.groups and self.rng.random() < 0.5:
            return self.group_number(view)
        if walks and self.rng.random() < 0.4:
            return path_length(self.rng.choice(walks))
        return prop(self.rng.choice(view.elements()), "w") if view.elements() else constant(2)

    def predicate(self, view: View) -> Optional[Expression]:
        v = self.rng.choice(view.elements())
        edges, nodes = view.elements("edge"), view.elements("node")
        certain = [x for x in view.elements(v.kind) if x.certain]
        negated = self.rng.random() < 0.5
        oracle = "EDGE" if v.kind == "edge" else "VERTEX"
        test = "{} IS NOT " if negated else "{} IS "
        choice = self.rng.randrange(9)
        if choice > 6:
            return apply("({} <> {})" if negated else "({} = {})", lambda a, b: (a is b) != negated, read(v),
                         read(self.rng.choice(view.elements(v.kind))))
        if choice == 0:
            return apply(test + "BOUND", lambda x: (x is not None) != negated, read(v), strict=False)
        if choice == 1:
            labels = self.labels(v.kind == "edge")
            return apply(f"({test}LABELED {labels.sql})", lambda x: labels.holds(x.table, x.tags) != negated, read(v))
        if choice == 2 and (name := self.text_property(replace(v, tables=tuple(self.graph.tables_of(v.kind == "edge"))))):
            return apply(f"PROPERTY_EXISTS({{}}, {name})", lambda x: name in x.properties or name in x.data, read(v))
        if choice == 3 and edges:
            return apply(test + "DIRECTED", lambda e: e.table.undirected == negated, read(self.rng.choice(edges)))
        if choice == 4 and edges and nodes and not self.two_graphs:
            end = self.rng.randrange(2)
            if self.rng.random() < 0.4:
                return apply(("SOURCE", "DESTINATION")[end] + "_NODE_ID({}) = VERTEX_ID({})", lambda e, x: e.ends[end] is x,
                             read(self.rng.choice(edges)), read(self.rng.choice(nodes)))

            def is_end(vertex: Element, edge: Element) -> bool:
                return (edge.ends[end] is vertex and not edge.table.undirected) != negated

            return apply(test + ("SOURCE", "DESTINATION")[end] + " OF {}", is_end,
                         read(self.rng.choice(nodes)), read(self.rng.choice(edges)))
        if choice == 5 and negated and not self.two_graphs:
            function = self.rng.choice(("ELEMENT", oracle))
            return apply(function + "_ID({}) <> ELEMENT_ID({})", operator.is_not, read(v),
                         read(self.rng.choice(view.elements())))
        if len(certain) < 2 or self.two_graphs:
            return None
        operands = [read(x) for x in self.rng.sample(certain, self.rng.randint(2, min(3, len(certain))))]
        places = ", ".join(["{}"] * len(operands))
        if choice == 5:
            function = f"{oracle}_EQUAL" if len(operands) == 2 and self.rng.random() < 0.5 else "SAME"
            return apply(f"{function}({places})", lambda *xs: len(set(xs)) == 1, *operands)
        return apply(f"ALL_DIFFERENT({places})", lambda *xs: len(set(xs)) == len(xs), *operands)

    def restricted(self, v: Variable) -> Expression:
        mode = self.rng.choice(("TRAIL", "ACYCLIC", "SIMPLE"))
        test = apply(f"IS_{mode}({{}})", lambda walk: allows(mode, walk.vertices, walk.edges), read(v))
        return test if self.rng.random() < 0.7 else plain("NOT {}", operator.not_, test)

    def condition(self, view: View, own: Optional[Variable] = None) -> Expression:
        """A condition on anything in view. It tends to involve the element that it stands in."""
        symbol = self.rng.choice(("<=", ">=", "<>", "<=", ">=", "<>", "<", "="))
        repeated = [v for v in view.elements() if v.depth > 0]
        choice = self.rng.randrange(10)
        if exists := self.nested(view, "EXISTS", 0.15):
            return exists if choice < 5 else plain("NOT {}", operator.not_, exists)
        if choice < 3 and repeated and view.in_pattern:
            v = own if own in repeated and own else self.rng.choice(repeated)
            name = self.rng.choice(("w", "id"))
            return either(is_null(previous(v, name)), compare(symbol, prop(v, name), previous(v, name)))
        if choice in (3, 4) and view.elements() and (test := self.predicate(view)):
            return test
        if choice == 6 and (walks := view.elements("path", "subpath")):
            return self.restricted(self.rng.choice(walks))
        if choice == 5:
            return either(self.condition(view, own), self.condition(view))
        if own and self.rng.random() < 0.7:
            return compare(symbol, prop(own, "w"), self.number(view))
        return compare(symbol, self.number(view),
                       self.number(view) if choice < 8 else constant(self.rng.randint(1, 3)))

    def cost(self, view: View, own: Optional[Variable], zero: bool) -> Expression:
        choice = self.rng.randrange(10)
        if own and choice < 8:
            return prop(own, self.rng.choice("cccfn" + "zz" * zero))
        if own and own.depth > 0 and choice == 8:
            return apply("{} + {}", operator.add, prop(own, "c"), coalesce(previous(own, "z"), 0))
        if choice < 3:
            return constant(self.rng.randint(1 - zero, 3))
        return apply("{} + 1", lambda n: n + 1, coalesce(self.number(view), 0))

    def whole_group(self, v: Variable) -> Expression:
        if self.rng.random() < 0.25:
            return in_path_order(aggregate("{}", tuple, [v], read(v)))
        self.nesting = True
        return nested_bindings(v, self.rng.choice((read(v), prop(v, "id"), prop(v, "w"))))

    def description(self, v: Variable) -> Expression:
        """Of an element."""
        forms = [read(v), apply("LABELS({})", lambda x: tuple(sorted({*x.table.labels, *x.tags})), read(v)),
                 apply("PROPERTY_NAMES({})", lambda x: tuple(sorted({*x.properties, *x.data})), read(v)),
                 apply("({} -> 'properties' ->> 'y')", lambda x: x.get("y"), read(v))]
        return self.rng.choice(forms + [prop(v, name) for name in self.text_property(v)])

    def column(self, view: View) -> Expression:
        elements = [v for v in view.groups if v.kind != "subpath"]
        walks = view.elements("path", "subpath")
        choice = self.rng.randrange(10)
        if (nested := [v for v in elements if v.nesting]) and self.rng.random() < 0.25:
            return self.whole_group(max(self.rng.choices(nested, k=2), key=lambda v: v.depth))
        if choice < 2 and elements:
            v = self.rng.choice(elements)
            return in_path_order(aggregate("array_agg({})", lambda ids: tuple(ids) or None, [v], prop(v, "id")))
        if choice == 2 and elements:
            v = self.rng.choice(elements)
            listed = over_values(lambda ws: " ".join(map(str, dict.fromkeys(ws))))
            return in_path_order(aggregate("LISTAGG(DISTINCT {}, ' ')", listed, [v], prop(v, "w")))
        if choice == 3 and walks:
            walk, at = self.rng.choice(walks), self.rng.choice((0, -1))
            end = apply(("PATH_FIRST({})", "PATH_LAST({})")[at], lambda w: w.vertices[at], read(walk))
            return self.rng.choice((in_path_order(end), self.restricted(walk)))
        if choice < 5 and walks:
            return path_ids(self.rng.choice(walks), self.rng.choice(("", "", "VERTICES", "NODES", "EDGES")))
        if choice in (5, 6) and view.elements():
            return self.description(self.rng.choice(view.elements()))
        if choice < 8 and view.elements():
            return prop(self.rng.choice(view.elements()), "id")
        if choice == 8 and view.elements() and (test := self.predicate(view)):
            return test
        return self.number(view)
