-- A search goes by states where the query cannot tell the paths to one apart.
CREATE SCHEMA search_states;
SET search_path = search_states;
\set ECHO none
\i test/fixtures/both_ways.sql
\set ECHO all

CREATE VIEW walks AS SELECT * FROM gpml.graph_table('g', 'MATCH p = (a {id: 1})->{1,6}(b) COLUMNS (b.id, PATH_LENGTH(p))') t (b int, n int);
SELECT both_ways('skip_duplicates', query), query FROM unnest(ARRAY[
    'SELECT b FROM walks UNION SELECT -1', 'SELECT id FROM v INTERSECT SELECT b FROM walks', 'SELECT generate_series(0, 500) EXCEPT SELECT b FROM walks',
    '(SELECT b FROM walks UNION ALL SELECT -2) UNION SELECT -1', 'SELECT DISTINCT b FROM (SELECT b FROM walks UNION ALL SELECT -1) u',
    'SELECT max(b) FROM (SELECT b FROM walks ORDER BY b) u', 'SELECT id FROM v WHERE id + 1 NOT IN (SELECT b FROM walks)',
    'SELECT b, min(n) FROM walks GROUP BY b', 'SELECT b, min(n), max(n) FROM walks GROUP BY b', 'SELECT DISTINCT b, n FROM walks',
    'SELECT b, min(n) FROM walks WHERE n >= 4 GROUP BY b', 'SELECT b, min(n) FILTER (WHERE n > 4) FROM walks GROUP BY b',
    'SELECT DISTINCT ON (b) b, n FROM walks ORDER BY b, n', 'SELECT DISTINCT ON (b) b, n FROM walks ORDER BY b, n DESC',
    'SELECT DISTINCT b FROM walks JOIN v ON n = kind AND b = id']) query;

-- These count the duplicates.
SELECT both_ways('skip_duplicates', query), query FROM unnest(ARRAY[
    '(SELECT b FROM walks EXCEPT ALL SELECT id FROM v) UNION SELECT -1', 'SELECT b FROM walks WHERE n < 5 UNION ALL SELECT -1',
    '(SELECT b FROM walks ORDER BY b LIMIT 500) UNION SELECT -1', 'SELECT count(*) OVER () FROM walks UNION SELECT -1',
    'SELECT sum(b) FROM walks UNION SELECT -1', 'SELECT DISTINCT cardinality(ARRAY(SELECT b FROM walks))',
    'WITH w AS MATERIALIZED (SELECT b FROM walks) SELECT DISTINCT (SELECT count(b) FROM w) FROM w']) query;

SELECT both_ways('skip_duplicates', format('SELECT %s FROM GRAPH_TABLE (g MATCH %s COLUMNS (%s AS x, b.id AS y))', result, pattern, x)), result, pattern
FROM (VALUES ('DISTINCT x', '(a {id: 1})->{0,6}()-[r]->(b)', 'r.id'),
             ('DISTINCT y', '(a {id: 1})->{1,6}(b), (b)-[r WHERE r.w > 18]->(c)', '1'),
             ('DISTINCT x, y', '(a {id: 1})->(m)->{1,6}(b)', 'm.id'),
             ('DISTINCT x, y', '(a)->{1,3}(m {id: 7})->{1,3}(b)', 'a.kind'),
             ('DISTINCT y', '(a {id: 1})-[r]->{1,7}(b) WHERE SUM(r.w) < 70', '1'),
             ('DISTINCT x, y', '(a {id: 1})-[q]->()-[r WHERE r.w > q.w OR PREV(r.w) < r.w]->{1,6}(b)', '1'),
             ('DISTINCT x, y', '(a {id: 1}) (-> | <-){1,4} -[r]->(b)', 'r.w'),
             ('count(*)', '(a {id: 1})->{2,8}(b)', '1'),
             ('count(*)', '(a WHERE a.id < 3)->{1,7}(b WHERE b.kind > a.kind)', '1'),
             ('count(*)', 'ALL SHORTEST (a {id: 1})->+(m {kind: 2}), (m)->{1,5}(b)', '1'),
             ('count(*)', 'p = (a {id: 1})->{1,5}()-[r]->(b)->() WHERE PATH_LENGTH(p) % 2 = 0', '1')) t (result, pattern, x);
SELECT both_ways('skip_duplicates', 'SELECT id, min(n) FROM GRAPH_TABLE (g MATCH (a {id: 1})-[r]->{2,6}(b) COLUMNS (b.id, COUNT(r) AS n)) GROUP BY id');

-- Counts agree with powers of the graph's matrix, up to the range of bigint.
SELECT answer('SELECT count(*) FROM GRAPH_TABLE (g MATCH (a {id: 1})->{1,25}(b) COLUMNS (1 AS one))')
       = answer('WITH RECURSIVE t (v, paths, n) AS (SELECT 1, 1::numeric, 0 UNION ALL SELECT * FROM (WITH p AS (TABLE t)
                 SELECT d, sum(paths), n + 1 FROM p JOIN e ON s = v WHERE n < 25 GROUP BY d, n) x) SELECT sum(paths) FROM t WHERE n > 0');
SELECT answer('SELECT count(*) FROM GRAPH_TABLE (g MATCH (a {id: 1})->{1,40}(b) COLUMNS (1 AS one))');

-- Under a restrictor, states are merged where no cycle lies ahead. The second graph has a few, and the third is a ladder.
CREATE TABLE forward AS SELECT id, s, s + 1 + w % 3 AS d, w FROM e WHERE s < 16 AND id < 1200;
CREATE TABLE looping AS TABLE forward UNION ALL VALUES (-1, 4, 2, 1), (-2, 9, 9, 1), (-3, 2, 0, 1);
CREATE TABLE ladder AS SELECT 2 * a.id + b.id % 2 AS id, a.id AS s, b.id AS d FROM v a JOIN v b ON b.id / 2 = a.id / 2 + 1 WHERE b.id < 100;
SELECT gpml.execute(format('CREATE PROPERTY GRAPH h VERTEX TABLES (v) EDGE TABLES (%s)',
                           string_agg(name || ' KEY (id) SOURCE KEY (s) REFERENCES v DESTINATION KEY (d) REFERENCES v', ', ')))
FROM unnest('{forward,looping,ladder}'::text[]) name;
SELECT pattern, ARRAY(SELECT both_ways('skip_duplicates', format('SELECT %s FROM GRAPH_TABLE (h MATCH p = %s COLUMNS (b.id, PATH_LENGTH(p) AS n))',
                                                                  result, replace(pattern, '@', edges)))
                      FROM unnest('{forward,looping}'::text[]) edges, unnest(ARRAY['count(*)', 'distinct id, n']) result ORDER BY edges, result)
FROM unnest(ARRAY['ACYCLIC (a {id: 0})-[IS @]->+(b)', 'SIMPLE (a WHERE a.id < 3)-[r IS @ WHERE r.w <> 5]->{3,}(b)', 'TRAIL (a {id: 3})-[IS @]->{1,9}(b)',
                  'TRAIL (a {id: 3})-[IS @]->*(b)-[IS @]->()', 'ACYCLIC (a {id: 1})-[IS @]->*(b)<-[IS @]-()',
                  'ACYCLIC (a {id: 1})<-[IS ladder]-{0,1}()-[IS ladder]->()<-[IS ladder]-()-[IS @]->+(b)']) pattern;
SELECT answer(format('SELECT %s FROM GRAPH_TABLE (h MATCH p = ACYCLIC (a {id: 0})-[IS ladder]->*()-[r IS ladder]->(b) COLUMNS (r.id, PATH_LENGTH(p) AS n))', result))
       = answer('SELECT ' || expected)
FROM (VALUES ('count(*)', '(2::numeric ^ 50 - 2)::bigint'), ('max(n)', '49'), ('count(DISTINCT id)', '2 + 48 * 4')) t (result, expected);

-- The k best walks to every far end are those that ranking finds to each.
SELECT answer(format(query, 'b.id < 50')) = answer(format('SELECT t.* FROM generate_series(0, 49) k, LATERAL (%s OFFSET 0) t', format(query, 'b.id = k'))),
       jsonb_path_query_first(plan(format(query, 'b.id < 50'), ', ANALYZE'), 'strict $.**.Method', silent => true)
FROM unnest(ARRAY['SHORTEST 3 (a {id: 1})-*', 'SHORTEST 2 (a {id: 1})->{2,3}', 'CHEAPEST 4 (a {id: 1})(-[r]->(x) COST r.price * x.kind)+']) pattern,
     format('SELECT * FROM GRAPH_TABLE (g MATCH p = %s(b WHERE %%s) COLUMNS (b.id, PATH_COST(p) AS c, jsonb_array_length(EDGES(p)) = PATH_LENGTH(p) AS whole))', pattern) query;

-- Under a restrictor only the best walk is sure to be a match. From 0 there are 2 trails to 1, 1 acyclic path, and endless walks.
CREATE TABLE ring (id, s, d) AS VALUES (1, 0, 1), (2, 1, 2), (3, 2, 1);
SELECT gpml.execute('CREATE PROPERTY GRAPH r VERTEX TABLES (v) EDGE TABLES (ring KEY (id) SOURCE KEY (s) REFERENCES v DESTINATION KEY (d) REFERENCES v)');
SELECT pattern, answer(format('SELECT * FROM GRAPH_TABLE (r MATCH %s COLUMNS (b.id))', pattern))
FROM unnest(ARRAY['ANY 3 (a {id: 0})->*(b)', 'ANY 3 TRAIL (a {id: 0})->*(b)', 'SHORTEST 3 ACYCLIC (a {id: 0})->*(b)',
                  'SHORTEST 3 (a {id: 0})(TRAIL ->*)(b)', 'DIFFERENT EDGES SHORTEST 3 (a {id: 0})->*(b)']) pattern;

-- With little memory it keeps fewer states.
SET gpml.search_mem = '512kB';
SELECT both_ways('skip_duplicates', 'SELECT count(*) FROM GRAPH_TABLE (g MATCH (a WHERE a.id < 3)->{1,8}(b) COLUMNS (1 AS one))') IS NOT NULL;
RESET gpml.search_mem;

-- Only the value that PREV reads tells states apart, and a better one replaces a worse.
SELECT both_ways('skip_duplicates', format('SELECT * FROM GRAPH_TABLE (g MATCH p = %s (a {id: 1})-[r WHERE %s]->{1,9}(b) COLUMNS (b.id, PATH_LENGTH(p) AS n))',
                                           selector, test)), selector, test
FROM (VALUES ('ANY SHORTEST', 'PREV(r.w) IS NULL OR r.w >= PREV(r.w) - 12'), ('ANY SHORTEST', 'r.signed <= coalesce(PREV(r.signed), 99) + 12'),
             ('ANY SHORTEST', 'PREV(r.maybe) IS NULL OR r.maybe > PREV(r.maybe)'), ('ANY SHORTEST TRAIL', 'NOT r.price < coalesce(PREV(r.price), 0) * 0.3'),
             ('ANY SHORTEST', 'PREV(r.at) IS NULL OR r.at > PREV(r.at) - interval ''6 days'''), ('ANY SHORTEST', 'r.colour IS DISTINCT FROM PREV(r.colour)'),
             ('ANY SHORTEST', 'PREV(r.w) IS NULL OR r.w BETWEEN PREV(r.w) - 5 AND PREV(r.w) + 5'),
             ('SHORTEST 2', 'PREV(r.ratio) IS NULL OR r.ratio > PREV(r.ratio) - 0.5')) t (selector, test);

-- The far end rules out vertices and values, and so shows soon that it is out of reach. The second query has no far end.
CREATE TABLE wide_v AS SELECT i AS id, i * 7 % 31 AS kind FROM generate_series(0, 1999) i;
CREATE TABLE wide_e AS SELECT i % 2000 AS s, abs(hashint4(i)) % 2000 AS d, w, nullif(w, 3) AS maybe, round(w / 4.0 - 2, 2) AS price,
                              w / 10.0::float8 - 1 AS ratio, timestamp '2020-01-01' + w * interval '1 hour' AS at, 'c' || w AS colour
FROM generate_series(0, 11999) i, LATERAL (SELECT CASE WHEN i = 0 THEN 0 ELSE 1 + abs(hashint4(-i)) % 60 END) t (w);
ALTER TABLE wide_v ADD PRIMARY KEY (id);
ANALYZE wide_v, wide_e;
SELECT gpml.execute('CREATE PROPERTY GRAPH wide VERTEX TABLES (wide_v)
    EDGE TABLES (wide_e SOURCE KEY (s) REFERENCES wide_v DESTINATION KEY (d) REFERENCES wide_v)');
CREATE FUNCTION to_each_end(selector text, step text, OUT agrees boolean, OUT reached bigint, OUT saves boolean) LANGUAGE plpgsql AS $$
DECLARE
    pairs text := format('SELECT t.* FROM v, LATERAL (SELECT * FROM GRAPH_TABLE (wide MATCH p = %s %s COLUMNS (b.id, PATH_LENGTH(p) AS n))
                          WHERE id + 0 = v.id OFFSET 0) AS t WHERE v.id < 20', selector, step);
    every text := format('SELECT * FROM (SELECT * FROM GRAPH_TABLE (wide MATCH p = %s %s COLUMNS (b.id, PATH_LENGTH(p) AS n)) OFFSET 0) AS t
                          WHERE id < 20', selector, step);
    work numeric := edges_visited(pairs);
BEGIN
    agrees := answer(pairs) = answer(every);
    reached := cardinality(answer(every));
    SET LOCAL gpml.stop_early = off;
    saves := work < edges_visited(pairs) * 0.8;
    SET LOCAL gpml.stop_early = on;
END $$;
SELECT (to_each_end).*, selector, step
FROM (VALUES ('ANY SHORTEST', '(a {id: 0})-[r WHERE PREV(r.w) IS NULL OR r.w >= PREV(r.w)]->*(b)'),
             ('ANY SHORTEST', '(b)<-[r WHERE PREV(r.at) IS NULL OR r.at < PREV(r.at)]-+(a {id: 0})'),
             ('ALL SHORTEST', '(a {id: 0})-[r WHERE PREV(r.maybe) < r.maybe OR PREV(r.maybe) IS NULL]->+(b)'),
             ('ANY SHORTEST', '(b)<-[r WHERE PREV(r.maybe) > r.maybe OR PREV(r.maybe) IS NULL]-+(a {id: 0})'),
             ('ANY SHORTEST', '(a {id: 0})-[r WHERE r.price > coalesce(PREV(r.price), -9)]->+(b)'),
             ('SHORTEST 2', '(a {id: 0})-[r WHERE r.ratio > coalesce(PREV(r.ratio), -9)]->{1,9}(b)'),
             ('ANY SHORTEST', '(a {id: 0})(->(x) WHERE x.kind >= coalesce(PREV(x.kind), 0))+(b)'),
             ('ANY SHORTEST', '(a {id: 0})-[r WHERE coalesce(r.maybe > PREV(r.maybe), true)]->+(b)'),
             ('ANY SHORTEST', '(a {id: 0})-[r WHERE r.colour > coalesce(PREV(r.colour), '''')]->+(b)')) t (selector, step),
     to_each_end(selector, step);

-- Parts of a trail that share no table share no edge, so its shortest walks need no check. There and back is no trail.
CREATE TABLE up AS SELECT id, id AS s, id / 2 AS d FROM v;
SELECT gpml.execute('CREATE PROPERTY GRAPH two VERTEX TABLES (v) EDGE TABLES (
    e SOURCE KEY (s) REFERENCES v DESTINATION KEY (d) REFERENCES v, up KEY (id) SOURCE KEY (s) REFERENCES v DESTINATION KEY (d) REFERENCES v)');
SELECT both_ways('skip_duplicates', format('SELECT id, min(n) FROM GRAPH_TABLE (two MATCH p = TRAIL (a {id: 1})%s(b) COLUMNS (b.id, PATH_LENGTH(p) AS n))
                                            GROUP BY id', steps)), steps
FROM unnest(ARRAY['-[IS e]-()-[IS up]->+', '-[IS up]-*()-[IS e]->', '-[IS e]->()-[IS up]-{1,3}', '-[IS up]-()-[IS up]-{0,3}']) AS steps;

-- Few walks are listed, where a search by states would take longer for each edge.
SELECT jsonb_path_query_first(plan(format('SELECT DISTINCT * FROM GRAPH_TABLE (g MATCH (a {id: 1})-[r WHERE r.w < 9 AND r.w > coalesce(PREV(r.w), 0)]->{1,%s}(b)
                                           COLUMNS (b.id))', bound)), 'strict $.**.Method', silent => true)
FROM unnest('{3, 12}'::int[]) AS bound;

-- PREV from the right gives what its mirror image gives from the left, for about as little work.
SELECT answer(q[1]) = answer(q[2]) AND cardinality(answer(q[1])) > 5, edges_visited(q[1]) < 6 * edges_visited(q[2])
FROM unnest(ARRAY['', 'ALL SHORTEST']) selector,
     (VALUES ('(a)-[r WHERE PREV(r.w) IS NULL OR r.w > PREV(r.w)]->{1,4}(b {id: 7})', '(b {id: 7})<-[r WHERE PREV(r.w) IS NULL OR r.w < PREV(r.w)]-{1,4}(a)'),
             ('(a)(->(x) WHERE coalesce(PREV(x.kind), 0) < x.kind){0,4}(b {id: 9})', '(b {id: 9})((x)<- WHERE coalesce(PREV(x.kind), 10) > x.kind AND x.kind > 0){0,4}(a)'),
             ('(a)(-[r WHERE r.w > coalesce(PREV(r.w), 0)]->{2}){1,2}(b {id: 7})', '(b {id: 7})(<-[r WHERE r.w < coalesce(PREV(r.w), 99)]-{2}){1,2}(a)')) t (one, other),
     LATERAL (SELECT ARRAY(SELECT format('SELECT * FROM GRAPH_TABLE (g MATCH %s %s COLUMNS (a.id))', selector, unnest(ARRAY[one, other])))) l (q);

-- These are still Dijkstra's, and agree with Bellman and Ford.
SELECT cost, jsonb_path_query_first(plan(query), 'strict $.**.Method', silent => true), answer(query) = answer(format(
    'WITH RECURSIVE t (v, c, n) AS (SELECT 1, 0::numeric, 0 UNION ALL SELECT * FROM (WITH p AS (TABLE t)
     SELECT d, min(c + (%s)), n + 1 FROM p JOIN e r ON s = v JOIN v x ON x.id = s JOIN v y ON y.id = d WHERE n < %s AND %s GROUP BY d, n) x)
     SELECT v, trim_scale(min(c)) FROM t JOIN v b ON b.id = v WHERE n > 0 AND %s GROUP BY v', cost, hops, test, far))
FROM (VALUES ('r.w + y.kind', 15, 'true'), ('r.price * x.kind + y.kind', 15, 'true'), ('r.w', 15, 'x.kind <> y.kind AND r.w > x.kind'),
             ('r.w * r.w * r.w', 9, 'true'), ('r.price * 99999999999.1234567', 15, 'true'), ('r.price * 199999999999', 15, 'true')) t (cost, hops, test),
     unnest(ARRAY['b.id >= 0', 'b.id = 77']) far,
     format('SELECT id, trim_scale(c::numeric) FROM GRAPH_TABLE (g MATCH p = ANY CHEAPEST (a {id: 1})((x)-[r]->(y) WHERE %s COST %s){1,%s}(b WHERE %s)
             COLUMNS (b.id, PATH_COST(p) AS c))', test, cost, hops, far) query;

-- A numeric cost has the scale that SUM() gives it.
SELECT cost, answer(format('SELECT bool_and(c::text = total::text) FROM GRAPH_TABLE (g MATCH p = ANY CHEAPEST (a {id: 1})-[r COST %1$s]->+(b)
                            COLUMNS (PATH_COST(p) AS c, SUM(%1$s) AS total))', cost))
FROM unnest(ARRAY['round(r.price, r.w % 4)', 'round(r.price / 100000, 6)', 'round(r.price / 7, r.w % 9)', 'round(r.price) * 10000']) cost;

-- A condition that reads the far end of a short path does not try every vertex for it.
SELECT answer(query) = answer('SELECT d FROM e WHERE s = 1 UNION SELECT y.d FROM e x JOIN e y ON y.s = x.d JOIN v m ON m.id = x.d JOIN v b ON b.id = y.d
                               WHERE x.s = 1 AND m.kind <= b.kind'), edges_visited(query) < 100
FROM format('SELECT * FROM GRAPH_TABLE (g MATCH ANY SHORTEST (a {id: 1})(->(x WHERE x.kind <= b.kind)){1,2}(b) COLUMNS (b.id))') query;

DROP SCHEMA search_states CASCADE;
