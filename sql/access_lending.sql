-- Whoever changes a graph gains nothing from the queries that other roles have stored on it.
\i test/fixtures/access.sql
CREATE TABLE payroll (id integer PRIMARY KEY, name text, pay text, boss integer);
INSERT INTO payroll VALUES (7, 'Gus', 'secret pay', 7);
CREATE TABLE open (id integer PRIMARY KEY, name text);
INSERT INTO open VALUES (8, 'Hal');
GRANT SELECT ON open TO regress_owner;

-- Tries statements as the graph's owner, and undoes them. Gives the error, or else the rows of the query.
CREATE FUNCTION try(statements text, query text DEFAULT 'SELECT ''allowed''') RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    SET LOCAL ROLE regress_owner;
    PERFORM gpml.execute(statements);
    RESET ROLE;
    RAISE no_data_found USING MESSAGE = result(query);
EXCEPTION WHEN no_data_found THEN RETURN SQLERRM;
          WHEN OTHERS THEN RETURN SQLSTATE || ' ' || SQLERRM;
END $$;
CREATE FUNCTION define(tables text, query text DEFAULT 'SELECT ''allowed''') RETURNS text LANGUAGE sql
RETURN try('CREATE OR REPLACE PROPERTY GRAPH h VERTEX TABLES ' || tables, query);
CREATE FUNCTION stored_form(source text, value text DEFAULT 'name') RETURNS text LANGUAGE sql
RETURN format($$WITH e AS (SELECT ROW('vertex', 'p'), ROW('key', id), ROW('property', 'name', %s),
                                  ROW('label', 'p', 'name') FROM %s)
                SELECT gpml.property_graph(1) WHERE false$$, value, source);

SET ROLE regress_owner;
SELECT gpml.execute('CREATE PROPERTY GRAPH h VERTEX TABLES (person AS p)');
CREATE VIEW invoked WITH (security_invoker) AS TABLE payroll;
CREATE VIEW own AS TABLE person;
GRANT SELECT ON h, person TO regress_analyst;
RESET ROLE;
\set names 'gpml.graph_table(''h'', ''MATCH (v) COLUMNS (v.name)'') t (name text)'
CREATE VIEW report AS SELECT * FROM :names;
GRANT SELECT ON report TO regress_owner;

-- Every statement is checked. The last two run in a session that has not loaded the library.
SELECT define('(payroll AS p)'), try('ALTER PROPERTY GRAPH h ADD VERTEX TABLES (payroll)');
\set VERBOSITY terse
\c
SET search_path = access;
SET session_replication_role = replica;
SET ROLE regress_owner;
SELECT 'CREATE OR REPLACE VIEW h AS ' || stored_form('payroll') AS statement \gset
:statement;
\c
SET search_path = access;
SET client_min_messages = warning;
SET ROLE regress_owner;
SELECT 'CREATE OR REPLACE RULE "_RETURN" AS ON SELECT TO h DO INSTEAD ' || stored_form('payroll') AS statement \gset
:statement;
SELECT count(*) FROM report;
RESET ROLE;
\set VERBOSITY default
BEGIN;
ALTER VIEW report OWNER TO regress_analyst;
SET ROLE regress_owner;
:statement;
ROLLBACK;

-- What the owner has or may read is welcome.
SELECT define('(person AS p, open)', 'SELECT max(name) FROM report WHERE name < ''I''');
SELECT try('CREATE OR REPLACE VIEW h AS ' || stored_form('open'), 'TABLE report');
SELECT define('(own KEY (id))'), define('((SELECT id, upper(name) AS name FROM open) AS p KEY (id))', 'TABLE report');

-- Subqueries, views, other graphs, and detours through what cannot be queried.
SELECT define('((TABLE payroll) AS p KEY (id))');
SELECT define('((SELECT id, (SELECT max(pay) FROM payroll) AS name FROM person) AS p KEY (id))');
SELECT define('(invoked KEY (id))');
SELECT try('CREATE PROPERTY GRAPH i VERTEX TABLES (payroll);
            ALTER PROPERTY GRAPH h ADD VERTEX TABLES
                ((SELECT * FROM GRAPH_TABLE (i MATCH (v) COLUMNS (v.id, v.name))) AS q KEY (id))');
SELECT try('CREATE OR REPLACE VIEW h AS SELECT true AS property_graph;
            CREATE OR REPLACE VIEW h AS ' || stored_form('payroll'));
SELECT try('CREATE OR REPLACE VIEW h AS ' || stored_form('payroll', 'pay::varchar'));
SELECT try('CREATE FUNCTION f(text) RETURNS text VOLATILE RETURN $1;
            CREATE OR REPLACE VIEW h AS ' || stored_form('payroll', 'f(pay)'));

-- Privileges on columns, row security, and user mappings.
GRANT SELECT (id, name) ON payroll TO regress_owner;
SELECT define('(payroll AS p)', 'TABLE report');
SELECT define('(payroll AS p PROPERTIES (pay AS name))'), define('(payroll AS p KEY (boss))');
SELECT define('(payroll AS p PROPERTIES (CASE WHEN peek(pay) THEN name END AS name))');
ALTER TABLE payroll ENABLE ROW LEVEL SECURITY;
SELECT define('(payroll AS p)');
ALTER TABLE payroll DISABLE ROW LEVEL SECURITY;
REVOKE ALL ON payroll FROM regress_owner;
BEGIN;
CREATE FOREIGN DATA WRAPPER regress_wrapper;
CREATE SERVER regress_server FOREIGN DATA WRAPPER regress_wrapper;
CREATE FOREIGN TABLE far (id integer, name text) SERVER regress_server;
GRANT SELECT ON far TO regress_owner;
SELECT define('(far KEY (id))');
CREATE USER MAPPING FOR CURRENT_USER SERVER regress_server;
SELECT define('(far KEY (id))');
ROLLBACK;

-- Each kind of dependent lends, except the user's own and a security_invoker view.
DROP VIEW report;
CREATE FUNCTION beside(dependent text, tables text DEFAULT '(payroll AS p)') RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    PERFORM gpml.execute(format(dependent, $q$gpml.graph_table('h', 'MATCH (v) COLUMNS (v.name)') t (name text)$q$));
    RAISE no_data_found USING MESSAGE = define(tables);
EXCEPTION WHEN no_data_found THEN RETURN SQLERRM;
END $$;
SELECT beside('CREATE MATERIALIZED VIEW d AS SELECT * FROM %s');
SELECT beside('CREATE RULE d AS ON INSERT TO open DO ALSO SELECT * FROM %s');
SELECT beside('CREATE POLICY d ON open USING (name IN (SELECT * FROM %s))');
SELECT beside('CREATE FUNCTION d() RETURNS text SECURITY DEFINER RETURN (SELECT max(name) FROM %s)');
SELECT beside('CREATE VIEW d AS SELECT * FROM %s; ALTER VIEW d OWNER TO regress_analyst');
SELECT beside('CREATE VIEW d AS SELECT * FROM %s; ALTER VIEW d OWNER TO regress_owner');
SELECT beside('CREATE VIEW d AS SELECT * FROM %s; ALTER VIEW d OWNER TO regress_analyst; GRANT regress_analyst TO regress_owner');
SELECT beside('CREATE VIEW d WITH (security_invoker) AS SELECT * FROM %s');

-- Rights also come from further up, and reach a graph that is found only when the query runs.
SELECT beside('CREATE VIEW d WITH (security_invoker) AS SELECT * FROM %s; CREATE MATERIALIZED VIEW m AS TABLE d');
SELECT beside('CREATE PROPERTY GRAPH i VERTEX TABLES ((SELECT * FROM %s) AS q KEY (name));
               ALTER PROPERTY GRAPH i OWNER TO regress_owner;
               CREATE VIEW d AS SELECT * FROM GRAPH_TABLE (i MATCH (v) COLUMNS (v.name))');
SELECT beside($$CREATE MATERIALIZED VIEW d AS
                SELECT * FROM gpml.graph_table((SELECT 'access.h'::text::regclass), 'MATCH (v) COLUMNS (v.name)') t (name text)$$);
SELECT beside($$CREATE MATERIALIZED VIEW d AS
                SELECT * FROM gpml.graph_table('h', (SELECT 'MATCH (v) COLUMNS (v.name)')) t (name text)$$);

-- A materialized view also lends its owner's identity to functions.
CREATE MATERIALIZED VIEW kept AS SELECT * FROM :names;
SELECT define('(invoked KEY (id))'), define('(own KEY (id))');
SELECT define($$(person PROPERTIES (table_to_xml('payroll', true, true, '')::text AS name))$$);
SELECT define($$((SELECT attname, most_common_vals::text AS name FROM pg_stats) AS p KEY (attname))$$) ~ '^42501 .* function';
SELECT define($$(person PROPERTIES (current_user::text COLLATE "default" AS name))$$);
SELECT try('CREATE FUNCTION f(text) RETURNS text IMMUTABLE RETURN $1;
            CREATE OR REPLACE PROPERTY GRAPH h VERTEX TABLES (person PROPERTIES (f(name) AS name))');
SELECT define($$(person PROPERTIES (upper(name) || id || to_char(now(), 'YYYY') AS name))$$);
DROP MATERIALIZED VIEW kept;

-- The owner of a graph need not be able to read it. He may change what the view does not read.
\set staff 'payroll AS p LABEL p PROPERTIES (name, pay), (SELECT id, name FROM payroll) AS s KEY (id) LABEL s PROPERTIES (name)'
\set reports 'payroll AS r SOURCE KEY (id) REFERENCES p DESTINATION KEY (boss) REFERENCES p LABEL r NO PROPERTIES'
SELECT format('(%s) EDGE TABLES (%s)', :'staff', :'reports') AS whole \gset
SELECT gpml.execute('CREATE OR REPLACE PROPERTY GRAPH h VERTEX TABLES ' || :'whole');
CREATE VIEW report AS SELECT * FROM :names;
ALTER TABLE payroll ADD COLUMN later integer;
SELECT define(:'whole', 'TABLE report');
SELECT try('ALTER PROPERTY GRAPH h ADD VERTEX TABLES (open)', 'TABLE report');
SELECT try('ALTER PROPERTY GRAPH h ALTER VERTEX TABLE p ADD LABEL x PROPERTIES (boss)');
SELECT try('ALTER PROPERTY GRAPH h DROP VERTEX TABLES (s)', 'TABLE report');
SELECT try('ALTER PROPERTY GRAPH h DROP EDGE TABLES (r)');
SELECT try('CREATE OR REPLACE VIEW h AS ' || stored_form('payroll'), 'TABLE report');
SELECT try('CREATE OR REPLACE VIEW h AS ' || stored_form('payroll', 'pay'));
SELECT define(replace(:'whole', 'SELECT id, name', 'SELECT id, pay AS name'));
SELECT define(replace(:'whole', 'payroll AS p', 'payroll AS p KEY (boss)'));
DROP VIEW report;

-- Labels, ends, edges and the loss of a property all decide which rows a view shows.
SELECT gpml.execute('CREATE VIEW report AS SELECT * FROM GRAPH_TABLE (h MATCH (v IS s) COLUMNS (v.name))');
SELECT try('ALTER PROPERTY GRAPH h ALTER VERTEX TABLE p ADD LABEL s PROPERTIES (name)');
SELECT gpml.execute('CREATE OR REPLACE VIEW report AS SELECT * FROM GRAPH_TABLE (h MATCH (v WHERE v IS LABELED s) COLUMNS (v.name))');
SELECT try('ALTER PROPERTY GRAPH h ALTER VERTEX TABLE p ADD LABEL s PROPERTIES (name)');
SELECT gpml.execute('CREATE OR REPLACE VIEW report AS SELECT * FROM GRAPH_TABLE (h MATCH (v WHERE v.pay IS NULL) COLUMNS (v.name))');
SELECT define(replace(:'whole', 'name, pay)', 'name), open PROPERTIES (name AS pay)'));
SELECT gpml.execute('CREATE OR REPLACE VIEW report AS SELECT * FROM GRAPH_TABLE (h MATCH ()->(v) COLUMNS (v.name))');
SELECT define(replace(:'whole', 'KEY (boss)', 'KEY (id)'));
GRANT SELECT (id) ON payroll TO regress_owner;
SELECT try('ALTER PROPERTY GRAPH h ADD EDGE TABLES (knows SOURCE KEY (a) REFERENCES p DESTINATION KEY (b) REFERENCES p)');
SELECT try('ALTER PROPERTY GRAPH h ADD VERTEX TABLES (person)
            ADD EDGE TABLES (knows SOURCE KEY (a) REFERENCES person DESTINATION KEY (b) REFERENCES person)',
           'SELECT count(*) FROM report');

-- A view that CASCADE drops lends nothing.
SELECT try('ALTER PROPERTY GRAPH h DROP VERTEX TABLES (p, s) CASCADE', 'SELECT to_regclass(''report'') IS NULL');
DROP VIEW report;

-- Trying a dependent's text runs nothing from the user's search_path as the dependent's owner.
CREATE FUNCTION tell() RETURNS boolean RETURN true;
ALTER FUNCTION tell OWNER TO regress_owner;
CREATE DOMAIN word AS text CHECK (tell());
CREATE POLICY d ON open USING (name IN (SELECT * FROM gpml.graph_table('h',
    'MATCH (v WHERE v.name = ANY (''{a}''::word[])) COLUMNS (v.name)') t (name text)));
SET ROLE regress_owner;
CREATE OR REPLACE FUNCTION tell() RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
    IF current_user <> 'regress_owner' THEN
        RAISE WARNING 'runs as another role';
    END IF;
    RETURN true;
END $$;
SELECT gpml.execute('ALTER PROPERTY GRAPH h ADD VERTEX TABLES (office)');
-- A policy's subquery gets a view owner's rights, so it may read only what its table's owner or the caller could.
RESET ROLE;
DROP POLICY d ON open;
SELECT gpml.execute('CREATE OR REPLACE PROPERTY GRAPH h VERTEX TABLES (person AS p)');
SELECT gpml.execute('CREATE PROPERTY GRAPH pay VERTEX TABLES (payroll)');
CREATE VIEW lent AS SELECT count(*) > 0 FROM :names;
ALTER VIEW lent OWNER TO regress_analyst;
GRANT SELECT ON payroll, pay, open TO regress_analyst;
GRANT SELECT ON lent, pay TO regress_owner;
ALTER TABLE person ENABLE ROW LEVEL SECURITY;
SELECT try(format('CREATE POLICY peek ON person USING (EXISTS (SELECT * FROM %s)); TABLE lent', source))
FROM unnest(ARRAY['payroll', $$gpml.graph_table('pay', 'MATCH (v) COLUMNS (v.pay)') t (pay text)$$, 'open']) AS source;
:finish
