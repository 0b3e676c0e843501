# An update from an algorithm's rows waits for another writer, and then keeps the values of its own snapshot.

setup
{
	CREATE TABLE part (id int PRIMARY KEY, next int, component bigint DEFAULT 0);
	INSERT INTO part VALUES (1, 2), (2, NULL), (3, NULL);
	SELECT gpml.execute('CREATE PROPERTY GRAPH parts VERTEX TABLES (part)
		EDGE TABLES (part AS link SOURCE KEY (id) REFERENCES part DESTINATION KEY (next) REFERENCES part)');
}

teardown
{
	SET client_min_messages = error;
	DROP TABLE part CASCADE;
}

session numberer
step n_update
{
	UPDATE part SET component = part.component + t.component
	FROM gpml.graph_table('parts', 'CALL weak_components() YIELD vertex AS v, component AS c COLUMNS (v.id, c)') AS t (id int, component bigint)
	WHERE t.id = part.id;
}
step n_show		{ SELECT * FROM part ORDER BY id; }

session writer
setup			{ BEGIN; }
step w_update	{ UPDATE part SET component = 10, next = 3 WHERE id = 2; }
step w_commit	{ COMMIT; }

permutation w_update n_update w_commit n_show
