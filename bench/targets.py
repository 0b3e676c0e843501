"""gpml on tables that change, restart, are partitioned or guarded, each against its target. Each returns a Markdown table.

A ratio's two sides are timed one right after the other, since a machine's speed drifts.
"""
import contextlib
import itertools
import math
import re
import statistics
import time
from dataclasses import dataclass, field
from typing import Callable, Iterator

import postgres
import servers
import writers
from conditions import Bench, warm_cache
from report import figure, speedup, table, time_of
from timing import Result
from workloads import Workload

ROUNDS = 3


@dataclass
class Target:
    condition: str
    measure: str
    bound: float
    at_least: bool = False
    unit: str = "x"
    found: dict[str, float] = field(default_factory=dict)

    def is_met(self, value: float) -> bool:
        return value >= self.bound if self.at_least else value <= self.bound

    def text(self, value: float) -> str:
        return "given up" if value == math.inf else f"{value:.3g}{self.unit}" if value < 1000 else f"{value:,.0f}{self.unit}"

    def cell(self, what: str, value: float, prefix: str = "") -> str:
        """Notes a figure for the summary."""
        self.found[what] = value
        return f"{prefix}{self.text(value)}" + ", **missed**" * (not self.is_met(value))

    def times(self, workload: Workload, ours: Result, other: Result, limit: float = 0, kind: str = "") -> str:
        """If the other was given up after so many seconds, that bounds the ratio."""
        what = workload.title + f" ({kind})" * bool(kind)
        if not ours.times:
            return self.cell(what, math.inf)
        if ratio := speedup(ours, other):
            return f"{time_of(ours)} ({self.cell(what, 1 / ratio)})"
        return f"{time_of(ours)} ({self.cell(what, ours.median() / (1000 * limit) if limit else math.inf, 'under ')})"


TARGETS = {
    "release": Target("Quiet and plain", "version 1.0's time", 1.15),
    "tracked": Target("Changing, tracked", "quiet", 2),
    "standby": Target("Changing, tracked, on a standby", "quiet", 2),
    "untracked": Target("Changing, not tracked", "the best SQL's time", 1.2),
    "few": Target("100 changed edges, not tracked", "quiet", 1.5),
    **{f"{event} {state}": Target(f"First query after a {event}, {state}", "SQL's first", bound)
       for state, bound in (("tracked", 1), ("not tracked", 1.5)) for event in ("restart", "crash")},
    "partitions": Target("Partitioned in 12", "plain", 2),
    "view": Target("A filtering view", "plain", 2),
    "filter": Target("A nullable, text or numeric filter", "an integer one", 2),
    "policy": Target("Row security", "plain", 3),
    "writers": Target("Writers of a tracked table", "their throughput", 90, True, "%"),
    "copy": Target("`COPY` into a tracked table", "its throughput", 85, True, "%"),
    "memory": Target("Memory, less held columns and the delta", "", 32, unit=" bytes an edge"),
}


def summary() -> str:
    rows = []
    for target in (target for target in TARGETS.values() if target.found):
        worst = (min if target.at_least else max)(target.found, key=target.found.__getitem__)
        met = sum(map(target.is_met, target.found.values()))
        rows.append([target.condition,
                     f"At {'least' if target.at_least else 'most'} {target.text(target.bound)}" + f" of {target.measure}" * bool(target.measure),
                     f"{target.text(target.found[worst])}: {worst}",
                     "met" if met == len(target.found) else f"**missed** in {len(target.found) - met} of {len(target.found)}"])
    return table(["Condition", "Target", "Worst", "Result"], rows)


def by_graph(bench: Bench) -> dict[str, list[Workload]]:
    """Those of the eight workloads that were chosen."""
    graphs: dict[str, list[Workload]] = {}
    for workload in (w for w in bench.warm if not w.from_hubs):
        graphs.setdefault(workload.graph, []).append(workload)
    return graphs


def run_all(bench: Bench, workloads: list[Workload], host: str = "") -> list[Result]:
    return [bench.checked(w, bench.run(w, host=host)) for w in workloads]


def make_ready(graph: str, host: str = "") -> None:
    """Quiet and warm."""
    if not host:
        writers.vacuum(graph)
    postgres.prewarm(graph, host)
    warm_cache(graph, host=host)


def against_release(bench: Bench) -> str:
    rows = []
    with servers.release(bench.repository) as host:
        postgres.set_up(host)
        for graph, chosen in by_graph(bench).items():
            postgres.make_graph(graph, bench.generators[graph], host)
            make_ready(graph, host)
            make_ready(graph)
            for w in chosen:
                rounds = [[run_all(bench, [w], server)[0] for server in (host, "")] for _ in range(2)]
                old, new = (min(results, key=Result.median) for results in zip(*rounds))
                rows.append([w.title, time_of(old), TARGETS["release"].times(w, new, old)])
    return table(["Quiet and plain", "Version 1.0", "Now"], rows)


def with_rates(text: str, rates: list[float]) -> str:
    return f"{text}\nThe writer kept up at least {min(rates):,.0f} rows a second.\n" if rates else text


def until_absorbed(bench: Bench, w: Workload, host: str) -> float:
    """Asks small questions until the worker has taken in a bulk change. Returns the seconds that took."""
    start = time.monotonic()
    with postgres.connect(w.graph, host=host) as connection:
        statement = postgres.Statement(connection, w.gpml, w.arity, bench.limit)
        for values in itertools.cycle(bench.inputs(w)[::-1]):
            statement.ask(values)
            behind = postgres.scalar(connection, "SELECT coalesce(max(behind), 1e9) FROM gpml.cache WHERE relation = 'e'::regclass")
            if behind < writers.ROWS_A_SECOND or time.monotonic() - start > bench.limit:
                break
    return time.monotonic() - start


def under_writer(bench: Bench, target: Target, host: str = "") -> tuple[str, dict[Workload, Result]]:
    """The tables are tracked only after the quiet run."""
    def catch_up() -> None:
        if host:
            servers.catch_up(host)

    rows = []
    results: dict[Workload, Result] = {}
    rates: list[float] = []
    delays: list[float] = []
    for graph, chosen in by_graph(bench).items():
        make_ready(graph, host)
        quiet = run_all(bench, chosen, host)
        with writers.tracked(graph):
            catch_up()
            warm_cache(graph, host=host)
            writers.touch(graph, postgres.count_edges(graph) // 100)
            catch_up()
            with writers.writing(graph, rates):
                delays.append(until_absorbed(bench, chosen[0], host))
                results.update(zip(chosen, run_all(bench, chosen, host)))
        rows += [[w.title, time_of(before), target.times(w, results[w], before), figure(results[w].p99())]
                 for w, before in zip(chosen, quiet)]
    text = with_rates(table([target.condition, "Quiet", "Changing", "Its p99"], rows), rates)
    return f"{text}The first 1% was absorbed within {max(delays, default=0):.1f} s.\n", results


def changing_tracked(bench: Bench) -> str:
    text, bench.changing = under_writer(bench, TARGETS["tracked"])
    return text


def changing_standby(bench: Bench) -> str:
    """While the standby runs, its feedback may keep VACUUM from making a table quiet."""
    for graph in by_graph(bench):
        writers.vacuum(graph)
    with servers.standby() as host:
        return under_writer(bench, TARGETS["standby"], host)[0]


def changing_untracked(bench: Bench) -> str:
    """SQL is given up once it is plainly the slower."""
    rows = []
    rates: list[float] = []
    for graph, chosen in by_graph(bench).items():
        make_ready(graph)
        quiet = run_all(bench, chosen)
        writers.touch(graph, 100)
        few = run_all(bench, chosen)
        writers.touch(graph, postgres.count_edges(graph) // 100)
        with writers.writing(graph, rates):
            for w, before, after in zip(chosen, quiet, few):
                ours = run_all(bench, [w])[0]
                limit = min(bench.limit, math.ceil(3 * ours.median() / 1000)) if ours.times else bench.limit
                rival = bench.checked(w, bench.best_sql(w, limit))
                rows.append([w.title, time_of(before), TARGETS["few"].times(w, after, before),
                             TARGETS["untracked"].times(w, ours, rival, limit), time_of(rival)])
    return with_rates(table(["Not tracked", "Quiet", "100 changed edges (over quiet)", "Changing (over SQL)", "Best SQL then"], rows), rates)


def first_query(bench: Bench, w: Workload, sql: str, event: str, limit: float) -> Result:
    """Each try writes 100 edges, stops the server and starts it. The time includes parsing and planning."""
    result = Result()
    writers.vacuum(w.graph)
    postgres.execute(w.graph, "CHECKPOINT")
    for number, values in enumerate(bench.inputs(w)[:ROUNDS]):
        writers.touch(w.graph, 100)
        servers.scratch().control("restart", "immediate" if event == "crash" else "fast")
        with postgres.connect(w.graph) as connection:
            start = time.perf_counter()
            try:
                result.answers[number] = postgres.Statement(connection, sql, w.arity, limit).ask(values)[0]
            except TimeoutError as error:
                return result if result.times else Result(note=str(error))
            result.times[number] = 1000 * (time.perf_counter() - start)
        if result.times[number] > 500:
            break
    return bench.checked(w, result)


def first_queries(bench: Bench) -> str:
    servers.scratch()
    rows = []
    for graph, chosen in by_graph(bench).items():
        cases = list(itertools.product(chosen, ("restart", "crash")))
        untracked = [first_query(bench, w, w.gpml, event, bench.limit) for w, event in cases]
        limits = [math.ceil(max(r.times.values()) / 500) if r.times else bench.limit for r in untracked]
        rivals = [first_query(bench, w, w.sql, event, limit) for (w, event), limit in zip(cases, limits)]
        with writers.tracked(graph):
            warm_cache(graph)
            tracked = [first_query(bench, w, w.gpml, event, bench.limit) for w, event in cases]
        for (w, event), limit, rival, *ours in zip(cases, limits, rivals, tracked, untracked):
            rows.append([w.title, event, time_of(rival), *(TARGETS[f"{event} {state}"].times(w, result, rival, limit)
                                                           for state, result in zip(("tracked", "not tracked"), ours))])
    return table(["First query (over SQL's)", "After a", "Best SQL", "Tracked", "Not tracked"], rows)


@contextlib.contextmanager
def row_security(graph: str) -> Iterator[str]:
    """Hides the edges that the filtered view leaves out. Gives the settings of a role that it binds."""
    postgres.execute(graph, f"""CREATE ROLE gpml_bench_reader; GRANT USAGE ON SCHEMA {graph} TO gpml_bench_reader;
        GRANT SELECT ON ALL TABLES IN SCHEMA {graph} TO gpml_bench_reader; ALTER TABLE e ENABLE ROW LEVEL SECURITY;
        CREATE POLICY most ON e USING (amount <> current_setting('bench.hidden')::int)""")
    try:
        yield "SET bench.hidden = 50; SET ROLE gpml_bench_reader"
    finally:
        postgres.execute(graph, """DROP POLICY most ON e; ALTER TABLE e DISABLE ROW LEVEL SECURITY;
                                   DROP OWNED BY gpml_bench_reader; DROP ROLE gpml_bench_reader""")


def variant(kind: str, graph: str, properties: str = "{amount}") -> str:
    name = f"{graph}_{kind}"
    postgres.make_graph(name, f"make_{kind}('{name}', '{graph}')")
    make_ready(graph)
    warm_cache(name, properties)
    return name


def kinds_of_table(bench: Bench) -> str:
    rows = []
    for graph, chosen in by_graph(bench).items():
        name = variant("partitioned", graph)
        partitioned = [TARGETS["partitions"].times(w, bench.checked(w, bench.run(w, graph=name)), bench.run(w)) for w in chosen]
        name = variant("filtered", graph)
        with row_security(graph) as settings:
            for w, cell in zip(chosen, partitioned):
                filtered, plain, guarded = bench.run(w, graph=name), bench.run(w), bench.run(w, settings=settings)
                if not filtered.agrees_with(guarded):
                    raise SystemExit(f"wrong answer under row security: {w.title}")
                rows.append([w.title, cell, TARGETS["view"].times(w, filtered, plain),
                             TARGETS["policy"].times(w, guarded, plain)])
    return table(["Kinds of table (over plain)", "12 partitions", "A filtering view", "Row security"], rows)


# Two conditions for each kind of column: that the amount is over 500, and that it is not 50.
FILTERS = {"integer": ("amount > 500", "amount <> 50"), "nullable": ("maybe > 500", "maybe > 0"),
           "text": ("kind = 'big'", "kind <> 'odd'"), "numeric": ("price > 500", "price <> 50")}


def filtered_by(sql: str, kind: str) -> str:
    """A workload that has no condition gets one on each edge."""
    big, most = FILTERS[kind]
    if "r.amount > 500" in sql:
        return sql.replace("amount > 500", big)
    numbers = itertools.count()
    sql = sql.replace("[r COST", f"[r WHERE r.{most} COST")
    return re.sub(r"(?<=\))->", lambda _: "-[r{0} WHERE r{0}.{1}]->".format(next(numbers), most), sql)


def kinds_of_column(bench: Bench) -> str:
    rows = []
    for graph, chosen in by_graph(bench).items():
        name = variant("typed", graph, "{amount, maybe, kind, price}")
        for w in chosen:
            plain, *others = (bench.run(w, filtered_by(w.gpml, kind), name) for kind in FILTERS)
            if not all(result.agrees_with(plain) for result in others):
                raise SystemExit(f"wrong answer with a filter: {w.title}")
            rows.append([w.title, time_of(plain), *(TARGETS["filter"].times(w, result, plain, kind=kind)
                                                    for kind, result in zip(list(FILTERS)[1:], others))])
    return table(["Kinds of filter (over integer)", *map(str.capitalize, FILTERS)], rows)


def tracked_writers(bench: Bench) -> str:
    """Two copies of the small graph take the same writes in turn."""
    graphs, edges = ("written", "written_tracked"), postgres.count_edges("small")
    drop = f"DROP SCHEMA IF EXISTS {', '.join(graphs)} CASCADE"
    postgres.execute("public", drop)
    for graph in graphs:
        postgres.make_graph(graph, f"make_social('{graph}', {edges // 10})")
        postgres.execute(graph, f"""CREATE SEQUENCE added START {edges + 1}; CREATE SEQUENCE deleted;
                                    ALTER TABLE e ALTER id SET DEFAULT nextval('added')""")
    postgres.execute(graphs[1], "SELECT gpml.track('g')")
    rates: dict[str, Callable[[str], float]] = {
        f"`{name}`, {clients} client{'s' * (clients > 1)}": writers.throughput(script, clients, edges, edges // 50)
        for name, script in writers.SCRIPTS.items() for clients in (1, 8)}
    rates["`COPY`"] = writers.copying(edges, edges // 10)
    rows = []
    for title, rate in rates.items():
        rounds = [{graph: rate(graph) for graph in graphs[::(-1) ** number]} for number in range(2 * ROUNDS + 1)]
        share = statistics.median(100 * found[graphs[1]] / found[graphs[0]] for found in rounds)
        rows.append([title, *(figure(statistics.median(found[graph] for found in rounds)) for graph in graphs),
                     TARGETS["copy" if "COPY" in title else "writers"].cell(title, share)])
    postgres.execute("public", drop)
    return table(["Writers, rows a second", "Not tracked", "Tracked", "Share"], rows)


def memory(bench: Bench) -> str:
    """The entries of the vertices count too. Unless gpml.cache tells a delta's size, that counts among the arrays."""
    rows = []
    for graph in by_graph(bench):
        writers.vacuum(graph)
        sizes = []
        for properties in "{}", "{amount}":
            postgres.execute(graph, "SELECT gpml.clear_cache()")
            warm_cache(graph, properties)
            with postgres.connect(graph) as connection:
                edges = postgres.scalar(connection, "SELECT rows FROM gpml.cache WHERE kind = 'edges'")
                total, delta = (postgres.scalar(connection, f"SELECT sum({column}) FROM gpml.cache AS c") / edges
                                for column in ("bytes", "(to_jsonb(c) ->> 'delta_bytes')::int8"))
                sizes.append((total - delta, delta))
        (bare, _), (held, delta) = sizes
        rows.append([graph, figure(edges), TARGETS["memory"].cell(graph, bare), f"{held - bare:.1f}", f"{delta:.1f}" if delta else "in the arrays",
                     figure((held + delta) * edges / 2**20)])
    return table(["Memory", "Edges", "Arrays", "And for `amount`", "And for the delta", "In all, MiB"], rows)


ALL = [against_release, memory, kinds_of_table, kinds_of_column, changing_tracked, changing_standby, changing_untracked,
       first_queries, tracked_writers]
