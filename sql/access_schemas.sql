-- USAGE on its schema guards a graph that is given by OID.
\i test/fixtures/access.sql
CREATE SCHEMA closed;
SELECT gpml.execute('CREATE PROPERTY GRAPH closed.h VERTEX TABLES (person)');
GRANT SELECT ON closed.h, person TO PUBLIC;
SELECT 'closed.h'::regclass::oid AS h \gset
\set text '''MATCH (v {id: 1}) COLUMNS (v.name)'''
CREATE VIEW plain AS SELECT * FROM gpml.graph_table('closed.h', :text) t (name text);
CREATE VIEW invoked WITH (security_invoker) AS SELECT * FROM gpml.graph_table('closed.h', :text) t (name text);
SELECT rtrim(replace(pg_get_viewdef('plain'), 'closed.h', :'h'), ';') AS bound \gset
SELECT 'CREATE FUNCTION kept() RETURNS text RETURN (' || :'bound' || ')' AS statement \gset
:statement;
GRANT SELECT ON plain, invoked TO PUBLIC;

-- What another role has stored works, as it would over a table.
SET ROLE regress_reader;
SELECT outcome('TABLE plain'), outcome('TABLE invoked'), outcome('SELECT kept()');
SELECT gpml.get_graph_def(:h) ~ 'closed.h', pg_get_viewdef(:h) ~ 'person';

-- Every function that takes a graph.
SELECT outcome(format('SELECT * FROM gpml.graph_table(%L, %L) t (name text)', :h, :text));
SELECT outcome(format('SELECT * FROM gpml.graph_table((SELECT %s::oid), %L) t (name text)', :h, :text));
SELECT outcome(format('SELECT gpml.warm_cache(%s)', :h));
SELECT outcome(format('SELECT * FROM gpml.check_graph(%s)', :h));
SELECT outcome(format('SELECT gpml.draw(%s::regclass)', :h));

-- A computed graph, an inlined function, and the bound form, typed or stored.
SELECT outcome(format('SELECT * FROM gpml.graph_table(%s::bigint, %L) t (name text)', :h, :text));
CREATE FUNCTION inlined(graph regclass) RETURNS SETOF text STABLE
BEGIN ATOMIC SELECT * FROM gpml.graph_table(graph, :text) t (name text); END;
SELECT outcome(format('SELECT * FROM inlined(%s)', :h));
SELECT outcome(:'bound');
CREATE VIEW mine AS :bound;
CREATE MATERIALIZED VIEW mine AS :bound WITH NO DATA;
CREATE FUNCTION mine() RETURNS text RETURN (:bound);
CREATE TABLE own (name text);
CREATE POLICY mine ON own USING (name = (:bound));
CREATE RULE mine AS ON INSERT TO own DO ALSO :bound;
SELECT replace(:'bound', quote_literal(:'h'), 'graph') AS unbound \gset
CREATE FUNCTION mine(graph regclass) RETURNS SETOF text STABLE BEGIN ATOMIC :unbound; END;

RESET ROLE;
GRANT USAGE ON SCHEMA closed TO regress_reader;
SET ROLE regress_reader;
CREATE VIEW mine AS :bound;
SELECT outcome(:'bound'), outcome('TABLE mine'), outcome(format('SELECT * FROM inlined(%s)', :h));

-- It is SELECT on the graph that admits a query, and not EXECUTE on a function.
RESET ROLE;
BEGIN;
REVOKE EXECUTE ON FUNCTION gpml.graph_table(regclass, gpml.query), gpml.match FROM PUBLIC;
SET ROLE regress_reader;
SELECT * FROM gpml.graph_table('closed.h', :text) t (name text);
RESET ROLE;
REVOKE SELECT ON closed.h FROM PUBLIC;
SET ROLE regress_reader;
SELECT * FROM gpml.graph_table('closed.h', :text) t (name text);
ROLLBACK;
DROP SCHEMA closed CASCADE;
:finish
