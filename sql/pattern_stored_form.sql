-- The form that views store: it reads back as it was, and no forgery of it gets through.
\i test/fixtures/map.sql

-- Later releases must read this text, so it may not change.
CREATE VIEW sample AS SELECT t.* FROM town, gpml.graph_table('map', $$
    match p = ANY CHEAPEST ({id: $1}) /* gone */ -[e IS road WHERE e.opened > PREV(e.opened) COST e.km]->+ ("B b")
    WHERE "B b" IS NOT LABELED (port | hut) & !place AND PROPERTY_EXISTS("B b", size)
    COLUMNS (SUM(e.toll), COUNT(e), PATH_COST(p), p)$$, town.id) AS t (toll numeric, n integer, km integer, p jsonb);
SELECT substring(definition FROM 'gpml.match\(.*?::text'), substring(definition FROM 'gpml.bindings\(.*?::text')
FROM pg_get_viewdef('sample') definition;

-- Makes a view from the printed text of another. Both must print alike, and give the same rows.
CREATE FUNCTION round_trip(pattern text) RETURNS integer LANGUAGE plpgsql AS $$
DECLARE
    result text[];
BEGIN
    EXECUTE gpml.translate(format('CREATE VIEW one AS SELECT t.* FROM hut, GRAPH_TABLE (map %s) t', pattern));
    EXECUTE 'CREATE VIEW two AS ' || pg_get_viewdef('one');
    result := rows_of('TABLE two');
    ASSERT pg_get_viewdef('one') = pg_get_viewdef('two') AND rows_of('TABLE one') = result;
    DROP VIEW one, two;
    RETURN cardinality(result);
END $$;
SELECT round_trip($$MATCH () COLUMNS (1 AS one, 'a' AS a, NULL AS n)$$);
SELECT round_trip($$MATCH ("cost")-["a""b" {km: cardinality(hut.tags)}]->(trail) COLUMNS (cost, "a""b".*, LABELS(trail))$$);
SELECT round_trip($$MATCH (a)-[e]-(b) WHERE a IS SOURCE OF e AND b IS DESTINATION OF e AND e IS DIRECTED AND ALL_DIFFERENT(a, b)
                    COLUMNS (ELEMENT_ID(a), SAME(a, b), b IS BOUND AS bound, BINDING_COUNT(a), a.name COLLATE "C" AS name)$$);
SELECT round_trip($$MATCH ({id: 'A'})(q = -[e]->(x)){2} COLUMNS (LISTAGG(DISTINCT x.name, '/') FILTER (WHERE e.km > 0),
                    jsonb_agg(VERTICES(q) || EDGES(q)), percentile_disc(0.5) WITHIN GROUP (ORDER BY e.km), count(DISTINCT e))$$);
SELECT round_trip($$MATCH p = ({id: 'B'})-/road{2}/->() ONE ROW PER STEP (u, e, v) IN (p)
                    COLUMNS (PATH_NAME(), ELEMENT_NUMBER(e), MATCHNUM() > 0 AS counted, (SELECT count(*) FROM town bindings WHERE bindings.id < u.id))$$);

-- A restored view still refuses a value that is too long, where a cast would cut it.
CREATE VIEW narrow AS SELECT * FROM gpml.graph_table('map', 'MATCH (a:port) COLUMNS (a.name)') AS t (name varchar(2));
DO $$ BEGIN EXECUTE 'CREATE VIEW restored AS ' || pg_get_viewdef('narrow'); END $$;
TABLE restored;

-- Names in expressions are bound and tracked when the view is made.
CREATE FUNCTION twice(integer) RETURNS integer LANGUAGE sql RETURN 2 * $1;
CREATE VIEW doubled AS SELECT * FROM gpml.graph_table('map', $$MATCH (a {id: 'A'}) COLUMNS (twice(a.size))$$) AS t (n integer);
ALTER FUNCTION twice RENAME TO double;
TABLE doubled;
DROP FUNCTION double;

-- Forgeries. The first call is sound.
CREATE FUNCTION forge(pattern text, targets text, refs text, columns text, rest text DEFAULT ', gpml.rights')
RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    detail text;
BEGIN
    RETURN rows_of(format(
        'SELECT * FROM gpml.match(''map'', %L, EXISTS (SELECT %s FROM gpml.bindings(%L) AS b (%s) %s)) AS t (c bigint)',
        pattern, targets, refs, columns, rest));
EXCEPTION WHEN OTHERS THEN
    GET STACKED DIAGNOSTICS detail = PG_EXCEPTION_DETAIL;
    RETURN trim(format('%s %s. %s', SQLSTATE, SQLERRM, detail));
END $$;
SELECT forge('MATCH (a WHERE $1)', 'r > 20, r', 'a.size', 'r integer');
SELECT forge('MATCH (a)', 'length(r)', 'a.key(nowhere, 1)', 'r text');
SELECT forge('MATCH (a)', 'length(r)', 'a.key(town, 2)', 'r text');
SELECT forge('MATCH (a)', 'length(r)', 'a.key(town, 1)', 'r text COLLATE "C"');
SELECT forge(NULL, 'r', 'a.size', 'r integer');
SELECT forge('MATCH (a)', 'r', NULL, 'r integer');
SELECT forge('MATCH (a) COLUMNS (1)', 'r', 'a.size', 'r integer');
SELECT forge('MATCH (a WHERE true)', 'true, r', 'a.size', 'r integer');
SELECT forge('MATCH (a WHERE $1)', 'r', 'a.size', 'r integer');
SELECT forge('MATCH (a WHERE $1)', 'r, r', 'a.size', 'r integer');
SELECT forge('MATCH (a)', 'r::text', 'a.size', 'r integer');
SELECT forge('MATCH (a)', 'length(r)', 'a.size', 'r text');
SELECT forge('MATCH (a)', 'length(r)', 'a.id', 'r text');
SELECT forge('MATCH (a)', 'r', 'a.size', 'r integer, s integer');
SELECT forge('MATCH (a)', '1', 'a.size', 'r integer');
SELECT forge('MATCH (a)', 'r::integer', '', 'r boolean');
SELECT forge('MATCH (a)', 'r + length(b::text)', 'a.size', 'r integer');
SELECT forge('MATCH (a)', 'r + length(rights.ctid::text)', 'a.size', 'r integer');
SELECT forge('MATCH (a)', 'sum(r)', 'a.size', 'r integer');
SELECT forge('MATCH (a)', 'generate_series(1, r)', 'a.size', 'r integer');
SELECT forge('MATCH (a)', 'r', 'a.size', 'r integer', '');
SELECT forge('MATCH (a)', 'r', 'a.size', 'r integer', ', hut');
SELECT forge('MATCH (a)', 'r', 'a.size', 'r integer', ', gpml.rights WHERE r > 1');
SELECT forge('MATCH (a)', 'r', 'argument(1)', 'r integer');
SELECT forge('MATCH (a)', 'r', '$1.size', 'r integer');
SELECT forge('MATCH (a)', 'r', 'path_length(a)', 'r integer');
SELECT forge('MATCH (a)', 'r', 'binding_count(a, 0)', 'r bigint');
SELECT forge('MATCH -[e]->{2}', 'r', 'binding_count(e, 1)', 'r bigint');
SELECT forge('MATCH -[e]->{2}', 'r', 'e.km', 'r integer');
SELECT forge('MATCH -[e]->*', 'r', 'binding_count(e, 0)', 'r bigint');
SELECT forge('MATCH -[e]->{2}', 'cardinality(r)', 'group(group(e.km, 0), 0)', 'r record[]');
SELECT forge('MATCH -[e]->{2}', '(SELECT count(m) FROM unnest(r) AS g (m text))', 'group(e.km, 0)', 'r record[]');
\set VERBOSITY terse
SELECT * FROM gpml.match('map', 'MATCH (a)', true) AS t (c integer);
SELECT * FROM gpml.match('0', 'MATCH (a)', EXISTS (SELECT 1 FROM gpml.bindings('') AS b (r boolean), gpml.rights)) AS t (c integer);
SELECT gpml.match('map', 'MATCH (a)', true);
SELECT * FROM gpml.bindings('a.size') AS b (r integer);

-- The views depend on the graph.
\set VERBOSITY sqlstate
SELECT gpml.execute('DROP PROPERTY GRAPH map');
SELECT gpml.execute('DROP PROPERTY GRAPH map CASCADE');
SELECT to_regclass('sample'), to_regclass('doubled'), to_regclass('town');

DROP SCHEMA atlas CASCADE;
