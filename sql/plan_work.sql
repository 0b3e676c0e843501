-- However a question is spelled, its plan does little work. Each answer is compared with plain SQL's.
\pset format unaligned
\pset tuples_only on
SET client_min_messages = warning;
SET max_parallel_workers_per_gather = 0;
CREATE SCHEMA plan_work;
SET search_path = plan_work;

-- People have three friends each, and 0 has 3,000 more. Half of the notes answer another; one in ten has tag 0.
CREATE TABLE person (id int PRIMARY KEY, name text UNIQUE, profile jsonb);
CREATE TABLE knows (a int, b int, since int, data jsonb);
CREATE TABLE note (id int PRIMARY KEY, author int, parent int, about int);
CREATE TABLE tag (id int PRIMARY KEY);
CREATE TABLE tagged (note int, tag int);
CREATE TABLE pick AS SELECT i AS id FROM generate_series(101, 103) AS i;
INSERT INTO person SELECT i, 'p' || i, jsonb_build_object('town', 't' || i % 7) FROM generate_series(0, 9999) AS i;
INSERT INTO knows SELECT i, (i * 7 + k * 1237 + 1) % 10000, 3 * i + k, jsonb_build_object('how', 'h' || k)
FROM generate_series(0, 9999) AS i, generate_series(0, 2) AS k;
INSERT INTO knows SELECT 0, 3 * i + 2, 30000 + i FROM generate_series(0, 2999) AS i;
INSERT INTO note SELECT i, i * 13 % 10000, CASE WHEN i >= 10000 THEN i - 10000 END, CASE WHEN i < 10000 THEN i END
FROM generate_series(0, 19999) AS i;
INSERT INTO tag SELECT generate_series(0, 999);
INSERT INTO tagged SELECT i, CASE WHEN i % 10 = 0 THEN 0 ELSE i % 997 + 1 END FROM generate_series(0, 19999) AS i;
CREATE INDEX ON knows (a, since);
CREATE INDEX ON knows (b);
ALTER TABLE knows ADD UNIQUE (since), ALTER since SET NOT NULL;
CREATE INDEX ON note (author);
CREATE INDEX ON note (parent);
CREATE INDEX ON note (about);
CREATE INDEX ON tagged (note);
CREATE INDEX ON tagged (tag);
SET default_statistics_target = 200;
VACUUM ANALYZE person, knows, note, tag, tagged, pick;
SELECT gpml.execute($$CREATE PROPERTY GRAPH g VERTEX TABLES (person, note PROPERTIES (id), tag) EDGE TABLES (
    knows SOURCE KEY (a) REFERENCES person DESTINATION KEY (b) REFERENCES person PROPERTIES (since, data),
    tagged SOURCE KEY (note) REFERENCES note DESTINATION KEY (tag) REFERENCES tag NO PROPERTIES,
    note AS wrote SOURCE KEY (author) REFERENCES person DESTINATION KEY (id) REFERENCES note NO PROPERTIES,
    note AS answers SOURCE KEY (id) REFERENCES note DESTINATION KEY (parent) REFERENCES note LABEL concerns NO PROPERTIES,
    note AS about SOURCE KEY (id) REFERENCES note DESTINATION KEY (about) REFERENCES person LABEL concerns NO PROPERTIES)$$);
CREATE VIEW two (a, b) AS SELECT a, b FROM knows UNION ALL SELECT x.a, y.b FROM knows x JOIN knows y ON y.a = x.b;

CREATE FUNCTION plan(query text, options text DEFAULT 'ANALYZE, BUFFERS, TIMING OFF') RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
    result jsonb;
BEGIN
    EXECUTE format('EXPLAIN (%s, FORMAT JSON) %s', options, gpml.translate(query)) INTO result;
    RETURN result -> 0;
END $$;

-- The answer, and whatever is wrong with it or with the work of a second run.
CREATE FUNCTION judge(query text, rival text, most_edges int, most_buffers int DEFAULT 60) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    answer text;
    expected text;
    run jsonb;
    edges numeric;
    buffers numeric;
BEGIN
    EXECUTE gpml.translate(query) INTO answer;
    EXECUTE rival INTO expected;
    run := plan(query) -> 'Plan';
    edges := (SELECT sum(n::numeric) FROM jsonb_path_query(run, 'strict $.**."Edges Visited"') AS n);
    buffers := (run -> 'Shared Hit Blocks')::numeric + (run -> 'Shared Read Blocks')::numeric;
    RETURN concat_ws('; ', answer, CASE WHEN answer IS DISTINCT FROM expected THEN format('SQL gives %s', expected) END,
                     CASE WHEN edges > most_edges THEN edges || ' edges' END,
                     CASE WHEN buffers > most_buffers THEN buffers || ' buffers' END);
END $$;

-- A worker may be needed, so this gives it time.
CREATE PROCEDURE repeat_until(query text, test text) LANGUAGE plpgsql AS $$
DECLARE
    done boolean;
BEGIN
    FOR i IN 1..2000 LOOP
        EXECUTE query;
        COMMIT;
        EXECUTE test INTO done;
        EXIT WHEN done;
        PERFORM pg_sleep(CASE WHEN i > 1000 THEN 0.02 ELSE 0 END);
    END LOOP;
END $$;

CREATE FUNCTION matches(pattern text, rest text DEFAULT '', columns text DEFAULT '1 AS one') RETURNS text LANGUAGE sql AS $$
    SELECT format('SELECT count(*) FROM GRAPH_TABLE (g MATCH %s COLUMNS (%s)) AS t %s', pattern, columns, rest)
$$;

--
-- With an empty cache
--
SET gpml.cache_size = 0;

-- A limit or a range does not read all of a hub's edges, wherever the hub is named.
SELECT judge('SELECT count(*) FROM (SELECT FROM GRAPH_TABLE (g MATCH (t IS tag {id: 0})<-(n) COLUMNS (n.id)) LIMIT 5) AS five',
             'SELECT 5', 100);
SELECT judge(matches('(x)-[k IS knows]->()', 'WHERE id = 0 AND since BETWEEN 31000 AND 31009', 'x.id, k.since'),
             'SELECT count(*) FROM knows WHERE a = 0 AND since BETWEEN 31000 AND 31009', 100);
SELECT judge(matches('(x IS note {id: 10})->(t IS tag)<-(y IS note {id: 20})'), 'SELECT 1', 100);

-- The edge is its vertex's own row, so one table is scanned for both.
SELECT count(*) FROM jsonb_path_query(plan(matches('(IS person WHERE true)-[IS wrote]->(n)', '', 'n.id') || 'WHERE id > 5'),
                                      'strict $.** ? (@."Relation Name" == "note")');

-- A rigid pattern does not run out of memory.
SET gpml.search_mem = '256kB';
SELECT judge(matches('(x)-[IS knows]->(y)-[IS knows]->(z) WHERE x <> z'),
             'SELECT count(*) FROM knows x JOIN knows y ON y.a = x.b WHERE x.a <> y.b', 0, 10000);
RESET gpml.search_mem;
RESET gpml.cache_size;

-- A prepared statement whose plan is joins fills the cache, and then searches.
SELECT gpml.clear_cache() IS NOT NULL;
PREPARE friends AS SELECT max(id) FROM gpml.graph_table('g', 'MATCH (x WHERE x.id < 30)-[IS knows]->(y) COLUMNS (y.id)') AS t (id int);
SELECT plan('EXECUTE friends', 'COSTS OFF')::text ~ 'Graph Search';
CALL repeat_until('EXECUTE friends', $$SELECT plan('EXECUTE friends', 'COSTS OFF')::text ~ 'Graph Search'$$);
SELECT count(*) FROM gpml.cache WHERE relation = 'knows'::regclass;
SELECT plan('EXECUTE friends', 'COSTS OFF')::text ~ 'Graph Search';

--
-- With a full one
--
SELECT gpml.warm_cache('g', '{since}') > 0;

-- Joins win where an index does the work: on an order, or on an edge's own column, also beside a search.
SELECT judge('SELECT sum(since) FROM (SELECT * FROM GRAPH_TABLE (g MATCH (x)-[k IS knows]->() COLUMNS (x.id, k.since))
              WHERE id = 0 ORDER BY since DESC LIMIT 3) AS newest', 'SELECT 32997 + 32998 + 32999', 100);
SELECT judge(matches('()-[k IS knows WHERE k.since = 77]->()-[IS knows]->{1,2}()'),
             'SELECT count(*) FROM knows k JOIN two ON two.a = k.b WHERE since = 77', 100);

SELECT judge(matches('TRAIL ()-[k IS knows WHERE k.since = 77]->()-[IS knows]->{1,2}()'),
             'SELECT count(*) FROM knows k JOIN two ON two.a = k.b WHERE since = 77', 100);
SELECT judge(matches('()-[w WHERE ELEMENT_ID(w) = ''wrote:77'']->()-[IS tagged]->()'), 'SELECT count(*) FROM tagged WHERE note = 77', 100);
SELECT judge('SELECT count(*) FROM pick, GRAPH_TABLE (g MATCH ()-[k IS knows WHERE k.since = pick.id]->()-[IS knows]->{1,2}() COLUMNS (1 AS one))',
             'SELECT count(*) FROM knows k JOIN two ON two.a = k.b WHERE since IN (TABLE pick)', 100, 200);

-- The edge may be singled out from outside too, by a filter or by a join.
SELECT judge(matches('TRAIL ()-[k IS knows]->()-[IS knows]->{1,2}()', 'WHERE since BETWEEN 77 AND 78', 'k.since'),
             'SELECT count(*) FROM knows k JOIN two ON two.a = k.b WHERE since BETWEEN 77 AND 78', 100);
SELECT gpml.execute($$CREATE PROPERTY GRAPH keyed VERTEX TABLES (person) EDGE TABLES (
    knows KEY (since) SOURCE KEY (a) REFERENCES person DESTINATION KEY (b) REFERENCES person)$$);
SELECT judge('SELECT count(*) FROM pick JOIN GRAPH_TABLE (keyed MATCH TRAIL ()-[k]->()->{1,2}() COLUMNS (k.since)) AS t ON since = id',
             'SELECT count(*) FROM knows k JOIN two ON two.a = k.b WHERE since IN (TABLE pick)', 100, 500);

-- Two large parts that only an equality links are each matched once.
SELECT judge(matches('TRAIL (IS person {id: 0})-[IS knows]->{1,2}(x), TRAIL (y)-[IS knows]->{1,2}(z WHERE z.id < 500) WHERE x.id + 1 = y.id * 2'),
             'SELECT count(*) FROM two x JOIN two y ON x.b + 1 = y.a * 2 WHERE x.a = 0 AND y.b < 500', 50000);

-- Edges that an equality links are hashed, and not paired one by one, whatever the query does with the rows.
SELECT judge(query, 'SELECT count(*) FROM knows x JOIN knows y ON x.since = y.since + 1 AND x.since = y.since', 100000, 100000)
FROM unnest(ARRAY[matches('()-[x IS knows]->(), ()-[y IS knows]->() WHERE x.since = y.since + 1 AND x.since = y.since'),
                  'SELECT count(*) FROM (SELECT FROM GRAPH_TABLE (g MATCH ()-[x IS knows]->(), ()-[y IS knows]->()
                   WHERE x.since = y.since AND x.since + y.since < 0 COLUMNS (1 AS one)) LIMIT 10) AS ten']) AS query;

-- The first rows in the order of an index come without a search from every vertex.
SELECT judge(format('SELECT string_agg(t::text, '' '') FROM (SELECT * FROM GRAPH_TABLE (g MATCH (x)-[IS knows]->{1,2}(y)
                     COLUMNS (x.name AS a, y.name AS b)) ORDER BY %s LIMIT 4) AS t', keys),
             format('SELECT string_agg(t::text, '' '') FROM (SELECT x.name AS a, y.name AS b FROM two
                     JOIN person x ON x.id = two.a JOIN person y ON y.id = two.b ORDER BY %s LIMIT 4) AS t', keys), 200, 200)
FROM unnest(ARRAY['a DESC, b', 'b DESC, a']) AS keys;

SET gpml.strategy = search;

-- A costly condition is tested on the edges of a hub, and not on all.
CREATE TABLE pays AS SELECT i % 2 * (i % 1999) AS a, 1 + i * 7 % 1999 AS b, i AS at FROM generate_series(1, 24000) AS i;
CREATE TABLE payer AS SELECT generate_series(0, 1999) AS id;
CREATE INDEX ON pays (a, at);
ANALYZE pays, payer;
SELECT gpml.execute($$CREATE PROPERTY GRAPH paid VERTEX TABLES (payer KEY (id)) EDGE TABLES (
    pays SOURCE KEY (a) REFERENCES payer DESTINATION KEY (b) REFERENCES payer)$$);
SELECT judge('SELECT count(*) FROM GRAPH_TABLE (paid MATCH ({id: 0})-[t WHERE t.at IN (SELECT at FROM pays WHERE a = t.a ORDER BY at DESC LIMIT 3)]->{2}()
              COLUMNS (1 AS one))', 'SELECT count(*) FROM (SELECT b FROM pays WHERE a = 0 ORDER BY at DESC LIMIT 3) AS x,
              LATERAL (SELECT FROM pays WHERE a = x.b LIMIT 3) AS y', 13000, 100000);

-- Commas mean nothing.
SELECT judge(matches(pattern), 'SELECT count(*) FROM tagged x JOIN note n ON n.id = x.note JOIN tagged y ON y.note = n.parent
                                WHERE x.tag = 0 AND y.tag = 0', 10000)
FROM unnest(ARRAY['(x)-[IS tagged]->(t {id: 0})<-[IS tagged]-(y), (x)-[IS concerns]->(y)',
                  '(x)-[IS tagged]->(t {id: 0}), (t)<-[IS tagged]-(y), (x)-[IS concerns]->(y)',
                  '(t {id: 0})<-[IS tagged]-(x)-[IS concerns]->(y)-[IS tagged]->(t)']) AS pattern;

-- The rarer of two anchors comes first, although a selective path leaves the other.
SELECT judge(matches('ANY (p IS person {id: 0})-[IS knows]->{1,2}(f), (f)-[IS wrote]->()-[IS tagged]->({id: 40})'),
             'SELECT count(*) FROM tagged JOIN note ON id = note WHERE tag = 40 AND author IN (SELECT b FROM two WHERE a = 0)', 2000);

-- Rows whose end is NULL are no edges, so these paths do not seem to multiply.
SELECT judge(matches('TRAIL (n IS note {id: 15000})-[IS concerns]->+(IS person)'), 'SELECT 1', 10);

-- Starts and ends, however they are given.
SELECT judge(query, 'SELECT count(*) FROM two WHERE a IN (TABLE pick)', 100)
FROM unnest(ARRAY[
    matches('(x WHERE x.id IN (TABLE pick))-[IS knows]->{1,2}()'),
    matches('(x WHERE EXISTS (SELECT FROM pick WHERE pick.id = x.id))-[IS knows]->{1,2}()'),
    matches('(x WHERE x.id = ANY (ARRAY(TABLE pick)))-[IS knows]->{1,2}()'),
    matches('(x WHERE x.id = 101 OR x.name = ''p102'' OR x.id = 103)-[IS knows]->{1,2}()'),
    matches('(x WHERE x.id::bigint IN (101, 102, 103))-[IS knows]->{1,2}()'),
    matches('(x)-[IS knows]->{1,2}()', 'JOIN pick USING (id)', 'x.id::bigint AS id'),
    matches('(x WHERE ELEMENT_ID(x) IN (''person:101'', ''person:102'', ''person:103''))-[IS knows]->{1,2}()'),
    matches('(x)-[IS knows]->{1,2}()', 'JOIN pick ON name = ''person:'' || pick.id', 'ELEMENT_ID(x) AS name')]) AS query;
SELECT judge(query, 'SELECT count(*) FROM two WHERE a = 101 OR b = 205', 4000)
FROM unnest(ARRAY[matches('(x)-[IS knows]->{1,2}(y) WHERE x.id = 101 OR y.id = 205'),
                  matches('(x)-[IS knows]->{1,2}(y)', 'WHERE a = 101 OR b = 205', 'x.id AS a, y.id AS b')]) AS query;

SELECT judge(matches('(x)-[IS knows]->{1,2}(y) WHERE x.id IN (TABLE pick) OR upper(y.name) = ''P205'''),
             'SELECT count(*) FROM two WHERE a IN (TABLE pick) OR b = 205', 4000, 1000);

SELECT judge(matches('(x IS person {id: 101})-[IS knows]->{1,2}(y) | (x)-[IS knows]->{1,2}(y IS person {id: 205})'),
             'SELECT count(*) FROM two WHERE a = 101 OR b = 205', 8000);

-- A search that is run for each row of a join counts for each, and makes no rows. An outer join needs them.
SELECT judge(query, rival, 100), plan(query)::text ~ 'count of matches' AS counts
FROM (VALUES
    (matches('(x WHERE x.id IN (TABLE pick))-[IS knows]->{1,2}()'), 'SELECT count(*) FROM two WHERE a IN (TABLE pick)'),
    (matches('(x)-[IS knows]->{1,2}()', 'JOIN (TABLE pick UNION ALL TABLE pick UNION ALL SELECT -1) AS p USING (id)', 'x.id'),
     'SELECT 2 * count(*) FROM two WHERE a IN (TABLE pick)'),
    (matches('(x)-[IS knows]->{1,2}()', 'JOIN pick ON pick.id = t.id AND pick.id + 0 < 0', 'x.id'), 'SELECT 0'),
    (matches('(x IS person)-[IS knows]->{1,2}()', 'RIGHT JOIN (TABLE pick UNION ALL SELECT -1) AS p USING (id)', 'x.id'),
     'SELECT 1 + count(*) FROM two WHERE a IN (TABLE pick)')) AS t (query, rival);

-- Two variables that are said to be one vertex are bound together.
SELECT judge(matches('(x IS person {id: 101})-[IS knows]->(y), (z)-[IS knows]->() WHERE ' || same),
             'SELECT count(*) FROM knows x JOIN knows y ON y.a = x.b WHERE x.a = 101', 20)
FROM unnest(ARRAY['y = z', 'SAME(y, z)', 'y.id = z.id', 'ELEMENT_ID(y) = ELEMENT_ID(z)']) AS same;

-- A test for a path of some length stops at the first, and does not first complete the shorter ones.
SELECT judge(matches(format('(x IS person {id: 0}) WHERE EXISTS { (x)-[IS knows]->{4,5}(%s) }', far)), 'SELECT 1', 4000)
FROM unnest(ARRAY['', 'y WHERE y.id < 5000']) AS far;

-- A test for an edge does not go through a hub's edges for each row.
SELECT judge(matches('(x IS person {id: 0})-[IS knows]->()-[IS knows]->(z) WHERE NOT EXISTS (
                 SELECT FROM GRAPH_TABLE (g MATCH (u WHERE u.id = x.id)-[IS knows]->(w WHERE w.id = z.id) COLUMNS (1 AS one)))'),
             'SELECT count(*) FROM knows x JOIN knows y ON y.a = x.b WHERE x.a = 0 AND y.b NOT IN (SELECT b FROM knows WHERE a = 0)', 60000);

SELECT judge(matches('(x IS person {id: 101})-[IS knows]->()-[IS knows]->(z) WHERE NOT EXISTS (
                 SELECT FROM GRAPH_TABLE (g MATCH (u)-[IS knows]->(w) WHERE u = x AND w = z COLUMNS (1 AS one)))'),
             'SELECT count(*) FROM knows x JOIN knows y ON y.a = x.b WHERE x.a = 101 AND y.b NOT IN (SELECT b FROM knows WHERE a = 101)', 200, 150);

-- What a condition takes out of a document comes to be held by the cache.
SELECT matches('(x)-[k IS knows WHERE k.data ->> ''how'' = ''h1'']->{2}(y)') AS documents \gset
CALL repeat_until(gpml.translate(:'documents'), format($$SELECT (plan(%L) #> '{Plan, Shared Hit Blocks}')::int < 60$$, :'documents'));
SELECT judge(:'documents', $$SELECT count(*) FROM knows x JOIN knows y ON y.a = x.b
                             WHERE x.data ->> 'how' = 'h1' AND y.data ->> 'how' = 'h1'$$, 100000);

-- Many rows read a column from the cache if it is there, except where it has changed.
ALTER TABLE person ADD age int DEFAULT 30;
SELECT gpml.execute($$CREATE PROPERTY GRAPH aged VERTEX TABLES (person) EDGE TABLES (
    knows SOURCE KEY (a) REFERENCES person DESTINATION KEY (b) REFERENCES person)$$);
SELECT gpml.warm_cache('aged', '{age}') > 0;
UPDATE person SET age = 1000 WHERE id = 8999;
SELECT judge('SELECT sum(age) FROM GRAPH_TABLE (aged MATCH ({id: 0})->(y) COLUMNS (y.age))',
             'SELECT sum(age) FROM knows JOIN person ON id = b WHERE a = 0', 4000, 600);

-- Workers can share a join to partitions, if the search beside it reads only plain tables.
CREATE TABLE memo (id int, author int) PARTITION BY HASH (id);
CREATE TABLE memo0 PARTITION OF memo FOR VALUES WITH (MODULUS 1, REMAINDER 0);
INSERT INTO memo SELECT id, author FROM note;
ANALYZE memo;
SELECT gpml.execute($$CREATE PROPERTY GRAPH parted VERTEX TABLES (person, memo KEY (id)) EDGE TABLES (
    knows SOURCE KEY (a) REFERENCES person DESTINATION KEY (b) REFERENCES person,
    memo AS wrote KEY (id) SOURCE KEY (author) REFERENCES person DESTINATION KEY (id) REFERENCES memo)$$);
BEGIN;
SET LOCAL gpml.strategy = joins;
SET LOCAL max_parallel_workers_per_gather = 1;
SET LOCAL parallel_setup_cost = 0;
SET LOCAL min_parallel_table_scan_size = 0;
SELECT judge(query, 'SELECT count(*) FROM note WHERE author IN (SELECT b FROM two WHERE a = 101)', 100, 2000),
       jsonb_path_exists(plan(query, 'COSTS OFF'), 'strict $.** ? (@."Node Type" == "Gather").**.Graph')
FROM CAST('SELECT count(*) FROM GRAPH_TABLE (parted MATCH ANY (IS person {id: 101})-[IS knows]->{1,2}(f), (f)-[IS wrote]->() COLUMNS (1 AS one))'
          AS text) AS query;
COMMIT;

-- Estimates stay within what the graph has.
SELECT (plan('SELECT * FROM GRAPH_TABLE (g MATCH ACYCLIC (x {id: 5})-[IS knows]->+(y) COLUMNS (y.name))', 'COSTS')
        #> '{Plan, Total Cost}')::numeric < current_setting('jit_above_cost')::numeric;

DROP SCHEMA plan_work CASCADE;
