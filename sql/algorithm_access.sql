-- An algorithm reads what its user may, as a search does.
\i test/fixtures/access.sql

CREATE FUNCTION call(body text) RETURNS SETOF text LANGUAGE sql
RETURN outcome(format('SELECT * FROM GRAPH_TABLE (g CALL %s)', body));

-- It needs every table that a vertex can come from, and the columns that it reads.
SET ROLE regress_owner;
GRANT SELECT ON g TO regress_reader;
GRANT SELECT (id, name) ON person TO regress_reader;
GRANT SELECT (id, a, b, note) ON knows TO regress_reader;
SET ROLE regress_reader;
SELECT call('cores() YIELD core');
SELECT call('cores() OVER (IS person)->(IS person) YIELD vertex AS v, core COLUMNS (v.name, core)');
SELECT call('cores() OVER (IS person)->(IS person) YIELD vertex AS v COLUMNS (v.salary)');
SELECT call('pagerank(restart => a.salary) OVER (a IS person)->(IS person) YIELD score');
SELECT call('pagerank() OVER (IS person)-[k COST k.weight]->(IS person) YIELD score');

-- Hidden rows are not in the graph, and no expression meets them.
SET ROLE regress_owner;
GRANT SELECT ON person, knows, office TO regress_reader;
ALTER TABLE person ENABLE ROW LEVEL SECURITY;
ALTER TABLE knows ENABLE ROW LEVEL SECURITY;
CREATE POLICY open ON person USING (name NOT LIKE 'secret%');
CREATE POLICY open ON knows USING (note NOT LIKE 'secret%');
SELECT gpml.warm_cache('g');
SELECT call('cores() YIELD vertex AS v, core COLUMNS (v.name, core)');
SET ROLE regress_reader;
SELECT call('cores() YIELD vertex AS v, core COLUMNS (v.name, core)');
SELECT call('longest_paths() OVER (a WHERE peek(a.name))-[k WHERE peek(k.note) COST 1 / k.weight]->(b WHERE b.name <<< '''')
             YIELD vertex AS v, length COLUMNS (v.name, length)');
SELECT call('pagerank(damping => 0, restart => 1 / a.salary::float8) OVER (a IS person)->() YIELD vertex AS v, score COLUMNS (v.name, round(score::numeric, 2))');

-- A view lends its owner's rights, but an error does not show a key that the view does not.
SET ROLE regress_owner;
SELECT gpml.execute('CREATE VIEW lent AS SELECT * FROM GRAPH_TABLE (g CALL longest_paths() OVER ()-() YIELD length)');
GRANT SELECT ON lent TO regress_analyst;
SELECT outcome('TABLE lent');
SET ROLE regress_analyst;
SELECT outcome('TABLE lent');

:finish
