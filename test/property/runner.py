"""Compares the server with a brute-force evaluator, on random graphs and queries, each in several spellings.

It connects as psql does, and replaces the database gpml_property. Each failure is shrunk, and
printed as SQL that reproduces it in any database with the extension.
"""
import argparse
import decimal
import random
import uuid
from collections import Counter
from dataclasses import dataclass
from typing import Any, Iterator, Optional

import psycopg

from cases import Case, match_case, random_case, statements_case
from evaluator import Row, Undecided
from graphs import Graph, random_graph
from large import random_large_case
from refusals import bounds_case, type_case
from scenarios import SCENARIOS, Scenario
from spellings import REWRITINGS

DATABASE = "gpml_property"
GRAPHS = 12
DRAWS = [match_case] * 18 + [statements_case] * 11 + [type_case] * 2 + [bounds_case] * 2  # for each small graph
LARGE_SCALE, LARGE_QUERIES = 40, 15


@dataclass
class Failure:
    graph: Graph
    case: Case
    sql: str
    scenario: Scenario
    fault: str

    @property
    def kind(self) -> str:
        """The message of an error, and nothing for a wrong answer."""
        return self.fault.splitlines()[0] * self.fault.startswith("error")


def plain(value: Any) -> Any:
    if isinstance(value, (list, tuple)):
        return tuple(map(plain, value))
    if isinstance(value, dict):
        return value["properties"]["id"]
    if isinstance(value, uuid.UUID):
        return str(value)
    if isinstance(value, decimal.Decimal):
        return int(value) if value == int(value) else float(value)
    return value


def commands(case: Case, sql: str) -> list[str]:
    """The first is the one that holds the query."""
    if not case.arguments:
        return [sql]
    return [f"PREPARE q (integer) AS {sql}", *(f"EXECUTE q ({value})" for value in case.arguments)]


def translation(sql: str) -> str:
    return f"SELECT gpml.translate($q${sql}$q$)"


class Server:
    def __init__(self) -> None:
        self.connection = psycopg.connect(dbname=DATABASE, autocommit=True, prepare_threshold=None)
        self.run(["CREATE EXTENSION gpml", "LOAD 'gpml_syntax'"])
        self.loaded = Graph()

    def load(self, graph: Graph, scenario: Scenario) -> None:
        self.run(graph.statements() + scenario.prepare(graph))
        self.loaded = graph

    def run(self, statements: list[str]) -> list[Row]:
        cursors = [self.connection.execute(statement) for statement in statements]
        return [plain(row) for cursor in cursors if cursor.description for row in cursor.fetchall()]

    def stored(self, sql: str, form: str) -> str:
        """Puts the query in a view, if its columns have different names."""
        try:
            self.run([f"CREATE TEMP VIEW stored AS {sql}"])
        except psycopg.errors.DuplicateColumn:
            return sql
        return "TABLE stored" if form == "TABLE" else str(self.run(["SELECT pg_get_viewdef('stored')"])[0][0])

    def fault(self, case: Case, sql: str, scenario: Scenario) -> Optional[str]:
        first, *rest = commands(case, sql)
        try:
            self.run(["; ".join(scenario.opening())])
            if not scenario.standard:
                first = self.run([translation(first)])[0][0]
            if scenario.view and not rest:
                first = self.stored(first, scenario.view)
            return case.fault(self.run([first, *rest]))
        except psycopg.Error as error:
            if case.refusal and error.sqlstate and error.sqlstate.startswith(case.refusal):
                return None
            return f"error {error.sqlstate} {error}"
        except Undecided:
            return None
        finally:
            if not self.connection.closed:
                self.run(["RESET ROLE; RESET ALL; DEALLOCATE ALL; DISCARD TEMP; SET search_path = s"])

    def failure(self, graph: Graph, case: Case, statements: list[str], scenario: Scenario) -> Optional[Failure]:
        for sql in statements:
            if fault := self.fault(case, sql, scenario):
                return Failure(graph, case, sql, scenario, fault)
        return None

    def retry(self, failure: Failure, graph: Graph) -> Optional[Failure]:
        """The same failure on another graph, or with the query as it now stands."""
        assert failure.case.remake
        try:
            case = failure.case.remake(graph)
        except Undecided:
            return None
        if graph is not self.loaded:
            self.load(graph, failure.scenario)
        again = self.failure(graph, case, list(case.spellings), failure.scenario)
        return again if again and again.kind == failure.kind else None

    def shrink(self, failure: Failure) -> Failure:
        """Leaves out each statement, condition and row that the failure does not need. A refusal has its caret."""
        if not failure.case.remake or self.connection.closed or failure.fault.startswith(("error 57014", "error 42")):
            return failure
        for parts in failure.case.removable[::-1]:
            for at in reversed(range(len(parts))):
                part = parts.pop(at)
                if smaller := self.retry(failure, failure.graph):
                    failure = smaller
                else:
                    parts.insert(at, part)
        for row in failure.graph.rows:
            if row in failure.graph.rows:
                failure = self.retry(failure, failure.graph.without({row.id})) or failure
        return failure


def report(name: str, failure: Failure, brief: bool) -> None:
    graph, scenario = failure.graph, failure.scenario
    first, *rest = commands(failure.case, failure.sql)
    print(f"-- FAILED {name} ({scenario.name}): " + failure.fault.replace("\n", "\n-- "))
    for statement in [] if brief else graph.statements() + scenario.prepare(graph) + scenario.opening():
        print(f"{statement};")
    if scenario.view and not rest:
        print(f"{translation('CREATE TEMP VIEW stored AS ' + first)} \\gexec")
        print("TABLE stored;" if scenario.view == "TABLE" else "SELECT pg_get_viewdef('stored') \\gexec", "", sep="\n", flush=True)
        return
    print(f"{translation(first)} \\gexec", *(f"{command};" for command in rest), "", sep="\n", flush=True)


def check_graph(server: Server, options: argparse.Namespace, number: int,
                tally: Counter[str]) -> Iterator[tuple[int, Failure]]:
    large = (number + 1) % options.large_every == 0
    graph = random_graph(random.Random(f"{options.seed} {number}"), LARGE_SCALE if large else 1)
    cases: dict[int, Case] = {}
    for index in [options.case[1]] if options.case else range(LARGE_QUERIES if large else len(DRAWS)):
        try:
            rng = random.Random(f"{options.seed} {number} {index}")
            cases[index] = random_large_case(rng, graph) if large else random_case(rng, graph, DRAWS[index])
        except Undecided:
            tally["beyond the brute force"] += 1

    server.load(graph, SCENARIOS[0])
    for turn, scenario in enumerate(SCENARIOS):
        server.run(scenario.prepare(graph))
        for index, case in list(cases.items()):
            chosen = list(case.spellings)
            if not scenario.every_spelling and not options.case:
                chosen = [chosen[(index + turn) % len(chosen)]]
            if failure := server.failure(graph, case, chosen, scenario):
                del cases[index]
                yield index, server.shrink(failure)
                server.load(graph, scenario)
        tally["hits in the cache"] += int(server.run(["SELECT coalesce(sum(hits), 0) FROM gpml.cache"])[0][0])
    tally.update("agreed without a match" if case.empty else "agreed" for case in cases.values())
    tally.update(f"by {name}" for case in cases.values() if not case.empty for names in case.spellings.values() for name in names)


def check(options: argparse.Namespace, tally: Counter[str]) -> None:
    server = Server()
    for number in [options.case[0]] if options.case else range(options.graphs):
        for index, failure in check_graph(server, options, number, tally):
            tally["failed"] += 1
            report(f"--seed {options.seed} --large-every {options.large_every} --case {number} {index}", failure,
                   options.brief)
            if server.connection.closed or tally["failed"] >= options.failures:
                return


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--graphs", type=int, default=GRAPHS, help=f"each small one gets {len(DRAWS)} queries")
    parser.add_argument("--large-every", type=int, default=4, metavar="N", help="make every Nth graph a large one")
    parser.add_argument("--case", type=int, nargs=2, metavar=("GRAPH", "QUERY"),
                        help="run only this one, and leave its graph in the database")
    parser.add_argument("--failures", type=int, default=5, help="stop after so many")
    parser.add_argument("--brief", action="store_true", help="print failures without their graphs")
    options = parser.parse_args()
    with psycopg.connect(dbname="postgres", autocommit=True) as connection:
        connection.execute(f"DROP DATABASE IF EXISTS {DATABASE}")
        connection.execute(f"CREATE DATABASE {DATABASE}")
    tally: Counter[str] = Counter()
    check(options, tally)
    print(", ".join(f"{count} {outcome}" for outcome, count in sorted(tally.items())))
    unused = [rewriting.__name__ for rewriting in REWRITINGS if not tally[f"by {rewriting.__name__}"]]
    if unused and not options.case and not tally["failed"] and options.graphs >= GRAPHS:
        print(f"no query was respelled by {unused[0]}")
        return 1
    others = tally["agreed without a match"] + tally["beyond the brute force"]
    if not options.case and not tally["failed"] and (tally["agreed"] < others or not tally["hits in the cache"]):
        print("too few queries had an answer to compare, or none used the cache")
        return 1
    return int(tally["failed"] > 0)
