# The example's graph over two shards: the answers of one server, in few requests.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

sub start_with
{
	my ($name, $file, %variables) = @_;
	my $node = PostgreSQL::Test::Cluster->new($name);

	$node->init;
	$node->append_conf('postgresql.conf', "log_statement = all\nlog_parameter_max_length = 0\nsession_preload_libraries = gpml_syntax");
	$node->start;
	$node->safe_psql('postgres', join('', map { "\\set $_ '$variables{$_}'\n" } keys %variables) . slurp_file("examples/shards/$file"));
	return $node;
}

my @shards = map { start_with("shard$_", 'shard.sql', shards => 2, shard => $_) } 0, 1;
my $coordinator = start_with('coordinator', 'coordinator.sql', host => $shards[0]->host, password => '', port0 => $shards[0]->port, port1 => $shards[1]->port);

$coordinator->safe_psql('postgres', <<'SQL');
CREATE TABLE all_people AS TABLE person;
CREATE TABLE all_knows AS TABLE knows;
CREATE PROPERTY GRAPH one_server VERTEX TABLES (all_people KEY (id))
    EDGE TABLES (all_knows SOURCE KEY (src) REFERENCES all_people DESTINATION KEY (dst) REFERENCES all_people);
SQL

sub ask
{
	my ($graph, $pattern) = @_;
	return $coordinator->safe_psql('postgres',
		"SELECT count(*), md5(string_agg(t::text, ',' ORDER BY t::text)) FROM GRAPH_TABLE ($graph MATCH $pattern) AS t");
}

# Each pattern has paths of at most this many edges, and visits up to thousands of vertices.
foreach my $case (
	[ 2, '(a {id: 1})->{1,2}(b) COLUMNS (b.name)' ],
	[ 6, '(a {id: 1})->{1,6}(b) COLUMNS (b.name)' ],
	[ 3, '(a {id: 1})->()<-[k]-(b)->(c) COLUMNS (c.name, k.since)' ],
	[ 6, 'p = ANY SHORTEST (a {id: 1})-[k WHERE k.since > 2003]->{1,6}(b) COLUMNS (b.name, PATH_LENGTH(p))' ],
	[ 8, 'ALL SHORTEST (a {id: 1})-[k]->+(b {id: 12345}) COLUMNS (array_agg(k.id))' ],
	[ 5, 'SHORTEST 2 GROUPS (a {id: 1})-[k]->{1,5}(b) COLUMNS (array_agg(k.id))' ],
	[ 5, 'p = ANY CHEAPEST (a {id: 1})-[k COST k.since]->{1,5}(b) COLUMNS (b.id, PATH_COST(p))' ],
	[ 7, 'p = ANY CHEAPEST (a {id: 1})-[k COST k.since]->{1,7}(b {id: 12345}) COLUMNS (PATH_COST(p))' ])
{
	my ($length, $pattern) = @$case;
	my $offset = -s $shards[0]->logfile;
	my $answer = ask('people', $pattern);
	my $requests = () = slurp_file($shards[0]->logfile, $offset) =~ /DECLARE c\d+ CURSOR/g;

	like($answer, qr/^[1-9]/, "there are matches: $pattern");
	is($answer, ask('one_server', $pattern), 'the same as on one server');
	ok($requests > 0 && $requests <= 4 * $length + 2, "$requests requests to a shard for $length edges");
}

my $offset = -s $shards[0]->logfile;
my $either = '(a {id: 1})-[k WHERE k.since > $1]->{1,4}()-[l WHERE l.since = 2001]->(b) COLUMNS (b.name)';
my @answers = map {
	$coordinator->safe_psql('postgres', "SET plan_cache_mode = force_generic_plan; SET gpml.strategy = search;
		PREPARE q (int) AS SELECT * FROM GRAPH_TABLE ($_ MATCH $either) ORDER BY 1; EXECUTE q (2002); EXECUTE q (2003)")
} 'people', 'one_server';
like(slurp_file($shards[0]->logfile, $offset), qr/\(since > 2003\)\)? OR \(+since = 2001\)/, 'conditions on edges are sent to the shards');
ok($answers[0] ne '' && $answers[0] eq $answers[1], 'and lose no match');

$shards[1]->stop;
my (undef, $rows, $error) = $coordinator->psql('postgres', 'SELECT * FROM GRAPH_TABLE (people MATCH (a {id: 1})->{1,2}(b) COLUMNS (b.name))');
like($error, qr/could not connect to server "shard1"/, 'a shard that is down is named');
is($rows, '', 'and no partial answer is given');

$_->stop foreach $coordinator, $shards[0];
done_testing();
