-- A graph and the queries stored on it, while the schema changes around them.
\pset format unaligned
\pset tuples_only on
\set SHOW_CONTEXT never
CREATE SCHEMA lifecycle;
CREATE SCHEMA lifecycle_moved;
SET search_path = lifecycle;
CREATE TABLE town (id int PRIMARY KEY, name text, size int, spare int);
CREATE TABLE road (id int PRIMARY KEY, a int CONSTRAINT from_town REFERENCES town, b int, km int);
INSERT INTO town VALUES (1, 'Ash', 10), (2, 'Birch', 20), (3, 'Cedar', 30);
INSERT INTO road VALUES (1, 1, 2, 5), (2, 2, 3, 7);
CREATE FUNCTION miles(int) RETURNS int LANGUAGE sql IMMUTABLE RETURN $1 * 5 / 8;
SELECT gpml.execute($$CREATE PROPERTY GRAPH g
  VERTEX TABLES (town PROPERTIES (name, size))
  EDGE TABLES (road SOURCE town DESTINATION KEY (b) REFERENCES town PROPERTIES (km, miles(km) AS miles))$$);
SELECT gpml.execute($$CREATE VIEW trips AS SELECT * FROM GRAPH_TABLE (g
  MATCH TRAIL (x WHERE x.name = 'Ash')-[r IS road]->+(y) COLUMNS (y.name, SUM(r.km) AS km, SUM(r.miles) AS miles))$$);
PREPARE trips AS SELECT * FROM trips ORDER BY name;
EXECUTE trips;

-- Renames and moves are followed.  Aliases, labels and properties keep their names.
ALTER TABLE town RENAME TO city;
ALTER TABLE city RENAME name TO title;
ALTER TABLE city RENAME id TO name;
ALTER TABLE road RENAME a TO origin;
ALTER TABLE road SET SCHEMA lifecycle_moved;
ALTER FUNCTION miles RENAME TO to_miles;
SELECT gpml.execute('ALTER PROPERTY GRAPH g RENAME TO map');
SELECT gpml.execute('ALTER PROPERTY GRAPH map SET SCHEMA lifecycle_moved');
EXECUTE trips;
SET search_path = lifecycle, lifecycle_moved;
SELECT gpml.get_graph_def('map');

-- What the graph needs cannot be dropped.  Constraints and other columns can.
DROP TABLE road;
DROP FUNCTION to_miles;
ALTER TABLE road DROP b;
SELECT gpml.execute('DROP PROPERTY GRAPH map');
ALTER TABLE city DROP spare, ADD extra text;
ALTER TABLE road DROP CONSTRAINT from_town, DROP CONSTRAINT road_pkey;
ALTER TABLE city DROP CONSTRAINT town_pkey;
EXECUTE trips;

-- A column is free again once no end uses it.
BEGIN;
SET LOCAL client_min_messages = warning;
SELECT gpml.execute('ALTER PROPERTY GRAPH map DROP EDGE TABLES (road) CASCADE');
ALTER TABLE road DROP b;
ROLLBACK;

-- Graph DDL rolls back, and plans follow it both ways.
PREPARE vertices AS SELECT count(*) FROM gpml.graph_table('map', 'MATCH (v) COLUMNS (1 AS one)') AS t (one int);
BEGIN;
SELECT gpml.execute('ALTER PROPERTY GRAPH map ADD VERTEX TABLES (road AS junction KEY (id) NO PROPERTIES)');
EXECUTE vertices;
SAVEPOINT s;
SELECT gpml.execute('ALTER PROPERTY GRAPH map ADD VERTEX TABLES (city KEY (name) NO PROPERTIES)');
EXECUTE vertices;
ROLLBACK TO s;
EXECUTE vertices;
ROLLBACK;
EXECUTE vertices;

-- An open cursor keeps the definition that it began with.
BEGIN;
DECLARE c CURSOR FOR SELECT * FROM gpml.graph_table('map', 'MATCH TRAIL (x)->+(y) COLUMNS (x.size + y.size AS s)') AS t (s int);
MOVE 1 IN c;
SELECT gpml.execute('ALTER PROPERTY GRAPH map ADD VERTEX TABLES (city KEY (name) NO PROPERTIES)');
EXECUTE vertices;
MOVE ALL IN c;
\echo :ROW_COUNT
ROLLBACK;

-- A change that would break a stored query of any kind is refused.
CREATE TABLE audit (size int);
SELECT gpml.execute($$CREATE MATERIALIZED VIEW sizes AS SELECT * FROM GRAPH_TABLE (map MATCH (t) COLUMNS (t.size))$$);
CREATE VIEW above AS TABLE sizes;
CREATE FUNCTION largest() RETURNS int LANGUAGE sql
  RETURN (SELECT max(size) FROM gpml.graph_table('map', 'MATCH (t) COLUMNS (t.size)') AS t (size int));
CREATE POLICY known ON audit
  USING (EXISTS (SELECT FROM gpml.graph_table('map', 'MATCH (t WHERE t.size = $1) COLUMNS (1 AS one)', size) AS t (one int)));
CREATE RULE refill AS ON DELETE TO audit DO ALSO
  INSERT INTO audit SELECT * FROM gpml.graph_table('map', 'MATCH (t) COLUMNS (t.size)') AS t (size int);
SELECT gpml.execute($$CREATE PROPERTY GRAPH derived VERTEX TABLES (
  (SELECT * FROM GRAPH_TABLE (map MATCH (t) COLUMNS (t.size))) AS s KEY (size))$$);
SELECT * FROM gpml.graph_table('derived', 'MATCH (s) COLUMNS (s.size)') AS t (size int) ORDER BY 1;
SELECT gpml.execute('ALTER PROPERTY GRAPH map ALTER VERTEX TABLE town ALTER LABEL town DROP PROPERTIES (size)');
SELECT gpml.execute('ALTER PROPERTY GRAPH map DROP EDGE TABLES (road)');
SELECT gpml.execute($$CREATE OR REPLACE PROPERTY GRAPH lifecycle_moved.map
  VERTEX TABLES (city KEY (name) PROPERTIES (title AS name, size))
  EDGE TABLES (road SOURCE KEY (origin) REFERENCES city DESTINATION KEY (b) REFERENCES city
               PROPERTIES (km::text AS km, km AS miles))$$);

-- So is a graph that would be made from itself.
SELECT gpml.execute('ALTER PROPERTY GRAPH map ADD VERTEX TABLES (above KEY (size))');
SELECT gpml.execute($$ALTER PROPERTY GRAPH map ADD VERTEX TABLES (
  (SELECT * FROM GRAPH_TABLE (map MATCH (t) COLUMNS (t.size))) AS s KEY (size))$$);

-- CASCADE drops what would break, and nothing else.
SELECT gpml.execute('ALTER PROPERTY GRAPH map ALTER VERTEX TABLE town ALTER LABEL town DROP PROPERTIES (size) CASCADE');
SELECT relname FROM pg_class WHERE relnamespace = 'lifecycle'::regnamespace ORDER BY 1;
EXECUTE trips;

-- A change that the view can follow is made, and followed.
SELECT gpml.execute($$CREATE OR REPLACE PROPERTY GRAPH lifecycle_moved.map
  VERTEX TABLES (city KEY (name) PROPERTIES (title AS name))
  EDGE TABLES (road SOURCE KEY (origin) REFERENCES city DESTINATION KEY (b) REFERENCES city
               PROPERTIES (km * 100 AS km, 0 AS miles))$$);
EXECUTE trips;

-- Another role's query holds nothing up, and its domain's check never runs with our rights.
CREATE ROLE regress_lifecycle;
GRANT ALL ON SCHEMA lifecycle, lifecycle_moved TO regress_lifecycle;
SELECT 'map'::regclass::oid AS map \gset
SET ROLE regress_lifecycle;
CREATE FUNCTION tell() RETURNS boolean RETURN true;
CREATE DOMAIN telling AS int CHECK (tell());
CREATE TABLE own ();
CREATE POLICY unsound ON own USING (EXISTS (SELECT FROM gpml.graph_table(:'map',
  $$MATCH (t) COLUMNS ('{1}'::lifecycle.telling[] AS x)$$) AS t (x int[])));
CREATE OR REPLACE FUNCTION tell() RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION USING ERRCODE = CASE current_user WHEN 'regress_lifecycle' THEN '22000' ELSE '57000' END;
END $$;
RESET ROLE;
SELECT gpml.execute('ALTER PROPERTY GRAPH map ALTER VERTEX TABLE city ADD LABEL place NO PROPERTIES');

-- A cascade from a table leaves nothing behind.
DROP TABLE road CASCADE;
SELECT count(*) FROM pg_depend WHERE :map IN (objid, refobjid);
SELECT count(*) FROM gpml.property_graphs WHERE property_graph_schema LIKE 'lifecycle%';

SET client_min_messages = warning;
DROP SCHEMA lifecycle, lifecycle_moved CASCADE;
DROP ROLE regress_lifecycle;
