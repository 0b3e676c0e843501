-- How often an algorithm runs, on what, and within which limits.
CREATE SCHEMA algorithm_plans;
SET search_path = algorithm_plans;
\set ECHO none
\i test/fixtures/algorithms.sql
\set ECHO all

CREATE FUNCTION plan(query text, wanted text, options text DEFAULT ', ANALYZE, TIMING OFF, SUMMARY OFF') RETURNS SETOF text
LANGUAGE plpgsql AS $$
DECLARE
    line text;
BEGIN
    FOR line IN EXECUTE format('EXPLAIN (COSTS OFF %s) %s', options, gpml.translate(query)) LOOP
        CONTINUE WHEN line !~ wanted OR line ~ 'Buffers|Planning';
        RETURN NEXT regexp_replace(regexp_replace(trim(line), ' \(actual .*', ''), '\d+ kB', 'N kB');
    END LOOP;
END $$;

-- A filter from outside stays outside, under any strategy.
SET gpml.adjacency = probe;
SET gpml.strategy = joins;
\set query 'SELECT * FROM GRAPH_TABLE (g CALL pagerank(iterations => 4, tolerance => 0) OVER (a WHERE a.id < 8)-[r WHERE r.km > 1 COST r.km]->(IS town) YIELD vertex AS v, score COLUMNS (v.id, score)) WHERE id = 3'
SELECT plan(:'query', '', '');
SELECT plan(:'query', 'Filter|Runs|Vertices|Edges|Rounds|Memory');
RESET gpml.strategy;
RESET gpml.adjacency;
SELECT answer('SELECT id FROM town t WHERE EXISTS (SELECT FROM GRAPH_TABLE (g CALL cores() OVER (a WHERE a.id <= t.id)-(b WHERE b.id <= t.id) YIELD core) WHERE core = 2)');

-- It runs again only when a value that the call reads has changed.
BEGIN;
SET LOCAL enable_material = off;
SET LOCAL enable_memoize = off;
SET LOCAL enable_hashjoin = off;
SET LOCAL enable_mergejoin = off;
CREATE FUNCTION runs(query text) RETURNS text RETURN (SELECT string_agg(line, ', ') FROM plan(query, 'Runs') line) || ': ' || answer(query);
CREATE VIEW limits (n, m) AS VALUES (2, 'a'), (2, 'b'), (5, 'c'), (NULL, 'd'), (NULL, 'e');
SELECT runs('SELECT m, (SELECT max(component) FROM GRAPH_TABLE (g CALL weak_components() OVER ()-[r WHERE r.km < n]->() YIELD component)) FROM limits');
SELECT runs('SELECT (SELECT max(x) FROM GRAPH_TABLE (g CALL weak_components() YIELD component COLUMNS (m || component AS x))) FROM limits');
SELECT runs('SELECT (SELECT max(x) FROM GRAPH_TABLE (g CALL weak_components() OVER (a WHERE a.name <= m)->(b WHERE b.name <= m)
    YIELD vertex AS v COLUMNS (v.name || n AS x))) FROM limits');
SELECT runs('SELECT m, (WITH c AS MATERIALIZED (SELECT n) SELECT max(component) FROM GRAPH_TABLE (g
    CALL weak_components() OVER ()-[r WHERE EXISTS (SELECT FROM c WHERE r.km < c.n OFFSET 0)]->() YIELD component)) FROM limits');
SELECT runs('SELECT count(core) FROM town t LEFT JOIN GRAPH_TABLE (g CALL cores() YIELD vertex AS v, core COLUMNS (v.id, core)) c ON c.id < t.id');
SELECT runs('SELECT count(*) FROM GRAPH_TABLE (g MATCH (s) CALL cores() YIELD core RETURN s.id, core)');
COMMIT;

-- Some shortcuts need a large graph, and the lists of the cache. A condition makes it a copy.
CREATE TABLE v AS SELECT i AS id FROM generate_series(0, 29999) i;
CREATE TABLE e AS SELECT i AS id, abs(hashint4(i)) % 30000 AS s, abs(hashint4(-i)) % 30000 AS d FROM generate_series(1, 70000) i;
VACUUM ANALYZE v, e;
SELECT gpml.execute('CREATE PROPERTY GRAPH large VERTEX TABLES (v KEY (id))
    EDGE TABLES (e KEY (id) SOURCE KEY (s) REFERENCES v (id) DESTINATION KEY (d) REFERENCES v (id))');
SELECT gpml.warm_cache('large');
SELECT name, call(format(body, name, '', output), 'large') = call(format(body, name, 'WHERE r.id > 0', output), 'large'),
       call(format('%s() YIELD %s AS x RETURN count(DISTINCT x) > 1', name, output), 'large')
FROM (VALUES ('strong_components', 'component'), ('weak_components', 'component')) t (name, output),
     concat('%s() OVER ()-[r %s]->() YIELD vertex AS v, %s AS x RETURN sum(v.id * x)') body;

-- Memory, and cancellation
SET gpml.search_mem = '1MB';
SELECT call('pagerank() YIELD score RETURN count(score)', 'large');
SELECT call('communities() YIELD community RETURN count(community)', 'large');
RESET gpml.search_mem;
SET statement_timeout = '100ms';
SELECT count(*) FROM gpml.graph_table('large', 'CALL betweenness() YIELD score') AS t (score float8);
SELECT count(*) FROM gpml.graph_table('g', 'CALL pagerank(iterations => 1e18, tolerance => 0) YIELD score') AS t (score float8);
RESET statement_timeout;
SELECT count(*) FROM gpml.progress WHERE pid = pg_backend_pid();

DROP SCHEMA algorithm_plans CASCADE;
