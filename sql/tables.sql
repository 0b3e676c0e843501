-- Every kind of element table and of key, against plain SQL.
CREATE SCHEMA tables;
SET search_path = tables;
SET client_min_messages = warning;
\i test/fixtures/tables.sql

-- Seven of these are edges: among them two parallel ones and a self-loop. The rest lack a vertex.
CREATE TABLE shape (n, a, b) AS VALUES
    (1, 1, 2), (2, 1, 2), (3, 2, 3), (4, 3, 3), (5, 3, 1), (6, 4, 2), (7, 1, 4),
    (8, NULL, 1), (9, 1, NULL), (10, 1, 9), (11, 9, 3);
\set plain '''SELECT a, n, b FROM shape WHERE a <= 5 AND b <= 5'''

-- Makes a graph whose keys are expressions of a number, %1$s, and checks it without and with indexes.
CREATE FUNCTION keyed(vertex_keys text[], edge_keys text[] DEFAULT NULL) RETURNS int[] LANGUAGE plpgsql AS $$
DECLARE
    plain text := 'SELECT a, n, b FROM shape WHERE a <= 5 AND b <= 5';
    lists text[];
    names text[];
    side text;
    counts int[];
BEGIN
    FOREACH side IN ARRAY '{n,a,b}'::text[] LOOP
        SELECT lists || string_agg(format('%s AS %s%s', format(key, side), side, i), ', '), names || string_agg(side || i, ', ')
        INTO lists, names
        FROM unnest(CASE side WHEN 'n' THEN vertex_keys ELSE coalesce(edge_keys, vertex_keys) END) WITH ORDINALITY AS k (key, i);
    END LOOP;
    EXECUTE format('CREATE TABLE v AS SELECT n, %s FROM generate_series(1, 5) AS n', lists[1]);
    EXECUTE format('CREATE TABLE e AS SELECT n, %s, %s FROM shape', lists[2], lists[3]);
    PERFORM gpml.execute(format('CREATE PROPERTY GRAPH g VERTEX TABLES (v KEY (%1$s))
        EDGE TABLES (e SOURCE KEY (%2$s) REFERENCES v (%1$s) DESTINATION KEY (%3$s) REFERENCES v (%1$s))', names[1], names[2], names[3]));
    counts := counts || same_edges('g', plain);
    EXECUTE format('ALTER TABLE v ADD PRIMARY KEY (%s); CREATE INDEX ON e (%s); CREATE INDEX ON e (%s)', names[1], names[2], names[3]);
    counts := counts || same_edges('g', plain);
    DROP VIEW g;
    DROP TABLE v, e CASCADE;
    RETURN counts;
END $$;

CREATE TYPE digit AS ENUM ('1', '2', '3', '4', '5', '9');
CREATE DOMAIN code AS varchar(9);
SELECT key, keyed(ARRAY[key]) FROM unnest(ARRAY[
    '%s', '-%s::smallint', '%s * 5000000000', '''é'' || %s', 'repeat(%s::text, 300)', '%s::varchar', '%s::text::name',
    'md5(%s::text)::uuid', 'date ''2000-01-03'' - %s', '%s::text::digit', '%s::text::code', '%s::money', '%s / 3.0::float8',
    '%s::text::bytea', 'to_jsonb(%s)', 'ARRAY[%s]', '%s::text::tsvector']) AS key;
SELECT keyed(ARRAY['%s %% 2', '''k'' || %s / 2']) AS composite;

-- Equal values that differ in type or in their bytes
SELECT keyed(ARRAY[vertex], ARRAY[edge]) FROM (VALUES
    ('-%s', '-%s::bigint'), ('%s::bigint', '%s::smallint'), ('%s::numeric(5, 0)', '%s::numeric(5, 2)'), ('%s', '%s::numeric'),
    ('%s::char(2)', '%s::char(5)'), ('%s::varchar', '%s::text'), ('%s * interval ''1 day''', '%s * interval ''24 hours''')
) AS pair (vertex, edge);

-- Kinds of table
CREATE TABLE v (n int PRIMARY KEY, code text UNIQUE);
INSERT INTO v SELECT n, 'c' || n FROM generate_series(1, 5) AS n;
CREATE VIEW v_view AS TABLE v;
CREATE VIEW e_view AS TABLE shape;
CREATE MATERIALIZED VIEW v_stored AS TABLE v;
CREATE MATERIALIZED VIEW e_stored AS TABLE shape;
CREATE UNLOGGED TABLE v_unlogged AS TABLE v;
CREATE UNLOGGED TABLE e_unlogged AS TABLE shape;
CREATE TEMP TABLE v_temp AS TABLE v;
CREATE TEMP TABLE e_temp AS TABLE shape;
CREATE TABLE v_parted (LIKE v) PARTITION BY HASH (n);
CREATE TABLE e_parted (LIKE shape) PARTITION BY HASH (a);
SELECT format('CREATE TABLE %1$s%2$s PARTITION OF %1$s FOR VALUES WITH (MODULUS 3, REMAINDER %2$s)', name, i)
FROM unnest('{v_parted,e_parted}'::text[]) AS name, generate_series(0, 2) AS i \gexec
INSERT INTO v_parted TABLE v;
INSERT INTO e_parted TABLE shape;
CREATE TABLE v_parent AS SELECT * FROM v WHERE n < 3;
CREATE TABLE e_parent AS SELECT * FROM shape WHERE n < 4;
CREATE TABLE v_child () INHERITS (v_parent);
CREATE TABLE e_child () INHERITS (e_parent);
INSERT INTO v_child SELECT * FROM v WHERE n >= 3;
INSERT INTO e_child SELECT * FROM shape WHERE n >= 4;

CREATE FUNCTION define(vertices text, edges text, referenced text DEFAULT 'n') RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    PERFORM gpml.execute(format('DROP PROPERTY GRAPH IF EXISTS g; CREATE TEMP PROPERTY GRAPH g VERTEX TABLES (%s AS v KEY (n))
        EDGE TABLES (%s SOURCE KEY (a) REFERENCES v (%3$s) DESTINATION KEY (b) REFERENCES v (%3$s))', vertices, edges, referenced));
    RETURN 'g';
END $$;
SELECT kind, same_edges(define('v_' || kind, 'shape'), :plain), same_edges(define('v', 'e_' || kind || ' KEY (n)'), :plain),
       same_edges(define('v_' || kind, 'e_' || kind || CASE kind WHEN 'view' THEN ' KEY (n)' ELSE '' END), :plain)
FROM unnest('{view,stored,unlogged,temp,parted,parent}'::text[]) AS kind;
SELECT same_edges(define('(TABLE v)', '(TABLE shape) AS e KEY (n)'), :plain) AS subqueries;

-- Ends that reference another column than the key
CREATE TABLE by_code AS SELECT n, 'c' || a AS a, 'c' || b AS b FROM shape;
SELECT same_edges(define(vertices, 'by_code', 'code'), :plain) FROM unnest('{v,v_view}'::text[]) AS vertices;

-- Empty tables
CREATE TABLE no_v (LIKE v);
CREATE TABLE no_e (LIKE shape);
SELECT same_edges(define(vertices, edges), 'SELECT 1, 1, 1 WHERE false')
FROM (VALUES ('no_v', 'shape'), ('v', 'no_e'), ('no_v', 'no_e')) AS pair (vertices, edges);

-- A foreign key spares looking vertices up, except while it may be unchecked.
CREATE TABLE checked (n int, a int REFERENCES v DEFERRABLE, b int REFERENCES v DEFERRABLE);
INSERT INTO checked SELECT * FROM shape WHERE n <= 9;
SELECT define('v', 'checked');
SELECT same_edges('g', :plain);
BEGIN;
SET CONSTRAINTS ALL DEFERRED;
INSERT INTO checked VALUES (10, 1, 9);
SELECT same_edges('g', :plain);
ROLLBACK;

-- Stored rows are edges of their own even under one key. Two vertices, or two rows of a plan, are a fault.
CREATE TABLE twice AS SELECT * FROM v UNION ALL SELECT 2, 'again';
CREATE VIEW twice_view AS TABLE twice;
SELECT same_edges(define('v', 'shape KEY (a)'), :plain);
\set SHOW_CONTEXT never
SELECT same_edges(define('twice', 'shape'), :plain);
SELECT same_edges(define('twice_view', 'shape'), :plain);
SELECT same_edges(define('v', 'e_view KEY (a, b)'), :plain);
SELECT same_edges(define('v', '(SELECT * FROM shape OFFSET 0) AS e KEY (a, b)'), :plain);

DROP SCHEMA tables CASCADE;
