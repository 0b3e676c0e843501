-- Bounds that are parameters or outer names give what the same numbers give.
\i test/fixtures/statements.sql
SET gpml.report_slips = off;

-- Runs the query, with %s for its bounds, for each pair of them as outer columns. Their order makes
-- the bounds change both ways. It must agree with the queries that have numbers there.
CREATE FUNCTION as_literal(pattern text, result text DEFAULT 't.*') RETURNS integer LANGUAGE plpgsql AS $$
DECLARE
    pairs text := 'VALUES (1, 2), (0, 0), (2, 2), (0, 3), (1, 2), (1, 2), (1, 1), (3, 4), (0, 1)';
    query text := 'SELECT %s, %s, %s FROM GRAPH_TABLE (map %s) t';
    given text[] := rows_of(gpml.translate(format('SELECT r.* FROM (%s) v (m, n), LATERAL (%s OFFSET 0) r', pairs,
                                                  format(query, 'm', 'n', result, format(pattern, 'm', 'v.n')))));
    expected text[];
    m integer;
    n integer;
BEGIN
    FOR m, n IN EXECUTE pairs LOOP
        expected := expected || rows_of(gpml.translate(format(query, m, n, result, format(pattern, m, n))));
    END LOOP;
    ASSERT given = ARRAY(SELECT unnest(expected) COLLATE "C" ORDER BY 1), format('%s, not %s', given, expected);
    RETURN cardinality(given);
END $$;
SELECT as_literal($$MATCH (a)-[e:road]->{%s,%s}(b) COLUMNS (a.id, b.id, LISTAGG(e.id))$$);
SELECT as_literal($$MATCH (a)-{%s}()-[:road]->{,%s}(b {id: 'D'}) COLUMNS (a.id)$$);
SELECT as_literal($$MATCH TRAIL (a {id: 'A'})-[e:road]->{%1$s,}(b) COLUMNS (COUNT(e))$$);
SELECT as_literal($$MATCH (a:town)((-[e:road]->){1,2}(x)){%s,%s} COLUMNS (a.id, LISTAGG(x.id))$$);
SELECT as_literal($$MATCH p = ALL SHORTEST (a)-{%s,%s}(b) COLUMNS (a.id, b.id, PATH_LENGTH(p))$$);
SELECT as_literal($$MATCH p = CHEAPEST 2 (a {id: 'A'})-[e:road COST e.km]->{%s,%s}(b) COLUMNS (b.id, PATH_COST(p))$$);
SELECT as_literal($$MATCH (a)-[e:road WHERE e.km IN (SELECT size / 10 FROM town)]->{%s,%s}(b) WHERE SUM(e.km) < 5 COLUMNS (a.id, b.id)$$);
SELECT as_literal($$MATCH (a)-[e]-{%s,%s}(b) WHERE COUNT(e) <= 2 COLUMNS (a.id)$$, 'count(*)');
SELECT as_literal($$MATCH (a:town)-{%s,%s}(b:port) COLUMNS (b.id)$$, 'count(DISTINCT id)');
SELECT as_literal($$MATCH p = (a {id: 'B'})-{%s,%s}(b {id: 'P'}) COLUMNS (PATH_LENGTH(p) AS len)$$, 'min(len)');
SELECT as_literal($$PATH far AS (-[:road]->{%s,%s} -[:water]-) MATCH (a)-/far far/->(b) COLUMNS (a.id, b.id)$$);
SELECT as_literal($$MATCH (a:town) OPTIONAL MATCH (a)-[:road]->{%s,%s}(b {id: 'D'}) RETURN a.id, b.id AS b$$);

-- In a view, and from an earlier statement.
SELECT holds($$FOR n IN ARRAY[0, 2, 1] MATCH (a)-[:road]->{n}(b:town) RETURN n, a.id, b.id AS b$$,
             $$SELECT len, a, b FROM walk WHERE len <= 2$$);
CREATE VIEW reach AS SELECT n, t.* FROM generate_series(1, 3) n,
    gpml.graph_table('map', $$MATCH ({id: 'A'})-[:road]->{$1,$2}(b) COLUMNS (b.id)$$, 2, n + 1) AS t (b text);
SELECT substring(pg_get_viewdef('reach') FROM 'MATCH[^'']*'),
       rows_of(rtrim(pg_get_viewdef('reach'), ';')) = rows_of($$
           SELECT n, b FROM generate_series(1, 3) n, walk WHERE a = 'A' AND len BETWEEN 2 AND n + 1$$);

-- A plan for known values has numbers, and so may be joins. A generic one has none.
CREATE FUNCTION pattern_in(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
    RETURN coalesce(jsonb_path_query_first(plan, '$.**.Pattern') #>> '{}', 'joins');
END $$;
SET gpml.strategy = joins;
PREPARE near (integer, bigint) AS SELECT count(*) FROM gpml.graph_table('map',
    $$MATCH ({id: 'A'})-[:road]->{$1,$2}(b WHERE b.size > 10) COLUMNS (b.id)$$, $1, $2) AS t (b text);
SET plan_cache_mode = force_custom_plan;
SELECT pattern_in('EXECUTE near (2, 2)'), pattern_in('EXECUTE near (1, 3)');
EXECUTE near (2, 2);
EXECUTE near (1, 3);
SET plan_cache_mode = force_generic_plan;
SELECT pattern_in('EXECUTE near (2, 2)');
EXECUTE near (2, 2);
EXECUTE near (1, 3);
SELECT count(*) FILTER (WHERE len = 2), count(*) FROM walk JOIN town ON id = b WHERE a = 'A' AND len BETWEEN 1 AND 3 AND size > 10;
RESET gpml.strategy;

-- Invalid bounds fail alike under both plans.
EXECUTE near (NULL, 2); :state
EXECUTE near (0, -1); :state
EXECUTE near (3, 2); :state
EXECUTE near (1, 1000000001); :state
SET plan_cache_mode = force_custom_plan;
EXECUTE near (NULL, 2); :state
EXECUTE near (0, -1); :state
EXECUTE near (3, 2); :state
EXECUTE near (1, 1000000001); :state
RESET plan_cache_mode;
CALL try($$MATCH (a)->{1,a.size}(b) COLUMNS (1)$$); :state
CALL try($$MATCH (a)->{1,n + 1}(b) COLUMNS (1)$$); :state
SELECT * FROM gpml.graph_table('map', 'MATCH (a)->{$1}(b) COLUMNS (1)', current_date) AS t (c integer); :state

-- Old searches do not pile up.
SET gpml.search_mem = '1MB';
SELECT count(*), (SELECT 1000 * count(*) FROM walk WHERE a = 'A' AND len <= 2)
FROM (SELECT i % 3 FROM generate_series(1, 3000) i OFFSET 0) v (n),
     LATERAL (SELECT * FROM gpml.graph_table('map', $$MATCH ({id: 'A'})-[:road]->{$1}(b) COLUMNS (b.id)$$, n + 0 * random()::integer)
              AS t (b text) OFFSET 0) t;
RESET gpml.search_mem;

DROP SCHEMA atlas CASCADE;
