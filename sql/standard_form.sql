-- GRAPH_TABLE and graph DDL, typed as they are. Dave (a6) paid Mike (a3) and Charles (a5).
CREATE SCHEMA standard_form;
SET search_path = standard_form;
SET client_min_messages = warning;
LOAD 'gpml_syntax';
\set ECHO none
\i examples/bank.sql
\set ECHO all
\pset tuples_only on
\pset format unaligned
\set paid 'GRAPH_TABLE (bank MATCH (a WHERE a.owner = ''Dave'')-[IS transfer]->{1}(b) COLUMNS (b.id, b.owner))'

-- GRAPH as a statement of its own
GRAPH bank MATCH (a {owner: 'Dave'})-[IS transfer]->(b) RETURN b.owner ORDER BY 1 DESC;
EXPLAIN (COSTS OFF) GRAPH standard_form.bank RETURN 1;
PREPARE paid_by AS GRAPH bank MATCH (a {owner: $1})-[IS transfer]->{1,$2}(b) RETURN DISTINCT b.id ORDER BY 1 LIMIT $3;
EXECUTE paid_by('Dave', 2, 3);
CREATE TABLE owners AS GRAPH bank MATCH (a IS account) WITH a.owner AS data RETURN data WITH NO DATA;
CREATE OR REPLACE TEMP VIEW one (n) AS GRAPH bank RETURN 1;
COPY (GRAPH bank FOR n IN ARRAY(TABLE one) RETURN n, (SELECT count(*) FROM owners)) TO STDOUT;
DECLARE accounts CURSOR WITH HOLD FOR GRAPH bank MATCH (a IS account) RETURN a.id ORDER BY 1;
FETCH 2 accounts;
CREATE FUNCTION degree(who text) RETURNS bigint BEGIN ATOMIC GRAPH bank MATCH ({owner: who})-[IS transfer]->() RETURN count(*); END;
CREATE FUNCTION payees(graph text) RETURNS SETOF text LANGUAGE plpgsql AS $$
BEGIN
    graph := initcap(graph);
    IF graph IS NOT NULL THEN
        RETURN QUERY GRAPH bank MATCH ({owner: graph})-[IS transfer]->(b) RETURN b.owner ORDER BY 1;
    END IF;
END $$;
SELECT degree('Dave'), payees('dave');
SELECT gpml.execute('GRAPH bank MATCH (a IS account) RETURN a'), gpml.translate('EXPLAIN GRAPH bank RETURN 1 AS n; SELECT 2');
GRAPH bank MATCH (a) RETURN;
GRAPH;

-- Elsewhere "graph" is a name.
CREATE TABLE graph (graph integer);
ANALYZE graph;
COPY graph TO STDOUT;
SELECT count(*) AS graph FROM graph match;

-- Wherever a table may stand
SELECT * FROM :paid ORDER BY id;
SELECT who FROM :paid AS t (account, who) ORDER BY account;
SELECT owner, isblocked FROM account JOIN :paid p USING (id, owner) ORDER BY id;
WITH p AS (SELECT * FROM :paid) SELECT count(*) FROM p, (SELECT * FROM :paid) AS q;
SELECT id FROM account EXCEPT SELECT id FROM :paid ORDER BY 1;
SELECT t.* FROM account AS me, GRAPH_TABLE (bank MATCH (a WHERE a.id = me.id)~(i IS ip) COLUMNS (me.owner, i.id)) t ORDER BY 1;
SELECT * FROM GRAPH_TABLE (bank MATCH (x IS account WHERE EXISTS (
    SELECT FROM GRAPH_TABLE (bank MATCH (y WHERE y.id = x.id)~(IS ip) COLUMNS (1)))) COLUMNS (x.owner)) ORDER BY 1;
CREATE TABLE copied AS SELECT * FROM :paid;
INSERT INTO copied SELECT * FROM :paid;
UPDATE copied AS c SET owner = upper(p.owner) FROM :paid AS p WHERE p.id = c.id AND p.id = 'a3';
DELETE FROM copied AS c USING :paid AS p WHERE p.id = c.id AND p.id = 'a5';
TABLE copied;
COPY (SELECT * FROM :paid ORDER BY id) TO STDOUT (FORMAT csv);
BEGIN;
DECLARE c SCROLL CURSOR WITH HOLD FOR SELECT id FROM :paid ORDER BY id;
COMMIT;
FETCH LAST FROM c;
CLOSE c;
CREATE VIEW plain AS SELECT * FROM :paid;
CREATE MATERIALIZED VIEW stored AS SELECT * FROM :paid;
REFRESH MATERIALIZED VIEW stored;
SELECT count(*) FROM plain NATURAL JOIN stored;

-- Functions, with their variables
CREATE FUNCTION quoted(who text) RETURNS bigint LANGUAGE sql
AS $$ SELECT count(*) FROM GRAPH_TABLE (bank MATCH (a WHERE a.owner = who)-[IS transfer]->{1}() COLUMNS (1)) $$;
CREATE FUNCTION atomic(who text) RETURNS bigint
RETURN (SELECT count(*) FROM GRAPH_TABLE (bank MATCH (a WHERE a.owner = $1)-[IS transfer]->{1}() COLUMNS (1)));
CREATE FUNCTION procedural(who text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    least bigint := 5000000;
    paid record;
    result text := (SELECT id FROM GRAPH_TABLE (bank MATCH (a WHERE a.owner = who) COLUMNS (a.id)));
BEGIN
    CREATE PROPERTY GRAPH own VERTEX TABLES (account);
    FOR paid IN SELECT * FROM GRAPH_TABLE (bank MATCH (a {id: result})-[t WHERE t.amount > least]->(b) COLUMNS (b.id)) LOOP
        result := result || ' ' || paid.id;
    END LOOP;
    DROP PROPERTY GRAPH own;
    RETURN result;
END $$;
SELECT quoted('Dave'), atomic('Dave'), procedural('Dave'), procedural('Jay');

-- Prepared statements infer their parameters' types, and follow the graph.
CREATE PROPERTY GRAPH g VERTEX TABLES (account) \; SELECT count(*) FROM GRAPH_TABLE (g MATCH (v) COLUMNS (1));
PREPARE above AS SELECT count(*) FROM GRAPH_TABLE (g MATCH (v WHERE length(v.id) > $1) COLUMNS (1));
SELECT parameter_types FROM pg_prepared_statements WHERE name = 'above';
EXECUTE above(1);
ALTER PROPERTY GRAPH g ADD VERTEX TABLES (ip);
EXECUTE above(1);

-- Command tags
\set QUIET off
COMMENT ON PROPERTY GRAPH g IS 'two tables';
GRANT SELECT ON PROPERTY GRAPH g TO PUBLIC;
ALTER PROPERTY GRAPH g RENAME TO h;
DROP PROPERTY GRAPH h;
CREATE PROPERTY GRAPH h;
\set QUIET on

-- Errors point into the statement.
SELECT * FROM GRAPH_TABLE (bank MATCH (a IS acount) COLUMNS (a.id));
SELECT nothing FROM GRAPH_TABLE (bank MATCH (a) COLUMNS (a.id));
SELECT * FROM GRAPH_TABLE (bank MATCH (a) COLUMNS (a.id)) t WHERE nothing;
SELECT * FROM GRAPH_TABLE (nowhere MATCH (a) COLUMNS (a.id));
CREATE PROPERTY GRAPH g VERTEX TABLES (account, nowhere);
BEGIN READ ONLY;
DROP PROPERTY GRAPH h;
ROLLBACK;

-- The function form of a statement
SELECT gpml.translate($$SELECT * FROM account me, GRAPH_TABLE (bank MATCH (a WHERE a.id = me.id AND a.owner <> $1) COLUMNS (a.owner)) t$$);
SELECT gpml.translate($$SELECT 'GRAPH_TABLE (g MATCH (a) COLUMNS (a.id))' -- as it is$$);
SELECT gpml.execute($$CREATE VIEW v AS SELECT * FROM GRAPH_TABLE (bank MATCH (a IS ip) COLUMNS (a.id)); INSERT INTO copied TABLE v$$);
SELECT gpml.execute('COMMIT');

DROP SCHEMA standard_form CASCADE;
