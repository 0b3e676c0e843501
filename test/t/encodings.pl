# Non-ASCII names and values work alike in every server encoding, and a caret
# after them stands under the right character.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = PostgreSQL::Test::Cluster->new('encodings');
$node->init;
$node->start;

# This file is UTF-8, and the server converts.
$ENV{PGCLIENTENCODING} = 'UTF8';

my $setup = <<'SQL';
CREATE EXTENSION gpml;
CREATE TABLE städte (id integer PRIMARY KEY, "Größe" integer, näme text);
CREATE TABLE straße (a integer REFERENCES städte, b integer REFERENCES städte);
INSERT INTO städte VALUES (1, 10, 'Köln'), (2, 20, 'Zürich');
INSERT INTO straße VALUES (1, 2);
SELECT gpml.execute($$CREATE PROPERTY GRAPH länder VERTEX TABLES (städte)
  EDGE TABLES (straße SOURCE KEY (a) REFERENCES städte DESTINATION KEY (b) REFERENCES städte)$$);
CREATE VIEW route AS SELECT * FROM gpml.graph_table('länder', $$
  MATCH (é IS städte {näme: 'Köln'}) /* ü */ -[ß:straße]-> ("É" WHERE ß IS DIRECTED)
  COLUMNS (é.näme, "É"."Größe", "É" IS LABELED städte)$$) AS t (name text, size integer, ok boolean);
SQL

# The text from the character that the error points at.
sub pointed_at
{
	my ($database, $pattern) = @_;
	my (undef, undef, $error) = $node->psql($database,
		"SELECT * FROM gpml.graph_table('länder', \$\$$pattern\$\$) AS t (c text)");

	utf8::decode($error);
	my ($line, $indent) = $error =~ /^(LINE 1: .*)\n( *)\^/m or return $error;
	return substr($line, length $indent);
}

foreach my $encoding (qw(UTF8 LATIN1 SQL_ASCII))
{
	my $database = lc $encoding;

	$node->safe_psql('postgres',
		"CREATE DATABASE $database TEMPLATE template0 ENCODING '$encoding' LOCALE 'C'");
	$node->safe_psql($database, $setup);
	is($node->safe_psql($database, 'TABLE route'), 'Köln|20|t', "$encoding: names and values");

	my $definition = $node->safe_psql($database, "SELECT pg_get_viewdef('route')");
	is($node->safe_psql($database, $definition), 'Köln|20|t', "$encoding: the stored form");

	my (undef, undef, $error) = $node->psql($database,
		"SELECT * FROM gpml.graph_table('länder', 'MATCH (a:stadte) COLUMNS (1)') AS t (c text)");
	like($error, qr/Perhaps you meant "städte"/, "$encoding: the nearest label");

	# An SQL_ASCII server cannot count characters.
	next if $encoding eq 'SQL_ASCII';
	is(pointed_at($database, 'MATCH (äöü) ! (b)'), '! (b)', "$encoding: caret in the pattern");
	is(pointed_at($database, "MATCH (äöü WHERE 'é' = = 1)"), '= 1)', "$encoding: caret in SQL");
	is(pointed_at($database, "MATCH (äöü WHERE 'é' = ) (b)"),
		') (b)', "$encoding: caret at the end of SQL");
	is(pointed_at($database, 'MATCH (ä) COLUMNS (ä:städte, nope)'),
		'nope)', "$encoding: caret after a predicate");
}

# What editors and web pages leave in a text.
my $call = "SELECT * FROM gpml.graph_table('länder', U&'%s (a {id: 1}) COLUMNS (a.näme)') AS t (c text)";

is($node->safe_psql('utf8', sprintf($call, '\FEFFMATCH')), 'Köln', 'a byte-order mark is skipped');
like(($node->psql('utf8', sprintf($call, 'MATCH\00A0')))[2],
	qr/HINT:  A no-break space/, 'a no-break space is named');

done_testing();
