-- BINDINGS, groups as arrays, FIRST and LAST, the functions of other systems, and costs that are intervals.
\i test/fixtures/statements.sql
SET gpml.report_slips = off;

-- A level for each quantifier, whichever end the search begins at.
SELECT holds($$MATCH (a)-[e:road]->{0,3}(b:town) COLUMNS (a.id, BINDINGS(e.id), BINDINGS(e) = e, jsonb_path_query_array(e, '$[*].properties.id'))$$,
             $$SELECT a, to_jsonb(es), true, to_jsonb(es) FROM walk WHERE len <= 3$$);
SELECT holds($$MATCH ((-[e:road]->){1,2} (x)){2} ({id: 'D'}) COLUMNS (BINDINGS(e.id), BINDINGS(x.id), jsonb_array_length(e))$$,
             $$SELECT jsonb_build_array(es[:i], es[i + 1:]), jsonb_build_array(vs[i + 1], b), len
               FROM walk, generate_series(1, 2) i WHERE b = 'D' AND len - i IN (1, 2)$$);

-- Null for an iteration that leaves it unbound, and an empty array for a quantifier that runs no times.
SELECT holds($$MATCH ({id: 'A'}) (-[e:road {km: 2}]-> | ~[:canal]~(x)){2} COLUMNS (BINDINGS(e.id), BINDINGS(x.id), jsonb_array_length(x))$$,
             $$VALUES ('["r1", null]', '[null, "B"]', 1), ('[null, null]', '["D", "A"]', 2)$$);
SELECT holds($$MATCH ({id: 'D'}) (~[:canal]~ -[:road {km: 5}]->{0,1} | ~[:ferry]~ -[e]->{0,1}){2} COLUMNS (BINDINGS(e.id))$$,
             $$VALUES ('[null, null]'), ('[null, null]'), ('[null, []]'), ('[[], []]'), ('[[], []]'), ('[[], ["r1"]]'), ('[[], ["r2"]]')$$);
SELECT holds($$MATCH (a {id: 'E'}) [(-[e]->){1,2}]? COLUMNS (BINDINGS(e.km), e, BINDINGS(a.size), BINDINGS(a.name), BINDINGS(a) = a)$$,
             $$VALUES ('[]', '[]', NULL, '"Elm"', true)$$);

-- In a condition it shows the current iteration. In an aggregate it is one value.
SELECT holds($$MATCH (a) (-[e:road]->{2} WHERE BINDINGS(e.km) IN ('[2, 1]', '[3, 5]')){2} COLUMNS (a.id, BINDINGS(e.id))$$,
             $$VALUES ('A', '[["r1", "r3"], ["r4", "r2"]]')$$);
SELECT holds($$MATCH (a)-[e:road]->{2} COLUMNS (SUM(e.km * jsonb_array_length(BINDINGS(e))),
                                               (SELECT sum((x #> '{properties,km}')::integer) FROM jsonb_array_elements(e) x))$$,
             $$SELECT 2 * km, km FROM walk WHERE len = 2$$);

-- A path that divides in two ways is one match, and shows the same way from either end.
SELECT holds($$MATCH ({id: 'A'})((-[e:road]->){1,2}){2}({id: 'D'}) WHERE COUNT(e) = 3 COLUMNS (BINDINGS(e.id))$$,
             gpml.translate($$SELECT * FROM GRAPH_TABLE (map MATCH (a)((-[e:road]->){1,2}){2}({id: 'D'})
                              WHERE COUNT(e) = 3 AND a.name || '' = 'Ash' COLUMNS (BINDINGS(e.id)))$$));

SELECT holds($$MATCH (-[e:road]->(x)){0,3}({id: 'D'})
               COLUMNS (FIRST(e.id), LAST(e.id || x.id), FIRST(x.id) FILTER (WHERE x.id > 'B'), LAST(e) #>> '{properties,id}', FIRST(nullif(e.id, 'r1')))$$,
             $$SELECT es[1], es[len] || b, (SELECT v FROM unnest(vs[2:]) v WHERE v > 'B' LIMIT 1), es[len], nullif(es[1], 'r1')
               FROM walk WHERE b = 'D' AND len <= 3$$);
SELECT holds($$MATCH (a:town) OPTIONAL MATCH (a)-[e:road]->{2}({id: 'A'}) RETURN a.id, FIRST(e.id), LAST(e.id), BINDINGS(e.id), jsonb_array_length(e)$$,
             $$SELECT id, es[1], es[2], to_jsonb(es), len FROM town LEFT JOIN walk ON a = id AND b = 'A' AND len = 2$$);

SELECT holds($$MATCH p = (a:town)-[:road]->{0,5}(b)
               COLUMNS (IS_TRAIL(p), IS_ACYCLIC(p), IS_SIMPLE(p), PATH_FIRST(p) = a, PATH_LAST(p) #>> '{properties,id}', NODES(p) = VERTICES(p))$$,
             $$SELECT trail, acyclic, simple, true, b, true FROM walk WHERE len <= 5$$);
SELECT holds($$MATCH (a) ((q = -[:road]->{2}) WHERE NOT IS_ACYCLIC(q)) ({id: 'C'}) COLUMNS (a.id, PATH_FIRST(q) = a)$$,
             $$SELECT a, true FROM walk WHERE len = 2 AND b = 'C' AND NOT acyclic$$);
SELECT holds($$MATCH (a)-[e]-(b) COLUMNS (EDGE_ID(e) = ELEMENT_ID(e), VERTEX_ID(a), SOURCE_NODE_ID(e), DESTINATION_NODE_ID(e), VERTEX_EQUAL(a, b))$$,
             $$SELECT true, v.kind || ':' || v.id, 'town:' || x.a, d.kind || ':' || x.b, s.a = s.b
               FROM (SELECT DISTINCT a, id, b FROM step) s, (SELECT id, a, b FROM arc UNION TABLE water) x, vertex v, vertex d WHERE (x.id, v.id, d.id) = (s.id, s.a, x.b)$$);
SELECT holds($$MATCH -[e:road]-><-[f:road]- WHERE NOT EDGE_EQUAL(e, f) COLUMNS (e.id, f.id)$$,
             $$SELECT x.id, y.id FROM arc x JOIN arc y USING (b) WHERE x.id <> y.id$$);
SELECT holds($$MATCH (a:hut | port) [~[e]~({id: 'A'})]? COLUMNS (a.id, PROPERTY_NAMES(a), PROPERTY_NAMES(e))$$,
             $$VALUES ('H', '{facts,id,tags}', NULL), ('P', '{depth,id,name}', NULL), ('P', '{depth,id,name}', '{id}'), ('Q', '{depth,id,name}', NULL)$$);

-- Operands from different patterns.
SELECT holds($$MATCH (a:town) OPTIONAL MATCH (a)-[e]-(b) OPTIONAL MATCH (c {id: 'C'})
               RETURN a.id, e.id AS e, SAME(a, b), ALL_DIFFERENT(c, a, b), VERTEX_EQUAL(b, c), c IS SOURCE OF e, c IS NOT DESTINATION OF e$$,
             $$SELECT t.id, s.id, t.id = s.b, CASE WHEN s.b IS NOT NULL THEN all_distinct(ARRAY['C', t.id, s.b]) END, s.b = 'C',
                      CASE WHEN s.id IS NOT NULL THEN r.a IS NOT DISTINCT FROM 'C' END, CASE WHEN s.id IS NOT NULL THEN r.b IS DISTINCT FROM 'C' END
               FROM town t LEFT JOIN (SELECT DISTINCT a, id, b FROM step) s ON s.a = t.id LEFT JOIN arc r ON r.id = s.id$$);
SELECT holds($$MATCH (a) WHERE EXISTS (SELECT FROM GRAPH_TABLE (map MATCH -[e {km: 1}]-> WHERE a IS SOURCE OF e COLUMNS (1))) COLUMNS (a.id)$$,
             $$SELECT DISTINCT a FROM arc WHERE km = 1$$);

-- What version 1.0 made of these names comes first: a function, an aggregate, a cast, or a field.
CREATE FUNCTION nodes(jsonb) RETURNS integer LANGUAGE sql RETURN jsonb_array_length($1);
CREATE AGGREGATE last(integer) (sfunc = int4smaller, stype = integer);
CREATE DOMAIN vertex_id AS text;
CREATE TABLE pair AS SELECT 1 AS first, 2 AS is_trail;
SELECT holds($$MATCH p = (a)-[e:road]->{2} COLUMNS (nodes(p), last(e.km), vertex_id(a.id), (SELECT first(pair) + is_trail(pair) FROM pair))$$,
             $$SELECT 5, least(x.km, y.km), x.a, 3 FROM arc x JOIN arc y ON y.a = x.b$$);
DROP FUNCTION nodes;
DROP AGGREGATE last(integer);
DROP DOMAIN vertex_id;
SET search_path = atlas, gpml;
SELECT holds($$MATCH ({id: 'B'})-[e:road]->{1} COLUMNS (bindings(e.km))$$, $$VALUES ('[1]'), ('[7]')$$);
SET search_path = atlas;

-- Intervals add up and compare as they do in SQL.
SET intervalstyle = postgres;
SELECT holds($$MATCH p = ANY CHEAPEST (a)-[e:road COST e.hours * interval '1 hour']->+(b) COLUMNS (a.id, b.id, PATH_COST(p))$$,
             $$SELECT a, b, min(hours) * interval '1 hour' FROM walk WHERE len > 0 GROUP BY 1, 2$$);
SELECT holds($$MATCH p = ALL CHEAPEST ({id: 'A'})-[e:road COST CASE e.km WHEN 2 THEN interval '1 month -1 hour' ELSE '29 days 23:00' END]->({id: 'B'})
               COLUMNS (e.id, PATH_COST(p))$$, $$VALUES ('r1', '719:00:00'), ('r2', '719:00:00')$$);
SELECT holds($$MATCH p = CHEAPEST 3 (a {id: 'A'})(-[e:road]-> COST e.km * interval '1 day')+(b) WHERE PATH_COST(p) <= interval '9 days'
               COLUMNS (b.id, PATH_COST(p))$$,
             $$SELECT b, km * interval '24 hours' FROM (SELECT *, row_number() OVER (PARTITION BY b ORDER BY km) FROM walk WHERE a = 'A' AND len > 0) w
               WHERE row_number <= 3 AND km <= 9$$);
CREATE DOMAIN span AS interval;
CREATE TABLE leg AS SELECT id, a, b, (km * interval '1 minute')::span AS takes FROM arc;
SELECT gpml.execute('ALTER PROPERTY GRAPH map ADD EDGE TABLES (leg SOURCE KEY (a) REFERENCES town DESTINATION KEY (b) REFERENCES town)');
CREATE VIEW soonest AS SELECT * FROM gpml.graph_table('map',
    $$MATCH p = ANY CHEAPEST ({id: 'A'})-[e:leg COST e.takes]->+(b) COLUMNS (b.id, PATH_COST(p))$$) AS t (b text, takes interval) ORDER BY 2 LIMIT 3;
TABLE soonest;
UPDATE leg SET takes = '1 day -25 hours' WHERE id = 'r6';
TABLE soonest; :state
UPDATE leg SET takes = NULL WHERE id = 'r6';
TABLE soonest; :state
UPDATE leg SET takes = '300000 years' WHERE id = 'r6';
TABLE soonest; :state

CALL try($$MATCH ANY CHEAPEST -[COST 1]-> -[COST interval '1 s']-> COLUMNS (1)$$); :state
CALL try($$MATCH ANY CHEAPEST -[COST interval '1 s']-> -[COST 1.5]-> COLUMNS (1)$$); :state
CALL try($$MATCH ANY CHEAPEST -[COST interval '1 s']-> -[e]-> COLUMNS (1)$$); :state
CALL try($$MATCH -[e]->{2} COLUMNS (BINDINGS(e.km + 1))$$); :state
CALL try($$MATCH -[e]->{2} COLUMNS (BINDINGS(e, e))$$); :state
CALL try($$MATCH ANY (-[e]->+ WHERE BINDINGS(e.km) = '[]') COLUMNS (1)$$); :state
CALL try($$MATCH -[e]-> COLUMNS (FIRST(e.km))$$); :state
CALL try($$MATCH -[e]->{2} COLUMNS (LAST(e.km ORDER BY e.id))$$); :state
CALL try($$MATCH (a)-[e]-> COLUMNS (VERTEX_ID(e))$$); :state
CALL try($$MATCH (a)-[e]-> COLUMNS (EDGE_EQUAL(e, a))$$); :state
CALL try($$MATCH (a)->(b) COLUMNS (VERTEX_EQUAL(a, b, a))$$); :state
CALL try($$MATCH (a) COLUMNS (IS_TRAIL(a))$$); :state
CALL try($$MATCH (a) COLUMNS (SOURCE_NODE_ID(a.id))$$); :state

DROP SCHEMA atlas CASCADE;
