"""Random small property graphs, both as Python objects and as the SQL that makes them."""
import random
from dataclasses import dataclass, field
from typing import Any

# The columns of each kind of key. Their values repeat from table to table, unlike the property id.
KEYS = {
    "integer": {"ki": "integer"},
    "text": {"kt": "text"},
    "composite": {"k1": "integer", "k2": "text"},
}
VERTEX_COLUMNS = {"id": "integer", "w": "integer"}
# c is a positive cost and z one that may be zero. f and n are exact in binary.
EDGE_COLUMNS = {**VERTEX_COLUMNS, "c": "integer", "z": "bigint", "f": "float8", "n": "numeric"}


@dataclass(eq=False)
class Table:
    name: str
    is_edge: bool
    labels: set[str]
    columns: dict[str, str]  # its properties, and their types
    key: str = "integer"
    undirected: bool = False


@dataclass(eq=False)
class Element:
    table: Table
    properties: dict[str, Any]
    ends: tuple["Element", ...] = ()  # of an edge: the source and the destination

    @property
    def id(self) -> int:
        return int(self.properties["id"])


@dataclass
class Graph:
    tables: list[Table] = field(default_factory=list)
    vertices: list[Element] = field(default_factory=list)
    edges: list[Element] = field(default_factory=list)
    statements: list[str] = field(default_factory=list)

    def tables_of(self, edges: bool) -> list[Table]:
        return [table for table in self.tables if table.is_edge == edges]


def literal(value: object) -> str:
    if value is None:
        return "NULL"
    return f"'{value}'" if isinstance(value, str) else str(value)


def key_values(kind: str, number: int) -> list[Any]:
    values: dict[str, list[Any]] = {
        "integer": [number], "text": [f"k{number}"], "composite": [number // 2, "ab"[number % 2]]}
    return values[kind]


class Builder:
    def __init__(self, rng: random.Random) -> None:
        self.rng = rng
        self.graph = Graph(statements=["DROP SCHEMA IF EXISTS s CASCADE", "CREATE SCHEMA s",
                                       "SET search_path = s"])
        self.clauses: dict[Table, str] = {}
        self.referable: set[Table] = set()

    def add_table(self, name: str, is_edge: bool, columns: dict[str, str]) -> Table:
        shared = self.rng.sample("rst" if is_edge else "abc", self.rng.choice((0, 1, 1, 2)))
        extra = {"x": "text"} if self.rng.random() < 0.5 else {}
        table = Table(name, is_edge, {name, *shared}, {**columns, **extra})
        self.graph.tables.append(table)
        return table

    def random_properties(self, table: Table, number: int) -> dict[str, Any]:
        choice = self.rng.choice
        values = {"id": number, "w": choice((0, 1, 1, 2, 2, 3, None)), "x": choice(("p", "q", None)),
                  "c": choice((1, 1, 2, 3, 5)), "z": choice((0, 0, 1, 2)),
                  "f": choice((0.75, 1.0, 2.25)), "n": choice((0.5, 1.0, 1.5))}
        return {name: values[name] for name in table.columns if name in values}

    def store(self, table: Table, columns: dict[str, str], key: list[str],
              rows: list[list[Any]]) -> tuple[str, str]:
        """Makes the table. Returns its name, and how the graph's definition introduces it."""
        form = self.rng.choice(("plain",) * 5 + ("keyless", "view", "partitioned", "subquery"))
        name = table.name + ("_base" if form in ("view", "subquery") else "")
        items = [f"{column} {kind}" for column, kind in columns.items()]
        if form != "keyless":
            items.append(f"PRIMARY KEY ({', '.join(key)})")
        run = self.graph.statements.append
        run(f"CREATE TABLE {name} ({', '.join(items)})"
            + (f" PARTITION BY HASH ({key[0]})" if form == "partitioned" else ""))
        for part in range(2 if form == "partitioned" else 0):
            run(f"CREATE TABLE {name}_{part} PARTITION OF {name}"
                f" FOR VALUES WITH (MODULUS 2, REMAINDER {part})")
        self.rng.shuffle(rows)
        if rows:
            run(f"INSERT INTO {name} VALUES "
                + ", ".join(f"({', '.join(map(literal, row))})" for row in rows))
        if form == "view":
            run(f"CREATE VIEW {table.name} AS TABLE {name}")
        if form in ("plain", "partitioned"):
            self.referable.add(table)
        source = f"(SELECT * FROM {name}) AS {table.name}" if form == "subquery" else table.name
        implicit = form == "plain" or (form == "keyless" and table.is_edge)
        return name, source + ("" if implicit else f" KEY ({', '.join(key)})")

    def maintain(self, name: str) -> None:
        if self.rng.random() < 0.6:
            self.graph.statements.append(f"{self.rng.choice(('ANALYZE', 'VACUUM ANALYZE'))} {name}")

    def add_vertices(self, name: str, count: int) -> None:
        key = self.rng.choice(("integer", "integer", "text", "composite"))
        table = self.add_table(name, False, {**KEYS[key], **VERTEX_COLUMNS})
        table.key = key
        rows = []
        for number in range(count):
            values = dict(zip(KEYS[key], key_values(key, number)))
            values.update(self.random_properties(table, len(self.graph.vertices) + 1))
            self.graph.vertices.append(Element(table, values))
            rows.append(list(values.values()))
        stored, self.clauses[table] = self.store(table, table.columns, list(KEYS[key]), rows)
        self.maintain(stored)

    def edge_rows(self, table: Table, ends: list[Table], count: int, whole: bool) -> list[list[Any]]:
        """Rows for so many edges, and for a few more whose ends are NULL or, unless whole, missing."""
        choices = [[v for v in self.graph.vertices if v.table is end] for end in ends]
        rows = []
        for number in range(count + self.rng.choice((0, 0, 1, 2)) if all(choices) else 0):
            pair = tuple(self.rng.choice(vertices) for vertices in choices)
            keys = [[v.properties[column] for column in KEYS[v.table.key]] for v in pair]
            values = self.random_properties(table, 100 * len(self.graph.tables) + number)
            side = self.rng.randrange(2)
            if number < count:
                self.graph.edges.append(Element(table, values, pair))
            elif whole or self.rng.random() < 0.5:
                keys[side][-1] = None
            else:
                keys[side] = key_values(ends[side].key, 99)
            rows.append([*values.values(), *keys[0], *keys[1]])
        return rows

    def add_edges(self, name: str, count: int) -> None:
        vertex_tables = self.graph.tables_of(False)
        ends = self.rng.choices(vertex_tables, [3] + [1] * (len(vertex_tables) - 1), k=2)
        table = self.add_table(name, True, EDGE_COLUMNS)
        table.undirected = self.rng.random() < 0.25
        foreign = self.referable.issuperset(ends) and self.rng.random() < 0.5
        wide = self.rng.choice(("integer", "integer", "bigint"))
        sides = [{side + column: wide if kind == "integer" else kind
                  for column, kind in KEYS[end.key].items()} for side, end in zip("sd", ends)]
        stored, clause = self.store(table, {**table.columns, **sides[0], **sides[1]}, ["id"],
                                    self.edge_rows(table, ends, count, foreign))
        for word, side, end in zip(("SOURCE", "DESTINATION"), sides, ends):
            reference = f"({', '.join(side)}) REFERENCES {end.name} ({', '.join(KEYS[end.key])})"
            clause += f" {word} KEY {reference}"
            if foreign:
                self.graph.statements.append(f"ALTER TABLE {stored} ADD FOREIGN KEY {reference}")
            if self.rng.random() < 0.6:
                self.graph.statements.append(f"CREATE INDEX ON {stored} ({', '.join(side)})")
        self.clauses[table] = clause + (" UNDIRECTED" if table.undirected else "")
        self.maintain(stored)

    def definition(self, edges: bool) -> str:
        return ",\n    ".join(
            f"{self.clauses[table]} LABEL {table.name} PROPERTIES ({', '.join(table.columns)})"
            + "".join(f" LABEL {label} NO PROPERTIES" for label in sorted(table.labels - {table.name}))
            for table in self.graph.tables_of(edges))


def random_graph(rng: random.Random) -> Graph:
    """The graph is named g, in the schema s."""
    builder = Builder(rng)
    builder.add_vertices("v0", rng.randint(3, 6))
    for number in range(1, rng.choice((1, 1, 2, 2, 3))):
        builder.add_vertices(f"v{number}", rng.choice((0, 1, 2, 2)))
    tables = rng.choice((1, 1, 2, 2, 3))
    for number in range(tables):
        builder.add_edges(f"e{number}", rng.randint(6, 11) // tables)
    builder.graph.statements.append(
        f"SELECT gpml.execute($$CREATE PROPERTY GRAPH g\n  VERTEX TABLES (\n    {builder.definition(False)})"
        f"\n  EDGE TABLES (\n    {builder.definition(True)})$$)")
    return builder.graph
