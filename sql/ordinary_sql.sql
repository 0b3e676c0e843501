-- SQL that only looks like SQL/PGQ. It must give this output with and without gpml_syntax.
CREATE SCHEMA ordinary_sql;
SET search_path = ordinary_sql;
\pset tuples_only on
\pset format unaligned

SELECT 'FROM GRAPH_TABLE (g MATCH (a) COLUMNS (a.id))';
SELECT 'it''s; DROP PROPERTY GRAPH g', E'\'; DROP PROPERTY GRAPH g; \\', U&'\0061, graph_table (g match (a))';
SELECT $$SELECT E'a'
    '\' FROM graph_table (g MATCH (a)) '$$ \gexec
SELECT $$; CREATE PROPERTY GRAPH g$$, $a$ $$ FROM graph_table (g MATCH (a)) $b$ $a$;
SELECT 1 /* /* nested */ FROM GRAPH_TABLE (g MATCH (a)) */ + 2 -- , GRAPH_TABLE (g MATCH (a
;
SELECT 1 AS "x FROM GRAPH_TABLE (g MATCH (a)) "" y", 2 AS a$$b, 3 AS graph_table;
SELECT 2 */* FROM graph_table (g MATCH () */ 3, 4 <-/* graph_table */1, '{"a": 1}'::jsonb->'a';
SET standard_conforming_strings = off;
SET escape_string_warning = off;
SELECT 'a\' FROM graph_table (g MATCH (a)) ';
RESET standard_conforming_strings;
SELECT 'a\' AS graph_table, ' FROM graph_table (g MATCH (a)) ';

-- A table, a function, a type and columns with those names
CREATE DOMAIN match AS int;
CREATE TABLE graph_table (g match, property int, graph int);
INSERT INTO graph_table (g, property) VALUES (1, 2);
SELECT g, property graph FROM graph_table;
CREATE FUNCTION graph_table(g match, h int DEFAULT 0) RETURNS int RETURN g + h + 1;
SELECT * FROM graph_table(1), graph_table (2, 3) AS t, graph_table AS u (g);
WITH graph_table (g) AS (VALUES (7)) SELECT * FROM graph_table;
SELECT * FROM json_to_record('{"g": 1}') graph_table (g match);
CREATE TABLE property (graph int);
ALTER TABLE property RENAME graph TO g;
COMMENT ON TABLE property IS 'graph';
GRANT SELECT ON property TO PUBLIC;

-- The server's own errors
SELECT * FROM graph_table (1 2);
SELECT * FROM graph_table (g);
CREATE PROPERTY g;
SELECT graph_table FROM WHERE;
DO $$ BEGIN EXECUTE 'SELECT graph_table, ''unterminated'; END $$;
DO $$ BEGIN EXECUTE 'SELECT 1 /* FROM graph_table (g MATCH (a))'; END $$;

SET client_min_messages = warning;
DROP SCHEMA ordinary_sql CASCADE;
