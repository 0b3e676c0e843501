# Under SERIALIZABLE a small search takes small locks, and a large one that reads the cache misses no conflict.
use strict;
use warnings;

use IPC::Run;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

require './test/fixtures/session.pl';

my $node = PostgreSQL::Test::Cluster->new('main');
$node->init;
$node->append_conf('postgresql.conf', "autovacuum = off\nshared_buffers = 32MB\nsession_preload_libraries = gpml_syntax");
$node->start;

sub sql { return $node->safe_psql('postgres', $_[0]); }

# Chains of five vertices, and then one of ten thousand
sql(<<'SQL');
CREATE EXTENSION gpml;
CREATE TABLE v (id int PRIMARY KEY, n int DEFAULT 1);
CREATE TABLE e (a int, b int, w int NOT NULL DEFAULT 1 CHECK (w >= 0), km float8 DEFAULT 1);
INSERT INTO v SELECT generate_series(1, 60000);
INSERT INTO e SELECT i, i + 1 FROM generate_series(1, 59999) AS i WHERE i % 5 <> 0 OR i > 50000;
CREATE INDEX ON e (a);
CREATE INDEX ON e (b);
CREATE PROPERTY GRAPH g VERTEX TABLES (v) EDGE TABLES (e SOURCE KEY (a) REFERENCES v DESTINATION KEY (b) REFERENCES v);
SQL
my $warm = q{VACUUM (ANALYZE, INDEX_CLEANUP ON) v, e; SELECT gpml.warm_cache('g', '{n,w}')};
my $begin = 'BEGIN ISOLATION LEVEL SERIALIZABLE';

sub reach { return "SELECT count(*) FROM GRAPH_TABLE (g MATCH ANY ({id: $_[0]})(->(x WHERE x.n > 0))+({id: $_[1]}) COLUMNS (1))"; }

my $locks = q{SELECT count(*) FILTER (WHERE locktype = 'relation'), count(*) > 0 FROM pg_locks WHERE mode = 'SIReadLock' AND pid = pg_backend_pid()};
sql($warm);
is(sql("$begin;" . reach(6, 9) . "; $locks"), "1\n0|t", 'a small search locks no whole table');
is(sql("$begin; SELECT count(*) FROM GRAPH_TABLE (g MATCH ANY CHEAPEST ({id: 6})-[r COST r.w]->+({id: 9}) COLUMNS (1)); $locks"),
	"1\n0|t", 'nor does one by a cost that constraints prove valid');
my $by_km = 'SELECT count(*) FROM GRAPH_TABLE (g MATCH ANY CHEAPEST ({id: 6})-[r COST r.km]->+({id: 9}) COLUMNS (1))';
for my $state ('the cache lacks', 'the cache holds')
{
	is(sql("$begin; $by_km; $locks"), "1\n0|t", "nor by one that $state");
	like(($node->psql('postgres', "$begin; UPDATE e SET km = -1 WHERE a = 7; $by_km"))[2], qr/cost is negative/, 'which can be invalid');
	sql("$warm; SELECT gpml.warm_cache('g', '{km}')");
}
like(sql("$begin; EXPLAIN ANALYZE " . reach(50001, 60000)), qr/then shared cache/, 'a large one turns to the cache');
is(sql("$begin; DELETE FROM v WHERE id = 59000;" . reach(50001, 60000) . ';' . reach(50001, 58999) . '; ROLLBACK'), "0\n1", 'and is exact');

my ($one, $two) = map { Session->new($node) } 1 .. 2;

# Each checks that its edge closes no cycle, and adds it.
sub link_both
{
	my ($first, $second) = @_;

	sql($warm);
	$one->query("$begin;" . reach(reverse @$first));
	$two->query("$begin;" . reach(reverse @$second));
	return $one->query("INSERT INTO e VALUES ($first->[0], $first->[1])") . $two->query("INSERT INTO e VALUES ($second->[0], $second->[1])")
	  . $one->query('COMMIT') . $two->query('COMMIT');
}
is(link_both([ 1001, 1003 ], [ 30001, 30003 ]), '', 'unrelated transactions both commit');
like(link_both([ 2005, 31001 ], [ 31005, 2001 ]), qr/could not serialize/, 'two that would make a cycle do not');

# A debugger holds a writer between its check for predicate locks and its clearing of the page's bit.
SKIP:
{
	my $output = '';

	sql($warm);
	$one->query("$begin;" . reach(4001, 3005));
	my $debugger = IPC::Run::start(
		[ qw(gdb -nx -q -batch -iex), 'set debuginfod enabled off', '-p', $one->{pid}, map { ('-ex', $_) }
			'handle SIGUSR1 nostop noprint pass', 'break visibilitymap_clear', 'shell echo READY', 'continue', 'shell echo HELD; sleep 2', 'detach' ],
		'<', \undef, '>', \$output, '2>&1', IPC::Run::timeout(120));
	$debugger->pump until $output =~ /READY/;
	skip 'gdb may not attach to the server', 1 if $output !~ /Breakpoint 1/;
	$one->begin_query('INSERT INTO e VALUES (3005, 4001)');
	$debugger->pump until $output =~ /HELD/;
	my $errors = $two->query("SET gpml.adjacency = build; $begin;" . reach(3005, 4001));
	$errors .= $one->result . $two->query('INSERT INTO e VALUES (4001, 3005)') . $one->query('COMMIT') . $two->query('COMMIT');
	like($errors, qr/could not serialize/, 'a reader of the cache waits for that writer');
	$debugger->finish;
}

$_->quit foreach $one, $two;
$node->stop;
done_testing();
