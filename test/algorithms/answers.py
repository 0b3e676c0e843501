"""For each algorithm: a call with random options, and an independent way to check its rows."""
import collections
import math
import random
from dataclasses import dataclass
from typing import Any, Callable, Sequence

import igraph

from graphs import Subgraph, anything

Values = list[tuple[Any, ...]]  # the outputs, in the order of the subgraph's vertices
LEADS: list[float] = []  # in modularity, over igraph


@dataclass
class Question:
    outputs: str
    check: Callable[[Subgraph, Values], None]
    options: str = ""
    weighted: bool = False
    acyclic: bool = False
    applies: Callable[[Subgraph], bool] = anything


def directed(graph: Subgraph) -> igraph.Graph:
    return igraph.Graph(len(graph.vertices), graph.edges, directed=True)


def undirected(graph: Subgraph) -> igraph.Graph:
    return igraph.Graph(len(graph.vertices), graph.edges)


def require_close(values: Values, expected: Sequence[float], column: int = 0) -> None:
    got = [float(row[column]) for row in values]
    assert all(math.isclose(a, b, rel_tol=1e-7, abs_tol=1e-10) for a, b in zip(got, expected, strict=True)), f"{got}, not {expected}"


def require_groups(values: Values, groups: Sequence[int]) -> None:
    """They are numbered from 1, in the order of their least keys."""
    numbers = {group: number for number, group in enumerate(dict.fromkeys(groups), 1)}
    require_close(values, [numbers[group] for group in groups])


def pagerank(chance: random.Random) -> Question:
    damping = chance.choice([0.3, 0.85])
    personal = chance.random() < 0.5

    def jumps(graph: Subgraph) -> list[int]:
        return [vertex.k * fits if personal else 1 for vertex, fits in zip(graph.vertices, graph.first)]

    def check(graph: Subgraph, values: Values) -> None:
        require_close(values, directed(graph).personalized_pagerank(damping=damping, reset=jumps(graph), weights=graph.weights))

    return Question("score", check, f"damping => {damping}, iterations => 300, tolerance => 1e-13" + ", restart => a.k" * personal,
                    weighted=chance.random() < 0.5, applies=lambda graph: not personal or any(jumps(graph)))


def components(mode: str) -> Callable[[random.Random], Question]:
    return lambda chance: Question("component", lambda graph, values: require_groups(values, directed(graph).connected_components(mode).membership))


def communities(chance: random.Random) -> Question:
    """Two runs of a heuristic need not agree, so this asks for connected communities that are nearly as good."""
    resolution = chance.choice([0.5, 1, 1, 2])

    def check(graph: Subgraph, values: Values) -> None:
        ours = [row[0] for row in values]
        require_groups(values, ours)
        inner = igraph.Graph(len(ours), [(a, b) for (a, b), weight in zip(graph.edges, graph.weights) if ours[a] == ours[b] and weight > 0])
        require_groups(values, inner.connected_components().membership)
        if any(graph.weights):
            whole = undirected(graph)
            theirs = whole.community_multilevel(graph.weights, resolution=resolution).membership
            scores = [whole.modularity(groups, graph.weights, resolution) for groups in (ours, theirs)]
            assert scores[0] > scores[1] - 0.04, f"modularity {scores[0]}, and igraph has {scores[1]}"
            LEADS.append(scores[0] - scores[1])

    return Question("community", check, f"resolution => {resolution}, seed => {chance.randint(-9, 9)}", weighted=chance.random() < 0.5)


def label_propagation(chance: random.Random) -> Question:
    iterations = chance.randint(1, 8)

    def check(graph: Subgraph, values: Values) -> None:
        labels = list(range(len(graph.vertices)))
        for _ in range(iterations):
            votes: list[collections.Counter[int]] = [collections.Counter() for _ in labels]
            for a, b in graph.edges:
                votes[a][labels[b]] += 1
                votes[b][labels[a]] += 1
            labels = [min(tally, key=lambda label: (-tally[label], label), default=own) for own, tally in zip(labels, votes)]
        require_groups(values, labels)

    return Question("community", check, f"iterations => {iterations}")


def triangles(chance: random.Random) -> Question:
    def check(graph: Subgraph, values: Values) -> None:
        simple = undirected(graph).simplify()
        counts = collections.Counter(vertex for triangle in simple.cliques(3, 3) for vertex in triangle)
        require_close(values, [counts[vertex] for vertex in range(len(values))])
        require_close(values, simple.transitivity_local_undirected(mode="zero"), 1)

    return Question("triangles, clustering", check)


def cores(chance: random.Random) -> Question:
    return Question("core", lambda graph, values: require_close(values, undirected(graph).simplify().coreness()))


def betweenness(chance: random.Random) -> Question:
    """One sample gives what some one source contributes, times the number of vertices."""
    def check_all(graph: Subgraph, values: Values) -> None:
        require_close(values, directed(graph).simplify().betweenness())

    def check_one(graph: Subgraph, values: Values) -> None:
        simple = directed(graph).simplify()

        def contribution(source: int) -> list[float]:
            paths = simple.get_all_shortest_paths(source)
            ways = collections.Counter(path[-1] for path in paths)
            scores = [0.0] * len(values)
            for path in paths:
                for vertex in path[1:-1]:
                    scores[vertex] += len(values) / ways[path[-1]]
            return scores

        assert any(all(math.isclose(row[0], score) for row, score in zip(values, contribution(source))) for source in range(len(values)))

    if chance.random() < 0.3:
        return Question("score", check_one, f"samples => 1, seed => {chance.randrange(99)}")
    return Question("score", check_all, chance.choice(["", "samples => NULL", "samples => 1000"]))


def longest_paths(chance: random.Random) -> Question:
    def check(graph: Subgraph, values: Values) -> None:
        lengths = [0.0] * len(values)
        for (a, b), weight in sorted(zip(graph.edges, graph.weights), key=lambda pair: graph.vertices[pair[0][0]].n):
            lengths[b] = max(lengths[b], lengths[a] + weight)
        require_close(values, lengths)

    return Question("length", check, weighted=chance.random() < 0.7, acyclic=True)


QUESTIONS: dict[str, Callable[[random.Random], Question]] = {
    "weak_components": components("weak"), "strong_components": components("strong"),
    **{question.__name__: question for question in (pagerank, communities, label_propagation, triangles, cores, betweenness, longest_paths)}}
