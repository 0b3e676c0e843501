-- Row security hides vertices and edges from every part of a query.
\i test/fixtures/access.sql
\set far 'ANY SHORTEST p = ({id: 1})->+({id: 4}) COLUMNS (PATH_LENGTH(p))'
\set hops '({id: 1})->()->(c) COLUMNS (c.id)'
GRANT SELECT ON g, person, knows, office TO regress_reader, regress_analyst;

-- Plans made before the policies. The first runs as joins, and the second as a search.
SET gpml.strategy = joins;
SET plan_cache_mode = force_generic_plan;
SELECT gpml.translate(format('PREPARE %s AS SELECT * FROM GRAPH_TABLE (g MATCH %s)', name, pattern))
FROM (VALUES ('hops', :'hops'), ('far', :'far')) v (name, pattern) \gexec
\set both 'SELECT result(''EXECUTE hops''), result(''EXECUTE far'');'
SET ROLE regress_reader; :both
RESET ROLE;
ALTER TABLE knows ENABLE ROW LEVEL SECURITY;
SET ROLE regress_reader; :both
RESET ROLE;
CREATE POLICY open ON knows USING (note NOT LIKE 'secret%');
SET ROLE regress_reader; :both
RESET ROLE;
ALTER TABLE person ENABLE ROW LEVEL SECURITY;
CREATE POLICY open ON person USING (name NOT LIKE 'secret%');
CREATE POLICY everyone ON person TO regress_analyst USING (true);
SET ROLE regress_reader; :both
SET ROLE regress_analyst; :both
SET ROLE regress_owner; :both
ALTER TABLE person FORCE ROW LEVEL SECURITY; :both
ALTER TABLE person NO FORCE ROW LEVEL SECURITY;

-- They follow memberships, attributes of roles and row_security too.
SET ROLE regress_reader; :both
RESET ROLE; GRANT regress_analyst TO regress_reader;
SET ROLE regress_reader; :both
RESET ROLE; REVOKE regress_analyst FROM regress_reader;
SET ROLE regress_reader; :both
RESET ROLE; ALTER ROLE regress_reader BYPASSRLS;
SET ROLE regress_reader; :both
RESET ROLE; ALTER ROLE regress_reader NOBYPASSRLS;
SET ROLE regress_reader; :both
SET row_security = off; :both
RESET row_security; :both
RESET gpml.strategy;

-- The owner's cache holds every row.
SET ROLE regress_owner;
SELECT gpml.warm_cache('g', '{weight}');
SELECT matches(:'far'), matches(:'hops');
SET ROLE regress_reader;
SELECT count(*) FROM gpml.cache;

-- Anonymous elements count, and a foreign key does not vouch for a hidden vertex.
SELECT matches(:'far'), matches(:'hops');
SELECT matches('-[e]-> COLUMNS (e.id)'), matches('({id: 4})-(b) COLUMNS (b.id)'), matches('({id: 5}) COLUMNS (1)');
SELECT outcome(format('SELECT count(*) FROM GRAPH_TABLE (g MATCH %s COLUMNS (1))', pattern))
FROM unnest(ARRAY['()', '->', '->{1,3}', 'TRAIL (a)-+(a)', '(a)-()-()-(a)']) pattern;
SELECT outcome($$SELECT t.* FROM unnest(ARRAY['MATCH (a) COLUMNS (a.id)']) q, gpml.graph_table('g', q) t (c int)$$);
SELECT matches('(a {id: 1}) COLUMNS ((SELECT count(*) FROM person))');

-- A function that is not leakproof never sees a hidden row, and no error tells of one.
CREATE TABLE probe (pattern) AS VALUES
    ('(a WHERE peek(a.name)) COLUMNS (a.id)'),
    ('-[e WHERE peek(e.note)]-> COLUMNS (e.id)'),
    ('({id: 1})->(b) WHERE peek(b.name) COLUMNS (b.id)'),
    ('ANY (a WHERE a.name <<< ''x'')-[e WHERE e.note <<< ''x'']->{3,} COLUMNS (a.id)'),
    ('ALL SHORTEST ({id: 1})(->(x WHERE peek(x.name))){2,}({id: 4}) COLUMNS (array_agg(x.id))'),
    ('({id: 1})-[e]->{1,2} COLUMNS (bool_and(peek(e.note)))'),
    ('(a WHERE 100 / a.salary > 4)-[e WHERE 1 / e.weight > 0]-> COLUMNS (e.id)'),
    ('ANY CHEAPEST p = ({id: 1})-[e COST e.weight]->+({id: 4}) COLUMNS (PATH_COST(p))');
GRANT SELECT ON probe TO PUBLIC;
SELECT matches(pattern) FROM probe;
SELECT outcome('SELECT id FROM GRAPH_TABLE (g MATCH ({id: 1})->{1,2}(b) COLUMNS (b.id, b.name)) WHERE peek(name)');
-- Each of those fails for a role that sees the rows.
SET ROLE regress_owner;
SELECT bool_and(o ~ '^(P0001|22)') FROM probe, matches(pattern) o;

-- A hidden twin is no duplicate key.
CREATE TABLE twin (id integer, name text);
INSERT INTO twin VALUES (1, 'Ann'), (1, 'secret twin');
ALTER TABLE twin ENABLE ROW LEVEL SECURITY;
CREATE POLICY open ON twin USING (name = 'Ann');
GRANT SELECT ON twin TO PUBLIC;
SELECT gpml.execute('CREATE PROPERTY GRAPH twins VERTEX TABLES (twin KEY (id));
                     GRANT SELECT ON PROPERTY GRAPH twins TO PUBLIC');
SELECT matches('(a) COLUMNS (a.name)', 'twins');
SET ROLE regress_reader;
SELECT matches('(a) COLUMNS (a.name)', 'twins');

-- A cursor keeps the policies of the role that opened it.
BEGIN;
SELECT gpml.translate(format('DECLARE c CURSOR FOR SELECT * FROM GRAPH_TABLE (g MATCH %s)', :'far')) \gexec
RESET ROLE;
FETCH ALL c;
COMMIT;

-- Policies that read a setting and another table, on a partitioned table, and under a parallel plan.
SET ROLE regress_owner;
CREATE TABLE link (a integer, b integer, floor integer) PARTITION BY LIST (a);
CREATE TABLE link_1 PARTITION OF link FOR VALUES IN (1);
CREATE TABLE link_2 PARTITION OF link DEFAULT;
INSERT INTO link VALUES (1, 2, 1), (2, 3, 2), (3, 4, 3);
INSERT INTO office VALUES (1), (2);
ALTER TABLE link ENABLE ROW LEVEL SECURITY;
CREATE POLICY open ON link USING (floor IN (TABLE office) AND floor <= current_setting('regress.floor')::integer);
GRANT SELECT ON link TO PUBLIC;
SELECT gpml.execute('CREATE PROPERTY GRAPH links VERTEX TABLES (person) EDGE TABLES (
                         link SOURCE KEY (a) REFERENCES person DESTINATION KEY (b) REFERENCES person);
                     GRANT SELECT ON PROPERTY GRAPH links TO PUBLIC');
SET ROLE regress_reader;
SET regress.floor = 1;
SELECT matches('(a)->{1,3}(b) COLUMNS (a.id, b.id)', 'links');
SET regress.floor = 3;
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SELECT matches('(a)->{1,3}(b) COLUMNS (a.id, b.id)', 'links'), matches('(a)->(b) COLUMNS (a.id, b.id)', 'links');
SELECT count(*) FROM gpml.graph_table('g', 'MATCH ->{1,3} COLUMNS (1)') AS t (c integer);
RESET parallel_setup_cost;

-- A policy that queries its own graph ends in an error.
RESET ROLE;
CREATE POLICY circle ON twin AS RESTRICTIVE
    USING (EXISTS (SELECT FROM gpml.graph_table('twins', 'MATCH (a) COLUMNS (a.id)') AS t (id integer)));
BEGIN;
SET LOCAL max_stack_depth = '400kB';
SET LOCAL ROLE regress_reader;
SELECT left(matches('(a) COLUMNS (a.name)', 'twins'), 5);
COMMIT;
SET ROLE regress_reader;

-- EXPLAIN counts what it would if the hidden rows were not there.
SET gpml.strategy = search;
CREATE FUNCTION visits(pattern text, adjacency text) RETURNS jsonb LANGUAGE plpgsql SET gpml.adjacency = auto AS $$
DECLARE
    plan jsonb;
BEGIN
    PERFORM set_config('gpml.adjacency', adjacency, true);
    EXECUTE gpml.translate(format('EXPLAIN (ANALYZE, FORMAT JSON) SELECT * FROM GRAPH_TABLE (g MATCH %s)', pattern))
        INTO plan;
    RETURN jsonb_path_query_array(plan, 'strict $.** ? (exists (@."Edges Visited")).keyvalue()
                                         ? (@.key like_regex "Visited|Actual Rows|Removed").value');
END $$;
CREATE VIEW counts AS
    SELECT pattern, adjacency, visits(pattern, adjacency) FROM probe, unnest('{probe,build}'::text[]) adjacency;
CREATE TABLE before AS TABLE counts;
RESET ROLE;
DELETE FROM knows WHERE id IN (14, 15, 54);
DELETE FROM person WHERE id = 5;
SET ROLE regress_reader;
SELECT count(*), count(*) FILTER (WHERE b.visits = c.visits AND jsonb_array_length(b.visits) >= 3)
FROM before b JOIN counts c USING (pattern, adjacency);

:finish
