-- The statements, function and views that PostgreSQL's own SQL/PGQ has.
\pset format unaligned
\pset tuples_only on
\set SHOW_CONTEXT never
CREATE SCHEMA core_forms;
SET search_path = core_forms;
CREATE TABLE t (id int PRIMARY KEY);
SELECT gpml.execute('CREATE PROPERTY GRAPH g VERTEX TABLES (t)');
CREATE VIEW members AS SELECT objid::regclass FROM pg_depend d JOIN pg_extension e ON e.oid = refobjid
  WHERE extname = 'plpgsql' AND deptype = 'e' AND classid = 'pg_class'::regclass;
SELECT gpml.execute('ALTER EXTENSION plpgsql ADD PROPERTY GRAPH g');

-- A member of an extension follows its tables, and stays a member.
ALTER TABLE t ALTER id TYPE bigint;
TABLE members;
SELECT gpml.execute('ALTER EXTENSION "plpgsql" DROP PROPERTY GRAPH core_forms.g');
TABLE members;
\set VERBOSITY terse
SELECT gpml.execute('ALTER EXTENSION plpgsql ADD PROPERTY GRAPH members');
SELECT gpml.execute($$SECURITY LABEL ON PROPERTY GRAPH g IS 'x'$$);
SELECT gpml.execute($$SECURITY LABEL FOR selinux ON PROPERTY GRAPH g IS NULL$$);
SELECT gpml.execute($$SECURITY LABEL FOR 'selinux' ON PROPERTY GRAPH t IS NULL$$);
\set VERBOSITY default
SELECT gpml.execute('CREATE LOCAL TEMP PROPERTY GRAPH local');
SELECT gpml.execute('CREATE GLOBAL TEMPORARY PROPERTY GRAPH global');
SELECT pg_get_propgraphdef('local'), pg_get_propgraphdef('global'::regclass::oid);
SELECT pg_get_propgraphdef('g'::regclass);
SELECT property_graph_name FROM information_schema.property_graphs WHERE property_graph_schema = 'core_forms';
SELECT property_name, data_type FROM information_schema.pg_property_data_types WHERE property_graph_schema = 'core_forms';
SELECT count(*), bool_and(has_table_privilege('public', oid, 'SELECT')) FROM pg_class
WHERE relnamespace = 'information_schema'::regnamespace AND relname ~ '^(pg_|property_)';

-- What \d+ shows beside the view's column.  A comment of the user's own stays.
SELECT col_description('g'::regclass, 1);
COMMENT ON COLUMN g.property_graph IS 'mine';
SELECT gpml.execute('CREATE OR REPLACE PROPERTY GRAPH g');
SELECT col_description('g'::regclass, 1);

SET client_min_messages = warning;
DROP SCHEMA core_forms CASCADE;
