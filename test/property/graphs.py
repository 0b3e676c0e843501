"""Random property graphs, both as Python objects and as the SQL that makes them."""
import itertools
import json
import random
from dataclasses import dataclass, field, replace
from typing import Any, Iterable

# The columns of each kind of key. Their values repeat from table to table, unlike the property id.
KEYS = {
    "integer": {"ki": "integer"},
    "sparse": {"kb": "bigint"},
    "text": {"kt": "text"},
    "uuid": {"ku": "uuid"},
    "composite": {"k1": "integer", "k2": "text"},
}
VERTEX_COLUMNS = {"id": "integer", "w": "integer"}
# c is a positive cost and z one that may be zero. f and n are exact in binary. s has NULLs, and in most
# tables a few negative values. Two values of h can add up to more than a bigint holds.
EDGE_COLUMNS = {**VERTEX_COLUMNS, "c": "integer", "z": "bigint", "f": "float8", "n": "numeric",
                "s": "integer", "h": "bigint"}
# What a table may declare of its columns. The last says nothing of the sign.
CONSTRAINTS = {"w": "CHECK (w >= 0)", "c": "NOT NULL CHECK (c > 0)", "z": "NOT NULL CHECK (z >= 0)", "n": "CHECK (n > 0)",
               "h": "NOT NULL CHECK (h >= 0)", "s": "CHECK (s >= -9)"}
FORMS = ("plain",) * 11 + ("secured", "secured", "keyless", "view", "materialized", "partitioned", "inherited",
                           "subquery", "foreign")
# A foreign table reads a table of the same database.
LOOPBACK = ["CREATE EXTENSION IF NOT EXISTS postgres_fdw SCHEMA public",
            "DO $$BEGIN EXECUTE format('CREATE SERVER IF NOT EXISTS self FOREIGN DATA WRAPPER postgres_fdw"
            " OPTIONS (host %L, port %L, dbname %L)', split_part(current_setting('unix_socket_directories'), ',', 1),"
            " current_setting('port'), current_database()); EXECUTE format('CREATE USER MAPPING IF NOT EXISTS"
            " FOR PUBLIC SERVER self OPTIONS (user %L, password_required %L)', user, 'false'); END$$"]
# The numbers of two keys: one that no vertex has, and one that row security hides.
MISSING, HIDDEN = 999, 998
# In some graphs these properties differ in type from table to table. The types of m may have nothing in common.
MIXED = {"id": ("integer", "bigint"), "w": ("smallint", "integer", "bigint", "numeric"), "x": ("text", "varchar(9)"),
         "c": ("integer", "bigint", "numeric"), "m": ("integer", "bigint", "text", "text")}
# For vertices and for edges. Some are also declared labels, in one case or another.
DYNAMIC_LABELS = (("a", "B", "Dyn", "dyn"), ("r", "S", "Dyn", "dyn"))


@dataclass(eq=False)
class Table:
    name: str
    is_edge: bool
    labels: set[str]
    columns: dict[str, str]  # its properties, and their types
    form: str
    key: str = "integer"
    undirected: bool = False
    referenced: list[dict[str, str]] = field(default_factory=list)  # the columns that each end references
    ends: list["Table"] = field(default_factory=list)
    shared: bool = False  # the graph h has it too
    label_type: str = ""  # of the column tags, which is its DYNAMIC LABEL
    label_values: list[tuple[str, ...]] = field(default_factory=lambda: [()])  # what that column may hold
    open: bool = False  # the column data is its DYNAMIC PROPERTIES

    @property
    def multiplies(self) -> bool:
        """An end references the column team, which two vertices share."""
        return any("team" in columns for columns in self.referenced)

    @property
    def dynamic_columns(self) -> dict[str, str]:
        return {name: kind for name, kind in (("tags", self.label_type), ("data", "jsonb" * self.open)) if kind}

    def has(self, name: str) -> bool:
        return self.open or name in self.columns

    @property
    def stored(self) -> str:
        """The table that takes its rows."""
        return self.name + ("_base" if self.form in ("view", "materialized", "subquery", "foreign") else "")


@dataclass(eq=False)
class Element:
    table: Table
    properties: dict[str, Any]
    ends: tuple["Element", ...] = ()  # of an edge: the source and the destination
    tags: tuple[str, ...] = ()  # its dynamic labels
    data: dict[str, Any] = field(default_factory=dict)  # its dynamic properties

    def get(self, name: str) -> Any:
        if name in self.properties or self.data.get(name) is None:
            return self.properties.get(name)
        return str(self.data[name])

    def stored(self) -> dict[str, Any]:
        """Its row, but for an edge's ends."""
        tags = "{" + ",".join(self.tags) + "}" if self.table.label_type == "text[]" else "".join(self.tags) or None
        dynamic = {"tags": tags, "data": json.dumps(self.data) if self.data or self.id % 2 else None}
        return {**self.properties, **{name: dynamic[name] for name in self.table.dynamic_columns},
                **({} if self.table.is_edge else {"team": self.id // 2})}

    @property
    def id(self) -> int:
        return int(self.properties["id"])


@dataclass
class StoredRow:
    """A row is no element if an end is NULL or missing, or row security hides it: then its id is negative."""
    table: Table
    values: dict[str, Any]
    vertices: frozenset[int] = frozenset()  # the ids of those that it references

    @property
    def id(self) -> int:
        return int(self.values["id"])


@dataclass(eq=False)
class Graph:
    tables: list[Table] = field(default_factory=list)
    vertices: list[Element] = field(default_factory=list)
    edges: list[Element] = field(default_factory=list)
    rows: list[StoredRow] = field(default_factory=list)
    before_rows: list[str] = field(default_factory=list)
    after_rows: list[str] = field(default_factory=list)

    def tables_of(self, edges: bool) -> list[Table]:
        return [table for table in self.tables if table.is_edge == edges]

    def second(self) -> "Graph":
        """The graph h, which has some of the same tables."""
        return replace(self, tables=[t for t in self.tables if t.shared], vertices=[v for v in self.vertices if v.table.shared],
                       edges=[e for e in self.edges if e.table.shared])

    def without(self, ids: set[int]) -> "Graph":
        """The graph without these rows, and those that reference them."""
        rows = [row for row in self.rows if row.id not in ids and ids.isdisjoint(row.vertices)]
        kept = {row.id for row in rows}
        return replace(self, rows=rows, vertices=[v for v in self.vertices if v.id in kept],
                       edges=[e for e in self.edges if e.id in kept])

    def inserts(self, rows: list[StoredRow]) -> list[str]:
        statements = []
        for table in self.tables:
            if mine := [row.values for row in rows if row.table is table]:
                statements.append(f"INSERT INTO {table.stored}{'_child' * (table.form == 'inherited')}"
                                  f" ({', '.join(mine[0])}) VALUES "
                                  + ", ".join(f"({literals(values.values())})" for values in mine))
        return statements

    def statements(self) -> list[str]:
        """They make the graphs g and h in the schema s."""
        return ["DROP SCHEMA IF EXISTS s CASCADE", "CREATE SCHEMA s", "SET search_path = s",
                *self.before_rows, *self.inserts(self.rows), *self.after_rows]


def literal(value: object) -> str:
    if value is None:
        return "NULL"
    return f"'{value}'" if isinstance(value, str) else str(value)


def literals(values: Iterable[object]) -> str:
    return ", ".join(map(literal, values))


def key_values(kind: str, number: int) -> dict[str, Any]:
    values: dict[str, list[Any]] = {
        "integer": [number], "sparse": [(number - 2) << 32], "text": [f"k{number}" + "-" * (number % 3 * 6)],
        "uuid": [f"00000000-0000-0000-0000-{number:012}"], "composite": [number // 2, "ab"[number % 2]]}
    return dict(zip(KEYS[kind], values[kind]))


class Builder:
    def __init__(self, rng: random.Random, scale: int) -> None:
        self.rng = rng
        self.scale = scale
        self.plain = rng.random() < (0.2 if scale == 1 else 0.6)  # the fastest methods need plain tables
        self.negative = rng.choice((0, 0.15 / scale, 0.3, 0.3))  # the share of such values of s
        self.mixed = rng.random() < 0.4
        self.tagged, self.open = (rng.choice((0, 0, 0.7)) for _ in range(2))  # the shares of such tables
        self.graph = Graph(before_rows=[f"CREATE TYPE tag AS ENUM ({literals(sorted({*sum(DYNAMIC_LABELS, ())}))})"])
        self.joints: dict[Table, list[str]] = {}  # of an edge table: how each end is defined, with {} for its table

    def add_table(self, name: str, is_edge: bool, columns: dict[str, str]) -> Table:
        shared = self.rng.sample("rst" if is_edge else "abc", self.rng.choice((0, 1, 1, 2)))
        extra = {"x": "text"} if self.rng.random() < 0.5 else {}
        table = Table(name, is_edge, {name, *shared}, {**columns, **extra},
                      "plain" if self.plain else self.rng.choice(FORMS))
        for column in table.columns if self.mixed else ():
            table.columns[column] = self.rng.choice(MIXED.get(column, [table.columns[column]]))
        table.open = self.rng.random() < self.open
        if self.rng.random() < self.tagged:
            table.label_type = self.rng.choice(("text", "tag", "text[]"))
            table.label_values = [tags for count in range(3 if table.label_type == "text[]" else 2)
                                  for tags in itertools.permutations(DYNAMIC_LABELS[is_edge], count)]
        self.graph.tables.append(table)
        return table

    def random_element(self, table: Table, number: int, key: dict[str, Any]) -> Element:
        choice = self.rng.choice
        values = {"id": number, "w": choice((0, 1, 1, 2, 2, 3, None)), "x": choice(("p", "q", None)),
                  "c": choice((1, 1, 2, 3, 5)), "z": choice((0, 0, 1, 2)),
                  "f": choice((0.75, 1.0, 2.25)), "n": choice((0.5, 1.0, 1.5)),
                  "s": choice((-1, -4) if self.rng.random() < self.negative else (0, 1, 2, 3, 4, None)),
                  "h": choice((0, 1, 2**31 - 1, 2**62, 2**62, 2**63 - 1)),
                  "m": str(number) if table.columns.get("m") == "text" else number, **key}
        data = {name: choice(("p", "q", 1, None)) for name in "xy" if table.open and self.rng.random() < 0.7}
        return Element(table, {name: values[name] for name in table.columns}, (), choice(table.label_values), data)

    def store(self, table: Table, columns: dict[str, str], key: list[str], rows: list[StoredRow]) -> None:
        name, form = table.stored, table.form
        before, after = self.graph.before_rows.append, self.graph.after_rows.append
        declared = CONSTRAINTS if self.rng.random() < 0.5 else {}
        items = [f"{column} {kind} {declared.get(column, '')}".strip() for column, kind in columns.items()]
        # A few rows fill a page, so that a write leaves the cache good for the other pages.
        items.append("padding char(250) DEFAULT ''")
        if form != "keyless":
            items.append(f"PRIMARY KEY ({', '.join(key)})")
        before(f"CREATE TABLE {name} ({', '.join(items)}) "
               + (f"PARTITION BY HASH ({key[0]})" if form == "partitioned"
                  else f"WITH (fillfactor = {10 if self.scale == 1 else 90}, autovacuum_enabled = off)"))
        for part in range(2 if form == "partitioned" else 0):
            before(f"CREATE TABLE {name}_{part} PARTITION OF {name} FOR VALUES WITH (MODULUS 2, REMAINDER {part})")
        if form == "inherited":
            before(f"CREATE TABLE {name}_child () INHERITS ({name})")
        if form in ("view", "materialized"):
            after(f"CREATE {'MATERIALIZED ' * (form != 'view')}VIEW {table.name} AS TABLE {name}")
        if form == "foreign":
            self.graph.after_rows += LOOPBACK
            after(f"CREATE FOREIGN TABLE {table.name} ({', '.join(items[:len(columns)])}) SERVER self"
                  f" OPTIONS (table_name '{name}')")
        if form == "secured":
            after(f"ALTER TABLE {name} ENABLE ROW LEVEL SECURITY")
            after(f"CREATE POLICY visible ON {name} USING (id > 0)")
        self.graph.rows += self.rng.sample(rows, len(rows))

    def maintain(self, table: Table) -> None:
        if self.rng.random() < 0.6:
            self.graph.after_rows.append(f"{self.rng.choice(('ANALYZE', 'VACUUM ANALYZE'))} {table.stored}")

    def add_vertices(self, name: str, count: int) -> None:
        key = self.rng.choice(("integer", "integer", *KEYS))
        # A dynamic property is text, which the integer key of another table would not agree with.
        key = self.graph.tables[0].key if self.open and self.graph.tables else key
        table = self.add_table(name, False, {**KEYS[key], **VERTEX_COLUMNS, "m": "integer"})
        table.key = key
        rows = []
        for number in range(count):
            self.graph.vertices.append(self.random_element(table, len(self.graph.vertices) + 1, key_values(key, number)))
            rows.append(StoredRow(table, self.graph.vertices[-1].stored()))
        if table.form == "secured":
            rows.append(StoredRow(table, self.random_element(table, -len(self.graph.tables), key_values(key, HIDDEN)).stored()))
        self.store(table, {**table.columns, **table.dynamic_columns, "team": "integer"}, list(KEYS[key]), rows)
        self.maintain(table)

    def edge_row(self, table: Table, pair: tuple[Element, ...], number: int, flaw: str) -> StoredRow:
        edge = self.random_element(table, -number if flaw == "hidden" else number, {})
        keys = [{column: v.stored()[column] for column in columns} for v, columns in zip(pair, table.referenced)]
        fellows = [[x for x in self.graph.vertices if x.table is v.table and x.id // 2 == key["team"]] if "team" in key else [v]
                   for v, key in zip(pair, keys)]
        vertices = {v.id for v in fellows[0] + fellows[1]}
        side = self.rng.randrange(2)
        end = pair[side].table

        def reference(vertex: int, key: int) -> dict[str, Any]:
            values = {"id": vertex, "team": vertex // 2, **key_values(end.key, key)}
            return {column: values[column] for column in keys[side]}

        if not flaw:
            self.graph.edges += [replace(edge, ends=ends) for ends in itertools.product(*fellows)]
        elif flaw == "missing end":
            keys[side] = reference(MISSING, MISSING)
        elif flaw == "bad end" and end.form == "secured":
            hidden = -1 - self.graph.tables.index(end)
            keys[side] = reference(hidden, HIDDEN)
            vertices.add(hidden)
        elif flaw == "bad end":
            keys[side][list(keys[side])[-1]] = None
        ends = {letter + column: value for letter, key in zip("sd", keys) for column, value in key.items()}
        return StoredRow(table, {**edge.stored(), **ends}, frozenset(vertices))

    def edge_rows(self, table: Table, ends: list[Table], count: int, whole: bool) -> list[StoredRow]:
        """Rows for so many edges, and a few that are none. If whole, they satisfy a foreign key."""
        choices = [[v for v in self.graph.vertices if v.table is end] for end in ends]
        possible = ["bad end"] + ["missing end"] * (not whole) + ["hidden"] * (table.form == "secured")
        flaws = [""] * count + self.rng.choices(possible, k=self.rng.randrange(4) * self.scale)
        first = 100 * self.scale * len(self.graph.tables)
        return [self.edge_row(table, tuple(map(self.random_end, choices)), first + number, flaw)
                for number, flaw in enumerate(flaws if all(choices) else [])]

    def random_end(self, vertices: list[Element]) -> Element:
        """The first few are hubs in a large graph."""
        return self.rng.choice(vertices[:6] if self.rng.random() < 0.1 else vertices)

    def add_edges(self, name: str, count: int) -> None:
        vertex_tables = self.graph.tables_of(False)
        ends = self.rng.choices(vertex_tables, [3] + [1] * (len(vertex_tables) - 1), k=2)
        table = self.add_table(name, True, EDGE_COLUMNS)
        table.undirected = self.rng.random() < 0.25
        table.referenced = [self.rng.choices((KEYS[end.key], {"id": "integer"}, {"team": "integer"}), (10, 1, 1))[0] for end in ends]
        count = count // 2 if table.multiplies else count
        wide = self.rng.choices(("integer", "bigint", "numeric"), (8, 4, 1))[0]
        foreign = wide != "numeric" and self.rng.random() < 0.7 and all(
            end.form in ("plain", "secured", "partitioned") and columns is KEYS[end.key]
            for end, columns in zip(ends, table.referenced))
        sides = [{side + column: wide if kind == "integer" else kind for column, kind in columns.items()}
                 for side, columns in zip("sd", table.referenced)]
        self.store(table, {**table.columns, **table.dynamic_columns, **sides[0], **sides[1]}, ["id"],
                   self.edge_rows(table, ends, count, foreign))
        table.ends = ends
        for side, end, columns in zip(sides, ends, table.referenced):
            reference = f"({', '.join(side)}) REFERENCES {{}} ({', '.join(columns)})"
            self.joints.setdefault(table, []).append(reference)
            if foreign:
                self.graph.after_rows.append(f"ALTER TABLE {table.stored} ADD FOREIGN KEY {reference.format(end.name)}")
            if self.rng.random() < 0.6:
                self.graph.after_rows.append(f"CREATE INDEX ON {table.stored} ({', '.join(side)})")
        self.maintain(table)

    def element_table(self, table: Table, suffix: str) -> str:
        """The suffix makes other aliases. With one, a vertex table may have another key too."""
        source = f"(SELECT * FROM {table.stored})" if table.form == "subquery" else table.name
        text = source + f" AS {table.name}{suffix}" * bool(suffix or table.form == "subquery")
        if suffix and table.form == "plain" and self.rng.random() < 0.4:
            text += " KEY (id)"
        elif table.form != "plain" and not (table.form == "keyless" and table.is_edge):
            text += f" KEY ({'id' if table.is_edge else ', '.join(KEYS[table.key])})"
        for word, joint, end in zip(("SOURCE", "DESTINATION"), self.joints.get(table, []), table.ends):
            text += f" {word} KEY {joint.format(end.name + suffix)}"
        return (f"{text}{' UNDIRECTED' * table.undirected} LABEL {table.name} PROPERTIES ({', '.join(table.columns)})"
                + "".join(f" LABEL {label} NO PROPERTIES" for label in sorted(table.labels - {table.name}))
                + " DYNAMIC LABEL (tags)" * bool(table.label_type) + " DYNAMIC PROPERTIES (data)" * table.open)

    def define(self, name: str, tables: list[Table], suffix: str) -> None:
        vertices, edges = (",\n    ".join(self.element_table(t, suffix) for t in tables if t.is_edge == kind)
                           for kind in (False, True))
        self.graph.after_rows.append(f"SELECT gpml.execute($$CREATE PROPERTY GRAPH {name}\n  VERTEX TABLES (\n    {vertices})"
                                     f"\n  EDGE TABLES (\n    {edges})$$)")

    def share(self) -> None:
        """Defines h, if there is an edge table for it. Two subqueries are not one table, and several edges not one row."""
        edges = [t for t in self.graph.tables_of(True) if not t.multiplies and all(x.form != "subquery" for x in (t, *t.ends))]
        for table in self.rng.sample(edges, max(len(edges) - 1, bool(edges))):
            for shared in (table, *table.ends):
                shared.shared = True
        if edges:
            self.define("h", self.graph.second().tables[::-1], self.rng.choice(("", "_h")))


def random_graph(rng: random.Random, scale: int = 1) -> Graph:
    """It has about six vertices and eight edges for each unit of scale."""
    builder = Builder(rng, scale)
    builder.add_vertices("v0", rng.randint(3, 6) * scale)
    for number in range(1, rng.choice((1, 1, 2, 2, 3))):
        builder.add_vertices(f"v{number}", rng.choice((0, 1, 2, 2)) * scale)
    tables = rng.choice((1, 1, 2, 2, 3))
    density = scale * (1 if scale == 1 else rng.choice((1, 2, 4)))
    for number in range(tables):
        builder.add_edges(f"e{number}", rng.randint(6, 11) * density // tables)
    builder.define("g", builder.graph.tables, "")
    builder.share()
    return builder.graph
