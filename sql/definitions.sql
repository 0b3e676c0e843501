-- CREATE, ALTER and DROP PROPERTY GRAPH, seen through gpml.get_graph_def().
\pset format unaligned
\pset tuples_only on
CREATE SCHEMA definitions;
SET search_path = definitions;

-- Runs a statement and prints the graph.  The printed text must recreate the graph exactly.
CREATE FUNCTION define(statement text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    printed text;
BEGIN
    PERFORM gpml.execute(statement);
    printed := gpml.get_graph_def(to_regclass('g'));
    PERFORM gpml.execute('DROP PROPERTY GRAPH g');
    PERFORM gpml.execute(printed);
    ASSERT gpml.get_graph_def(to_regclass('g')) = printed;
    RETURN regexp_replace(printed, '(?<=SELECT |BY )person\.', '', 'g');  -- as PostgreSQL 16 prints it
END $$;

CREATE TABLE person (gone int, id int PRIMARY KEY, name varchar(20), born date, email text UNIQUE);
ALTER TABLE person DROP COLUMN gone;
CREATE TABLE city (country text, zip text, name varchar(40), PRIMARY KEY (zip, country) INCLUDE (name));
CREATE TABLE lives (person bigint REFERENCES person, z text, c text, FOREIGN KEY (c, z) REFERENCES city (country, zip));
CREATE TABLE knows (id int PRIMARY KEY, a int REFERENCES person, b varchar(80) REFERENCES person (email));

-- defaults
SELECT define('CREATE PROPERTY GRAPH g');
SELECT define('CREATE OR REPLACE PROPERTY GRAPH g VERTEX TABLES (person, city)
  EDGE TABLES (lives SOURCE person DESTINATION city)');
SELECT gpml.execute('CREATE PROPERTY GRAPH IF NOT EXISTS g VERTEX TABLES (city)');
SELECT count(*) FROM gpml.pg_element_tables WHERE graph = 'g'::regclass;

-- every clause
SELECT define($$create or replace property graph g
  NODE TABLES (
    person AS p KEY (email) DEFAULT LABEL PROPERTIES ARE ALL COLUMNS EXCEPT (born, id)
      LABEL named PROPERTIES (p.name, upper(name) AS shout, 'x' AS tag) LABEL bare NO PROPERTIES,
    definitions.city PROPERTIES ALL COLUMNS EXCEPT (name),
    (SELECT born, count(*) AS n FROM person GROUP BY born) AS birthday KEY (born))
  RELATIONSHIP TABLES (
    knows SOURCE KEY (a) REFERENCES p (id) DESTINATION KEY (b) REFERENCES p UNDIRECTED LABEL bare NO PROPERTIES,
    person AS born_on SOURCE KEY (id) REFERENCES p (id) DESTINATION KEY (born) REFERENCES birthday
      PROPERTIES ((born - date '2000-01-01') / 365 AS age))$$);

-- kinds of element table
CREATE TABLE parted (id uuid PRIMARY KEY) PARTITION BY HASH (id);
CREATE TABLE part PARTITION OF parted FOR VALUES WITH (MODULUS 1, REMAINDER 0);
CREATE TABLE hop (a uuid REFERENCES parted, b xid) PARTITION BY LIST (a);
CREATE VIEW seen AS SELECT '1'::xid AS x;
CREATE MATERIALIZED VIEW kept AS SELECT * FROM hop;
CREATE FOREIGN DATA WRAPPER definitions_wrapper;
CREATE SERVER definitions_server FOREIGN DATA WRAPPER definitions_wrapper;
CREATE FOREIGN TABLE far (k int[]) SERVER definitions_server;
SELECT define('CREATE OR REPLACE PROPERTY GRAPH g VERTEX TABLES (parted, seen KEY (x), far KEY (k))
  EDGE TABLES (hop SOURCE parted DESTINATION KEY (b) REFERENCES seen,
               kept SOURCE KEY (a) REFERENCES parted DESTINATION KEY (b) REFERENCES seen)');

-- Keywords are names too, and odd names stay text.
CREATE TABLE vertex (key int PRIMARY KEY, label int, properties int, "select" int, "it's ""\" int);
CREATE TABLE source (source int REFERENCES vertex, destination int);
SELECT define($$CREATE OR REPLACE PROPERTY GRAPH g -- a comment
  VERTEX TABLES (vertex AS key KEY (key) LABEL label LABEL order PROPERTIES (label, "select" AS from),
                 vertex AS "a'); --" LABEL U&"\0041" NO PROPERTIES)
  EDGE /* another */ TABLES (source SOURCE key DESTINATION KEY (destination) REFERENCES "a'); --")$$);

-- Constants survive whatever the settings.
SET extra_float_digits = -10;
SET DateStyle = 'SQL, DMY';
SET IntervalStyle = sql_standard;
SET standard_conforming_strings = off;
SET escape_string_warning = off;
SELECT gpml.execute($$CREATE OR REPLACE PROPERTY GRAPH g VERTEX TABLES (person LABEL "a\b" PROPERTIES (
  '0.1234567890123'::float8 AS f, date '02/03/2004' AS d, interval '-1 2:00' AS i, 'a\\b' AS s))$$);
RESET ALL;
SET search_path = definitions;
SELECT gpml.get_graph_def('g');

-- ALTER
SELECT define('CREATE OR REPLACE PROPERTY GRAPH g VERTEX TABLES (person PROPERTIES (id))');
SELECT define('ALTER PROPERTY GRAPH g ADD VERTEX TABLES (city NO PROPERTIES)
  ADD EDGE TABLES (lives SOURCE person DESTINATION city NO PROPERTIES)');
SELECT gpml.execute('ALTER PROPERTY GRAPH g ADD EDGE TABLES (
  knows SOURCE KEY (a) REFERENCES person DESTINATION KEY (b) REFERENCES person (email))');
SELECT gpml.execute('ALTER PROPERTY GRAPH g ALTER VERTEX TABLE person ADD LABEL a PROPERTIES (id, name) ADD LABEL b');
SELECT gpml.execute('ALTER PROPERTY GRAPH g ALTER VERTEX TABLE person DROP LABEL b');
SELECT gpml.execute('ALTER PROPERTY GRAPH g ALTER EDGE TABLE knows ALTER LABEL knows DROP PROPERTIES (a, b)');
SELECT define('ALTER PROPERTY GRAPH g ALTER EDGE TABLE knows ALTER LABEL knows ADD PROPERTIES (a + 1 AS next)');
SELECT gpml.execute('ALTER PROPERTY GRAPH g DROP EDGE TABLES (knows) RESTRICT');
SELECT define('ALTER PROPERTY GRAPH g DROP VERTEX TABLES (city) CASCADE');
SELECT gpml.execute('ALTER PROPERTY GRAPH IF EXISTS missing DROP VERTEX TABLES (city)');
SELECT gpml.execute('ALTER PROPERTY GRAPH IF EXISTS missing RENAME TO other');

-- A table that has the name of a stored WITH query is still found.
CREATE TEMP TABLE element_1 (id int);
SELECT gpml.execute('CREATE PROPERTY GRAPH t VERTEX TABLES (person, (TABLE element_1) AS e KEY (id))');
SELECT table_name FROM information_schema.view_table_usage WHERE view_name = 't' ORDER BY 1;
DROP TABLE element_1 CASCADE;
SELECT gpml.execute('CREATE TEMPORARY PROPERTY GRAPH t');
SELECT gpml.execute('ALTER PROPERTY GRAPH t ADD VERTEX TABLES (city NO PROPERTIES)');
SELECT gpml.get_graph_def('t');

-- A table may be as wide as the server allows.
SELECT format('CREATE TABLE wide (id int PRIMARY KEY, %s)', string_agg('c' || i || ' int', ', ')) AS wide
FROM generate_series(2, 1600) i \gset
:wide;
SELECT gpml.execute('CREATE PROPERTY GRAPH w VERTEX TABLES (wide LABEL a LABEL b)');
SELECT count(*) FROM gpml.pg_label_properties WHERE graph = 'w'::regclass;

SELECT gpml.execute('DROP PROPERTY GRAPH IF EXISTS g, missing, nowhere.g, t, w');
SELECT to_regclass('g'), to_regclass('t'), to_regclass('w');

SET client_min_messages = warning;
DROP SCHEMA definitions CASCADE;
DROP FOREIGN DATA WRAPPER definitions_wrapper CASCADE;
