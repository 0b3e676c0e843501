"""Other ways to write a graph query, which must all give its answer.

Each rewriting changes a copy of the query, or declines where it would change the meaning. A spelling is a few of them in a row.
"""
import itertools
import random
import re
from dataclasses import replace
from typing import Iterator

from evaluator import alone, is_local
from graphs import KEYS, Graph, literals
from patterns import LEFT, RIGHT, UNDIRECTED, Expression, Path, Pattern, Query, Scene, descendants, query_text

RESPELLINGS = 3


def copy(pattern: Pattern) -> Pattern:
    return replace(pattern, parts=[copy(part) for part in pattern.parts], where=list(pattern.where))


def unconditional(pattern: Pattern) -> Iterator[Pattern]:
    """The parts that each match passes just once."""
    if pattern.kind in ("node", "edge", "subpath"):
        yield pattern
    for part in pattern.parts if pattern.kind in ("sequence", "subpath") else []:
        yield from unconditional(part)


def expressions_of(pattern: Pattern) -> list[Expression]:
    return [e for p in descendants(pattern) for e in p.where + ([p.cost] if p.cost else [])]


def unknown(scene: Scene) -> None:
    raise AssertionError("only the server evaluates a respelled expression")


def text(sql: str, *reads: str) -> Expression:
    return Expression(sql, unknown, frozenset(reads))


class Speller:
    def __init__(self, rng: random.Random, graph: Graph, query: Query) -> None:
        self.rng = rng
        self.graph = graph
        paths = {path: replace(path, pattern=copy(path.pattern)) for path in query.paths}
        self.query = replace(query, paths=list(paths.values()), row_paths=[paths[path] for path in query.row_paths],
                             where=list(query.where), columns=list(query.columns))
        self.width = len(query.columns)
        self.can_nest = not any(column.sql.endswith(".*") for column in query.columns)
        self.names = 0
        self.joined: list[str] = []  # the FROM items before the GRAPH_TABLE
        self.filters: list[str] = []  # the conditions around it

    def fresh(self, letter: str) -> str:
        self.names += 1
        return f"{letter}_{self.names}"

    def outer_reads(self) -> set[str]:
        return {name for e in self.query.where + self.query.columns for name in e.reads}

    def some_paths(self) -> list[Path]:
        return self.rng.sample(self.query.paths, len(self.query.paths))

    def end_nodes(self, path: Path) -> list[Pattern]:
        nodes = [p for p in unconditional(path.pattern) if p.kind == "node"]
        return [nodes[0], nodes[-1]] if path.ends else []

    def expose(self, expression: Expression) -> str:
        self.query.columns.append(expression)
        return f"c{len(self.query.columns) - 1}"

    # The shape

    def can_mirror(self, path: Path) -> bool:
        """Under a selector, what a quantifier's conditions may read depends on what comes first."""
        patterns = descendants(path.pattern)
        stretches = {"#group", *(p.name for p in patterns if p.kind == "subpath")}
        repeated = [e for p in patterns if p.kind == "repeat" for e in expressions_of(p)]
        return not (self.query.rows or "#order" in self.outer_reads()
                    or any("#order" in e.reads for e in expressions_of(path.pattern))
                    or any(p.macro and not p.macro.reversible for p in patterns)
                    or any("#previous" in e.reads and not e.mirrored for e in repeated)
                    or (path.prefix.selector and any(e.reads & stretches for e in repeated)))

    def mirror(self) -> bool:
        paths = list(filter(self.can_mirror, self.some_paths()))
        for path in paths[:self.rng.randint(1, 3)]:
            path.ends = path.ends[::-1]
            for pattern in descendants(path.pattern):
                ways = pattern.directions
                pattern.directions = ways & UNDIRECTED | LEFT * bool(ways & RIGHT) | RIGHT * bool(ways & LEFT)
                pattern.where = [replace(e, sql=e.mirrored, mirrored=e.sql) if e.mirrored else e for e in pattern.where]
                if pattern.kind == "sequence":
                    pattern.parts.reverse()
        return bool(paths)

    def split(self) -> bool:
        """Cuts a path in two at a node. To name one where a match could put it in two places would add matches."""
        for path in self.some_paths():
            parts = path.pattern.parts
            rigid = all(part.kind in ("node", "edge") for part in parts)
            places = [at for at, part in enumerate(parts[1:-1], 1) if part.kind == "node" and (part.name or rigid)]
            if (places and path.pattern.kind == "sequence" and not (path.prefix.selector or path.prefix.mode)
                    and self.can_nest and not self.query.rows and path.name not in self.outer_reads()):
                at = self.rng.choice(places)
                name = parts[at].name = parts[at].name or self.fresh("n")
                rest = Pattern("sequence", [Pattern("node", name=name), *parts[at + 1:]], style=1)
                self.query.paths.insert(self.rng.randint(1, len(self.query.paths)),
                                        Path("", path.prefix, rest, path.ends and (name, path.ends[1]), path.style))
                path.pattern.parts, path.ends = parts[:at + 1], path.ends and (path.ends[0], name)
                self.query.backwards = self.rng.random() < 0.5
                return True
        return False

    def equate(self) -> bool:
        """Gives a variable's second declaration a name of its own, and says that the two are one."""
        seen: set[str] = set()
        for path in self.query.paths:
            for element in unconditional(path.pattern):
                name = element.name
                if name in seen and element.kind != "subpath" and not (element.where or path.prefix.selector):
                    other = element.name = self.fresh("n")
                    path.ends = ()
                    by_id = element.kind == "node" or not any(table.multiplies for table in self.graph.tables)
                    form = self.rng.choice(["SAME({}, {})", "{} = {}", "ELEMENT_ID({}) = ELEMENT_ID({})"] + ["{}.id = {}.id"] * by_id)
                    self.query.where.append(text(form.format(name, other), name, other))
                    return True
                if name and not element.labels:  # labels would narrow the properties that can be read
                    seen.add(name)
        return False

    # The conditions

    def to_final_where(self) -> bool:
        """Only a condition on the ends means the same before and after a selector."""
        movable = [(p, c) for path in self.query.paths for p in unconditional(path.pattern) for c in p.where
                   if not path.prefix.selector or (path.ends and c.reads <= {*path.ends, "o.v"})]
        for pattern, condition in movable and self.rng.sample(movable, self.rng.randint(1, len(movable))):
            pattern.where.remove(condition)
            self.query.where.append(condition)
        return bool(movable)

    def into_pattern(self) -> bool:
        for condition, path in ((c, path) for c in self.query.where for path in self.some_paths()):
            declared = {"#group", path.name, *(p.name for p in descendants(path.pattern))}
            if not condition.reads - {"o.v"} <= (set(path.ends) if path.prefix.selector else declared):
                continue
            self.query.where.remove(condition)
            nodes = [p for p in unconditional(path.pattern) if p.kind == "node"]
            if nodes and path.name not in condition.reads and self.rng.random() < 0.6:
                self.rng.choice(nodes).where.append(replace(condition, entry=""))
                return True
            name = self.fresh("q") if path.name in condition.reads else ""
            inner = text(re.sub(rf"\b{path.name}\b", name, condition.sql) if name else condition.sql,
                         *(name if read == path.name else read for read in condition.reads))
            path.pattern = Pattern("subpath", [path.pattern], name, where=[inner], style=self.rng.randrange(420))
            return True
        return False

    def outside(self, expression: Expression) -> str:
        """The same in the outer query, with a column for each of its graph terms."""
        if not expression.reads - {"o.v"}:
            return expression.sql
        if not expression.operands:
            return self.expose(expression)
        return expression.template.format(*map(self.outside, expression.operands))

    def to_outer_query(self) -> bool:
        if not self.can_nest or not (self.query.where or self.to_final_where()):
            return False
        for _ in range(self.rng.randint(1, len(self.query.where))):
            self.filters.append(self.outside(self.query.where.pop(self.rng.randrange(len(self.query.where)))))
        return True

    def end_by_join(self) -> bool:
        """Takes an end's own conditions away, and has the query around it supply the vertices that pass them."""
        ends = [node for path in self.query.paths for node in self.end_nodes(path)]
        if not ends or not self.can_nest or not (any(end.where for end in ends) or self.rng.random() < 0.3):
            return False
        node = self.rng.choices(ends, [1 + 9 * bool(end.where) for end in ends])[0]
        own = [c for c in node.where if is_local(node, c) and c.value is not unknown]
        node.where = [c for c in node.where if c not in own]
        ids = literals(v.id for v in self.graph.vertices
                       if node.fits(v.table, v.tags) and all(c.value(alone(node, v, ())) for c in own)) or "NULL"
        tables = list(filter(node.admits, self.graph.tables))
        if self.rng.random() < 0.15:
            terms = [f"ELEMENT_ID({node.name})"]
            source = f"SELECT * FROM GRAPH_TABLE (g MATCH (z WHERE z.id IN ({ids})) COLUMNS (ELEMENT_ID(z) AS i))"
        else:
            keys = list(KEYS[tables[0].key]) if len(tables) == 1 else ["id"]
            cast = self.rng.choice(("", "", "::bigint", "::numeric")) if keys[0] in ("id", "ki") else ""
            terms = [f"{node.name}.{key}" for key in keys]
            source = " UNION ALL ".join(f"SELECT {', '.join(keys)}{cast} FROM {t.stored} WHERE id IN ({ids})" for t in tables)
        self.supply(node, terms, source)
        return True

    def supply(self, node: Pattern, terms: list[str], source: str) -> None:
        alias, form = self.fresh("j"), self.rng.randrange(6)
        form += form == 0 and "#match" in self.outer_reads()  # a lateral call numbers its matches anew
        item = f"({source}) AS {alias} ({', '.join(f'v{i}' for i in range(len(terms)))})"
        if form > 1:
            terms = [self.expose(text(term, node.name)) for term in terms]
        test = " AND ".join(f"{term} = {alias}.v{i}" for i, term in enumerate(terms))
        member = f"({', '.join(terms)}) IN ({source})"
        self.joined += [item] * (form in (0, 2, 3))
        if form < 2:
            node.where.append(text((test, member)[form], node.name, "#joined"))
        else:
            self.filters.append((test, test, member, f"EXISTS (SELECT FROM {item} WHERE {test})")[form - 2])

    def table(self) -> str:
        table = f"GRAPH_TABLE (g {query_text(self.query)}) AS t"
        if not self.joined and not self.filters:
            return table
        return (f"{'LATERAL ' * bool(self.query.parameters)}(SELECT {', '.join(f'c{i}' for i in range(self.width))}"
                f" FROM {', '.join([*self.joined, table])}{' WHERE ' * bool(self.filters)}{' AND '.join(self.filters)}) AS t")


REWRITINGS = [Speller.mirror, Speller.split, Speller.split, Speller.equate, Speller.to_final_where, Speller.into_pattern,
              Speller.to_outer_query, Speller.end_by_join, Speller.end_by_join]


def spellings(rng: random.Random, graph: Graph, query: Query) -> dict[str, list[str]]:
    """FROM items named t, each with the rewritings that led to it. The first is the query as it stands."""
    tables: dict[str, list[str]] = {Speller(rng, graph, query).table(): []}
    for _ in range(RESPELLINGS):
        speller, wanted = Speller(rng, graph, query), rng.randint(1, 4)
        applied = (rewriting.__name__ for rewriting in rng.sample(REWRITINGS, len(REWRITINGS)) if rewriting(speller))
        names = list(itertools.islice(applied, wanted))
        tables.setdefault(speller.table(), names)
    return tables
