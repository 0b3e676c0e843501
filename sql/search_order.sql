-- Finders stop where ORDER BY and LIMIT let them, and share work between starts, far ends and rescans.
CREATE SCHEMA search_order;
SET search_path = search_order;
\set ECHO none
\i test/fixtures/both_ways.sql
\set ECHO all

-- The best rows so far cap the rest, unless the order is the reverse.
SELECT pattern, ARRAY(SELECT both_ways('stop_early', format('SELECT n FROM GRAPH_TABLE (g MATCH p = %s COLUMNS (b.id, %s AS n)) ORDER BY n %s', pattern, measure, rest))
                      FROM unnest(ARRAY['LIMIT 1', 'LIMIT 3 OFFSET 2', 'FETCH FIRST 3 ROWS WITH TIES', 'DESC LIMIT 3']) rest)
FROM (VALUES ('ANY SHORTEST (a {id: 1})->*(b)', 'PATH_LENGTH(p)'), ('ALL SHORTEST (a {id: 1})-[r]->+(b {kind: 3})', 'COUNT(r)'),
             ('ANY CHEAPEST (a {id: 1})-[r COST r.w]->*(b)', 'PATH_COST(p)'), ('CHEAPEST 2 TRAIL (a {id: 1})-[r COST r.price]->*(b)', 'PATH_COST(p)'),
             ('ANY CHEAPEST (a WHERE a.id < 9)-[r COST r.ratio]->+(b)', 'PATH_COST(p)'), ('(a {id: 1})->{1,5}(b {kind: 3})', 'PATH_LENGTH(p)')) t (pattern, measure);
SELECT both_ways('stop_early', $$SELECT * FROM GRAPH_TABLE (g MATCH p = ANY SHORTEST (a WHERE a.id < 9)->+(b) COLUMNS (a.id AS a, b.id AS b, PATH_LENGTH(p) AS n))
    ORDER BY n, b DESC, a LIMIT 20$$);
SELECT both_ways('stop_early', $$SELECT k, n FROM generate_series(1, 5) k, LATERAL (SELECT n FROM GRAPH_TABLE (g MATCH p = ANY SHORTEST (a WHERE a.id = k)->+(b {kind: 3})
    COLUMNS (PATH_LENGTH(p) AS n)) ORDER BY n LIMIT 2) z$$);

-- A sum of the costs is the cost, but NULL for a path without edges.
SELECT pattern, ARRAY(SELECT both_ways('stop_early', format('SELECT n FROM GRAPH_TABLE (g MATCH ANY CHEAPEST (a {id: 1})%s(b) COLUMNS (b.id, SUM(r.w) AS n)) t %s', pattern, rest))
                      FROM unnest(ARRAY['ORDER BY n LIMIT 1', 'ORDER BY n LIMIT 4', 'ORDER BY n NULLS FIRST LIMIT 2', 'JOIN v USING (id) ORDER BY n LIMIT 2']) rest)
FROM unnest(ARRAY['-[r COST r.w]->+', '-[r COST r.w]->*', '-[r COST 21 - r.w]->+', '-[r COST r.w]->+->']) pattern;

-- A join may drop any row. There a search from one start offers its order instead, if it can keep to it.
SELECT pattern, both_ways('stop_early', query), plan(query)::text ~ '"Sort"' AS sorts
FROM unnest(ARRAY['ANY SHORTEST (a {id: 1})->*(b)', 'ANY CHEAPEST (a {id: 1})-[r COST r.w]->*(b)', 'ANY CHEAPEST (a {id: 1})-[r COST r.w]->{1,9}(b)',
                  'ANY SHORTEST (a WHERE a.id < 3)->*(b)', 'ANY SHORTEST TRAIL (a {id: 1})->+(b)']) pattern,
     format('SELECT n FROM GRAPH_TABLE (g MATCH p = %s COLUMNS (b.id, PATH_COST(p) AS n)) t JOIN v USING (id) WHERE kind < 5 ORDER BY n LIMIT 3', pattern) query;

-- Of very many trails, any one will do, or the shortest few.
SELECT edges_visited('SELECT * FROM GRAPH_TABLE (g MATCH p = TRAIL (a {id: 1})->+(b {id: 77}) COLUMNS (p)) LIMIT 1') < 500;
SELECT answer('SELECT n FROM GRAPH_TABLE (g MATCH p = TRAIL (a {id: 1})->+(b {id: 77}) COLUMNS (PATH_LENGTH(p) AS n)) ORDER BY n LIMIT 5')
       = answer($$WITH RECURSIVE t (v, ids) AS (SELECT 1, '{}'::int[] UNION ALL SELECT d, ids || id FROM t JOIN e ON s = v
                  WHERE cardinality(ids) < 6 AND id <> ALL (ids)) SELECT cardinality(ids) FROM t WHERE v = 77 ORDER BY 1 LIMIT 5$$);

-- Starts that the query does not tell apart are searched from at once.
SELECT both_ways('share_searches', format('SELECT %s FROM GRAPH_TABLE (g MATCH p = %s COLUMNS (a.id AS a, b.id AS b, PATH_COST(p) AS n)) %s', columns, pattern, rest)),
       columns, pattern
FROM (VALUES ('DISTINCT b', 'ANY (a {kind: 1})->*(b)', ''),
             ('b, min(n)', '(a {kind: 1})->{2,5}(b)', 'GROUP BY b'),
             ('b, min(n)', 'ACYCLIC (a {kind: 1})->+(b)', 'GROUP BY b'),
             ('b, min(n)', 'TRAIL (a WHERE a.id < 40)-+(b)', 'GROUP BY b'),
             ('b, min(n)', 'ANY CHEAPEST (a {kind: 1})-[r COST r.w]->+(b)', 'GROUP BY b'),
             ('n', 'ANY CHEAPEST (a {kind: 1})-[r COST r.w + 50]->{3,}(b {kind: 2})', 'ORDER BY n LIMIT 1'),
             ('DISTINCT b', 'ANY SHORTEST (a WHERE a.id < 5)->+(b) WHERE a.id <> b.id + 1', ''),
             ('DISTINCT b, n', 'ANY SHORTEST (a WHERE a.id < 5)->+(b)', ''),
             ('b, max(n)', 'ANY SHORTEST (a WHERE a.id < 5)->+(b)', 'GROUP BY b')) t (columns, pattern, rest);

-- The best walk to a start may come from itself. Here the graph has many parts, each with one start or two.
CREATE TABLE pairs AS SELECT id, id AS s, id + 1 AS d FROM v WHERE id % 4 < 3 AND id % 8 <> 1;
SELECT gpml.execute('CREATE PROPERTY GRAPH h VERTEX TABLES (v) EDGE TABLES (pairs KEY (id) SOURCE KEY (s) REFERENCES v DESTINATION KEY (d) REFERENCES v)');
SELECT both_ways('share_searches', query) IS NOT NULL, edges_visited(query) < 30000
FROM unnest(ARRAY['TRAIL', 'ACYCLIC', 'SIMPLE']) mode,
     format('SELECT id, min(n) FROM GRAPH_TABLE (h MATCH p = %s (a WHERE a.id %% 8 IN (0, 4, 7))-+(b) COLUMNS (b.id, PATH_LENGTH(p) AS n)) GROUP BY id', mode) query;
SET gpml.search_mem = '256kB';
SELECT answer('SELECT count(DISTINCT id) FROM GRAPH_TABLE (h MATCH TRAIL (a)->+(b) COLUMNS (b.id))') = answer('SELECT count(DISTINCT d) FROM pairs');
RESET gpml.search_mem;

-- Likewise one far end is enough, and a test of existence neither lists every start nor searches from each.
SELECT both_ways('skip_duplicates', $$SELECT a, min(n) FROM GRAPH_TABLE (g MATCH p = ANY SHORTEST (a WHERE a.id < 20)->+(b WHERE b.kind < 4)
    COLUMNS (a.id AS a, PATH_LENGTH(p) AS n)) GROUP BY a$$);
SET gpml.adjacency = probe;
SELECT answer(query), edges_visited(query) < most FROM (VALUES (0, 1000), (20, 100000)) t (weight, most),
       format('SELECT EXISTS (SELECT FROM GRAPH_TABLE (g MATCH ANY (a)->+()-[r WHERE r.w > %s]->()->+(b) COLUMNS (1 AS one)))', weight) query;
RESET gpml.adjacency;

-- The nearest of many is sought from the one vertex, and not from a list of the many.
SELECT jsonb_path_query_first(plan('SELECT n FROM GRAPH_TABLE (g MATCH p = ANY SHORTEST (a {id: 1})->*(b WHERE b.kind < 5) COLUMNS (PATH_LENGTH(p) AS n)) ' || rest),
                              'strict $.**.Start', silent => true)
FROM unnest(ARRAY['LIMIT 1', 'ORDER BY n LIMIT 1']) rest;

-- The side of an end that comes again is kept, unless what it depends on has changed.
SELECT both_ways('share_searches', format('SELECT k, n FROM generate_series(2, 200) k, LATERAL (SELECT * FROM GRAPH_TABLE (g MATCH p = %s
                                           COLUMNS (PATH_COST(p) AS n)) OFFSET 0) t', pattern)), pattern
FROM unnest(ARRAY['ANY SHORTEST (a {id: 1})->+(b WHERE b.id = k)', 'ANY SHORTEST (a WHERE a.id = k)->+(b {id: 1})',
                  'ALL SHORTEST (a {id: 1})->{2,}(b WHERE b.id = k)', 'ANY CHEAPEST (a {id: 1})-[r COST r.w]->*(b WHERE b.id = k)',
                  'ANY CHEAPEST (a WHERE a.id = k)-[r COST r.ratio]->{2,}(b {id: 1})', 'ANY SHORTEST (a {id: 1})-[r WHERE r.w <> k % 20]->+(b WHERE b.id = k)',
                  'ANY CHEAPEST (a {id: 1})-[r COST r.w + k % 3]->+(b WHERE b.id = k)',
                  'ANY SHORTEST (a {id: 1})(->(x WHERE x.kind <> b.kind))*->(b WHERE b.id = k)']) pattern;
SELECT both_ways('share_searches', 'SELECT * FROM GRAPH_TABLE (g MATCH ANY (a {id: 1})->{0,9}(m), p = ANY SHORTEST (b {id: 2})->{0,9}(m)
                                    COLUMNS (m.id, PATH_LENGTH(p) AS n))');

-- Distances to a goal heed the conditions on edges, and the end with fewer edges does the work.
SELECT edges_visited(format(query, 'a')) < 2 * edges_visited(format(query, 'b'))
FROM (VALUES ('SELECT count(*) FROM GRAPH_TABLE (g MATCH SIMPLE (a WHERE a.id < 50)-[r WHERE r.w > 17]->{1,10}(%s) COLUMNS (1 AS one))')) t (query);
INSERT INTO v SELECT generate_series(1000, 6000);
INSERT INTO e (id, s, d) SELECT 10000 + i, i, 1000 FROM generate_series(1001, 6000) i;
ANALYZE v, e;
SET gpml.adjacency = build;
SELECT answer(query), edges_visited(query) < 10
FROM format('SELECT count(*) FROM GRAPH_TABLE (g MATCH (a {id: 1001})->{1,4}(b {id: 1000}) COLUMNS (1 AS one))') query;

-- A hub's edges come in batches, so LIMIT reads few of them; and a last edge is sought from the end that has fewer.
SET gpml.adjacency = probe;
SELECT edges_visited('SELECT * FROM GRAPH_TABLE (g MATCH (a {id: 1000})<-{1,2}(b) COLUMNS (b.id)) LIMIT 3') < 300;
SELECT answer(query), edges_visited(query) < 10
FROM format('SELECT * FROM GRAPH_TABLE (g MATCH (a {id: 1000})-[r]-{1}(b WHERE b.id = 5999) COLUMNS (b.id))') query;
SELECT both_ways('stream_hubs', 'SELECT * FROM GRAPH_TABLE (g MATCH (a {id: 1000})<-{1,2}(b) COLUMNS (b.id))');
RESET gpml.adjacency;
SELECT FROM gpml.clear_cache();
SELECT both_ways('stream_hubs', 'SELECT * FROM GRAPH_TABLE (g MATCH (a {id: 1000})<-{1,2}(b) COLUMNS (b.id))');

DROP SCHEMA search_order CASCADE;
