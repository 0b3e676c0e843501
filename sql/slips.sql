-- Notices for queries that are valid but unlikely to be meant, and hints for Cypher's habits.
\pset format unaligned
\pset tuples_only on
CREATE SCHEMA slips;
SET search_path = slips;
CREATE TABLE city (id int PRIMARY KEY, name text);
CREATE TABLE person (id int PRIMARY KEY, name text, city int REFERENCES city);
CREATE TABLE knows (a int, b int, since int);
CREATE TABLE blocks (a int, b int);
CREATE TABLE twins (a int, b int);
INSERT INTO city VALUES (10, 'Oslo');
INSERT INTO person VALUES (1, 'Ann', 10), (2, 'Bob', NULL), (3, 'Cy', NULL);
INSERT INTO knows VALUES (1, 2, 2000);
INSERT INTO blocks VALUES (1, 3);
SELECT gpml.execute($$CREATE PROPERTY GRAPH g VERTEX TABLES (person, city) EDGE TABLES (
  knows SOURCE KEY (a) REFERENCES person DESTINATION KEY (b) REFERENCES person,
  blocks SOURCE KEY (a) REFERENCES person DESTINATION KEY (b) REFERENCES person LABEL foe NO PROPERTIES,
  blocks AS blocked_by SOURCE KEY (b) REFERENCES person DESTINATION KEY (a) REFERENCES person LABEL foe NO PROPERTIES,
  twins SOURCE KEY (a) REFERENCES city DESTINATION KEY (b) REFERENCES city UNDIRECTED,
  person AS lives_in SOURCE KEY (id) REFERENCES person DESTINATION city NO PROPERTIES)$$);

-- The number of rows, or the error with its hint.
CREATE FUNCTION try(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    hint text;
BEGIN
    RETURN gpml.execute(format('SELECT FROM GRAPH_TABLE (g %s)', query));
EXCEPTION WHEN syntax_error_or_access_rule_violation THEN
    GET STACKED DIAGNOSTICS hint = PG_EXCEPTION_HINT;
    RETURN SQLERRM || ' | ' || hint;
END $$;
\set SHOW_CONTEXT never

-- What the schema can never match.
SELECT try('MATCH (c IS city)-[IS lives_in]->(p) COLUMNS (p.id)');
SELECT try('MATCH (a)-[:knows]->()<-[:lives_in]-{1,2}() COLUMNS (a.id)');
SELECT try('MATCH (a)-[:lives_in]->{2,3}() COLUMNS (a.id)');
SELECT try('MATCH (a)-[:lives_in]->(a) COLUMNS (a.id)');
SELECT try('MATCH (a:city)~[:knows]~{0,2}() COLUMNS (a.id)');
SELECT try('MATCH (a)-[:person]->(b) COLUMNS (a.id)');
SELECT try('MATCH (a) [(:knows)-> | ->] COLUMNS (a.id)');
SELECT try('MATCH (a)~[:knows]~(b) COLUMNS (a.id)');
SELECT try('MATCH (a)-[:twins]->(b) COLUMNS (a.id)');
SELECT try('MATCH (a:person&city) COLUMNS (1)');
SELECT try('MATCH (a:person), (a:city) COLUMNS (a.id)');
SELECT try('MATCH (a:city)-[:knows]-(b) COLUMNS (a.id)');
SELECT try('MATCH (a) OPTIONAL MATCH (a:city)-[:lives_in]->(b) RETURN b.id');
SELECT try('MATCH (a) WHERE NOT EXISTS { (a)-[:city]->() } COLUMNS (a.id)');

-- A label without its colon.
SELECT try('MATCH (a)-[knows]->(b) COLUMNS (b.id)');
SELECT try('MATCH (Person)-[:knows]->(b:person) RETURN b.id AS person');
SELECT try('PATH m AS (-[knows]->) MATCH (a)-/m{1,2}/->(b:city) RETURN *');
SELECT try('CALL cores() OVER ()-[knows]->() YIELD vertex AS city, core RETURN core');

-- A nested query that declares an outer variable again.
SELECT try('MATCH (a:person) WHERE NOT EXISTS (SELECT FROM GRAPH_TABLE (g MATCH (a)-[:knows]->() COLUMNS (1))) COLUMNS (a.id)');
SELECT try('MATCH (a:person) FILTER EXISTS (SELECT FROM GRAPH_TABLE (g MATCH (a) MATCH (a)->() RETURN 1)) RETURN a.id');
SELECT try(format('MATCH (a:city) WHERE EXISTS (SELECT FROM %s) COLUMNS (1)', nested)) FROM (VALUES
  ('GRAPH_TABLE (g MATCH (z) OPTIONAL MATCH (a)->(z) RETURN 1)'),
  ('GRAPH_TABLE (g MATCH (z) WHERE EXISTS { (a)->(z) } COLUMNS (1))'),
  ('GRAPH_TABLE (g CALL cores() OVER (a)->() YIELD vertex, core RETURN 1)'),
  ($$gpml.graph_table('g', 'MATCH (z)<-(a IS person) COLUMNS (1)') AS t (one int)$$)) t (nested);

-- Characters that are not what they seem.
SELECT try(E'MATCH (a:person) --[:knows]->(b)\nCOLUMNS (a.id)');
SELECT try(E'MATCH (a:person)--[:knows]->(b)\nCOLUMNS (a.id)');

-- These are right, and get no notice.
SELECT try(query) FROM (VALUES
  ('MATCH (a)-[knows]->(b) COLUMNS (knows.since)'),
  ('MATCH (person)-[:knows]->(b) MATCH (person)-[:foe]->(c) RETURN c.id'),
  ('MATCH (person)-[:knows]->(b) RETURN *'),
  ('MATCH (person)-[:knows]->(b {id: person.id + 1}) COLUMNS (1)'),
  ('MATCH (person IS person)-[knows IS knows]->(foe) COLUMNS (1)'),
  ('MATCH (c IS city)->*(d) KEEP TRAIL COLUMNS (1)'),
  ('MATCH (a:person) [-[:knows]-> | ~[:twins]~] (b) COLUMNS (1)'),
  ('MATCH (a:city)-[:knows]->{0}(b) COLUMNS (1)'),
  ('MATCH (a:city)-[:knows]->{0,3}(b) COLUMNS (1)'),
  ('MATCH (a:city) [-[:knows]->]? (b) COLUMNS (1)'),
  ('MATCH (a)-[:lives_in]-{2,3}(b) COLUMNS (1)'),
  ('MATCH (a)-[:lives_in]-()-[:lives_in]-(a) COLUMNS (1)'),
  ($$MATCH (a:city) WHERE EXISTS (SELECT FROM gpml.graph_table('g', 'MATCH (a {id: $1}) COLUMNS (1)', a.id) AS t (one int))$$),
  ($$MATCH (a:city) WHERE EXISTS (SELECT FROM gpml.graph_table('g', 'MATCH (ab) COLUMNS (1)') AS t (one int))$$),
  ('MATCH (a:city) | (a:person) COLUMNS (1)'),
  ('MATCH (a:city) WITH DISTINCT a AS city MATCH (city)<-(b) RETURN b.id'),
  ('CALL pagerank() OVER (:person)-[knows WHERE knows.a IS NULL]->(:city) YIELD vertex, score RETURN score'),
  ('PATH m AS (-[:knows]->) MATCH (a)<-/m/-(b) RETURN *'),
  ('MATCH (a:person) WHERE NOT EXISTS { (a)-[:knows]->() } COLUMNS (a.id)'),
  ('MATCH (a:person) WHERE EXISTS (SELECT FROM GRAPH_TABLE (g MATCH (b {id: a.id})->() COLUMNS (1))) COLUMNS (1)'),
  (E'MATCH (a:person) --[ note ]--\n -- (a)--[:foe]->(b)\n COLUMNS (''--[x]->()'')')) t (query);

-- One notice for each statement, however often it is analysed, and none for a stored query.
CREATE MATERIALIZED VIEW stored AS SELECT * FROM gpml.graph_table('g', 'MATCH (a)-[knows]->() COLUMNS (a.id)') AS t (id int);
REFRESH MATERIALIZED VIEW stored;
ALTER TABLE city ALTER name TYPE varchar;
SELECT try('MATCH (city) COLUMNS (1)') FROM generate_series(1, 2);
SET gpml.report_slips = off;
SELECT try('MATCH (city)-[:person]->() COLUMNS (1)');
RESET gpml.report_slips;

-- Hints.
SELECT try('MATCH p = (a)-[e]->{1,2}(b) ' || rest) FROM (VALUES
  ('COLUMNS (length(p))'), ('RETURN relationships(p)'), ('COLUMNS (type(a))'), ('WHERE id(a) = 1'), ('COLUMNS (size(p))'),
  ('COLUMNS (keys(a))'), ('RETURN collect(a.id)'), ('COLUMNS (toString(a.id))'), ($$COLUMNS (LISTAGG(b.id, ','))$$),
  ('WHERE NOT (a)-[:knows]->()'), ('FILTER (a:person)<-[]-(b) RETURN 1'), ('WHERE a.id IN [1]'),
  ($$WHERE a.name STARTS WITH 'A' RETURN 1$$), ($$WHERE a.name CONTAINS 'A'$$),
  ('WHERE exists(a.name)'), ('COLUMNS (length(a.id))'), ('COLUMNS (missing)'), ('WHERE (a.id) - 1 +')) t (rest);
SELECT try(query) FROM (VALUES
  ('MATCH (a)->(b WHERE id = 1)'), ('MATCH (a)-[WHERE since > 1]->()'), ('MATCH (a)-[e]->() COLUMNS (since)'),
  ('MATCH (a)-[e]->() WITH e RETURN since'), ('MATCH (a) WHERE EXISTS { (a)-[e]->() WHERE since > 1 }')) t (query);
CREATE FUNCTION size(jsonb) RETURNS int RETURN 1;
SELECT try('MATCH (a) WHERE size(a) = 1');

-- What once needed a hint, and now works.
SELECT * FROM gpml.graph_table('g', 'MATCH (a:person) OPTIONAL MATCH (a)-[:knows]->(b) COLUMNS (a.id, b.id)') AS t (a int, b int) ORDER BY 1;
SELECT try('MATCH p = (a)-[e:knows]->(b) WHERE NOT VERTEX_EQUAL(a, b) COLUMNS (nodes(p), VERTEX_ID(a), EDGE_ID(e))');
PREPARE hops(int) AS SELECT count(*) FROM gpml.graph_table('g', 'MATCH ()-[:knows]-{1,$1}() COLUMNS (1)', $1) AS t (one int);
EXECUTE hops(3);

-- A column that was added or renamed later.  Each statement in a hint works.
ALTER TABLE person ADD "Age" int;
ALTER TABLE blocks ADD why text;
ALTER TABLE knows RENAME since TO year;
CREATE TABLE hints AS SELECT try(query) AS hint FROM (VALUES
  ('MATCH (a:person) COLUMNS (a."Age")'), ($$MATCH -[:foe {why: 'x'}]-> COLUMNS (1)$$), ('MATCH (a:person) RETURN a."Age"'),
  ('MATCH -[e]-> COLUMNS (e.year)'), ('MATCH (a:city) COLUMNS (a."Age")')) t (query);
TABLE hints;
SELECT gpml.execute(statement) FROM (SELECT DISTINCT substring(hint, 'ALTER PROPERTY.*') FROM hints) t (statement)
WHERE statement IS NOT NULL;
SELECT try('MATCH (a:person)-[e:foe]->() COLUMNS (a."Age", e.why)');

SET client_min_messages = warning;
DROP SCHEMA slips CASCADE;
