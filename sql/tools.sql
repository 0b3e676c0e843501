-- gpml.check_graph() and gpml.draw().
\pset format unaligned
\pset tuples_only on
CREATE SCHEMA tools;
SET search_path = tools;
\set SHOW_CONTEXT never

-- Every problem is found, and none is left once the statements have run.
CREATE TABLE town (id int, code varchar(3) COLLATE "C", near bigint);
CREATE TABLE old_town () INHERITS (town);
CREATE TABLE port (id int PRIMARY KEY);
CREATE TABLE buoy (id int, colour text);
CREATE TABLE road (a int, b text) PARTITION BY LIST (a);
CREATE TABLE road_1 PARTITION OF road FOR VALUES IN (1);
CREATE TABLE road_2 PARTITION OF road DEFAULT;
CREATE TABLE trip (id int PRIMARY KEY, origin int NOT NULL, place int);
CREATE TABLE dock (id int PRIMARY KEY, port int NOT NULL);
CREATE INDEX ON town (id, code);
CREATE INDEX ON road_1 (a);
CREATE INDEX ON trip (origin) WHERE id > 0;
CREATE INDEX ON trip USING hash (place);
INSERT INTO town VALUES (1, 'a', 2), (2, 'b', 9), (3, 'd', NULL), (4, NULL, NULL), (5, NULL, NULL);
INSERT INTO old_town VALUES (6, 'c', NULL);
INSERT INTO buoy VALUES (1, 'red'), (1, 'red'), (1, 'red'), (2, NULL), (2, NULL), (3, 'green');
INSERT INTO port VALUES (10);
INSERT INTO road VALUES (1, 'a'), (7, 'a'), (8, 'a'), (NULL, 'a'), (2, 'z');
INSERT INTO trip VALUES (1, 1, 2), (2, 1, 10), (3, 1, 99);
INSERT INTO dock VALUES (1, 10), (2, 11);
SELECT gpml.execute($$CREATE PROPERTY GRAPH g VERTEX TABLES (town KEY (id), port, dock, buoy KEY (id)) EDGE TABLES (
  road SOURCE KEY (a) REFERENCES town DESTINATION KEY (b) REFERENCES town (code) UNDIRECTED,
  town AS near KEY (id) SOURCE KEY (id) REFERENCES town DESTINATION KEY (near) REFERENCES town,
  trip AS by_land SOURCE KEY (origin) REFERENCES town DESTINATION KEY (place) REFERENCES town,
  trip AS by_sea SOURCE KEY (origin) REFERENCES town DESTINATION KEY (place) REFERENCES port,
  dock AS dock_port SOURCE KEY (id) REFERENCES dock DESTINATION KEY (port) REFERENCES port)$$);
SELECT * FROM gpml.check_graph('g');
\set ECHO none
SELECT fix FROM gpml.check_graph('g') \gexec
\set ECHO all
SELECT count(*) FROM gpml.check_graph('g');
SELECT * FROM town ORDER BY id;
SELECT * FROM road ORDER BY a;
SELECT * FROM trip ORDER BY id;
SELECT * FROM port ORDER BY id;
SELECT * FROM buoy ORDER BY id;

-- No statement can mend the rows of a view or a subquery.
SELECT gpml.execute($$CREATE PROPERTY GRAPH s VERTEX TABLES ((VALUES (1), (NULL), (NULL)) AS v KEY (column1))
  EDGE TABLES ((SELECT 1 a, 2.0 b) AS e KEY (a) SOURCE KEY (a) REFERENCES v DESTINATION KEY (b) REFERENCES v)$$);
SELECT * FROM gpml.check_graph('s');

-- The check needs the privileges of a query, and will not take hidden rows for missing ones.
CREATE ROLE regress_tools;
GRANT USAGE ON SCHEMA tools TO regress_tools;
SET ROLE regress_tools;
\set VERBOSITY terse
SELECT count(*) FROM gpml.check_graph('g');
RESET ROLE;
GRANT SELECT ON g TO regress_tools;
SET ROLE regress_tools;
SELECT count(*) FROM gpml.check_graph('g');
RESET ROLE;
GRANT SELECT ON ALL TABLES IN SCHEMA tools TO regress_tools;
ALTER TABLE port ENABLE ROW LEVEL SECURITY;
SET ROLE regress_tools;
SELECT count(*) FROM gpml.check_graph('g');
RESET ROLE;

-- pictures of a schema
SELECT gpml.execute($$CREATE PROPERTY GRAPH small
  VERTEX TABLES (port LABEL port LABEL "a ""b"" <c>" NO PROPERTIES, dock NO PROPERTIES)
  EDGE TABLES (dock AS at SOURCE KEY (id) REFERENCES dock DESTINATION KEY (port) REFERENCES port NO PROPERTIES,
               trip SOURCE KEY (origin) REFERENCES port DESTINATION KEY (place) REFERENCES port UNDIRECTED
                 PROPERTIES (id))$$);
SELECT gpml.draw('small');
SELECT gpml.draw('small'::regclass, 'Mermaid');
SELECT gpml.draw('small', 'png');
SELECT gpml.draw('port');
SELECT gpml.draw('small', 'cytoscape', properties => false);
SELECT gpml.draw('small', 'graphml', around => '{trip}', steps => 0);

-- dynamic labels and properties, and a property that differs in type
CREATE TABLE thing (id text PRIMARY KEY, kinds text[], more jsonb);
SELECT gpml.execute($$CREATE PROPERTY GRAPH things
  VERTEX TABLES (thing PROPERTIES (id) DYNAMIC LABEL (kinds) DYNAMIC PROPERTIES (more), port)$$);
SELECT gpml.draw('things', 'mermaid');
SELECT gpml.draw('things', 'mermaid', properties => false);
SELECT count(*) FROM gpml.check_graph('things');

-- around chosen tables
SELECT around, steps, (SELECT string_agg(x -> 'data' ->> 'element', ' ')
    FROM jsonb_path_query(gpml.draw('g', 'cytoscape', around => around, steps => steps)::jsonb, '$.elements.*[*]') x)
FROM (VALUES ('{dock}'::text[], 0), ('{dock}', 1), ('{dock}', 2), ('{dock}', 2147483647), ('{by_sea,buoy,NULL}', 0),
             ('{}', 1), (NULL, 0)) t (around, steps);
SELECT gpml.draw('g', around => '{docks}');
SELECT gpml.draw('g', around => '{dock}', steps => -1);
SELECT gpml.draw('g', NULL) IS NULL, gpml.draw('g', properties => NULL) IS NULL, gpml.draw(NULL::regclass) IS NULL;

-- pictures of paths: each element once, in an order that does not depend on the rows'
\set a '{"kind": "vertex", "id": "a", "labels": ["x", "y"], "properties": {"name": "\\\\N \\"&amp;\\"\\nrow", "n": 1}}'
\set b '{"kind": "vertex", "id": "b", "labels": ["x"], "properties": {"name": null, "n": [2]}}'
\set e '{"kind": "edge", "id": "e", "labels": ["z"], "properties": {"n": 3.5}, "source": "b", "destination": "a", "directed": true}'
\set f '{"kind": "edge", "id": "f", "labels": ["z"], "properties": {}, "source": "b", "destination": "c", "directed": false}'
CREATE TABLE drawn AS SELECT p::jsonb FROM (VALUES
  (:'f'), (format('[%s, %s, %s]', :'b', :'e', :'a')), (NULL), ('[]'), (format('[%s, %s, %s]', :'a', :'e', :'b'))) t (p);
SELECT gpml.draw(p) FROM drawn;
SELECT gpml.draw(p, 'dot', 'name', 'n') FROM drawn;
SELECT gpml.draw(p, 'mermaid', 'name', NULL) FROM drawn;
SELECT gpml.draw(p, 'cytoscape', 'name') FROM drawn;
SELECT gpml.draw(p ORDER BY p) = gpml.draw(p ORDER BY p DESC) FROM drawn;
SELECT gpml.draw(p) IS NULL FROM drawn WHERE false;
SELECT length(gpml.draw(jsonb_set(:'b', '{id}', to_jsonb(repeat('x', 100000))))) < 400;
SELECT gpml.draw(jsonb_set(:'b', '{id}', '"direction\tTB"'), 'mermaid');
SELECT gpml.draw('1'::jsonb);
SELECT gpml.draw('[[]]'::jsonb);
SELECT gpml.draw(:'a'::jsonb - 'labels');
SELECT gpml.draw(:'e'::jsonb || '{"source": null}');
SELECT gpml.draw(:'a'::jsonb || '{"properties": []}');

SET client_min_messages = warning;
DROP SCHEMA tools CASCADE;
DROP ROLE regress_tools;
