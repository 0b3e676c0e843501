"""gpml under other conditions than a warm cache and integer keys. Each returns a Markdown table."""
import contextlib
import threading
import time
from dataclasses import dataclass, replace
from typing import Callable, Iterator

import postgres
from report import figure, ratio_cell, speedup, table, time_of
from timing import Input, Result
from workloads import CORE, Workload

KEYS = {"text": ["'vertex ' || %1$s"], "uuid": ["md5(%1$s::text)::uuid"], "composite": ["%1$s / 1000", "%1$s %% 1000"]}


@dataclass
class Bench:
    inputs: Callable[[Workload], list[Input]]
    seconds: float
    limit: float
    warm: dict[Workload, Result]

    def run(self, workload: Workload, sql: str = "", graph: str = "", settings: str = "") -> Result:
        statement = postgres.Statement(postgres.connect(graph or workload.graph), sql or workload.gpml, workload.arity,
                                       self.limit, settings)
        return statement.run(self.inputs(workload), self.seconds)

    def checked(self, workload: Workload, result: Result) -> Result:
        if not result.agrees_with(self.warm[workload]):
            raise SystemExit(f"wrong answer: {workload.title}")
        return result


def warm_cache(graph: str, properties: str = "{amount}") -> float:
    """Returns the milliseconds that it took."""
    with postgres.connect(graph) as connection:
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
            size = postgres.scalar(connection, "SELECT sum(bytes) FROM gpml.cache")
            edges = postgres.scalar(connection, "SELECT rows FROM gpml.cache WHERE kind = 'edges'")
        rows.append([graph, figure(scan), figure(build), f"{build / scan:.1f}x", figure(size / 2**20), f"{size / edges:.1f}"])
    return table(["Cache, with `amount`", "Plain scan", "Build", "Ratio", "MiB", "Bytes an edge"], rows)


def after_restart(bench: Bench) -> str:
    rows = []
    for w in (w for w in bench.warm if w in (CORE[0], CORE[2], CORE[4])):
        cells = []
        for sql in w.gpml, w.sql:
            if not postgres.restart():
                return "The server is not the benchmark's own, so it was not restarted.\n"
            statement = postgres.Statement(postgres.connect(w.graph), sql, w.arity, 10 * bench.limit)
            with statement.connection:
                cells.append(figure(statement.ask(bench.inputs(w)[0])[1]))
        rows.append([w.title, *cells])
    return table(["First query after a restart", "gpml", "Best SQL"], rows)


@contextlib.contextmanager
def changed(table_name: str, one_in: int) -> Iterator[None]:
    """Updates rows of a warm graph. That leaves the answers as they were, so those can still be checked."""
    postgres.prewarm("social")
    warm_cache("social")
    with postgres.connect("social") as connection:
        connection.execute(f"UPDATE {table_name} SET id = id WHERE id % {one_in} = 0")
        try:
            yield
        finally:
            connection.execute(f"VACUUM (FREEZE, INDEX_CLEANUP ON) {table_name}")


@contextlib.contextmanager
def writing() -> Iterator[None]:
    """Goes on updating one edge in a hundred, about a thousand a second."""
    stop = threading.Event()

    def write() -> None:
        with postgres.connect("social") as connection:
            nedges = int(postgres.scalar(connection, "SELECT max(id) FROM e"))
            while not stop.wait(0.01):
                connection.execute(f"""UPDATE e SET amount = amount WHERE id = ANY (ARRAY(
                    SELECT 100 * (1 + floor(random() * {nedges // 100}))::int FROM generate_series(1, 10)))""")

    writer = threading.Thread(target=write)
    writer.start()
    try:
        yield
    finally:
        stop.set()
        writer.join()


def over_quiet(result: Result, quiet: Result) -> str:
    return f"{time_of(result)} ({ratio_cell(speedup(quiet, result))})"


def live_tables(bench: Bench) -> str:
    chosen = [w for w in bench.warm if w.graph == "social" and not w.from_hubs]

    def column(with_gpml: bool = True) -> list[Result]:
        return [bench.checked(w, bench.run(w, w.gpml if with_gpml else w.sql)) for w in chosen]

    columns = {}
    with changed("v", 100):
        columns["1% of vertices changed"] = column()
    with changed("e", int(postgres.count_edges("social")) // 100):
        columns["100 edges changed"] = column()
    with changed("e", 100), writing():
        columns["1% of edges changing"] = column()
        rivals = column(with_gpml=False)
    return table(["Live tables (over quiet)", *columns, "Best SQL then"], [
        [w.title, *(over_quiet(result, bench.warm[w]) for result in results), time_of(rival)]
        for w, rival, *results in zip(chosen, rivals, *columns.values())])


@contextlib.contextmanager
def row_security(graph: str) -> Iterator[str]:
    """Hides the edges that the filtered view leaves out. Gives the settings of a role that it binds."""
    with postgres.connect(graph) as connection:
        connection.execute(f"""CREATE ROLE gpml_bench_reader; GRANT USAGE ON SCHEMA {graph} TO gpml_bench_reader;
            GRANT SELECT ON ALL TABLES IN SCHEMA {graph} TO gpml_bench_reader; ALTER TABLE e ENABLE ROW LEVEL SECURITY;
            CREATE POLICY most ON e USING (amount <> current_setting('bench.hidden')::int)""")
        try:
            yield "SET bench.hidden = 50; SET ROLE gpml_bench_reader"
        finally:
            connection.execute("""DROP POLICY most ON e; ALTER TABLE e DISABLE ROW LEVEL SECURITY;
                                  DROP OWNED BY gpml_bench_reader; DROP ROLE gpml_bench_reader""")


def variant(kind: str, graph: str, properties: str = "{amount}") -> str:
    postgres.make_graph(f"{graph}_{kind}", f"make_{kind}('{graph}_{kind}', '{graph}')")
    warm_cache(graph)
    warm_cache(f"{graph}_{kind}", properties)
    return f"{graph}_{kind}"


def kinds_of_table(bench: Bench) -> str:
    """The plain case is timed again beside each, since a machine's speed drifts."""
    rows = []
    for graph in dict.fromkeys(w.graph for w in bench.warm):
        chosen = [w for w in bench.warm if w.graph == graph and not w.from_hubs]
        name = variant("partitioned", graph)
        partitioned = [over_quiet(bench.checked(w, bench.run(w, graph=name)), bench.run(w)) for w in chosen]
        name = variant("filtered", graph)
        with row_security(graph) as settings:
            for w, cell in zip(chosen, partitioned):
                filtered, plain, guarded = bench.run(w, graph=name), bench.run(w), bench.run(w, settings=settings)
                if not filtered.agrees_with(guarded):
                    raise SystemExit(f"wrong answer under row security: {w.title}")
                rows.append([w.title, cell, over_quiet(filtered, plain), over_quiet(guarded, plain)])
    return table(["Kinds of table (over plain)", "12 partitions", "A filtering view", "Row security"], rows)


def kinds_of_column(bench: Bench) -> str:
    conditions = {"Nullable": "r.maybe > 500", "Text": "r.kind = 'big'", "Numeric": "r.price > 500"}
    rows = []
    for w in (w for w in bench.warm if "r.amount > 500" in w.gpml):
        name = variant("typed", w.graph, "{maybe,kind,price}")
        rows.append([w.title, *(over_quiet(bench.checked(w, bench.run(w, w.gpml.replace("r.amount > 500", text), name)), bench.run(w))
                                for text in conditions.values())])
    return table(["Kinds of column (over integer)", *conditions], rows)


ALL = [strategies, unprepared, growth, keys, building, after_restart, live_tables, kinds_of_table, kinds_of_column]
