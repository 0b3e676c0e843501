-- The graphs that the seeds read, and the loop that tries a batch of inputs.
CREATE EXTENSION gpml;

CREATE TABLE person (id integer PRIMARY KEY, name text, born date, tags text[], cost numeric);
CREATE TABLE town (id integer, zone text, name text, facts jsonb, PRIMARY KEY (id, zone));
CREATE TABLE knows (
    id integer PRIMARY KEY, a integer REFERENCES person, b integer REFERENCES person,
    since date, cost numeric, weight float8);
CREATE TABLE lives (
    person integer REFERENCES person, town integer, zone text,
    FOREIGN KEY (town, zone) REFERENCES town);
CREATE TYPE relation AS ENUM ('OWNS', 'likes');
CREATE TABLE thing (id bigint PRIMARY KEY, kinds text[], name text, data jsonb);
CREATE TABLE link (a integer, b integer, kind relation, data jsonb);
CREATE VIEW elder AS SELECT id, name FROM person WHERE born < '1950-01-01';
CREATE SCHEMA other;

SELECT gpml.execute($$
CREATE PROPERTY GRAPH g
  VERTEX TABLES (person, town LABEL town LABEL place PROPERTIES (name))
  EDGE TABLES (
    knows SOURCE KEY (a) REFERENCES person DESTINATION KEY (b) REFERENCES person,
    lives SOURCE person DESTINATION town UNDIRECTED)
$$);

SELECT gpml.execute($$
CREATE PROPERTY GRAPH loose
  VERTEX TABLES (person PROPERTIES (id, name), thing PROPERTIES (id, name) DYNAMIC LABEL (kinds) DYNAMIC PROPERTIES (data))
  EDGE TABLES (
    link SOURCE KEY (a) REFERENCES person DESTINATION KEY (b) REFERENCES thing DYNAMIC LABEL (kind) DYNAMIC PROPERTIES (data),
    town AS near SOURCE KEY (name) REFERENCES thing (name) DESTINATION KEY (zone) REFERENCES person (name))
$$);

CREATE FUNCTION pattern_call(pattern text) RETURNS text LANGUAGE sql RETURN format(
    'SELECT t.c FROM person o, gpml.graph_table(''g'', %L, 2, ''Ann'', o.id) AS t (c text)',
    pattern);

CREATE FUNCTION stored_form(pattern text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    definition text;
BEGIN
    EXECUTE 'CREATE VIEW seed AS ' || pattern_call(pattern);
    definition := pg_get_viewdef('seed');
    DROP VIEW seed;
    RETURN definition;
END $$;

-- Returns the SQLSTATE, 00000 for success, and the message. Whatever the input
-- did is undone. Queries are planned but not run: a valid one may take any time.
CREATE FUNCTION attempt(target text, input text, OUT state text, OUT message text)
LANGUAGE plpgsql AS $$
BEGIN
    CASE target
        WHEN 'pattern' THEN EXECUTE 'EXPLAIN (VERBOSE) ' || pattern_call(input);
        WHEN 'stored' THEN EXECUTE 'EXPLAIN (VERBOSE) ' || input;
        WHEN 'translate' THEN EXECUTE 'EXPLAIN (VERBOSE) ' || gpml.translate(input);
        WHEN 'ddl' THEN PERFORM gpml.execute(input);
    END CASE;
    RAISE SQLSTATE 'ZZ000';
EXCEPTION
    WHEN SQLSTATE 'ZZ000' THEN
        state := '00000';
    WHEN OTHERS THEN
        state := SQLSTATE;
        message := SQLERRM;
END $$;
