# A change is found by one query and shared with the rest, on a standby too, and nothing waits for VACUUM.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

require './test/fixtures/session.pl';

my $node = PostgreSQL::Test::Cluster->new('main');
$node->init(allows_streaming => 1);
$node->append_conf('postgresql.conf',
	"autovacuum = off\nshared_buffers = 64MB\nmax_prepared_transactions = 1\nsession_preload_libraries = gpml_syntax");
$node->start;

sub sql { return $node->safe_psql('postgres', $_[0]); }

sql(<<'SQL');
CREATE EXTENSION gpml;
CREATE TABLE v (id int PRIMARY KEY);
CREATE TABLE e (a int, b int, w int) WITH (vacuum_index_cleanup = on);
INSERT INTO v SELECT generate_series(1, 50000);
INSERT INTO e SELECT 10001 + i % 40000, 10001 + i * 7 % 39999, i % 10 FROM generate_series(1, 300000) AS i;
CREATE INDEX ON e (a);
CREATE INDEX ON e (b);
ANALYZE v, e;
CREATE PROPERTY GRAPH g VERTEX TABLES (v) EDGE TABLES (e SOURCE KEY (a) REFERENCES v DESTINATION KEY (b) REFERENCES v);
SQL
$node->backup('base');
my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup($node, 'base', has_streaming => 1);
$standby->start;

my $whole = 'SELECT count(*), sum(c) FROM GRAPH_TABLE (g MATCH (x)-[t WHERE t.w < 5]->(y) COLUMNS (x.id + 3 * y.id + t.w AS c))';
my $plain = 'SELECT count(*), sum(a + 3 * b + w) FROM e JOIN v AS x ON x.id = a JOIN v AS y ON y.id = b WHERE w < 5';
my $arrays = 'SET gpml.strategy = search; SET gpml.adjacency = build; SET max_parallel_workers_per_gather = 0';
my $warm = q{SELECT gpml.warm_cache('g', '{w}')};

sub access
{
	my ($server, $settings) = @_;
	return $server->safe_psql('postgres', "$arrays; " . ($settings // '') . "; EXPLAIN ANALYZE $whole") =~ /Edge Access: e \((.*)\)/ ? $1 : '';
}

# The first query finds the change, and the next two share it: an edge follows its new vertex.
sub is_shared
{
	my ($write, $name) = @_;
	my $right = sql("$write; $plain");

	$node->wait_for_catchup($standby, 'replay', $node->lsn('flush'));
	for my $server ($node, $standby)
	{
		is($server->safe_psql('postgres', "$arrays; $whole; $whole; $whole"), "$right\n$right\n$right", "$name: exact on " . $server->name);
		is(access($server), 'shared cache', "$name: no page is read again on " . $server->name);
	}
	return;
}

is($_->safe_psql('postgres', $warm), 1, 'a table is cached before its first VACUUM') foreach $node, $standby;
is_shared('UPDATE e SET b = b + 1 WHERE a % 1000 = 1', 'updates');
like(access($node, 'SET gpml.use_deltas = off'), qr/with \d+ dirty pages/, 'without the delta they are read');
is_shared('UPDATE e SET w = NULL WHERE a = 20002', 'the first NULLs of a column');
is_shared('DELETE FROM v WHERE id % 500 = 3', 'deleted vertices');
is_shared('INSERT INTO v VALUES (20003), (70000); INSERT INTO e VALUES (70000, 20003, 1)', 'vertices that are back, or new');
is_shared('VACUUM v, e; INSERT INTO e SELECT 20005, 20006, 2 FROM generate_series(1, 300)', 'rows in the places of old ones');

# The search has probed some of the delta's edges by the time that it turns to the cache.
is_shared('INSERT INTO e SELECT i, i + 1, 1 FROM generate_series(4, 499) AS i UNION ALL SELECT i, i + 2, 1 FROM generate_series(502, 2500, 2) AS i '
	  . 'UNION ALL VALUES (500, 502, 1)', 'a chain');
my $trails = 'SELECT count(*) FROM GRAPH_TABLE (g MATCH TRAIL ({id: 4})-+() COLUMNS (1))';
like(sql("BEGIN ISOLATION LEVEL SERIALIZABLE; EXPLAIN ANALYZE $trails"), qr/, then shared cache/, 'a search turns to the delta');
is(sql("BEGIN ISOLATION LEVEL SERIALIZABLE; $trails"), 496 + 1 + 1000, 'and meets no edge twice');

my $old = Session->new($node);
my $before = $old->query("$arrays; BEGIN ISOLATION LEVEL REPEATABLE READ; $plain");
is_shared('DELETE FROM e WHERE a = 20007; UPDATE e SET w = 0 WHERE a = 20008', 'changes after a snapshot');
is($old->query("$whole; COMMIT"), $before, 'which does not see them');

$before = sql($plain);
sql("BEGIN; DELETE FROM e WHERE a = 20009; PREPARE TRANSACTION 'p'");
is(sql("$arrays; $whole; $whole"), "$before\n$before", 'a prepared transaction is not seen');
is_shared("COMMIT PREPARED 'p'", 'until it commits');

my $right = sql("UPDATE e SET w = 4 WHERE a % 10 = 0; $plain");
is(sql("$arrays; $whole"), $right, 'more changes than the delta has room for');
sql("$arrays; " . "$whole;" x 12);
is(access($node), 'shared cache', 'lead to a new image');

# After a VACUUM, each small query checks a few of the pages, until the map vouches for all again.
my $point = 'SELECT count(*) FROM GRAPH_TABLE (g MATCH ({id: 20011})->{1,2}() COLUMNS (1))';
sql("VACUUM v, e; $warm; DELETE FROM e WHERE a = 20013; VACUUM e");
my ($buffers) = sql("$point; EXPLAIN (ANALYZE, BUFFERS) $point") =~ /Buffers: shared hit=(\d+)/;
cmp_ok($buffers, '<', 300, 'a small query does not wait for that');
like(sql("$point;" x 40 . "EXPLAIN ANALYZE $point"), qr/Edge Access: e \(shared cache\)/, 'and a few of them finish it');

$_->stop foreach $standby, $node;
done_testing();
