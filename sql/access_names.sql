-- Nothing depends on the caller's search_path, names and values stay text, and no argument harms a function.
\i test/fixtures/access.sql

-- Names are bound when a graph or view is made.
CREATE FUNCTION grade(integer) RETURNS integer LANGUAGE sql RETURN $1 / 10;
SELECT gpml.execute($$
    CREATE VIEW report AS SELECT * FROM GRAPH_TABLE (
        g MATCH ANY CHEAPEST p = (a {id: 2})-[e WHERE e.weight = 1 COST e.weight]->+(b WHERE b.id NOT IN (TABLE office))
        COLUMNS (grade(b.salary), SUM(e.weight), COUNT(e), LISTAGG(e.note, '+'), PATH_COST(p), LABELS(b))) $$);
SELECT outcome('TABLE report');

-- A schema that comes before pg_catalog, with a look-alike of all that gpml might use.
CREATE SCHEMA regress_decoy;
DO $$
DECLARE
    name text;
BEGIN
    FOREACH name IN ARRAY '{grade(integer), unnest(anyarray), cardinality(anyarray),
                            "string_agg(text, text)", "format(text, text)", quote_ident(name), to_jsonb(integer),
                            "graph_table(regclass, text)", "match(regclass, text, boolean)", bindings(text)}'::text[] LOOP
        EXECUTE format('CREATE FUNCTION regress_decoy.%s RETURNS text LANGUAGE plpgsql AS ''BEGIN RAISE ''''decoy''''; END''', name);
    END LOOP;
    FOREACH name IN ARRAY '{integer, bigint, text, oid, name}'::text[] LOOP
        EXECUTE format('CREATE FUNCTION regress_decoy.equal(%s, %1$s) RETURNS boolean LANGUAGE plpgsql
                            AS ''BEGIN RAISE ''''decoy''''; END'';
                        CREATE OPERATOR regress_decoy.= (FUNCTION = regress_decoy.equal, LEFTARG = %1$s, RIGHTARG = %1$s)', name);
    END LOOP;
    FOREACH name IN ARRAY '{person, knows, office, rights, g, pg_class, jsonb, int8, regclass, query, record}'::text[] LOOP
        EXECUTE format('CREATE TABLE regress_decoy.%s ()', name);
    END LOOP;
END $$;
CREATE TEMP TABLE person ();

SET search_path = regress_decoy, pg_catalog;
SET gpml.strategy = joins;
TABLE access.report;
SELECT * FROM gpml.graph_table('access.g', 'MATCH (a)-[e]->(b)->(c)<-(a) COLUMNS (e.id)') AS t (id integer);
SELECT * FROM gpml.graph_table('access.g', $$
    MATCH p = ()-[e]->{3}(b) COLUMNS (COUNT(e), LISTAGG(e.note, '+'), jsonb_array_length(p), LABELS(b))
$$) AS t (n bigint, notes text, elements integer, labels text[]);
SELECT t.* FROM (VALUES ('MATCH ->{3}(b) COLUMNS (b.id, $1)') OFFSET 0) v (q),
                gpml.graph_table('access.g', q, 'x') AS t (id bigint, x text);
SELECT gpml.execute($$
    CREATE PROPERTY GRAPH access.h VERTEX TABLES (access.person) EDGE TABLES (
        access.knows SOURCE KEY (a) REFERENCES person DESTINATION KEY (b) REFERENCES person) $$);
SELECT count(*) FROM gpml.graph_table('access.h', 'MATCH ->{2} COLUMNS (1)') AS t (c integer);
SELECT gpml.get_graph_def('access.g') \gset decoy_
SELECT count(*) FROM gpml.check_graph('access.g');
SELECT length(gpml.draw('access.g')) > 0, length(gpml.suggest_graph('access')) > 0, gpml.warm_cache('access.g');
SET search_path = access;
SELECT gpml.get_graph_def('g') = :'decoy_get_graph_def';
DROP TABLE pg_temp.person;
DROP SCHEMA regress_decoy CASCADE;

-- Odd names and values.
CREATE TABLE "a"";b" ("k $1 '" text PRIMARY KEY, "*/ --" text);
CREATE TABLE "MATCH (" ("%s" text, "\" text);
INSERT INTO "a"";b" VALUES ('''); DROP TABLE office; --', '$$'), ('"\', '%n'), ('', NULL);
INSERT INTO "MATCH (" VALUES ('''); DROP TABLE office; --', '"\'), ('"\', '');
SELECT gpml.execute($ddl$
    CREATE PROPERTY GRAPH "g'$$)" VERTEX TABLES ("a"";b" LABEL "l|!%") EDGE TABLES (
        "MATCH (" SOURCE KEY ("%s") REFERENCES "a"";b" DESTINATION KEY ("\") REFERENCES "a"";b" LABEL "]->");
    CREATE VIEW odd AS SELECT * FROM GRAPH_TABLE ("g'$$)"
        MATCH "p'" = ("$1" IS "l|!%" {"*/ --": '$$'})-["e)" IS "]->"]->{1,2}("b,")
        COLUMNS ("$1"."k $1 '" AS "x"" text) --", LISTAGG("e)"."\", ''''), "b,"."*/ --", PATH_LENGTH("p'"))) $ddl$);
SELECT outcome('TABLE odd');
SELECT outcome(pg_get_viewdef('odd')) = result('TABLE odd');
SELECT t.* FROM "a"";b" v, unnest(ARRAY['MATCH ({"k $1 ''": $1})->(b) COLUMNS (b."k $1 ''")']) q,
                gpml.graph_table('"g''$$)"', q, v."k $1 '") AS t ("';" text) ORDER BY 1;
SELECT count(*) FROM gpml.check_graph('"g''$$)"') WHERE problem !~ 'index';

-- Each function of the extension, with each mixture of awkward arguments, by a role with no rights and
-- by a superuser. None may crash or raise an internal error.
CREATE TABLE awkward (type regtype, value text);
INSERT INTO awkward
SELECT type, value FROM unnest('{regclass, oid, regnamespace}'::regtype[]) type,
    unnest(ARRAY['0', '4294967295', 'g'::regclass::oid, 'person'::regclass::oid, 'person_pkey'::regclass::oid,
                 'report'::regclass::oid, 'access'::regnamespace::oid]::text[]) value
UNION ALL
SELECT type, value FROM unnest('{text, gpml.query, cstring, \"any\"}'::regtype[]) type,
    unnest(ARRAY['', '"', 'g', 'dot', 'MATCH (a) COLUMNS (a)', 'GRAPH_TABLE (', repeat('(', 10000)]) value
UNION ALL
SELECT type, value FROM unnest('{text[], name[], oid[], smallint[]}'::regtype[]) type,
    unnest(ARRAY['{}', '{NULL}', '{0}', '{{1,2},{3,NULL}}', '[5:5]={1}']) value
UNION ALL
SELECT 'jsonb', unnest(ARRAY['null', '1', '[]', '{}', '[null]', '[[]]', '{"kind": "edge"}', '[{"kind": 1, "id": []}]',
                             '{"kind": "vertex", "id": "a", "labels": 1, "properties": [1]}'])
UNION ALL
SELECT 'integer', unnest(ARRAY['0', '1', '-2147483648']);
INSERT INTO awkward SELECT DISTINCT unnest(proargtypes), NULL FROM pg_proc WHERE pronamespace = 'gpml'::regnamespace;

CREATE TABLE call AS
WITH RECURSIVE partial (function, arguments, types) AS (
    SELECT oid, '{}'::text[], (proargtypes::oid[])[:] FROM pg_proc WHERE pronamespace = 'gpml'::regnamespace
    UNION ALL
    SELECT function, arguments || (quote_nullable(value) || coalesce('::' || nullif(type::text, '"any"'), '')), types[2:]
    FROM partial JOIN awkward ON type = types[1])
SELECT format(form, proname, CASE WHEN provariadic = 'text'::regtype
                                  THEN regexp_replace(list, '^(.*), (NULL|''[{[])', '\1, VARIADIC \2') ELSE list END) AS query
FROM partial JOIN pg_proc p ON p.oid = function, array_to_string(arguments, ', ') list,
     unnest(ARRAY['SELECT gpml.%I(%s)', 'SELECT * FROM gpml.%I(%s) AS t (c text)']) form
WHERE cardinality(types) = 0 AND (form !~ 'FROM' OR prorettype = 'record'::regtype);
GRANT SELECT ON call TO PUBLIC;
SELECT count(*) > 1000 FROM call;
SET ROLE regress_reader;
SELECT left(query, 100), left(r, 100) FROM call, result(query) r WHERE r ~ '^XX';
RESET ROLE;
SELECT left(query, 100), left(r, 100) FROM call, result(query) r WHERE r ~ '^XX';

:finish
