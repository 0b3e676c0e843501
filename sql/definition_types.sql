-- One property name with several types, and ends that reference many vertices.
\i test/fixtures/own_graph.sql

CREATE DOMAIN code AS smallint;
CREATE TABLE staff (id integer PRIMARY KEY, name varchar(20), team text, rank code, pay numeric(6, 1), tag text COLLATE "C");
CREATE TABLE door (id bigint PRIMARY KEY, name text, zone text, rank integer, pay real, tag text);
CREATE TABLE badge (id uuid PRIMARY KEY, name varchar(20), holder integer, rank code, tag text COLLATE "POSIX");
CREATE TABLE may_open (team text, zone text, since date, PRIMARY KEY (team, zone));
CREATE TABLE opened (who integer, what bigint, since timestamp);
INSERT INTO staff VALUES (1, 'one', 'ops', 1, 1.5, 'a'), (2, 'two', 'ops', 2, NULL, 'B'), (3, 'three', 'law', 3, 3, 'c');
INSERT INTO door VALUES (1, 'east', 'lab', 1, 0.5, 'd'), (5000000000, 'west', 'lab', 70000, 2, 'E'), (12, 'vault', 'safe', 3, 3, 'f');
INSERT INTO badge VALUES ('00000000-0000-0000-0000-000000000001', 'gold', 1, 9, 'g');
INSERT INTO may_open VALUES ('ops', 'lab', '2020-01-01'), ('law', 'safe', '2021-01-01');
INSERT INTO opened VALUES (1, 12, '2020-06-01 12:00');
CALL run($$CREATE PROPERTY GRAPH map
  VERTEX TABLES (staff, door, badge)
  EDGE TABLES (may_open SOURCE KEY (team) REFERENCES staff (team) DESTINATION KEY (zone) REFERENCES door (zone) PROPERTIES (since),
               opened SOURCE KEY (who) REFERENCES staff DESTINATION KEY (what) REFERENCES door PROPERTIES (since),
               badge AS held SOURCE KEY (id) REFERENCES badge DESTINATION KEY (holder) REFERENCES staff PROPERTIES (rank AS since))$$);
SELECT property_name, data_type, collation_name FROM gpml.pg_property_data_types
WHERE graph = 'map'::regclass AND property_name IN ('id', 'name', 'tag') ORDER BY 1, 2, 3;

-- The types that a view of the query has.
CREATE FUNCTION types(pattern text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    result text;
BEGIN
    EXECUTE gpml.translate(format('CREATE VIEW typed AS SELECT * FROM GRAPH_TABLE (map %s)', pattern));
    SELECT string_agg(format_type(atttypid, atttypmod), ', ' ORDER BY attnum) INTO result FROM pg_attribute WHERE attrelid = 'typed'::text::regclass;
    DROP VIEW typed;
    RETURN result;
END $$;

-- By labels: those of every declaration, or in a union of any.
SELECT types('MATCH (x:staff) COLUMNS (x.id, x.name, x.rank, x.pay)');
SELECT types('MATCH (x:door | staff) COLUMNS (x.id, x.name, x.rank, x.pay)');
SELECT types('MATCH (x:!door) COLUMNS (x.name, x.rank)');
SELECT types('MATCH (x), (x:badge) COLUMNS (x.id)');
SELECT types('MATCH (x:staff) | (x:door) COLUMNS (x.id)');
SELECT types('MATCH (x:staff | door)->(y) COLUMNS (x.id)');
SELECT types('MATCH ANY SHORTEST (x)-+(y), (x:badge) COLUMNS (x.id)');

-- Failing that, by edges.
SELECT types('MATCH (x)-[e]->(y:door) COLUMNS (x.id, e.since)');
SELECT types('MATCH (x)-[:held]->(y)->(z) COLUMNS (x.id, y.id AS y, z.id AS z)');
SELECT types('MATCH (x)->()->() COLUMNS (x.id)');
SELECT types('MATCH (x)->(y), (y)->(z) COLUMNS (x.id, y.id AS y)');
SELECT types('MATCH (:badge)(->(x)){1,2} COLUMNS (MAX(x.id))');
SELECT types('MATCH (:badge)(->(x)){1} COLUMNS (MAX(x.id))');
SELECT types('MATCH (:staff)->{0,1}(x) COLUMNS (x.id)');
SELECT types('MATCH (:staff)->() ONE ROW PER STEP (u, e, v) COLUMNS (v.id, e.since)');
CALL try('MATCH (x) COLUMNS (x.id)'); :state
CALL try('MATCH (x)->() COLUMNS (x.id)'); :state
CALL try('MATCH (:door)<-{1,2}(x) COLUMNS (x.id)'); :state
CALL try('MATCH (:staff)-[e]-() COLUMNS (e.since)'); :state
CALL try('MATCH (x) COLUMNS (x.tag)'); :state
CALL try('MATCH ANY SHORTEST ()-+(x {id: 1})-+(), (x:staff) COLUMNS (1)'); :state

SELECT holds('MATCH (x:door | staff WHERE x.id < 3 OR x.id > 99) COLUMNS (x.*)',
             $$SELECT id, name, team, rank, pay::real, tag, NULL FROM staff WHERE id < 3
               UNION ALL SELECT id, name, NULL, rank, pay, tag, zone FROM door WHERE id <> 12$$);
SELECT holds($$MATCH (x:door | staff {id: 1}) WHERE x.tag > 'Z' COLUMNS (x.name)$$, $$VALUES ('one'), ('east')$$);
SELECT holds($$MATCH (:badge) (-[e]->(x) WHERE PREV(x.rank) IS NULL OR x.rank > PREV(x.rank)){2} COLUMNS (SUM(x.id), BINDINGS(x.pay))$$,
             $$VALUES (5000000001, '[1.5, 2]'), (13, '[1.5, 3]')$$);
SELECT holds($$MATCH (x)-[e]->(y:door) WHERE e.since > '2020-02-01' COLUMNS (x.id, e.since, y.id)$$,
             $$VALUES (3, timestamp '2021-01-01', 12), (1, '2020-06-01 12:00', 12)$$);

-- An element keeps its own types, and a name exists whatever its type.
SELECT holds($$MATCH (x WHERE x.rank IN (9, 70000)) COLUMNS (x -> 'properties' -> 'id', PROPERTY_EXISTS(x, id), PROPERTY_EXISTS(x, pay))$$,
             $$VALUES ('"00000000-0000-0000-0000-000000000001"', true, false), ('5000000000', true, true)$$);

-- A vertex that only an edge confines to its table keeps its types when it is grouped.
SELECT holds('MATCH (x)-[:may_open]->(y) WITH y, count(*) AS n RETURN y.id, n',
             'SELECT d.id, count(*) FROM staff JOIN may_open USING (team) JOIN door d USING (zone) GROUP BY 1');
SELECT holds('MATCH (x)-[:may_open]->(y) WITH DISTINCT x, y WITH DISTINCT y MATCH (y)<-[:may_open]-() RETURN y.id',
             'SELECT d.id FROM staff JOIN may_open USING (team) JOIN door d USING (zone)');

-- A row is an edge for each pair of ends, and each of those is an element of its own.
SELECT holds('MATCH (x)-[e:may_open]->(y) COLUMNS (x.id, y.id, SOURCE_NODE_ID(e), DESTINATION_NODE_ID(e))',
             $$SELECT s.id, d.id, 'staff:' || s.id, 'door:' || d.id FROM staff s JOIN may_open USING (team) JOIN door d USING (zone)$$);
SELECT holds('MATCH -[e:may_open]->, -[f:may_open]-> RETURN e = f, e <> f, count(*), count(DISTINCT EDGE_ID(e))',
             'VALUES (true, false, 5, 5), (false, true, 20, 5)');
SELECT holds($$MATCH p = ({name: 'one'})-[:may_open]-{4}() WHERE IS_TRAIL(p) COLUMNS (IS_SIMPLE(p))$$, 'VALUES (true), (true)');

-- A change that would give a view's column another type is refused, and one that would not is made.
CREATE VIEW ranks AS SELECT * FROM gpml.graph_table('map', 'MATCH (x) COLUMNS (x.rank)') AS t (rank integer);
CREATE TABLE guest (id integer PRIMARY KEY, small smallint, large bigint);
\set VERBOSITY sqlstate
CALL run('ALTER PROPERTY GRAPH map ADD VERTEX TABLES (guest PROPERTIES (large AS rank))');
CALL run('ALTER PROPERTY GRAPH map ADD VERTEX TABLES (guest PROPERTIES (small AS rank))');
INSERT INTO guest VALUES (1, 100, 0);
SELECT sum(rank) FROM ranks;

DROP SCHEMA atlas CASCADE;
