-- Statements obey privileges and row security as one MATCH does, and their views follow the graph.
\i test/fixtures/access.sql
\set lonely 'GRAPH g MATCH (a:person) WHERE NOT EXISTS { (a)->() } RETURN a.id'
\set degrees 'GRAPH g MATCH (a:person) OPTIONAL MATCH (a)-[k]->(b) WITH a, count(k) AS n RETURN a.name, n'

-- Each pattern needs the graph and what it reads. Joining on an element needs only its key.
SET ROLE regress_reader;
SELECT outcome(:'lonely');
SET ROLE regress_owner;
GRANT SELECT ON g TO regress_reader;
GRANT SELECT (id) ON person TO regress_reader;
SET ROLE regress_reader;
SELECT outcome(:'lonely');
SET ROLE regress_owner;
GRANT SELECT (id, a, b) ON knows TO regress_reader;
SET ROLE regress_reader;
SELECT outcome(:'lonely');
SELECT outcome(:'degrees');
SELECT outcome($$GRAPH g MATCH (a:person)->(b) WITH DISTINCT b MATCH (b)->(c) RETURN b.id, c.id$$);

-- An element's jsonb shows all its properties, and only counting it does not.
SELECT outcome($$GRAPH g MATCH (a:person) RETURN a$$);
SELECT outcome($$GRAPH g MATCH (a:person) OPTIONAL MATCH (a)->(b) RETURN count(b), count(DISTINCT b), count(*) FILTER (WHERE b IS NULL)$$);
SET gpml.combine_matches = off;
SELECT outcome($$GRAPH g MATCH (a:person) OPTIONAL MATCH (a)->(b) RETURN count(b), count(DISTINCT b), count(*) FILTER (WHERE b IS NULL)$$);
RESET gpml.combine_matches;

-- So does the graph after USE.
SET ROLE regress_owner;
SELECT gpml.execute('CREATE PROPERTY GRAPH staff VERTEX TABLES (person)');
SET ROLE regress_reader;
SELECT outcome($$GRAPH g MATCH (a:person {id: 1}) USE staff MATCH (a) RETURN a.id$$);

-- A hidden row is in no count, no left join and no function's arguments.
SET ROLE regress_owner;
GRANT SELECT ON person, knows, office TO regress_reader;
ALTER TABLE person ENABLE ROW LEVEL SECURITY;
ALTER TABLE knows ENABLE ROW LEVEL SECURITY;
CREATE POLICY open ON person USING (name NOT LIKE 'secret%');
CREATE POLICY open ON knows USING (note NOT LIKE 'secret%');
SET ROLE regress_reader;
SELECT outcome(:'degrees');
SELECT outcome($$GRAPH g MATCH (a:person) LET n = COUNT { (a)<-[k WHERE peek(k.note)]-(b WHERE peek(b.name)) } FILTER peek(a.name) RETURN a.id, n$$);
SELECT outcome($$GRAPH g FOR v IN '[{"id": "person:5"}, {"id": "person:4"}]'::jsonb MATCH (v) FILTER v.name <<< 'z' RETURN v.id$$);

-- A view reads with its owner's rights in every pattern.
SET ROLE regress_owner;
SELECT gpml.execute('CREATE VIEW degrees AS ' || :'degrees');
SELECT gpml.execute('CREATE VIEW own_degrees WITH (security_invoker) AS ' || :'degrees');
SELECT gpml.execute($$CREATE VIEW paid AS GRAPH g MATCH (a {id: 1})->(b) USE staff MATCH (b) RETURN sum(b.salary)$$);
GRANT SELECT ON degrees, own_degrees, paid TO PUBLIC;
SET ROLE regress_analyst;
SELECT outcome('TABLE degrees'), outcome('TABLE paid');
SELECT outcome('TABLE own_degrees');
SET ROLE regress_reader;
SELECT outcome('TABLE own_degrees');

-- It depends on each graph, and joins elements of tables that are added later.
SET ROLE regress_owner;
SELECT result($$SELECT gpml.execute('DROP PROPERTY GRAPH staff')$$);
SELECT gpml.execute($$CREATE VIEW busy AS GRAPH g MATCH ()->(a) WITH DISTINCT a FILTER EXISTS { (a)->() } RETURN ELEMENT_ID(a)$$);
SELECT outcome('TABLE busy');
CREATE TABLE leads (a integer, b integer);
INSERT INTO office VALUES (4);
INSERT INTO leads VALUES (4, 4);
SELECT gpml.execute('ALTER PROPERTY GRAPH g ADD EDGE TABLES (leads SOURCE KEY (a) REFERENCES office DESTINATION KEY (b) REFERENCES office NO PROPERTIES)');
SELECT outcome('TABLE busy');

-- A change that would break it is refused, also where only an aggregate over a group reads the property.
SELECT gpml.execute($$CREATE VIEW weighed AS GRAPH g MATCH -[k:knows]->{2} LET w = sum(k.weight) RETURN max(w)$$);
SELECT result($$SELECT gpml.execute('CREATE OR REPLACE PROPERTY GRAPH g VERTEX TABLES (person, office) EDGE TABLES (
    knows SOURCE KEY (a) REFERENCES person DESTINATION KEY (b) REFERENCES person PROPERTIES (id, note, weight::numeric AS weight))')$$);
SELECT outcome('TABLE weighed');

:finish
