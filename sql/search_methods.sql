-- Each of the search's shortcuts, on a graph large enough to use it, against plain SQL.
CREATE SCHEMA search_methods;
SET search_path = search_methods;
SET gpml.strategy = search;
SET statement_timeout = '2min';

CREATE TABLE v (id int PRIMARY KEY, kind int);
CREATE TABLE e (id int PRIMARY KEY, src int, dst int, weight int);
INSERT INTO v SELECT i, i % 7 FROM generate_series(0, 299) AS i;
INSERT INTO e SELECT i, (i * i / 7) % 300, (i * 7919 + i / 11) % 300, 1 + i % 9 FROM generate_series(1, 1500) AS i;
CREATE INDEX ON e (src);
CREATE INDEX ON e (dst);
ANALYZE v, e;
SELECT gpml.execute($$CREATE PROPERTY GRAPH g VERTEX TABLES (v)
    EDGE TABLES (e SOURCE KEY (src) REFERENCES v DESTINATION KEY (dst) REFERENCES v)$$);

-- Do two queries return the same rows, and some?
CREATE FUNCTION agree(graph text, plain text) RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('CREATE TEMP TABLE got AS %s', gpml.translate(graph));
    EXECUTE format('CREATE TEMP TABLE want AS %s', plain);
    ASSERT EXISTS (TABLE want), 'the case is empty';
    ASSERT NOT EXISTS ((TABLE got EXCEPT ALL TABLE want) UNION ALL (TABLE want EXCEPT ALL TABLE got)), 'they differ';
    DROP TABLE got, want;
    RETURN true;
END
$$;

CREATE FUNCTION figure(query text, name text) RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || gpml.translate(query) INTO plan;
    RETURN jsonb_path_query_first(plan, ('$.**.' || to_jsonb(name)::text)::jsonpath);
END
$$;

CREATE TABLE distance AS
WITH RECURSIVE r (a, b, hops) AS (
    SELECT id, id, 0 FROM v
    UNION SELECT a, dst, hops + 1 FROM r JOIN e ON src = b WHERE hops < 12 AND weight > 2)
SELECT a, b, min(hops) AS hops FROM r GROUP BY a, b;
SELECT max(hops) < 12 AS deep_enough FROM distance;

CREATE TABLE walk AS
WITH RECURSIVE r (b, edges, vertices, cost) AS (
    SELECT 1, '{}'::int[], '{1}'::int[], 0
    UNION ALL SELECT dst, edges || id, vertices || dst, cost + weight FROM r JOIN e ON src = b WHERE cardinality(edges) < 6)
SELECT *, cardinality(edges) AS hops,
       cardinality(edges) = (SELECT count(DISTINCT x) FROM unnest(edges) AS x) AS trail,
       cardinality(vertices) = (SELECT count(DISTINCT x) FROM unnest(vertices) AS x) AS acyclic
FROM r;

-- All pairs: most starts are searched from together. With paths, each is searched from alone.
\set pairs 'SELECT * FROM GRAPH_TABLE (g MATCH p = ANY SHORTEST (a)-[x WHERE x.weight > 2]->*(b) COLUMNS (a.id AS a, b.id AS b, PATH_LENGTH(p) AS hops))'
SELECT agree(:'pairs', 'TABLE distance'), figure(:'pairs', 'Starts Searched Together')::int > 200 AS together;
SELECT agree(replace(:'pairs', 'PATH_LENGTH(p)', 'COUNT(x)'), 'TABLE distance');
SELECT agree(replace(:'pairs', '->*(b)', '->{0,4}(b WHERE b.kind <> 3)'), 'SELECT * FROM distance WHERE hops <= 4 AND b % 7 <> 3');

-- So are the starts of a lateral join, which may repeat or be missing, unless the pattern changes with them.
CREATE TABLE start AS SELECT n, nullif(n * 7 % 320, 14) AS id, n::text AS note FROM generate_series(1, 400) AS n;
ANALYZE start;
SET enable_memoize = off;
\set lateral 'SELECT note, b, hops FROM start AS s LEFT JOIN GRAPH_TABLE (g MATCH p = ANY SHORTEST (a WHERE a.id = s.id)-[x WHERE x.weight > 2]->*(b) COLUMNS (b.id AS b, PATH_LENGTH(p) AS hops)) ON true'
SELECT agree(query, 'SELECT note, b, hops FROM start LEFT JOIN distance ON a = id'),
       figure(query, 'Starts Searched Together')::int > 200 AS together
FROM unnest(ARRAY[:'lateral', replace(:'lateral', '> 2', '> 2 + 0 * s.n')]) AS query;
\set counted 'SELECT count(*) FROM start AS s, GRAPH_TABLE (g MATCH ANY SHORTEST (a WHERE a.id = s.id)-[x WHERE x.weight > 2]->*(b) COLUMNS (1 AS one))'
SELECT agree(:'counted', 'SELECT count(*) FROM start JOIN distance ON a = id'), figure(:'counted', 'Result'),
       figure(:'counted', 'Starts Searched Together')::int > 200 AS together;
RESET enable_memoize;

-- Pairs, from both ends, by rescans
SELECT agree($$SELECT i, j, hops FROM generate_series(0, 19) AS i, generate_series(0, 299, 13) AS j,
               GRAPH_TABLE (g MATCH p = ANY SHORTEST (a WHERE a.id = i)-[x WHERE x.weight > 2]->*(b WHERE b.id = j)
                            COLUMNS (PATH_LENGTH(p) AS hops))$$,
             'SELECT * FROM distance WHERE a < 20 AND b % 13 = 0');

-- Ranked paths to one far end read less than those to all.
\set ranked 'GRAPH_TABLE (g MATCH SHORTEST 2 ACYCLIC GROUPS (a WHERE a.id = 1)-[x]->{1,6}(b) COLUMNS (b.id, array_agg(x.id)))'
SELECT agree('SELECT t.* FROM generate_series(0, 299) AS j, LATERAL (SELECT * FROM ' || :'ranked' || ' WHERE id = j OFFSET 0) AS t',
             'SELECT b, edges FROM (SELECT *, dense_rank() OVER (PARTITION BY b ORDER BY hops) AS n
                                    FROM walk WHERE acyclic AND hops > 0) AS w WHERE n <= 2'),
       figure('SELECT * FROM ' || :'ranked' || ' WHERE id = 42', 'Edges Visited') <
       figure('SELECT * FROM ' || :'ranked', 'Edges Visited') AS reads_less;
SELECT agree($$SELECT * FROM GRAPH_TABLE (g MATCH p = CHEAPEST 4 TRAIL (a WHERE a.id = 1)-[x COST x.weight]->{1,6}(b)
                                          COLUMNS (b.id, PATH_COST(p)))$$,
             'SELECT b, cost FROM (SELECT *, row_number() OVER (PARTITION BY b ORDER BY cost) AS n
                                   FROM walk WHERE trail AND hops > 0) AS w WHERE n <= 4');

-- Costs measured from the far end guide the search, whatever their type.
SELECT agree(format($$SELECT j, cost::int FROM generate_series(0, 299, 3) AS j, LATERAL (SELECT * FROM GRAPH_TABLE (g
                      MATCH p = %s (a {id: 1})-[x COST x.weight::%s]->{1,6}(b {id: j}) COLUMNS (PATH_COST(p) AS cost)) OFFSET 0) AS t$$,
                    prefix, type),
             format('SELECT b, cost FROM (SELECT *, %s OVER (PARTITION BY b ORDER BY cost) AS n
                     FROM walk WHERE %s AND hops > 0 AND b %% 3 = 0) AS w WHERE n <= %s', numbering, allowed, k))
FROM (VALUES ('ALL CHEAPEST', 'int', 'rank()', 'true', 1), ('ALL CHEAPEST', 'float8', 'rank()', 'true', 1),
             ('CHEAPEST 5', 'numeric', 'row_number()', 'true', 5), ('CHEAPEST 3 ACYCLIC', 'float8', 'row_number()', 'acyclic', 3))
     AS cases (prefix, type, numbering, allowed, k);
\set cheap 'SELECT * FROM GRAPH_TABLE (g MATCH CHEAPEST 2 (a {id: 1})-[x COST x.weight]->+(b) COLUMNS (b.id))'
SELECT figure(:'cheap' || ' WHERE id = 42', 'Edges Visited') < figure(:'cheap', 'Edges Visited') AS reads_less;

-- Counts, which skip the last edge, with and without arrays, and in workers
CREATE FUNCTION counts_agree() RETURNS boolean LANGUAGE sql AS $f$
SELECT agree($$SELECT count(*) FROM GRAPH_TABLE (g MATCH TRAIL (a WHERE a.id = 1)-[x WHERE x.weight <= 7]->{1,6}(b) COLUMNS (1))$$,
             'SELECT count(*) FROM walk WHERE trail AND hops > 0 AND NOT EXISTS (SELECT FROM unnest(edges) AS x WHERE x % 9 > 6)')
   AND agree($$SELECT count(*) FROM GRAPH_TABLE (g MATCH ALL SHORTEST (a WHERE a.id = 1)->{1,6}(b) COLUMNS (1))$$,
             'SELECT count(*) FROM (SELECT rank() OVER (PARTITION BY b ORDER BY hops) AS n FROM walk WHERE hops > 0) AS w WHERE n = 1')
   AND agree($$SELECT count(*) FROM GRAPH_TABLE (g MATCH (a)->(b), (b)->(c), (c)->(d)->(a) COLUMNS (1))$$,
             'SELECT count(*) FROM e AS w JOIN e AS x ON x.src = w.dst JOIN e AS y ON y.src = x.dst
                                  JOIN e AS z ON z.src = y.dst AND z.dst = w.src')
$f$;
SET gpml.adjacency = probe;
SELECT counts_agree();
SET gpml.adjacency = build;
SELECT counts_agree();
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SELECT counts_agree(), agree(:'pairs', 'TABLE distance');
RESET parallel_setup_cost;
RESET parallel_tuple_cost;
RESET gpml.adjacency;

-- Distinct keys are counted in the search, without NULLs. Other columns, and keys of several tables, are not.
CREATE TABLE w AS SELECT nullif(id, 42) AS id, kind FROM v;
CREATE TABLE f AS TABLE e;
SELECT gpml.execute($$CREATE PROPERTY GRAPH two VERTEX TABLES (v, w KEY (id))
    EDGE TABLES (e SOURCE KEY (src) REFERENCES v DESTINATION KEY (dst) REFERENCES v,
                 f SOURCE KEY (src) REFERENCES v DESTINATION KEY (dst) REFERENCES w)$$);
SELECT pattern, counted, agree(query, plain), figure(query, 'Result') AS result
FROM (VALUES
    ('(a {id: 1})->{2}(b IS v)', 'b.id', 'SELECT count(DISTINCT b) FROM walk WHERE hops = 2'),
    ('(a {id: 1})->{3,5}(b IS v)', 'b.id', 'SELECT count(DISTINCT b) FROM walk WHERE hops BETWEEN 3 AND 5'),
    ('(a {id: 1})->(m)->{2}(b IS v)', 'm.id', 'SELECT count(DISTINCT vertices[2]) FROM walk WHERE hops = 3'),
    ('(a {id: 1})(-[IS e]->(b))?', 'b.id', 'SELECT count(DISTINCT dst) FROM e WHERE src = 1'),
    ('(b IS w)', 'b.id', 'SELECT 299::bigint'),
    ('(a {id: 1})->{3}(b IS v)', 'b.kind', 'SELECT count(DISTINCT b % 7) FROM walk WHERE hops = 3'),
    ('(b)', 'b.id', 'SELECT 300::bigint')) AS cases (pattern, counted, plain),
    format('SELECT count(DISTINCT c) FROM GRAPH_TABLE (two MATCH %s COLUMNS (%s AS c))', pattern, counted) AS query;
SELECT agree($$SELECT id, (SELECT count(DISTINCT c) FROM GRAPH_TABLE (g MATCH (a {id: v.id})->()->(b) COLUMNS (b.id AS c))) FROM v$$,
             'SELECT v.id, count(DISTINCT y.dst) FROM v LEFT JOIN (e AS x JOIN e AS y ON y.src = x.dst) ON x.src = v.id GROUP BY 1');
SELECT gpml.execute('DROP PROPERTY GRAPH two');

-- A search that covers the graph sorts the values of a held column once: as a range or by value, with NULLs, with rows
-- that changed after they were cached, and again when a parameter changes.
CREATE TABLE tagged AS SELECT id, src, dst, nullif(weight, 4) AS weight, 'w' || weight AS tag FROM e;
VACUUM ANALYZE tagged;
SELECT gpml.execute($$CREATE PROPERTY GRAPH held VERTEX TABLES (v)
    EDGE TABLES (tagged KEY (id) SOURCE KEY (src) REFERENCES v DESTINATION KEY (dst) REFERENCES v)$$);
SELECT gpml.warm_cache('held', '{weight, tag}') > 0 AS warm;
CREATE VIEW filtered AS
SELECT agree(format('SELECT n, b, hops FROM generate_series(2, 5) AS n, GRAPH_TABLE (held MATCH p = ANY SHORTEST (a {id: 1})-[x WHERE %s]->*(b)
                     COLUMNS (b.id AS b, PATH_LENGTH(p) AS hops))', condition),
             format('WITH RECURSIVE r (n, b, hops) AS (SELECT generate_series(2, 5), 1, 0
                     UNION SELECT n, dst, hops + 1 FROM r JOIN tagged AS x ON src = b WHERE hops < 40 AND %s)
                     SELECT n, b, min(hops) FROM r GROUP BY n, b', condition))
FROM unnest(ARRAY['x.weight > 2', 'x.weight < 8', 'x.weight > n', 'x.weight % 3 > 0', 'x.weight IS DISTINCT FROM n',
                  'x.tag <> ''w3''', 'x.tag > ''w'' || n']) AS condition;
SELECT bool_and(agree) FROM filtered;
UPDATE tagged SET weight = 10 - weight, tag = 'w' || id % 12 WHERE id % 50 = 0;
SELECT bool_and(agree) FROM filtered;

-- A chain of 70 diamonds. Rows stream, and paths are counted without being listed.
TRUNCATE e;
INSERT INTO e SELECT 4 * i + k, 3 * i + (ARRAY[0, 0, 1, 2])[k + 1], 3 * i + (ARRAY[1, 2, 3, 3])[k + 1], 1
FROM generate_series(0, 69) AS i, generate_series(0, 3) AS k;
\set diamonds 'gpml.graph_table(''g'', ''MATCH ALL SHORTEST (a WHERE a.id = 0)-[x]->+(b WHERE b.id = 3 * $1) COLUMNS (COUNT(x))'', '
SELECT hops FROM :diamonds 60) AS t (hops int) LIMIT 2;
SELECT count(*) = 2 ^ 60::numeric AS counted FROM :diamonds 60) AS t (hops int);
SELECT count(*) FROM :diamonds 70) AS t (hops int);

-- A backend's first statement, on a view, is planned before any hook has been set.
CREATE VIEW far AS SELECT * FROM :diamonds 60) AS t (hops int);
\c
SELECT * FROM search_methods.far LIMIT 1;

SET client_min_messages = warning;
DROP SCHEMA search_methods CASCADE;
