-- Each wrong definition gets its SQLSTATE, and a caret where the text is at fault.
\pset format unaligned
\pset tuples_only on
CREATE SCHEMA definition_errors;
SET search_path = definition_errors;
CREATE TABLE v (id int PRIMARY KEY, name text, doc json, at timestamptz);
CREATE TABLE w (id bigint PRIMARY KEY, name text COLLATE "C");
CREATE TABLE e (a int REFERENCES v, b int REFERENCES v, day date);
CREATE VIEW plain AS TABLE e;
CREATE SEQUENCE counter;
CREATE TEMP TABLE brief (k int PRIMARY KEY);
SELECT gpml.execute('CREATE PROPERTY GRAPH g VERTEX TABLES (v, v AS u LABEL v)
  EDGE TABLES (e SOURCE KEY (a) REFERENCES v DESTINATION KEY (b) REFERENCES v)');
SELECT gpml.get_graph_def('g') AS before \gset

CREATE TEMP TABLE wrong (n serial, statement text);
INSERT INTO wrong (statement) VALUES
  -- syntax
  ('CREATE PROPERTY GRAPH'),
  ('CREATE PROPERTY GRAPH x VERTEX TABLES ()'),
  ('CREATE PROPERTY GRAPH x VERTEX TABLES (v vv)'),
  ('CREATE PROPERTY GRAPH x VERTEX TABLES (select)'),
  ('CREATE PROPERTY GRAPH x VERTEX TABLES (v) EDGE TABLES (e SOURCE v)'),
  ('CREATE PROPERTY GRAPH x VERTEX TABLES (v PROPERTIES ())'),
  ('CREATE PROPERTY GRAPH x VERTEX TABLES (v PROPERTIES (id + ))'),
  ('CREATE PROPERTY GRAPH x VERTEX TABLES (v PROPERTIES (id FROM w))'),
  ('CREATE PROPERTY GRAPH x VERTEX TABLES (v PROPERTIES (id + 1))'),
  ('CREATE PROPERTY GRAPH x VERTEX TABLES (v PROPERTIES (*))'),
  ('CREATE PROPERTY GRAPH x VERTEX TABLES ((TABLE v) KEY (id))'),
  ('CREATE PROPERTY GRAPH x VERTEX TABLES ((DELETE FROM v) AS d)'),
  ('CREATE OR REPLACE PROPERTY GRAPH IF NOT EXISTS x'),
  ('ALTER PROPERTY GRAPH g'),
  ('ALTER PROPERTY GRAPH g OWNER TO CURRENT_USER, SET (security_barrier)'),
  ('/* shifted */ DROP PROPERTY GRAPH g g'),
  -- names
  ('CREATE PROPERTY GRAPH g'),
  ('CREATE OR REPLACE PROPERTY GRAPH plain'),
  ('CREATE PROPERTY GRAPH x VERTEX TABLES (missing)'),
  ('CREATE PROPERTY GRAPH x VERTEX TABLES (counter)'),
  ('CREATE PROPERTY GRAPH x VERTEX TABLES (g)'),
  ('CREATE PROPERTY GRAPH x VERTEX TABLES (v, w AS v)'),
  ('CREATE PROPERTY GRAPH x VERTEX TABLES ((SELECT 1 a, 2 a) AS s KEY (a))'),
  ('CREATE PROPERTY GRAPH definition_errors.x VERTEX TABLES (brief)'),
  ('CREATE TEMP PROPERTY GRAPH definition_errors.x'),
  -- keys and ends
  ('CREATE PROPERTY GRAPH x VERTEX TABLES (e)'),
  ('CREATE PROPERTY GRAPH x VERTEX TABLES (v KEY (ctid))'),
  ('CREATE PROPERTY GRAPH x VERTEX TABLES (v KEY (id, id))'),
  ('CREATE PROPERTY GRAPH x VERTEX TABLES (v KEY (doc))'),
  ('ALTER PROPERTY GRAPH g ADD EDGE TABLES (plain SOURCE KEY (a) REFERENCES v DESTINATION KEY (b) REFERENCES v)'),
  ('ALTER PROPERTY GRAPH g ADD EDGE TABLES (e AS f SOURCE v DESTINATION v)'),
  ('ALTER PROPERTY GRAPH g ADD EDGE TABLES (w SOURCE v DESTINATION v)'),
  ('ALTER PROPERTY GRAPH g ADD EDGE TABLES (w SOURCE w DESTINATION v)'),
  ('ALTER PROPERTY GRAPH g ADD EDGE TABLES (w SOURCE e DESTINATION v)'),
  ('ALTER PROPERTY GRAPH g ADD EDGE TABLES (e AS f SOURCE KEY (a, b) REFERENCES v DESTINATION v)'),
  ('ALTER PROPERTY GRAPH g ADD EDGE TABLES (e AS f SOURCE KEY (a) REFERENCES v (name) DESTINATION KEY (b) REFERENCES v)'),
  ('ALTER PROPERTY GRAPH g ADD EDGE TABLES (e AS f SOURCE KEY (day) REFERENCES v (at) DESTINATION KEY (b) REFERENCES v)'),
  -- labels and properties
  ('CREATE PROPERTY GRAPH x VERTEX TABLES (v, w LABEL v NO PROPERTIES)'),
  ('CREATE PROPERTY GRAPH x VERTEX TABLES (v LABEL v DEFAULT LABEL)'),
  ('CREATE PROPERTY GRAPH x VERTEX TABLES (v PROPERTIES (id, id))'),
  ('CREATE PROPERTY GRAPH x VERTEX TABLES (v LABEL a LABEL b PROPERTIES (-id AS id))'),
  ('CREATE PROPERTY GRAPH x VERTEX TABLES (v PROPERTIES ALL COLUMNS EXCEPT (nmae))'),
  ('CREATE PROPERTY GRAPH x VERTEX TABLES (v PROPERTIES (nme))'),
  ('CREATE PROPERTY GRAPH x VERTEX TABLES (v PROPERTIES (random() AS p))'),
  ('CREATE PROPERTY GRAPH x VERTEX TABLES (v PROPERTIES (sum(id) AS p))'),
  ('CREATE PROPERTY GRAPH x VERTEX TABLES (v PROPERTIES (rank() OVER () AS p))'),
  ('CREATE PROPERTY GRAPH x VERTEX TABLES (v PROPERTIES ((SELECT 1) AS p))'),
  ('CREATE PROPERTY GRAPH x VERTEX TABLES (v PROPERTIES (unnest(ARRAY[id]) AS p))'),
  ('CREATE PROPERTY GRAPH x VERTEX TABLES (v PROPERTIES (to_json(v) AS p))'),
  ('CREATE PROPERTY GRAPH x VERTEX TABLES (v PROPERTIES (xmin))'),
  ('CREATE PROPERTY GRAPH x VERTEX TABLES (v PROPERTIES (ROW(id) AS p))'),
  ('CREATE PROPERTY GRAPH x VERTEX TABLES (v PROPERTIES ($1 AS p))'),
  -- ALTER and the rest
  ('ALTER PROPERTY GRAPH missing DROP EDGE TABLES (e)'),
  ('ALTER PROPERTY GRAPH g DROP EDGE TABLES (v)'),
  ('ALTER PROPERTY GRAPH g DROP VERTEX TABLES (u, v)'),
  ('ALTER PROPERTY GRAPH g ADD VERTEX TABLES (brief)'),
  ('ALTER PROPERTY GRAPH g ADD VERTEX TABLES (w AS e NO PROPERTIES)'),
  ('ALTER PROPERTY GRAPH g ALTER VERTEX TABLE v DROP LABEL v'),
  ('ALTER PROPERTY GRAPH g ALTER VERTEX TABLE v DROP LABEL u'),
  ('ALTER PROPERTY GRAPH g ALTER VERTEX TABLE v ALTER LABEL v DROP PROPERTIES (day)'),
  ('ALTER PROPERTY GRAPH g ALTER VERTEX TABLE v ALTER LABEL v DROP PROPERTIES (doc)'),
  ('ALTER PROPERTY GRAPH plain RENAME TO other'),
  ('DROP PROPERTY GRAPH g, plain'),
  ('DROP PROPERTY GRAPH v'),
  ('COMMENT ON PROPERTY GRAPH plain IS NULL'),
  ('GRANT SELECT ON PROPERTY GRAPH g, missing TO PUBLIC'),
  ('GRANT SELECT ON PROPERTY GRAPH v TO PUBLIC'),
  ('GRANT INSERT ON PROPERTY GRAPH g TO PUBLIC');
\set ECHO none
SELECT format('SELECT gpml.execute(%L)', statement) FROM wrong ORDER BY n \gexec
\set ECHO all

CREATE FUNCTION state_of(statement text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    PERFORM gpml.execute(statement);
    RETURN 'accepted';
EXCEPTION WHEN OTHERS THEN
    RETURN SQLSTATE;
END $$;
SELECT state_of(statement) COLLATE "C", count(*) FROM wrong GROUP BY 1 ORDER BY 1;
SELECT state_of('CREATE PROPERTY GRAPH x VERTEX TABLES (v PROPERTIES (' ||
                repeat('(', 20000) || 'id' || repeat(')', 20000) || ' AS p))');
BEGIN READ ONLY;
SELECT state_of('ALTER PROPERTY GRAPH g DROP EDGE TABLES (e)');
ROLLBACK;
SELECT gpml.get_graph_def('g') = :'before' AS unchanged;

-- A view that only looks like a graph is refused when it is used, and harms no listing.
CREATE FUNCTION imitate(body text, version text DEFAULT '1') RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    detail text;
BEGIN
    EXECUTE format('CREATE OR REPLACE VIEW fake AS WITH %s SELECT gpml.property_graph(%s) WHERE false',
                   body, version);
    PERFORM array_agg(p) FROM gpml.pg_element_table_properties p;
    BEGIN
        PERFORM gpml.draw('fake');
        RETURN 'accepted';
    EXCEPTION WHEN OTHERS THEN
        GET STACKED DIAGNOSTICS detail = PG_EXCEPTION_DETAIL;
        RETURN SQLSTATE || ' ' || coalesce(nullif(detail, ''), SQLERRM);
    END;
END $$;
\set vertex 'ROW(''vertex'', ''v''), ROW(''key'', id), ROW(''referenced'', id), ROW(''label'', ''l'')'
SELECT imitate(format('c AS (SELECT %s %s)', :'vertex', rest)) FROM (VALUES
  ('FROM v'), ('FROM ONLY v'), ('FROM v WHERE id > 0'), ('FROM v, e'), ('FROM generate_series(1, 2) id'),
  ('FROM v TABLESAMPLE SYSTEM (1)'), (', 1 FROM v'), (', ROW() FROM v'), (', ROW(''key'', id) FROM v'),
  (', ROW(''referenced'', v) FROM v'), (', ROW(''label'', NULL) FROM v'), (', ROW(''label'', name) FROM v'),
  (', ROW(''label'', ''m'', ''p'') FROM v'), (', ROW(''label'', ''l'') FROM v'),
  (', ROW(''property'', ''p'', rank() OVER ()), ROW(''label'', ''m'', ''p'') FROM v'),
  (', ROW(''property'', ''p'', (SELECT 1)), ROW(''label'', ''m'', ''p'') FROM v'),
  (', ROW(''property'', ''p'', random()), ROW(''label'', ''m'', ''p'') FROM v'),
  (', ROW(''property'', ''p'', ''x''), ROW(''label'', ''m'', ''p'') FROM v'),
  ('FROM v), d AS (SELECT ROW(''vertex'', ''u'') FROM (SELECT 1 FROM c) s')) t (rest);
SELECT imitate(format('c AS (SELECT %s FROM v), d AS (SELECT ROW(''edge'', ''e''), ROW(''label'', ''l''),
                       ROW(''source'', ''v'', 1, a) %s FROM e)', :'vertex', rest)) FROM (VALUES
  (', ROW(''destination'', ''v'', 1, b)'), (''), (', ROW(''destination'', ''v'', 2, b)'),
  (', ROW(''destination'', ''v'', 0, b)'), (', ROW(''destination'', ''v'', 1, a, b)'),
  (', ROW(''destination'', ''e'', 1, b)'), (', ROW(''destination'', ''v'', 1, b + 1)'),
  (', ROW(''destination'', ''v'', 1, day)')) t (rest);
SELECT imitate(format('c AS (SELECT %s FROM v)', :'vertex'), version) FROM (VALUES ('2'), ('NULL')) t (version);
SELECT gpml.get_graph_def('fake');
SELECT gpml.execute('CREATE OR REPLACE PROPERTY GRAPH fake');
SELECT gpml.get_graph_def('fake');
SELECT gpml.get_graph_def('plain');
SELECT gpml.get_graph_def(0);
SELECT gpml.describe_graph(0) IS NULL, gpml.describe_graph('v_pkey') IS NULL;

-- A function that turns volatile breaks the graph, until its property is dropped.
CREATE FUNCTION twice(int) RETURNS int LANGUAGE sql IMMUTABLE RETURN $1 * 2;
SELECT gpml.execute('CREATE OR REPLACE PROPERTY GRAPH fake VERTEX TABLES (v PROPERTIES (twice(id) AS p))');
SELECT gpml.draw('fake', 'mermaid');
ALTER FUNCTION twice VOLATILE;
SELECT gpml.draw('fake', 'mermaid');
SELECT gpml.execute('ALTER PROPERTY GRAPH fake ALTER VERTEX TABLE v ALTER LABEL v DROP PROPERTIES (p)');
SELECT gpml.draw('fake', 'mermaid');

SET client_min_messages = warning;
DROP SCHEMA definition_errors CASCADE;
