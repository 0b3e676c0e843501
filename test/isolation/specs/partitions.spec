# A search reads the partitions that there were when it began, however late it comes to them.

setup
{
	CREATE TABLE part_v (id int PRIMARY KEY);
	CREATE TABLE part_e (a int, b int) PARTITION BY RANGE (a);
	CREATE TABLE part_low PARTITION OF part_e FOR VALUES FROM (1) TO (3);
	CREATE TABLE part_high (a int, b int);
	INSERT INTO part_v SELECT generate_series(1, 5);
	INSERT INTO part_low VALUES (1, 2), (2, 3);
	INSERT INTO part_high VALUES (3, 4), (4, 5);
	SELECT FROM gpml.execute('CREATE PROPERTY GRAPH part VERTEX TABLES (part_v)
		EDGE TABLES (part_e SOURCE KEY (a) REFERENCES part_v DESTINATION KEY (b) REFERENCES part_v)');
	CREATE VIEW part_reached AS SELECT * FROM gpml.graph_table('part',
		'MATCH ANY SHORTEST (a WHERE a.id = 1)->+(b) COLUMNS (b.id)') AS t (id int);
}

teardown
{
	SET client_min_messages = error;
	DROP TABLE IF EXISTS part_v, part_e, part_high CASCADE;
}

session reader
step r_declare	{ BEGIN; DECLARE c CURSOR FOR TABLE part_reached; }
step r_fetch	{ FETCH ALL FROM c; }
step r_commit	{ COMMIT; }
step r_read		{ TABLE part_reached; }

session writer
step w_attach	{ ALTER TABLE part_e ATTACH PARTITION part_high FOR VALUES FROM (3) TO (9); }
step w_truncate	{ TRUNCATE part_low; }

permutation r_declare w_attach r_fetch r_commit r_read
permutation r_declare w_truncate r_fetch r_commit r_read
