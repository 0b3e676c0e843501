-- What calls of algorithms give. test/algorithms compares them with igraph on random graphs.
CREATE SCHEMA algorithm_calls;
SET search_path = algorithm_calls;
\set ECHO none
\i test/fixtures/algorithms.sql
\set ECHO all

-- Each algorithm
SELECT call('weak_components() YIELD vertex AS v, component COLUMNS (v.id, component)');
SELECT call('strong_components() YIELD vertex AS v, component COLUMNS (v.id, component)');
SELECT call('communities() YIELD vertex AS v, community COLUMNS (v.id, community)');
SELECT call('communities(resolution => 0) YIELD vertex AS v, community COLUMNS (v.id, community)');
SELECT call('label_propagation(iterations => 1) YIELD vertex AS v, community COLUMNS (v.id, community)');
SELECT call('triangles() YIELD vertex AS v, triangles, clustering COLUMNS (v.id, triangles, round(clustering::numeric, 2))');
SELECT call('cores() YIELD vertex AS v, core COLUMNS (v.id, core)');
SELECT call('betweenness() YIELD vertex AS v, score COLUMNS (v.id, score)');
SELECT call('pagerank(damping => 0) YIELD score');
SELECT call('pagerank(damping => 1, iterations => 3, tolerance => 0, restart => (a.id = 1)::int) OVER (a)->() YIELD vertex AS v, score COLUMNS (v.id, score)');
SELECT answer('SELECT round(sum(score)::numeric, 14) FROM GRAPH_TABLE (g CALL pagerank() OVER ()-[r COST r.km]->() YIELD score)');
SELECT answer('SELECT count(*) FROM GRAPH_TABLE (g CALL pagerank(iterations => 1) YIELD score)');

-- A length has the type of the cost, and is summed exactly.
SELECT call(format('longest_paths() OVER ()-[r WHERE r.a < r.b %s]->() YIELD vertex AS v, length FILTER v.id IN (1, 6) RETURN length, pg_typeof(length)::text', cost))
FROM unnest(ARRAY['', 'COST r.km', 'COST r.km * 1.50', 'COST r.km * 1e30', 'COST r.km / 10::float8', 'COST r.hours', 'COST 4000000000000000000']) cost;
SELECT call('pagerank() OVER ()-[r COST r.hours]->() YIELD score COLUMNS (round(score::numeric, 9))')
     = call('pagerank() OVER ()-[r COST r.km]->() YIELD score COLUMNS (round(score::numeric, 9))');

-- The vertices are all that fit either node pattern, even in a table that no edge reaches.
SELECT call('weak_components() YIELD vertex AS v, component COLUMNS (v.name, component)', 'wide');
SELECT call('cores() OVER (IS island)-(IS island) YIELD vertex AS v, core', 'wide');
SELECT call('weak_components() OVER ({size: 0})->({size: 1}) YIELD vertex AS v, component COLUMNS (v.id, component)');
SELECT call('pagerank(restart => 0) OVER (WHERE false)->(a WHERE a.id > 9) YIELD score');

-- The part of a node's condition that reads another variable chooses only edges.
SELECT call('weak_components() OVER (a WHERE a.id < 5 AND a.size > b.size)->(b WHERE b.id < 5) YIELD vertex AS v, component COLUMNS (v.id, component)');
SELECT call('weak_components() OVER (a)-[r WHERE a IS SOURCE OF r AND r::jsonb @> ''{"properties": {"km": 4}}'']-() YIELD component');
SELECT call('pagerank(damping => 0.5, tolerance => 1e-12) OVER (a WHERE a.id > 5)->(a WHERE a.id > 5) YIELD vertex AS v, score COLUMNS (v.id, round(score::numeric, 6))');
SELECT call('weak_components() OVER (a WHERE COUNT { (a)->() } = 1)-[r WHERE NOT EXISTS { (b)->({id: 1}) }]->(b WHERE b.id < 0 OR EXISTS { (b)->(b) } OR b.id < 4)
    YIELD vertex AS v, component COLUMNS (v.id, component)');

-- The vertex is an ordinary variable. Those of OVER are the call's own.
SELECT call('cores() YIELD core AS k, vertex FILTER vertex.id = 8 RETURN vertex, ELEMENT_ID(vertex), LABELS(vertex), vertex IS LABELED town, k');
SELECT call('cores() OVER (a WHERE a.id < 3)-[core]->(b WHERE b.id < 3) YIELD vertex AS a, core COLUMNS (a.*, core, ELEMENT_NUMBER(a))');
SELECT answer('SELECT t.* FROM (VALUES (3, 9)) v (id, k), GRAPH_TABLE (g CALL cores() OVER (x WHERE x.id < v.id)->(k WHERE k.id < v.id) YIELD vertex AS v COLUMNS (v.id, k)) t');
SELECT answer('SELECT max(n) FROM GRAPH_TABLE (g CALL cores() YIELD core COLUMNS (MATCHNUM() AS n))');

-- Among other statements
SELECT call('betweenness() YIELD vertex AS v, score ORDER BY score DESC, v.id LIMIT 1 MATCH (v)->(w) RETURN v.id AS v, w.id AS w');
SELECT call('strong_components() YIELD component RETURN component, count(*)');
SELECT call('strong_components() YIELD vertex AS v, component AS c CALL cores() YIELD vertex AS v, core RETURN DISTINCT c, core');
SELECT answer('SELECT * FROM GRAPH_TABLE (g MATCH (s WHERE s.id IN (1, 4))
    CALL pagerank(damping => 1, iterations => 1, tolerance => 0, restart => (a = s)::int) OVER (a)->() YIELD vertex AS v, score
    FILTER score > 0 RETURN s.id AS s, v.id AS v)');
SELECT answer('SELECT * FROM GRAPH_TABLE (g FOR n IN ARRAY[2, 5, 9] CALL weak_components() OVER ()-[r WHERE r.km < n]->() YIELD component
    RETURN n, max(component))');
SELECT answer('SELECT * FROM GRAPH_TABLE (g MATCH (a {id: 8}) CALL cores() OVER (a)->(b) YIELD core RETURN a.id, sum(core))');

-- Parameters, the function form, and views
SELECT 'PREPARE parts (int) AS SELECT max(c) FROM gpml.graph_table(''g'',
    ''CALL weak_components() OVER ()-[r WHERE r.km < $1]->() YIELD component'', $1) AS t (c bigint)' \gexec
SET plan_cache_mode = force_generic_plan;
EXECUTE parts(2);
EXECUTE parts(5);
EXECUTE parts(NULL);
RESET plan_cache_mode;
SELECT n, count(DISTINCT c) FROM generate_series(1, 2) n,
    gpml.graph_table('g', 'CALL label_propagation(iterations => $1) YIELD community', n) AS t (c int) GROUP BY n ORDER BY n;
SELECT gpml.execute('CREATE VIEW ranks AS SELECT * FROM GRAPH_TABLE (g CALL pagerank(damping => 0.5, iterations => 50, restart => a.size)
    OVER (a)-[r WHERE r.km > 0 COST r.km]-() YIELD vertex AS a, score AS rank COLUMNS (a.name, round(rank::numeric, 4) AS rank))');
SELECT substring(pg_get_viewdef('ranks') FROM 'CALL[^'']*'), substring(pg_get_viewdef('ranks') FROM 'bindings\(''([^'']*)');
SELECT answer('TABLE ranks') = answer(rtrim(pg_get_viewdef('ranks'), ';')), sum(rank) BETWEEN 0.999 AND 1.001 FROM ranks;

-- A statement can store the result, and sees its own transaction's changes.
BEGIN;
INSERT INTO road VALUES (1, 7, 8, 1);
SELECT gpml.execute('UPDATE town SET size = component FROM GRAPH_TABLE (g CALL weak_components() YIELD vertex AS v, component COLUMNS (v.id, component)) t
    WHERE t.id = town.id');
SELECT answer('SELECT id, size FROM town');
ROLLBACK;

-- Dynamic labels, and a key that has no order
CREATE TABLE thing (id xid, kind text, next xid);
INSERT INTO thing VALUES ('3', 'red', '2'), ('2', 'red', '1'), ('1', 'blue', '4'), ('4', 'red', '4');
SELECT gpml.execute('CREATE PROPERTY GRAPH things VERTEX TABLES (thing KEY (id) DYNAMIC LABEL (kind))
    EDGE TABLES (thing AS link KEY (id) SOURCE KEY (id) REFERENCES thing (id) DESTINATION KEY (next) REFERENCES thing (id) DYNAMIC LABEL (kind))');
SELECT call('weak_components() OVER (IS red)->(IS red) YIELD vertex AS v, component COLUMNS (v.id, component)', 'things');
SELECT call('weak_components() OVER ()-[IS blue]->() YIELD vertex AS v, component COLUMNS (v.id, v IS LABELED red, component)', 'things');

-- A chain of 50,000 vertices needs no stack. In the ladder, 2^1100 shortest paths join the ends.
CREATE TABLE step AS SELECT i AS id, i + 1 AS next FROM generate_series(1, 50000) i;
SELECT gpml.execute('CREATE PROPERTY GRAPH chain VERTEX TABLES (step KEY (id))
    EDGE TABLES (step AS link KEY (id) SOURCE KEY (id) REFERENCES step (id) DESTINATION KEY (next) REFERENCES step (id))');
SET max_stack_depth = '300kB';
SELECT call(name || '() YIELD ' || output || ' AS x RETURN max(x)', 'chain')
FROM (VALUES ('strong_components', 'component'), ('weak_components', 'component'), ('cores', 'core'), ('longest_paths', 'length')) t (name, output);
SELECT call('strong_components() OVER ()-() YIELD component RETURN max(component)', 'chain');
RESET max_stack_depth;
CREATE TABLE rung AS SELECT i AS id, i / 2 * 2 + j AS next FROM generate_series(0, 2199) i, generate_series(2, 3) j;
SELECT gpml.execute('CREATE PROPERTY GRAPH ladder VERTEX TABLES ((SELECT DISTINCT id FROM rung) AS v KEY (id))
    EDGE TABLES (rung KEY (id, next) SOURCE KEY (id) REFERENCES v (id) DESTINATION KEY (next) REFERENCES v (id))');
SELECT call('betweenness() YIELD vertex AS v, score RETURN count(*), bool_and(abs(score - 2 * (v.id / 2) * (1099 - v.id / 2)) < 0.001)', 'ladder');

DROP SCHEMA algorithm_calls CASCADE;
