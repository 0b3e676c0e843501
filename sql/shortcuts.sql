-- No shortcut, moved filter or choice of strategy changes an answer.
\pset format unaligned
\pset tuples_only on
SET client_min_messages = warning;
CREATE SCHEMA shortcuts;
SET search_path = shortcuts;
CREATE TABLE v (id int PRIMARY KEY);
CREATE TABLE e (id int PRIMARY KEY, s int, d int);
INSERT INTO v VALUES (1), (2);
INSERT INTO e VALUES (1, 1, 1), (2, 1, 2), (3, 2, 1), (4, 2, 2);
ANALYZE v, e;
SELECT gpml.execute('CREATE PROPERTY GRAPH g VERTEX TABLES (v)
    EDGE TABLES (e SOURCE KEY (s) REFERENCES v DESTINATION KEY (d) REFERENCES v)');
CREATE SEQUENCE s;

-- 2 + 4 + 8 walks, 7 to each end
CREATE VIEW walks AS SELECT * FROM gpml.graph_table('g', 'MATCH (a {id: 1})->{1,3}(b) COLUMNS (a.id, b.id)') AS t (a int, b int);

-- The query's one value, and how often it called nextval().
CREATE FUNCTION calls(query text, OUT value text, OUT calls bigint) LANGUAGE plpgsql AS $$
BEGIN
    PERFORM setval('s', 1, false);
    EXECUTE query INTO value;
    calls := nextval('s') - 1;
END $$;

-- A volatile function sees each walk, wherever it is hidden.
SELECT calls($$SELECT count(DISTINCT nextval('s') + 0 * b) FROM walks$$);
SELECT calls($$SELECT count(DISTINCT (SELECT nextval('s') + 0 * b)) FROM walks$$);
SELECT calls($$SELECT count(DISTINCT (SELECT (SELECT nextval('s') + 0 * b))) FROM walks$$);
SELECT calls($$SELECT count(DISTINCT (WITH w AS (SELECT nextval('s') + 0 * b AS n) SELECT n FROM w)) FROM walks$$);
SELECT calls($$SELECT count(DISTINCT (SELECT (SELECT nextval('s') + 0 * b) UNION SELECT 0 WHERE false)) FROM walks$$);
SELECT calls($$SELECT count(DISTINCT n) FROM walks, LATERAL (SELECT (SELECT nextval('s') + 0 * b)) l (n)$$);
SELECT calls($$SELECT count(DISTINCT n) FROM walks, LATERAL unnest(ARRAY(SELECT nextval('s') + 0 * b)) n$$);
SELECT calls($$SELECT count(*) FROM (SELECT FROM walks GROUP BY (SELECT nextval('s') + 0 * b)) q$$);
SELECT calls($$SELECT max(b) FROM walks WHERE (SELECT nextval('s') + b) > 0$$);
SELECT calls($$SELECT EXISTS (SELECT FROM walks WHERE (SELECT nextval('s') + 0 * b) = 14)$$);

-- Such a filter stays on the finished rows, and such a condition is tested anew for each edge taken.
SELECT calls($$SELECT count(*) FROM walks WHERE (SELECT nextval('s') + 0 * a) % 2 = 0$$);
SELECT calls(format($$SELECT count(*) FROM gpml.graph_table('g', %L) AS t (c int)$$,
                    format('MATCH ({id: 1})-[r WHERE %s > 0]->{3} COLUMNS (1)', test)))
FROM (VALUES ($$nextval('s') + r.id$$), ($$(SELECT nextval('s') + r.id)$$)) t (test);

-- Under either strategy, the final WHERE is tested once for each of the 4 matches.
SET gpml.strategy = joins;
SELECT calls($q$SELECT count(*) FROM gpml.graph_table('g', $$MATCH (a)->() WHERE nextval('s') + 0 * a.id > 1 COLUMNS (1)$$) AS t (c int)$q$);
SET gpml.strategy = search;
SELECT calls($q$SELECT count(*) FROM gpml.graph_table('g', $$MATCH (a)->() WHERE nextval('s') + 0 * a.id > 1 COLUMNS (1)$$) AS t (c int)$q$);

-- Inside a nested loop, a volatile argument is computed once, and matches keep their numbers.
CREATE TABLE many AS SELECT generate_series(1, 200) AS id;
ALTER TABLE many ADD PRIMARY KEY (id);
ANALYZE many;
SELECT gpml.execute('CREATE PROPERTY GRAPH dots VERTEX TABLES (many)');
SET enable_hashjoin = off;
SET enable_mergejoin = off;
SELECT calls($$SELECT count(DISTINCT n) FROM v LEFT JOIN
    gpml.graph_table('dots', 'MATCH (a) COLUMNS (a.id, $1)', nextval('s')) AS t (id int, n bigint) USING (id)$$);
SELECT count(DISTINCT n) FROM v LEFT JOIN
    gpml.graph_table('dots', 'MATCH (a) COLUMNS (a.id, MATCHNUM())') AS t (id int, n bigint) USING (id);
RESET enable_hashjoin;
RESET enable_mergejoin;

-- These count every walk.
CREATE AGGREGATE total(int) (sfunc = int4pl, stype = int, sortop = <);
SELECT total(b) FROM walks;
SELECT percentile_disc(0.4) WITHIN GROUP (ORDER BY b), rank(2) WITHIN GROUP (ORDER BY b) FROM walks;
SELECT DISTINCT b, count(*) OVER (PARTITION BY b) FROM walks ORDER BY b;
SELECT b, count(*) FROM walks GROUP BY ROLLUP (b) ORDER BY b;
SELECT b FROM walks GROUP BY b HAVING count(*) = 7 ORDER BY b;
SELECT max(b), (SELECT count(b)) FROM walks;
SELECT count(*), generate_series(1, 2) FROM walks;
SELECT EXISTS (SELECT FROM walks OFFSET 13), EXISTS (SELECT FROM walks OFFSET 14);
SELECT count(DISTINCT n) FROM (SELECT row_number() OVER () AS n FROM walks) q;
SELECT count(*), count(DISTINCT b) FROM (SELECT b FROM walks ORDER BY b LIMIT 7) q;
SELECT id, count(*), count(one) FROM v LEFT JOIN (SELECT *, 1 AS one FROM walks) w ON a = id GROUP BY id ORDER BY id;
SELECT id FROM v LEFT JOIN (SELECT coalesce(a, 2) AS a FROM walks) w ON a = id WHERE a IS NULL;
SELECT id FROM v WHERE id IN (SELECT b FROM walks) ORDER BY id FOR UPDATE;

-- A filter that is not leakproof stays outside a security barrier.
CREATE FUNCTION only_two(int) RETURNS boolean LANGUAGE plpgsql STABLE COST 0.001 AS 'BEGIN ASSERT $1 = 2; RETURN true; END';
CREATE VIEW guarded WITH (security_barrier) AS SELECT b FROM walks WHERE b + 0 = 2;
SELECT count(*) FROM guarded WHERE only_two(b);

-- A key that may be NULL proves nothing, even under a constraint that is NOT VALID.
CREATE TABLE loose (id int UNIQUE);
INSERT INTO loose VALUES (NULL);
SELECT CASE WHEN :SERVER_VERSION_NUM >= 180000 THEN 'NOT NULL id' ELSE 'CHECK (id IS NOT NULL)' END AS rule \gset
ALTER TABLE loose ADD :rule NOT VALID;
SELECT gpml.execute('CREATE PROPERTY GRAPH nulls VERTEX TABLES (loose KEY (id))');
SET gpml.strategy = joins;
SELECT jsonb_path_query_first(value::jsonb, 'strict $.**."Joins Not Used"') FROM calls($$EXPLAIN (VERBOSE, FORMAT JSON)
    SELECT * FROM gpml.graph_table('nulls', 'MATCH (a), (b) COLUMNS (SAME(a, b))') AS t (same boolean)$$);

DROP SCHEMA shortcuts CASCADE;
