"""Compares the server with a brute-force evaluator, on random graphs and queries.

It connects as psql does, and replaces the database gpml_property. Each failure is printed as SQL
that reproduces it in any database with the extension.
"""
import argparse
import decimal
import random
from collections import Counter
from typing import Any, Optional

import psycopg

from cases import Case, random_case
from evaluator import Row, Undecided
from graphs import Graph, random_graph

DATABASE = "gpml_property"
QUERIES_PER_GRAPH = 30
PARALLEL = {"parallel_setup_cost": "0", "parallel_tuple_cost": "0", "min_parallel_table_scan_size": "0",
            "min_parallel_index_scan_size": "0"}
SETTINGS: list[dict[str, str]] = [
    {},
    {"gpml.strategy": "joins"},
    {"gpml.strategy": "search"},
    {"gpml.strategy": "search", "gpml.adjacency": "probe"},
    {"gpml.strategy": "search", "gpml.adjacency": "build"},
    {"gpml.strategy": "search", **PARALLEL},
]

Connection = psycopg.Connection[Row]


def plain(value: Any) -> Any:
    if isinstance(value, (list, tuple)):
        return tuple(map(plain, value))
    return float(value) if isinstance(value, decimal.Decimal) else value


def set_commands(settings: dict[str, str]) -> str:
    return "".join(f"SET {name} = {value}; " for name, value in settings.items())


def run(connection: Connection, sql: str, settings: dict[str, str]) -> list[Row]:
    connection.execute(f"RESET ALL; SET search_path = s; SET statement_timeout = '20s'; {set_commands(settings)}")
    return [plain(row) for row in connection.execute(sql)]


def try_case(connection: Connection, case: Case) -> Optional[tuple[dict[str, str], str]]:
    """The first settings under which the answer is wrong, and what is wrong with it."""
    settings = SETTINGS[0]
    try:
        sql = run(connection, f"SELECT gpml.translate($q${case.sql}$q$)", settings)[0][0]
        for settings in SETTINGS:
            if fault := case.fault(run(connection, sql, settings)):
                return settings, fault
    except psycopg.Error as error:
        return settings, f"{error.sqlstate} {error}"
    return None


def report(name: str, graph: Graph, case: Case, settings: dict[str, str], fault: str, brief: bool) -> None:
    print(f"-- FAILED {name}: " + fault.replace("\n", "\n-- "))
    if not brief:
        print(";\n".join(graph.statements) + ";")
    print(f"{set_commands(settings)}SELECT gpml.translate($q${case.sql}$q$) \\gexec\n", flush=True)


def check_graph(connection: Connection, options: argparse.Namespace, number: int, tally: Counter[str]) -> None:
    graph = random_graph(random.Random(f"{options.seed} {number}"))
    for statement in graph.statements:
        connection.execute(statement)
    for index in [options.case[1]] if options.case else range(QUERIES_PER_GRAPH):
        try:
            case = random_case(random.Random(f"{options.seed} {number} {index}"), graph)
            failure = try_case(connection, case)
        except Undecided:
            tally["beyond the brute force"] += 1
            continue
        tally["failed" if failure else "agreed without a match" if case.empty else "agreed"] += 1
        if failure:
            report(f"--seed {options.seed} --case {number} {index}", graph, case, *failure, options.brief)
        if connection.closed or tally["failed"] >= options.failures:
            return


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--graphs", type=int, default=20, help=f"each gets {QUERIES_PER_GRAPH} queries")
    parser.add_argument("--case", type=int, nargs=2, metavar=("GRAPH", "QUERY"),
                        help="run only this one, and leave its graph in the database")
    parser.add_argument("--failures", type=int, default=5, help="stop after so many")
    parser.add_argument("--brief", action="store_true", help="print failures without their graphs")
    options = parser.parse_args()
    with psycopg.connect(dbname="postgres", autocommit=True) as connection:
        connection.execute(f"DROP DATABASE IF EXISTS {DATABASE}")
        connection.execute(f"CREATE DATABASE {DATABASE}")
    tally: Counter[str] = Counter()
    with psycopg.connect(dbname=DATABASE, autocommit=True, prepare_threshold=None) as connection:
        connection.execute("CREATE EXTENSION gpml")
        for number in [options.case[0]] if options.case else range(options.graphs):
            if not connection.closed and tally["failed"] < options.failures:
                check_graph(connection, options, number, tally)
    print(", ".join(f"{count} {outcome}" for outcome, count in sorted(tally.items())))
    if not options.case and tally["agreed"] * 3 < tally.total() and not tally["failed"]:
        print("too few queries had an answer to compare")
        return 1
    return int(tally["failed"] > 0)
