-- A view over a graph query acts as any view.
\i test/fixtures/access.sql
SET ROLE regress_owner;
SELECT gpml.execute($$
    CREATE VIEW hop AS SELECT * FROM GRAPH_TABLE (g MATCH ({id: 1})->(b) COLUMNS (b.id));
    CREATE VIEW far AS SELECT * FROM GRAPH_TABLE (g MATCH ANY SHORTEST p = ({id: 1})->+({id: 4})
                                                  COLUMNS (PATH_LENGTH(p) + (SELECT count(*) FROM office) AS n)) $$);
GRANT SELECT ON hop, far TO regress_analyst;
\set both 'SELECT outcome(''TABLE hop''), outcome(''TABLE far'');'

-- The analyst has the views and nothing else.
SET ROLE regress_analyst; :both
SELECT matches('(a IS person) COLUMNS (a.id)');
SELECT outcome('SELECT * FROM hop, GRAPH_TABLE (g MATCH (a IS person WHERE a.id = hop.id) COLUMNS (a.name))');
SET ROLE regress_reader; :both

-- The owner's rights are not lent to one's own view, to a copy of the definition, or with security_invoker.
SET ROLE regress_analyst;
SELECT gpml.execute('CREATE VIEW mine AS SELECT * FROM GRAPH_TABLE (g MATCH (a IS person) COLUMNS (a.id))');
SELECT outcome('TABLE mine'), outcome(pg_get_viewdef('hop'));
RESET ROLE;
SELECT outcome('TABLE mine');
ALTER VIEW hop SET (security_invoker);
ALTER VIEW far SET (security_invoker);
SET ROLE regress_analyst; :both
RESET ROLE;
GRANT SELECT ON g, person, knows, office TO regress_analyst;
SET ROLE regress_analyst; :both

-- Row security is the invoker's, and then the owner's.
RESET ROLE;
ALTER TABLE person ENABLE ROW LEVEL SECURITY;
ALTER TABLE knows ENABLE ROW LEVEL SECURITY;
CREATE POLICY open ON person USING (name NOT LIKE 'secret%');
CREATE POLICY open ON knows USING (note NOT LIKE 'secret%');
SET ROLE regress_analyst; :both
RESET ROLE;
ALTER VIEW hop RESET (security_invoker);
ALTER VIEW far RESET (security_invoker);
SET ROLE regress_analyst; :both

-- A plan follows a view to its new owner, whose policies then bind even a superuser.
RESET ROLE;
PREPARE far AS TABLE far;
EXECUTE far;
ALTER VIEW hop OWNER TO regress_analyst;
ALTER VIEW far OWNER TO regress_analyst;
EXECUTE far;
:both
REVOKE SELECT ON knows FROM regress_analyst;
EXECUTE far;
:both
ALTER TABLE person DISABLE ROW LEVEL SECURITY;
ALTER TABLE knows DISABLE ROW LEVEL SECURITY;

-- With security_barrier, the user's function sees only the view's rows.
SET ROLE regress_owner;
SELECT gpml.execute($$
    CREATE VIEW contacts AS SELECT * FROM GRAPH_TABLE (
        g MATCH (a)-[e WHERE e.weight > 0]->(b) COLUMNS (a.name AS a, e.note, b.name AS b));
    CREATE VIEW reach AS SELECT * FROM GRAPH_TABLE (
        g MATCH ANY (a)-[e WHERE e.weight > 0]->+(b) COLUMNS (a.name AS a, b.name AS b)) $$);
GRANT SELECT ON contacts, reach TO regress_reader;
SET ROLE regress_reader;
SELECT outcome('SELECT count(*) FROM reach WHERE peek(a)');
RESET ROLE;
ALTER VIEW contacts SET (security_barrier);
ALTER VIEW reach SET (security_barrier);
SET ROLE regress_reader;
SELECT outcome('SELECT count(*) FROM reach WHERE peek(a)');
SELECT outcome($$SELECT count(*) FROM contacts WHERE peek(a) AND note <<< 'x' AND b <<< 'x'$$);
SELECT outcome($$SELECT count(*) FROM reach JOIN (VALUES ('x'), ('y')) v (x) ON peek(a, x)$$);
SELECT outcome($$SELECT b FROM reach WHERE a = 'Bob'$$);

-- So it is when the barrier is an element table. Errors show no keys through a view.
SET ROLE regress_owner;
CREATE VIEW staff WITH (security_barrier) AS SELECT id, name FROM person WHERE salary + 0 > 0;
SELECT gpml.execute($$
    CREATE PROPERTY GRAPH h VERTEX TABLES (staff KEY (id), knows AS topic KEY (note) NO PROPERTIES)
        EDGE TABLES (knows SOURCE KEY (a) REFERENCES staff DESTINATION KEY (b) REFERENCES staff PROPERTIES (id));
    CREATE VIEW topics AS SELECT count(*) FROM GRAPH_TABLE (h MATCH (IS topic) COLUMNS (1));
    CREATE VIEW costs AS SELECT count(*) FROM GRAPH_TABLE (
        g MATCH ANY CHEAPEST ({id: 1})-[e COST e.weight]->+ COLUMNS (1)) $$);
GRANT SELECT ON h, staff, knows, topics, costs TO regress_reader;
SET ROLE regress_reader;
SELECT matches($$(a WHERE peek(a.name) AND a.name <<< 'x')->{3}(b WHERE peek(b.name)) COLUMNS (b.name)$$, 'h');
SELECT outcome('TABLE topics'), outcome('TABLE costs');

-- A view needs no USAGE on the schemas that it names. A SECURITY DEFINER function has its owner's rights.
RESET ROLE;
CREATE SCHEMA regress_vault AUTHORIZATION regress_owner;
SET ROLE regress_owner;
CREATE FUNCTION names() RETURNS SETOF text LANGUAGE sql STABLE SECURITY DEFINER BEGIN ATOMIC
    SELECT * FROM gpml.graph_table('g', 'MATCH ({id: 2})->{1,2}(b) COLUMNS (b.name)') AS t (name text);
END;
ALTER TABLE person SET SCHEMA regress_vault;
SELECT gpml.execute('ALTER PROPERTY GRAPH g SET SCHEMA regress_vault');
SET ROLE regress_reader;
SELECT outcome('SELECT count(*) FROM reach'), outcome('SELECT * FROM names()');
RESET ROLE;
ALTER FUNCTION names SECURITY INVOKER;
GRANT USAGE ON SCHEMA regress_vault TO regress_reader;
SET ROLE regress_reader;
SELECT outcome('SELECT * FROM names()');

RESET ROLE;
SET client_min_messages = error;
DROP SCHEMA regress_vault CASCADE;
:finish
