-- Quantifiers, group variables, aggregates, unions and conditional variables, against plain SQL.
\i test/fixtures/map.sql

-- Quantifiers
SELECT quantifier, agree(format($$MATCH TRAIL (x:town)-[e]->%s(y) COLUMNS (x.id, y.id, COUNT(e))$$, quantifier),
                         format('SELECT a, b, len FROM walk WHERE trail AND len BETWEEN %s AND %s', least, most))
FROM (VALUES ('*', 0, 9), ('+', 1, 9), ('{0}', 0, 0), ('{3}', 3, 3), ('{2,4}', 2, 4), ('{,2}', 0, 2),
             ('{4,}', 4, 9), ('{,}', 0, 9), ('{1,100000}', 1, 9)) v (quantifier, least, most);
SELECT agree($$MATCH -[e]->{1,6} COLUMNS (array_agg(e.id))$$,
    $$SELECT es FROM walk WHERE len BETWEEN 1 AND 6$$);
SELECT agree($$MATCH (-[e]-> -[f]->){2} COLUMNS (array_agg(e.id), array_agg(f.id))$$,
    $$SELECT ARRAY[es[1], es[3]], ARRAY[es[2], es[4]] FROM walk WHERE len = 4$$);
SELECT agree($$MATCH [(x)-[e]->(y) WHERE x.size < y.size]{1,5} COLUMNS (LISTAGG(e.id, ' '))$$,
    $$VALUES ('r1'), ('r2'), ('r3'), ('r1 r3'), ('r2 r3')$$);
SELECT agree($$MATCH (s) (-[e]->(y WHERE y.id <> s.id AND y.id <= t.id)){1,4} (t) COLUMNS (array_agg(e.id))$$,
    $$SELECT es FROM walk WHERE len BETWEEN 1 AND 4 AND a <> ALL (vs[2:]) AND b >= ALL (vs[2:])$$);

-- Equal bindings count once. A named vertex between the quantifiers tells them apart.
SELECT agree($$MATCH (x:town)->{0,2}->{0,2}(y) COLUMNS (x.id, y.id)$$,
    $$SELECT a, b FROM walk WHERE len <= 4$$);
SELECT agree($$MATCH (x:town)->{0,2}(m)->{0,2}(y) COLUMNS (x.id, m.id, y.id)$$,
    $$SELECT a, vs[i + 1], b FROM walk, generate_series(0, 2) i WHERE len - i BETWEEN 0 AND 2$$);
SELECT agree($$MATCH (-[e]->{1,2}){1,2} COLUMNS (array_agg(e.id))$$,
    $$SELECT es FROM walk WHERE len BETWEEN 1 AND 4$$);
SELECT agree($$MATCH (-[e]->{1,2} WHERE SUM(e.km) = 3){2} COLUMNS (LISTAGG(e.id, ' '))$$,
    $$VALUES ('r1 r3 r4'), ('r4 r1 r3')$$);

-- Aggregates run in path order. Over nothing, COUNT is 0 and the others are NULL.
SELECT agree($$MATCH (:town)-[e]->{0,4} COLUMNS (COUNT(e), COUNT(e.*), BINDING_COUNT(e), COUNT(e.km), SUM(e.km), LISTAGG(e.id, ' '))$$,
    $$SELECT len, len, len, len, nullif(km, 0), nullif(route, '') FROM walk WHERE len <= 4$$);
SELECT agree($$MATCH -[e]->{3} WHERE SUM(e.km) > 8 COLUMNS (MIN(e.id), MAX(e.id), AVG(e.km)::numeric(4, 2))$$,
    $$SELECT min(e), max(e), round(km / 3.0, 2) FROM walk, unnest(es) e WHERE len = 3 AND km > 8 GROUP BY es, km$$);
SELECT agree($$MATCH (s)(-[e]->(y)){2} COLUMNS (SUM(e.km * y.size + s.size))$$,
    $$SELECT e.km * y.size + f.km * z.size + 2 * s.size FROM town s, arc e, town y, arc f, town z WHERE (s.id, e.b, y.id, f.b) = (e.a, y.id, f.a, z.id)$$);
\set tour 'MATCH ({id: ''C''})(-[e WHERE e.id NOT IN (''r2'', ''r5'')]->(y)){6}({id: ''C''})'
SELECT agree(:'tour' || $$ COLUMNS (LISTAGG(y.id), LISTAGG(e.km, '+'), LISTAGG(e.km) WITHIN GROUP (ORDER BY e.km DESC),
                 COUNT(DISTINCT e), COUNT(e) FILTER (WHERE e.km > 1), SUM(DISTINCT e.km), bool_and(y IS DESTINATION OF e),
                 percentile_disc(0.5) WITHIN GROUP (ORDER BY e.km), SUM(e.km * 12 / SUM(e.km)))$$,
    $$VALUES ('ABCABC', '3+2+1+3+2+1', '332211', 3, 4, 6, true, 2, 12)$$);

-- DISTINCT keeps each value's first place in a list, unless an order is given.
SELECT agree(:'tour' || $$ COLUMNS (LISTAGG(DISTINCT e.id, ' '), array_agg(DISTINCT e.km), string_agg(DISTINCT e.id, '') FILTER (WHERE e.km <> 2),
                 jsonb_agg(DISTINCT e.km), array_agg(DISTINCT e.km ORDER BY e.km), LISTAGG(DISTINCT e.id ORDER BY e.id))$$,
    $$VALUES ('r4 r1 r3', ARRAY[3, 2, 1], 'r4r3', '[3, 2, 1]', ARRAY[1, 2, 3], 'r1r3r4')$$);

-- PREV
SELECT agree($$MATCH TRAIL -[e WHERE PREV(e.opened) IS NULL OR e.opened > PREV(e.opened)]->+ COLUMNS (array_agg(e.id))$$,
    $$SELECT es FROM walk WHERE len > 0 AND trail AND es = ARRAY(SELECT id FROM arc WHERE id = ANY (es) ORDER BY opened)$$);
SELECT agree($$MATCH ANY SHORTEST ({id: 'A'})-[e WHERE coalesce(e.km < PREV(e.km), e.km = 2)]->+(y) COLUMNS (y.id, LISTAGG(e.id, ' '))$$,
    $$VALUES ('B', 'r1'), ('C', 'r1 r3')$$);

-- Subpath variables
SELECT agree($$MATCH (q = -[e]->{1,3} WHERE PATH_LENGTH(q) <> 2) -> COLUMNS (PATH_LENGTH(q), array_agg(e.id))$$,
    $$SELECT len - 1, es[:len - 1] FROM walk WHERE len IN (2, 4)$$);
SELECT agree($$MATCH (q = ->{1,2}){2} COLUMNS (COUNT(q), array_agg(PATH_LENGTH(q)))$$,
    $$SELECT 2, ARRAY[i, len - i] FROM walk, generate_series(1, 2) i WHERE len - i IN (1, 2)$$);

-- Union and multiset alternation
SELECT agree($$MATCH (x:town) | (x:place) COLUMNS (x.id)$$,
    $$SELECT id FROM town UNION SELECT id FROM port$$);
SELECT agree($$MATCH (x:town) |+| (x:place) COLUMNS (x.id)$$,
    $$SELECT id FROM town UNION ALL SELECT id FROM vertex WHERE kind <> 'hut'$$);
SELECT agree($$MATCH (x:port) | (y:port) COLUMNS (x.id, y.id)$$,
    $$SELECT id, NULL FROM port UNION SELECT NULL, id FROM port$$);
SELECT agree($$MATCH -[e]->{1,3} | -[e]->{2,4} COLUMNS (array_agg(e.id))$$,
    $$SELECT es FROM walk WHERE len BETWEEN 1 AND 4$$);
SELECT agree($$MATCH -[e]->{1,3} |+| -[e]->{2,4} COLUMNS (array_agg(e.id))$$,
    $$SELECT es FROM walk WHERE len BETWEEN 1 AND 3 UNION ALL SELECT es FROM walk WHERE len BETWEEN 2 AND 4$$);
SELECT agree($$MATCH [(x:hut) | (x:hut)] |+| (x:hut) COLUMNS (x.id)$$,
    $$VALUES ('H'), ('H')$$);

-- Conditional variables
SELECT agree($$MATCH (x:town) [~[e:ferry]~(p)]? COLUMNS (x.id, p.id, p IS BOUND, e IS NOT BOUND, BINDING_COUNT(p))$$,
    $$SELECT id, NULL, false, true, 0 FROM town UNION ALL SELECT a, b, true, false, 1 FROM ferry$$);
SELECT agree($$MATCH (x) [->(y) | ~(z)] WHERE y.id = 'D' OR z.id = 'D' COLUMNS (x.id, y.id, z.id)$$,
    $$VALUES ('B', 'D', NULL), ('C', 'D', NULL), ('A', NULL, 'D'), ('P', NULL, 'D')$$);
SELECT agree($$MATCH (:port) (-[e]-> | ~[w]~){2} ({id: 'B'}) COLUMNS (COUNT(e), COUNT(w), array_agg(coalesce(e.id, w.id)), array_agg(e.id))$$,
    $$VALUES (1, 1, '{f1,r1}', '{r1}'), (1, 1, '{f1,r2}', '{r2}')$$);

-- BINDING_COUNT(DISTINCT x) counts different elements.
SELECT agree($$MATCH (x:town)-[e]->{1,5} COLUMNS (BINDING_COUNT(DISTINCT e), BINDING_COUNT(DISTINCT x))$$,
    $$SELECT (SELECT count(DISTINCT e) FROM unnest(es) e), 1 FROM walk WHERE len BETWEEN 1 AND 5$$);

-- The aggregates of SQL/JSON. A server without them runs their equivalents.
SELECT agree(format('MATCH -[e]->{2} COLUMNS (%s)', CASE WHEN :SERVER_VERSION_NUM >= 160000 THEN standard ELSE other END),
             format('SELECT %s FROM walk WHERE len = 2', plain))
FROM (VALUES ('JSON_ARRAYAGG(e.id)::jsonb', 'jsonb_agg(e.id)', 'to_jsonb(es)'),
             ('JSON_ARRAYAGG(e.id ORDER BY e.id DESC RETURNING jsonb) FILTER (WHERE e IS DIRECTED)', 'jsonb_agg(e.id ORDER BY e.id DESC)',
              'jsonb_build_array(greatest(es[1], es[2]), least(es[1], es[2]))'),
             ('JSON_OBJECTAGG(e.id : e IS LABELED road)::jsonb', 'jsonb_object_agg(e.id, true)',
              'jsonb_build_object(es[1], true, es[2], true)')) v (standard, other, plain);

-- What cannot be done with a group, a graph function or a path is refused by name.
\set VERBOSITY terse
CALL try('MATCH -[e]->{2} COLUMNS (array_agg(ELEMENT_NUMBER(e)))');
CALL try('MATCH -[e]->{2} COLUMNS (sum(PREV(e.km)))');
CALL try('MATCH -[e]->{2} COLUMNS (BINDING_COUNT(e) FILTER (WHERE e.km > 1))');
CALL try('MATCH (a) COLUMNS (ELEMENT_ID(DISTINCT a))');
CALL try('MATCH p = () COLUMNS (PATH_LENGTH(p) OVER ())');
CALL try('MATCH p = () COLUMNS ((SELECT v FROM VERTICES(p) v))');
CALL try('MATCH (s = ->) (t = ->) COLUMNS (s || t)');
CALL try('MATCH ((s = ->) (t = ->)){2} COLUMNS (jsonb_agg(s || t))');
\set VERBOSITY default
CALL try('MATCH p = ->(b), q = (b)-> COLUMNS (p || q)');
SELECT agree($$MATCH p = ->(b), q = (b)->, r = -[e]->-[f]-> WHERE (p - -1) || q = r
               COLUMNS (e.id, f.id, jsonb_array_length(p::jsonb || q), (SELECT p || q FROM (VALUES ('x', 'y')) v (p, q)))$$,
    $$SELECT es[1], es[2], 6, 'xy' FROM walk WHERE len = 2$$);

DROP SCHEMA atlas CASCADE;
