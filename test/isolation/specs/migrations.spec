# A change of a table's columns, beside queries and changes of a graph over it.

setup
{
	CREATE TABLE mig_v (id int PRIMARY KEY, name varchar(3), nick text);
	CREATE TABLE mig_w (wid int PRIMARY KEY, size int);
	INSERT INTO mig_v VALUES (1, 'Ann', 'a');
	DO $$ BEGIN PERFORM gpml.execute('CREATE PROPERTY GRAPH mig VERTEX TABLES (mig_v, mig_w)'); END $$;
}

teardown
{
	SET client_min_messages = error;
	DROP TABLE mig_v, mig_w CASCADE;
}

session migrator
step begin	{ BEGIN; }
step widen	{ ALTER TABLE mig_v ALTER name TYPE text USING name || 'ie'; }
step remove	{ ALTER TABLE mig_v DROP nick; }
step add	{ ALTER TABLE mig_v ADD n int; }
step commit	{ COMMIT; }
step undo	{ ROLLBACK; }

session reader
step hold	{ BEGIN; }
step read	{ SELECT * FROM gpml.graph_table('mig', 'MATCH (x IS mig_v) COLUMNS (x.name)') AS t (name text); }
step other	{ SELECT * FROM gpml.graph_table('mig', 'MATCH (x IS mig_w) COLUMNS (x.size)') AS t (size int); }
step write	{ INSERT INTO mig_w VALUES (1, 1); }
step resize	{ ALTER TABLE mig_w ALTER size TYPE bigint; }
step second	{ SELECT gpml.execute('CREATE PROPERTY GRAPH mig_2 VERTEX TABLES (mig_v)'); }
step view	{ SELECT gpml.execute('CREATE VIEW mig_view AS SELECT * FROM GRAPH_TABLE (mig MATCH (x) COLUMNS (x.nick))'); }
step done	{ COMMIT; }
step types	{ SELECT graph, property_name, data_type FROM gpml.pg_property_data_types
			  WHERE property_name IN ('name', 'size') ORDER BY property_graph_name, 2; }

# A query waits, and then sees the outcome.
permutation read begin widen read commit
permutation read begin widen read undo

# The graph is locked first, so a transaction that has it can still reach the table.
permutation hold other widen read done read

# A migration that has the table already gives way to a reader, and works in the other order.
permutation read begin add read widen undo
permutation read begin widen read add commit

# Adding a column holds up no reader of the graph's other tables.
permutation other begin add other commit

# Writers of the graph's other tables hold nothing up.
permutation hold write widen remove done

# Two migrations take turns, and neither is lost.
permutation begin widen resize commit types

# A graph or a view that was being made meanwhile counts.
permutation hold second widen done types
permutation hold view remove done
