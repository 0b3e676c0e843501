-- What the planner decides, as EXPLAIN shows it. Results are tested in search_methods.
CREATE SCHEMA search_explain;
SET search_path = search_explain;
SET gpml.strategy = search;
SET gpml.adjacency = probe;
SET max_parallel_workers_per_gather = 0;

CREATE TABLE v (id int PRIMARY KEY, code text UNIQUE, kind int);
CREATE TABLE e (id int PRIMARY KEY, src int, dst int, weight int);
INSERT INTO v SELECT i, 'c' || i, i % 3 FROM generate_series(0, 4999) AS i;
INSERT INTO e SELECT 3 * i + k, i, (i * 3 + k) % 5000, 1 + k
FROM generate_series(0, 4999) AS i, generate_series(0, 2) AS k;
CREATE INDEX ON e (src);
CREATE INDEX ON e (dst);
ANALYZE v, e;
SELECT gpml.execute($$CREATE PROPERTY GRAPH g VERTEX TABLES (v)
    EDGE TABLES (e SOURCE KEY (src) REFERENCES v DESTINATION KEY (dst) REFERENCES v)$$);

-- The lines of a plan that match a pattern, with what varies between versions and runs left out.
CREATE FUNCTION plan(query text, options text DEFAULT '', wanted text DEFAULT '') RETURNS SETOF text
LANGUAGE plpgsql AS $$
DECLARE
    line text;
BEGIN
    FOR line IN EXECUTE format('EXPLAIN (COSTS OFF%s) %s', options, gpml.translate(query)) LOOP
        CONTINUE WHEN line !~ wanted OR line ~ 'Buffers|Planning|Execution';
        RETURN NEXT regexp_replace(regexp_replace(line, ' \(actual .*', ''), '\d+ kB', 'N kB');
    END LOOP;
END
$$;
\pset tuples_only on
\pset format unaligned

-- The search starts where the conditions are: at either end, or in the middle.
SELECT plan($$SELECT * FROM GRAPH_TABLE (g MATCH (a WHERE a.id = 1)->{1,3}(b) COLUMNS (b.code))$$);
SELECT plan($$SELECT * FROM GRAPH_TABLE (g MATCH (a)->{1,3}(b WHERE b.code = 'c7') COLUMNS (a.id))$$);
SELECT plan($$SELECT * FROM GRAPH_TABLE (g MATCH (a)->(m WHERE m.id = 7)->(b) COLUMNS (a.id))$$, '', 'Start');
SELECT plan($$SELECT * FROM GRAPH_TABLE (g MATCH (a)->(b), (b)->(c WHERE c.id = 7) COLUMNS (a.id))$$,
            '', 'Pattern|Start');

-- Filters on the ends reach a selector, from the final WHERE or from outside.
SELECT plan($$SELECT * FROM GRAPH_TABLE (g MATCH ANY SHORTEST (a)->+(b) WHERE a.id = 1
              COLUMNS (b.id AS finish)) WHERE finish = 2$$);

-- A key that is computed is looked up as any other.
SELECT plan($$SELECT t.* FROM generate_series(1, 2) AS i,
              GRAPH_TABLE (g MATCH (a WHERE a.id = 2 * i + 1)->{1,3}(b) COLUMNS (b.id)) AS t$$, '', 'Vertex Access');

-- Join keys reach the search too.
CREATE TABLE wanted AS SELECT 7 AS id;
ANALYZE wanted;
SELECT plan($$SELECT finish FROM wanted JOIN GRAPH_TABLE (g MATCH ANY SHORTEST (a)->+(b)
              COLUMNS (a.id, b.id AS finish)) USING (id)$$, '', 'Loop|Scan|Vertex Access');

-- The methods
SELECT prefix || ': ' || plan(format($$SELECT * FROM GRAPH_TABLE (g MATCH %s (a WHERE a.id = 1)->{1,9}(%s) COLUMNS (b.id))$$,
                                     prefix, far), '', 'Method')
FROM unnest('{WALK,ALL SHORTEST,ANY CHEAPEST,SHORTEST 99}'::text[]) WITH ORDINALITY AS p (prefix, i),
     unnest('{b,b WHERE b.id = 2}'::text[]) WITH ORDINALITY AS f (far, j)
ORDER BY i, j;

-- ANALYZE names those that ran. Vertex 0 has a loop, so the best walk of two edges from there is no trail.
SELECT plan(format($$SELECT * FROM GRAPH_TABLE (g MATCH ANY CHEAPEST TRAIL (a WHERE a.id = 0)-[x COST x.weight]->{2,4}(b WHERE b.id = %s)
                     COLUMNS (b.id))$$, far), options, 'Method')
FROM (VALUES (0, ''), (0, ', ANALYZE'), (4, ', ANALYZE')) AS t (far, options);

-- Eighty far ends are too many for a search from each, and a computed k decides at run time.
SELECT plan($$SELECT * FROM GRAPH_TABLE (g MATCH ANY SHORTEST (a WHERE a.id < 20)->+(b WHERE b.id < 80) COLUMNS (b.id))$$,
            ', ANALYZE', 'Method');
SELECT plan($$SELECT * FROM generate_series(1, 2) AS k, gpml.graph_table('g',
              'MATCH SHORTEST $1 ({id: 1})->{1,3}({id: 9}) COLUMNS (1)', k) AS t (c int)$$, options, 'Method')
FROM (VALUES (''), (', ANALYZE')) AS t (options);

-- No paths for count(*), and no enumeration where duplicates do not matter.
SELECT plan($$SELECT count(*) FROM GRAPH_TABLE (g MATCH (a)->(b)->(c)->(a) COLUMNS (a.id))$$, '', 'Aggregate|Method|Result');
SELECT plan($$SELECT DISTINCT id FROM GRAPH_TABLE (g MATCH (a WHERE a.id = 1)->{1,20}(b) COLUMNS (b.id))$$, '', 'Pattern');
SELECT plan($$SELECT EXISTS (SELECT FROM GRAPH_TABLE (g MATCH TRAIL (a WHERE a.id = 1)->+(b) COLUMNS (b.id)))$$, '', 'Pattern');
SELECT plan($$SELECT DISTINCT id FROM GRAPH_TABLE (g MATCH (a WHERE a.id = 1)->(m)->{1,20}(b) COLUMNS (m.id))$$, '', 'Pattern');

-- Vertex 1 has three edges, and so has each vertex that they reach.
SELECT plan($$SELECT * FROM GRAPH_TABLE (g MATCH (a WHERE a.id = 1)->{2}(b) COLUMNS (b.id))$$,
            ', ANALYZE, TIMING OFF', 'Access|Visited|Memory');

-- VERBOSE adds the program, and why it is not joins.
RESET gpml.strategy;
SELECT plan($$SELECT * FROM GRAPH_TABLE (g MATCH TRAIL (a WHERE a.id = 1)-[x WHERE x.weight > 1]->+(b) COLUMNS (b.id))$$,
            ', VERBOSE', '^(?!.*Output)');

-- A rigid pattern that a condition on its edge pins down is cheaper as joins.
SELECT count(*) AS searches FROM plan($$SELECT * FROM GRAPH_TABLE (g MATCH (a)-[x WHERE x.id = 5]->(b) COLUMNS (b.code))$$, '', 'Graph Search');

-- Workers share the starting vertices.
SET gpml.strategy = search;
SET max_parallel_workers_per_gather = 2;
SET parallel_setup_cost = 0;
SELECT plan($$SELECT count(*) FROM GRAPH_TABLE (g MATCH (a)->{1,6}(b) COLUMNS (a.id))$$, '', 'Aggregate|Gather|Scan');

SET client_min_messages = warning;
DROP SCHEMA search_explain CASCADE;
