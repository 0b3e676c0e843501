# pg_stat_statements tells the patterns of the function form apart, with or without gpml_syntax.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = PostgreSQL::Test::Cluster->new('statistics');
$node->init;
$node->append_conf('postgresql.conf', "shared_preload_libraries = 'pg_stat_statements'");
$node->start;
$node->safe_psql('postgres', "CREATE EXTENSION gpml; CREATE EXTENSION pg_stat_statements;\n" . slurp_file('examples/bank.sql'));

my $call = "SELECT count(*) FROM gpml.graph_table('bank', 'MATCH %s RETURN a.id') AS t (id text)";
my @patterns = ('(a)->(b)', '(a)<-(b)', '(a) MATCH (a)->(b)', '(a WHERE length(a.id) > 1)', '(a WHERE length(a.id) < 1)');

foreach my $library ('', 'gpml_syntax')
{
	local $ENV{PGOPTIONS} = "-c session_preload_libraries=$library";

	# Each query is the first of its session.
	$node->safe_psql('postgres', 'SELECT pg_stat_statements_reset()');
	$node->safe_psql('postgres', sprintf($call, $_)) foreach @patterns, '(a WHERE length(a.id) > 2)';
	is($node->safe_psql('postgres', q{SELECT calls, query FROM pg_stat_statements WHERE query ~ 'gpml[.]graph' ORDER BY query COLLATE "C"}),
		join("\n", map { (/> 1/ ? '2|' : '1|') . sprintf($call, $_) } sort @patterns),
		"each pattern has a row and its text, whatever its constants, with \"$library\" loaded");
}

my $query = "SELECT * FROM gpml.graph_table('bank', 'MATCH (a {owner: \$1}) COLUMNS (a.id)', 'Jay') AS t (id text)";
my ($id) = $node->safe_psql('postgres', "$query; EXPLAIN (VERBOSE) $query") =~ /Query Identifier: (\S+)/;
is($node->safe_psql('postgres', "SELECT query FROM pg_stat_statements WHERE queryid = $id"),
	$query =~ s/'Jay'/\$1/r, 'EXPLAIN gives the same identifier, and arguments are hidden as usual');

$node->stop;
done_testing();
