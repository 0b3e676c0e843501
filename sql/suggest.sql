-- gpml.suggest_graph().
\pset format unaligned
\pset tuples_only on
\set SHOW_CONTEXT never
CREATE SCHEMA suggest;
SET search_path = suggest;
SELECT gpml.suggest_graph('suggest');

-- self-references, two keys to one table, composite keys, and names and types that clash
CREATE TABLE office (country text, code int, name text, PRIMARY KEY (country, code)) PARTITION BY LIST (country);
CREATE TABLE office_rest PARTITION OF office DEFAULT;
CREATE TABLE person (id int PRIMARY KEY, name text, boss_id int REFERENCES person, mentor_id int REFERENCES person,
                     country text, office int, FOREIGN KEY (country, office) REFERENCES office);
CREATE TABLE knows (a int REFERENCES person, b int REFERENCES person, FOREIGN KEY (b) REFERENCES person);
CREATE TABLE "Tag" (name text COLLATE "C" NOT NULL UNIQUE, "Tag_name" int);
CREATE TABLE tagged (id bigint PRIMARY KEY, person int REFERENCES person, tag text REFERENCES "Tag" (name));
CREATE TABLE person_boss (id int PRIMARY KEY REFERENCES person, deputy int REFERENCES person);
CREATE TABLE log (person int REFERENCES person, name int);
CREATE VIEW suggest_graph AS SELECT 1;
SELECT gpml.suggest_graph('suggest') AS ddl \gset
\echo :ddl
SELECT gpml.execute(:'ddl');
SELECT gpml.suggest_graph(0);

CREATE SCHEMA suggest_long;
CREATE TABLE suggest_long.a_name_that_is_as_long_as_the_server_will_allow_any_name_to_be_ (
  id int PRIMARY KEY, a int, b int, c int);
ALTER TABLE suggest_long.a_name_that_is_as_long_as_the_server_will_allow_any_name_to_be_
  ADD FOREIGN KEY (a) REFERENCES suggest_long.a_name_that_is_as_long_as_the_server_will_allow_any_name_to_be_,
  ADD FOREIGN KEY (b) REFERENCES suggest_long.a_name_that_is_as_long_as_the_server_will_allow_any_name_to_be_;
SELECT gpml.execute(gpml.suggest_graph('suggest_long'));
SELECT element_table_alias FROM gpml.pg_element_tables WHERE property_graph_schema = 'suggest_long' ORDER BY 1;

-- No column is renamed for its type.
CREATE SCHEMA suggest_types;
SET search_path = suggest_types;
CREATE TABLE users (id int PRIMARY KEY, name varchar(50));
CREATE TABLE tags (id int PRIMARY KEY, name varchar(50));
CREATE TABLE teams (id bigint PRIMARY KEY, name text);
CREATE TABLE member (user_id int REFERENCES users, team_id bigint REFERENCES teams);
INSERT INTO users VALUES (1, 'ann');
INSERT INTO teams VALUES (7, 'admins');
INSERT INTO member VALUES (1, 7);
SELECT gpml.execute(gpml.suggest_graph('suggest_types'));
SELECT * FROM gpml.graph_table('suggest_types_graph',
  $$MATCH (u IS users)-[IS member]->(t {name: 'admins'}) COLUMNS (t.name, t.id)$$) AS t (name text, id bigint);

-- Other schemas, chosen tables, and the foreign keys of partitions.
CREATE SCHEMA suggest_hr;
CREATE SCHEMA suggest_shop;
SET search_path = suggest_shop;
CREATE TABLE suggest_hr.employee (id int PRIMARY KEY);
CREATE TABLE suggest_hr.customer (id int PRIMARY KEY);
CREATE TABLE day (at timestamptz PRIMARY KEY);
CREATE TABLE customer (id int PRIMARY KEY, rep int REFERENCES suggest_hr.employee, since date REFERENCES day);
CREATE TABLE payment (id int PRIMARY KEY, customer int, amount int) PARTITION BY RANGE (id);
CREATE TABLE payment_1 PARTITION OF payment (FOREIGN KEY (customer) REFERENCES customer) FOR VALUES FROM (0) TO (10);
CREATE TABLE payment_2 (amount int, customer int REFERENCES customer, id int NOT NULL);
ALTER TABLE payment ATTACH PARTITION payment_2 DEFAULT;
CREATE TABLE note (kind text, id int, about int, PRIMARY KEY (kind, id)) PARTITION BY LIST (kind);
CREATE TABLE note_c PARTITION OF note (FOREIGN KEY (about) REFERENCES customer) FOR VALUES IN ('c');
CREATE TABLE note_p PARTITION OF note (FOREIGN KEY (about) REFERENCES payment) FOR VALUES IN ('p');
INSERT INTO customer VALUES (1);
INSERT INTO payment VALUES (1, 1, 5), (11, 1, 6);
INSERT INTO note VALUES ('c', 1, 1), ('p', 2, 1);
SELECT gpml.suggest_graph('suggest_shop', ARRAY['suggest_hr']) AS ddl \gset
\echo :ddl
SELECT gpml.execute(:'ddl');
SELECT * FROM gpml.graph_table('suggest_shop_graph',
  'MATCH (a)->(b) COLUMNS (ELEMENT_ID(a), ELEMENT_ID(b))') AS t (a text, b text) ORDER BY 1, 2;
SELECT gpml.suggest_graph('suggest_shop', only_tables => ARRAY['customer', 'suggest_hr.employee', 'payment_1']);
SELECT gpml.suggest_graph('suggest_shop', only_tables => '{}');
SET client_min_messages = warning;
SELECT gpml.suggest_graph('suggest_shop', '{suggest_hr, suggest_shop}') =
       gpml.suggest_graph('suggest_shop', other_schemas => '{suggest_hr}'::regnamespace[]),
       gpml.suggest_graph('suggest_shop', NULL, NULL, NULL) = gpml.suggest_graph('suggest_shop'),
       gpml.suggest_graph(NULL) IS NULL;
RESET client_min_messages;
SELECT gpml.suggest_graph('suggest_shop', '{missing}');
SELECT gpml.suggest_graph('suggest_shop', '{NULL}');
SELECT gpml.suggest_graph('suggest_shop', only_tables => '{NULL}');
SELECT gpml.suggest_graph('suggest_shop', only_tables => '{1}');

-- Keys that are guessed from names, where none is declared.
CREATE SCHEMA suggest_forum;
SET search_path = suggest_forum;
CREATE TABLE users (id bigint PRIMARY KEY);
CREATE TABLE categories (id int PRIMARY KEY, category_id int);
CREATE TABLE boxes (box_id int PRIMARY KEY);
CREATE TABLE owner (id int PRIMARY KEY);
CREATE TABLE tag (id int PRIMARY KEY);
CREATE TABLE tags (id int PRIMARY KEY);
CREATE TABLE visits (id int);
CREATE TABLE posts (id int PRIMARY KEY, user_id int, category_id text, box_id int, owner_id int, owner_type text,
                    tag_id int, visit_id int, session_id int, employee_id int);
CREATE TABLE likes (user_id int, post_id int);
CREATE TABLE drafts (id int PRIMARY KEY, post_id int REFERENCES owner);
SELECT gpml.suggest_graph('suggest_forum', '{suggest_hr}', guess_keys => true) AS ddl \gset
\echo :ddl
SELECT gpml.execute(:'ddl');

-- Keys that do not hold for all rows, two foreign keys on one column, and a column that may mean several tables.
CREATE SCHEMA suggest_odd;
SET search_path = suggest_odd;
CREATE TABLE tag (slug text UNIQUE, name text);
CREATE TABLE item (id int PRIMARY KEY, tag text REFERENCES tag (slug), holder_id int, holder_type text);
CREATE TABLE book (PRIMARY KEY (id)) INHERITS (item);
CREATE TABLE old_book () INHERITS (book);
CREATE TABLE profile (id int PRIMARY KEY, cat int REFERENCES item REFERENCES book);
CREATE TABLE pair (a int REFERENCES item, b int REFERENCES item);
CREATE TABLE old_pair (FOREIGN KEY (a) REFERENCES item, FOREIGN KEY (b) REFERENCES item) INHERITS (pair);
INSERT INTO tag VALUES ('a', '1'), (NULL, '2'), (NULL, '3');
INSERT INTO item VALUES (1, 'a');
INSERT INTO book VALUES (1);
INSERT INTO profile VALUES (5, 1);
INSERT INTO old_pair VALUES (1, 1);
SELECT gpml.suggest_graph('suggest_odd', guess_keys => true) AS ddl \gset
\echo :ddl
SELECT gpml.execute(:'ddl');
SELECT * FROM gpml.graph_table('suggest_odd_graph',
  'MATCH (a) OPTIONAL MATCH (a)->(b) COLUMNS (ELEMENT_ID(a), ELEMENT_ID(b))') AS t (a text, b text) ORDER BY 1, 2;

-- The catalogs have columns of a pseudo-type.
SELECT gpml.execute(gpml.suggest_graph('suggest_odd', only_tables => '{pg_attribute}'));

SET client_min_messages = warning;
DROP SCHEMA suggest, suggest_odd, suggest_long, suggest_types, suggest_hr, suggest_shop, suggest_forum CASCADE;
