# An entry of the cache is never read with another meaning than it was built with.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = PostgreSQL::Test::Cluster->new('main');
$node->init(allows_streaming => 'logical');
$node->append_conf('postgresql.conf', "autovacuum = off\nshared_buffers = 32MB\nsession_preload_libraries = gpml_syntax");
$node->start;

sub sql { return $node->safe_psql($_[1] // 'postgres', $_[0]); }

my $graph = 'CREATE PROPERTY GRAPH g VERTEX TABLES (v) EDGE TABLES (e SOURCE KEY (a) REFERENCES v DESTINATION KEY (b) REFERENCES v)';
my $tables = "CREATE TABLE v (id int PRIMARY KEY); CREATE TABLE e (a int, b int); CREATE INDEX ON e (a); CREATE INDEX ON e (b); $graph";
my $entries = q{SELECT string_agg(relation || ' ' || kind || ' ' || columns::text, ', ' ORDER BY kind) FROM gpml.cache};

sql(<<"SQL");
CREATE EXTENSION gpml;
$tables;
INSERT INTO v SELECT generate_series(1, 20000);
INSERT INTO e SELECT i, i + 1 FROM generate_series(1, 19999) AS i;
VACUUM ANALYZE;
SQL

# A column that was rolled back leaves its number to the next one.
foreach my $case ([ 'e', 'EDGE', '-[x WHERE x.toll = %d]->' ], [ 'v', 'VERTEX', '(->(x WHERE x.toll = %d))' ])
{
	my ($table, $kind, $step) = @$case;
	my $add = "ALTER TABLE $table ADD toll int NOT NULL DEFAULT %d; ALTER PROPERTY GRAPH g ALTER $kind TABLE $table ALTER LABEL $table ADD PROPERTIES (toll)";
	my $count = "SELECT count(*) FROM GRAPH_TABLE (g MATCH $step\{1,2} COLUMNS (1))";

	sql(q{SELECT gpml.warm_cache('g')});
	is(sql(sprintf("BEGIN; $add; SELECT FROM gpml.warm_cache('g', '{toll}'); $count; $entries; ROLLBACK", 1, 1)),
		"39997\ne edges {}, v vertices {}", "an uncommitted column of $table stays out of the cache");
	sql(sprintf($add, 50));
	is(sql(sprintf("$count; $count", 50, 1)), "39997\n0", 'and the next column has its own values');
	like(sql("SELECT gpml.warm_cache('g', '{toll}'); $entries"), qr/\{toll\}/, 'which enter the cache');
	sql("ALTER PROPERTY GRAPH g ALTER $kind TABLE $table ALTER LABEL $table DROP PROPERTIES (toll); ALTER TABLE $table DROP toll; SELECT gpml.clear_cache()");
}
foreach my $type ('text', 'uuid')
{
	sql(<<"SQL");
BEGIN;
ALTER TABLE e ADD toll int NOT NULL DEFAULT 1;
ALTER PROPERTY GRAPH g ALTER EDGE TABLE e ALTER LABEL e ADD PROPERTIES (toll);
SELECT gpml.warm_cache('g', '{toll}');
ROLLBACK;
ALTER TABLE e ADD note_$type $type NOT NULL DEFAULT 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11';
INSERT INTO e VALUES (5, 9);
SQL
	is(sql(q{SELECT gpml.warm_cache('g'); SELECT count(*) FROM GRAPH_TABLE (g MATCH <-{1} COLUMNS (1))}),
		"1\n" . sql('SELECT count(*) FROM e'), "a $type column may take its number");
}

# COPY FREEZE adds rows to all-visible pages.
my $copy = q{COPY e (a, b) FROM PROGRAM 'seq 1 %d | awk ''{print $1 %% 20000 + 1, $1 * 7919 %% 19997 + 1}''' (FREEZE, DELIMITER ' ')};
like(sql(sprintf(<<"SQL", 60000, 2)), qr/Workers Launched: [1-9].*\nv vertices \{\}$/s, 'parallel workers share no table that is being loaded');
SET parallel_setup_cost = 0;
BEGIN;
TRUNCATE e;
$copy;
ANALYZE e;
EXPLAIN ANALYZE SELECT count(*) FROM GRAPH_TABLE (g MATCH TRAIL (a)->{1,4}(b) COLUMNS (1));
$entries;
$copy;
COMMIT;
SQL
is(sql('SELECT count(*) FROM GRAPH_TABLE (g MATCH ->{1} COLUMNS (1))'), 60002, 'so its last rows are seen');

# VACUUM overwrites rows of pg_class in place.
sql(<<'SQL');
CREATE PROPERTY GRAPH catalog VERTEX TABLES (pg_class KEY (oid) PROPERTIES (oid, relname, relpages))
  EDGE TABLES (pg_inherits KEY (inhrelid, inhseqno) SOURCE KEY (inhparent) REFERENCES pg_class DESTINATION KEY (inhrelid) REFERENCES pg_class NO PROPERTIES);
CREATE TABLE parent (x int);
CREATE TABLE child () INHERITS (parent);
VACUUM;
SELECT gpml.warm_cache('catalog', '{relpages}');
INSERT INTO child SELECT generate_series(1, 10000);
VACUUM child;
SQL
is(sql(q{SELECT * FROM GRAPH_TABLE (catalog MATCH ({relname: 'parent'})(->(m WHERE m.relpages >= 0)){1,3}(b) COLUMNS (b.relpages))}),
	45, 'a graph over the catalog follows it');

# ALTER TYPE changes how keys compare, and no page.
sql(<<'SQL');
CREATE TYPE pair AS (x int, y int);
CREATE TABLE pv (id pair);
CREATE TABLE pe (a pair, b pair);
INSERT INTO pv VALUES ('(1,1)'), ('(2,1)');
INSERT INTO pe VALUES ('(1,1)', '(2,5)');
CREATE PROPERTY GRAPH pairs VERTEX TABLES (pv KEY (id)) EDGE TABLES (pe SOURCE KEY (a) REFERENCES pv DESTINATION KEY (b) REFERENCES pv);
VACUUM pv, pe;
SELECT gpml.warm_cache('pairs');
ALTER TYPE pair DROP ATTRIBUTE y;
SQL
is(sql('SELECT count(*) FROM GRAPH_TABLE (pairs MATCH ->{1} COLUMNS (1))'), 1, 'keys follow their composite type');

# A database with the OID, the template and so the files of one that was dropped
sql('CREATE DATABASE origin');
sql("CREATE EXTENSION gpml; $tables; INSERT INTO v SELECT generate_series(1, 9); VACUUM v", 'origin');
sql('CREATE DATABASE first TEMPLATE origin OID = 900001');
sql('INSERT INTO e VALUES (1, 2)', 'origin');
is(sql(q{INSERT INTO e VALUES (1, 7); VACUUM v, e; SELECT gpml.warm_cache('g')}, 'first'), 1, 'one database fills the cache');
sql('DROP DATABASE first; CREATE DATABASE second TEMPLATE origin OID = 900001');
is(sql("SELECT * FROM GRAPH_TABLE (g MATCH ({id: 1})->{1,2}(b) COLUMNS (b.id)); $entries", 'second'), "2\n", 'and its successor finds nothing of that');

# A subscriber checks no foreign key.
my $subscriber = PostgreSQL::Test::Cluster->new('subscriber');
$subscriber->init;
$subscriber->append_conf('postgresql.conf', 'session_preload_libraries = gpml_syntax');
$subscriber->start;
my $keyed = "CREATE EXTENSION gpml; $tables; ALTER TABLE e ADD FOREIGN KEY (a) REFERENCES v, ADD FOREIGN KEY (b) REFERENCES v";
sql('CREATE DATABASE publisher');
sql("$keyed; INSERT INTO v VALUES (1), (2), (3), (4); INSERT INTO e VALUES (1, 2), (1, 3), (3, 4); CREATE PUBLICATION p FOR TABLE v WHERE (id <> 3), e", 'publisher');
$subscriber->safe_psql('postgres', "$keyed; CREATE SUBSCRIPTION s CONNECTION \$\$" . $node->connstr('publisher') . '$$ PUBLICATION p');
$subscriber->poll_query_until('postgres', q{SELECT bool_and(srsubstate IN ('s', 'r')) FROM pg_subscription_rel}) or BAIL_OUT('no copy');
is($subscriber->safe_psql('postgres', 'SELECT * FROM GRAPH_TABLE (g MATCH ({id: 1})->{1,3}(b) COLUMNS (b.id))'),
	2, 'an edge to a vertex that was not published is none');

$_->stop foreach $subscriber, $node;
done_testing();
