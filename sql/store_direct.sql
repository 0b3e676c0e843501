-- Views, partitions and tables under row security are read directly and cached. Hidden rows stay hidden.
CREATE SCHEMA direct;
SET search_path = direct;
SET client_min_messages = warning;
SET gpml.strategy = search;
CREATE ROLE regress_direct;
GRANT USAGE ON SCHEMA direct TO regress_direct;
\pset tuples_only on
\pset format unaligned
\set SHOW_CONTEXT never

CREATE FUNCTION define(vertices text, edges text, properties text DEFAULT '') RETURNS void LANGUAGE sql AS $$
    SELECT gpml.execute(format('CREATE OR REPLACE PROPERTY GRAPH g VERTEX TABLES (%s AS v KEY (id))
        EDGE TABLES (%s AS e KEY (id) SOURCE KEY (a) REFERENCES v DESTINATION KEY (b) REFERENCES v %s);
        GRANT SELECT ON g TO PUBLIC', vertices, edges, properties))
$$;

-- The distinct results of a query, by plans and directly, from probes and from arrays.
CREATE FUNCTION rows(query text) RETURNS SETOF text LANGUAGE plpgsql SET gpml.adjacency = auto SET gpml.read_directly = on AS $$
DECLARE
    way record;
    result text;
    results text[];
BEGIN
    FOR way IN SELECT * FROM unnest('{probe,build,auto}'::text[]) adjacency, unnest('{off,on}'::text[]) directly LOOP
        PERFORM set_config('gpml.adjacency', way.adjacency, true), set_config('gpml.read_directly', way.directly, true);
        BEGIN
            EXECUTE gpml.translate(format('SELECT string_agg(x::text, '' '' ORDER BY x) FROM GRAPH_TABLE (g MATCH %s) t (x)', query))
                INTO result;
        EXCEPTION WHEN OTHERS THEN
            result := SQLERRM;
        END;
        results := results || coalesce(result, 'nothing');
    END LOOP;
    RETURN QUERY SELECT DISTINCT r FROM unnest(results) r ORDER BY 1;
END $$;

CREATE FUNCTION access(adjacency text, pattern text DEFAULT '({id: 1})-[t]->{1}()') RETURNS text LANGUAGE plpgsql SET gpml.adjacency = auto AS $$
DECLARE
    plan jsonb;
BEGIN
    PERFORM set_config('gpml.adjacency', adjacency, true);
    EXECUTE format('EXPLAIN (ANALYZE, VERBOSE, FORMAT JSON) SELECT * FROM gpml.graph_table(''g'', %L) t (c int)',
                   'MATCH ' || pattern || ' COLUMNS (1)') INTO plan;
    RETURN regexp_replace(plan->0->'Plan'->'Edge Access'->>0, ' with \d+ dirty pages?|; not cached: gpml.adjacency is probe', '');
END $$;

CREATE TABLE v (id int PRIMARY KEY, name text, team int);
CREATE TABLE e (id int PRIMARY KEY, a int, b int, w int, note text, team int);
INSERT INTO v VALUES (1, 'Ann', 1), (2, 'Bo', 1), (3, 'secret', 2), (4, 'Di', 1);
INSERT INTO e VALUES (1, 1, 2, 1, '10', 1), (2, 1, 3, 1, '20', 1), (3, 3, 4, 1, '30', 1), (4, 1, 4, -1, 'secret', 2), (5, 2, 4, NULL, '50', 1);
CREATE INDEX ON e (a);

-- Which element tables are cached.
SELECT define('v', 'e');
CREATE FUNCTION same(int) RETURNS int LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN $1; END';
CREATE VIEW inner_view WITH (security_barrier) AS SELECT id, b, a, team FROM e WHERE team = 1;
SELECT define('v', source), gpml.warm_cache('g'), access('build'), rows('-[t]-> COLUMNS (t.id)') FROM unnest(ARRAY[
    '(SELECT * FROM inner_view WHERE id > 1 ORDER BY id)',
    '(SELECT id, a, b FROM e WHERE id < 3 UNION ALL SELECT -id, b, a FROM inner_view WHERE id > 3)',
    '(SELECT * FROM e WHERE same(team) = 2)',
    '(SELECT id, same(a) AS a, b FROM e WHERE id = 1)',
    '(SELECT * FROM e ORDER BY id LIMIT 2)',
    '(SELECT id, a, b FROM e WHERE id < 3 UNION SELECT id, a, b FROM e WHERE id < 4)',
    '(SELECT * FROM e WHERE b IN (SELECT id FROM v WHERE team = 2))']) AS source;

-- A user's function can be replaced, so its verdicts are never in an image.
SELECT define('v', '(SELECT * FROM e WHERE same(team) = 2)');
CREATE OR REPLACE FUNCTION same(int) RETURNS int LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN $1 + 1; END';
SELECT rows('-[t]-> COLUMNS (t.id)');

-- A view's owner needs the privilege on its table, even when nothing is read but the cache.
CREATE ROLE regress_direct_owner;
GRANT SELECT ON e TO regress_direct_owner;
ALTER VIEW inner_view OWNER TO regress_direct_owner;
GRANT SELECT ON v, inner_view TO regress_direct;
SELECT define('v', 'inner_view'), gpml.warm_cache('g');
SET ROLE regress_direct;
SELECT access('build'), rows('-[t]-> COLUMNS (t.id)'), (SELECT count(*) FROM gpml.cache WHERE kind = 'edges');
RESET ROLE;
REVOKE SELECT ON e FROM regress_direct_owner;
SELECT rows('-[t]-> COLUMNS (t.id)');
SELECT gpml.warm_cache('g');

-- Another role fills the cache with every row. Policies then apply to it, before any condition or cost.
CREATE FUNCTION peek(text) RETURNS boolean LANGUAGE plpgsql COST 0.001 STABLE AS $$
BEGIN
    IF $1 = 'secret' THEN RAISE 'saw a secret'; END IF;
    RETURN true;
END $$;
SELECT define('v', 'e', 'PROPERTIES (id, w, note, note::int AS amount)');
ALTER TABLE v ENABLE ROW LEVEL SECURITY;
ALTER TABLE e ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON v USING (team = current_setting('direct.team')::int);
CREATE POLICY own ON e USING (team = ANY (string_to_array(current_setting('direct.team'), ',')::int[]));
GRANT SELECT ON e TO regress_direct;
SELECT gpml.warm_cache('g', '{w,note,name,team,amount}'), rows('-[t WHERE peek(t.note)]-> COLUMNS (t.id)');
SET ROLE regress_direct;
SET direct.team = 1;
SELECT access('build'), (SELECT count(*) FROM gpml.cache);
SELECT rows('(x WHERE peek(x.name))-[t WHERE peek(t.note) AND t.amount > 0]-(y WHERE peek(y.name)) COLUMNS (t.id)');
SELECT rows('(x {id: 3}) COLUMNS (x.id)'), rows('(x) COLUMNS (x.id)');
SELECT rows('p = ANY SHORTEST ({id: 1})->+({id: 4}) COLUMNS (PATH_LENGTH(p))');
SELECT rows('p = ANY CHEAPEST ({id: 1})-[t COST coalesce(t.w, 5)]->+({id: 4}) COLUMNS (PATH_COST(p))');
SET direct.team = 2;
SELECT rows('(x) COLUMNS (x.id)'), rows('-[t]-> COLUMNS (t.id)');
RESET ROLE;
ALTER POLICY own ON v USING (true);
SET ROLE regress_direct;
SELECT rows('-[t]-> COLUMNS (t.id)');
RESET ROLE;

-- A role learns nothing of hidden rows by pairing their table with one of its own.
CREATE FUNCTION tell(key int, hidden int) RETURNS int LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF key = hidden THEN RAISE 'saw %', key; END IF;
    RETURN key;
END $$;
ALTER POLICY own ON v USING (team = 1);
SET direct.team = 1;
CREATE TABLE mine AS SELECT unnest('{1,2,3,4,4}'::int[]) AS id;
CREATE TABLE guess AS SELECT 1 AS id, 1 AS a, unnest('{3,3,9}'::int[]) AS b;
CREATE INDEX ON mine (id);
GRANT SELECT ON mine, guess TO regress_direct;
SELECT define('mine', 'e');
SET ROLE regress_direct;
SELECT rows('({id: 1})-[t]->() COLUMNS (t.id)');
RESET ROLE;
CREATE TABLE many (id int PRIMARY KEY);
INSERT INTO many SELECT generate_series(1, 999);
ANALYZE many;
GRANT SELECT ON many TO regress_direct;
SELECT define('(SELECT * FROM many WHERE tell(id, 4) > 0)', 'e');
SET ROLE regress_direct;
SELECT access('probe'), access('build');
RESET ROLE;
SELECT define('v', '(SELECT * FROM guess OFFSET 0)');
SET ROLE regress_direct;
SELECT rows('-[t]-> COLUMNS (t.b)');
RESET ROLE;
SELECT define('v', '(SELECT * FROM guess WHERE tell(b, 9) > 0)');
SET ROLE regress_direct;
SELECT rows('-[t]-> COLUMNS (t.b)');
RESET ROLE;
SELECT define('v', 'guess'), gpml.warm_cache('g');
SET ROLE regress_direct;
SELECT count(*) FROM gpml.cache WHERE relation = 'guess'::regclass;
RESET ROLE;

-- A view's condition that a setting governs is in no image, and one that guards another stays in front.
CREATE TABLE tagged AS SELECT 1 AS id, 1 AS a, 2 AS b, 'A'::bytea AS tag, 0 AS n;
SELECT define('v', '(SELECT * FROM tagged WHERE tag::text = ''A'')'), gpml.warm_cache('g'), rows('-[t]-> COLUMNS (t.id)');
SET bytea_output = escape;
SELECT rows('-[t]-> COLUMNS (t.id)');
CREATE FUNCTION nonzero(int) RETURNS boolean RETURN $1 <> 0;
SELECT define('v', '(SELECT * FROM tagged WHERE nonzero(n) AND 100 / n > 1)'), rows('-[t]-> COLUMNS (t.id)');

-- Held columns: NULL, the two least integers that mark it, and values too long to hold.
CREATE TABLE typed AS SELECT id, 1 AS a, 2 AS b, n, n::bigint << 32 AS big, t, n > 0 AS flag, n / 4.0::float8 AS real, md5(t)::uuid AS u
FROM (VALUES (1, NULL, NULL), (2, -2147483648, ''), (3, -2147483647, repeat('long', 99)), (4, 0, 'x'), (5, 7, 'x')) AS r (id, n, t);
SELECT define('v', 'typed'), gpml.warm_cache('g', '{n,big,t,flag,real,u}');
SELECT columns FROM gpml.cache WHERE relation = 'typed'::regclass;
SELECT c, rows(format('-[t WHERE %s]-> COLUMNS (t.id)', c)) FROM unnest(ARRAY[
    't.n < 0', 't.n <= -2147483648', 't.n IS NULL', 't.n <> 0', 't.big < 0', 't.t = ''x''', 't.t IS NULL', 'length(t.t) > 9',
    'NOT t.flag', 't.real > 0', 't.u = md5('''')::uuid']) AS c;
SELECT count(*) FROM gpml.graph_table('g', 'MATCH -[t WHERE t.n <= 0]->{1} COLUMNS (1)') t (c int);

-- A key that may be NULL is not found by the least bigint.
CREATE TABLE loose AS SELECT * FROM unnest('{1,NULL}'::int[]) AS id;
CREATE TABLE wide AS SELECT * FROM (VALUES (1, 1, -9223372036854775808), (2, 1, 1)) AS r (id, a, b);
SELECT define('loose', 'wide'), gpml.warm_cache('g');
SELECT rows('-[t]-> COLUMNS (t.id)'), rows('(x WHERE x.id = -9223372036854775808) COLUMNS (1)'), rows('(x WHERE x.id < 2) COLUMNS (x.id)'),
       rows('(x) COLUMNS (coalesce(x.id, 0))');

-- Probes use partial indexes, later columns and the bounds of partitions.
CREATE TABLE parts (id int, a int, b int, day int, gone boolean) PARTITION BY RANGE (day);
CREATE TABLE early PARTITION OF parts FOR VALUES FROM (0) TO (10);
CREATE TABLE late PARTITION OF parts FOR VALUES FROM (10) TO (20);
INSERT INTO parts SELECT i, 1, 2, i, i % 2 = 0 FROM generate_series(0, 19) AS i;
CREATE INDEX by_start ON late (a);
CREATE INDEX by_day ON late (a, day);
CREATE INDEX present ON early (a) WHERE NOT gone;
SELECT define('v', 'parts');
SELECT c, access('probe', format('({id: 1})-[t WHERE %s]->{1}()', c)), rows(format('({id: 1})-[t WHERE %s]->() COLUMNS (t.id)', c))
FROM unnest(ARRAY['t.day > 17', 't.day < 4 AND NOT t.gone', 'NOT t.gone AND t.id % 9 = 0', 't.day < 2']) AS c;

-- A partition that comes back with its columns swapped is not the one that was cached.
SELECT gpml.warm_cache('g');
ALTER TABLE parts DETACH PARTITION late;
ALTER TABLE late RENAME a TO c;
ALTER TABLE late RENAME b TO a;
ALTER TABLE late RENAME c TO b;
ALTER TABLE parts ATTACH PARTITION late FOR VALUES FROM (10) TO (20);
SELECT rows('({id: 2})-[t WHERE t.id % 4 = 0]-> COLUMNS (t.id)'), (SELECT count(*) FROM gpml.cache WHERE relation = 'parts'::regclass);

-- Edges that reference a unique column stay cached while their vertices change.
CREATE TABLE coded (id int PRIMARY KEY, code text NOT NULL UNIQUE, n int);
INSERT INTO coded VALUES (1, 'a', 0), (2, 'b', 0), (3, 'c', 0);
CREATE TABLE by_code AS SELECT * FROM (VALUES (1, 'a', 'b'), (2, 'a', 'd'), (3, 'b', 'c')) AS r (id, a, b);
SELECT gpml.execute('CREATE OR REPLACE PROPERTY GRAPH g VERTEX TABLES (coded)
    EDGE TABLES (by_code KEY (id) SOURCE KEY (a) REFERENCES coded (code) DESTINATION KEY (b) REFERENCES coded (code))'), gpml.warm_cache('g');
UPDATE coded SET n = 1, id = CASE id WHEN 2 THEN 20 ELSE id END, code = translate(code, 'c', 'd');
SELECT access('auto'), rows('({id: 1})->(y) COLUMNS (ELEMENT_ID(y) || y.code)');

-- Ids in an array, however the unnesting is written.
CREATE TABLE lists (id int, a int, bs int[]);
INSERT INTO lists VALUES (1, 1, '{2,NULL,4,9}'), (2, 2, '{}'), (3, 3, NULL), (4, 4, '[0:1][5:5]={{1},{3}}');
SELECT define('v', source), gpml.warm_cache('g'), rows('(x)-[t]->(y) COLUMNS (concat(x.id, y.id, t.b, '':'', t.id))') FROM unnest(ARRAY[
    '(SELECT 10 * id + b AS id, a, b FROM (SELECT id, a, unnest(bs) AS b FROM lists) s)',
    '(SELECT 10 * id + n::int AS id, a, b FROM lists, unnest(bs) WITH ORDINALITY u (b, n))',
    '(SELECT 10 * id + b AS id, a, b FROM lists JOIN unnest(bs) b ON b > a)',
    '(SELECT 10 * id + b AS id, a, b FROM lists LEFT JOIN unnest(bs) b ON true)',
    '(SELECT 10 * id + b AS id, a, b FROM (SELECT id, unnest(bs) AS a, unnest(bs) AS b FROM lists) s)']) source;

-- An index points at the root of a chain of updates, and the heap has the row further on.
CREATE TABLE hot_v (id int PRIMARY KEY, name text) WITH (fillfactor = 50);
CREATE TABLE hot (id int, a int, b int) WITH (fillfactor = 50);
INSERT INTO hot_v SELECT id, 'old' FROM generate_series(1, 3) id;
INSERT INTO hot VALUES (1, 1, 2), (2, 2, 3), (3, 3, 1);
CREATE INDEX ON hot (a) INCLUDE (b);
CREATE INDEX ON hot (b);
UPDATE hot SET id = id + 10;
UPDATE hot_v SET name = 'new' || id;
VACUUM hot, hot_v;
SELECT define('hot_v', 'hot');
SELECT rows('TRAIL (x {id: 1})-[t]-+(y) COLUMNS (concat(y.name, ''='', SUM(t.id)))');
SELECT rows('({id: 1})->(y), (z WHERE z.name > ''new1'') WHERE SAME(y, z) COLUMNS (y.name)');
CREATE TABLE spread AS SELECT i AS id, 1 + i % 3 AS a, 1 + i % 2 AS b, repeat('x', 500) AS filler FROM generate_series(1, 300) i;
CREATE INDEX ON spread (a, b);
VACUUM spread;
SELECT define('hot_v', 'spread');
CREATE FUNCTION buffers() RETURNS int LANGUAGE plpgsql SET gpml.adjacency = probe AS $$
DECLARE
    plan jsonb;
BEGIN
    FOR i IN 1..2 LOOP
        EXECUTE gpml.translate('EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) SELECT * FROM GRAPH_TABLE (g MATCH ({id: 1})->{1}() COLUMNS (1))') INTO plan;
    END LOOP;
    RETURN plan->0->'Plan'->'Shared Hit Blocks';
END $$;
SELECT buffers() < 10;
SET gpml.index_only_probes = off;
SELECT buffers() > 40;
RESET gpml.index_only_probes;

DROP SCHEMA direct CASCADE;
DROP ROLE regress_direct, regress_direct_owner;
