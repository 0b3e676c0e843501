-- A graph follows the types of its tables' columns, and does without those that are dropped.
\pset format unaligned
\pset tuples_only on
\set SHOW_CONTEXT never
CREATE SCHEMA follow;
SET search_path = follow;
CREATE TABLE person (pid int PRIMARY KEY, name varchar(5), nick text, height smallint, spare int);
CREATE TABLE knows (a int REFERENCES person, b int REFERENCES person, years int);
INSERT INTO person VALUES (1, 'Ann', 'a', 160), (2, 'bob', 'b', 170), (3, 'Cy', 'c', 180);
INSERT INTO knows VALUES (1, 2, 4), (2, 3, 5);
CREATE FUNCTION inches(int) RETURNS int LANGUAGE sql IMMUTABLE RETURN $1 * 2 / 5;
SELECT gpml.execute($$CREATE PROPERTY GRAPH g
  VERTEX TABLES (person PROPERTIES (pid, name, nick, upper(nick) AS loud, height / 100 AS metres, inches(height) AS inches))
  EDGE TABLES (knows SOURCE KEY (a) REFERENCES person DESTINATION KEY (b) REFERENCES person PROPERTIES (years))$$);
COMMENT ON VIEW g IS 'kept';
SELECT 'g'::regclass::oid AS g \gset
CREATE VIEW types AS SELECT string_agg(concat_ws(' ', property_name, data_type, collation_name), ', ' ORDER BY property_name)
  FROM gpml.pg_property_data_types WHERE property_graph_name = 'g';
PREPARE reach AS SELECT * FROM gpml.graph_table('g', 'MATCH TRAIL (x {pid: 1})-[k]->+(y)
  COLUMNS (y.pid, y.name, SUM(k.years))') AS t (id numeric, name text, years numeric) ORDER BY name;
EXECUTE reach;

-- A property, a key and each end, one at a time.  The graph stays the same object.
ALTER TABLE person ALTER name TYPE varchar(20) COLLATE "C";
UPDATE person SET name = 'Cyrus the Great' WHERE pid = 3;
ALTER TABLE person ALTER pid TYPE bigint;
EXECUTE reach;
ALTER TABLE knows ALTER a TYPE bigint;
ALTER TABLE knows ALTER b TYPE bigint, ALTER years TYPE numeric USING years + 0.5;
INSERT INTO person VALUES (5000000000, 'Dee');
INSERT INTO knows VALUES (3, 5000000000, 1);
EXECUTE reach;
TABLE types;
SELECT 'g'::regclass::oid = :g, obj_description(:g);

-- An expression means what its text would now.  A cast that it cannot do without stays, with a warning.
ALTER TABLE person ALTER height TYPE numeric;
SELECT * FROM gpml.graph_table('g', 'MATCH (x {pid: 1}) COLUMNS (x.metres, x.inches)') AS t (metres numeric(3, 2), inches int);

-- A change that fails, for the graph's sake or any other, changes nothing.
CREATE VIEW state AS SELECT gpml.get_graph_def('follow.g'::text::regclass), (TABLE types),
  ARRAY(SELECT pg_describe_object(refclassid, refobjid, refobjsubid) FROM pg_depend d JOIN pg_rewrite r ON r.oid = d.objid
        WHERE ev_class = :g ORDER BY 1);
CREATE TABLE before AS TABLE state;
ALTER TABLE knows DROP CONSTRAINT knows_a_fkey, DROP CONSTRAINT knows_b_fkey;
ALTER TABLE knows ALTER a TYPE text;
ALTER TABLE person DROP CONSTRAINT person_pkey, ALTER pid TYPE json USING to_json(pid);
ALTER TABLE person ALTER nick TYPE int USING length(nick);
ALTER TABLE person DROP nick, ALTER name TYPE varchar(2);
ALTER TABLE person DROP nick, DROP missing;
ALTER TABLE person DROP pid;
ALTER TABLE knows DROP b;
BEGIN;
ALTER TABLE person DROP nick, ALTER name TYPE text;
SAVEPOINT s;
ALTER TABLE person ALTER name TYPE int USING name::int;
ROLLBACK TO s;
TABLE types;
ROLLBACK;
DO $$ BEGIN ALTER TABLE person ALTER name TYPE varchar(2); EXCEPTION WHEN string_data_right_truncation THEN END $$;
SELECT count(*) FROM (TABLE state INTERSECT TABLE before) s;
EXECUTE reach;

-- The graph refuses before any row is rewritten.
CREATE SEQUENCE rewritten;
ALTER TABLE knows ALTER a TYPE text USING nextval('rewritten');
SELECT is_called FROM rewritten;

-- A stored query holds up a change only of what it names.
SELECT gpml.execute($$CREATE VIEW names AS SELECT * FROM GRAPH_TABLE (g MATCH (x)->(y) COLUMNS (y.name))$$);
SELECT gpml.execute($$CREATE VIEW nicks AS SELECT * FROM GRAPH_TABLE (g MATCH (x)((y)->()){1,2} COLUMNS (LISTAGG(y.loud)))$$);
SELECT gpml.execute($$CREATE VIEW whole AS SELECT * FROM GRAPH_TABLE (g MATCH (x)-[{years: 1}]->() COLUMNS (x))$$);
CREATE VIEW above AS TABLE nicks;
ALTER TABLE person ALTER name TYPE text;
ALTER TABLE person DROP nick;
ALTER TABLE person ALTER pid TYPE numeric, ALTER nick TYPE varchar(9), DROP height, DROP spare;
SELECT x -> 'properties' FROM whole;
SELECT name FROM names ORDER BY 1;

-- CASCADE drops the graph, unless it is to be kept and can be.
BEGIN;
ALTER TABLE person DROP nick CASCADE;
ROLLBACK;
SET gpml.keep_graphs = on;
ALTER TABLE person DROP nick CASCADE;
SELECT relname FROM pg_class WHERE relnamespace = 'follow'::regnamespace AND relkind = 'v' ORDER BY 1;
EXECUTE reach;
DROP VIEW state;
BEGIN;
ALTER TABLE knows DROP b CASCADE;
ROLLBACK;
DROP TABLE knows CASCADE;

-- A shared label keeps a property while any of its tables has the column.
CREATE TABLE cat (cid int PRIMARY KEY, name text, tag varchar(3), twice int GENERATED ALWAYS AS (length(name) * 2) STORED);
CREATE TABLE dog (did int PRIMARY KEY, name text, tag varchar(3));
INSERT INTO cat VALUES (1, 'Tom', 'c');
INSERT INTO dog VALUES (1, 'Rex', 'd');
SELECT gpml.execute($$CREATE PROPERTY GRAPH pets VERTEX TABLES (
  cat LABEL cat LABEL pet PROPERTIES (tag), dog LABEL dog LABEL pet PROPERTIES (tag))$$);
ALTER TABLE cat DROP tag;
SELECT * FROM gpml.graph_table('pets', 'MATCH (p IS pet) COLUMNS (p.name, p.tag)') AS t (name text, tag text) ORDER BY 1;
SELECT gpml.execute(replace(gpml.get_graph_def('pets'), 'CREATE', 'CREATE OR REPLACE'));
ALTER TABLE dog DROP tag;

-- A view that would go on working, with nulls, reads the column all the same.  One of the other table does not.
SELECT gpml.execute($$CREATE VIEW all_names AS SELECT * FROM GRAPH_TABLE (pets MATCH (p) COLUMNS (p.name))$$);
SELECT gpml.execute($$CREATE VIEW dog_names AS SELECT * FROM GRAPH_TABLE (pets MATCH (p IS dog) COLUMNS (p.name))$$);
SELECT gpml.execute($$CREATE PROPERTY GRAPH derived VERTEX TABLES (all_names KEY (name))$$);
ALTER TABLE cat DROP name;
ALTER TABLE cat DROP name CASCADE;
SELECT gpml.get_graph_def('pets');
TABLE dog_names;

-- Subqueries follow too, and give up a column that they only pass on.
CREATE TABLE item (extra text, iid int PRIMARY KEY, price int, note text, gone boolean);
INSERT INTO item VALUES ('x', 1, 10, 'one', false), ('y', 2, 20, 'two', true);
SELECT gpml.execute($$CREATE PROPERTY GRAPH shop VERTEX TABLES (
  (SELECT * FROM item WHERE NOT gone) AS live KEY (iid) PROPERTIES (extra, price / 4 AS quarter, note),
  (SELECT i.iid, i.price, count(*) FROM item i JOIN dog ON true GROUP BY i.iid) AS counted KEY (iid) NO PROPERTIES)$$);
ALTER TABLE item DROP extra, ALTER price TYPE float8, ALTER iid TYPE bigint;
ALTER TABLE item DROP gone;
ALTER TABLE item DROP price;
ALTER TABLE item DROP CONSTRAINT item_pkey, ALTER iid TYPE int;
SELECT * FROM gpml.graph_table('shop', 'MATCH (x IS live) COLUMNS (x)') AS t (x jsonb);

-- Inferred casts are inferred anew, also after a trip through text and an earlier change.  Written ones stay.
CREATE TABLE stock (id int PRIMARY KEY, qty smallint, r real, other numeric);
SELECT gpml.execute($$CREATE PROPERTY GRAPH stocks VERTEX TABLES (
  stock PROPERTIES (id, COALESCE(qty, 0) AS n, qty::int + 1 AS written, CASE WHEN id > 0 THEN r END AS c, COALESCE(r, other) AS o),
  (SELECT id FROM stock WHERE COALESCE(qty, 0) > 0 AND inches(qty) >= 0) AS stocked KEY (id))$$);
SELECT gpml.execute(replace(gpml.get_graph_def('stocks'), 'CREATE', 'CREATE OR REPLACE'));
ALTER TABLE stock ALTER id TYPE bigint;
ALTER TABLE stock ALTER qty TYPE numeric, ALTER r TYPE numeric;
INSERT INTO stock VALUES (1, 2.5, 1.23456789012), (2, 0.4, 0);
SELECT x ->> 'id', x -> 'properties' FROM gpml.graph_table('stocks', 'MATCH (x) COLUMNS (x)') AS t (x jsonb) ORDER BY 1;

-- A column is passed on through inner queries too, unless any of them goes by it.
CREATE TABLE t1 (x int, id int, y int, z int, w int);
CREATE TABLE t2 (LIKE t1);
INSERT INTO t1 VALUES (0, 1, 2, 3, 4);
INSERT INTO t2 VALUES (5, 6, 7, 8, 9);
SELECT gpml.execute($$CREATE PROPERTY GRAPH nested VERTEX TABLES (
  (SELECT * FROM (SELECT * FROM t1) q WHERE y > 0) AS inside KEY (id),
  (WITH c AS (SELECT * FROM t1) SELECT id, (SELECT d.x FROM c d) AS top FROM c) AS named KEY (id),
  (SELECT * FROM t2 UNION ALL SELECT * FROM t1 ORDER BY z LIMIT 5) AS appended KEY (id),
  (SELECT q.* FROM (SELECT id, x + 1 AS next FROM t1 UNION ALL SELECT id, 0 FROM t2) q) AS mixed KEY (id),
  (SELECT id FROM (SELECT id, w FROM t1 UNION SELECT id, w FROM t2) q) AS merged KEY (id))$$);
ALTER TABLE t1 DROP y;
ALTER TABLE t1 DROP z;
ALTER TABLE t1 DROP w;
ALTER TABLE t1 DROP x;
ALTER TABLE t2 ALTER x TYPE text;
ALTER TABLE t2 DROP x;
SELECT x ->> 'id', x -> 'properties' FROM gpml.graph_table('nested', 'MATCH (x) COLUMNS (x)') AS t (x jsonb) ORDER BY 1;

-- The NULL that is left of a property follows the type that its label has elsewhere.
CREATE TABLE l1 (id int PRIMARY KEY, n int);
CREATE TABLE l2 (id int PRIMARY KEY, n int);
INSERT INTO l1 VALUES (1, 1);
INSERT INTO l2 VALUES (2, 2);
SELECT gpml.execute('CREATE PROPERTY GRAPH shared VERTEX TABLES (l1 LABEL l, l2 LABEL l)');
ALTER TABLE l1 DROP n;
ALTER TABLE l2 ALTER n TYPE text USING n || 'x';
SELECT * FROM gpml.graph_table('shared', 'MATCH (x) COLUMNS (x.id, x.n)') AS t (id int, n text) ORDER BY 1;

-- A column may also be read as a field of its table's row.
CREATE TABLE part (pid int PRIMARY KEY, size int, colour text);
INSERT INTO part VALUES (1, 3, 'red');
CREATE FUNCTION all_parts() RETURNS SETOF part LANGUAGE sql STABLE AS 'TABLE part';
SELECT gpml.execute($$CREATE PROPERTY GRAPH fields VERTEX TABLES (
  (SELECT * FROM ROWS FROM (abs(-1), all_parts())) AS called KEY (pid) PROPERTIES (size, colour),
  (SELECT pid, p FROM part p) AS whole KEY (pid) PROPERTIES ((p).size AS size, (p).colour AS colour))$$);
ALTER TABLE part ALTER size TYPE text USING size || 'mm', DROP colour;
SELECT x -> 'properties' FROM gpml.graph_table('fields', 'MATCH (x) COLUMNS (x)') AS t (x jsonb);

-- A view that was written by hand is left to the server, or refused.
CREATE VIEW forged AS WITH e AS (SELECT ROW('vertex', 'v'), ROW('key', pid), ROW('label', 'v') FROM part)
  SELECT gpml.property_graph(1) FROM part WHERE size > '';
ALTER TABLE part ALTER size TYPE varchar;
CREATE OR REPLACE VIEW forged AS
  WITH e AS (SELECT ROW('vertex', 'v'), ROW('key', pid), ROW('property', 's', size), ROW('label', 'v', 's', 's') FROM part)
  SELECT gpml.property_graph(1);
ALTER TABLE part DROP size;

-- Partitions and children change with their parents, except for a column that a child declares itself.
CREATE TABLE event (eid int, at int, what text, why text) PARTITION BY RANGE (at);
CREATE TABLE early (why text, what text, at int, eid int);
ALTER TABLE event ATTACH PARTITION early DEFAULT;
SET client_min_messages = warning;
CREATE TABLE top (eid int, what text, why text);
CREATE TABLE l () INHERITS (top);
CREATE TABLE r (why text) INHERITS (top);
CREATE TABLE bottom () INHERITS (l, r);
ALTER TABLE top ADD z int;
RESET client_min_messages;
INSERT INTO event VALUES (1, 1, 'w', 'y');
INSERT INTO bottom VALUES (1, 'w', 'y');
SELECT gpml.execute('CREATE PROPERTY GRAPH parts VERTEX TABLES (event KEY (eid), early KEY (eid))');
SELECT gpml.execute('CREATE PROPERTY GRAPH heirs VERTEX TABLES (l KEY (eid), r KEY (eid), bottom KEY (eid))');
ALTER TABLE event ALTER eid TYPE bigint, DROP what;
ALTER TABLE early DROP why;
ALTER TABLE top ALTER eid TYPE text, DROP what, DROP why;
SELECT x ->> 'id', x -> 'properties' FROM gpml.graph_table('parts', 'MATCH (x) COLUMNS (x)') AS t (x jsonb)
UNION ALL
SELECT x ->> 'id', x -> 'properties' FROM gpml.graph_table('heirs', 'MATCH (x) COLUMNS (x)') AS t (x jsonb) ORDER BY 1;
SELECT gpml.execute('CREATE OR REPLACE PROPERTY GRAPH heirs VERTEX TABLES (l KEY (eid) PROPERTIES (z))');
ALTER TABLE ONLY top DROP z;
SELECT property_name FROM gpml.pg_element_table_properties WHERE graph = 'heirs'::regclass;

-- Tables that share a property's name change their keys one at a time, under views with statements.
CREATE TABLE users (id int PRIMARY KEY, name text, nick text, kind varchar(9), more jsonb);
CREATE TABLE posts (id int PRIMARY KEY, user_id int, nick text, score int);
INSERT INTO users VALUES (1, 'Ann', 'a', 'admin', '{"nick": "hidden", "age": 30}');
INSERT INTO posts VALUES (7, 1, 'p', 2);
SELECT gpml.execute($$
  CREATE PROPERTY GRAPH blog
    VERTEX TABLES (users PROPERTIES (id, name, nick) DYNAMIC LABEL (kind) DYNAMIC PROPERTIES (more), posts)
    EDGE TABLES (posts AS wrote SOURCE KEY (user_id) REFERENCES users DESTINATION KEY (id) REFERENCES posts PROPERTIES (score));
  CREATE VIEW authors AS SELECT * FROM GRAPH_TABLE (blog
    MATCH (u IS admin) OPTIONAL MATCH (u)->(p IS posts) FILTER EXISTS { (p)<-() } RETURN u.name, u.age, count(*));
  CREATE PROPERTY GRAPH plain VERTEX TABLES (users PROPERTIES (id), posts PROPERTIES (id));
  CREATE VIEW post_ids AS SELECT * FROM GRAPH_TABLE (plain MATCH (p IS posts WHERE p.id > 0) COLUMNS (p.id));
  CREATE VIEW any_nick AS SELECT * FROM GRAPH_TABLE (blog MATCH (u IS users) FILTER COUNT { (u WHERE u.nick = 'a') } = 1 RETURN 1 AS one);
  CREATE VIEW has_nick AS SELECT * FROM GRAPH_TABLE (blog MATCH (x) WHERE PROPERTY_EXISTS(x, nick) COLUMNS (1 AS one));
  CREATE VIEW ranks AS GRAPH blog CALL longest_paths() OVER ()-[w COST w.score]->() YIELD vertex, length RETURN max(length)$$);
ALTER TABLE users ALTER id TYPE bigint;
ALTER TABLE posts ALTER user_id TYPE bigint;
ALTER TABLE users ALTER kind TYPE text[] USING ARRAY[kind];
SELECT * FROM authors, post_ids, ranks;
ALTER TABLE posts ALTER id TYPE bigint;
ALTER TABLE users ALTER kind TYPE int USING 0;
ALTER TABLE users ALTER more TYPE json;
ALTER TABLE users DROP kind;
ALTER TABLE users DROP more;
ALTER TABLE users DROP nick;
ALTER TABLE posts DROP nick;
ALTER TABLE posts DROP score;

-- A definition that was put aside comes back after such a change.
SELECT gpml.get_graph_def('plain') AS definition \gset
DROP VIEW post_ids, plain;
ALTER TABLE posts ALTER id TYPE numeric;
SELECT gpml.execute(:'definition');

-- A foreign table, and a temporary graph.
CREATE FOREIGN DATA WRAPPER follow_wrapper;
CREATE SERVER follow_server FOREIGN DATA WRAPPER follow_wrapper;
CREATE FOREIGN TABLE far (fid int, gone int) SERVER follow_server;
SELECT gpml.execute('CREATE TEMP PROPERTY GRAPH distant VERTEX TABLES (far KEY (fid))');
ALTER FOREIGN TABLE far ALTER fid TYPE text, DROP gone;
SELECT property_name, data_type FROM gpml.pg_property_data_types WHERE graph = 'distant'::regclass;

-- The cache and the journal of a tracked graph, with and without a rewrite of the table.
CREATE TABLE v (id varchar(8) PRIMARY KEY);
CREATE TABLE e (junk int, s varchar(8), d varchar(8), w int);
INSERT INTO v SELECT i FROM generate_series(1, 50) i;
INSERT INTO e SELECT 0, i, i + 1, -1 FROM generate_series(1, 49) i;
SELECT gpml.execute($$CREATE PROPERTY GRAPH line VERTEX TABLES (v)
  EDGE TABLES (e SOURCE KEY (s) REFERENCES v DESTINATION KEY (d) REFERENCES v)$$);
SELECT gpml.track('line');
PREPARE total AS SELECT * FROM gpml.graph_table('line', $$MATCH ANY SHORTEST (a {id: '1'})-[x]->+(b {id: '50'})
  COLUMNS (COUNT(x), SUM(x.w::numeric))$$) AS t (hops int, w numeric);
SELECT gpml.warm_cache('line', '{w}');
EXECUTE total;
ALTER TABLE e DROP junk, ALTER s TYPE text;
ALTER TABLE v ALTER id TYPE text;
EXECUTE total;
SELECT gpml.warm_cache('line', '{w}');
ALTER TABLE e ALTER w TYPE float8 USING 0.5;
EXECUTE total;
SELECT gpml.warm_cache('line', '{w}');
INSERT INTO e VALUES ('1', '49', 2);
EXECUTE total;
SELECT relation, tracked FROM gpml.cache WHERE relation = 'e'::regclass GROUP BY 1, 2;

-- A cursor that has yet to read the table.
BEGIN;
DECLARE c CURSOR FOR SELECT * FROM gpml.graph_table('line', $$MATCH TRAIL (a {id: '1'})-[x]->+(b {id: '50'})
  COLUMNS (SUM(x.w))$$) AS t (w float8);
ALTER TABLE e ALTER w TYPE text;
FETCH ALL c;
ROLLBACK;

-- A graph is out of use while a statement has its columns, and none is committed in that state.
CREATE FUNCTION peek() RETURNS event_trigger LANGUAGE plpgsql AS $$
BEGIN PERFORM FROM gpml.graph_table('line', 'MATCH (x) COLUMNS (x.id)') AS t (id text); END $$;
CREATE EVENT TRIGGER a_peek ON ddl_command_end WHEN TAG IN ('ALTER TABLE') EXECUTE FUNCTION peek();
ALTER TABLE v ALTER id TYPE varchar;
DROP EVENT TRIGGER a_peek;
BEGIN;
ALTER EVENT TRIGGER gpml_follow_end DISABLE;
ALTER TABLE v ALTER id TYPE varchar;
COMMIT;
EXECUTE total;

SET client_min_messages = warning;
DROP FOREIGN DATA WRAPPER follow_wrapper CASCADE;
DROP SCHEMA follow CASCADE;
