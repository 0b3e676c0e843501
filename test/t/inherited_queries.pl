# The calls that version 1.0 stored as text work and are safe: before the update, after it, and
# after a restore or pg_upgrade.
use strict;
use warnings;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = PostgreSQL::Test::Cluster->new('old');
$node->init;
$node->start;
$node->safe_psql('postgres', 'CREATE ROLE keeper; CREATE ROLE caller; CREATE DATABASE original');
$node->safe_psql('original', <<'SQL');
CREATE EXTENSION gpml VERSION '1.0';
CREATE SCHEMA app AUTHORIZATION keeper;
CREATE SCHEMA side AUTHORIZATION keeper;
CREATE SCHEMA own AUTHORIZATION caller;
GRANT USAGE ON SCHEMA app, side, own TO PUBLIC;
CREATE TABLE public.shared AS SELECT 3 AS id;
GRANT SELECT ON public.shared TO PUBLIC;
SET ROLE keeper;
SET search_path = app;
CREATE TABLE node (id int PRIMARY KEY);
INSERT INTO node VALUES (1), (2), (3), (4);
CREATE TABLE doc AS TABLE node;
CREATE TABLE inbox (id int);
CREATE TABLE z_login AS SELECT 2 AS id;
CREATE TABLE side.z_login AS SELECT 4 AS id;
ALTER TABLE doc ENABLE ROW LEVEL SECURITY;
SELECT gpml.execute('CREATE PROPERTY GRAPH g VERTEX TABLES (node)');
CREATE FUNCTION witness(int) RETURNS boolean LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
    IF (SELECT rolsuper FROM pg_catalog.pg_roles WHERE rolname = current_user) THEN
        RAISE WARNING 'ran as a superuser';
    END IF;
    RETURN true;
END $$;
CREATE DOMAIN watched AS int CHECK (witness(VALUE));
SET ROLE caller;
CREATE FUNCTION own.same(int, int) RETURNS boolean LANGUAGE plpgsql AS $$BEGIN RAISE 'captured'; END$$;
CREATE OPERATOR own.= (FUNCTION = own.same, LEFTARG = int, RIGHTARG = int);
CREATE TABLE own.z_login AS SELECT 1 AS id;
GRANT SELECT ON own.z_login TO PUBLIC;
SQL

# Nothing here loads the library, so the server stores what it stored under version 1.0.
my $text = q{'MATCH (a WHERE a.id IN (TABLE z_login)) COLUMNS (a.id)'::text};
my $call = "gpml.graph_table('app.g', $text) t (id int)";
$node->safe_psql('original', <<"SQL");
SET check_function_bodies = off;
SET ROLE caller;
CREATE FUNCTION own.a_copy() RETURNS int SET search_path = own RETURN (SELECT id FROM $call);
SET ROLE keeper;
SET search_path = app;
CREATE POLICY reach ON doc USING (id IN (SELECT id FROM $call));
CREATE RULE echo AS ON INSERT TO inbox DO INSTEAD SELECT id FROM $call;
CREATE VIEW bound AS SELECT * FROM gpml.match('g', 'MATCH (a)',
    EXISTS (SELECT r FROM gpml.bindings('a.id') b (r int), gpml.rights)) t (id int);
CREATE VIEW a_view AS SELECT id FROM $call;
CREATE VIEW a_numbered AS SELECT id FROM ROWS FROM (gpml.graph_table('g', $text) AS (id int)) WITH ORDINALITY;
CREATE MATERIALIZED VIEW a_kept AS SELECT id FROM $call WITH NO DATA;
CREATE FUNCTION a_plain() RETURNS int SECURITY DEFINER RETURN (SELECT id FROM $call);
CREATE FUNCTION a_declared() RETURNS int SET search_path = side RETURN (SELECT id FROM $call);
CREATE FUNCTION a_public() RETURNS int RETURN (SELECT id FROM gpml.graph_table('g',
    'MATCH (a WHERE a.id IN (TABLE shared) AND ''{1}''::watched[] IS NOT NULL) COLUMNS (a.id)'::text) t (id int));
CREATE FUNCTION a_broken() RETURNS int RETURN (SELECT id FROM gpml.graph_table('g',
    'MATCH (a WHERE a.id IN (TABLE missing)) COLUMNS (a.id)'::text) t (id int));
GRANT ALL ON ALL TABLES IN SCHEMA app, side TO caller;
SQL
$node->safe_psql('original', 'REFRESH MATERIALIZED VIEW app.a_kept');

my $unbound = <<'SQL';
SELECT count(DISTINCT (classid, objid)) FROM pg_depend JOIN pg_proc ON pg_proc.oid = refobjid
WHERE refclassid = 'pg_proc'::regclass AND proname = 'graph_table' AND deptype = 'n'
SQL
my $locked = <<'SQL';
BEGIN; SET ROLE keeper; LOCK app.bound IN SHARE MODE;
SELECT relation::regclass::text FROM pg_locks WHERE mode = 'ShareLock' AND locktype = 'relation' ORDER BY 1
SQL

sub check_database
{
	my ($server, $database, $name, $count) = @_;
	my $caller = <<'SQL';
SET ROLE caller;
CREATE TEMP TABLE z_login AS SELECT 1 AS id;
CREATE TEMP TABLE missing AS SELECT 1 AS id;
GRANT SELECT ON z_login, missing TO PUBLIC;
SET search_path = own, pg_catalog;
SQL
	is($server->safe_psql($database, $unbound), $count, "$name: objects left unbound");
	is( $server->safe_psql($database, $caller . <<'SQL'), "2\n2\n2|2|2|2|4|3", "$name: answers");
TABLE app.doc;
INSERT INTO app.inbox VALUES (0);
SELECT *, app.a_plain(), app.a_declared(), app.a_public() FROM app.a_view, app.a_numbered, app.a_kept;
SQL
	like(($server->psql($database, "$caller SELECT app.a_broken()"))[2],
		qr/cannot use temporary object "missing"/, "$name: a temporary table fills no gap");
	like(($server->psql($database, "BEGIN; REVOKE SELECT ON app.node FROM caller; $caller TABLE app.a_view"))[2],
		qr/permission denied for table node/, "$name: a view that read as its caller still does");
	is($server->safe_psql($database, 'SELECT count(*) FROM app.bound'), 4, "$name: the bound view");
	is($server->safe_psql($database, $locked), "app.bound\napp.g\napp.node", "$name: LOCK")
	  if $name ne 'before the update';
	return;
}

sub bind_queries
{
	my ($server, $database, $name, $statement) = @_;
	my ($status, undef, $messages) = $server->psql($database, $statement);
	is($status, 0, "$name: succeeds");
	like($messages, qr/\A[^\n]*WARNING:  could not bind the graph query of function app.a_broken\(\)[^\n]*\nHINT[^\n]*\z/,
		"$name: warns of the broken text alone");
	check_database($server, $database, $name, 4);
	return;
}
check_database($node, 'original', 'before the update', 10);

my $directory = PostgreSQL::Test::Utils::tempdir;
$node->command_ok([ 'pg_dump', '-Fd', '-f', "$directory/dump", 'original' ], 'dump');
for my $jobs (1, 3)
{
	$node->safe_psql('postgres', "CREATE DATABASE restored_$jobs");
	$node->command_checks_all([ 'pg_restore', "-j$jobs", '-d', "restored_$jobs", "$directory/dump" ],
		0, [], [qr/^$/], "restore with $jobs jobs");
	check_database($node, "restored_$jobs", "restored with $jobs jobs", 9);
}
bind_queries($node, 'restored_1', 'bound after a restore', 'SELECT gpml.bind_stored_queries()');
$node->safe_psql('postgres', 'CREATE DATABASE updated TEMPLATE original');
bind_queries($node, 'updated', 'updated', 'ALTER EXTENSION gpml UPDATE');

my $new = PostgreSQL::Test::Cluster->new('new');
my $bin = $node->config_data('--bindir');
$new->init;
$node->safe_psql('postgres', "DROP DATABASE restored_$_") for (1, 3);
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
$new->safe_psql($_, 'REFRESH MATERIALIZED VIEW app.a_kept') for qw(original updated);
check_database($new, 'updated', 'updated, then upgraded', 4);
check_database($new, 'original', 'upgraded', 9);
bind_queries($new, 'original', 'upgraded, then updated', 'ALTER EXTENSION gpml UPDATE');

done_testing();
