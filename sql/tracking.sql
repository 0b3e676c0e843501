-- gpml.track() and gpml.untrack(): what they make, who may call them, and that nothing is left behind.
CREATE SCHEMA tracking;
SET search_path = tracking;
CREATE ROLE regress_tracker;
GRANT ALL ON SCHEMA tracking TO regress_tracker;
\pset tuples_only on
\pset format unaligned
\set SHOW_CONTEXT never

CREATE VIEW journals AS
SELECT coalesce(string_agg(name, ' ' ORDER BY name COLLATE "C"), 'none') FROM (
    SELECT 'index:' || indrelid::regclass FROM pg_index JOIN pg_class c ON c.oid = indexrelid JOIN pg_am a ON a.oid = relam
    WHERE amname = 'gpml_journal'
    UNION ALL
    SELECT format('%s:%s', tgenabled, tgrelid::regclass) FROM pg_trigger WHERE tgfoid = 'gpml.journal_trigger'::regproc) AS j (name);
CREATE VIEW files AS
SELECT count(*) FROM pg_database, pg_ls_dir('base/' || oid) AS name WHERE datname = current_database() AND name LIKE '%gpml%';
CREATE FUNCTION define(graph text, edges text) RETURNS void LANGUAGE sql AS $$
    SELECT gpml.execute(format('CREATE OR REPLACE PROPERTY GRAPH %s VERTEX TABLES (v)
        EDGE TABLES (%s AS e KEY (a, b) SOURCE KEY (a) REFERENCES v DESTINATION KEY (b) REFERENCES v)', graph, edges))
$$;
CREATE TABLE v AS SELECT generate_series(1, 5) AS id;
ALTER TABLE v ADD PRIMARY KEY (id);
CREATE TABLE "E e" AS SELECT id AS a, id % 5 + 1 AS b FROM v;
CREATE TABLE p (a int, b int) PARTITION BY LIST (a);
CREATE TABLE p1 PARTITION OF p FOR VALUES IN (1);
CREATE TABLE parent (a int, b int);
CREATE TABLE child () INHERITS (parent);
ANALYZE v;
SELECT define('g', '"E e"'), define('h', '(TABLE p UNION ALL SELECT * FROM parent WHERE a > 0)');

-- Repeating either is harmless, and a journal stays while any tracked graph needs it.
SELECT gpml.track('g'), gpml.track('g'), gpml.untrack('h');
TABLE journals;
SELECT reltuples FROM pg_class WHERE oid = 'v'::regclass;
SELECT gpml.track('h');
CREATE TABLE p2 PARTITION OF p FOR VALUES IN (2);
TABLE journals;
SELECT gpml.untrack('h'), gpml.untrack('h');
TABLE journals;

-- The cache follows the journal, and stops when the trigger has been off, until it has swept again.
SET gpml.strategy = search;
CREATE FUNCTION edges(OUT ends text, OUT by_journal boolean) LANGUAGE plpgsql AS $$
DECLARE
    query text := gpml.translate('SELECT string_agg(x, '' '' ORDER BY x) FROM GRAPH_TABLE (g MATCH (a)->(b) COLUMNS (a.id::text || b.id AS x))');
    plan json;
BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, VERBOSE, FORMAT json) ' || query INTO plan;
    by_journal := plan::text LIKE '%by its journal%';
    EXECUTE query INTO ends;
END $$;
CREATE VIEW state AS SELECT kind, tracked, behind FROM gpml.cache WHERE relation = '"E e"'::regclass;
SELECT gpml.warm_cache('g');
TABLE files;
DELETE FROM "E e" WHERE a = 1;
INSERT INTO "E e" VALUES (2, 2);
TABLE state;
SELECT * FROM edges();
TABLE state;
BEGIN;
UPDATE "E e" SET b = 1 WHERE a = 3;
SELECT * FROM edges();
ROLLBACK;
SET gpml.use_journals = off;
SELECT * FROM edges();
RESET gpml.use_journals;
ALTER TABLE "E e" DISABLE TRIGGER ALL;
DELETE FROM "E e" WHERE a = 4;
ALTER TABLE "E e" ENABLE TRIGGER ALL;
TABLE state;
SELECT * FROM edges();
SELECT element_table, fix FROM gpml.check_graph('g') WHERE problem = 'not tracked';
SELECT gpml.track('g');
SELECT * FROM edges();
SELECT * FROM edges();
REINDEX TABLE "E e";
DELETE FROM "E e" WHERE a = 5;
SELECT * FROM edges();
SELECT * FROM edges();

-- Only a table's writers are heeded.
SELECT gpml.note('"E e"'::regclass, '(0,1)'), gpml.note(0, '(4294967295,0)');
TABLE state;

-- The journals follow the graph's definition, and go with it.
SELECT define('g', 'p');
TABLE journals;
ALTER TABLE p DETACH PARTITION p2;
SELECT gpml.warm_cache('g');
TABLE files;
SELECT gpml.execute('DROP PROPERTY GRAPH g');
TABLE journals;
TABLE files;

-- The tables' owner decides.
SELECT define('g', '"E e"');
GRANT SELECT ON g TO regress_tracker;
ALTER TABLE v OWNER TO regress_tracker;
SET ROLE regress_tracker;
SELECT gpml.track('g');
SELECT gpml.track('h');
RESET ROLE;
ALTER TABLE "E e" OWNER TO regress_tracker;
SET ROLE regress_tracker;
SELECT gpml.track('g');
RESET ROLE;
ALTER TABLE v OWNER TO CURRENT_USER;
SET ROLE regress_tracker;
SELECT gpml.untrack('g');
RESET ROLE;
TABLE journals;

-- Tidying up after one role's graph takes nothing from the tables or the graphs of another.
CREATE TABLE copied (LIKE v INCLUDING ALL);
ALTER TABLE "E e" SET UNLOGGED;
SET ROLE regress_tracker;
CREATE TABLE mine (id int PRIMARY KEY);
SELECT gpml.execute('CREATE PROPERTY GRAPH own VERTEX TABLES (mine)');
SELECT gpml.track('own'), gpml.execute('DROP PROPERTY GRAPH own');
RESET ROLE;
ALTER TABLE "E e" SET LOGGED;
TABLE journals;
DROP TABLE copied;
SELECT define('second', 'p');
SELECT gpml.track('second');
SELECT gpml.warm_cache('g'), gpml.warm_cache('second');
TABLE files;
SELECT gpml.untrack('second');
TABLE files;

-- What cannot be tracked.
CREATE INDEX ON v USING gpml_journal ((0)) WHERE id > 1;
SELECT gpml.track('v');
CREATE UNLOGGED TABLE u (a int, b int);
SELECT define('g', 'u'), gpml.track('g');
SELECT define('g', '(SELECT DISTINCT a, b FROM p)'), gpml.track('g');
BEGIN READ ONLY;
SELECT gpml.untrack('g');
ROLLBACK;

-- Tracking is advised for a table with many pages to sweep.
CREATE TABLE wide (a int, b int, filler char(900) DEFAULT '') WITH (fillfactor = 10, autovacuum_enabled = off);
INSERT INTO wide SELECT 1, generate_series(1, 1200);
SELECT define('h', 'wide');
SELECT element_table, detail, fix FROM gpml.check_graph('h') WHERE problem = 'not tracked';
VACUUM wide;
SELECT count(*) FROM gpml.check_graph('h') WHERE problem = 'not tracked';

SET client_min_messages = warning;
SELECT gpml.track('h');
SELECT gpml.warm_cache('h');
TABLE files;
DROP EXTENSION gpml CASCADE;
TABLE files;
SELECT count(*) FROM pg_trigger WHERE tgname LIKE '%gpml%' UNION ALL SELECT count(*) FROM pg_class WHERE relname LIKE '%gpml%';
CREATE EXTENSION gpml;
DROP SCHEMA tracking CASCADE;
DROP ROLE regress_tracker;
