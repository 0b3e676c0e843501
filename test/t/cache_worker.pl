# Small queries leave builds to a worker, and the images of a tracked graph outlast the server.
use strict;
use warnings;

use File::Copy;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;
use Time::HiRes qw(usleep);

my $node = PostgreSQL::Test::Cluster->new('main');
$node->init(extra => ['--data-checksums'], allows_streaming => 1);
$node->append_conf('postgresql.conf', "autovacuum = off\nshared_buffers = 32MB\nsession_preload_libraries = gpml_syntax\ngpml.strategy = search");
$node->start;

sub sql { return $node->safe_psql('postgres', $_[0]); }

sql(<<'SQL');
CREATE EXTENSION gpml;
CREATE TABLE v (id int PRIMARY KEY);
CREATE TABLE e (a int, b int, w int);
INSERT INTO v SELECT generate_series(1, 20000);
INSERT INTO e SELECT 1 + i % 20000, 1 + i * 7 % 19999, i % 10 FROM generate_series(1, 200000) AS i;
CREATE INDEX ON e (a);
ANALYZE v, e;
CREATE PROPERTY GRAPH g VERTEX TABLES (v) EDGE TABLES (e SOURCE KEY (a) REFERENCES v DESTINATION KEY (b) REFERENCES v);
CREATE ROLE reader;
GRANT SELECT ON g, v, e TO reader;
SQL

my $point = 'SELECT count(*) FROM GRAPH_TABLE (g MATCH ({id: 11})-[t WHERE t.w < 9]->{1,2}() COLUMNS (1))';
my $whole = 'SELECT count(*), sum(c) FROM GRAPH_TABLE (g MATCH (x)-[t WHERE t.w < 9]->(y) COLUMNS (x.id + 3 * y.id AS c))';
my $plain = 'SELECT count(*), sum(a + 3 * b) FROM e JOIN v AS x ON x.id = a JOIN v AS y ON y.id = b WHERE w < 9';
my $idle = q{SELECT count(*) = 0 FROM pg_stat_activity WHERE backend_type = 'gpml cache builder'};

sub files { my @files = sort { -s $a <=> -s $b } glob($node->data_dir . '/base/*/*gpml*'); return @files; }

# How a run of small queries read the edges, until one read them in this way.
sub ways_until
{
	my ($goal, $settings) = @_;
	my %ways;

	for (1 .. 300)
	{
		my @ways = sql(($settings // '') . "; SET ROLE reader;" . "EXPLAIN (ANALYZE, VERBOSE) $point;" x 30) =~ /Edge Access: e \((.*)\)/g;
		$ways{$_} = 1 foreach @ways;
		last if $ways[-1] =~ $goal;
		usleep(20000);
	}
	$node->poll_query_until('postgres', $idle);
	return join '; ', sort keys %ways;
}


my $ways = ways_until(qr/shared cache/);
like($ways, qr/shared cache/, 'small queries warm the cache');
unlike($ways, qr/built/, 'and none of them builds it');
is(sql(q{SELECT columns FROM gpml.cache WHERE kind = 'edges'}), '{w}', 'with the column that they read');
is(scalar files(), 0, 'a graph that is not tracked has no files');
sql('SELECT gpml.clear_cache()');
like(ways_until(qr/shared cache/, 'SET gpml.background_builds = off'), qr/built for the cache/, 'without workers, one of them does');

sql(q{SELECT gpml.track('g'); UPDATE e SET b = b + 1 WHERE a % 100 = 12; DELETE FROM v WHERE id = 7});
like(ways_until(qr/^shared cache, by its journal/), qr/by its journal/, 'they come to follow the journal');
sql(q{INSERT INTO v VALUES (30000); INSERT INTO e VALUES (30000, 11, 1)});
ways_until(qr/^shared cache, by its journal/);
for (my $tries = 0; files() != 2 && $tries < 500; $tries++) { usleep(20000); }
is(scalar files(), 2, 'and a worker saves the images');


sub restart_and_check
{
	my ($mode, $loads, $name, $meanwhile) = @_;
	my $right = sql($plain);

	$node->stop($mode);
	$meanwhile->() if $meanwhile;
	$node->start;
	my $plan = sql("SET gpml.background_builds = off; SET max_parallel_workers_per_gather = 0; EXPLAIN (ANALYZE, VERBOSE) $whole");
	like($plan, $loads ? qr/Edge Access: e \(shared cache.*by its journal/ : qr/arrays built for the cache/, $name);
	is(sql($whole), $right, "$name: exact");
	sql(q{SELECT gpml.warm_cache('g', '{w}')});
	return;
}

sql('DELETE FROM e WHERE a = 13; INSERT INTO v VALUES (30001); INSERT INTO e VALUES (30001, 30000, 2)');
restart_and_check('immediate', 1, 'after a crash the files are loaded');
restart_and_check('fast', 1, 'pg_checksums passes over them', sub { command_ok([ 'pg_checksums', $node->data_dir ], 'pg_checksums') });
restart_and_check('fast', 0, 'a damaged file is not used', sub {
	open my $file, '+<', (files())[-1] or die $!;
	seek $file, 2000000, 0;
	print $file 'damage';
	close $file;
});
restart_and_check('fast', 0, 'nor a short one', sub { truncate((files())[0], 5000) });

my $vertices = (files())[0];
copy($vertices, "$PostgreSQL::Test::Utils::tmp_check/old") or die $!;
sql(q{DELETE FROM v WHERE id = 1; SELECT gpml.warm_cache('g', '{w}')});
restart_and_check('fast', 0, 'nor edges with other vertices', sub { copy("$PostgreSQL::Test::Utils::tmp_check/old", $vertices) });

$node->restart;
unlike(ways_until(qr/by its journal/), qr/built/, 'a worker loads them for small queries');

# A copy of the cluster that was made before the files were has another history.
$node->backup('base');
my $copy = PostgreSQL::Test::Cluster->new('copy');
$copy->init_from_backup($node, 'base');
is(scalar(() = glob($copy->data_dir . '/base/*/*gpml*')), 0, 'a backup leaves them out');
sql(q{DELETE FROM e WHERE a = 15; SELECT gpml.warm_cache('g', '{w}')});
$copy->start;
my $right = $copy->safe_psql('postgres', "DELETE FROM e WHERE a = 16; CREATE TABLE filler AS TABLE e; $plain");
copy($_, s/\Q${\ $node->data_dir}/${\ $copy->data_dir}/r) or die $! foreach files();
is($copy->safe_psql('postgres', "SET gpml.background_builds = off; $whole"), $right, 'files from another history give no wrong answer');
$copy->stop;

$node->append_conf('postgresql.conf', 'max_worker_processes = 0');
$node->restart;
sql(q{SELECT gpml.untrack('g')});
is(scalar files(), 0, 'untracking removes the files');
like(ways_until(qr/shared cache/), qr/built for the cache/, 'a query builds if no worker can be had');
$node->stop;
unlike(slurp_file($node->logfile), qr/ERROR:/, 'no worker failed');
done_testing();
