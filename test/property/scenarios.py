"""The settings and states of the cache under which each query is run. None may change an answer."""
import zlib
from dataclasses import dataclass, field
from typing import Callable

from graphs import MISSING, Graph, StoredRow, key_values, literals

SEARCH = {"gpml.strategy": "search"}
BUILD = {**SEARCH, "gpml.adjacency": "build"}
# A Gather inside a nested loop would start its workers for each outer row.
PARALLEL = {"parallel_setup_cost": "0", "parallel_tuple_cost": "0", "min_parallel_table_scan_size": "0",
            "min_parallel_index_scan_size": "0", "enable_nestloop": "off", "jit": "off"}
SHORTCUTS = ("prune_prefixes", "skip_duplicates", "share_searches", "stop_early", "prove_costs", "index_only_probes", "stream_hubs")
CLEAR = "SELECT gpml.clear_cache()"


def emptied(graph: Graph) -> list[str]:
    return [CLEAR]


def vacuum(graph: Graph) -> list[str]:
    return [f"VACUUM {', '.join(t.name if t.form == 'materialized' else t.stored for t in graph.tables)}"]


def cold(graph: Graph) -> list[str]:
    return [CLEAR, *vacuum(graph)]


def warm(graph: Graph) -> list[str]:
    return [*cold(graph), "SELECT gpml.warm_cache('g', '{w, c, f, s}')"]


def change(graph: Graph, template: str, rows: list[StoredRow]) -> list[str]:
    """Edge tables come first, for the sake of the foreign keys."""
    ids = {table: [row.id for row in rows if row.table is table] for table in reversed(graph.tables)}
    return [template.format(table=table.stored, cost="c" if table.is_edge else "w")
            + f" WHERE id IN ({literals(mine)})" for table, mine in ids.items() if mine]


def stale(graph: Graph) -> list[str]:
    """Caches a different graph, and then writes what turns it into this one."""
    def some(rows: list[StoredRow], purpose: str) -> list[StoredRow]:
        one_in = 7 + len(graph.rows) // 20
        return [row for row in rows if zlib.crc32(f"{purpose} {row.values}".encode()) % one_in == 0]

    present = graph.without({row.id for row in some(graph.rows, "absent")}).rows
    kept = {row.id for row in present}
    absent = [row for row in graph.rows if row.id not in kept]
    changed = some(present, "changed")
    # The cache then holds no negative value, though the table has.
    signed = [row for row in present if (row.values.get("s") or 0) < 0][:20]
    # A copy of an edge, or a vertex that gives dangling edges their end.
    extra = list({row.table: StoredRow(row.table, {**row.values, "id": row.id + 10**6,
                                                   **({} if row.table.is_edge else key_values(row.table.key, MISSING))})
                  for row in some(present, "extra")}.values())
    return [*change(graph, "DELETE FROM {table}", absent), *graph.inserts(extra),
            *change(graph, "UPDATE {table} SET {cost} = {cost} + 2", changed),
            *change(graph, "UPDATE {table} SET s = s + 5", signed),
            *warm(graph),
            *change(graph, "UPDATE {table} SET {cost} = {cost} - 2", changed),
            *change(graph, "UPDATE {table} SET s = s - 5", signed),
            *change(graph, "DELETE FROM {table}", extra), *graph.inserts(absent)]


def stale_and_vacuumed(graph: Graph) -> list[str]:
    return [*stale(graph), *vacuum(graph)]


def tracked_and_stale(graph: Graph) -> list[str]:
    """The tables stay tracked, so this comes last."""
    return ["SELECT gpml.track('g')", *stale(graph)]


@dataclass(frozen=True)
class Scenario:
    name: str
    settings: dict[str, str] = field(default_factory=dict)
    prepare: Callable[[Graph], list[str]] = emptied  # before a run of queries
    before_each: tuple[str, ...] = ()
    standard: bool = False  # the query is sent as it is, not through gpml.translate
    every_spelling: bool = False  # otherwise it takes one, in turn
    view: str = ""  # the query is stored in a view, and this is run: "TABLE" or its "definition"

    def opening(self) -> list[str]:
        """Row security applies to the role, which may read everything else."""
        settings = {"search_path": "s", "statement_timeout": "20s", "plan_cache_mode": "force_generic_plan",
                    **self.settings}
        return [*self.before_each, *(f"SET {name} = '{value}'" for name, value in settings.items()),
                "SET ROLE pg_read_all_data"]


SCENARIOS = [
    Scenario("default", standard=True, every_spelling=True),
    Scenario("joins", {"gpml.strategy": "joins"}),
    Scenario("separate matches", {"gpml.combine_matches": "off"}),
    Scenario("view", view="TABLE"),
    Scenario("view's definition", view="definition"),
    Scenario("probes", {**SEARCH, "gpml.adjacency": "probe"}),
    Scenario("no shortcuts", {**SEARCH, **{f"gpml.{name}": "off" for name in SHORTCUTS}}),
    Scenario("cache off", {**BUILD, "gpml.cache_size": "0"}),
    Scenario("cache cold", BUILD, cold, (CLEAR,)),
    Scenario("cache too small", {**BUILD, "gpml.cache_size": "2kB"}, cold),
    Scenario("cache warm", SEARCH, warm),
    Scenario("default, cache warm", {}, warm),
    Scenario("cache stale", SEARCH, stale),
    Scenario("cache stale, then vacuumed", BUILD, stale_and_vacuumed),
    Scenario("parallel", {**SEARCH, **PARALLEL}, stale),
    Scenario("tracked", {}, tracked_and_stale),
]
