-- A query needs SELECT on the graph, and on the tables and columns that it reads.
\i test/fixtures/access.sql
\set hop '(a {id: 2})-[e]->(b) COLUMNS (b.name)'
\set far 'ANY SHORTEST (a {id: 2})->+({id: 4}) COLUMNS (a.name)'
SELECT gpml.warm_cache('g', '{weight, salary}');

GRANT SELECT ON person, knows TO regress_reader;
SET ROLE regress_reader;
SELECT matches(:'hop');
SELECT outcome(format('EXPLAIN SELECT * FROM GRAPH_TABLE (g MATCH %s)', :'hop'));
SELECT outcome(format('SELECT FROM GRAPH_TABLE (g MATCH %s) WHERE false', :'hop'));
-- The text is not known until the query runs.
SELECT outcome(format('SELECT t.* FROM unnest(ARRAY[%L]) q, gpml.graph_table(''g'', ''MATCH '' || q) t (c text)', :'hop'));
SELECT outcome($$SELECT gpml.warm_cache('g')$$);

RESET ROLE;
GRANT SELECT ON g TO regress_reader, regress_analyst;
SET ROLE regress_reader;
SELECT matches(:'hop'), matches(:'far');
-- Only a pattern that can match an office reads that table.
SELECT matches('(x) COLUMNS (x.id)');
SELECT matches('(x IS person) COLUMNS (x.id)');
SELECT outcome($$SELECT gpml.warm_cache('g')$$);
SELECT outcome('SELECT gpml.clear_cache()');

-- The graph lends nothing of its owner's rights, and neither does the cache.
SET ROLE regress_analyst;
SELECT matches(:'hop'), matches(:'far');
SELECT count(*) FROM gpml.cache;
-- Planning shows no statistics to an operator.
SELECT matches($$TRAIL (a IS person WHERE a.name <<< 'x')-[e WHERE e.note <<< 'x']->+ COLUMNS (1)$$);
RESET ROLE;
GRANT SELECT (id, name) ON person TO regress_analyst;
SET ROLE regress_analyst;
SELECT matches(:'hop');
SELECT outcome('SELECT count(*) FROM GRAPH_TABLE (g MATCH ->{2} COLUMNS (1))');

-- Columns: the keys, the ends, and each property that is read, wherever that is.
RESET ROLE;
GRANT SELECT (id, a) ON knows TO regress_analyst;
SET ROLE regress_analyst;
SELECT matches(:'hop');
RESET ROLE;
GRANT SELECT (b) ON knows TO regress_analyst;
SET ROLE regress_analyst;
SELECT matches(:'hop'), matches(:'far');
SELECT pattern, matches(pattern) FROM unnest(ARRAY[
    '(a IS person) COLUMNS (a.salary)',
    '(a IS person {salary: 10}) COLUMNS (a.id)',
    '(a IS person) WHERE a.salary > 10 COLUMNS (a.id)',
    '(a IS person) COLUMNS (a.*)',
    '(a IS person) COLUMNS (a)',
    'p = ({id: 2})-> COLUMNS (p)',
    'p = ({id: 2})-> COLUMNS (PATH_LENGTH(p))',
    '({id: 2})-[e]-> COLUMNS (ELEMENT_ID(e) IS NOT NULL, LABELS(e))',
    '-[e]->{2} COLUMNS (SUM(e.weight))',
    '-[e WHERE PREV(e.weight) IS NULL]->{2} COLUMNS (1)',
    'ANY CHEAPEST -[e COST e.weight]->+ COLUMNS (1)',
    '->{2} ONE ROW PER VERTEX (v) COLUMNS (v.salary)',
    '->{2} ONE ROW PER STEP (u, e, v) COLUMNS (e.note)',
    '(a IS person WHERE a.id IN (SELECT id FROM office)) COLUMNS (1)']) pattern;
-- As in a subquery, a column counts even if nothing reads it.
SELECT outcome('SELECT id FROM GRAPH_TABLE (g MATCH (a IS person) COLUMNS (a.id, a.salary))');

-- Computed properties, and element tables that are views and subqueries.
SET ROLE regress_owner;
CREATE FUNCTION shout(text) RETURNS text LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN upper($1); END';
REVOKE ALL ON FUNCTION shout FROM PUBLIC;
CREATE VIEW payroll AS SELECT id, salary FROM person;
SELECT gpml.execute($$
    CREATE PROPERTY GRAPH h VERTEX TABLES (
        person PROPERTIES (id, salary * 12 AS yearly, shout(name) AS loud),
        payroll KEY (id),
        (SELECT id, salary FROM person) AS derived KEY (id));
    GRANT SELECT ON PROPERTY GRAPH h TO PUBLIC $$);
SET ROLE regress_analyst;
SELECT matches('(a IS person) COLUMNS (a.yearly)', 'h');
SELECT matches('(a IS person) COLUMNS (a.loud)', 'h');
SELECT matches('(a IS payroll) COLUMNS (a.salary)', 'h');
SELECT matches('(a IS derived) COLUMNS (a.salary)', 'h');
SELECT outcome('EXPLAIN (COSTS OFF) SELECT * FROM GRAPH_TABLE (h MATCH (a IS derived) COLUMNS (a.salary))');
SET ROLE regress_owner;
GRANT SELECT ON payroll TO regress_analyst;
SET ROLE regress_analyst;
SELECT matches('(a IS payroll {id: 2}) COLUMNS (a.salary)', 'h');

-- A plan that is used again locks the view and what it reads.
PREPARE pay AS SELECT * FROM gpml.graph_table('h', 'MATCH (a IS payroll {id: 2}) COLUMNS (a.salary)') AS t (c integer);
EXECUTE pay;
EXECUTE pay;

-- Only the owner alters or drops a graph.
SELECT outcome(format('SELECT gpml.execute(%L)', statement)) FROM unnest(ARRAY[
    'ALTER PROPERTY GRAPH g DROP VERTEX TABLES (office)',
    'ALTER PROPERTY GRAPH g OWNER TO regress_analyst',
    'CREATE OR REPLACE PROPERTY GRAPH g',
    'DROP PROPERTY GRAPH g']) statement;

-- Plans follow SET ROLE and REVOKE. The first runs as joins, and the second as a search.
RESET ROLE;
SET gpml.strategy = joins;
SET plan_cache_mode = force_generic_plan;
SELECT gpml.translate(format('PREPARE %s AS SELECT * FROM GRAPH_TABLE (g MATCH %s)', name, pattern))
FROM (VALUES ('hop', :'hop'), ('far', :'far')) v (name, pattern) \gexec
\set both 'SELECT result(''EXECUTE hop''), result(''EXECUTE far'');'
SET ROLE regress_reader; :both
SET ROLE pg_monitor; :both
RESET ROLE; REVOKE SELECT ON knows FROM regress_reader;
SET ROLE regress_reader; :both
RESET ROLE; GRANT regress_analyst TO regress_reader;
SET ROLE regress_reader; :both
RESET ROLE; REVOKE SELECT (b) ON knows FROM regress_analyst;
SET ROLE regress_reader; :both
RESET ROLE; REVOKE SELECT ON g FROM regress_reader, regress_analyst; GRANT SELECT ON knows TO regress_reader;
SET ROLE regress_reader; :both

:finish
