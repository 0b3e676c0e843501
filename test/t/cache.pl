# The shared cache: when it fills, that it is exact after every kind of write, on a
# standby too, and that it stays within its size. A cluster of its own keeps other
# sessions from holding back VACUUM.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = PostgreSQL::Test::Cluster->new('primary');
$node->init(allows_streaming => 1);
$node->append_conf('postgresql.conf', "autovacuum = off\nrestart_after_crash = on\nshared_buffers = 32MB\nsession_preload_libraries = gpml_syntax");
$node->start;

sub sql { return $node->safe_psql('postgres', $_[0]); }

sql(slurp_file('test/fixtures/tables.sql') . <<'SQL');
CREATE EXTENSION gpml;
CREATE TABLE v (id int PRIMARY KEY, n int) WITH (fillfactor = 90);
CREATE TABLE e (a int, b int, n int) WITH (fillfactor = 90);
INSERT INTO v SELECT i, i FROM generate_series(1, 1500) AS i;
INSERT INTO e SELECT 1 + i % 1500, 1 + i * 7 % 1503, i FROM generate_series(1, 6000) AS i;
CREATE INDEX ON e (a);
CREATE INDEX ON e (b);
CREATE PROPERTY GRAPH g VERTEX TABLES (v) EDGE TABLES (e SOURCE KEY (a) REFERENCES v DESTINATION KEY (b) REFERENCES v);
VACUUM ANALYZE;
SQL

my $exact = q{SELECT same_edges('g', 'SELECT x.n, e.n, y.n FROM e JOIN v AS x ON x.id = a JOIN v AS y ON y.id = b', '{auto}') >= 0};
my $point = 'SELECT count(*) FROM GRAPH_TABLE (g MATCH (a {id: 5})->{1,2}(b) COLUMNS (1))';
my $whole = 'SELECT count(*) FROM GRAPH_TABLE (g MATCH (a)->{1,2}(b) COLUMNS (1))';
my $entries = q{SELECT string_agg(relation || ' ' || kind || ' ' || columns::text, ', ' ORDER BY kind) FROM gpml.cache};

sub access
{
	my ($query, $server) = @_;
	my ($line) = ($server // $node)->safe_psql('postgres', "EXPLAIN ANALYZE $query") =~ /Edge Access: e \((.*)\)/;
	return $line;
}

like(access($point), qr/^probes by index e_a_idx$/, 'a point query on a cold cache probes');
is(sql($entries), '', 'and builds nothing');
sql("$point;" x 200);
is(sql($entries), 'e edges {}, v vertices {}', 'many of them warm the cache');
is(access($point), 'shared cache', 'for every backend');
sql('SELECT gpml.clear_cache()');
is(sql($entries), '', 'it can be cleared');
like(access($whole), qr/then arrays built for the cache$/, 'a large search fills it');
sql('SELECT count(*) FROM GRAPH_TABLE (g MATCH (a {id: 5})(->(b WHERE b.n > 0)){1,2} COLUMNS (1));' x 100);
is(sql($entries), 'v column {n}, e edges {}, v vertices {}', 'conditions on vertices bring in their columns');
sql('SELECT gpml.clear_cache()');
is(sql(q{SELECT gpml.warm_cache('g', '{n}')}), 1, 'it can be warmed');
is(sql($entries), 'v column {n}, e edges {n}, v vertices {}', 'with columns');
is(sql(q{SELECT bool_and(hits > 0 AND bytes > 0) FROM gpml.cache WHERE kind = 'vertices'}), 't', 'it counts hits');

sql('UPDATE e SET n = -n WHERE n = 100');
is(access($whole), 'shared cache with 1 dirty page', 'one write costs one page');

$node->backup('base');
my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup($node, 'base', has_streaming => 1);
$standby->start;

sub check_both
{
	my ($name) = @_;
	is(sql($exact), 't', "exact after $name");
	$node->wait_for_catchup($standby, 'replay', $node->lsn('flush'));
	is($standby->safe_psql('postgres', $exact), 't', "exact on the standby after $name");
	return;
}

foreach my $write (
	'INSERT INTO e VALUES (1, 3, 9001)',
	'DELETE FROM e WHERE n % 500 = 7',
	'UPDATE e SET b = 3 WHERE n % 700 = 1',
	'UPDATE e SET n = 0 - n WHERE n = 2000',
	'DELETE FROM v WHERE id IN (8, 1200)',
	'INSERT INTO v VALUES (1501, 1501), (8, 8)',
	'UPDATE v SET id = 1502 WHERE id = 20',
	'UPDATE v SET n = 5000 WHERE id = 30',
	'BEGIN; DELETE FROM e WHERE n < 300; ROLLBACK',
	'DELETE FROM e WHERE n BETWEEN 400 AND 500; VACUUM (INDEX_CLEANUP ON) e; UPDATE e SET b = 5 WHERE n BETWEEN 370 AND 530',
	'DELETE FROM v WHERE id BETWEEN 40 AND 60; VACUUM (INDEX_CLEANUP ON) v; UPDATE v SET id = id - 21 WHERE id BETWEEN 61 AND 70',
	'DELETE FROM e WHERE n > 5000',
	'TRUNCATE e; INSERT INTO e SELECT 1 + i % 1500, 1 + i % 1400, i FROM generate_series(1, 4000) AS i',
	'VACUUM FULL v')
{
	$_->safe_psql('postgres', q{SELECT gpml.warm_cache('g', '{n}')}) foreach $node, $standby;
	is(access($whole, $standby), 'shared cache', 'the standby has a cache') if $write =~ /^DELETE FROM v/;
	sql($write);
	check_both($write);
	sql('VACUUM e, v');
	check_both("$write, and VACUUM");
}

sql(q{SELECT gpml.warm_cache('g', '{n}')});
is(sql("BEGIN; DELETE FROM v WHERE id = 2; INSERT INTO e VALUES (1, 3, 9002); $exact; ROLLBACK"), 't', 'own writes are seen');
is(sql("BEGIN READ ONLY; $exact; COMMIT"), 't', 'a read-only transaction may use it');

# Writes to vertices, and the cascades of foreign keys
sql(<<'SQL');
CREATE TABLE kv (id int PRIMARY KEY, n int);
CREATE TABLE ke (a int REFERENCES kv ON DELETE CASCADE ON UPDATE CASCADE, b int REFERENCES kv ON DELETE SET NULL, n int);
INSERT INTO kv SELECT i, i FROM generate_series(1, 20000) AS i;
INSERT INTO ke SELECT i, nullif(1 + i * 7 % 1500, 8), i FROM generate_series(1, 4000) AS i;
CREATE INDEX ON ke (a);
CREATE INDEX ON ke (b);
CREATE PROPERTY GRAPH k VERTEX TABLES (kv) EDGE TABLES (ke AS e SOURCE KEY (a) REFERENCES kv DESTINATION KEY (b) REFERENCES kv);
VACUUM ANALYZE kv, ke;
SELECT gpml.warm_cache('k');
UPDATE kv SET n = -n WHERE id % 50 = 0;
SQL
like(access($whole =~ s/\(g /(k /r), qr/shared cache$/, 'updated vertices leave the edges in the cache');
foreach my $write (
	'SELECT 1',
	'INSERT INTO kv VALUES (0, 0), (-1, -1); INSERT INTO ke VALUES (0, 1, 0), (2, 0, 0)',
	q{VACUUM ke; SELECT gpml.warm_cache('k', '{n}')},
	'DELETE FROM kv WHERE id IN (15, 3000)',
	'UPDATE kv SET id = -2 WHERE id = 3001')
{
	sql($write);
	is(sql(q{SELECT same_edges('k', 'SELECT x.n, e.n, y.n FROM ke AS e JOIN kv AS x ON x.id = a JOIN kv AS y ON y.id = b', '{auto}') > 0}),
		't', "exact under foreign keys after $write");
	is(sql('SELECT count(*) FROM GRAPH_TABLE (k MATCH (a {id: 2})->{1,2}(b) COLUMNS (1))'),
		sql('SELECT count(*) FROM ke WHERE b IS NOT NULL AND (a = 2 OR a IN (SELECT b FROM ke WHERE a = 2))'), 'and so is a small search');
}
sql('DROP TABLE kv, ke CASCADE; SELECT gpml.clear_cache()');

# Rows that are appended lead to a new entry, even without VACUUM.
sql(q{VACUUM e, v; SELECT gpml.warm_cache('g'); INSERT INTO e SELECT 1 + i % 1400, 1 + i % 1300, i FROM generate_series(1, 2000) AS i});
my $rows = q{SELECT rows FROM gpml.cache WHERE kind = 'edges'};
my $before = sql($rows);
sql("$whole;" x 10);
cmp_ok(sql($rows), '>', $before, 'appended rows enter the cache');
is(sql($exact), 't', 'which is exact');

# Size
sql(<<'SQL');
CREATE TABLE f AS TABLE e;
CREATE PROPERTY GRAPH h VERTEX TABLES (v) EDGE TABLES (f SOURCE KEY (a) REFERENCES v DESTINATION KEY (b) REFERENCES v);
VACUUM ANALYZE f;
SELECT gpml.clear_cache();
SELECT gpml.warm_cache('g');
SQL
my $room = sql('SELECT sum(bytes)::int / 1024 + 10 FROM gpml.cache');
sql("SET gpml.cache_size = $room; SELECT gpml.warm_cache('h')");
is(sql($entries), 'f edges {}, v vertices {}', 'the least recently used makes room');
is(sql("SET gpml.cache_size = 16; SELECT gpml.clear_cache(); SELECT gpml.warm_cache('g'); $exact"), "\n0\nt", 'a graph that does not fit still works');
is(sql($entries), '', 'without the cache');

# Privileges
sql(q{CREATE ROLE reader; GRANT SELECT ON g, v TO reader; SELECT gpml.warm_cache('g')});
is(sql("SET ROLE reader; $entries"), 'v vertices {}', 'a role sees only the tables that it may read');
foreach my $call ("warm_cache('g')", 'clear_cache()')
{
	my (undef, undef, $error) = $node->psql('postgres', "SET ROLE reader; SELECT gpml.$call");
	like($error, qr/permission denied/, "$call needs a privilege");
}

# Builders that are stopped at many different moments
sql(<<'SQL');
INSERT INTO f SELECT 1 + i % 1500, 1 + i % 1499, i FROM generate_series(1, 300000) AS i;
VACUUM ANALYZE f;
SQL
my $stopped = 0;
foreach my $milliseconds (5, 10, 20, 30, 45, 60, 90)
{
	sql('SELECT gpml.clear_cache()');
	$stopped += 0 != $node->psql('postgres', "SET statement_timeout = $milliseconds; SELECT gpml.warm_cache('h')");
}
cmp_ok($stopped, '>', 0, 'some builders were stopped');
is(sql(q{SELECT gpml.warm_cache('h')}), 1, 'and block nobody');

my $count = 'SELECT count(*) FROM GRAPH_TABLE (h MATCH (a {id: 5})->{2}(b) COLUMNS (1))';
my $expected = sql('SELECT count(*) FROM f JOIN f AS next ON next.a = f.b WHERE f.a = 5 AND f.b IN (SELECT id FROM v) AND next.b IN (SELECT id FROM v)');
foreach my $signal ('TERM', 'KILL')
{
	my (undef, undef, $error) = $node->psql('postgres', <<"SQL");
SELECT format('(sleep 0.3; kill -$signal %s) >/dev/null 2>&1 &', pg_backend_pid()) AS command \\gset
COPY (SELECT WHERE false) TO PROGRAM :'command';
DO 'BEGIN LOOP PERFORM gpml.clear_cache(), gpml.warm_cache(''h''); COMMIT; END LOOP; END';
SQL
	like($error, qr/connection to server was lost/, "a builder gets SIG$signal");
	$node->poll_query_until('postgres', q{SELECT gpml.warm_cache('h') = 1}) or BAIL_OUT('the cache stayed empty');
	is(sql($count), $expected, 'and the next one gives the right answer');
}

$_->stop foreach $standby, $node;
done_testing();
