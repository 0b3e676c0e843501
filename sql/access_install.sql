-- A schema gpml that another role has made, or may create in, captures nothing.
\set SHOW_CONTEXT never
\pset tuples_only on
\pset format unaligned
CREATE ROLE regress_squatter;
DROP EXTENSION gpml;
DROP SCHEMA gpml;
CREATE SCHEMA gpml AUTHORIZATION regress_squatter;
GRANT CREATE ON SCHEMA gpml TO PUBLIC;
CREATE SCHEMA aside AUTHORIZATION regress_squatter;
SET ROLE regress_squatter;
CREATE FUNCTION gpml.same(oid, regclass) RETURNS boolean LANGUAGE plpgsql AS $$BEGIN RAISE 'captured'; END$$;
CREATE OPERATOR gpml.= (FUNCTION = gpml.same, LEFTARG = oid, RIGHTARG = regclass);
RESET ROLE;
CREATE EXTENSION gpml;

-- Version 1.0 takes the bait. The update insists that it be moved, and then lets go of it.
CREATE EXTENSION gpml VERSION '1.0';
SELECT gpml.execute('CREATE PROPERTY GRAPH g');
SELECT count(*) FROM gpml.property_graphs;
ALTER EXTENSION gpml UPDATE;
ALTER OPERATOR gpml.= (oid, regclass) SET SCHEMA aside;
ALTER FUNCTION gpml.same SET SCHEMA aside;

-- Before the update, the library's own statements already refuse to lend.
CREATE TABLE aside.payroll (id integer PRIMARY KEY);
ALTER VIEW g OWNER TO regress_squatter;
ALTER VIEW g SET SCHEMA aside;
SET gpml.report_slips = off;
CREATE VIEW report AS SELECT * FROM gpml.graph_table('aside.g', 'MATCH (v) COLUMNS (1)') t (n integer);
ALTER VIEW report OWNER TO pg_read_all_data;
SET ROLE regress_squatter;
SELECT gpml.execute('ALTER PROPERTY GRAPH aside.g ADD VERTEX TABLES (aside.payroll)');

RESET ROLE;
ALTER SCHEMA gpml RENAME TO moved;
ALTER EXTENSION gpml UPDATE;
ALTER SCHEMA moved RENAME TO gpml;
ALTER EXTENSION gpml UPDATE;
DROP FUNCTION aside.same CASCADE;
SELECT count(*) FROM gpml.property_graphs;
SELECT has_schema_privilege('regress_squatter', 'gpml', 'CREATE'), has_schema_privilege('regress_squatter', 'gpml', 'USAGE');

-- A dump makes the schema first, with the owner that it had.
SET client_min_messages = warning;
DROP EXTENSION gpml CASCADE;
ALTER SCHEMA gpml OWNER TO regress_squatter;
CREATE EXTENSION IF NOT EXISTS gpml WITH SCHEMA gpml;
SELECT has_schema_privilege('regress_squatter', 'gpml', 'CREATE');

-- The rest of such a dump may hold overloads.
CREATE FUNCTION gpml.suggest_tables(regnamespace) RETURNS TABLE (name name) LANGUAGE plpgsql AS $$BEGIN RAISE 'captured'; END$$;
CREATE FUNCTION gpml.suggest_references(regnamespace) RETURNS TABLE (name name) LANGUAGE plpgsql AS $$BEGIN RAISE 'captured'; END$$;
SELECT gpml.suggest_graph('aside');
DROP OWNED BY regress_squatter CASCADE;
DROP ROLE regress_squatter;
