-- The function form: column lists, arguments, names, and where a call may stand.
\i test/fixtures/map.sql

-- The column list must fit by assignment casts.
SELECT * FROM gpml.graph_table('map', $$MATCH (a {id: 'P'}) COLUMNS (a.depth, a.depth, a.depth, NULL, '2020-02-03')$$)
    AS t (whole integer, rounded numeric(4, 2), words text, nothing date, day date);
SELECT * FROM gpml.graph_table('map', $$MATCH (a {id: 'P'}) COLUMNS (a.name)$$) AS t (name varchar(2));
SELECT * FROM gpml.graph_table('map', $$MATCH (a)->(b) COLUMNS (a.id, b.id, 1 + 1, a.size AS "Size")$$) AS t (id text);
SELECT * FROM gpml.graph_table('map', $$MATCH (a) COLUMNS (a.name::varchar(9))$$) AS t (name integer);

-- A literal takes the type that its use gives it. Other arguments may be lateral.
SELECT * FROM gpml.graph_table('map', $$MATCH -[e WHERE e.opened > $1 AND e.km > $2]-> COLUMNS (e.id, $3)$$,
                               '2004-06-01', '4', NULL) AS t (id text, nothing integer);
SELECT town.id, t.* FROM town, gpml.graph_table('map',
    $$MATCH (a {id: $2})-[e WHERE e.km > $3]->(b) COLUMNS (e.id, $3, ($4).name)$$,
    random(), town.id, town.size / 5, town) AS t (road text, bar integer, name text) ORDER BY 1, 2;
SELECT * FROM gpml.graph_table('map', $$MATCH (a {size: $1}) COLUMNS (1)$$, 'ten') AS t (c integer);
SELECT * FROM gpml.graph_table('map', $$MATCH (a) COLUMNS ($1)$$, VARIADIC ARRAY[1]) AS t (c integer);

-- The types of parameters are inferred.
PREPARE inferred AS SELECT * FROM gpml.graph_table('map',
    $$MATCH SHORTEST $3 (a {id: $2})-[e WHERE e.opened < $1]->+(b {id: 'D'}) COLUMNS (LISTAGG(e.id, ' '))$$,
    $1, $2, $3) AS t (route text);
SELECT parameter_types FROM pg_prepared_statements WHERE name = 'inferred';
EXECUTE inferred('2003-01-01', 'A', 5);
PREPARE unknown AS SELECT * FROM gpml.graph_table('map', $$MATCH (a WHERE $1 IS NULL) COLUMNS (1)$$, $1) AS t (c integer);
DEALLOCATE inferred;

-- A variable hides an outer name. A table or column of a subquery hides a variable.
SELECT rows_of(gpml.translate($$SELECT t.* FROM hut AS a, GRAPH_TABLE (map MATCH (a:port) COLUMNS (a.id, tags[1])) t$$));
SELECT agree($$MATCH (a:port) COLUMNS (a.id, (SELECT min(a.id) FROM town a), (SELECT a FROM road WHERE id = 'r3'), (SELECT a.name FROM hut))$$,
    $$SELECT id, 'A', 'B', name FROM port$$);
SELECT agree($$MATCH ({id: 'B'})-[e]->{1}() COLUMNS ((SELECT count(e) FROM town e), (SELECT sum(e.km) FROM road e), (SELECT sum(e.km) + count(*) FROM port))$$,
    $$SELECT 5, 25, km + 2 FROM arc WHERE a = 'B'$$);
SELECT agree($$MATCH ({id: 'B'})-[e]->{1}() COLUMNS ((SELECT sum((SELECT max(e.km) FROM road e)) FROM port))$$,
    $$VALUES (14), (14)$$);

-- A column may be nothing but a subquery.
SELECT agree($$MATCH (a:port) COLUMNS ((SELECT a.id))$$, $$SELECT id FROM port$$);

-- The user's functions keep their names, unless a variable is the argument.
CREATE FUNCTION labels(text) RETURNS text LANGUAGE sql RETURN 'mine ' || $1;
SELECT agree($$MATCH (a:hut) COLUMNS (labels(a.id), labels(a), (SELECT count(*) FROM unnest(labels(a))))$$,
    $$VALUES ('mine H', ARRAY['hut'], 1)$$);

-- The text sees the statement's CTEs.
WITH wanted AS (SELECT 'Q' AS id)
SELECT * FROM gpml.graph_table('map', $$MATCH (a WHERE a.id IN (TABLE wanted)) COLUMNS (a.name)$$) AS t (name text);

-- A nested query reads the enclosing pattern's variables.
SELECT agree($$MATCH (a:town) WHERE EXISTS (SELECT FROM GRAPH_TABLE (map MATCH (x WHERE x.id = a.id)~[:ferry]~() COLUMNS (1))) COLUMNS (a.id)$$,
    $$SELECT a FROM ferry$$);
SELECT agree($$MATCH p = ({id: 'A'})-[e]->{1,2}(b) COLUMNS (b.id, (SELECT n FROM GRAPH_TABLE (map MATCH (x:hut WHERE b IS LABELED town) COLUMNS (SUM(e.km) + PATH_LENGTH(p) AS n))))$$,
    $$SELECT b, km + len FROM walk WHERE a = 'A' AND len IN (1, 2)$$);

-- Calls that cannot be bound at once
CREATE TABLE saved (pattern text);
INSERT INTO saved VALUES ('MATCH (a:port WHERE a.depth > $1) COLUMNS (a.id || $2)'), ('MATCH (a:hut) COLUMNS (a.id)');
SELECT t.* FROM saved, gpml.graph_table('map', pattern, '5', length(pattern)) AS t (id text) ORDER BY 1;
SELECT * FROM ROWS FROM (gpml.graph_table('map', 'MATCH (a:hut) COLUMNS (a.id)') AS (id text)) WITH ORDINALITY;
SELECT * FROM gpml.graph_table('map'::text, 'MATCH (a:hut) ' || 'COLUMNS (a.id)') AS t (id text);
CREATE FUNCTION name_of(wanted text) RETURNS text LANGUAGE sql
    RETURN (SELECT name FROM gpml.graph_table('map', 'MATCH (a {id: $1}) COLUMNS (a.name)', wanted) AS t (name text));
SELECT name_of('C');
SELECT * FROM gpml.graph_table('map', NULL) AS t (id text);
SELECT * FROM gpml.graph_table('town', 'MATCH (a) COLUMNS (1)') AS t (id text);
SELECT gpml.graph_table('map', 'MATCH (a) COLUMNS (1)');

-- Joins, CTEs, set operations, subqueries and cursors
\set ports 'gpml.graph_table(''map'', ''MATCH (a)~[:ferry]~(p:port) COLUMNS (a.id, p.id)'') AS t (town text, port text)'
SELECT id, port FROM town LEFT JOIN :ports ON t.town = id ORDER BY 1;
WITH found AS MATERIALIZED (SELECT * FROM :ports) SELECT count(*) FROM found x, found y;
SELECT id FROM town EXCEPT SELECT town FROM :ports ORDER BY 1;
SELECT id, (SELECT count(*) FROM :ports WHERE t.port = port.id) FROM port ORDER BY 1;
BEGIN;
DECLARE found CURSOR FOR SELECT town FROM :ports ORDER BY 1;
FETCH found;
FETCH ALL found;
COMMIT;

-- Statements that hold a query
CREATE TABLE copied AS SELECT * FROM :ports;
CREATE MATERIALIZED VIEW kept AS SELECT * FROM :ports;
SELECT pg_get_viewdef('kept') LIKE '%gpml.match(%';
INSERT INTO ferry VALUES ('f3', 'E', 'Q');
REFRESH MATERIALIZED VIEW kept;
TABLE kept EXCEPT TABLE copied;
DELETE FROM copied USING :ports WHERE t.town = copied.town AND t.town > 'B' RETURNING copied.*;
COPY (SELECT town FROM :ports ORDER BY 1) TO STDOUT;
CREATE TEMP TABLE fleeting (id text);
CREATE MATERIALIZED VIEW doomed AS
    SELECT * FROM gpml.graph_table('map', 'MATCH (a WHERE a.id IN (TABLE fleeting)) COLUMNS (1)') AS t (c integer);

-- The first statement of a backend
\c
CREATE VIEW atlas.first AS SELECT * FROM gpml.graph_table('atlas.map', 'MATCH (a:hut) COLUMNS (a.id)') AS t (id text);
SELECT pg_get_viewdef('atlas.first') LIKE '%gpml.match(%', id FROM atlas.first;
SET client_min_messages = warning;

DROP SCHEMA atlas CASCADE;
