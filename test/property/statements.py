"""GQL's statements: the text of each, and what it makes of a table of bindings.

The order of a table is a rank in each row. Rows of one rank may come in any order, so a LIMIT that cuts between
different ones is undecided.
"""
import functools
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Callable, Optional, Protocol

from evaluator import BUDGET, LENGTHS, Bindings, Evaluator, Row, Undecided
from graphs import Graph
from patterns import Expression, Query, Scene, match_text

Rows = list[Bindings]
RANK, PARAMETER = ("#rank", ()), ("o.v", ())
MOST_ROWS = 400


class Statement(Protocol):
    def text(self) -> str: ...

    def run(self, graph: Graph, rows: Rows, outer: Bindings) -> Rows:
        """Every row keeps the outer bindings."""


def rank_of(row: Bindings) -> int:
    return int(row.get(RANK, 0))


def limited(rows: Rows) -> Rows:
    if len(rows) > MOST_ROWS:
        raise Undecided("too large")
    return rows


@dataclass
class Matching:
    query: Query
    singletons: list[str]  # they are unbound in a row that does not bind them
    optional: bool = False
    second: bool = False  # it reads the graph h
    use: str = ""
    evaluators: dict[tuple[Graph, int], Evaluator] = field(default_factory=dict)

    def text(self) -> str:
        return self.use + "OPTIONAL " * self.optional + match_text(self.query)

    def run(self, graph: Graph, rows: Rows, outer: Bindings) -> Rows:
        unbound: Bindings = {(name, ()): None for name in self.singletons}
        for length in LENGTHS:
            if (graph, length) not in self.evaluators:
                self.evaluators[graph, length] = Evaluator(graph.second() if self.second else graph, self.query, length, 0)
            evaluator = self.evaluators[graph, length]
            evaluator.budget = BUDGET // 8
            result: Rows = []
            for row in rows:
                found = [match for match, _ in evaluator.join(row)
                         if all(condition.value(Scene(match)) for condition in self.query.where)]
                result = limited(result + [{**unbound, **match} for match in found or [row] * self.optional])
            if not any(evaluator.unsettled.values()):
                return result
        raise Undecided("a longer match may be selected")


@dataclass
class Let:
    values: dict[str, Expression]

    def text(self) -> str:
        return "LET " + ", ".join(f"{name} = {value.sql}" for name, value in self.values.items())

    def run(self, graph: Graph, rows: Rows, outer: Bindings) -> Rows:
        return [{**row, **{(name, ()): value.value(Scene(row)) for name, value in self.values.items()}} for row in rows]


@dataclass
class Filter:
    condition: Expression
    where: bool

    def text(self) -> str:
        return "FILTER " + "WHERE " * self.where + self.condition.sql

    def run(self, graph: Graph, rows: Rows, outer: Bindings) -> Rows:
        return [row for row in rows if self.condition.value(Scene(row))]


@dataclass
class For:
    name: str
    array: Expression
    counter: str = ""
    first: int = 0
    keyword: str = ""

    def text(self) -> str:
        counting = f" WITH {('OFFSET', 'ORDINALITY')[self.first]} {self.keyword}{self.counter}"
        return f"FOR {self.name} IN {self.array.sql}" + counting * bool(self.counter)

    def run(self, graph: Graph, rows: Rows, outer: Bindings) -> Rows:
        return limited([{**row, (self.name, ()): value, (self.counter, ()): at} for row in rows
                        for at, value in enumerate(self.array.value(Scene(row)) or (), self.first)])


@dataclass
class Key:
    number: Expression
    descending: bool
    nulls: str  # FIRST, LAST or neither

    def text(self) -> str:
        return self.number.sql + " DESC" * self.descending + f" NULLS {self.nulls}" * bool(self.nulls)

    def place(self, row: Bindings) -> tuple[int, Any]:
        value = self.number.value(Scene(row))
        if value is None:
            return -1 if self.nulls == "FIRST" or (self.descending and not self.nulls) else 1, 0
        return 0, -value if self.descending else value


@dataclass
class Order:
    keys: list[Key]

    def text(self) -> str:
        return "ORDER BY " + ", ".join(key.text() for key in self.keys)

    def run(self, graph: Graph, rows: Rows, outer: Bindings) -> Rows:
        places = [tuple(key.place(row) for key in self.keys) for row in rows]
        ranks = {place: rank for rank, place in enumerate(sorted(set(places)))}
        return [{**row, RANK: ranks[place]} for row, place in zip(rows, places)]


@dataclass
class Cut:
    word: str  # OFFSET or LIMIT
    count: Expression

    def text(self) -> str:
        return f"{self.word} {self.count.sql}"

    def run(self, graph: Graph, rows: Rows, outer: Bindings) -> Rows:
        rows, count = sorted(rows, key=rank_of), self.count.value(Scene(outer))
        if 0 < count < len(rows) and any(row != rows[count] for row in rows
                                         if rank_of(row) == rank_of(rows[count - 1]) == rank_of(rows[count])):
            raise Undecided("a cut between tied rows")
        return rows[:count] if self.word == "LIMIT" else rows[count:]


@dataclass
class Item:
    name: str
    operand: Expression
    function: Optional[Callable[[list[Any]], Any]] = None  # of an aggregate over the rows
    template: str = "{}"

    def text(self) -> str:
        sql = self.template.format(self.operand.sql)
        return sql if sql == self.name else f"{sql} AS {self.name}"

    def value(self, rows: Rows) -> Any:
        if self.function:
            return self.function([self.operand.value(Scene(row)) for row in rows])
        return self.operand.value(Scene(rows[0]))


@dataclass
class Projection:
    word: str  # WITH, RETURN or COLUMNS
    items: list[Item]
    distinct: bool = False
    group_by: list[Expression] = field(default_factory=list)
    star: bool = False  # the items are all that is bound

    def text(self) -> str:
        items = "*" if self.star else ", ".join(item.text() for item in self.items)
        if self.word == "COLUMNS":
            return f"COLUMNS ({items})"
        return (f"{self.word} {'DISTINCT ' * self.distinct}{items}"
                + " GROUP BY " * bool(self.group_by) + ", ".join(key.sql for key in self.group_by))

    @property
    def grouped(self) -> bool:
        return bool(self.group_by) or any(item.function for item in self.items)

    def groups(self, rows: Rows) -> list[Rows]:
        keys = self.group_by or [item.operand for item in self.items if not item.function]
        groups: dict[Row, Rows] = {} if keys else {(): []}
        for row in rows:
            groups.setdefault(tuple(key.value(Scene(row)) for key in keys), []).append(row)
        return list(groups.values())

    def run(self, graph: Graph, rows: Rows, outer: Bindings) -> Rows:
        groups = self.groups(rows) if self.grouped else [[row] for row in rows]
        values = [tuple(item.value(group) for item in self.items) for group in groups]
        names = [item.name for item in self.items]
        if self.distinct or self.grouped:
            return named(names, list(dict.fromkeys(values)) if self.distinct else values, outer)
        return [{**new, RANK: rank_of(old)} for new, old in zip(named(names, values, outer), rows)]


@dataclass
class Sorted:
    """A RETURN whose ORDER BY reads the variables from before it."""
    result: Projection
    order: Order

    def text(self) -> str:
        return f"{self.result.text()} {self.order.text()}"

    def run(self, graph: Graph, rows: Rows, outer: Bindings) -> Rows:
        return self.result.run(graph, self.order.run(graph, rows, outer), outer)


def named(names: list[str], rows: list[Row], outer: Bindings) -> Rows:
    return [{**outer, **{(name, ()): value for name, value in zip(names, row)}} for row in rows]


@dataclass
class Chain:
    """Statements in a row, or the parts between NEXTs."""
    statements: list[Statement]
    separator: str = " "

    def text(self) -> str:
        return self.separator.join(statement.text() for statement in self.statements)

    def run(self, graph: Graph, rows: Rows, outer: Bindings) -> Rows:
        return functools.reduce(lambda table, statement: statement.run(graph, table, outer), self.statements, rows)


def combine(operation: str, left: Counter[Row], right: Counter[Row]) -> Counter[Row]:
    keeps_duplicates = operation.endswith("ALL")
    if not keeps_duplicates:
        left = Counter(list(left))
    result = {"UNION": left + right, "INTERSECT": left & right, "EXCEPT": left - right}[operation.split()[0]]
    return result if keeps_duplicates else Counter(list(result))


@dataclass
class SetOperations:
    names: list[str]
    blocks: list[Chain]
    operations: list[str]  # between the blocks

    def text(self) -> str:
        return " ".join(f"{block.text()} {word}" for block, word in zip(self.blocks, [*self.operations, ""])).strip()

    def run(self, graph: Graph, rows: Rows, outer: Bindings) -> Rows:
        bags = [Counter(tuple(row.get((name, ())) for name in self.names) for row in block.run(graph, rows, outer))
                for block in self.blocks]
        operations = list(self.operations)
        while operations:
            at = next((i for i, word in enumerate(operations) if word.startswith("INTERSECT")), 0)
            bags[at:at + 2] = [combine(operations.pop(at), *bags[at:at + 2])]
        return named(self.names, list(bags[0].elements()), outer)
