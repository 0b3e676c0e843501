# Graph DDL beside queries, other graph DDL, and changes to the tables.

setup
{
	CREATE TABLE ddl_a (id int PRIMARY KEY, name text);
	CREATE TABLE ddl_b (id int PRIMARY KEY);
	CREATE TABLE ddl_c (id int PRIMARY KEY);
	INSERT INTO ddl_a VALUES (1, 'one');
	INSERT INTO ddl_b VALUES (2);
	INSERT INTO ddl_c VALUES (3);
	SELECT gpml.execute('CREATE PROPERTY GRAPH ddl_graph VERTEX TABLES (ddl_a)');
	CREATE ROLE regress_graph_owner;
	ALTER VIEW ddl_graph OWNER TO regress_graph_owner;
	GRANT CREATE ON SCHEMA public TO regress_graph_owner;
}

teardown
{
	SET client_min_messages = error;
	DROP TABLE IF EXISTS ddl_a, ddl_b, ddl_c CASCADE;
	DROP OWNED BY regress_graph_owner;
	DROP ROLE regress_graph_owner;
}

session user
setup
{
	PREPARE ids AS SELECT array_agg(id ORDER BY id) AS ids
	FROM gpml.graph_table('ddl_graph', 'MATCH (v) COLUMNS (v.id)') AS t (id int);
}
step u_begin	{ BEGIN; }
step u_repeatable	{ BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT FROM ddl_c; }
step u_query	{ EXECUTE ids; }
step u_view		{ CREATE VIEW ddl_view AS SELECT * FROM gpml.graph_table('ddl_graph', 'MATCH (v) COLUMNS (v.name)') AS t (name text); }
step u_policy	{ CREATE POLICY ddl_policy ON ddl_c USING (id IN (SELECT * FROM gpml.graph_table('ddl_graph', 'MATCH (v) COLUMNS (v.id)') AS t (id int))); }
step u_add_c	{ SELECT gpml.execute('ALTER PROPERTY GRAPH ddl_graph ADD VERTEX TABLES (ddl_c)'); }
step u_drop_b	{ DROP TABLE ddl_b; }
step u_list		{ SELECT count(*) FROM gpml.pg_element_tables WHERE property_graph_name = 'ddl_graph'; }
step u_commit	{ COMMIT; }
teardown		{ DEALLOCATE ids; }

session owner
step o_begin	{ BEGIN; }
step o_add_b	{ SELECT gpml.execute('ALTER PROPERTY GRAPH ddl_graph ADD VERTEX TABLES (ddl_b)'); }
step o_drop_name	{ SELECT gpml.execute('ALTER PROPERTY GRAPH ddl_graph ALTER VERTEX TABLE ddl_a ALTER LABEL ddl_a DROP PROPERTIES (name)'); }
step o_drop		{ SELECT gpml.execute('DROP PROPERTY GRAPH ddl_graph'); }
step o_as_owner	{ SET LOCAL ROLE regress_graph_owner; }
step o_replace
{
	CREATE OR REPLACE VIEW ddl_graph AS
	WITH e AS (SELECT ROW('vertex', 'b'), ROW('key', id), ROW('property', 'id', id), ROW('label', 'b', 'id') FROM ddl_b)
	SELECT gpml.property_graph(1) WHERE false;
}
step o_rename	{ ALTER TABLE ddl_a RENAME id TO code; }
step o_commit	{ COMMIT; }
step o_rollback	{ ROLLBACK; }

# A change waits for a transaction that has used the graph, even through a cached plan.
permutation u_query u_begin u_query o_add_b u_query u_commit u_query

# A query waits for a change, and then sees its outcome.
permutation u_query o_begin o_add_b u_query o_commit
permutation u_query o_begin o_add_b u_query o_rollback
permutation u_query o_begin o_drop u_query o_commit
permutation u_query o_begin o_rename u_query o_commit

# Neither of two changes is lost, whatever the snapshot.
permutation o_begin o_add_b u_add_c o_commit u_query
permutation u_repeatable o_add_b u_add_c u_commit u_query
permutation o_begin o_drop u_add_c o_commit

# A view and a change that would break it never both commit.
permutation u_begin u_view o_drop_name u_commit
permutation o_begin o_drop_name u_view o_commit

# A change sees the dependent that it has waited for, and borrows no rights from it.
permutation u_begin u_view o_begin o_as_owner o_add_b u_commit o_rollback
permutation u_begin u_view o_begin o_as_owner o_replace u_commit o_rollback
permutation u_begin u_policy o_begin o_as_owner o_replace u_commit o_rollback

# The addition of a table and its removal never both commit.
permutation o_begin o_add_b u_drop_b o_commit
permutation u_begin u_drop_b o_add_b u_commit

# A listing passes over a graph that is dropped under it.
permutation o_begin o_drop u_list o_commit
