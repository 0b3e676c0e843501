# gpml.check_graph() waits for a change to an element table, and reports on its outcome.

setup
{
	CREATE TABLE checked (id int);
	CREATE INDEX checked_id ON checked (id);
	INSERT INTO checked VALUES (1), (1);
	SELECT gpml.execute('CREATE PROPERTY GRAPH checked_graph VERTEX TABLES (checked KEY (id))');
}

teardown
{
	SET client_min_messages = error;
	DROP TABLE IF EXISTS checked, renamed CASCADE;
}

session checker
step c_check	{ SELECT problem, detail FROM gpml.check_graph('checked_graph'); }

session owner
setup			{ BEGIN; }
step o_drop_index	{ DROP INDEX checked_id; }
step o_swap		{ ALTER TABLE checked RENAME TO renamed; CREATE TABLE checked (id int); }
step o_rename_key	{ ALTER TABLE checked RENAME id TO code; }
step o_commit	{ COMMIT; }
step o_rollback	{ ROLLBACK; }

permutation o_drop_index c_check o_commit
permutation o_drop_index c_check o_rollback
permutation o_swap c_check o_commit
permutation o_rename_key c_check o_commit
