"""The tree of a graph query, and its text."""
import re
from dataclasses import dataclass, field
from typing import Any, Callable, Optional

from graphs import Element, Table

LEFT, UNDIRECTED, RIGHT = 1, 2, 4
ARROWS = {1: ("<-", "-"), 2: ("~", "~"), 4: ("-", "->"), 3: ("<~", "~"), 6: ("~", "~>"),
          5: ("<-", "->"), 7: ("-", "-")}
OVERRIDES = {1: ("<", ""), 2: ("~", ""), 4: ("", ">"), 3: ("<~", ""), 6: ("~", ">"), 5: ("<", ">"),
             7: ("-", "")}

# The paper's superscript: for each enclosing quantifier, which it is and which of its iterations.
Iteration = tuple[tuple["Pattern", int], ...]


@dataclass(frozen=True)
class Walk:
    """What a path or subpath variable is bound to."""
    vertices: tuple[Element, ...]
    edges: tuple[Element, ...]
    cost: float = field(default=0, compare=False)

    @property
    def elements(self) -> list[Element]:
        return [self.vertices[0]] + [x for step in zip(self.edges, self.vertices[1:]) for x in step]


def shown(value: Any) -> Any:
    """In an answer, an element stands for its id."""
    if isinstance(value, (Walk, tuple)):
        return tuple(map(shown, value.elements if isinstance(value, Walk) else value))
    return value.id if isinstance(value, Element) else value


@dataclass(frozen=True)
class Scene:
    """What an expression sees: the bindings, in path order, from within one iteration."""
    bindings: dict[tuple[str, Iteration], Any]
    iteration: Iteration = ()


@dataclass(frozen=True)
class Expression:
    """An SQL expression, and its meaning. None is NULL."""
    sql: str
    value: Callable[[Scene], Any]
    reads: frozenset[str] = frozenset()
    entry: str = ""  # the same as an entry of a property map, if it can be one
    mirrored: str = ""  # of a condition with PREV: the same for the path read backwards, if that is known
    template: str = ""  # with the operands, if it is plain SQL that could stand outside the graph query
    operands: tuple["Expression", ...] = ()


@dataclass(frozen=True)
class Labels:
    sql: str
    holds: Callable[[Table, tuple[str, ...]], bool]  # for an element of the table, with these dynamic labels


@dataclass(eq=False)
class Pattern:
    kind: str  # node, edge, macro, sequence, union, multiset, subpath, repeat or optional
    parts: list["Pattern"] = field(default_factory=list)
    name: str = ""
    labels: Optional[Labels] = None
    directions: int = 0
    where: list[Expression] = field(default_factory=list)
    cost: Optional[Expression] = None
    mode: str = ""
    least: int = 0
    most: Optional[int] = None
    style: int = 0  # chooses among spellings that mean the same
    given: tuple[Optional[Expression], Optional[Expression]] = (None, None)  # the names that replace least and most
    macro: Optional["Macro"] = None

    def fits(self, table: Table, tags: tuple[str, ...]) -> bool:
        return table.is_edge == (self.kind == "edge") and (not self.labels or self.labels.holds(table, tags))

    def admits(self, table: Table) -> bool:
        return any(self.fits(table, tags) for tags in table.label_values)


@dataclass(eq=False)
class Macro:
    name: str
    body: Pattern

    @property
    def reversible(self) -> bool:
        """One that reads PREV is refused backwards."""
        return all(not any("#previous" in c.reads for c in p.where) and (not p.macro or p.macro.reversible)
                   for p in descendants(self.body))


@dataclass(frozen=True)
class Prefix:
    selector: str = ""  # ANY, SHORTEST or CHEAPEST
    count: int = 1
    groups: bool = False
    mode: str = ""

    @property
    def chooses(self) -> bool:
        """May it have a choice between equally good paths?"""
        return bool(self.selector) and not self.groups


@dataclass(eq=False)
class Path:
    name: str
    prefix: Prefix
    pattern: Pattern
    ends: tuple[str, ...] = ()  # the variables of its first and last vertex, if both have one
    style: int = 0
    in_days: bool = False  # its costs are intervals


@dataclass
class Query:
    paths: list[Path]  # each reads only variables of those before it
    different_edges: bool = False
    keep: bool = False
    backwards: bool = False  # the text lists the paths in reverse
    where: list[Expression] = field(default_factory=list)
    rows: str = ""  # VERTEX (iu) or STEP (iu, ie, iv)
    row_paths: list[Path] = field(default_factory=list)
    columns: list[Expression] = field(default_factory=list)
    parameters: list[int] = field(default_factory=list)  # the values of the outer column o.v
    style: int = 0
    exposed: bool = False  # the columns show which of equally good paths the selector took
    count_parameter: bool = False  # the first path's k is $1
    pairs_groups: bool = False  # an aggregate outside the paths reads two group variables
    reads_nesting: bool = False  # BINDINGS reads it
    macros: list[Macro] = field(default_factory=list)  # those that it may use

    def conditions(self) -> list[list[Expression]]:
        return [self.where, *(p.where for path in self.paths for p in descendants(path.pattern))]


def descendants(pattern: Pattern) -> list[Pattern]:
    return [pattern] + [inner for part in pattern.parts for inner in descendants(part)]


def conjunction(conditions: list[Expression]) -> str:
    return " WHERE " + " AND ".join(c.sql for c in conditions) if conditions else ""


def tail_text(pattern: Pattern, conditions: list[Expression]) -> str:
    return conjunction(conditions) + (f" COST {pattern.cost.sql}" if pattern.cost else "")


def filler_text(element: Pattern) -> str:
    mapped = [c for c in element.where if c.entry and element.style % 3 == 0]
    text = element.name
    if element.labels:
        text += (":" if element.style % 2 else " IS ") + element.labels.sql
    if mapped:
        text += " {" + ", ".join(c.entry for c in mapped) + "}"
    return text + tail_text(element, [c for c in element.where if c not in mapped])


def quantifier_text(pattern: Pattern) -> str:
    if pattern.kind == "optional":
        return "?"
    if any(pattern.given):
        bounds = [name.sql if name else "" if n is None else str(n) for name, n in zip(pattern.given, (pattern.least, pattern.most))]
        return "{" + ",".join(dict.fromkeys(bounds) if pattern.style % 2 else bounds) + "}"
    if pattern.most is None and pattern.least < 2 and pattern.style % 4:
        return "*+"[pattern.least]
    if pattern.least == pattern.most:
        return f"{{{pattern.least}}}"
    least = "" if pattern.least == 0 and pattern.most and pattern.style % 2 else pattern.least
    return f"{{{least},{'' if pattern.most is None else pattern.most}}}"


def can_simplify(pattern: Pattern) -> bool:
    return (pattern.kind != "node" and not (pattern.name or pattern.where or pattern.cost or pattern.mode)
            and all(map(can_simplify, pattern.parts)))


def compound_text(pattern: Pattern, parts: list[str]) -> str:
    if pattern.kind in ("repeat", "optional"):
        return parts[0] + quantifier_text(pattern)
    return {"sequence": " ", "union": " | ", "multiset": " |+| "}[pattern.kind].join(parts)


def simplified_text(pattern: Pattern, default: int) -> str:
    if pattern.kind in ("edge", "macro"):
        before, after = ("", "") if pattern.directions == default else OVERRIDES[pattern.directions]
        if pattern.macro:
            return before + pattern.macro.name + after
        return f"{before}({pattern.labels.sql if pattern.labels else '%'}){after}"
    parts = [simplified_text(part, default) for part in pattern.parts]
    return f"({parts[0]})" if pattern.kind == "subpath" else compound_text(pattern, parts)


def pattern_text(pattern: Pattern) -> str:
    inner = pattern.parts[0] if pattern.kind in ("repeat", "optional") else pattern
    if inner.macro or (pattern.style % 5 == 0 and can_simplify(pattern)):
        default = inner.directions * (pattern.style % 3 > 0) or 1 + pattern.style % 7
        return "/".join((ARROWS[default][0], f" {simplified_text(pattern, default)} ", ARROWS[default][1]))
    if pattern.kind == "node":
        return f"({filler_text(pattern)})"
    if pattern.kind == "edge":
        opening, closing = ARROWS[pattern.directions]
        filler = filler_text(pattern)
        space = " " * (pattern.style % 7 == 0)
        return f"{opening}{space}[{filler}]{space}{closing}" if filler or space else opening + closing[1:]
    parts = [pattern_text(part) for part in pattern.parts]
    if pattern.kind != "subpath":
        return compound_text(pattern, parts)
    head = (f"{pattern.name} = " if pattern.name else "") + (f"{pattern.mode} " if pattern.mode else "")
    opening, closing = ("[", "]") if pattern.style % 2 else ("(", ")")
    return f"{opening}{head}{parts[0]}{tail_text(pattern, pattern.where)}{closing}"


def prefix_text(prefix: Prefix, style: int, parameter: bool) -> str:
    count = "$1" if parameter else "" if prefix.count == 1 and style % 7 else str(prefix.count)
    groups = ""
    if prefix.selector in ("", "ANY"):
        words = [prefix.selector, count] if prefix.selector else ["ALL" * (style % 7 == 1)]
    elif not count or (prefix.groups and prefix.selector == "CHEAPEST"):
        words = ["ALL" if prefix.groups else "ANY", prefix.selector]
    else:
        words, groups = [prefix.selector, count], ("GROUP", "GROUPS")[style // 2 % 2] * prefix.groups
    words.append(prefix.mode or "WALK" * (style % 5 == 1))
    words += [("", "PATH", "PATHS")[style % 3] * any(words), groups]
    text = " ".join(filter(None, words))
    return text.lower() if style % 5 == 2 else text


def path_text(path: Path, prefix: str) -> str:
    head = [f"{path.name} =" if path.name else "", prefix]
    return " ".join(filter(None, [*(head if path.style % 2 else head[::-1]), pattern_text(path.pattern)]))


def match_text(query: Query) -> str:
    paths = query.paths[::-1] if query.backwards else query.paths
    prefixes = {path: prefix_text(path.prefix, path.style, query.count_parameter and path is query.paths[0])
                for path in paths}
    text = "MATCH " + ("DIFFERENT EDGES " if query.different_edges else "REPEATABLE ELEMENTS " * (query.style == 0))
    text += ", ".join(path_text(path, "" if query.keep else prefixes[path]) for path in paths)
    if query.keep:
        text += f" KEEP {prefixes[query.paths[0]] or 'WALK'}"
    return text + conjunction(query.where)


def with_macros(macros: list[Macro], text: str) -> str:
    """Puts before a query the macros that it needs."""
    needed: list[str] = []
    for macro in reversed(macros):
        if re.search(rf"\b{macro.name}\b", " ".join([*needed, text])):
            needed.insert(0, f"{macro.name} AS ({pattern_text(macro.body)})")
    return f"PATH {', '.join(needed)} {text}" if needed else text


def query_text(query: Query) -> str:
    text = match_text(query)
    if query.rows:
        text += " ONE ROW PER " + ("VERTEX (iu)" if query.rows == "VERTEX" else "STEP (iu, ie, iv)")
        if len(query.row_paths) < len(query.paths):
            text += f" IN ({', '.join(path.name for path in query.row_paths)})"
    elif query.style == 1:
        text += " ONE ROW PER MATCH"
    columns = (c.sql if c.sql.endswith(".*") else f"{c.sql} AS c{i}" for i, c in enumerate(query.columns))
    return with_macros(query.macros, f"{text} COLUMNS ({', '.join(columns)})")
