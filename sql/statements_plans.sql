-- Statements plan as the plain patterns do. The work is counted in edges.
CREATE SCHEMA statements_plans;
SET search_path = statements_plans;
\set ECHO none
\i test/fixtures/both_ways.sql
\set ECHO all

-- The number of searches, and whether the query visits no more edges than a plain spelling with the same rows.
CREATE FUNCTION beside(statements text, plain text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    query text := format('SELECT * FROM GRAPH_TABLE (g %s) t', statements);
BEGIN
    ASSERT answer(query) = answer(plain), format('%s, not %s', answer(query), answer(plain));
    RETURN format('%s searches, %s', (SELECT count(*) FROM jsonb_path_query(plan(query), 'strict $.**."Edge Access"', silent => true)),
                  CASE WHEN edges_visited(query) <= edges_visited(plain) THEN 'no more edges' ELSE edges_visited(query)::text END);
END $$;

SELECT beside($$MATCH (b)->(c) FILTER c.kind = 1 MATCH (a {id: 7})->(b) RETURN c.id$$,
    $$SELECT * FROM GRAPH_TABLE (g MATCH (a {id: 7})->(b)->(c {kind: 1}) COLUMNS (c.id))$$);
SELECT beside($$MATCH (a {id: 7})-[e]->{1,8}(b) LET w = sum(e.w) FILTER w < 15 RETURN b.id, w$$,
    $$SELECT * FROM GRAPH_TABLE (g MATCH (a {id: 7})-[e]->{1,8}(b) WHERE sum(e.w) < 15 COLUMNS (b.id, sum(e.w)))$$);
SELECT beside($$MATCH (a {id: 7})->{1,6}(b) RETURN DISTINCT b NEXT RETURN count(*)$$,
    $$SELECT count(DISTINCT id) FROM GRAPH_TABLE (g MATCH (a {id: 7})->{1,6}(b) COLUMNS (b.id))$$);
SELECT beside($$MATCH p = ANY SHORTEST (a {id: 7})->+(b) RETURN PATH_LENGTH(p) AS n ORDER BY n LIMIT 3$$,
    $$SELECT * FROM GRAPH_TABLE (g MATCH p = ANY SHORTEST (a {id: 7})->+(b) COLUMNS (PATH_LENGTH(p) AS n)) ORDER BY n LIMIT 3$$);
SELECT beside($$MATCH p = ANY SHORTEST (a {id: 7})->+(b) ORDER BY PATH_LENGTH(p) LIMIT 3 RETURN PATH_LENGTH(p)$$,
    $$SELECT * FROM GRAPH_TABLE (g MATCH p = ANY SHORTEST (a {id: 7})->+(b) COLUMNS (PATH_LENGTH(p) AS n)) ORDER BY n LIMIT 3$$);
SELECT beside($$MATCH (a {id: 7})->(b) WITH DISTINCT b MATCH (b)->(c) RETURN c.id$$,
    $$SELECT c FROM GRAPH_TABLE (g MATCH (a {id: 7})->(b)->(c) COLUMNS (c.id AS c))$$);
SELECT beside($$MATCH (a {id: 7})->(b) OPTIONAL MATCH (b)->(c) RETURN c.id$$,
    $$SELECT c FROM GRAPH_TABLE (g MATCH (a {id: 7})->(b)->(c) COLUMNS (c.id AS c))$$);

-- An anti-join reads the edges of "a" once, and not once for each row.
SELECT edges_visited($$GRAPH g MATCH (a {id: 7})->{3}(c) WHERE NOT EXISTS { (a)->(c) } RETURN c.id$$)
     - edges_visited($$GRAPH g MATCH (a {id: 7})->{3}(c) RETURN c.id$$);

-- A count that is only told from zero stops at the first match. Others do not.
SELECT both_ways('skip_duplicates', format('SELECT * FROM GRAPH_TABLE (g MATCH (a WHERE a.id < 40) COLUMNS (a.id, %s))',
                                           format(test, 'COUNT { (a)-[WHERE a.kind > 2]->()->{3}() }'))), test
FROM unnest(ARRAY['%s > 0', '%s >= 1', '%s <> 0', '0 < %s', '%s = 0', '%s < 1', '%s <= 0', '1 > %s', '0 >= %s',
                  '%s > 1', '%s >= 0', '%s < 0', '%s <> 1', '%s <= 1', '1 < %s', '%s - 0', '%s = NULL']) test;

-- With keys in place of ids, the patterns can be joins, and no search is left.
SET gpml.strategy = joins;
SELECT plan(query)::text LIKE '%Graph Search%' FROM (VALUES
    ($$GRAPH g MATCH (a) OPTIONAL MATCH (a)-[e]->(b) RETURN count(e), count(DISTINCT b), count(*) FILTER (WHERE b IS NULL)$$),
    ($$GRAPH g MATCH (a)->(b) WITH b, count(*) AS n MATCH (b)->(c) WHERE c <> b RETURN c.id, n$$),
    ($$GRAPH g MATCH (a)->(b) WHERE NOT EXISTS { (b)->(a) } COLUMNS (a.id, COUNT { (a)->() })$$),
    ($$GRAPH g MATCH (a)->(b) RETURN DISTINCT a NEXT RETURN a.kind$$)) v (query);

-- One order serves a grouping and its sort.
SELECT plan($$GRAPH g MATCH (a)->(b) RETURN a.id, count(*) ORDER BY a.id DESC LIMIT 3$$)::text LIKE '%"Sort"%';

DROP SCHEMA statements_plans CASCADE;
