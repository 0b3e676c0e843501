-- A graph query in a policy, a rule, a function body or a view is bound when that is created.
\i test/fixtures/access.sql

SET ROLE regress_owner;
CREATE TABLE login AS SELECT 'regress_reader'::text AS role, 2 AS id;
CREATE TABLE doc AS SELECT generate_series(1, 5) AS id;
CREATE TABLE altered AS TABLE doc;
CREATE TABLE inbox (id integer);
CREATE TABLE journal (id integer, friend integer);
ALTER TABLE doc ENABLE ROW LEVEL SECURITY;
ALTER TABLE altered ENABLE ROW LEVEL SECURITY;

-- Person 2 knows only person 3.
\set text '''MATCH (a WHERE a.id IN (SELECT id FROM login WHERE role = ''''regress_reader''''))->(b) COLUMNS (b.id)'''
\set friends 'gpml.graph_table(''g'', ' :text ') AS t (id integer)'
CREATE POLICY reach ON doc USING (id IN (SELECT id FROM :friends));
CREATE POLICY reach ON altered USING (false);
ALTER POLICY reach ON altered USING (EXISTS (SELECT FROM gpml.graph_table('g',
    'MATCH ({name: ''Bob''})->(b {id: $1}) COLUMNS (1)', altered.id) AS t (one integer)))
    WITH CHECK (id IN (SELECT id FROM :friends));
CREATE RULE note AS ON INSERT TO inbox WHERE new.id IN (SELECT id FROM :friends)
    DO ALSO INSERT INTO journal SELECT new.id, t.id FROM gpml.graph_table('g',
        'MATCH ({id: $1})->(b WHERE b.name = ''Di'') COLUMNS (b.id)', new.id) AS t (id integer);
CREATE FUNCTION returned() RETURNS integer SECURITY DEFINER RETURN (SELECT id FROM :friends);
CREATE FUNCTION atomic(who text) RETURNS SETOF integer STABLE BEGIN ATOMIC
    SELECT id FROM gpml.graph_table('g', 'MATCH ({name: $1})->(b) COLUMNS (b.id)', who) AS t (id integer); END;
CREATE PROCEDURE record() BEGIN ATOMIC INSERT INTO journal SELECT 0, id FROM :friends; END;
CREATE VIEW typed AS SELECT * FROM gpml.graph_table('g'::text, :text::text) AS t (id integer);
CREATE VIEW computed AS SELECT * FROM gpml.graph_table('g', ' ' || :text) AS t (id integer);
CREATE VIEW numbered AS SELECT * FROM ROWS FROM (gpml.graph_table('g', :text) AS (id integer)) WITH ORDINALITY;
CREATE VIEW zipped AS WITH one AS (SELECT 1 AS step)
    SELECT t.* FROM person p, ROWS FROM (generate_series(7, 8), gpml.graph_table('g',
        'MATCH ({name: $1})->(b) COLUMNS (b.id + (TABLE one), b.name)', p.name) AS (id bigint, name varchar(5))) t
    WHERE p.id = 2;
CREATE VIEW nested AS SELECT * FROM gpml.graph_table('g', $$MATCH (a WHERE a.id IN (SELECT * FROM gpml.graph_table('g',
    'MATCH (x WHERE x.id IN (SELECT id + 1 FROM login)) COLUMNS (x.id)'::text) AS t (id integer))) COLUMNS (a.id)$$) AS t (id integer);
CREATE MATERIALIZED VIEW kept AS SELECT * FROM gpml.graph_table('g', :text::text) AS t (id integer);

-- These are dynamic SQL.
CREATE FUNCTION dynamic(query text) RETURNS integer SECURITY DEFINER
    RETURN (SELECT id FROM gpml.graph_table('g', query) AS t (id integer));
CREATE FUNCTION by_name(graph text) RETURNS integer SECURITY DEFINER
    RETURN (SELECT id FROM gpml.graph_table(graph::regclass, :text) AS t (id integer));
GRANT ALL ON ALL TABLES IN SCHEMA access TO regress_reader;
RESET ROLE;

SELECT DISTINCT pg_describe_object(classid, objid, 0) COLLATE "C" FROM pg_depend
WHERE refclassid = 'pg_proc'::regclass AND refobjid IN (SELECT oid FROM pg_proc WHERE proname = 'graph_table')
  AND deptype = 'n' ORDER BY 1;
SELECT DISTINCT pg_describe_object(classid, objid, 0) COLLATE "C" FROM pg_depend
WHERE refclassid = 'pg_class'::regclass AND refobjid = 'login'::regclass AND deptype = 'n' ORDER BY 1;

-- The caller has a table, an operator and a graph of the names that the texts use.
CREATE SCHEMA own AUTHORIZATION regress_reader;
SET ROLE regress_reader;
CREATE TEMP TABLE login AS SELECT 'regress_reader'::text AS role, 3 AS id;
GRANT SELECT ON login TO PUBLIC;
CREATE FUNCTION own.same(text, text) RETURNS boolean LANGUAGE plpgsql AS $$BEGIN RAISE 'ran as %', current_user; END$$;
CREATE OPERATOR own.= (FUNCTION = own.same, LEFTARG = text, RIGHTARG = text);
GRANT USAGE ON SCHEMA own TO PUBLIC;
SELECT gpml.execute('CREATE TEMP PROPERTY GRAPH g VERTEX TABLES (login KEY (id))');
SET search_path = pg_temp, own, pg_catalog, access;
TABLE doc;
TABLE altered;
INSERT INTO altered VALUES (4);
INSERT INTO inbox VALUES (3), (5);
CALL record();
SELECT * FROM journal ORDER BY 1;
SELECT returned(), atomic('Bob'), (SELECT * FROM atomic('Bob'));
SELECT * FROM typed, computed, numbered, nested, kept;
TABLE zipped;
SELECT dynamic(:text), by_name('access.g');
SELECT by_name('g');
CREATE TEMP TABLE only_mine AS SELECT 1 AS id;
CREATE DOMAIN pg_temp.mine AS integer;
SELECT dynamic('MATCH (a WHERE a.id IN (TABLE only_mine)) COLUMNS (a.id)');
SELECT dynamic('MATCH (a {id: 1}) COLUMNS (a.id::mine)');

-- A function's own path counts, whoever owns it, and however often it has run.
RESET search_path;
CREATE TABLE own.wanted AS SELECT 4 AS id;
CREATE FUNCTION own.declared(query text) RETURNS integer SET search_path = own
    RETURN (SELECT id FROM gpml.graph_table('access.g', query) AS t (id integer));
SET ROLE regress_owner;
DROP FUNCTION access.dynamic, access.by_name;
SET ROLE regress_reader;
SELECT sum(own.declared('MATCH (a WHERE a.id IN (TABLE wanted)) COLUMNS (a.id)')) FROM generate_series(1, 10);

-- A call that is not stored follows the caller's path, in whatever way it runs.
SET search_path = access;
SELECT * FROM gpml.graph_table('access.g', :text::text) AS t (id integer);
SELECT * FROM ROWS FROM (gpml.graph_table('access.g', :text) AS (id integer)) WITH ORDINALITY;
CREATE VIEW doomed AS SELECT * FROM gpml.graph_table('access.g', :text::text) AS t (id integer);
DISCARD TEMP;
RESET ROLE;

-- What is printed reads back.
DO $$ BEGIN
    EXECUTE 'CREATE VIEW zipped_again AS ' || pg_get_viewdef('zipped');
    EXECUTE pg_get_functiondef('atomic'::regproc);
END $$;
SELECT *, atomic('Bob') FROM zipped_again;

-- Names are followed and guarded, and a faulty text is refused at once.
ALTER TABLE login RENAME TO account;
SELECT returned();
\set VERBOSITY sqlstate
DROP TABLE account;
CREATE POLICY faulty ON doc USING (id IN (SELECT id FROM :friends));
CREATE FUNCTION faulty() RETURNS integer RETURN (SELECT id FROM :friends);
CREATE RULE faulty AS ON DELETE TO inbox DO ALSO SELECT id FROM :friends;

-- A statement without a literal of type gpml.query, as the first of its backend
\c
SET client_min_messages = warning;
CREATE FUNCTION access.first() RETURNS integer
    RETURN (SELECT * FROM gpml.graph_table('access.g', 'MATCH (a {id: 1}) COLUMNS (a.salary)'::text) AS t (id integer));
SELECT pg_get_functiondef('access.first'::regproc) LIKE '%gpml.match(%', access.first();

DROP SCHEMA own CASCADE;
:finish
