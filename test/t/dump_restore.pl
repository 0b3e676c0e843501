# Graphs, and all that is built on them, come back from pg_dump and pg_upgrade.
use strict;
use warnings;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = PostgreSQL::Test::Cluster->new('old');
$node->init;
$node->start;
$node->safe_psql('postgres', 'CREATE ROLE keeper; CREATE ROLE analyst; CREATE DATABASE original');

# Names sort against the order in which the objects must be restored.
$node->safe_psql('original', <<'SQL');
CREATE EXTENSION gpml;
CREATE SCHEMA shop AUTHORIZATION keeper;
SET ROLE keeper;
SET search_path = shop;
GRANT USAGE ON SCHEMA shop TO analyst;
CREATE TYPE grade AS ENUM ('low', 'high');
CREATE TABLE z_part (gone int, id int PRIMARY KEY, label text COLLATE "C", grade grade);
ALTER TABLE z_part DROP gone;
CREATE TABLE z_uses (whole bigint REFERENCES z_part, part int, n int) PARTITION BY RANGE (n);
CREATE TABLE z_uses_all PARTITION OF z_uses DEFAULT;
INSERT INTO z_part VALUES (1, 'bike', 'high'), (2, 'wheel', 'low'), (3, 'spoke', 'low');
INSERT INTO z_uses VALUES (1, 2, 2), (2, 3, 32);
CREATE MATERIALIZED VIEW y_spare AS SELECT 1 AS a, 3 AS b;
CREATE FUNCTION y_twice(int) RETURNS int LANGUAGE sql IMMUTABLE RETURN $1 * 2;

-- The subquery's GROUP BY needs the primary key, so pg_dump must first create a placeholder view.
SELECT gpml.execute($$CREATE PROPERTY GRAPH x_old
  VERTEX TABLES (z_part AS part LABEL "it's a part" PROPERTIES (label AS name, grade, 0.1::float8 / 3 AS f),
                 (SELECT id, label AS name FROM z_part GROUP BY id) AS grouped KEY (id))
  EDGE TABLES (z_uses AS uses SOURCE part DESTINATION KEY (part) REFERENCES part PROPERTIES (y_twice(n) AS n),
               y_spare AS spare SOURCE KEY (a) REFERENCES part DESTINATION KEY (b) REFERENCES part
                 UNDIRECTED NO PROPERTIES)$$);
SELECT gpml.execute('CREATE PROPERTY GRAPH empty');
SELECT gpml.execute($$CREATE VIEW c_parts AS SELECT * FROM GRAPH_TABLE (x_old
  MATCH TRAIL (a WHERE a.grade = 'high')-[u IS uses]->+(b) COLUMNS (b.name, SUM(y_twice(u.n)) AS total))$$);
SELECT gpml.execute($$CREATE MATERIALIZED VIEW b_spares AS SELECT * FROM GRAPH_TABLE (x_old
  MATCH (a)~[IS spare]~(b) COLUMNS (a.name AS a, b.name AS b))$$);
SELECT gpml.execute($$CREATE PROPERTY GRAPH a_derived VERTEX TABLES (
  (SELECT * FROM GRAPH_TABLE (x_old MATCH (g IS grouped) COLUMNS (g.name))) AS named KEY (name))$$);
SELECT gpml.execute($$CREATE FUNCTION a_count() RETURNS bigint LANGUAGE sql
  RETURN (SELECT count(*) FROM GRAPH_TABLE (a_derived MATCH (v) COLUMNS (v.name)))$$);
SELECT gpml.execute('GRANT SELECT ON PROPERTY GRAPH x_old TO analyst');
SELECT gpml.execute('COMMENT ON PROPERTY GRAPH x_old IS ''parts''');
GRANT SELECT ON c_parts TO analyst;

SET client_min_messages = warning;
SELECT gpml.track('x_old');

-- A dump must have the names of today.
SELECT gpml.execute('ALTER PROPERTY GRAPH x_old RENAME TO x_parts');
ALTER TABLE z_part RENAME label TO title;
ALTER TABLE z_uses RENAME TO z_needs;
SQL

my $definitions = <<'SQL';
SELECT gpml.get_graph_def(graph), relowner::regrole, relacl, obj_description(graph, 'pg_class')
FROM gpml.property_graphs JOIN pg_class ON oid = graph ORDER BY property_graph_name
SQL
my $answers = <<'SQL';
SELECT * FROM shop.b_spares ORDER BY a;
SELECT shop.a_count();
SET ROLE analyst;
SELECT * FROM shop.c_parts ORDER BY name;
SQL
my $journals = <<'SQL';
SET search_path = shop;
SELECT tgenabled, tgrelid::regclass::text FROM pg_trigger WHERE tgfoid = 'gpml.journal_trigger'::regproc ORDER BY 2;
SELECT count(*) FROM pg_indexes WHERE indexdef LIKE '%USING gpml_journal%';
BEGIN;
DROP VIEW x_parts CASCADE;
SELECT count(*) FROM pg_indexes WHERE indexdef LIKE '%USING gpml_journal%';
ROLLBACK;
SQL
my $expected = "bike|spoke\nspoke|bike\n3\nspoke|136\nwheel|8";
my $original = $node->safe_psql('original', $definitions);
like($original, qr/\|keeper\|.*analyst=r\/keeper.*\|parts$/, 'the original has its grant and comment');

sub check_database
{
	my ($server, $database, $rows) = @_;
	is($server->safe_psql($database, $definitions), $original, "$database: definitions");
	is($server->safe_psql($database, $answers), $rows, "$database: answers");
	my (undef, undef, $error) = $server->psql($database,
		"SELECT gpml.execute('ALTER PROPERTY GRAPH shop.x_parts DROP EDGE TABLES (uses)')");
	like($error, qr/view shop.c_parts would fail/, "$database: dependencies");
	is($server->safe_psql($database, $journals), "A|z_needs\nA|z_part\nA|z_uses_all\n3\n0", "$database: tracking");
	return;
}
check_database($node, 'original', $expected);

my $directory = PostgreSQL::Test::Utils::tempdir;

# Without options for pg_restore, the dump is a script.
sub dump_and_restore
{
	my ($database, $dump, $restore) = @_;
	my $file = "$directory/$database";
	$node->safe_psql('postgres', "CREATE DATABASE $database");
	$node->command_ok([ 'pg_dump', @$dump, '-f', $file, 'original' ], "$database: dump");
	$node->command_checks_all(
		$restore
		? [ 'pg_restore', @$restore, '-d', $database, $file ]
		: [ 'psql', '-X', '-v', 'ON_ERROR_STOP=1', '-f', $file, $database ],
		0, [], [qr/^$/], "$database: restore");
	return;
}

dump_and_restore('plain', []);
dump_and_restore('custom', ['-Fc'], ['--single-transaction']);
dump_and_restore('parallel', [ '-Fd', '-j2' ], ['-j4']);
dump_and_restore('one_schema', [ '-n', 'shop', '-n', 'gpml', '-e', 'gpml' ]);
check_database($node, $_, $expected) for qw(plain custom parallel one_schema);

$node->command_ok([ 'pg_restore', '--clean', '-d', 'custom', "$directory/custom" ], 'restore over itself');
check_database($node, 'custom', $expected);

dump_and_restore('schema_only', ['--schema-only']);
$node->safe_psql('schema_only',
	'REFRESH MATERIALIZED VIEW shop.y_spare; REFRESH MATERIALIZED VIEW shop.b_spares');
check_database($node, 'schema_only', '0');

my $new = PostgreSQL::Test::Cluster->new('new');
my $bin = $node->config_data('--bindir');
$new->init;
$node->safe_psql('postgres', "DROP DATABASE $_") for qw(plain custom parallel one_schema schema_only);
$node->stop;
chdir $directory or die "could not enter $directory: $!";
command_ok(
	[
		'pg_upgrade', '--no-sync', '-b', $bin, '-B', $bin, '-d', $node->data_dir, '-D', $new->data_dir,
		'-s', $new->host, '-p', $node->port, '-P', $new->port
	],
	'pg_upgrade');
chdir '/' or die "could not leave $directory: $!";
$new->start;
check_database($new, 'original', $expected);

done_testing();
