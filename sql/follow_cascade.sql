-- Whatever CASCADE takes a graph with it gives the definition.  Columns also change with their types.
\pset format unaligned
\pset tuples_only on
\set SHOW_CONTEXT never
CREATE SCHEMA cascades;
CREATE SCHEMA cascade_parts;
CREATE ROLE regress_cascade;
SET search_path = cascades;
CREATE TYPE mood AS ENUM ('a');
CREATE DOMAIN size AS int;
CREATE FUNCTION cascade_parts.f(int) RETURNS int IMMUTABLE RETURN $1;
ALTER FUNCTION cascade_parts.f OWNER TO regress_cascade;
CREATE FUNCTION twice(int) RETURNS int IMMUTABLE RETURN $1 * 2;
CREATE TABLE t (id size PRIMARY KEY, m mood, moods mood[], d int GENERATED ALWAYS AS (twice(id)) STORED);
INSERT INTO t VALUES (1, 'a');
SELECT gpml.execute('CREATE PROPERTY GRAPH g VERTEX TABLES (t PROPERTIES (m, moods, d, cascade_parts.f(id) AS n))');
SET client_min_messages = warning;
BEGIN; DROP TABLE t CASCADE; ROLLBACK;
BEGIN; DROP TYPE IF EXISTS missing, mood CASCADE; ROLLBACK;
BEGIN; DROP FUNCTION cascade_parts.f CASCADE; ROLLBACK;
BEGIN; DROP FUNCTION twice CASCADE; ROLLBACK;
BEGIN; DROP SCHEMA cascade_parts CASCADE; ROLLBACK;
BEGIN; DROP OWNED BY regress_cascade CASCADE; ROLLBACK;
BEGIN;
SELECT gpml.execute('CREATE PROPERTY GRAPH grouped VERTEX TABLES ((SELECT id, d FROM t GROUP BY id) AS s KEY (id))');
ALTER TABLE t DROP CONSTRAINT t_pkey CASCADE;
ROLLBACK;

-- A graph that is meant to go gets no warning.
BEGIN; DROP VIEW g CASCADE; ROLLBACK;
BEGIN; DROP SCHEMA cascades CASCADE; ROLLBACK;
BEGIN; ALTER VIEW g OWNER TO regress_cascade; DROP OWNED BY regress_cascade CASCADE; ROLLBACK;

-- A column that goes with its type takes only its property, if the graph is to be kept and can be.
SET gpml.keep_graphs = on;
BEGIN; DROP DOMAIN size CASCADE; ROLLBACK;
RESET client_min_messages;
GRANT USAGE ON SCHEMA cascades TO regress_cascade;
SET ROLE regress_cascade;
DROP TYPE mood CASCADE;
RESET ROLE;
DROP DOMAIN mood CASCADE;
DROP TYPE mood CASCADE;
SELECT x -> 'properties' FROM gpml.graph_table('g', 'MATCH (x) COLUMNS (x)') AS t (x jsonb);

-- Typed tables and their children.
CREATE TYPE shape AS (id int, n int, extra text);
CREATE TABLE typed OF shape;
CREATE TABLE heir () INHERITS (typed);
INSERT INTO heir VALUES (1, 3, 'x');
SELECT gpml.execute('CREATE PROPERTY GRAPH shapes VERTEX TABLES (typed KEY (id), heir KEY (id) PROPERTIES (n / 2 AS half, extra))');
ALTER TYPE shape ALTER ATTRIBUTE n TYPE numeric(3, 1);
ALTER TYPE shape ALTER ATTRIBUTE n TYPE float8 CASCADE, DROP ATTRIBUTE extra CASCADE;
SELECT x -> 'properties' FROM gpml.graph_table('shapes', 'MATCH (x) COLUMNS (x)') AS t (x jsonb) ORDER BY x ->> 'id';

SET client_min_messages = warning;
DROP SCHEMA cascades, cascade_parts CASCADE;
DROP ROLE regress_cascade;
