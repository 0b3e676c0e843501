-- RETURN, WITH, LET, FILTER, FOR, ORDER BY, NEXT and set operations, against plain SQL.
\i test/fixtures/statements.sql

-- Grouping
SELECT holds($$MATCH (a)-[e]->() RETURN a.size, count(*), sum(e.km) + 1 AS km$$,
    $$SELECT size, count(*), sum(km) + 1 FROM arc JOIN town ON town.id = a GROUP BY 1$$);
SELECT holds($$MATCH (a {id: 'Z'}) RETURN count(*), max(a.size)$$, $$SELECT 0, NULL$$);
SELECT holds($$MATCH (a {id: 'Z'}) RETURN 1, count(*)$$, $$SELECT 1 WHERE false$$);
SELECT holds($$MATCH (a) RETURN 1 GROUP BY ()$$, $$SELECT 1$$);
SELECT holds($$MATCH (a)-[e]->(b) RETURN count(*) GROUP BY a, b$$, $$SELECT count(*) FROM arc GROUP BY a, b$$);
SELECT holds($$MATCH (a)-[e]->(b) RETURN a.name, a.size + count(*) GROUP BY a$$,
    $$SELECT name, size + count(*) FROM arc JOIN town ON town.id = a GROUP BY town.id$$);
SELECT holds($$MATCH ()-[e]->() RETURN e.km % 2 AS odd, e.km > 2, count(*) GROUP BY odd, 2$$, $$SELECT km % 2, km > 2, count(*) FROM arc GROUP BY 1, 2$$);
SELECT holds($$MATCH (a)-[e]->() RETURN DISTINCT count(*) AS n GROUP BY a ORDER BY n DESC$$, $$VALUES (3), (2)$$, true);
SELECT holds($$MATCH (a)->() RETURN DISTINCT a, count(*) AS n ORDER BY a.id DESC NEXT RETURN n$$, $$VALUES (3), (2), (2)$$, true);
SELECT holds($$MATCH (a)-[e]->() RETURN DISTINCT a.size$$, $$VALUES (10), (20), (30)$$);
SELECT holds($$MATCH (a)-[e]->() RETURN count(*) FILTER (WHERE e.km > 2), percentile_disc(0.5) WITHIN GROUP (ORDER BY e.km)$$, $$VALUES (4, 3)$$);
SELECT holds($$MATCH (a)-[e]->() RETURN e.id, rank() OVER (PARTITION BY a.id ORDER BY e.km)$$,
    $$SELECT id, rank() OVER (PARTITION BY a ORDER BY km) FROM arc$$);
SELECT holds($$MATCH (a)->() RETURN a.id, count(*), sum(count(*)) OVER (ORDER BY a.id)$$, $$VALUES ('A', 2, 2), ('B', 2, 4), ('C', 3, 7)$$);

-- An aggregate that reads a group variable runs along one path.
SELECT holds($$MATCH (a {id: 'A'})-[e]->{1,3}(b) RETURN b.id, COUNT(e), min(sum(e.km)), count(*)$$,
    $$SELECT b, len, min(km), count(*) FROM walk WHERE a = 'A' AND len BETWEEN 1 AND 3 GROUP BY 1, 2$$);
SELECT holds($$MATCH p = (a {id: 'A'})-[e]->{1,3}(b) LET km = sum(e.km) FILTER km < 8 ORDER BY km DESC, b.id LIMIT 3
               RETURN LISTAGG(e.id, ' '), PATH_LENGTH(p)$$,
    $$SELECT route, len FROM walk WHERE a = 'A' AND len BETWEEN 1 AND 3 AND km < 8 ORDER BY km DESC, b LIMIT 3$$, true);

-- What is passed on stays what it was.
SELECT holds($$MATCH (a)->(b) WITH b AS c, count(*) AS n WHERE n > 1 MATCH (c)-[e]->() RETURN c.name, n, e.id$$,
    $$SELECT name, n, arc.id FROM (SELECT b, count(*) n FROM arc GROUP BY 1) h JOIN town ON id = b JOIN arc ON a = h.b WHERE n > 1$$);
SELECT holds($$MATCH (a)-[e]-() RETURN e, count(*) AS n NEXT RETURN e.id, e IS DIRECTED, n$$,
    $$SELECT id, bool_or(way <> 'undirected'), count(DISTINCT (a, b)) FROM step GROUP BY id$$);
SELECT holds($$MATCH p = ({id: 'A'})->{2}(), (:port) WITH DISTINCT p RETURN PATH_LENGTH(p), count(*)$$, $$VALUES (2, 4)$$);
SELECT holds($$MATCH (a:hut), (:port) RETURN DISTINCT a NEXT RETURN a.*$$, $$SELECT * FROM hut$$);
SELECT holds($$MATCH (a:hut), (:port) WITH DISTINCT a LET n = 1, b = a COLUMNS (*)$$, $$SELECT hut.*, 1, hut.* FROM hut$$);
SELECT holds($$MATCH (a:hut) LET n = 2 RETURN * NEXT WITH *, n + 1 AS m RETURN a.id, n, m$$, $$VALUES ('H', 2, 3)$$);
SELECT holds($$MATCH (a)-[e]->() RETURN a, count(*) ORDER BY a.name DESC LIMIT 2$$,
    gpml.translate($$SELECT a, n FROM GRAPH_TABLE (map MATCH (a:town) COLUMNS (a, a.id)) t JOIN (VALUES ('C', 3), ('B', 2)) v (id, n) USING (id) ORDER BY n DESC$$), true);

-- A value that cannot be compared passes with its edge.
CREATE TABLE note (n int PRIMARY KEY, a text COLLATE "C", b text COLLATE "C", body json);
INSERT INTO note VALUES (1, 'A', 'B', '{"b":  1, "a": 2}');
SELECT gpml.execute($$CREATE PROPERTY GRAPH notes VERTEX TABLES (town)
    EDGE TABLES (note SOURCE KEY (a) REFERENCES town DESTINATION KEY (b) REFERENCES town)$$);
SELECT holds($$USE notes MATCH ()-[n]-() WITH DISTINCT n RETURN n.body$$, $$SELECT body FROM note$$);

-- LET and FOR
SELECT holds($$LET x = 2, y = x * x RETURN x, y$$, $$VALUES (2, 4)$$);
SELECT holds($$FOR x IN ARRAY[5, NULL] WITH OFFSET i FOR y IN '[true, null]'::jsonb WITH ORDINALITY AS j RETURN *$$,
    $$VALUES (5, 0, 'true'::jsonb, 1), (5, 0, 'null', 2), (NULL, 1, 'true', 1), (NULL, 1, 'null', 2)$$);
SELECT holds($$MATCH (a) FOR tag IN a.tags RETURN a.id, tag$$, $$VALUES ('H', 'old'), ('H', 'dry')$$);
SELECT holds($$FOR f IN ARRAY(SELECT ferry FROM ferry) WITH OFFSET AS i MATCH (t WHERE t.id = f.a) RETURN f, t.name$$,
    $$SELECT ferry, name FROM ferry JOIN town ON town.id = a$$);
SELECT holds($$MATCH p = ({id: 'A'})-[{km: 2}]->() FOR v IN VERTICES(p) MATCH (v)~[w]~() RETURN v.name, w.id$$,
    $$VALUES ('Ash', 'c1'), ('Ash', 'f1'), ('Birch', 'c2')$$);

-- The elements of a path have their properties.
SELECT holds($$MATCH p = ({id: 'P'})~()-[{km: 2}]->() FOR v IN NODES(p) WITH OFFSET i WITH v AS w, i FILTER w.name <> 'Ash' RETURN i, w.name$$,
    $$VALUES (0, 'Pier'), (2, 'Birch')$$);
SELECT holds($$MATCH p = ({id: 'P'})-{2}({id: 'B'}) FOR e IN EDGES(p) RETURN e.id, count(*), max(e.km)$$,
    $$VALUES ('f1', 2, NULL), ('r1', 1, 2), ('r2', 1, 5), ('f2', 1, NULL), ('r6', 1, 7)$$);
SELECT holds($$MATCH ({id: 'B'})~[c]~{2}() FOR e IN c RETURN e.id, e ->> 'kind'$$, $$VALUES ('c2', 'edge'), ('c2', 'edge')$$);
SELECT holds($$MATCH (a:port) OPTIONAL MATCH p = (a)~({size: 10}) LET z = PATH_LAST(p) RETURN a.id, z.name$$, $$VALUES ('P', 'Ash'), ('Q', NULL)$$);

-- Written out, the last name would have a trillion operands.
SELECT holds('MATCH (a {id: ''A''}) LET x0 = a.size::bigint ' || string_agg(format('LET x%s = x%s + x%2$s', i, i - 1), ' ') || ' RETURN x40',
             'SELECT 10::bigint << 40') FROM generate_series(1, 40) i;

-- A volatile expression has one value in each row, whatever follows.
SELECT holds($$MATCH (a:town) LET r = random() MATCH (b:port) RETURN count(DISTINCT r), bool_and(r = r)$$, $$VALUES (5, true)$$);
SELECT holds($$MATCH (a:town) RETURN random() AS x, random() AS y NEXT RETURN bool_or(x = y)$$, $$VALUES (false)$$);
CREATE SEQUENCE calls;
SELECT rows_of(gpml.translate($$GRAPH map MATCH (a:town) FILTER nextval('calls') > 0 MATCH (b:port) RETURN count(*)$$)), currval('calls');

-- Order
SELECT holds($$MATCH (a:town) RETURN a.id ORDER BY a.size DESC NULLS LAST, 1 DESCENDING OFFSET 1 LIMIT 3$$, $$VALUES ('D'), ('B'), ('A')$$, true);
SELECT holds($$MATCH (a:town) RETURN a.size AS n ORDER BY -n NULLS FIRST LIMIT 2 OFFSET 1$$, $$VALUES (30), (20)$$, true);
SELECT holds($$MATCH (a:town) RETURN a.id AS a ORDER BY a.name DESC LIMIT 2$$, $$VALUES ('E'), ('D')$$, true);
SELECT holds($$FOR n IN ARRAY[1, 2] RETURN -n AS n ORDER BY n + 0$$, $$VALUES (-2), (-1)$$, true);
SELECT holds($$FOR n IN ARRAY[1, 2, 4] RETURN n % 2 AS odd, sum(n) AS n ORDER BY sum(n)$$, $$VALUES (1, 1), (0, 6)$$, true);
SELECT holds($$MATCH (a:town) ORDER BY a.name DESC MATCH (a)-[e WHERE e.km < 3]->() RETURN a.id$$, $$VALUES ('C'), ('B'), ('A')$$, true);
SELECT holds($$MATCH (a:town) ORDER BY a.name DESC LIMIT 4 SKIP 1 RETURN a.id$$, $$VALUES ('D'), ('C'), ('B')$$, true);
SELECT holds($$MATCH (a:town) ORDER BY a.name DESC FILTER a.size < 30 LIMIT 2 RETURN a.id$$, $$VALUES ('D'), ('B')$$, true);
SELECT holds($$MATCH (a)-[e]->() WITH a.id AS a, e.id AS e ORDER BY e DESC RETURN a, string_agg(e, ' ')$$,
    $$SELECT a, string_agg(id, ' ' ORDER BY id DESC) FROM arc GROUP BY 1$$);
SELECT holds($$MATCH (a)->() ORDER BY upper(a.name) DESC WITH a, count(*) AS n RETURN a.id, n LIMIT 2$$, $$VALUES ('C', 3), ('B', 2)$$, true);
SELECT holds($$MATCH (a)->(b) WITH a, b ORDER BY a.name DESC, b.name WITH DISTINCT a LIMIT 2 RETURN a.id$$, $$VALUES ('C'), ('B')$$, true);
SELECT holds($$MATCH (a)->() ORDER BY a.size DESC RETURN DISTINCT a.size$$, $$VALUES (30), (20), (10)$$, true);
SELECT holds($$MATCH (a)->(b) WITH DISTINCT b AS x ORDER BY x.name DESC LIMIT 2 RETURN x.id$$, $$VALUES ('D'), ('C')$$, true);

SELECT holds($$LIMIT 1 RETURN 1$$, $$SELECT 1$$), holds($$OFFSET 1 RETURN 1$$, $$SELECT 1 LIMIT 0$$), holds($$ORDER BY 1 + 1 RETURN 1$$, $$SELECT 1$$);

SELECT holds($$MATCH (a:port) ORDER BY a.id DESC RETURN a.id, row_number() OVER ()$$, $$VALUES ('Q', 1), ('P', 2)$$, true);

-- Set operations
SELECT operation, holds(format('MATCH (a)->() RETURN a.id %s MATCH ()->(b) RETURN b.id', operation),
                        format('SELECT a FROM arc %s SELECT b FROM arc', operation))
FROM unnest('{UNION,UNION ALL,UNION DISTINCT,INTERSECT,INTERSECT ALL,EXCEPT,EXCEPT ALL}'::text[]) operation;
SELECT holds($$RETURN 1 UNION RETURN 2 INTERSECT RETURN 3$$, $$VALUES (1)$$);
SELECT holds($$RETURN NULL AS x, 1 AS y UNION ALL RETURN 2.5 AS y, 7 AS x$$, $$VALUES (NULL, 1), (7, 2.5)$$);
SELECT holds($$MATCH (a:port) RETURN a.id UNION MATCH (a:town) RETURN a.id ORDER BY id DESC LIMIT 2$$, $$VALUES ('Q'), ('P'), ('E'), ('D')$$, true);
SELECT holds($$MATCH (a:port) RETURN a UNION MATCH (:port)~(a) RETURN a NEXT OPTIONAL MATCH (a)~[:canal]~(b) RETURN a.name, b.id$$,
    $$VALUES ('Pier', NULL), ('Quay', NULL), ('Ash', 'D'), ('Deal', 'A')$$);
SELECT holds($$MATCH ({id: 'B'})-[e]-() RETURN e EXCEPT MATCH -[e {km: 2}]-> RETURN e UNION MATCH -[e:ferry]- RETURN e NEXT RETURN e.id$$,
    $$SELECT id FROM step WHERE a = 'B' AND id <> 'r1' UNION SELECT id FROM ferry$$);
SELECT holds($$MATCH (a:hut) RETURN a UNION ALL RETURN '1'::jsonb NEXT RETURN jsonb_typeof(a)$$, $$VALUES ('object'), ('number')$$);

-- The blocks after NEXT all read the same rows.
SELECT holds($$MATCH (a)-[e]->() RETURN a, e, random() AS r ORDER BY e.km DESC LIMIT 2
               NEXT MATCH (a)->(b) RETURN e.id, r, b.id AS b UNION ALL MATCH (a)~(b) WITH * LIMIT 9 RETURN e.id, r, b.name AS b
               NEXT RETURN id, count(DISTINCT r), count(*)$$, $$VALUES ('r6', 1, 3), ('r2', 1, 4)$$);
SELECT holds($$RETURN 1 AS n NEXT RETURN n UNION ALL RETURN n + 1 AS n NEXT RETURN n UNION ALL RETURN n * 10 AS n$$, $$VALUES (1), (2), (10), (20)$$);

-- No word is reserved.
SELECT holds($$MATCH return = (match:town)-[next]->(let) LET for = next.km, limit_ = 2 FILTER (next.km) > limit_ RETURN match.id AS next, let.id AS use$$,
    $$SELECT a, b FROM arc WHERE km > 2$$);
SELECT rows_of(gpml.translate($$SELECT t.* FROM (VALUES (1)) v (next), GRAPH_TABLE (map MATCH ANY next ({id: 'A'})->(b) COLUMNS (b.id)) t$$));
SELECT rows_of(gpml.translate($$SELECT t.* FROM (VALUES (1)) v (next), GRAPH_TABLE (map MATCH ({id: 'A'})->(b) KEEP ANY next COLUMNS (b.id)) t$$));
SELECT holds($$MATCH -[e]-> WHERE e.opened::timestamp with time zone > '2006-06-01' RETURN e.km cost$$, $$VALUES (1)$$);

-- Outer names and arguments
SELECT rows_of(gpml.translate($$SELECT n, t.* FROM generate_series(1, 2) n,
    GRAPH_TABLE (map MATCH (a)-[e WHERE e.km > n]->() WITH a, count(*) + n AS k ORDER BY k DESC, a.id LIMIT n RETURN a.id, k) t$$));
SELECT rows_of(gpml.translate($$SELECT t.* FROM generate_series(1, 2) n, GRAPH_TABLE (map MATCH (a:port) RETURN sum(n)) t$$));
SELECT * FROM gpml.graph_table('map', 'RETURN $1 AS x UNION RETURN $1', nextval('calls')) AS t (x int);
SELECT * FROM gpml.graph_table('map', $$MATCH (a:port) RETURN a.depth, '7', NULL ORDER BY 1 DESC$$) AS t (a int, b int, c date);
SELECT * FROM ROWS FROM (gpml.graph_table('map', 'FOR x IN ARRAY[7, 8] RETURN x') AS (x int)) WITH ORDINALITY;
SELECT t.* FROM (VALUES ('RETURN 1'), ('RETURN 2')) v (query), gpml.graph_table('map', query::gpml.query) AS t (x int);
PREPARE top (int, text[]) AS SELECT * FROM gpml.graph_table('map',
    'FOR id IN $2 MATCH (a WHERE a.id = id) RETURN a.name ORDER BY 1 LIMIT $1', $1, $2) AS t (name text);
EXECUTE top(2, '{P,E,B}');

-- Errors
CALL try($$MATCH (a) LET x = 1$$); :state
CALL try($$MATCH (a) RETURN a.id MATCH (b) RETURN b.id$$); :state
CALL try($$MATCH (a) NEXT RETURN 1$$); :state
CALL try($$MATCH (a) RETURN a.id UNION$$); :state
CALL try($$MATCH (a) RETURN count(*) HAVING count(*) > 1$$); :state
CALL try($$MATCH (a) RETURN a.id FETCH FIRST 1 ROW ONLY$$); :state
CALL try($$MATCH (a) RETURN VALUE { MATCH (b) RETURN 1 }$$); :state
CALL try($$UNWIND x AS y RETURN y$$); :state
CALL try($$FOR x IN [1, 2] RETURN x$$); :state
CALL try($$FOR x IN 3 RETURN x$$); :state
CALL try($$MATCH (a) LET a = 1 RETURN 1$$); :state
CALL try($$MATCH (a)->(b) WITH a RETURN b.id$$); :state
CALL try($$MATCH (a)->(b) WITH a.id AS x RETURN b$$); :state
CALL try($$MATCH (a)->(b) WITH a.id, b.id RETURN id$$); :state
CALL try($$MATCH (town) RETURN twon.id$$); :state
CALL try($$MATCH (a) LET x = a.facts RETURN x.name$$); :state
CALL try($$FOR f IN ARRAY(SELECT ferry FROM ferry) RETURN f.text$$); :state
CALL try($$MATCH (a) FILTER count(*) > 1 RETURN 1$$); :state
CALL try($$MATCH (a) MATCH (b) COLUMNS (count(*))$$); :state
CALL try($$MATCH (a) RETURN a.size + count(*)$$); :state
CALL try($$MATCH (a) RETURN EXISTS { MATCH (b) RETURN sum(b.size + (SELECT max(a.size))) }$$); :state
CALL try($$MATCH (a)->(b) RETURN b GROUP BY a$$); :state
CALL try($$MATCH (a) RETURN DISTINCT a.size ORDER BY a.name$$); :state
CALL try($$MATCH (a) RETURN a.id ORDER BY 2$$); :state
CALL try($$MATCH (a) RETURN a.id LIMIT a.size$$); :state
CALL try($$MATCH -[e]->{2} RETURN e.km$$); :state
CALL try($$MATCH (a) WITH DISTINCT a RETURN MATCHNUM()$$); :state
CALL try($$RETURN 1 UNION RETURN 1, 2$$); :state
CALL try($$RETURN 1 UNION RETURN true$$); :state
CALL try($$MATCH () RETURN *$$); :state
SELECT * FROM gpml.graph_table('map', 'MATCH (a) RETURN a.id') AS t (id text) FOR UPDATE;
SELECT * FROM gpml.statements('map', EXISTS (SELECT 1, 2)) AS t (a int);
SELECT * FROM gpml.statements('map', EXISTS (SELECT now())) AS t (a int);
SELECT * FROM gpml.statements('map', EXISTS (SELECT gpml.same_row('a', 'b'))) AS t (a boolean);

\set VERBOSITY terse
CALL try('MATCH (a) ' || repeat('WITH *, * ', 20) || 'RETURN 1'); :state

DROP SCHEMA atlas CASCADE;
