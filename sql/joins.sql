-- Rigid patterns as joins: they give the search's rows, and decline where they might not.
\pset format unaligned
\pset tuples_only on
CREATE SCHEMA joins;
SET search_path = joins;

-- self-loops, parallel edges, NULL and dangling ends, an edge table without a key, composite keys
CREATE DOMAIN code AS varchar(5);
CREATE TABLE v (id int PRIMARY KEY, name text);
CREATE TABLE w (k code, n int, name text, PRIMARY KEY (k, n));
CREATE TABLE e (a bigint, b int, name text) PARTITION BY LIST (a);
CREATE TABLE e1 PARTITION OF e FOR VALUES IN (1);
CREATE TABLE e2 PARTITION OF e DEFAULT;
CREATE TABLE u (name text PRIMARY KEY, a int, b int);
CREATE TABLE f (name text PRIMARY KEY, a int, k text, n int);
INSERT INTO v VALUES (1, 'v1'), (2, 'v2'), (3, 'v3');
INSERT INTO w VALUES ('x', 1, 'w1'), ('x', 2, 'w2');
INSERT INTO e VALUES (1, 1, 'loop'), (1, 2, 'twin'), (1, 2, 'twin'), (2, 3, 'on'), (3, 1, 'back'), (NULL, 1, 'no'), (2, 9, 'no');
INSERT INTO u VALUES ('uloop', 2, 2), ('u13', 1, 3);
INSERT INTO f VALUES ('f1', 1, 'x', 1), ('f2', 1, 'x', 2);
SELECT gpml.execute($$CREATE PROPERTY GRAPH g VERTEX TABLES (v PROPERTIES (id, name), w PROPERTIES (name))
  EDGE TABLES (e SOURCE KEY (a) REFERENCES v DESTINATION KEY (b) REFERENCES v PROPERTIES (name),
               u SOURCE KEY (a) REFERENCES v DESTINATION KEY (b) REFERENCES v UNDIRECTED PROPERTIES (name),
               f SOURCE KEY (a) REFERENCES v DESTINATION KEY (k, n) REFERENCES w PROPERTIES (name))$$);

-- The number of rows and how they were found, once both strategies have given the same.
CREATE FUNCTION compare(pattern text, columns text DEFAULT '') RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    sql text := format('SELECT ARRAY(SELECT r FROM gpml.graph_table(''g'', %L) AS t (r text) ORDER BY 1)',
                       format('MATCH %s COLUMNS (ROW(%s)::text AS r)', pattern, columns));
    searched text[];
    joined text[];
    plan jsonb;
BEGIN
    SET LOCAL gpml.strategy = search;
    EXECUTE sql INTO searched;
    SET LOCAL gpml.strategy = joins;
    EXECUTE sql INTO joined;
    ASSERT joined = searched, format('joins gave %s, and the search %s', joined, searched);
    EXECUTE 'EXPLAIN (VERBOSE, FORMAT JSON) ' || sql INTO plan;
    RETURN cardinality(joined) || ' ' || coalesce(jsonb_path_query_first(plan, 'strict $.**."Joins Not Used"') #>> '{}', 'joined');
END $$;

SELECT compare('(x)', 'x.name, x.id, x IS LABELED v, x IS BOUND');
SELECT compare('(x)-[r IS e]->(y)', 'x.name, r.name, y.name');
SELECT compare('(x)-[r]-(y)', 'x.name, r.name, y.name, r IS DIRECTED');
SELECT compare('~[]~');
SELECT compare('(x)-[r]-(x)', 'r.name');
SELECT compare('(x)-[r IS e]-(y)-[r]-(z)', 'x.name, z.name');
SELECT compare('(x)(y IS v)((z) WHERE z.id > 1), (q IS w)', 'x.name, q.name');
SELECT compare('(x)-[r]-(y)', 'x IS SOURCE OF r, x IS DESTINATION OF r, SAME(x, y)');
SELECT compare('(x IS w)<-(y)->(z IS w) WHERE ALL_DIFFERENT(x, y, z)', 'x.name');
SELECT compare('p = (x)-[IS e]->(s = ()-[IS e]->())', 'PATH_LENGTH(p), PATH_LENGTH(s)');
SELECT compare(mode || ' (x)-[IS e]-()-[IS e]-(y)', 'x.name, y.name')
FROM unnest('{WALK, TRAIL, ACYCLIC, SIMPLE}'::text[]) mode;
SELECT compare('(x)-[IS e]->(ACYCLIC ()-[IS e]->(y))', 'x.name, y.name');
SELECT compare('DIFFERENT EDGES (x)-[IS e]->(y), (x)-[IS e]->(y)', 'x.name');

SELECT compare(pattern, 'x.name, y.name')
FROM unnest(ARRAY['(x)-[IS e]->{2}(y)', 'TRAIL (x)(-[IS e]->(IS v)){2}(y)', '(x)(-[IS e]->{2}){2}(y)', '(x)-[IS e]->-[IS e]->-[IS e]->-[IS e]->(y)']) AS pattern;

-- where joins do not apply
SELECT compare('(x)-[r IS e]->{2}(y)', 'x.name');
SELECT compare('ANY (x)-[IS e]->(y)', 'x.name');
SELECT compare('(x)', 'ELEMENT_ID(x)');
SELECT compare('(x)-()-(y)');
SET gpml.report_slips = off;
SELECT compare('(x IS w)->()');
SELECT compare('(x IS w)' || repeat('-[IS f]-()', 10));
BEGIN;
ALTER TABLE u DROP CONSTRAINT u_pkey;
SELECT compare('~[]~~[]~');
SELECT compare('TRAIL ~[]~~[]~');
ALTER TABLE w DROP CONSTRAINT w_pkey, ADD PRIMARY KEY (k, n) DEFERRABLE;
SELECT compare('(x IS w)', 'x.name');
ROLLBACK;

-- A plan with joins is given up when its proof no longer holds.
SET gpml.strategy = joins;
PREPARE edges AS SELECT count(*) FROM gpml.graph_table('g', 'MATCH -[IS e]-> COLUMNS (1 AS one)') AS t (one int);
EXECUTE edges;
CREATE TABLE v_child () INHERITS (v);
INSERT INTO v_child VALUES (1, 'again');
\set VERBOSITY sqlstate
EXECUTE edges;

SET client_min_messages = warning;
DROP SCHEMA joins CASCADE;
