-- LOCK on a view reaches the element tables. FOR UPDATE locks rows or is refused.
\i test/fixtures/access.sql

\set people 'gpml.graph_table(''access.g'', ''MATCH (p IS person) COLUMNS (p.id)'') AS t (id integer)'
\set typed 'gpml.graph_table(''access.g'', ''MATCH (p IS person) COLUMNS (p.id)''::text) AS t (id integer)'
\set standard 'GRAPH_TABLE (g MATCH (p IS person) COLUMNS (p.id)) t'
SET ROLE regress_owner;
CREATE VIEW called AS SELECT * FROM :people;
SELECT gpml.execute('CREATE VIEW written AS SELECT * FROM ' || :'standard');
CREATE VIEW numbered AS SELECT * FROM ROWS FROM (gpml.graph_table('g', 'MATCH (p) COLUMNS (p.id)') AS (id integer)) WITH ORDINALITY;
CREATE VIEW above AS SELECT * FROM called WHERE id > 1;
CREATE VIEW filtered AS SELECT * FROM person WHERE id IN (TABLE called);
DO $$ BEGIN EXECUTE 'CREATE VIEW restored AS ' || pg_get_viewdef('called'); END $$;

CREATE FUNCTION locked_by(view text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('LOCK %I IN SHARE MODE', view);
    RETURN (SELECT string_agg(relation::regclass::text, ' ' ORDER BY relation::regclass::text COLLATE "C")
            FROM pg_locks WHERE pid = pg_backend_pid() AND mode = 'ShareLock' AND locktype = 'relation');
END $$;
SELECT locked_by('called');
SELECT locked_by('written');
SELECT locked_by('numbered');
SELECT locked_by('above');
SELECT locked_by('restored');

-- The view follows its graph.
SELECT gpml.execute('ALTER PROPERTY GRAPH g DROP VERTEX TABLES (office)');
DROP TABLE office;
SELECT locked_by('called');

-- Reading a graph gives no right to lock it.
GRANT SELECT ON g, person TO regress_reader;
SET ROLE regress_reader;
CREATE VIEW borrowed AS SELECT * FROM :people;
SELECT locked_by('borrowed');
RESET ROLE;

-- Each of these is refused, in both spellings and in each strength.
CREATE TABLE refused (template) AS VALUES
    ('SELECT * FROM @ FOR #'),
    ('SELECT * FROM @ FOR # OF t'),
    ('SELECT * FROM @, (SELECT 1) s FOR # SKIP LOCKED'),
    ('SELECT * FROM (SELECT * FROM @) s FOR #'),
    ('SELECT * FROM (SELECT * FROM @ LIMIT 1) s FOR # OF s'),
    ('SELECT * FROM (SELECT * FROM (SELECT * FROM @) r) s JOIN person USING (id) FOR #'),
    ('SELECT * FROM (SELECT * FROM @ FOR #) s'),
    ('SELECT * FROM person WHERE id IN (SELECT id FROM @ FOR #)'),
    ('WITH c AS (SELECT * FROM @ FOR #) TABLE c'),
    ('SELECT * FROM called FOR #'),
    ('SELECT * FROM written FOR #'),
    ('SELECT * FROM numbered FOR #'),
    ('SELECT * FROM person JOIN above USING (id) FOR # OF above');
CREATE FUNCTION refusal(query text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    RETURN gpml.execute(query);
EXCEPTION WHEN OTHERS THEN
    RETURN SQLSTATE || ' ' || SQLERRM;
END $$;
SELECT count(*), string_agg(query || ': ' || got, E'\n') FILTER (WHERE got NOT LIKE '0A000 FOR ' || strength || ' cannot be%')
FROM refused, unnest(ARRAY[:'people', :'standard']) source,
     unnest(ARRAY['UPDATE', 'NO KEY UPDATE', 'SHARE', 'KEY SHARE']) strength,
     replace(replace(template, '@', source), '#', strength) query, refusal(query) got;
SELECT gpml.execute('SELECT * FROM person, ' || :'standard' || ' FOR UPDATE');
\set VERBOSITY sqlstate
SELECT * FROM :typed FOR UPDATE;
EXPLAIN SELECT * FROM :typed FOR UPDATE;
CREATE VIEW faulty AS SELECT * FROM :people FOR UPDATE;
CREATE FUNCTION faulty() RETURNS SETOF integer BEGIN ATOMIC SELECT * FROM :people FOR UPDATE; END;
CREATE FUNCTION faulty() RETURNS SETOF integer BEGIN ATOMIC SELECT * FROM (SELECT * FROM :people) s FOR UPDATE; END;
\set VERBOSITY default

-- These lock the rows of a table, which sets their xmax.
CREATE TABLE job AS SELECT generate_series(1, 5) AS id;
SELECT id FROM job JOIN :people USING (id) WHERE id = 1 FOR UPDATE OF job;
SELECT id FROM job JOIN called USING (id) WHERE id = 2 FOR UPDATE OF job;
SELECT id FROM job WHERE id = 3 AND id IN (SELECT id FROM :people) FOR UPDATE;
SELECT id FROM job JOIN :people USING (id) WHERE id = 4 FOR UPDATE;
SELECT id FROM job WHERE xmax::text <> '0' ORDER BY 1;
SELECT id FROM filtered WHERE id = 1 FOR UPDATE;
UPDATE job SET id = -job.id FROM written WHERE written.id = job.id AND job.id = 5 RETURNING job.id;

-- Here the library is loaded only while the statement is planned.
\set VERBOSITY sqlstate
\c
SELECT * FROM access.called FOR UPDATE;
\c
SELECT * FROM (SELECT * FROM access.above LIMIT 1) s FOR SHARE;
\c
SELECT id FROM access.job JOIN access.written USING (id) WHERE id = 1 FOR UPDATE OF job;
\c
SELECT access.locked_by('called') FROM set_config('search_path', 'access', false);
SET client_min_messages = warning;

:finish
