-- What is wrong with a call of an algorithm.
CREATE SCHEMA algorithm_errors;
SET search_path = algorithm_errors;
\set ECHO none
\i test/fixtures/algorithms.sql
\set ECHO all

-- Syntax
SELECT call('cores');
SELECT call('cores(1) YIELD core');
SELECT call('cores(x = 1) YIELD core');
SELECT call('pagerank(damping => ) YIELD score');
SELECT call('cores()');
SELECT call('cores() YIELD');
SELECT call('cores() YIELD core AS');
SELECT call('cores() YIELD core WHERE core > 1');
SELECT call('cores() OVER YIELD core');
SELECT call('cores() OVER (a) YIELD core');
SELECT call('cores() OVER (a)->(b)->(c) YIELD core');
SELECT call('cores() OVER (a)->+(b) YIELD core');
SELECT call('cores() OVER (a)->(b), (c) YIELD core');
SELECT call('cores() OVER (a)->(b) WHERE a.id > 1 YIELD core');
SELECT call('cores() OVER ANY (a)->(b) YIELD core');
SELECT call('cores() OVER (a)-[r]>(b) YIELD core');

-- Names
SELECT call('page_rank() YIELD score');
SELECT call('pagerank(dampening => 1) YIELD score');
SELECT call('cores(k => 1) YIELD core');
SELECT call('pagerank(damping => 1, damping => 0) YIELD score');
SELECT call('pagerank() YIELD scores');
SELECT call('cores() YIELD core AS x, core AS y');
SELECT call('cores() YIELD vertex AS v, vertex AS w');
SELECT call('cores() YIELD vertex AS v, core AS v');
SELECT call('cores() OVER ()-[r COST 1]->() YIELD core');
SELECT call('cores() YIELD vertex AS v COLUMNS (core)');

-- What may be read where
SELECT call('cores() OVER (a)->() YIELD core COLUMNS (a.id)');
SELECT call('cores() OVER (a WHERE v.id = 1)->() YIELD vertex AS v');
SELECT call('pagerank(damping => score) YIELD score');
SELECT call('pagerank(damping => a.size) OVER (a)->() YIELD score');
SELECT call('pagerank(restart => b.size) OVER (a)->(b) YIELD score');
SELECT call('cores() YIELD core COLUMNS (core.x)');
SELECT call('cores() YIELD core COLUMNS (core.*)');
SELECT call('cores() YIELD core COLUMNS (ELEMENT_ID(core))');
SELECT call('cores() YIELD core MATCH (core) RETURN 1');

-- Values
SELECT call('pagerank(damping => true) YIELD score');
SELECT call('pagerank(damping => 1.5) YIELD score');
SELECT call('pagerank(tolerance => ''NaN'') YIELD score');
SELECT call('pagerank(iterations => 0) YIELD score');
SELECT call('pagerank(iterations => NULL) YIELD score');
SELECT call('pagerank(restart => 0) YIELD score');
SELECT call('pagerank(restart => a.size - 1) OVER (a)->() YIELD score');
SELECT call('pagerank(restart => nullif(a.size, 1)) OVER (a)->() YIELD score');
SELECT call('communities(resolution => -1) YIELD community');
SELECT call('betweenness(samples => 0) OVER (WHERE false)->(WHERE false) YIELD score');
SELECT call('pagerank() OVER ()-[r COST r.km - 1]->() YIELD score');
SELECT call('communities() OVER (a)-[r COST nullif(r.km + a.id, 2)]->() YIELD community');
SELECT call('pagerank() OVER ()-[r COST 1e400]->() YIELD score');
SELECT call('longest_paths() YIELD length');
SELECT call('longest_paths() OVER ()-[r WHERE r.km > 3]->() YIELD length');
SELECT call('longest_paths() OVER ()-[r WHERE r.km < 2]->() YIELD length');

-- Anybody can write the stored form.
CREATE FUNCTION forged(pattern text, refs text, types text, expressions text) RETURNS text
RETURN answer(format('SELECT * FROM gpml.match(''g'', %L, EXISTS (SELECT %s FROM gpml.bindings(%L) AS b (r1 %s), gpml.rights)) AS t (x bigint)',
                     pattern, expressions, refs, types));
SELECT forged('CALL cores() YIELD core', 'output(core)', 'bigint', 'r1');
SELECT forged('CALL cores() YIELD core', 'output(core)', 'text', 'length(r1)');
SELECT forged('CALL cores() YIELD vertex', 'output(vertex)', 'bigint', 'r1');
SELECT forged('MATCH (v)', 'output(v)', 'bigint', 'r1');
SELECT forged('CALL cores() OVER (a)->() YIELD core', '[2].id', 'int', 'r1');
SELECT forged('CALL cores() OVER (a WHERE $1)->() YIELD core', 'output(core)', 'bigint', 'r1 > 0, r1');
SELECT forged('CALL pagerank(damping => $1) YIELD score', 'output(score)', 'float8', '''1''::text, r1');

DROP SCHEMA algorithm_errors CASCADE;
