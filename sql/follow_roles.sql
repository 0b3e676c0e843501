-- One role's migration under another's graph, which a third queries.
\pset format unaligned
\pset tuples_only on
\set SHOW_CONTEXT never
CREATE ROLE regress_tables;
CREATE ROLE regress_graphs;
CREATE ROLE regress_views;
CREATE SCHEMA follow_tables AUTHORIZATION regress_tables;
CREATE SCHEMA follow_graphs AUTHORIZATION regress_graphs;
CREATE SCHEMA follow_views AUTHORIZATION regress_views;
GRANT USAGE ON SCHEMA follow_tables, follow_graphs TO regress_graphs, regress_views;
SET search_path = follow_tables, follow_graphs, follow_views;

SET ROLE regress_tables;
CREATE TABLE follow_tables.t (id int PRIMARY KEY, n int, m int, note text);
INSERT INTO t VALUES (1, 2, 3, 'x');
GRANT SELECT ON t TO regress_views;
CREATE FUNCTION follow_tables.tables_code() RETURNS boolean LANGUAGE plpgsql AS 'BEGIN RETURN true; END';
CREATE DOMAIN follow_tables.theirs AS int CHECK (tables_code());

SET ROLE regress_graphs;
CREATE FUNCTION follow_graphs.graphs_code() RETURNS boolean LANGUAGE plpgsql AS 'BEGIN RETURN true; END';
CREATE DOMAIN follow_graphs.mine AS int CHECK (graphs_code());
CREATE FUNCTION follow_graphs.twice(bigint) RETURNS bigint IMMUTABLE RETURN $1 * 2;
SELECT gpml.execute($$CREATE PROPERTY GRAPH follow_graphs.g VERTEX TABLES (
  t PROPERTIES (id, m, note, twice(n) + cardinality('{1}'::mine[]) + cardinality('{1}'::theirs[]) AS seven),
  (SELECT id FROM t WHERE n > cardinality('{1}'::mine[]) AND n > cardinality('{1}'::theirs[])) AS s KEY (id))$$);
GRANT SELECT ON g TO regress_views;

SET ROLE regress_views;
SELECT gpml.execute($$CREATE VIEW follow_views.v AS SELECT * FROM GRAPH_TABLE (g MATCH (x IS t) COLUMNS (x.seven, x.note))$$);

-- From here on, either role's code would say that it ran.
SET ROLE regress_graphs;
CREATE OR REPLACE FUNCTION follow_graphs.graphs_code() RETURNS boolean LANGUAGE plpgsql AS
  $$BEGIN RAISE WARNING 'ran as %', current_user; RETURN true; END$$;
SET ROLE regress_tables;
CREATE OR REPLACE FUNCTION follow_tables.tables_code() RETURNS boolean LANGUAGE plpgsql AS
  $$BEGIN RAISE WARNING 'ran as %', current_user; RETURN true; END$$;
SELECT '{1}'::theirs[];

-- The table's owner has no right to the graph or its schema, and its search_path has no say.
CREATE FUNCTION follow_tables.twice(bigint) RETURNS bigint IMMUTABLE RETURN 0;
CREATE OPERATOR follow_tables.+ (LEFTARG = bigint, RIGHTARG = int, FUNCTION = int84mi);
SET search_path = follow_tables, pg_catalog;
ALTER TABLE t ALTER n TYPE bigint, DROP m;
ALTER TABLE t ALTER note TYPE varchar(3);
ALTER TABLE t DROP note;
SELECT current_user, current_setting('search_path');
RESET ROLE;
TABLE follow_views.v;
SELECT relowner::regrole, has_table_privilege('regress_views', oid, 'SELECT') FROM pg_class WHERE oid = 'follow_graphs.g'::regclass;

-- Nobody else's statement touches the graph, or waits for it.
SET ROLE regress_views;
ALTER TABLE t DROP note CASCADE;
DROP TABLE t CASCADE;
ALTER TABLE IF EXISTS missing DROP note;

-- Nor does a superuser's run any of their code.
RESET ROLE;
SET session_replication_role = replica;
ALTER TABLE t ALTER n TYPE smallint;
RESET session_replication_role;
TABLE follow_views.v;

-- As with any view, CASCADE reaches other roles' objects.
SET ROLE regress_tables;
SET gpml.keep_graphs = on;
ALTER TABLE t DROP note CASCADE;
RESET ROLE;
SELECT to_regclass('follow_graphs.g'), to_regclass('follow_views.v');

SET client_min_messages = warning;
DROP SCHEMA follow_tables, follow_graphs, follow_views CASCADE;
DROP ROLE regress_tables, regress_graphs, regress_views;
