-- Labels and properties that a column holds.
\i test/fixtures/own_graph.sql

CREATE TYPE way AS ENUM ('Road', 'ROAD', 'Rail');
CREATE DOMAIN facts AS jsonb;
CREATE TABLE thing (id integer PRIMARY KEY, kinds varchar(9)[], data jsonb);
CREATE TABLE firm (id integer PRIMARY KEY, age integer);
CREATE TABLE link (id integer PRIMARY KEY, s integer, d integer, kind text, data facts);
CREATE TABLE trip (id integer PRIMARY KEY, s integer, d integer, kind way);
INSERT INTO thing VALUES (1, '{Person}', '{"name": "x", "age": 30, "id": "hidden", "Odd key": [1]}'),
                         (2, '{Person,NULL,Admin,Person}', '{"name": "y", "age": null}'),
                         (3, '{FIRM,thing}', '["name"]'), (4, NULL, NULL), (5, '{}', '"name"');
INSERT INTO firm VALUES (6, 100);
INSERT INTO link VALUES (1, 1, 2, 'KNOWS', '{"since": 2020}'), (2, 2, 3, 'knows', '{}'), (3, 1, 3, 'Works_At', NULL),
                        (4, 3, 4, NULL, '{"since": 1999}'), (5, 4, 1, 'rail', NULL);
INSERT INTO trip VALUES (6, 1, 6, 'Road'), (7, 2, 6, 'ROAD'), (8, 3, 6, 'Rail'), (9, 4, 6, NULL);
CALL run($$CREATE PROPERTY GRAPH map
  VERTEX TABLES (thing PROPERTIES (id) DYNAMIC LABEL (kinds) DYNAMIC PROPERTIES (data), firm)
  EDGE TABLES (link SOURCE KEY (s) REFERENCES thing DESTINATION KEY (d) REFERENCES thing
                 LABEL dynamic PROPERTIES (id) DYNAMIC PROPERTIES (data) DYNAMIC LABEL (kind),
               trip SOURCE KEY (s) REFERENCES thing DESTINATION KEY (d) REFERENCES firm PROPERTIES (id) DYNAMIC LABEL (kind))$$);

-- The labels come before a cast that other rows would fail.
SELECT holds($$MATCH -[e:knows | a | b | c | d | f WHERE (e.id / (e.id - 3))::text::int < 0]-> COLUMNS (e.id)$$, $$VALUES (2)$$);

-- The definition follows a renamed column, and reads back from its statement and from its dump.
ALTER TABLE link RENAME kind TO "Kind";
SELECT gpml.get_graph_def('map') AS definition \gset
\echo :definition
SELECT element_table_alias, dynamic_kind, column_name FROM gpml.pg_element_table_dynamic_columns WHERE graph = 'map'::regclass ORDER BY 1, 2;
SELECT string_agg(DISTINCT property_name, ' ') FROM gpml.pg_element_table_properties WHERE graph = 'map'::regclass;
CALL run(replace(:'definition', 'CREATE', 'CREATE OR REPLACE'));
DO $$ BEGIN EXECUTE 'CREATE VIEW restored AS ' || pg_get_viewdef('map'); END $$;
SELECT gpml.get_graph_def('map') = :'definition', replace(gpml.get_graph_def('restored'), 'restored', 'map') = :'definition';
DROP VIEW restored;

-- A label expression holds for these elements, in a pattern, as a predicate, and in an aggregate.
CREATE FUNCTION admits(brackets text, labels text, ids integer[]) RETURNS integer LANGUAGE plpgsql AS $$
DECLARE
    plain text := format('SELECT unnest(%L::integer[])', ids);
BEGIN
    PERFORM holds(format('MATCH %s WHERE (x IS NOT LABELED %s) = false COLUMNS (x.id)', format(brackets, 'x'), labels), plain);
    IF brackets <> '(%s)' THEN
        PERFORM holds(format('MATCH -[x]->{1} WHERE bool_and(x:%s) COLUMNS (MIN(x.id))', labels), plain);
    END IF;
    RETURN holds(format('MATCH %s COLUMNS (x.id)', format(brackets, 'x IS ' || labels)), plain);
END $$;
SELECT admits('(%s)', 'PERSON & !admin', '{1}'), admits('(%s)', '!person', '{3,4,5,6}'), admits('(%s)', 'firm', '{3,6}'),
       admits('(%s)', '"firm" | "Admin"', '{2,6}'), admits('(%s)', 'thing & !"FIRM"', '{1,2,4,5}'), admits('(%s)', '%', '{1,2,3,4,5,6}'),
       admits('(%s)', 'unheard_of', '{}'), admits('(%s)', '"NULL" | null', '{}');
SELECT admits('-[%s]->', 'Knows', '{1,2}'), admits('-[%s]->', '"KNOWS" | works_at', '{1,3}'), admits('-[%s]->', 'road', '{6,7}'),
       admits('-[%s]->', '"Road" | "road"', '{6}'), admits('-[%s]->', 'rail', '{5,8}'), admits('-[%s]->', '!(rail | trip)', '{1,2,3,4}'),
       admits('-[%s]->', 'dynamic & !knows', '{3,4,5}');
SELECT holds('MATCH (a:thing) [-[e:dynamic]->({id: 3})]? WHERE a.id < 3 COLUMNS (a.id, e:knows, PROPERTY_EXISTS(e, since))',
             'VALUES (1, NULL, NULL), (1, false, false), (2, NULL, NULL), (2, true, false)');
SELECT holds('MATCH (a:thing) WHERE (SELECT count(*) FROM link WHERE s = a.id AND a:person) = 1 COLUMNS (a.id)', 'VALUES (2)');
SELECT holds($$PATH friend AS (-[:knows]->(:person)) MATCH p = ANY SHORTEST (a:!person)-/(rail | friend)+ road/->(b) COLUMNS (a.id, PATH_LENGTH(p))$$,
             'VALUES (4, 2)');
SELECT holds($$MATCH (a:person) OPTIONAL MATCH (a)-[e:knows]->(b:person) FILTER NOT EXISTS { (a)-[:"ROAD"]->() } RETURN a.name, e.since, b:admin$$,
             $$VALUES ('x', '2020', true)$$);

-- A declared property hides a key. Only an object has keys, and one whose value is null exists.
SELECT holds($$MATCH (x:thing) COLUMNS (x.id, x.name, x."Odd key", x.age, PROPERTY_EXISTS(x, age), PROPERTY_EXISTS(x, name), PROPERTY_NAMES(x), LABELS(x))$$,
             $$VALUES (1, 'x', '[1]', '30', true, true, '{"Odd key",age,id,name}', '{Person,thing}'),
                      (2, 'y', NULL, NULL, true, true, '{age,id,name}', '{Admin,Person,thing}'),
                      (3, NULL, NULL, NULL, false, false, '{id}', '{FIRM,thing}'),
                      (4, NULL, NULL, NULL, false, false, '{id}', '{thing}'), (5, NULL, NULL, NULL, false, false, '{id}', '{thing}')$$);
SELECT holds($$MATCH ({name: 'x'})-[e]->{3}() WHERE FIRST(e.since) = '2020' COLUMNS (BINDINGS(e.since), LAST(LABELS(e)))$$,
             $$VALUES ('["2020", null, "1999"]', '{dynamic}'), ('["2020", null, null]', '{Rail,trip}')$$);
SELECT holds('MATCH (x:thing {id: 1}) COLUMNS (x.*)', 'VALUES (1)');
SELECT jsonb_array_elements(p) FROM gpml.graph_table('map', 'MATCH p = ({id: 1})-[{id: 1}]->() COLUMNS (p)') AS t (p jsonb);
CALL try('MATCH (x:firm) COLUMNS (x.age)'); :state
CALL try('MATCH (x:!thing) COLUMNS (x.name)'); :state
SELECT holds('MATCH (x:!thing) COLUMNS (x.age + 1)', 'VALUES (101)');

-- A plan that is kept follows an enum's values.
PREPARE by_air AS SELECT * FROM gpml.graph_table('map', 'MATCH -[e:air]-> COLUMNS (e.id)') AS t (id integer);
EXECUTE by_air;
ALTER TYPE way RENAME VALUE 'Rail' TO 'Air';
EXECUTE by_air;

-- From the cache, with rows that it does not know; and through an index.
INSERT INTO link SELECT i, 5, 5, 'filler' FROM generate_series(10, 3000) i;
CREATE INDEX ON link ("Kind");
VACUUM ANALYZE thing, link, trip, firm;
SELECT gpml.warm_cache('map');
UPDATE link SET "Kind" = 'kNOWS' WHERE id = 4;
UPDATE thing SET kinds = '{person}' WHERE id = 4;
SELECT holds('MATCH (a {id: 1})-[:knows]->{1,5}(b:person) COLUMNS (b.id)', 'VALUES (2), (4)');
SET gpml.strategy = joins;
DO $$
DECLARE
    plan text;
BEGIN
    EXECUTE gpml.translate('EXPLAIN (FORMAT JSON) SELECT * FROM GRAPH_TABLE (map MATCH -[e:knows & dynamic]-> COLUMNS (e.id))') INTO plan;
    ASSERT plan LIKE '%link_Kind_idx%', plan;
END $$;
SELECT holds('MATCH -[e:knows & dynamic]-> COLUMNS (e.id)', 'VALUES (1), (2), (4)');
RESET gpml.strategy;

-- The columns need the privilege only where they are read, and row security holds.
CREATE ROLE regress_gpml_dynamic;
GRANT USAGE, CREATE ON SCHEMA atlas TO regress_gpml_dynamic;
GRANT SELECT ON map, firm, link, trip TO regress_gpml_dynamic;
GRANT SELECT (id) ON thing TO regress_gpml_dynamic;
ALTER TABLE link ENABLE ROW LEVEL SECURITY;
CREATE POLICY early ON link USING (id <> 2);
CREATE FUNCTION allowed(pattern text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    RETURN cardinality(rows_of(gpml.translate(format('SELECT * FROM GRAPH_TABLE (map MATCH %s)', pattern))));
EXCEPTION WHEN insufficient_privilege THEN
    RETURN 'no';
END $$;
CREATE VIEW reads AS SELECT string_agg(allowed(pattern), ' ') FROM unnest(ARRAY[
    '(x:thing) COLUMNS (x.id)', '(x:person) COLUMNS (1)', '(x) COLUMNS (x:person)', '(x) COLUMNS (LABELS(x))',
    '(x) COLUMNS (x.name)', '(x) COLUMNS (PROPERTY_EXISTS(x, name))', '(x) COLUMNS (PROPERTY_NAMES(x))', '(x) COLUMNS (x)']) pattern;
GRANT SELECT ON reads TO PUBLIC;
SET ROLE regress_gpml_dynamic;
TABLE reads;
SELECT holds('MATCH (a)-[e:knows]->{1,5}(b) COLUMNS (a.id, b.id, FIRST(e.since))', $$VALUES (1, 2, '2020'), (3, 4, '1999')$$);
RESET ROLE;
GRANT SELECT (kinds) ON thing TO regress_gpml_dynamic;
SET ROLE regress_gpml_dynamic;
TABLE reads;
RESET ROLE;
GRANT SELECT (data) ON thing TO regress_gpml_dynamic;
SET ROLE regress_gpml_dynamic;
TABLE reads;
RESET ROLE;

-- The graph's owner cannot make another's view show what he may not read himself.
\set VERBOSITY sqlstate
CREATE VIEW admins AS SELECT * FROM gpml.graph_table('map', 'MATCH (x:admin) COLUMNS (x.id, LABELS(x))') AS t (id integer, labels text[]);
CREATE VIEW people AS SELECT * FROM gpml.graph_table('map', 'MATCH (x:person) COLUMNS (x.id)') AS t (id integer);
CALL run('ALTER PROPERTY GRAPH map OWNER TO regress_gpml_dynamic');
ALTER TABLE firm ADD secret text DEFAULT 'admin';
REVOKE ALL ON thing, firm FROM regress_gpml_dynamic;
SET ROLE regress_gpml_dynamic;
CALL run('ALTER PROPERTY GRAPH map ALTER VERTEX TABLE firm ADD DYNAMIC LABEL (secret)');
RESET ROLE;
DROP VIEW admins;
SET ROLE regress_gpml_dynamic;
CALL run('ALTER PROPERTY GRAPH map ALTER VERTEX TABLE thing ADD LABEL person NO PROPERTIES');
RESET ROLE;

-- A view follows a table that gains such a column, and keeps the last one from going.
UPDATE firm SET secret = 'PERSON';
CALL run('ALTER PROPERTY GRAPH map ALTER VERTEX TABLE firm ADD DYNAMIC LABEL (secret)');
SELECT array_agg(id ORDER BY id) FROM people;
CALL run('ALTER PROPERTY GRAPH map ALTER VERTEX TABLE thing DROP DYNAMIC LABEL');
SELECT array_agg(id ORDER BY id) FROM people;
CALL run('ALTER PROPERTY GRAPH map ALTER VERTEX TABLE firm DROP DYNAMIC LABEL');
CALL run('ALTER PROPERTY GRAPH map ALTER VERTEX TABLE firm DROP DYNAMIC LABEL CASCADE');
SELECT to_regclass('people');
ALTER TABLE thing DROP data;
ALTER TABLE link ALTER "Kind" TYPE integer USING 0;

\set VERBOSITY default
CALL try('MATCH (x:person) COLUMNS (1)'); :state
CALL run('ALTER PROPERTY GRAPH map ALTER VERTEX TABLE firm ADD DYNAMIC LABEL (age)'); :state
CALL run('ALTER PROPERTY GRAPH map ALTER VERTEX TABLE firm ADD DYNAMIC PROPERTIES (secret)'); :state
CALL run('ALTER PROPERTY GRAPH map ALTER VERTEX TABLE firm ADD DYNAMIC LABEL (nothing)'); :state
CALL run('ALTER PROPERTY GRAPH map ALTER VERTEX TABLE thing ADD DYNAMIC PROPERTIES (data)'); :state
CALL run('ALTER PROPERTY GRAPH map ALTER VERTEX TABLE firm DROP DYNAMIC PROPERTIES'); :state
CALL run('CREATE PROPERTY GRAPH twice VERTEX TABLES (firm DYNAMIC LABEL (secret) DYNAMIC LABEL (secret))'); :state

DROP SCHEMA atlas CASCADE;
DROP ROLE regress_gpml_dynamic;
