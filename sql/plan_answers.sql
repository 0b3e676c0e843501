-- The planner's ways of rewriting a query give the answers of the query as it is written.
\pset format unaligned
\pset tuples_only on
SET client_min_messages = warning;
CREATE SCHEMA plan_answers;
SET search_path = plan_answers;

-- Two tables share their keys. The key of "odd:name" needs quotes, and may be NULL.
CREATE TABLE v (id int PRIMARY KEY, n int, parent int, doc jsonb);
CREATE TABLE w (id int PRIMARY KEY, n int);
CREATE TABLE "odd:name" (k text, u uuid, n int);
CREATE TABLE vv (name text, a int, b int);
CREATE TABLE vw (name text, a int, b int);
CREATE TABLE ww (name text, a int, b int);
INSERT INTO v VALUES (1, 1, NULL, '{"k": "x"}'), (2, NULL, 1, '{"k": "y"}'), (3, 3, 1, NULL), (4, 1, 9, '{"k": null}');
INSERT INTO w VALUES (1, 5), (2, 6);
INSERT INTO "odd:name" VALUES ('a,"b', '00000000-0000-0000-0000-00000000000a', 1), ('', '00000000-0000-0000-0000-00000000000b', 2),
    (NULL, '00000000-0000-0000-0000-00000000000c', 3);
INSERT INTO vv VALUES ('12', 1, 2), ('23', 2, 3), ('31', 3, 1), ('34', 3, 4), ('44', 4, 4);
INSERT INTO vw VALUES ('1w1', 1, 1), ('2w2', 2, 2);
INSERT INTO ww VALUES ('w12', 1, 2);
SELECT gpml.execute($$CREATE PROPERTY GRAPH g VERTEX TABLES (v, w, "odd:name" KEY (k, u) LABEL odd) EDGE TABLES (
    vv SOURCE KEY (a) REFERENCES v DESTINATION KEY (b) REFERENCES v LABEL e PROPERTIES (name),
    vw SOURCE KEY (a) REFERENCES v DESTINATION KEY (b) REFERENCES w LABEL e PROPERTIES (name),
    ww SOURCE KEY (a) REFERENCES w DESTINATION KEY (b) REFERENCES w LABEL e PROPERTIES (name),
    v AS child SOURCE KEY (id) REFERENCES v DESTINATION KEY (parent) REFERENCES v NO PROPERTIES)$$);

CREATE FUNCTION rows_of(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    result text;
BEGIN
    EXECUTE gpml.translate(format('SELECT string_agg(r::text, '' '' ORDER BY r::text COLLATE "C") FROM (%s) AS r', query)) INTO result;
    RETURN coalesce(result, 'none');
END $$;

-- The rows under both strategies, after the nodes of interest in the plan that prefers joins.
CREATE FUNCTION both_ways(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    searched text;
    plan jsonb;
BEGIN
    SET LOCAL gpml.strategy = search;
    searched := rows_of(query);
    SET LOCAL gpml.strategy = joins;
    ASSERT rows_of(query) = searched, format('joins gave %s, and the search %s', rows_of(query), searched);
    EXECUTE 'EXPLAIN (FORMAT JSON) ' || gpml.translate(query) INTO plan;
    RETURN concat_ws(' and ', CASE WHEN plan::text ~ 'Graph Search.*Graph Search' THEN 'searches' WHEN plan::text ~ 'Graph Search' THEN 'search' END,
                     CASE WHEN plan::text ~ 'Relation Name' THEN 'tables' END) || ': ' || searched;
END $$;

CREATE FUNCTION match(pattern text, columns text) RETURNS text LANGUAGE sql AS $$
    SELECT format('SELECT * FROM GRAPH_TABLE (g MATCH %s COLUMNS (%s))', pattern, columns)
$$;

-- A search meets joins at a vertex of either table, named or not, and at both its ends.
SELECT both_ways(match('(x IS v {id: 1})-[step IS e]->{1,1}(m)-[r IS e]->(y)', 'r.name, m.id, y.n'));
SELECT both_ways(match('(x IS v {id: 1})-[step IS e]->{2}-[r IS e]->', 'r.name'));
SELECT both_ways(match('(x)-[r IS e WHERE r.name = ''12'']->-[s IS e]->{1,3}(x)', 'x.id, array_agg(s.name) AS names'));
SELECT both_ways(match('p = ANY SHORTEST (x IS v {id: 2})-[IS e]->+(m), (m)-[IS child]->(y) WHERE m.id > y.id', 'm.id, PATH_LENGTH(p) AS n'));
SELECT both_ways('SELECT w.id, name FROM w LEFT JOIN GRAPH_TABLE (g MATCH (x IS v WHERE x.id = w.id + 2)-[step IS e]->{1}()-[r IS e
                  WHERE r.name < ''2'' OR w.n = 0]->() COLUMNS (r.name)) ON true');

-- The search keeps the whole where it reads the other part, or where the path is read.
SELECT both_ways(match('(x IS v {id: 3})-[r IS e]->()-[s IS e WHERE s.name > r.name]->{1}(y)', 'y.id'));
SELECT both_ways(match('p = (x IS v {id: 4})-[IS e]->()-[IS e]->{1,2}(y)', 'PATH_LENGTH(p) AS n'));

-- Such a search is still joined to an edge that is singled out, by either end and either way round.
SELECT both_ways(match('TRAIL (x)-[r IS e WHERE r.name = ''12'']-(m)-[step IS e]->{1}(y)', 'ELEMENT_ID(x) AS x, ELEMENT_ID(y) AS y'));
SELECT both_ways(match('p = ANY SHORTEST (x IS v {id: 1})-[IS e]->*()-[r IS e {name: ''34''}]->(y)', 'PATH_LENGTH(p) AS n'));
SELECT both_ways('SELECT * FROM unnest(''{1w1, 31, none}''::text[]) AS k, GRAPH_TABLE (g MATCH TRAIL ()-[r IS e WHERE r.name = k]->()-[s IS e]->{1}()
                  COLUMNS (array_agg(s.name) AS next))');
SELECT both_ways(match(format('(x)-[r]->(y) WHERE ELEMENT_ID(r) = %L', id), 'x.id, y.id AS parent'))
FROM unnest('{child:3, child:1, child:03, child:x}'::text[]) AS id;

-- So it is by a filter from outside. A view that is read twice gets it only where the filter applies.
SELECT both_ways(match('TRAIL (x)-[r IS e]-(m)-[step IS e]->{1}(y)', 'r.name, ELEMENT_ID(x) AS x, ELEMENT_ID(y) AS y') || ' WHERE name = ''12''');
SELECT gpml.execute('CREATE VIEW trails AS ' || match('TRAIL (x IS v {id: 3})-[r IS e]->()-[step IS e]->{1}(y)', 'r.name, y.id'));
SELECT both_ways('SELECT * FROM trails WHERE name = ''34''');
SELECT both_ways('SELECT * FROM trails WHERE name = ''34'' UNION ALL SELECT * FROM trails');
SELECT both_ways('SELECT * FROM trails WHERE name = ''34'' UNION ALL SELECT * FROM trails WHERE name < ''32''');
SELECT both_ways('SELECT w.id, name FROM w LEFT JOIN trails ON trails.id = w.id AND name = ''31''');

-- An edge with a unique key is joined to the search where the statement joins it to other rows. 4 has a loop.
ALTER TABLE vv ADD PRIMARY KEY (name);
SELECT gpml.execute($$CREATE PROPERTY GRAPH keyed VERTEX TABLES (v) EDGE TABLES (
    vv SOURCE KEY (a) REFERENCES v DESTINATION KEY (b) REFERENCES v)$$);
SELECT both_ways(format('SELECT w.id, name, x, y FROM w %s JOIN GRAPH_TABLE (keyed MATCH TRAIL (x)-[r]-()-[step]->{1}(y)
                         COLUMNS (r.name, r.b, x.id AS x, y.id AS y)) AS t ON t.b = w.id + 3', kind)) FROM unnest('{INNER, LEFT}'::text[]) AS kind;

-- Paths that share no variable have a search each, wherever the conditions that link them stand.
SELECT both_ways(match(pattern, 'm.id AS m, y.id AS y'))
FROM unnest(ARRAY['TRAIL (x IS v {id: 3})-[IS e]->+(m IS v), TRAIL (z IS v {id: 2})-[IS e]->{1,3}(y IS v) WHERE m.n = y.n',
                  'TRAIL (x IS v {id: 3})-[IS e]->+(m IS v), TRAIL (z IS v {id: 2})-[IS e]->{1,3}(y IS v WHERE m.n = y.n)',
                  'TRAIL (x IS v {id: 4})-[IS e]->*(m), ANY SHORTEST (z IS v {id: 1})-[IS e]->+(y IS v WHERE y.n = m.n)',
                  'TRAIL (x IS v {id: 4})-[IS e]->*(m), ANY SHORTEST (z IS v {id: 1})(-[IS e]->(k WHERE k.id < m.id))+(y IS v)']) AS pattern;
SELECT both_ways('SELECT * FROM w, GRAPH_TABLE (g MATCH ANY (x IS v {id: w.id})-[IS e]->{1,2}(m IS v), ANY (y IS w WHERE y.id = w.id)-[IS e]->*(z)
                  WHERE m.id > z.id COLUMNS (m.id AS m, z.id AS z))');

-- An edge in its vertex's row: NULL and dangling ends, and two such edges from one row.
SELECT both_ways(match('(x)-[IS child]->(y)', 'x.id, y.id AS parent'));
SELECT both_ways(match('(y)<-[r IS child]-(x)-[s IS child]->(z)', 'x.id, r = s AS same, y = z AS same_parent'));

-- = and <> are NULL for an unbound variable, and tell the tables apart.
SELECT rows_of(match('(x IS v {id: 4})(-[IS e]->(y))?', 'x = y AS equal, x <> y AS unequal'));
SELECT rows_of(match('(x IS v {id: 1}), (y {id: 1})', 'LABELS(y) AS labels, x = y AS equal, (SELECT x <> y) AS unequal'));
SELECT rows_of(match('(x IS v {id: 1}), (y) WHERE x.id = y.id', 'LABELS(y) AS labels'));
SELECT rows_of(match('(x IS odd), (y IS odd) WHERE x.k = y.k AND x.u = y.u', 'x.n'));

-- A selector chooses its path before an equality on a vertex inside it applies.
SELECT rows_of(match('ANY SHORTEST (x IS v {id: 3})-[IS e]->*(m)-[IS e]->(y IS v {id: 4}) WHERE m = ' || other, 'm.id'))
FROM unnest('{x, y}'::text[]) AS other;

-- Each vertex is found by its identifier, and nothing by another text.
SELECT rows_of($$SELECT found.n = every.n AS own FROM GRAPH_TABLE (g MATCH (x IS odd|w) COLUMNS (ELEMENT_ID(x) AS id, x.n)) AS every,
                 GRAPH_TABLE (g MATCH (y WHERE ELEMENT_ID(y) = every.id) COLUMNS (y.n)) AS found$$);
SELECT rows_of($$SELECT found.n FROM GRAPH_TABLE (g MATCH (x IS w) COLUMNS (x)) AS every,
                 GRAPH_TABLE (g MATCH (y WHERE y = every.x) COLUMNS (y.n)) AS found$$);
SELECT rows_of(match($$(x WHERE ELEMENT_ID(x) = ANY ('{v:1, v:1, v:01, v:4294967298, v:99999999999999999999, v:x, v:, v, "", NULL, w:2,
                       "v:3,", "\"v", "\"odd:name\":\"\",1"}'))$$, 'ELEMENT_ID(x) AS id'));

-- The arms of an OR overlap, and are NULL for some rows. The tables seem large, so each arm has its search.
UPDATE pg_class SET reltuples = 100000, relpages = 1000 WHERE oid IN ('v'::regclass, 'vv'::regclass);
SET gpml.strategy = search;
SELECT match('(x IS v)-[r IS e]->(y IS v) WHERE x.n = 1 AND x.id = 4 OR y.id = 4 OR x.id = 2', 'r.name') AS arms \gset
SELECT rows_of(:'arms');
CREATE FUNCTION count_searches(query text) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (FORMAT JSON) ' || gpml.translate(query) INTO plan;
    RETURN count(*) FROM jsonb_path_query(plan, 'strict $.**."Graph"');
END $$;
SELECT count_searches(:'arms');
RESET gpml.strategy;
ANALYZE v, vv;

-- What the branches of a union imply leaves their matches, and their duplicates, as they are.
SELECT rows_of(match(format('(x IS v {id: 3})-[r IS e]->(y) %s (x)-[r IS e]->(y IS v {id: 4})', bar), 'r.name')) FROM unnest('{|, |+|}'::text[]) AS bar;
SELECT rows_of(match('(x IS v {id: 3})-[r IS e]->() | (x)-[r IS e]->(y IS v {id: 4})', 'r.name, y.id'));

-- Subqueries in conditions, with NULLs. One in a quantifier, or inside a selector's path, stays where it is.
SELECT both_ways(match('(x IS v WHERE x.n IN (SELECT n FROM v) AND NOT EXISTS (SELECT FROM w WHERE w.id = x.id))-[step IS e]->{1}(y IS v)', 'x.id, y.id AS y'));
SELECT both_ways(match('(x IS v {id: 1})(-[IS e]->(m WHERE m.id IN (SELECT id FROM w))){1,3}(y)', 'ELEMENT_ID(y) AS y'));
SELECT both_ways(match('p = ANY SHORTEST (x IS v {id: 3})-[IS e]->(m WHERE m.id IN (SELECT 1))-[IS e]->*(y IS v {id: 4})', 'PATH_LENGTH(p) AS n'));

-- EXISTS over a graph query that reads the outer row.
SELECT both_ways(format('SELECT id FROM v WHERE %s (SELECT FROM GRAPH_TABLE (g MATCH %s COLUMNS (1 AS one)))', test, pattern))
FROM unnest(ARRAY['(x IS v WHERE x.id = v.id)-[IS e]->(y WHERE y.n = v.n)', '(x IS v {id: v.id})-[r IS e WHERE r.name <> v.id || ''4'']->{2}()',
                  '(x IS v {id: v.id})(-[IS e]->(y IS w WHERE y.id = v.id))? WHERE y IS BOUND']) AS pattern,
     unnest('{EXISTS, NOT EXISTS}'::text[]) AS test;

-- Parts of documents: where the document, its member or the variable is missing.
SELECT gpml.warm_cache('g') > 0;
SELECT both_ways(match('(x IS v)-[step IS e]->{1}(y WHERE y.doc ->> ''k'' IS NULL)', 'ELEMENT_ID(y) AS y, y.doc ->> ''k'' AS k, y.doc ? ''k'' AS has'));
SELECT both_ways(match('(x IS v {id: 1})(-[IS e]->(y))? WHERE coalesce(y.doc, ''{"k": "z"}'') ->> ''k'' >= ''y''', 'ELEMENT_ID(y) AS y'));

-- Conditions on what a table unnests are estimated, though no column has their statistics.
CREATE TABLE lists (id int PRIMARY KEY, next int[]);
INSERT INTO lists VALUES (1, '{2, 3}'), (2, '{}'), (3, '{1}');
SELECT gpml.execute($$CREATE PROPERTY GRAPH listed VERTEX TABLES (lists PROPERTIES (id)) EDGE TABLES (
    (SELECT id AS a, b, n FROM lists, unnest(next) WITH ORDINALITY AS item (b, n)) AS items KEY (a, n)
    SOURCE KEY (a) REFERENCES lists DESTINATION KEY (b) REFERENCES lists)$$);
SELECT rows_of('SELECT * FROM GRAPH_TABLE (listed MATCH ({id: 3})-[i WHERE i.n = 1 AND i.b < 3]->{1,2}(y) COLUMNS (y.id))');

DROP SCHEMA plan_answers CASCADE;

-- merge_action() belongs to the statement around an EXISTS. PostgreSQL has it from 17 on.
CREATE TEMP TABLE merged AS SELECT 1 AS id;
SELECT gpml.execute('CREATE TEMP PROPERTY GRAPH merging VERTEX TABLES (merged KEY (id))') \gset
DO $$
DECLARE
    found_it boolean;
BEGIN
    IF current_setting('server_version_num')::int >= 170000 THEN
        EXECUTE $m$MERGE INTO merged AS t USING (SELECT 1 AS x) AS s ON t.id = x WHEN MATCHED THEN DELETE RETURNING EXISTS (
            SELECT FROM gpml.graph_table('merging', $q$MATCH (a WHERE a.id = $1 AND $2 = 'DELETE') COLUMNS (a.id)$q$,
                                         t.id, merge_action()) AS g (id int))$m$ INTO found_it;
        ASSERT found_it;
    END IF;
END $$;
