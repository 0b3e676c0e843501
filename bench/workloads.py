"""The benchmark's questions, in each system's language.

Each has one integer for its answer; no row, or NULL, counts as 0. $1 and $2 are vertices.
"""
from dataclasses import dataclass, field, replace
from typing import Optional


@dataclass(frozen=True, eq=False)
class Workload:
    name: str
    title: str
    graph: str
    arity: int
    target: Optional[float]
    gpml: str
    sql: str
    cypher: list[str]  # alternatives; the rows of each are added up
    others: dict[str, str] = field(default_factory=dict)
    from_hubs: bool = False
    rigid: bool = False


def graph_query(result: str, pattern: str, columns: str = "1 AS one") -> str:
    return f"SELECT {result} FROM GRAPH_TABLE (g MATCH {pattern} COLUMNS ({columns}))"


A = "(a WHERE a.id = $1)"
B = "(b WHERE b.id = $2)"
UNIT_EDGES = "'SELECT id, src AS source, dst AS target, 1 AS cost FROM e'"
FIXED_WALKS = [f"MATCH (a:V {{id: $a}}){'-[:E]->(:V)' * n} RETURN count(*) AS n" for n in (1, 2, 3)]

CORE = [
    Workload(
        "two_hops", "Count two-hop neighbours", "social", 1, 1,
        graph_query("count(DISTINCT id)", A + "->()->(c)", "c.id"),
        "SELECT count(DISTINCT y.dst) FROM e x JOIN e y ON y.src = x.dst WHERE x.src = $1",
        ["MATCH (a:V {id: $a})-[:E]->(:V)-[:E]->(c:V) RETURN count(DISTINCT c.id)"],
        rigid=True),
    Workload(
        "walks", "Count walks of 1 to 3 hops", "social", 1, 3,
        graph_query("count(*)", A + "->{1,3}(b)"),
        """WITH one AS (SELECT dst, count(*) AS n FROM e WHERE src = $1 GROUP BY dst),
                two AS (SELECT e.dst, sum(n)::bigint AS n FROM one JOIN e ON e.src = one.dst GROUP BY e.dst)
           SELECT coalesce((SELECT sum(n) FROM one), 0) + coalesce(
               (SELECT sum(n * (1 + (SELECT count(*) FROM e WHERE e.src = two.dst))) FROM two), 0)""",
        [" UNION ALL ".join(FIXED_WALKS), "MATCH (a:V {id: $a})-[:E*1..3]->(b:V) RETURN count(*)"]),
    Workload(
        "shortest", "Shortest path of a pair", "social", 2, 30,
        graph_query("hops", f"p = ANY SHORTEST {A}->*{B}", "PATH_LENGTH(p) AS hops"),
        "SELECT public.shortest($1, $2)",
        ["MATCH (a:V {id: $a})-[r:E* SHORTEST 1..30]->(b:V {id: $b}) RETURN length(r)"],
        {"pgrouting": f"SELECT agg_cost FROM public.pgr_dijkstraCost({UNIT_EDGES}, $1::bigint, $2::bigint)",
         "recursive": """WITH RECURSIVE reached (v, hops) AS (
                             SELECT $1::int, 0
                             UNION SELECT dst, hops + 1 FROM reached JOIN e ON src = v WHERE hops < 30)
                         SELECT hops FROM reached WHERE v = $2 LIMIT 1"""}),
    Workload(
        "all_shortest", "All shortest paths of a pair", "social", 2, 30,
        graph_query("count(*)", f"ALL SHORTEST {A}->*{B}"),
        "SELECT public.count_shortest($1, $2)",
        ["MATCH (a:V {id: $a})-[r:E* ALL SHORTEST 1..30]->(b:V {id: $b}) RETURN count(*)"]),
    Workload(
        "distances", "Distances from one vertex to all", "social", 1, 5,
        graph_query("sum(hops)", f"p = ANY SHORTEST {A}->*(b)", "PATH_LENGTH(p) AS hops"),
        "SELECT public.sum_distances($1)",
        ["MATCH (a:V {id: $a})-[r:E* SHORTEST 1..30]->(b:V) WHERE b.id <> $a RETURN sum(length(r))"],
        {"pgrouting": f"SELECT sum(agg_cost) FROM public.pgr_drivingDistance({UNIT_EDGES}, $1::bigint, 30)"}),
    Workload(
        "cheapest", "Cheapest path of a pair (road)", "road", 2, 25,
        graph_query("total", f"p = ANY CHEAPEST {A}-[r COST r.amount]->*{B}", "PATH_COST(p) AS total"),
        "SELECT public.cheapest($1, $2)",
        ["MATCH (a:V {id: $a})-[r:E* WSHORTEST(amount) 1..5000]->(b:V {id: $b}) RETURN cost(r)"],
        {"pgrouting": """SELECT agg_cost FROM public.pgr_dijkstraCost(
             'SELECT id, src AS source, dst AS target, amount AS cost FROM e', $1::bigint, $2::bigint)"""}),
    Workload(
        "triangles", "Count closed 3-walks (small)", "small", 0, 30,
        graph_query("count(*)", "(a)->(b)->(c)->(a)"),
        "SELECT count(*) FROM e x JOIN e y ON y.src = x.dst JOIN e z ON z.src = y.dst AND z.dst = x.src",
        ["MATCH (a:V)-[:E]->(b:V)-[:E]->(c:V)-[:E]->(a) RETURN count(*)"],
        rigid=True),
    Workload(
        "trails", "Trails of 1 to 4 hops, `amount > 500`", "social", 1, 10,
        graph_query("count(*)", f"TRAIL {A}-[r WHERE r.amount > 500]->{{1,4}}(b)"),
        """WITH RECURSIVE trail (v, edges) AS (
               SELECT dst, ARRAY[id] FROM e WHERE src = $1 AND amount > 500
               UNION ALL SELECT dst, edges || id FROM trail JOIN e ON src = v
               WHERE amount > 500 AND cardinality(edges) < 4 AND id <> ALL (edges))
           SELECT count(*) FROM trail""",
        ["MATCH (a:V {id: $a})-[t:E* TRAIL 1..4 (r, _ | WHERE r.amount > 500)]->(b:V) RETURN count(*)"]),
]

ALL = CORE + [replace(w, title=w.title + ", from hubs", target=None, from_hubs=True, others={}) for w in CORE[:3]]
