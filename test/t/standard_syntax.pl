# gpml_syntax in shared_preload_libraries: what others see of a statement, and life without it.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = PostgreSQL::Test::Cluster->new('syntax');
$node->init;
$node->append_conf('postgresql.conf', "shared_preload_libraries = 'pg_stat_statements, gpml_syntax'\nlog_statement = all");
$node->start;

my $query = 'SELECT count(*) FROM GRAPH_TABLE (bank MATCH (a)-[IS transfer]->(b) COLUMNS (a.id))';
my $ddl = 'CREATE PROPERTY GRAPH g VERTEX TABLES (account)';

foreach my $statement ($query, $ddl)
{
	my (undef, undef, $error) = $node->psql('postgres', $statement);
	like($error, qr/CREATE EXTENSION gpml/, 'a database without the extension is told to create it');
}

$node->safe_psql('postgres', "CREATE EXTENSION gpml; CREATE EXTENSION pg_stat_statements;\n" . slurp_file('examples/bank.sql'));
(my $other = $query) =~ s/\]->/]->{2}/;
my $offset = -s $node->logfile;
is($node->safe_psql('postgres', "$query; $query; $other; $ddl"), "8\n8\n11", 'the standard form runs');
like(slurp_file($node->logfile, $offset), qr/statement: \Q$_\E/, 'the log has its text') foreach $query, $ddl;
is($node->safe_psql('postgres', "SELECT sum(calls) FROM pg_stat_statements WHERE rtrim(query, ';') = '$_->[0]'"), $_->[1], 'and so has pg_stat_statements, pattern by pattern')
  foreach [ $query, 2 ], [ $other, 1 ], [ $ddl, 1 ];

my $activity = 'SELECT query FROM pg_stat_activity, GRAPH_TABLE (bank MATCH (c IS city) COLUMNS (c.id)) WHERE pid = pg_backend_pid();';
is($node->safe_psql('postgres', $activity), $activity, 'and pg_stat_activity');

$node->safe_psql('postgres', "CREATE VIEW counted AS $query");
my $dump = PostgreSQL::Test::Utils::tempdir() . '/dump.sql';
$node->command_ok([ 'pg_dump', '-f', $dump, 'postgres' ], 'a view in the standard form is dumped');

$node->append_conf('postgresql.conf', "shared_preload_libraries = ''");

# A restart would run the server's program itself, and not a memory checker's wrapper.
$node->stop;
$node->start;
isnt($node->psql('postgres', $query), 0, 'without the library the standard form is an error');
$node->safe_psql('postgres', 'CREATE DATABASE restored');
$node->safe_psql('restored', slurp_file($dump));
is($node->safe_psql('restored', 'TABLE counted'), 8, 'but the view is restored, and runs');

$node->stop;
done_testing();
