"""Random graphs, the kinds of table that they are put in, and the patterns that choose a part of them."""
import random
from dataclasses import dataclass, field
from typing import Callable, NamedTuple, Sequence

import psycopg


class Vertex(NamedTuple):
    n: int  # names it in the test; its key sorts as this does
    k: int
    table: str


class Edge(NamedTuple):
    id: int
    s: int
    d: int
    w: int
    table: str


@dataclass(frozen=True)
class Kind:
    """The table e joins v to v. With several tables, f goes from v to u, and h joins u to u without direction."""
    name: str
    key: tuple[str, ...] = ("{0}",)  # the columns, as expressions of the number
    several: bool = False
    partitioned: bool = False
    hidden: str = ""  # how the vertices with k = 3, and the edges with w = 7, are left out
    referenced: str = ""  # by the edges, in place of the key


KINDS = [Kind("integers"), Kind("texts", ("to_char({0} + 1000, '0000')",)), Kind("pairs", ("({0} + 1000) / 7", "(({0} + 1000) % 7)::numeric")),
         Kind("several", several=True), Kind("policies", hidden="policy"), Kind("views", hidden="view", several=True),
         Kind("partitions", ("{0}::bigint * 1000003",), partitioned=True), Kind("references", ("date '2000-01-01' + {0}",), referenced="-{0}")]


@dataclass
class Subgraph:
    vertices: list[Vertex]  # in the order of tables and keys
    edges: list[tuple[int, int]]  # places in that
    weights: list[float]
    first: list[bool]  # does the vertex fit the first node pattern?

    @property
    def names(self) -> list[int]:
        return [vertex.n for vertex in self.vertices]


class World:
    def __init__(self, kind: Kind, chance: random.Random) -> None:
        self.kind = kind
        self.vertices: dict[int, Vertex] = {}
        self.edges: list[Edge] = []
        self.next_id = 0
        self.add(chance, chance.sample(range(-200, 200), chance.randint(20, 90)), chance.choice([1, 2, 5]))
        if chance.random() < 0.5:
            self.vertices = dict(sorted(self.vertices.items()))

    def add(self, chance: random.Random, numbers: list[int], density: int) -> None:
        """Most edges stay within a cluster. A few vertices are hubs, and some get no edge."""
        for n in numbers:
            self.vertices[n] = Vertex(n, chance.randrange(4), chance.choice("vu") if self.kind.several else "v")
        joined = list(self.vertices.values())[3:]
        for _ in range(density * len(numbers)):
            a = joined[int(len(joined) * chance.random() ** 2)]
            b = chance.choice([v for v in joined if v.n % 3 == a.n % 3] if chance.random() < 0.8 else joined)
            a, b = sorted((a, a if chance.random() < 0.05 else b), key=lambda vertex: vertex.table == "u")
            for _ in range(chance.choice([1, 1, 1, 1, 2, 3])):
                self.next_id += 1
                self.edges.append(Edge(self.next_id, a.n, b.n, chance.randrange(10), {"vv": "e", "vu": "f", "uu": "h"}[a.table + b.table]))

    def columns(self, name: str, expressions: tuple[str, ...], number: str) -> str:
        return ", ".join(f"{expression.format(number)} AS {name}{i}" for i, expression in enumerate(expressions))

    def rows(self, table: str) -> str:
        """A query that gives the table's rows as they are now."""
        ends = (self.kind.referenced,) if self.kind.referenced else self.kind.key
        if table in "vu":
            values = [(vertex.n, vertex.k) for vertex in self.vertices.values() if vertex.table == table]
            return f"SELECT {self.columns('key', self.kind.key, 'n')}, {self.columns('end', ends, 'n')}, n, k FROM {unnested(values, 'n, k')}"
        edges = [(edge.id, edge.s, edge.d, edge.w) for edge in self.edges if edge.table == table]
        return f"SELECT id, {self.columns('s', ends, 's')}, {self.columns('d', ends, 'd')}, w FROM {unnested(edges, 'id, s, d, w')}"

    def create(self, connection: psycopg.Connection, reader: str) -> None:
        kind = self.kind
        names = {prefix: ", ".join(f"{prefix}{i}" for i in range(len(kind.key))) for prefix in ("key", "end", "s", "d")}
        connection.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
        for table in "vuefh":
            shown, key = ("k <> 3", names["key"]) if table in "vu" else ("w <> 7", "id")
            connection.execute(f"CREATE TEMP TABLE shape AS {self.rows(table)} WITH NO DATA")
            connection.execute(f"""CREATE TABLE {table} (LIKE shape, PRIMARY KEY ({key})) {f'PARTITION BY HASH ({key})' if kind.partitioned else ''};
                                   DROP TABLE shape""")
            for part in range(2 * kind.partitioned):
                connection.execute(f"CREATE TABLE {table}{part} PARTITION OF {table} FOR VALUES WITH (MODULUS 2, REMAINDER {part})")
            connection.execute(f"INSERT INTO {table} {self.rows(table)}; CREATE VIEW {table}_shown AS SELECT * FROM {table} WHERE {shown}")
            for columns in ["end"] if table in "vu" else ["s", "d"]:
                connection.execute(f"CREATE INDEX ON {table} ({names[columns]})")
            if kind.hidden == "policy":
                connection.execute(f"ALTER TABLE {table} ENABLE ROW LEVEL SECURITY; CREATE POLICY shown ON {table} USING ({shown})")

        suffix = "_shown" if kind.hidden == "view" else ""
        referenced = names["end" if kind.referenced else "key"]
        vertices = [f"{table}{suffix} AS {table} KEY ({names['key']}) PROPERTIES (n, k)" for table in ("vu" if kind.several else "v")]
        edges = [f"""{table}{suffix} AS {table} KEY (id)
                     SOURCE KEY ({names['s']}) REFERENCES {a} ({referenced}) DESTINATION KEY ({names['d']}) REFERENCES {b} ({referenced})
                     {'UNDIRECTED' if table == 'h' else ''} PROPERTIES (w)"""
                 for table, a, b in [("e", "v", "v"), ("f", "v", "u"), ("h", "u", "u")][:3 if kind.several else 1]]
        connection.execute("SELECT gpml.execute(%s)", [f"CREATE PROPERTY GRAPH g VERTEX TABLES ({', '.join(vertices)}) EDGE TABLES ({', '.join(edges)})"])
        connection.execute(f"GRANT USAGE ON SCHEMA public TO {reader}; GRANT SELECT ON ALL TABLES IN SCHEMA public TO {reader}")

    def change(self, connection: psycopg.Connection, chance: random.Random) -> None:
        """A vertex that goes leaves its edges dangling."""
        self.edges = [edge for edge in self.edges if chance.random() > 0.05]
        self.add(chance, list(range(200, 204)), 3)
        for n in chance.sample(list(self.vertices), chance.choice([0, 2])):
            del self.vertices[n]
        for table in "vuefh":
            name = "n" if table in "vu" else "id"
            connection.execute(f"""DELETE FROM {table} WHERE {name} NOT IN (SELECT {name} FROM ({self.rows(table)}) AS now);
                                   INSERT INTO {table} {self.rows(table)} ON CONFLICT DO NOTHING""")

    def reorder(self, connection: psycopg.Connection, chance: random.Random) -> None:
        """The same rows, in other places."""
        self.vertices = dict(chance.sample(list(self.vertices.items()), len(self.vertices)))
        chance.shuffle(self.edges)
        for table in "vuefh":
            connection.execute(f"TRUNCATE {table}; INSERT INTO {table} {self.rows(table)}")


def unnested(rows: Sequence[tuple[int, ...]], names: str) -> str:
    arrays = ", ".join(f"ARRAY{[row[i] for row in rows]}::int[]" for i in range(names.count(",") + 1))
    return f"unnest({arrays}) AS t ({names})"


def anything(*elements: object) -> bool:
    return True


@dataclass(frozen=True)
class Over:
    """Each condition is given as SQL and as Python."""
    arrow: str = "-[]->"
    left: tuple[str, Callable[[Vertex], bool]] = ("", anything)
    right: tuple[str, Callable[[Vertex], bool]] = ("", anything)
    step: tuple[str, Callable[[Vertex, Edge, Vertex], bool]] = ("", anything)
    cost: tuple[str, Callable[[Edge, Vertex], float]] = field(default=("r.w", lambda r, b: r.w))

    def text(self, weighted: bool, acyclic: bool) -> str:
        conditions = " AND ".join(filter(None, [self.step[0], "a.n < b.n" * acyclic]))
        filler = f"[r {'WHERE ' + conditions if conditions else ''} {'COST ' + self.cost[0] if weighted else ''}]"
        return f"OVER (a {self.left[0]}){self.arrow.replace('[]', filler)}(b {self.right[0]})"

    def ends(self, edge: Edge) -> set[tuple[int, int]]:
        """The ways in which the edge matches. A loop has at most one."""
        forwards, backwards = (edge.s, edge.d), (edge.d, edge.s)
        if edge.table == "h":
            return {forwards, backwards} if self.arrow in ("-[]-", "~[]~>") else set()
        return {"-[]->": {forwards}, "~[]~>": {forwards}, "<-[]-": {backwards}}.get(self.arrow, {forwards, backwards})

    def select(self, world: World, weighted: bool, acyclic: bool) -> Subgraph:
        hides = bool(world.kind.hidden)
        vertices = sorted((v for v in world.vertices.values() if not (hides and v.k == 3) and (self.left[1](v) or self.right[1](v))),
                          key=lambda v: (v.table == "u", v.n))
        places = {vertex.n: place for place, vertex in enumerate(vertices)}
        graph = Subgraph(vertices, [], [], [self.left[1](vertex) for vertex in vertices])
        for edge in world.edges:
            for s, d in self.ends(edge):
                if s not in places or d not in places or (hides and edge.w == 7) or (acyclic and s >= d):
                    continue
                a, b = world.vertices[s], world.vertices[d]
                if self.left[1](a) and self.right[1](b) and self.step[1](a, edge, b):
                    graph.edges.append((places[s], places[d]))
                    graph.weights.append(self.cost[1](edge, b) if weighted else 1)
        return graph


OVERS = [
    Over(), Over("<-[]-"), Over("-[]-", cost=("r.w / 10.0", lambda r, b: r.w / 10)), Over("<-[]->"), Over("~[]~>"),
    Over(step=("r.w > 2", lambda a, r, b: r.w > 2), cost=("r.w / 7::float8", lambda r, b: r.w / 7)),
    Over("-[]-", step=("r.w % 3 <> 1", lambda a, r, b: r.w % 3 != 1)),
    Over("-[]-", step=("a.k <= b.k", lambda a, r, b: a.k <= b.k), cost=("r.w + b.k", lambda r, b: r.w + b.k)),
    Over("-[]-", left=("WHERE a.k > 0", lambda v: v.k > 0)),
    Over(left=("WHERE a.k < 2", lambda v: v.k < 2), right=("WHERE b.k IN (1, 2)", lambda v: v.k in (1, 2))),
    Over("-[]-", left=("IS v", lambda v: v.table == "v")),
    Over("-[]-", left=("IS v", lambda v: v.table == "v"), right=("IS v WHERE b.n > -150", lambda v: v.table == "v" and v.n > -150)),
]
