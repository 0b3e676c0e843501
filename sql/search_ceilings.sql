-- A condition that can only go from true to false prunes a prefix, and changes no answer.
CREATE SCHEMA search_ceilings;
SET search_path = search_ceilings;
\set ECHO none
\i test/fixtures/both_ways.sql
\set ECHO all

CREATE FUNCTION try(test text, pattern text DEFAULT 'p = (a {id: 1})-[r]->{1,4}(b) WHERE %s') RETURNS text
RETURN both_ways('prune_prefixes', format('SELECT * FROM GRAPH_TABLE (g MATCH %s COLUMNS (a.id AS a, b.id AS b))', format(pattern, test)))
       || ': ' || test;

-- Each of these prunes.
SELECT try(test) FROM unnest(ARRAY[
    'PATH_LENGTH(p) <= 2', '3 > PATH_LENGTH(p)', 'PATH_LENGTH(p) = 2', 'PATH_LENGTH(p) BETWEEN 2 AND 2.5', 'PATH_COST(p) < 3',
    'COUNT(r) <= 2', 'COUNT(r) <= (SELECT 2)', 'COUNT(r) <= a.kind + 1', 'COUNT(r.maybe) < 2', 'COUNT(r) FILTER (WHERE r.w > 5) <= 1',
    'SUM(r.w) < 20', 'SUM(r.w) = 20', 'SUM(r.w) <= a.budget', 'SUM(r.maybe) <= 15', 'coalesce(SUM(r.maybe), 0) <= 15',
    'SUM(r.w * 2 + 1) < 40', 'SUM(r.w / 3) < 4', 'SUM(r.w) FILTER (WHERE r.colour <> ''c1'') <= 8', 'SUM(greatest(r.signed, 0)) < 8',
    'SUM(r.price) <= 4.75', 'SUM(r.ratio) <= 1.7', 'MAX(r.w) < 9', 'MAX(r.w) = 8', 'MIN(r.signed) >= 9', 'MAX(r.w) < 8.5',
    'MAX(r.maybe) <= a.budget', 'MAX(r.colour) <= ''c1''', 'MIN(r.at) > ''2020-01-06''', 'bool_and(r.w < 9)', 'every(r.maybe < 9)',
    'NOT bool_or(r.w > 8)', 'bool_or(r.w > 8) IS NOT TRUE', 'MAX(r.w) - MIN(r.w) <= 4', 'MAX(r.at) - MIN(r.at) < ''2 days''',
    'MAX(r.at) < MIN(r.at) + ''20 hours''', 'MAX(r.price) <= 1.5 * MIN(r.price)', 'COUNT(DISTINCT r.colour) <= 1']) test;

SELECT try(test) FROM unnest(ARRAY[
    'PATH_LENGTH(p) IN (2, 1, NULL)', 'PATH_LENGTH(p) = 1 OR (b.kind = 3 AND PATH_LENGTH(p) < 3)', 'COUNT(r) < ANY (''{3, 0}'')',
    'SUM(r.w) IN (7, 20, 13)', 'SUM(r.maybe) < 15 OR SUM(r.maybe) = 15', 'SUM(r.w)::int < 20', 'SUM(r.w::bigint)::smallint <= 20',
    'SUM(r.w) + 1 < 21', '21 >= 1 + SUM(r.w)::int', 'PATH_LENGTH(p) - 1 = 1', 'SUM(r.w) - 5 IN (15, 2)']) test;

-- These can become true again, or cannot be read in time.
SELECT try(test) FROM unnest(ARRAY[
    'SUM(r.signed) < 3', 'SUM(r.w - 4) < 3', 'SUM(r.w * -1) < -50', 'SUM(r.w) > 50', 'AVG(r.w) < 5', 'MIN(r.w) < 3', 'MAX(r.w) > 18',
    'bool_or(r.w = 1)', 'NOT bool_and(r.w > 2)', 'SUM(r.w) < 20 OR b.kind = 3', 'SUM(r.w) < b.budget', 'MIN(r.w) - MAX(r.w) < -10']) test;
SELECT try('coalesce(SUM(r.w) FILTER (WHERE r.w > 10), -5) < -1');
SELECT try(test) FROM unnest(ARRAY[
    'PATH_LENGTH(p) NOT IN (1, 2)', 'PATH_LENGTH(p) = 1 OR SUM(r.w) < 30', 'SUM(r.w) < 9 OR SUM(r.maybe) < 9', 'PATH_LENGTH(p) < 2 OR PATH_LENGTH(p) > 3',
    '20 - SUM(r.w) < 1', 'SUM(r.price)::int <= 4', 'SUM(r.w) - 9223372036854775807 < 5', 'SUM(r.signed) + 1 IN (3, 4)']) test;

-- A ceiling that comes by a join is given to the search.
CREATE TABLE allowance AS SELECT generate_series(10, 19) AS most;
ANALYZE allowance;
SELECT both_ways('prune_prefixes', $$SELECT most, id FROM allowance JOIN GRAPH_TABLE (g MATCH (a {id: 1})-[r]->{1,6}(b)
                                     COLUMNS (b.id, SUM(r.w) AS total)) ON total < most$$);

-- The same as recursive SQL, though values are negative or sums pass the range of bigint.
CREATE TABLE walks AS WITH RECURSIVE t (v, n, signed, huge) AS (
    SELECT 1, 0, 0, 0::numeric UNION ALL SELECT d, n + 1, t.signed + e.signed, t.huge + e.huge FROM t JOIN e ON s = v WHERE n < 4)
SELECT * FROM t WHERE n > 0;
SELECT answer(format('SELECT count(*) FROM GRAPH_TABLE (g MATCH (a {id: 1})-[r]->{1,4}(b) WHERE SUM(r.%s) <= %s COLUMNS (1 AS one))', name, most))
       = answer(format('SELECT count(*) FROM walks WHERE %s <= %s', name, most))
FROM (VALUES ('signed', 2), ('huge', 9200000000000000000), ('huge', 18400000000000000000)) t (name, most);

-- What would fail on a prefix that leads to no match raises no error.
CREATE TABLE n (id int PRIMARY KEY);
CREATE TABLE l (s int, d int, w int, f float8);
INSERT INTO n SELECT generate_series(1, 6);
INSERT INTO l VALUES (1, 2, 5, 1), (2, 3, 5, 1), (1, 4, 0, 'NaN'), (4, 5, 2147483647, 1e308), (5, 6, 2147483647, 1e308);
SELECT gpml.execute('CREATE PROPERTY GRAPH h VERTEX TABLES (n) EDGE TABLES (l SOURCE KEY (s) REFERENCES n DESTINATION KEY (d) REFERENCES n)');
SELECT test, answer(format('SELECT * FROM GRAPH_TABLE (h MATCH (a {id: 1})-[r]->{1,3}(b WHERE b.id + 0 < 4) WHERE %s COLUMNS (b.id))', test))
FROM unnest(ARRAY['SUM(10 / r.w) < 3', 'SUM(r.w * r.w + r.w) < 100', 'SUM(r.f * 10) < 15', 'MAX(10 / r.w) < 3', 'MAX(r.w) + MAX(r.w) < 20']) test;

-- Wherever it is written, and whichever way the search goes.
SELECT try('SUM(r.w) < 15', pattern) FROM unnest(ARRAY[
    '((a {id: 1})-[r]->{1,4}(b) WHERE %s)', '(b)-[r]->{1,4}(a {id: 1}) WHERE %s', '(a {id: 1})->(m), (m)-[r]->{1,3}(b) WHERE %s',
    '(a {id: 1}) (-[r]->{1,2} WHERE %s){2} (b)', '(a {id: 1}) ((-[r]->{1,4} WHERE %s) | <-) (b)', '(a {id: 1}) (-[r]-> | <-){1,4} (b) WHERE %s']) pattern;
SELECT try('SUM(r.w) < 12', '(a {id: 1})-[r]->{1,2}(m) ((m)->(b WHERE %s) | (m)<-(b))');
SELECT try('PATH_LENGTH(q) <= (SELECT 1)', '(a {id: 1}) (q = ->{1,3} WHERE %s){2} (b)');
SELECT both_ways('prune_prefixes', $$SELECT * FROM GRAPH_TABLE (g MATCH (a {id: 1})-[r]->{1,4}(b) COLUMNS (b.id, SUM(r.w) AS total)) WHERE total < 20$$);
SELECT both_ways('prune_prefixes', $$SELECT * FROM (VALUES (1), (2), (NULL), (-1)) o (most), GRAPH_TABLE (g MATCH p = (a {id: 1})->{1,4}(b)
    WHERE PATH_LENGTH(p) <= o.most COLUMNS (b.id))$$);

-- A ceiling ends a search that has no other end, also as the parameter of a generic plan.
SELECT answer('SELECT count(*) FROM GRAPH_TABLE (g MATCH ACYCLIC ((a {id: 1})-[r]->+(b) WHERE SUM(r.w) <= 25) COLUMNS (1 AS one))')
       = answer('WITH RECURSIVE t (v, total, seen) AS (SELECT 1, 0, ARRAY[1] UNION ALL
                 SELECT d, total + w, seen || d FROM t JOIN e ON s = v WHERE total + w <= 25 AND d <> ALL (seen)) SELECT count(*) - 1 FROM t');
SET plan_cache_mode = force_generic_plan;
PREPARE near (int) AS SELECT count(*) FROM gpml.graph_table('g', 'MATCH TRAIL (a {id: 1})-[r]->+(b) WHERE COUNT(r) <= $1 COLUMNS (1)', $1) t (one int);
EXECUTE near (2);
EXECUTE near (0);
EXECUTE near (NULL);
RESET plan_cache_mode;

-- After a selector, a ceiling on its own measure ends the search. Any other must not change what is selected.
SELECT try(test, format('p = %s (a {id: 1})-[r %s]->*(b) WHERE %%s', selector, 'COST r.' || cost))
FROM (VALUES ('ANY SHORTEST', NULL, 'PATH_LENGTH(p) <= 2'), ('ALL SHORTEST', NULL, 'COUNT(r) < 3'), ('SHORTEST 2', NULL, 'PATH_LENGTH(p) = 2'),
             ('ANY CHEAPEST', 'w', 'PATH_COST(p) <= 15'), ('ANY CHEAPEST', 'w', 'SUM(r.w) <= 15'), ('CHEAPEST 2', 'price', 'PATH_COST(p) <= 3.75'),
             ('ANY CHEAPEST', 'ratio', 'PATH_COST(p) <= 1.5'), ('ALL CHEAPEST', 'w', 'PATH_LENGTH(p) <= 2'),
             ('ALL SHORTEST', NULL, 'SUM(r.w) <= 15')) t (selector, cost, test);

-- Inside a selector.
SELECT try(test, 'ANY SHORTEST ((a {id: 1})-[r]->{1,4}(b) WHERE %s)')
FROM unnest(ARRAY['MAX(r.w) < 7', 'COUNT(r) <= 2', 'SUM(r.w) <= 20', 'SUM(r.signed) <= 2']) test;
SELECT answer('SELECT * FROM GRAPH_TABLE (g MATCH p = ANY SHORTEST ((a {id: 1})-[r]->{1,30}(b) WHERE SUM(r.w) <= 30) COLUMNS (b.id, PATH_LENGTH(p) AS n))')
       = answer('WITH RECURSIVE t (v, n, total) AS (SELECT 1, 0, 0 UNION SELECT d, n + 1, total + w FROM t JOIN e ON s = v WHERE total + w <= 30)
                 SELECT v, min(n) FROM t WHERE n > 0 GROUP BY v');

-- Also where several paths are wanted, or a restrictor refuses the best walk.
CREATE TABLE trails AS WITH RECURSIVE t (v, total, ids) AS (SELECT 1, 0, '{}'::int[] UNION ALL
    SELECT s + d - v, total + w, ids || id FROM t JOIN e ON v IN (s, d) WHERE total + w <= 12 AND id <> ALL (ids))
SELECT v, cardinality(ids) AS n FROM t WHERE total > 0;
SELECT answer(format('SELECT %s FROM GRAPH_TABLE (g MATCH p = %s TRAIL ((a {id: 1})-[r]-+(b) WHERE SUM(r.w) <= 12) COLUMNS (b.id AS v, PATH_LENGTH(p) AS n)) %s',
                     columns, selector, rest)) = answer(plain)
FROM (VALUES ('SHORTEST 2', '*', '', 'SELECT v, n FROM (SELECT *, row_number() OVER (PARTITION BY v ORDER BY n) AS i FROM trails) t WHERE i <= 2'),
             ('ALL SHORTEST', '*', '', 'SELECT v, n FROM (SELECT *, rank() OVER (PARTITION BY v ORDER BY n) AS i FROM trails) t WHERE i = 1'),
             ('', 'DISTINCT v', '', 'SELECT DISTINCT v FROM trails'),
             ('', 'n', 'ORDER BY n LIMIT 90', 'SELECT n FROM trails ORDER BY n LIMIT 90')) t (selector, columns, rest, plain);

-- The totals of a ceiling that is never reached would multiply the states without end.
SELECT both_ways('prune_prefixes', 'SELECT * FROM GRAPH_TABLE (g MATCH p = SHORTEST 2 TRAIL ((a {id: 1})-[r]->+(b) WHERE SUM(r.w) <= 1000000)
                                    COLUMNS (b.id, PATH_LENGTH(p) AS n))');

-- It hides no invalid cost.
SELECT answer('SELECT * FROM GRAPH_TABLE (g MATCH p = ANY CHEAPEST (a {id: 1})-[r COST r.maybe]->*(b) WHERE PATH_COST(p) < 1 COLUMNS (b.id))');
SELECT answer('SELECT * FROM GRAPH_TABLE (g MATCH ANY CHEAPEST ((a {id: 1})-[r COST r.signed]->{1,3}(b) WHERE MIN(r.signed) > 0) COLUMNS (b.id))');

DROP SCHEMA search_ceilings CASCADE;
