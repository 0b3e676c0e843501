-- What the store must not take for granted: foreign keys, the bits of a Datum, and that tables stay put.
CREATE SCHEMA assumptions;
SET search_path = assumptions;
SET client_min_messages = warning;
\pset tuples_only on
\pset format unaligned

-- The distinct results of a query on g, over every way to read tables.
CREATE FUNCTION reached(query text) RETURNS SETOF text LANGUAGE plpgsql SET gpml.adjacency = auto SET gpml.strategy = auto AS $$
DECLARE
    way record;
    result text;
    results text[];
BEGIN
    FOR way IN SELECT * FROM unnest('{auto,probe,build}'::text[]) adjacency, unnest('{joins,search}'::text[]) strategy LOOP
        PERFORM set_config('gpml.adjacency', way.adjacency, true), set_config('gpml.strategy', way.strategy, true);
        EXECUTE gpml.translate(format('SELECT string_agg(x::text, '' '' ORDER BY x) FROM GRAPH_TABLE (g MATCH %s) t (x)', query))
            INTO result;
        results := results || coalesce(result, 'nothing');
    END LOOP;
    RETURN QUERY SELECT DISTINCT r FROM unnest(results) r;
END $$;

-- A foreign key to a partitioned table has a hidden constraint for each partition.
CREATE TABLE party (id int PRIMARY KEY, name text) PARTITION BY RANGE (id);
CREATE TABLE person PARTITION OF party FOR VALUES FROM (1) TO (1000);
CREATE TABLE company PARTITION OF party FOR VALUES FROM (1000) TO (2000);
CREATE TABLE pays (id int PRIMARY KEY, src int REFERENCES party, dst int REFERENCES party);
CREATE INDEX ON pays (src);
CREATE INDEX ON pays (dst);
INSERT INTO party VALUES (1, 'Ann'), (2, 'Bob'), (3, 'Cy'), (1001, 'Acme');
INSERT INTO pays VALUES (1, 1, 2), (2, 1, 1001), (3, 1001, 3);
SELECT gpml.execute('CREATE PROPERTY GRAPH g VERTEX TABLES (person)
    EDGE TABLES (pays SOURCE KEY (src) REFERENCES person DESTINATION KEY (dst) REFERENCES person)');
SELECT reached('({id: 1})->{1,3}(b) COLUMNS (b.id)'), reached('({id: 1})->{1,3}(b) COLUMNS (b.name)');

-- The replica role fires no trigger.
SET session_replication_role = replica;
INSERT INTO pays VALUES (4, 2, 77), (5, 77, 3);
RESET session_replication_role;
SELECT reached('({id: 1})->{1,3}(b) COLUMNS (b.id)'), reached('({id: 3})<-{1,3}(b) COLUMNS (b.id)');

-- An open cursor guards partitions and the tables behind views, before it has read any.
CREATE VIEW payments AS TABLE pays;
SELECT gpml.execute('CREATE OR REPLACE PROPERTY GRAPH g VERTEX TABLES (party)
    EDGE TABLES (payments KEY (id) SOURCE KEY (src) REFERENCES party DESTINATION KEY (dst) REFERENCES party)');
\set VERBOSITY sqlstate
\set ON_ERROR_ROLLBACK on
BEGIN;
DECLARE c CURSOR FOR SELECT * FROM gpml.graph_table('g', 'MATCH ({id: 1})->{2}(b) COLUMNS (b.id)') t (id int);
TRUNCATE pays;
ALTER TABLE company SET (fillfactor = 50);
ALTER TABLE party ADD COLUMN born date;
DROP VIEW payments CASCADE;
FETCH ALL c;
CLOSE c;
TRUNCATE pays;
ROLLBACK;
\set ON_ERROR_ROLLBACK off
\set VERBOSITY terse

-- A cursor keeps the rights of the definer who opened it.
CREATE FUNCTION private(int) RETURNS int LANGUAGE plpgsql STABLE AS 'BEGIN RETURN $1; END';
REVOKE ALL ON FUNCTION private FROM PUBLIC;
CREATE VIEW invoked WITH (security_invoker) AS SELECT id FROM party WHERE private(id) < 3;
SELECT gpml.execute('CREATE OR REPLACE PROPERTY GRAPH g VERTEX TABLES (invoked KEY (id), company PROPERTIES (private(id) AS id))');
CREATE FUNCTION opened() RETURNS refcursor LANGUAGE plpgsql SECURITY DEFINER AS $$
DECLARE
    c refcursor := 'c';
BEGIN
    OPEN c FOR SELECT * FROM gpml.graph_table('g', 'MATCH (x WHERE private(x.id) > 1) COLUMNS (x.id)') t (id int);
    RETURN c;
END $$;
BEGIN;
CREATE ROLE regress_fetcher;
GRANT USAGE ON SCHEMA assumptions TO regress_fetcher;
SET ROLE regress_fetcher;
SELECT opened();
FETCH ALL c;
SELECT current_user, current_setting('search_path');

-- A missing privilege on a property's function is an error even if no row is read.
RESET ROLE;
GRANT SELECT ON g, company TO regress_fetcher;
SET ROLE regress_fetcher;
SET gpml.strategy = search;
SELECT * FROM gpml.graph_table('g', 'MATCH (x IS company WHERE x.id IS NULL OR random() > 1) COLUMNS (x.id)') t (id int) LIMIT 0;
ROLLBACK;
DROP VIEW g;
DROP TABLE party, pays CASCADE;

-- hashtext() and casts from bit leave the upper half of a Datum zero.
CREATE TABLE v (id int PRIMARY KEY, name text COLLATE "C");
CREATE TABLE named (a text, b text);
INSERT INTO v SELECT n::bit(32)::int, 'v' || -n FROM generate_series(-4, -1) n;
INSERT INTO named SELECT lpad(to_hex(n), 8), lpad(to_hex(n - 1), 8) FROM generate_series(-3, -1) n;
CREATE VIEW e AS SELECT a, ('x' || a)::bit(32)::int AS src, ('x' || b)::bit(32)::int AS dst FROM named;
SELECT gpml.execute('CREATE PROPERTY GRAPH g VERTEX TABLES (v)
    EDGE TABLES (e KEY (a) SOURCE KEY (src) REFERENCES v DESTINATION KEY (dst) REFERENCES v)');
SELECT reached($$(a WHERE a.id = x'ffffffff'::int)->{1,2}(b) COLUMNS (b.name)$$);
SELECT reached($$(a WHERE a.id = 4294967295::oid::int)->{1,2}(b) COLUMNS (b.name)$$);
SELECT reached($$(a WHERE a.id = 4294967295)->{0,2}(b) COLUMNS (b.name)$$);
SELECT reached('()->(b) COLUMNS (b.name)');
INSERT INTO v VALUES (hashtext('ann'), 'ann'), (hashtext('bob'), 'bob'), (hashtext('cy'), 'cy');
SELECT reached(format('(a WHERE a.id = hashtext(%L))->{0,1} COLUMNS (a.name)', n)) FROM unnest('{ann,bob,cy}'::text[]) n;

-- The same for a computed key, alone and among several columns, that wider and narrower ends meet.
CREATE VIEW computed AS SELECT id::bit(32)::int AS id, 1 AS one, name FROM v WHERE id BETWEEN -4 AND -1;
CREATE TABLE wide (src bigint, dst smallint, one bigint DEFAULT 1);
INSERT INTO wide VALUES (-1, -2), (-2, -3), (4294967293, -4);
SELECT gpml.execute('CREATE OR REPLACE PROPERTY GRAPH g VERTEX TABLES (computed KEY (id))
    EDGE TABLES (wide SOURCE KEY (src) REFERENCES computed DESTINATION KEY (dst) REFERENCES computed NO PROPERTIES)');
SELECT reached('({id: -1})->{1,3}(b) COLUMNS (b.name)');
SELECT gpml.execute('CREATE OR REPLACE PROPERTY GRAPH g VERTEX TABLES (computed KEY (id, one))
    EDGE TABLES (wide SOURCE KEY (src, one) REFERENCES computed DESTINATION KEY (dst, one) REFERENCES computed NO PROPERTIES)');
SELECT reached('({id: -1, one: 1})->{1,3}(b) COLUMNS (b.name)');
DROP VIEW g;
DROP TABLE v, named, wide CASCADE;

-- A child need not have its parent's NOT NULL, and NULL is a key like any other.
CREATE TABLE v (id int NOT NULL);
CREATE TABLE child (id int) INHERITS (v);
INSERT INTO v VALUES (1);
DO $$
BEGIN
    IF current_setting('server_version_num')::int < 180000 THEN
        ALTER TABLE child ALTER id DROP NOT NULL;
    ELSE
        ALTER TABLE v ALTER id DROP NOT NULL;
    END IF;
    INSERT INTO child VALUES (NULL);
    IF current_setting('server_version_num')::int >= 180000 THEN
        EXECUTE 'ALTER TABLE v ADD CONSTRAINT later NOT NULL id NOT VALID';
    END IF;
END $$;
SELECT gpml.execute('CREATE PROPERTY GRAPH g VERTEX TABLES (v KEY (id))');
SELECT reached('(a) COLUMNS (coalesce(a.id, 0))');
SELECT gpml.execute('CREATE OR REPLACE PROPERTY GRAPH g VERTEX TABLES (child KEY (id))');
SELECT reached('(a) COLUMNS (coalesce(a.id, 0))');

-- A row whose ends find several vertices is an edge for each pair.
CREATE TABLE staff (id int PRIMARY KEY, team text);
CREATE TABLE helps (team text, who int);
INSERT INTO staff VALUES (1, 'ops'), (2, 'ops');
INSERT INTO helps VALUES ('ops', 1);
SELECT gpml.execute('CREATE OR REPLACE PROPERTY GRAPH g VERTEX TABLES (staff)
    EDGE TABLES (helps SOURCE KEY (team) REFERENCES staff (team) DESTINATION KEY (who) REFERENCES staff)');
SELECT reached('(a)->() COLUMNS (a.id)');
CREATE TABLE door (id int PRIMARY KEY, zone text);
CREATE TABLE may_open (team text, zone text, PRIMARY KEY (team, zone));
INSERT INTO staff VALUES (3, 'ops'), (4, 'law');
INSERT INTO door VALUES (10, 'lab'), (11, 'lab'), (12, 'hall');
INSERT INTO may_open VALUES ('ops', 'lab'), ('law', 'lab'), ('law', 'hall');
SELECT gpml.execute(format('CREATE OR REPLACE PROPERTY GRAPH g VERTEX TABLES (staff, door) EDGE TABLES (%s AS m KEY (team, zone)
    SOURCE KEY (team) REFERENCES staff (team) DESTINATION KEY (zone) REFERENCES door (zone))', source)),
    reached('(p)-[x]->(d) COLUMNS (ELEMENT_ID(x))'), reached('(p {id: 2})->(d {id: 11}) COLUMNS (p.id)'),
    reached('TRAIL (p {id: 4})-{2}(q) COLUMNS (q.id)')
FROM unnest(ARRAY['may_open', '(SELECT DISTINCT * FROM may_open)']) AS source;
SELECT count(*) FROM gpml.check_graph('g') WHERE problem = 'duplicate key';

-- A duplicate key is an error where the search reaches it, however much else has been read.
CREATE TABLE link AS SELECT i AS s, i + 1 AS d FROM generate_series(1, 999) AS i WHERE i % 5 <> 0;
CREATE TABLE twice AS SELECT generate_series(1, 1000) AS id UNION ALL SELECT 777;
SELECT gpml.execute('CREATE OR REPLACE PROPERTY GRAPH g VERTEX TABLES (twice KEY (id))
    EDGE TABLES (link SOURCE KEY (s) REFERENCES twice DESTINATION KEY (d) REFERENCES twice)');
SELECT reached('({id: 1})->{1,9}(b) COLUMNS (b.id)');
SET gpml.adjacency = build;
SELECT * FROM gpml.graph_table('g', 'MATCH ({id: 776})->{1,2}(b) COLUMNS (b.id)') t (id int);

DROP SCHEMA assumptions CASCADE;
