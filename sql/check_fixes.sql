-- gpml.check_graph() offers no statement that would delete or change a sound row.
\pset format unaligned
\pset tuples_only on
SET client_min_messages = warning;
CREATE SCHEMA fixes;
SET search_path = fixes;

-- Makes a graph over v and e, after the set-up. Gives each problem and the verb of its fix, and then
-- the numbers of rows that the fixes leave in v and e. All is then undone.
CREATE FUNCTION try(setup text, vertices text DEFAULT 'v', more_edges text DEFAULT '') RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    found record;
    report text := '';
BEGIN
    EXECUTE setup;
    PERFORM gpml.execute(format('CREATE PROPERTY GRAPH g VERTEX TABLES (%s) EDGE TABLES
        (e SOURCE KEY (a) REFERENCES v (id) DESTINATION KEY (b) REFERENCES v (id) %s)', vertices, more_edges));
    FOR found IN SELECT * FROM gpml.check_graph('g') WHERE problem <> 'missing index' LOOP
        report := report || format('%s in %s: %s; ', found.problem, found.element_table,
                                   coalesce(split_part(found.fix, ' ', 1), 'no fix'));
        EXECUTE coalesce(found.fix, '');
    END LOOP;
    RAISE '%v %, e %', report, (SELECT count(*) FROM v), (SELECT count(*) FROM e);
EXCEPTION WHEN raise_exception THEN
    RETURN SQLERRM;
END $$;
CREATE FUNCTION pass() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN OLD; END';
CREATE TABLE v (id int PRIMARY KEY, size numeric);
CREATE TABLE e (id int UNIQUE, a int, b int);
INSERT INTO v VALUES (1, 1.0), (2, 2.0);
INSERT INTO e VALUES (1, 1, 2);

-- Of rows with one key, only exact copies go, and only if they are nothing else.
\set loose 'ALTER TABLE v DROP CONSTRAINT v_pkey;'
SELECT try(:'loose' || 'INSERT INTO v VALUES (1, 1.0), (1, 1.0)', 'v KEY (id)');
SELECT try(:'loose' || 'INSERT INTO v VALUES (1, 7)', 'v KEY (id)');
SELECT try(:'loose' || 'INSERT INTO v VALUES (1, 1.00)', 'v KEY (id)');
SELECT try(:'loose' || 'INSERT INTO v VALUES (1, 1.0), (2, 7)', 'v KEY (id)');
SELECT try(:'loose' || 'INSERT INTO v VALUES (1, 1.0)', 'v KEY (id)',
           ', v AS loops SOURCE KEY (id) REFERENCES v DESTINATION KEY (id) REFERENCES v');
SELECT try('CREATE TABLE child (note text) INHERITS (v); INSERT INTO child VALUES (1, 1.0, ''mine'')');

-- Referenced columns that are not the key need not be unique.
SELECT try(:'loose' || 'INSERT INTO v VALUES (1, 7)', 'v KEY (size)');

-- An edge that dangles is deleted, unless its vertex may exist somewhere else.
INSERT INTO e VALUES (2, 1, 3);
SELECT try('');
SELECT try('INSERT INTO v VALUES (3); CREATE VIEW few AS SELECT * FROM v WHERE id < 3', 'few AS v KEY (id)');
SELECT try('INSERT INTO v VALUES (3)', '(SELECT * FROM v WHERE id < 3) AS v KEY (id)');
SELECT try('CREATE MATERIALIZED VIEW old AS TABLE v; INSERT INTO v VALUES (3)', 'old AS v KEY (id)');
SELECT try('CREATE TABLE whole (LIKE v) PARTITION BY LIST (id); ALTER TABLE whole ATTACH PARTITION v FOR VALUES IN (1, 2)');
SELECT try('CREATE TABLE parent (id int); ALTER TABLE v INHERIT parent');
SELECT try('ALTER TABLE v ENABLE ROW LEVEL SECURITY');
SELECT try('CREATE TABLE other (id int PRIMARY KEY); INSERT INTO other VALUES (2), (3);
            ALTER TABLE e ADD FOREIGN KEY (b) REFERENCES other');
SELECT try('ALTER TABLE e ADD FOREIGN KEY (b) REFERENCES v NOT VALID');

-- If the row serves something else, or would take others with it, the vertex is added instead.
SELECT try('', 'v, e AS row KEY (id)');
SELECT try('', 'v, (TABLE e) AS row KEY (id)');
SELECT try('CREATE VIEW shown AS TABLE e', 'v, shown KEY (id)');
SELECT try('CREATE TABLE whole (LIKE e) PARTITION BY LIST (id); ALTER TABLE whole ATTACH PARTITION e DEFAULT', 'v, whole KEY (id)');
SELECT try('CREATE TABLE parent (id int); ALTER TABLE e INHERIT parent', 'v, parent KEY (id)');
SELECT try('SELECT gpml.execute(''CREATE PROPERTY GRAPH other VERTEX TABLES (e KEY (id))'')');
SELECT try('CREATE TABLE note (e int REFERENCES e (id) ON DELETE CASCADE)');
SELECT try('CREATE TRIGGER t BEFORE DELETE ON e FOR EACH ROW EXECUTE FUNCTION pass()');
SELECT try('CREATE RULE r AS ON DELETE TO e DO ALSO DELETE FROM v');

-- A vertex is not added without its key, or under a rounded one.
SELECT try('', 'v KEY (size), e AS row KEY (id)');
SELECT try('ALTER TABLE e ALTER b TYPE numeric; UPDATE e SET b = 3.5 WHERE b = 3', 'v, e AS row KEY (id)');

-- Each table is locked before its indexes are read, even if no other check has read it.
SELECT gpml.execute('CREATE PROPERTY GRAPH g VERTEX TABLES (v)
    EDGE TABLES (e SOURCE KEY (a) REFERENCES v DESTINATION KEY (b) REFERENCES v)');
SELECT fix FROM gpml.check_graph('g') WHERE problem = 'missing index';

DROP SCHEMA fixes CASCADE;
