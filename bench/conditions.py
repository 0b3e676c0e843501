"""gpml under other conditions than a warm cache and integer keys. Each returns a Markdown table."""
import pathlib
import time
from dataclasses import dataclass, field, replace
from typing import Callable

import postgres
import writers
from report import figure, table, time_of
from timing import Input, Result
from workloads import CORE, Workload

KEYS = {"text": ["'vertex ' || %1$s"], "uuid": ["md5(%1$s::text)::uuid"], "composite": ["%1$s / 1000", "%1$s %% 1000"]}


@dataclass
class Bench:
    inputs: Callable[[Workload], list[Input]]
    seconds: float
    limit: float
    generators: dict[str, str]  # the call that makes each graph
    repository: pathlib.Path
    warm: dict[Workload, Result] = field(default_factory=dict)
    changing: dict[Workload, Result] = field(default_factory=dict)  # tracked, and under a writer

    def run(self, workload: Workload, sql: str = "", graph: str = "", settings: str = "", host: str = "", limit: float = 0,
            with_memory: bool = False) -> Result:
        statement = postgres.Statement(postgres.connect(graph or workload.graph, host=host), sql or workload.gpml,
                                       workload.arity, limit or self.limit, settings)
        return statement.run(self.inputs(workload), self.seconds, with_memory)

    def best_sql(self, workload: Workload, limit: float = 0) -> Result:
        """The planner may start a worker for a query that is quicker without one."""
        result = self.run(workload, workload.sql, limit=limit)
        if not result.times or result.median() >= 100:
            return result
        alone = self.run(workload, workload.sql, settings="SET max_parallel_workers_per_gather = 0", limit=limit)
        return min(result, alone, key=Result.median) if alone.times else result

    def checked(self, workload: Workload, result: Result) -> Result:
        if not result.agrees_with(self.warm[workload]):
            raise SystemExit(f"wrong answer: {workload.title}")
        return result


def warm_cache(graph: str, properties: str = "{amount}", host: str = "") -> float:
    """Returns the milliseconds that it took."""
    with postgres.connect(graph, host=host) as connection:
        start = time.perf_counter()
        connection.execute("SELECT gpml.warm_cache('g', %s)", [properties])
        return 1000 * (time.perf_counter() - start)


def strategies(bench: Bench) -> str:
    names = ["auto", "joins", "search"]
    return table(["Strategy, for the rigid patterns", *names], [
        [w.title, *(time_of(bench.checked(w, bench.run(w, settings=f"SET gpml.strategy = {name}"))) for name in names)]
        for w in bench.warm if w.rigid])


def unprepared(bench: Bench) -> str:
    return table(["Planned for each input", "gpml"], [
        [w.title, time_of(bench.checked(w, bench.run(w, settings="SET plan_cache_mode = force_custom_plan")))]
        for w in bench.warm if w in CORE[:4]])


def keys(bench: Bench) -> str:
    warm_cache("small")
    columns = {}
    for kind, parts in KEYS.items():
        array = ", ".join(f"$${part}$$" for part in parts)
        postgres.make_graph(f"{kind}_keys", f"make_rekeyed('{kind}_keys', 'small', ARRAY[{array}])")
        warm_cache(f"{kind}_keys", "{}")
        columns[f"{kind}_keys"] = [part.replace("%1$s", "{0}").replace("%%", "%") for part in parts]

    def vertex(name: str, parameter: str, graph: str) -> str:
        tests = [f"{name}.id{i} = {part.format(parameter)}" for i, part in enumerate(columns.get(graph, []), 1)]
        return f"({name} WHERE {' AND '.join(tests) or f'{name}.id = {parameter}'})"

    rows = []
    for w in CORE[1], CORE[2], CORE[4]:
        results = []
        for graph in "small", *columns:
            sql = w.gpml.replace("(a WHERE a.id = $1)", vertex("a", "$1", graph))
            sql = sql.replace("(b WHERE b.id = $2)", vertex("b", "$2", graph))
            results.append(bench.run(on_small(w), sql, graph))
            if not results[-1].agrees_with(results[0]):
                raise SystemExit(f"wrong answer with {graph}: {w.title}")
        rows.append([w.title, *map(time_of, results)])
    return table(["Keys (small)", "integer", *KEYS], rows)


def on_small(workload: Workload) -> Workload:
    return replace(workload, graph="small")


def growth(bench: Bench) -> str:
    warm_cache("small")
    return table(["Growth", "small", "social"], [
        [w.title, time_of(bench.run(on_small(w))), time_of(result)]
        for w, result in bench.warm.items() if w.graph == "social" and not w.from_hubs])


def building(bench: Bench) -> str:
    rows = []
    for graph in "small", "social":
        with postgres.connect(graph) as connection:
            connection.execute("SET max_parallel_workers_per_gather = 0; SET enable_indexonlyscan = off")
            start = time.perf_counter()
            postgres.scalar(connection, "SELECT sum(src + dst) FROM e")
            scan = 1000 * (time.perf_counter() - start)
            connection.execute("SELECT gpml.clear_cache()")
            build = warm_cache(graph)
        rows.append([graph, figure(scan), figure(build), f"{build / scan:.1f}x"])
    return table(["Cache, with `amount`", "Plain scan", "Build", "Ratio"], rows)


def changed_vertices(bench: Bench) -> str:
    chosen = [w for w in bench.warm if w.graph == "social" and not w.from_hubs]
    writers.vacuum("social")
    postgres.prewarm("social")
    warm_cache("social")
    postgres.execute("social", "UPDATE v SET id = id WHERE id % 100 = 0")
    return table(["Not tracked", "Quiet", "1% of vertices changed"], [
        [w.title, time_of(bench.warm[w]), time_of(bench.checked(w, bench.run(w)))] for w in chosen])


ALL = [strategies, unprepared, growth, keys, building, changed_vertices]
