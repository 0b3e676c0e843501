-- Predicates, functions, values and rows, against plain SQL.
\i test/fixtures/map.sql

-- Orientation
SELECT agree($$MATCH (x)-[e]-(y) COLUMNS (x.id, e.id, e IS DIRECTED, e IS NOT DIRECTED)$$,
    $$SELECT DISTINCT a, id, way <> 'undirected', way = 'undirected' FROM step$$);
SELECT agree($$MATCH (x)-[e]-(y) COLUMNS (x.id, e.id, x IS SOURCE OF e, x IS NOT DESTINATION OF e)$$,
    $$SELECT a, id, bool_or(way = 'right'), NOT bool_or(way = 'left') FROM step GROUP BY a, id$$);
SELECT agree($$MATCH (x), -[e]-> WHERE x IS DESTINATION OF e COLUMNS (x.id, e.id)$$,
    $$SELECT b, id FROM arc$$);

-- Identity
SELECT agree($$MATCH (x)->()->()->(y) WHERE SAME(x, y) COLUMNS (x.id)$$,
    $$SELECT a FROM walk WHERE len = 3 AND a = b$$);
SELECT agree($$MATCH (x)->(y)->(z) COLUMNS (ARRAY[x.id, y.id, z.id], ALL_DIFFERENT(x, y, z), SAME(x, y, z))$$,
    $$SELECT vs, acyclic, vs = '{C,C,C}' FROM walk WHERE len = 2$$);
SELECT agree($$MATCH (x)-[e]->(y) COLUMNS (SAME(x, e), ALL_DIFFERENT(x, e))$$,
    $$SELECT false, true FROM arc$$);
SELECT agree($$MATCH (x), (y) WHERE ELEMENT_ID(x) = ELEMENT_ID(y) COLUMNS (x.id, y.id)$$,
    $$SELECT id, id FROM vertex$$);

-- Labels and properties
SELECT agree($$MATCH (x) COLUMNS (x.id, x IS LABELED place & !port, x IS NOT LABELED %, x:hut|port AND true)$$,
    $$SELECT id, kind = 'town', false, kind <> 'town' FROM vertex$$);
SELECT agree($$MATCH (x) COLUMNS (x.id, LABELS(x))$$,
    $$SELECT id, CASE kind WHEN 'hut' THEN '{hut}' ELSE '{place,' || kind || '}' END FROM vertex$$);
SELECT agree($$MATCH (x) COLUMNS (x.id, PROPERTY_EXISTS(x, size), PROPERTY_EXISTS(x, km))$$,
    $$SELECT id, kind = 'town', false FROM vertex$$);

-- All of these are NULL for an unbound variable.
SELECT agree($$MATCH (x:hut) [-[e]-(y)]? COLUMNS (e IS DIRECTED, x IS NOT SOURCE OF e, y IS NOT LABELED town, LABELS(y), ELEMENT_ID(y), y)$$,
    $$SELECT NULL, NULL, NULL, NULL, NULL, NULL$$);

-- Any SQL expression
SELECT agree($$MATCH (x:town WHERE x.name ~ '^[A-C]' AND x.size BETWEEN 15 AND (SELECT max(size) FROM town)) COLUMNS (CASE x.size WHEN 20 THEN upper(x.name) ELSE x.size::text END, x.name COLLATE "C" < 'a')$$,
    $$VALUES ('BIRCH', true), ('30', true)$$);

-- Elements and paths as jsonb
SELECT agree($$MATCH (x {id: 'P'}) COLUMNS (x - 'id', x ->> 'id' = ELEMENT_ID(x))$$,
    $$SELECT '{"kind": "vertex", "labels": ["place", "port"], "properties": {"id": "P", "name": "Pier", "depth": 4.5}}'::jsonb, true$$);
SELECT agree($$MATCH (x)-[e]->(y) COLUMNS (e ->> 'kind', e -> 'directed', e ->> 'source' = ELEMENT_ID(x), e ->> 'destination' = ELEMENT_ID(y), e -> 'properties')$$,
    $$SELECT 'edge', 'true', true, true, to_jsonb(arc) - 'a' - 'b' FROM arc$$);
SELECT agree($$MATCH (:port)~[e]~() COLUMNS (e -> 'directed', e -> 'labels')$$,
    $$SELECT 'false', '["ferry", "water"]' FROM ferry$$);
SELECT agree($$MATCH p = (x)-[e]->(y)<-[f]-(z) COLUMNS (p = jsonb_build_array(x, e, y, f, z), VERTICES(p) = jsonb_build_array(x, y, z), EDGES(p) = jsonb_build_array(e, f), PATH_LENGTH(p))$$,
    $$SELECT true, true, true, 2 FROM arc e JOIN arc f USING (b)$$);
SELECT agree($$MATCH p = (x:hut) COLUMNS (p = jsonb_build_array(x), EDGES(p), PATH_LENGTH(p))$$,
    $$SELECT true, '[]', 0$$);

-- All properties: those of the tables that labels and conditions leave possible, as declared
SELECT agree($$MATCH (x:town)-[e:road]->() COLUMNS (x.*, e.*)$$,
    $$SELECT town.*, arc.id, km, toll, hours, opened FROM town JOIN arc ON a = town.id$$);
SELECT agree($$MATCH (x:place) COLUMNS (x.*)$$,
    $$SELECT *, NULL FROM town UNION ALL SELECT id, name, NULL, depth FROM port$$);
SELECT agree($$MATCH (x WHERE x.depth > 5) COLUMNS (x.*)$$,
    $$SELECT * FROM port WHERE depth > 5$$);
SELECT agree($$MATCH (x) WHERE x.depth > 5 OR x.size > 20 COLUMNS (x.*)$$,
    $$VALUES ('Q', 'Quay', NULL, 9), ('C', 'Cedar', 30, NULL)$$);
SELECT agree($$MATCH (x:port WHERE x.depth > 5) | (x:hut) COLUMNS (x.*)$$,
    $$VALUES ('Q', 'Quay', 9, NULL, NULL), ('H', NULL, NULL, '{old,dry}', '{"beds": 2}')$$);
SELECT agree($$MATCH (x:port), (x) COLUMNS (x.*) EXPORT NO SINGLETONS$$,
    $$TABLE port$$);

-- Without COLUMNS, those of every named singleton
SELECT agree($$MATCH (x:town)~[e:ferry]~()~[f]~{0}()$$,
    $$SELECT town.*, ferry.id FROM town JOIN ferry ON a = town.id$$);

-- One row per match, vertex or step
SELECT agree($$MATCH -[e]->{2} ONE ROW PER MATCH COLUMNS (array_agg(e.id))$$,
    $$SELECT es FROM walk WHERE len = 2$$);
SELECT agree($$MATCH (:town)-[e]->{0,3} ONE ROW PER VERTEX (v) COLUMNS (LISTAGG(e.id, ' '), ELEMENT_NUMBER(v), v.id)$$,
    $$SELECT nullif(route, ''), 2 * i - 1, v FROM walk, unnest(vs) WITH ORDINALITY u (v, i) WHERE len <= 3$$);
SELECT agree($$MATCH <-[e]-{2} ONE ROW PER STEP (u, s, v) COLUMNS (ELEMENT_NUMBER(u), ELEMENT_NUMBER(s), ELEMENT_NUMBER(v), u.id, s.id, v.id)$$,
    $$SELECT 2 * i - 1, 2 * i, 2 * i + 1, vs[4 - i], es[3 - i], vs[3 - i] FROM walk, generate_series(1, 2) i WHERE len = 2$$);
SELECT agree($$MATCH (:hut) ONE ROW PER STEP (u, s, v) COLUMNS (u.id, s.id, v.id, s IS BOUND)$$,
    $$SELECT 'H', NULL, NULL, false$$);
SELECT agree($$MATCH ({id: 'B'})->{1,2}(y {id: 'D'}) COLUMNS (ELEMENT_NUMBER(y))$$,
    $$VALUES (3), (5)$$);
SELECT agree($$MATCH p = (:hut), q = (:port)~({id: 'A'}) ONE ROW PER VERTEX (v) COLUMNS (PATH_NAME(), v.id)$$,
    $$VALUES ('p', 'H'), ('q', 'P'), ('q', 'A')$$);
SELECT agree($$MATCH p = (:hut), q = (:port)~({id: 'A'}) ONE ROW PER VERTEX (v) IN (q) COLUMNS (PATH_NAME(), v.id)$$,
    $$VALUES ('q', 'P'), ('q', 'A')$$);

-- The rows of one match share its number.
SELECT rows_of($q$SELECT string_agg(id, ' ' ORDER BY n) FROM gpml.graph_table('map',
                      'MATCH ->{3} ONE ROW PER STEP (u, e, v) COLUMNS (MATCHNUM(), ELEMENT_NUMBER(e), e.id)')
                  AS t (m bigint, n integer, id text) GROUP BY m$q$)
     = rows_of('SELECT route FROM walk WHERE len = 3');

-- A long path's jsonb has the very bytes that the server would give it.
SELECT jsonb_array_length(value), ROW(value)::record *= ROW(value::text::jsonb)::record
FROM gpml.graph_table('map', 'MATCH ANY SHORTEST p = ({id: ''A''})-{40}({id: ''A''}) COLUMNS (p, VERTICES(p), EDGES(p))')
     AS t (path jsonb, vertices jsonb, edges jsonb), unnest(ARRAY[path, vertices, edges]) AS value;

DROP SCHEMA atlas CASCADE;
