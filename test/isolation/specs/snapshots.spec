# A search sees exactly its snapshot, with its tables in the cache.

setup
{
	CREATE TABLE snap_v (id int PRIMARY KEY, mark int DEFAULT 0);
	CREATE TABLE snap_e (a int, b int);
	INSERT INTO snap_v SELECT generate_series(1, 5);
	INSERT INTO snap_e VALUES (1, 2), (2, 3);
	SELECT FROM gpml.execute('CREATE PROPERTY GRAPH snap VERTEX TABLES (snap_v)
		EDGE TABLES (snap_e SOURCE KEY (a) REFERENCES snap_v DESTINATION KEY (b) REFERENCES snap_v)');
	CREATE VIEW snap_reached AS SELECT * FROM gpml.graph_table('snap',
		'MATCH ANY SHORTEST (a WHERE a.id = 1)->+(b) COLUMNS (b.id, b.mark)') AS t (id int, mark int);
}
setup { VACUUM snap_v, snap_e; }
setup { SELECT gpml.warm_cache('snap') AS cached; }

teardown
{
	SET client_min_messages = error;
	DROP TABLE snap_v, snap_e CASCADE;
}

session reader
step r_committed	{ BEGIN ISOLATION LEVEL READ COMMITTED; }
step r_repeatable	{ BEGIN ISOLATION LEVEL REPEATABLE READ; }
step r_serializable	{ BEGIN ISOLATION LEVEL SERIALIZABLE; }
step r_read		{ SELECT array_agg(id ORDER BY id) AS reached FROM snap_reached; }
step r_declare	{ DECLARE c CURSOR FOR SELECT id FROM snap_reached; FETCH 1 FROM c; }
step r_fetch	{ FETCH ALL FROM c; }
step r_link		{ INSERT INTO snap_e VALUES (1, 5); }
step r_mark
{
	UPDATE snap_v AS v SET mark = v.mark + 1 FROM snap_reached AS r WHERE r.id = v.id AND r.mark = v.mark;
}
step r_marks	{ SELECT array_agg(mark ORDER BY id) AS marks FROM snap_v; }
step r_commit	{ COMMIT; }

session writer
step w_begin	{ BEGIN; }
step w_serializable	{ BEGIN ISOLATION LEVEL SERIALIZABLE; }
step w_read		{ SELECT array_agg(id ORDER BY id) AS reached FROM snap_reached; }
step w_relink	{ UPDATE snap_e SET b = 4 WHERE a = 2; }
step w_delete	{ DELETE FROM snap_v WHERE id = 2; }
step w_link		{ INSERT INTO snap_e VALUES (3, 4); }
step w_mark		{ UPDATE snap_v SET mark = 10 WHERE id = 2; }
step w_touch	{ UPDATE snap_v SET mark = mark WHERE id = 3; }
step w_vacuum	{ VACUUM snap_v, snap_e; }
step w_commit	{ COMMIT; }

permutation r_committed w_begin w_relink r_read w_commit r_read w_vacuum r_read w_delete r_read r_commit
permutation r_repeatable r_read w_relink w_delete w_vacuum w_read r_read r_link r_read r_commit r_read
permutation r_committed r_declare w_relink r_link r_fetch r_read r_commit

# Each reads what the other then changes, so one must fail.
permutation r_serializable w_serializable r_read w_read r_link w_link r_commit w_commit

# After waiting, vertex 2 no longer joins and vertex 3 still does.
permutation w_begin w_mark w_touch r_mark w_commit r_marks
