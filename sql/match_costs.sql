-- Which paths are cheapest, and which costs are errors, does not depend on the plan.
CREATE SCHEMA costs;
SET search_path = costs;
SET client_min_messages = warning;
\pset tuples_only on
\pset format unaligned

CREATE TABLE v (id int PRIMARY KEY, toll int DEFAULT 0);
INSERT INTO v SELECT generate_series(0, 200);
CREATE TABLE e (id int PRIMARY KEY, s int, d int, w float8, i bigint, n numeric);
ANALYZE v;
SELECT gpml.execute('CREATE PROPERTY GRAPH g VERTEX TABLES (v)
    EDGE TABLES (e SOURCE KEY (s) REFERENCES v DESTINATION KEY (d) REFERENCES v)');

-- The rows, or the error, of a query from 0 to 9. It is asked so that each finder, and each direction,
-- has to answer. The condition that reads two elements leaves the body no automaton.
CREATE FUNCTION outcomes(selector text, cost text, condition text DEFAULT 'true',
                         columns text DEFAULT 'PATH_COST(p), array_agg(r.id ORDER BY r.id)')
RETURNS SETOF text LANGUAGE plpgsql SET gpml.adjacency = auto SET gpml.prove_costs = on AS $f$
DECLARE
    ask record;
    result text;
    results text[];
BEGIN
    FOR ask IN SELECT * FROM unnest(ARRAY[
        '(a {id: 0})((x)-[r WHERE %2$s COST %1$s]->(y))+(b {id: 9})',
        '(b {id: 9})((y)<-[r WHERE %2$s COST %1$s]-(x))+(a {id: 0})',
        '(a {id: 0})((x)-[r WHERE %2$s COST %1$s]->(y))+(b WHERE b.id + 0 = 9 OR b.id > 500)',
        '(a WHERE a.id + 0 = 0 OR a.id > 500)((x)-[r WHERE %2$s COST %1$s]->(y))+(b {id: 9})',
        '(a {id: 0})((x)-[r WHERE %2$s COST %1$s]->(y) WHERE x.id + y.id >= 0){1,50}(b {id: 9})',
        'TRAIL (a {id: 0})((x)-[r WHERE %2$s COST %1$s]->(y))+(b {id: 9})']) AS pattern,
        unnest('{probe,build}'::text[]) AS adjacency, unnest('{on,off}'::text[]) AS prove
    LOOP
        PERFORM set_config('gpml.adjacency', ask.adjacency, true), set_config('gpml.prove_costs', ask.prove, true);
        BEGIN
            EXECUTE gpml.translate(format('SELECT string_agg(t::text, '' '' ORDER BY t::text)
                FROM GRAPH_TABLE (g MATCH p = %s %s COLUMNS (%s)) t', selector, format(ask.pattern, cost, condition), columns))
                INTO result;
        EXCEPTION WHEN data_exception THEN
            result := SQLERRM;
        END;
        results := results || coalesce(result, 'no path');
    END LOOP;
    RETURN QUERY SELECT DISTINCT r FROM unnest(results) r ORDER BY 1;
END $f$;

-- Floats are summed exactly, and rounded once. The same three costs tie in either order.
INSERT INTO e (id, s, d, w) VALUES (1, 0, 1, .1), (2, 1, 2, .2), (3, 2, 9, .3), (4, 0, 3, .3), (5, 3, 4, .2), (6, 4, 9, .1);
SELECT outcomes('ALL CHEAPEST', 'r.w');
SELECT outcomes('CHEAPEST 2', 'r.w');
SELECT outcomes('ANY CHEAPEST', 'r.w', columns => 'PATH_COST(p)');
SELECT gpml.execute('CREATE VIEW best AS SELECT * FROM GRAPH_TABLE (g MATCH p = ALL CHEAPEST (a)-[r COST r.w]->*(b WHERE b.id = 9)
    COLUMNS (a.id, PATH_COST(p) AS cost, array_agg(r.id) AS edges))');
SELECT * FROM best WHERE id = 0 ORDER BY edges;
SELECT * FROM (SELECT * FROM best OFFSET 0) x WHERE id = 0 ORDER BY edges;

-- A cost that rounding would lose still counts, however small.
UPDATE e SET w = (ARRAY[1e300, 5e-324, 1, 1, 1e-323, 1e300])[id];
SELECT outcomes('ALL CHEAPEST', 'r.w');

-- Half way between two floats, the even one is taken, unless anything at all follows.
UPDATE e SET w = (ARRAY[2 ^ 53, 1, 0, 2 ^ 53, 1, 1e-300])[id];
SELECT outcomes('CHEAPEST 2', 'r.w', columns => '(PATH_COST(p) - 2 ^ 53), min(r.id)');
UPDATE e SET w = (ARRAY[5e-324, 5e-324, 5e-324, 2 ^ 53 + 2, 1, 0])[id];
SELECT outcomes('CHEAPEST 2', 'r.w', columns => 'PATH_COST(p), min(r.id)');

-- Only a total that is read can be out of range.
UPDATE e SET w = CASE WHEN id <= 3 THEN 1.7e308 ELSE 1 END, i = CASE WHEN id <= 3 THEN 9223372036854775807 ELSE 1 END;
SELECT outcomes('ANY CHEAPEST', cost) FROM unnest('{r.w,r.i}'::text[]) cost;
SELECT outcomes('CHEAPEST 2', cost) FROM unnest('{r.w,r.i}'::text[]) cost;
SELECT outcomes('CHEAPEST 2', cost, columns => 'min(r.id)') FROM unnest('{r.w,r.i}'::text[]) cost;

-- An invalid cost is no error on an edge that the start cannot reach (5), or that leads nowhere (6).
TRUNCATE e;
INSERT INTO e (id, s, d, w) VALUES (1, 0, 1, 1), (2, 0, 2, 1), (3, 0, 3, 1), (4, 1, 9, 1), (5, 50, 9, NULL), (6, 2, 60, -1);
UPDATE e SET i = w, n = w;
SELECT outcomes(selector, cost)
FROM unnest('{ANY CHEAPEST,ALL CHEAPEST}'::text[]) selector, unnest('{r.w,r.i,r.n}'::text[]) cost;

-- It is one on any walk between the ends, even a walk that no finder need look at.
TRUNCATE e;
INSERT INTO e (id, s, d, w) VALUES (1, 0, 9, 2), (2, 0, 1, 5), (3, 1, 2, -10), (4, 2, 9, 5);
UPDATE e SET i = w, n = w;
SELECT DISTINCT outcomes(selector, cost)
FROM unnest('{ANY CHEAPEST,ALL CHEAPEST,CHEAPEST 1}'::text[]) selector,
     unnest(ARRAY['r.w', 'r.i', 'r.n', 'r.i * 2 + 1', 'coalesce(r.w, 1)', 'least(r.i, 7)', 'r.n / 3', 'sinh(r.w)',
                  'CASE WHEN r.id > 0 THEN r.i ELSE 1 END', '2 - abs(r.id - 3) - 2 * (r.id = 3)::int - (r.id = 3)::int']) cost;
SELECT outcomes('ANY CHEAPEST', cost)
FROM unnest(ARRAY['abs(r.i)', 'greatest(r.i, 0)', 'greatest(nullif(r.i, -10), r.i)', 'nullif(r.i, -10)']) cost;
SELECT outcomes('ANY CHEAPEST', 'r.w', condition) FROM unnest(ARRAY['r.w >= 0', 'r.id <> 3', 'r.w <> 0']) condition;
SELECT * FROM gpml.graph_table('g', 'MATCH ANY CHEAPEST ({id: 0})-[r COST r.i]->*({id: 9}) COLUMNS (1)') t (c int);
UPDATE e SET w = 'NaN', n = 'Infinity', i = NULL WHERE id = 3;
SELECT outcomes('ANY CHEAPEST', cost) FROM unnest('{r.w,r.n,r.i,abs(r.w),"greatest(r.n, 0)"}'::text[]) cost;
UPDATE e SET w = '-Infinity', i = 1 WHERE id = 3;
SELECT outcomes('ANY CHEAPEST', 'abs(r.w)');
UPDATE v SET toll = -1 WHERE id = 2;
SELECT outcomes('ANY CHEAPEST', 'r.i * y.toll');

-- The cache knows of its rows, and a query looks at those that have changed.
CREATE FUNCTION audited(cost text, argument int DEFAULT 1) RETURNS text LANGUAGE plpgsql AS $f$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE format('EXPLAIN (ANALYZE, FORMAT JSON) SELECT * FROM gpml.graph_table(''g'', %L, $1) t (c int)',
                   format('MATCH ANY CHEAPEST ({id: 0})-[r %s]->*({id: 9}) COLUMNS (1)', cost)) INTO plan USING argument;
    RETURN plan->0->'Plan'->>'Edges Audited';
EXCEPTION WHEN data_exception THEN
    RETURN SQLERRM;
END $f$;
UPDATE e SET w = 1, n = 1;
VACUUM v, e;
SELECT gpml.warm_cache('g', '{w,i,n}') >= 0;
SELECT cost, audited('COST ' || cost) FROM unnest(ARRAY['r.w', 'r.i', 'r.n', 'r.i * $1 + 1', 'greatest(r.w - 1, 0)', 'sinh(r.w)']) cost;
SELECT audited('COST r.i + $1', -2);
UPDATE e SET w = -1, n = -1 WHERE id = 3;
SELECT audited('COST r.w'), audited('COST r.n'), audited('COST r.i'), audited('WHERE r.w > 0 COST r.w');

DROP SCHEMA costs CASCADE;
