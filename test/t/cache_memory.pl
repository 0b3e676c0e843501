# The cache keeps to its size, and leaves the server its slots for segments and its /dev/shm.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

require './test/fixtures/session.pl';

my $node = PostgreSQL::Test::Cluster->new('main');
$node->init;
$node->append_conf('postgresql.conf', "autovacuum = off\nmax_connections = 20\nshared_buffers = 32MB\nsession_preload_libraries = gpml_syntax");
$node->start;

sub sql { return $node->safe_psql('postgres', $_[0]); }

sub make_graph
{
	my ($name, $vertices, $edges) = @_;
	return <<"SQL";
CREATE TABLE v$name AS SELECT generate_series(1, $vertices) AS id;
CREATE TABLE e$name AS SELECT i % $vertices + 1 AS a, i * 7 % $vertices + 1 AS b FROM generate_series(1, $edges) AS i;
CREATE PROPERTY GRAPH g$name VERTEX TABLES (v$name KEY (id)) EDGE TABLES (e$name SOURCE KEY (a) REFERENCES v$name DESTINATION KEY (b) REFERENCES v$name);
VACUUM ANALYZE v$name, e$name;
SQL
}

sub count_edges { return "SELECT count(*) FROM GRAPH_TABLE (g$_[0] MATCH ->{1} COLUMNS (1))"; }

# The segments that some backends have mapped: how many still have a slot, and the kilobytes in memory.
sub segments
{
	my (%live, %resident, $name);
	foreach my $line (map { split /\n/, slurp_file("/proc/$_->{pid}/smaps") } @_)
	{
		($name) = $line =~ m{(/dev/shm/PostgreSQL.*)} if $line =~ /^[0-9a-f]+-/;
		$live{$name} = 1 if $name && $name !~ /deleted/;
		$resident{$name} = $1 if $name && $line =~ /^Rss: +(\d+)/ && $1 > ($resident{$name} // 0);
	}
	my $total = 0;
	$total += $_ foreach values %resident;
	return (scalar keys %live, $total);
}

my $ngraphs = 150;
sql('CREATE EXTENSION gpml;' . join '', map { make_graph($_, 2000, 2000) } 1 .. $ngraphs);

# The server has about 270 slots, and these sessions have 300 entries between them.
my @pool = map { Session->new($node) } 1 .. 10;
is($pool[ ($_ - 1) / 15 ]->query("SELECT gpml.warm_cache('g$_')"), 1, "graph $_ is cached") foreach 1 .. $ngraphs;
is(sql('SELECT count(*) FROM gpml.cache'), 2 * $ngraphs, 'and all of them stay');
my ($slots) = segments(@pool);
cmp_ok($slots, '<=', 66, 'in few slots');
like(sql('SET parallel_setup_cost = 0; SET min_parallel_table_scan_size = 0; SET parallel_tuple_cost = 0; EXPLAIN ANALYZE TABLE e1'),
	qr/Workers Launched: [1-9]/, 'and a parallel query gets its workers');
sql('SELECT gpml.clear_cache()');

# The directory, and the server's own segments, take some.
my (undef, $kilobytes) = segments(@pool);
cmp_ok($kilobytes, '<', 400, 'idle sessions hold no memory of evicted entries');
$_->quit foreach @pool;

my $session = Session->new($node);
$session->query(q{SET gpml.cache_size = '1MB'; BEGIN});
is($session->query(join ';', map { count_edges($_) } 1 .. $ngraphs), join("\n", (2000) x $ngraphs), 'one transaction reads many graphs');
(undef, $kilobytes) = segments($session);
cmp_ok($kilobytes, '<', 1024 + 400, 'within the size of the cache');
my $cursors = join ';', map { "DECLARE c$_ CURSOR FOR SELECT FROM GRAPH_TABLE (g$_ MATCH ->{1} COLUMNS (1)); MOVE 1000 c$_" } 1 .. 30;
$session->query($cursors);
sql('SELECT gpml.clear_cache()');
$session->query(join ';', map { count_edges($_) } 31 .. 60);
(undef, $kilobytes) = segments($session);
cmp_ok($kilobytes, '<', 1024 + 400, 'even while cursors hold entries that have been evicted');
is($session->query("MOVE ALL c1;\n\\echo :ROW_COUNT\nSELECT"), 1000, 'which stay valid for them');
sql("SELECT pg_terminate_backend($session->{pid}, 100000)");
is(sql(q{SET gpml.cache_size = '1MB'; SELECT gpml.warm_cache('g1')}), 1, 'and go with their session');
$session->{run}->kill_kill;

sql(join ';', 'SELECT gpml.clear_cache()', map { "SELECT gpml.warm_cache('g$_')" } 1 .. 5);
sql(q{LOAD 'gpml'; ALTER SYSTEM SET gpml.cache_size = '300kB'});
$node->reload;
ok($node->poll_query_until('postgres', 'SELECT sum(bytes) BETWEEN 1 AND 300 * 1024 FROM gpml.cache'), 'a lower setting shrinks the cache');
sql(q{LOAD 'gpml'; ALTER SYSTEM RESET gpml.cache_size});

# The server's own memory for segments is used first, and has no mapping of its own.
$node->append_conf('postgresql.conf', 'min_dynamic_shared_memory = 1MB');
$node->restart;
is(sql(join ';', map { ("SELECT gpml.warm_cache('g$_')", count_edges($_), count_edges(1)) } 1 .. 40),
	join("\n", (1, 2000, 2000) x 40), 'entries may lie in min_dynamic_shared_memory');
$node->append_conf('postgresql.conf', 'min_dynamic_shared_memory = 0');
$node->restart;

# A lock table that overflows takes the spare memory in which the directory would lie.
my (undef, undef, $error) = $node->psql('postgres', 'SELECT count(pg_advisory_xact_lock(i)) FROM generate_series(1, 10000000) AS i');
like($error, qr/out of shared memory/, 'the lock table overflows');
is(sql(count_edges(1)), 2000, 'and graph queries go on');
$node->restart;

sql(make_graph('big', 50000, 600000) . make_graph('other', 50000, 1000000));
my $reload = 'TRUNCATE ebig; INSERT INTO ebig SELECT i % 50000 + 1, i * 7 % 49999 + 1 FROM generate_series(1, 600000) AS i; VACUUM ebig';
is(sql("SELECT gpml.warm_cache('g1'); SELECT gpml.warm_cache('gbig'); $reload; SET gpml.cache_size = '19MB'; SELECT gpml.warm_cache('gbig');"
		  . q{SELECT string_agg(relation::text, ' ' ORDER BY relation::text) FROM gpml.cache}),
	"1\n1\n1\ne1 ebig v1 vbig", 'a dead entry goes before an older live one');
$node->stop;

SKIP:
{
	my @confined = ('unshare', '--user', '--map-root-user', '--mount', 'sh', '-ec',
		'mount -t tmpfs -o size=64m tmpfs /dev/shm; exec unshare --user --map-user=$0 --map-group=$1 "$2" $3', $<, $( + 0);
	skip 'no user namespaces, to give a server a small /dev/shm', 2 if system(@confined, 'true') != 0;

	$confined[6] =~ s/"\$2" \$3/pg_ctl -s -w -D "\$2" -l "\$3" start/;
	system_or_bail(@confined, $node->data_dir, $node->logfile);
	$node->_update_pid(1);
	is(sql(join ';', ("$reload; SELECT gpml.warm_cache('gbig')") x 4), "1\n1\n1\n1", 'reloaded tables are cached in 64 MB');
	is(sql(q{SELECT gpml.warm_cache('gother'); SELECT string_agg(relation::text, ' ') FROM gpml.cache WHERE kind = 'edges'}),
		"1\neother", 'and live ones make room for each other there');
	$node->stop;
}
done_testing();
