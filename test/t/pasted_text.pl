# What editors and web pages leave in a text is skipped, or else gets a notice.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = PostgreSQL::Test::Cluster->new('pasted_text');
$node->init(extra => [ '--encoding=UTF8', '--locale=C' ]);
$node->start;
$node->safe_psql('postgres', 'CREATE EXTENSION gpml; CREATE TABLE v AS SELECT generate_series(1, 2) AS id');

is($node->safe_psql('postgres', q{SELECT gpml.execute(U&'\FEFFCREATE PROPERTY GRAPH g VERTEX TABLES (v KEY (id))')}),
	'CREATE PROPERTY GRAPH', 'gpml.execute skips a byte-order mark');
like($node->safe_psql('postgres', q{SELECT gpml.translate(U&'\FEFFSELECT * FROM GRAPH_TABLE (g MATCH (a))')}),
	qr/^SELECT \* FROM LATERAL gpml\.graph_table/, 'so does gpml.translate');

my $call = "SELECT count(*) FROM gpml.graph_table('g', U&'MATCH %s COLUMNS (1)') AS t (c integer)";

foreach my $space (qw(00A0 2009 200B 202F 3000 FEFF))
{
	my (undef, $count, $messages) = $node->psql('postgres', sprintf($call, "(a\\$space), (a)"));

	is($count, 4, "U+$space makes a second variable, as a letter would");
	is(scalar(() = $messages =~ /NOTICE:  name ".*" has a no-break or invisible space/g), 1, 'with one notice');
}
like(($node->psql('postgres', sprintf($call, '(a) RETURN 1 AS\00A0x') =~ s/ COLUMNS \(1\)//r))[2],
	qr/NOTICE:  name ".*" has a no-break or invisible space/, 'any other name gets it too');
is(($node->psql('postgres', sprintf($call, '("a\00A0"), (a)')))[2], '', 'but none in quotes');
like(($node->psql('postgres', sprintf($call, '(a)--[e]->\000A(b)')))[2],
	qr/NOTICE:  two dashes begin a comment/, 'a doubled dash does not hide an edge silently');

done_testing();
