-- SQL around a graph query gives what it gives around a table of the same rows.
\i test/fixtures/access.sql

SET jit = off;
CREATE TABLE walk AS
WITH RECURSIVE w (a, b, length) AS (
    SELECT a, b, 1 FROM knows UNION ALL SELECT w.a, k.b, length + 1 FROM w JOIN knows k ON k.a = w.b)
SELECT w.*, name FROM w JOIN person p ON p.id = b;
CREATE VIEW hop AS SELECT a, b, 7 AS k, name AS n FROM walk WHERE length = 1;

-- @ stands for all walks of up to so many edges, and @[x] for those from x.
CREATE TABLE query (template) AS VALUES
    ('SELECT * FROM person p FULL JOIN @ t ON t.a = p.id + 1'),
    ('SELECT p.id, t.k, t FROM person p LEFT JOIN @ t ON t.a = p.id AND t.b > 3'),
    ('SELECT p.id, t.k, t FROM person p LEFT JOIN @[p.id] t ON t.b > 3'),
    ('SELECT p.id, t.k, u.k FROM person p LEFT JOIN (@[p.id] t LEFT JOIN @[t.b] u ON true) ON true'),
    ('SELECT * FROM person p LEFT JOIN (SELECT 2 AS z, id FROM person WHERE id < 3) s ON s.id = p.id LEFT JOIN @[s.z] t ON true'),
    ('SELECT * FROM person p LEFT JOIN (SELECT coalesce(salary, 0) / 10 AS z, id FROM person WHERE id < 3) s ON s.id = p.id, @[s.z] t'),
    ('SELECT * FROM (VALUES (1)) v (z), @[v.z] t'),
    ('SELECT * FROM (SELECT 1 AS z) v LEFT JOIN @[v.z] t ON true'),
    ('SELECT * FROM (SELECT 1 AS z UNION ALL SELECT 2) v, @[v.z] t'),
    ('SELECT * FROM person p, LATERAL (SELECT * FROM @[p.id] t UNION ALL SELECT * FROM @[p.id + 1] u) s WHERE s.b > 2'),
    ('SELECT * FROM (SELECT * FROM @ t UNION ALL SELECT * FROM @ u) s JOIN person p ON p.id = s.a WHERE p.name = ''Bob'''),
    ('SELECT count(*) FROM (SELECT * FROM @ t UNION ALL SELECT * FROM @ u) s'),
    ('SELECT DISTINCT count(*) FROM (SELECT * FROM @ t UNION ALL SELECT * FROM @ u) s GROUP BY a'),
    ('SELECT a FROM @ t INTERSECT ALL SELECT a FROM @ u'),
    ('SELECT a, b FROM @ t EXCEPT ALL SELECT a, b FROM hop u'),
    ('WITH RECURSIVE r (i) AS (SELECT 1 UNION ALL SELECT t.b FROM r, @[r.i] t) TABLE r'),
    ('WITH RECURSIVE r (i) AS (SELECT 1 UNION ALL SELECT t.b FROM r JOIN @ t ON t.a = r.i) TABLE r'),
    ('WITH c AS MATERIALIZED (SELECT 1 AS z) SELECT * FROM @[(SELECT z FROM c)] t'),
    ('WITH c AS (SELECT 1 AS z) SELECT * FROM @[(SELECT z FROM c)] t'),
    ('WITH c AS (SELECT 1 AS z) SELECT (SELECT count(*) FROM @[(SELECT z + p.id FROM c)] t) FROM person p'),
    ('SELECT * FROM person p, @[(SELECT min(o.b) FROM knows o WHERE o.a = p.id)] t'),
    ('SELECT p.id, (SELECT sum(t.b) FROM @[(SELECT min(o.b) FROM knows o WHERE o.a = p.id)] t) FROM person p'),
    ('SELECT p.id, (SELECT sum(t.b) FROM @ t WHERE t.a = (SELECT min(o.b) FROM knows o WHERE o.a = p.id)) FROM person p'),
    ('SELECT p.id, (SELECT sum(t.b) FROM @ t WHERE t.b IN (SELECT o.b FROM knows o WHERE o.a = p.id) OR t.a = 3) FROM person p'),
    ('SELECT o.a, (SELECT count(*) FROM @[o.a] t) FROM knows o GROUP BY ROLLUP (o.a)'),
    ('SELECT a, b, count(*) FROM @ t GROUP BY CUBE (a, b)'),
    ('SELECT a, k FROM @ t GROUP BY ROLLUP (a, k)'),
    ('SELECT count(*), count(*) + 1, 5 FROM @ t HAVING count(*) > 1'),
    ('SELECT count(*) OVER () FROM @ t'),
    ('SELECT count(*), sum(count(*)) OVER () FROM @ t'),
    ('SELECT count(*), generate_series(1, 2) FROM @ t'),
    ('SELECT count(*), (SELECT count(*) FROM person WHERE id < 3) FROM @ t ORDER BY 1'),
    ('SELECT (SELECT count(t.a)) , max(b) FROM @ t'),
    ('SELECT a FROM @ t GROUP BY a HAVING count(*) > 3'),
    ('SELECT a FROM @ t GROUP BY a HAVING a IN (SELECT count(t.b) - 5)'),
    ('SELECT DISTINCT a, row_number() OVER (PARTITION BY a) FROM @ t'),
    ('SELECT DISTINCT ON (a) a, b FROM @ t ORDER BY a, b DESC'),
    ('SELECT min(a), max(b) FROM @ t'),
    ('SELECT count(*) FROM @ t WHERE false'),
    ('SELECT count(*) FROM @ t WHERE now() IS NULL'),
    ('SELECT count(*) FROM @ t WHERE (SELECT false)'),
    ('SELECT count(*) FROM @[1 + NULL] t'),
    ('SELECT count(*) FROM @ t LEFT JOIN person p ON p.id = t.a'),
    ('SELECT count(*) FROM @ t WHERE a = 1 AND a = 2'),
    ('SELECT count(*) FROM @ t WHERE a = b OR k = 7'),
    ('SELECT p.id, (SELECT count(*) FROM @ t WHERE p.id > 2) FROM person p'),
    ('SELECT p.id, (SELECT count(*) + p.id FROM @ t) FROM person p'),
    ('SELECT * FROM person p, LATERAL (SELECT count(*) FROM @[p.id] t) s'),
    ('SELECT id FROM person p WHERE id NOT IN (SELECT b FROM @ t)'),
    ('SELECT id FROM person p WHERE EXISTS (SELECT FROM @[p.id] t OFFSET 2)'),
    ('SELECT id FROM person p WHERE EXISTS (SELECT FROM @[p.id] t WHERE t.b = 4) OR id = 5'),
    ('SELECT id FROM person p WHERE id = 4 OR EXISTS (SELECT FROM @ t WHERE t.b = p.id AND t.a = 1)'),
    ('SELECT EXISTS (SELECT FROM @ t HAVING count(*) = 9)'),
    ('SELECT EXISTS (SELECT FROM (SELECT FROM @ t LIMIT 20) s OFFSET 8)'),
    ('SELECT EXISTS (SELECT FROM (SELECT FROM @ t OFFSET 0) s OFFSET 8 LIMIT 1)'),
    ('SELECT count(*) FROM (SELECT FROM @ t OFFSET 0) s'),
    ('SELECT ARRAY(SELECT b FROM @[1] t ORDER BY b)'),
    ('SELECT * FROM @ t JOIN @ u ON t.b = u.a JOIN @ v ON u.b = v.a AND v.b = t.a + 3'),
    ('SELECT * FROM @ t NATURAL FULL JOIN hop'),
    ('SELECT * FROM (hop FULL JOIN (SELECT id AS a FROM person) p USING (a)) j, @[j.a] t'),
    ('SELECT to_jsonb(t) FROM @ t'),
    ('SELECT * FROM @ t ORDER BY a, b FETCH FIRST 2 ROWS WITH TIES'),
    ('SELECT p.id, t.b FROM person p, @[p.id] t FOR UPDATE OF p'),
    ('SELECT p.id, t.b FROM person p JOIN @ t ON t.a = p.id FOR UPDATE OF p'),
    ('WITH u AS (UPDATE person p SET salary = salary FROM @[1] t WHERE t.b = p.id RETURNING p.id, t.k) TABLE u'),
    ('WITH u AS (DELETE FROM office p USING @ t WHERE t.b = p.id RETURNING p.id) TABLE u'),
    ('SELECT * FROM person p, @[(p).id] t WHERE t.n < p.name COLLATE "C"'),
    ('SELECT * FROM person p, @[(to_jsonb(p) ->> ''id'')::int] t');

CREATE FUNCTION fill(template text, source text) RETURNS text LANGUAGE sql
RETURN replace(regexp_replace(template, '@\[(.*?)\]', format(source, '= \1', '\1'), 'g'),
               '@', format(source, 'IS NOT NULL', '7'));
CREATE VIEW comparison AS
SELECT template, most, got, expected
FROM query, (VALUES (1, ''), (3, '{1,3}')) v (most, quantifier),
     result(fill(template, 'LATERAL (SELECT w.a, w.b, %2$s AS k, w.name AS n FROM walk w
                                     WHERE w.a %1$s AND w.length <= ' || most || ')')) expected,
     outcome(fill(template, 'GRAPH_TABLE (g MATCH (x IS person WHERE x.id %1$s)->' || quantifier || '(y)
                                          COLUMNS (x.id AS a, y.id AS b, %2$s AS k, y.name AS n))')) got;

-- A result that begins with a digit is an error.
\set differences 'SELECT * FROM comparison WHERE got <> expected OR expected ~ ''^[0-9]'';'
:differences
SET enable_hashjoin = off;
SET enable_nestloop = off;
:differences
RESET enable_nestloop;
SET enable_mergejoin = off;
SET enable_material = off;
SELECT count(*) = 2 * (SELECT count(*) FROM query), bool_and(got = expected) FROM comparison;

-- RETURNING may hand a graph query what only later servers have; earlier ones run the plain form.
CREATE VIEW next_up AS SELECT id, id + 1 AS next FROM person;
CREATE TABLE returned (name text);
SELECT current_setting('server_version_num')::integer AS version \gset
SELECT count(gpml.execute(format('SET LOCAL gpml.strategy = %s; WITH m AS (%s RETURNING (SELECT min(name) FROM GRAPH_TABLE (g
                                  MATCH (x IS person WHERE x.id = %s)->(y) COLUMNS (y.name)))) INSERT INTO returned TABLE m',
                                 strategy, statement, two)))
FROM unnest('{auto, joins, search}'::text[]) strategy, (VALUES
    ('UPDATE next_up SET id = id WHERE id = 1', CASE WHEN :version >= 180000 THEN 'old.next' ELSE 'next_up.next' END),
    (CASE WHEN :version >= 170000 THEN 'MERGE INTO person USING (SELECT 1 AS one) s ON id = one WHEN MATCHED THEN UPDATE SET id = id'
          ELSE 'UPDATE person SET id = id WHERE id = 1' END,
     CASE WHEN :version >= 170000 THEN 'length(merge_action()) - 4' ELSE '2' END)) v (statement, two);
SELECT name, count(*) FROM returned GROUP BY name;

:finish
