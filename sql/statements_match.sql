-- Several MATCHes, OPTIONAL MATCH, USE and braces, against plain SQL.
\i test/fixtures/statements.sql

-- A later MATCH joins on the singletons that are bound.
SELECT holds($$MATCH (a)-[e]->(b) MATCH (b)-[f]->(c) RETURN e.id, f.id$$, $$SELECT es[1], es[2] FROM walk WHERE len = 2$$);
SELECT holds($$MATCH (a)-[e]->(b) WHERE e.km > 1 FILTER b.size = 20 MATCH (b)-[f]->(c) WHERE f.km < e.km COLUMNS (e.id, f.id)$$,
    $$SELECT e.id, f.id FROM arc e JOIN arc f ON f.a = e.b JOIN town ON town.id = e.b WHERE e.km > 1 AND size = 20 AND f.km < e.km$$);
SELECT holds($$MATCH (a)-[e]->(b) LET k = e.km MATCH (b)-[f WHERE f.km > k]->() RETURN e.id, f.id$$,
    $$SELECT e.id, f.id FROM arc e JOIN arc f ON f.a = e.b WHERE f.km > e.km$$);
SELECT holds($$MATCH ()-[e]-() WITH DISTINCT e MATCH (x)-[e]-(y) RETURN x.id, e.id, y.id$$,
    $$SELECT DISTINCT a, id, b FROM step$$);
SELECT holds($$MATCH (a:place) LET n = a.name MATCH (a)~[e]~(b) RETURN a.id, e.id, b.id$$,
    $$SELECT a, id, b FROM step WHERE way = 'undirected'$$);
SELECT holds($$MATCH (a:port) MATCH (b:hut) RETURN a.id, b.id$$, $$SELECT port.id, hut.id FROM port, hut$$);
SELECT holds($$MATCH (a:port) LET x = 1 MATCH (a:town) RETURN a.id$$, $$SELECT 1 WHERE false$$);

SELECT holds($$MATCH (a:place & !"town")~[e:water]~() WITH a, e LIMIT 9 MATCH (a{id: 'P'})~[e WHERE true]~(b) RETURN e.id, b.id$$,
    $$SELECT id, a FROM ferry$$);

SELECT holds($$MATCH (a:port)(a:town) FILTER EXISTS { (a WHERE a.size > 1) } WITH DISTINCT a RETURN a.depth$$, $$SELECT 1 WHERE false$$);

-- A pattern on an unbound variable matches nothing.
SELECT holds($$MATCH (a:town) [-[e WHERE e.km = 7]->(b)]? MATCH (b)~[f]~(c) RETURN a.id, f.id$$, $$VALUES ('B', 'c1'), ('B', 'f2')$$);

-- A match mode holds within one MATCH, and a selector chooses before the join.
SELECT holds($$MATCH DIFFERENT EDGES (a)-[e]->(a) MATCH (a)-[f]->(a) RETURN e.id, f.id$$, $$VALUES ('r5', 'r5')$$);
SELECT holds($$MATCH (m:town {id: 'C'}) MATCH ALL SHORTEST ({id: 'B'})->*(m)->+({id: 'D'}) RETURN m.id$$, $$SELECT 1 WHERE false$$);
SELECT holds($$MATCH (a {id: 'A'}) LET n = 1 MATCH p = ALL SHORTEST (a)->+(b) RETURN b.id, PATH_LENGTH(p)$$,
    $$SELECT b, len FROM walk w WHERE a = 'A' AND len = (SELECT min(len) FROM walk WHERE a = 'A' AND b = w.b AND len > 0)$$);
SELECT holds($$MATCH (a {id: 'A'})-[e]->{2}(b) MATCH (b)-[f WHERE f.km < SUM(e.km)]->() RETURN LISTAGG(e.id, ' '), f.id$$,
    $$SELECT route, arc.id FROM walk JOIN arc ON arc.a = walk.b WHERE walk.a = 'A' AND len = 2 AND arc.km < walk.km$$);
SELECT holds($$MATCH (a:town WHERE a.size < 30) LET n = a.size / 10 MATCH (a)-[e]->{n}() RETURN LISTAGG(e.id, ' ')$$,
    $$SELECT route FROM walk JOIN town ON id = a WHERE size < 30 AND len = size / 10$$);
SELECT holds($$MATCH (a {id: 'B'})->{2}() ONE ROW PER VERTEX (v) MATCH (v)~[w]~() RETURN v.id, w.id$$,
    $$SELECT v, id FROM walk, unnest(vs) v, step WHERE walk.a = 'B' AND len = 2 AND step.a = v AND way = 'undirected'$$);

SELECT holds($$MATCH (a {size: 10})->() WITH DISTINCT a MATCH ANY a.size (a)->{1,a.size}({id: 'A'}) RETURN count(*)$$, $$VALUES (10)$$);

-- A label narrows the types of a variable's properties from its MATCH on, and not before.
CREATE TABLE whole (id integer PRIMARY KEY, size integer);
CREATE TABLE part (id integer PRIMARY KEY, size numeric);
CREATE TABLE word (id integer PRIMARY KEY, size text);
INSERT INTO whole VALUES (1, 7);
SELECT gpml.execute('CREATE PROPERTY GRAPH sizes VERTEX TABLES (whole, part, word)');
SELECT holds(format('USE sizes %s RETURN a.size / 2', statements), 'SELECT 3') FROM (VALUES
    ('MATCH (a:whole | part) MATCH (a:whole)'),
    ('MATCH (a) WITH a MATCH (a:whole)'),
    ('MATCH (a:whole | part) WHERE a.size / 2 = 3.5 MATCH (a:whole | word WHERE a.size / 2 = 3)'),
    ('MATCH (a:whole | part) LET n = 1 MATCH ANY (a:whole | word) WHERE a.size / 2 = 3 * n')) v (statements);

-- A name in an earlier MATCH is not the variable that a later one declares.
SELECT rows_of(gpml.translate($$SELECT t.* FROM hut b, GRAPH_TABLE (map MATCH (a:port WHERE b.id = 'H') MATCH (a)~(b) RETURN b.id) t$$));

-- OPTIONAL MATCH is a left join, and its WHERE is part of the join.
SELECT holds($$MATCH (a:town) OPTIONAL MATCH (a)-[e]->(b) WHERE e.km > a.size / 10 RETURN a.id, e.id, b.name$$,
    $$SELECT a.id, arc.id, b.name FROM town a LEFT JOIN (arc JOIN town b ON b.id = arc.b) ON arc.a = a.id AND km > a.size / 10$$);
SELECT holds($$MATCH (a) OPTIONAL MATCH (a)-[e WHERE e.km > 4]->(b) OPTIONAL MATCH (b)~[w]~() RETURN a.id, e.id, w.id$$,
    $$SELECT v.id, arc.id, s.id FROM vertex v LEFT JOIN arc ON arc.a = v.id AND km > 4 LEFT JOIN step s ON s.a = arc.b AND way = 'undirected'$$);
SELECT holds($$MATCH (a:town) OPTIONAL MATCH (a)-[e]->(b) FILTER b IS NULL RETURN a.id$$, $$VALUES ('D'), ('E')$$);
SELECT holds($$MATCH (a:town) OPTIONAL MATCH (a)-[e]->(b) RETURN a.id, count(e), count(DISTINCT b), count(*)$$,
    $$SELECT town.id, count(arc.id), count(DISTINCT b), count(*) FROM town LEFT JOIN arc ON a = town.id GROUP BY 1$$);
SELECT holds($$MATCH (a:town WHERE a.id > 'B') OPTIONAL MATCH p = (a)-[e]->{1}(b {id: 'D'})
               RETURN a.id, b IS BOUND, COUNT(e), SUM(e.km), PATH_LENGTH(p), coalesce(b.name, '-'), b IS LABELED town$$,
    $$VALUES ('C', true, 1, 1, 1, 'Deal', true), ('D', false, 0, NULL, NULL, '-', NULL), ('E', false, 0, NULL, NULL, '-', NULL)$$);
SELECT holds($$OPTIONAL MATCH (a {id: 'Z'}) RETURN a.id, 1$$, $$SELECT NULL, 1$$);
SELECT holds($$MATCH (a:town) OPTIONAL MATCH (a)-[e {km: 7}]->(b) WITH DISTINCT b RETURN b.name$$, $$VALUES ('Deal'), (NULL)$$);
SELECT holds($$MATCH (a:town) OPTIONAL MATCH (a)-[e {km: 7}]->(b) MATCH (b)~[w]~() RETURN a.id, w.id$$, $$VALUES ('B', 'c1'), ('B', 'f2')$$);

-- Elements of different MATCHes can be compared.
SELECT holds($$MATCH (a:town) LET x = 1 MATCH (b:place) FILTER a = b RETURN a.id$$, $$SELECT id FROM town$$);
SELECT holds($$MATCH (a:town) LET x = 1 MATCH (b:place) RETURN a <> b, count(*)$$, $$VALUES (true, 30), (false, 5)$$);
SELECT holds($$MATCH (a:port) OPTIONAL MATCH (a)~(b {id: 'A'}) MATCH (c {id: 'A'}) RETURN a.id, b = c, b <> c$$,
    $$VALUES ('P', true, false), ('Q', NULL, NULL)$$);

-- USE. The second graph has other names and another key for a town.
CREATE UNIQUE INDEX ON town (name);
CREATE TABLE twin (a text, b text);
INSERT INTO twin VALUES ('Ash', 'Elm'), ('Deal', 'Birch');
SELECT gpml.execute($$CREATE PROPERTY GRAPH twins VERTEX TABLES (town AS city KEY (name) PROPERTIES (name AS title), hut)
    EDGE TABLES (twin SOURCE KEY (a) REFERENCES city DESTINATION KEY (b) REFERENCES city)$$);
SELECT holds($$MATCH (a)-[e]->(b) USE twins MATCH (b)->(c) RETURN e.id, c.title$$,
    $$SELECT arc.id, twin.b FROM arc JOIN town ON town.id = arc.b JOIN twin ON twin.a = name$$);
SELECT holds($$MATCH (a) USE atlas.twins MATCH (a) RETURN count(*)$$, $$VALUES (6)$$);
SELECT holds($$USE twins MATCH (a)->(b) WITH DISTINCT b USE map OPTIONAL MATCH (b)-[e]->() RETURN b.title, e.id$$,
    $$VALUES ('Elm', NULL), ('Birch', 'r3'), ('Birch', 'r6')$$);
SELECT holds($$USE twins MATCH (a:city) FILTER EXISTS { (a)->() } RETURN a NEXT MATCH (a)~[:ferry]~() RETURN a.id$$, $$VALUES ('A'), ('D')$$);
SELECT holds($$MATCH (a:town) WHERE EXISTS { USE twins MATCH (a)<-() } COLUMNS (a.id)$$, $$VALUES ('B'), ('E')$$);

SELECT holds($$MATCH (a) USE twins MATCH (b) FILTER a = b RETURN count(*)$$, $$VALUES (6)$$);
SELECT holds($$MATCH (a:port | hut) USE twins OPTIONAL MATCH (b) WHERE a.id <> 'Q' RETURN a.id, a = b, a <> b, count(*)$$,
    $$VALUES ('P', false, true, 6), ('Q', NULL, NULL, 1), ('H', false, true, 5), ('H', true, false, 1)$$);
SELECT holds($$MATCH p = ({id: 'A'}) FOR v IN NODES(p) USE twins MATCH (v)->(w) RETURN w.title$$, $$VALUES ('Elm')$$);
CALL try($$MATCH (a) RETURN a INTERSECT USE twins MATCH (a) RETURN a$$); :state

-- EXISTS and COUNT
SELECT holds($$MATCH (a)-[e]->(b) WHERE NOT EXISTS { (b)->{1,2}(a) } COLUMNS (e.id)$$,
    $$SELECT id FROM arc WHERE NOT EXISTS (SELECT FROM walk WHERE a = arc.b AND b = arc.a AND len IN (1, 2))$$);
SELECT holds($$MATCH (a) COLUMNS (a.id, COUNT { (a)-() }, EXISTS { MATCH (a)-[e]->() WHERE e.km > a.size / 5 })$$,
    $$SELECT id, (SELECT count(DISTINCT (id, b)) FROM step WHERE a = v.id), id = 'A' OR id = 'B' FROM vertex v$$);
SELECT holds($$MATCH (a:town WHERE COUNT { (a)->(b) RETURN DISTINCT b } = 1) COLUMNS (a.id)$$, $$VALUES ('A')$$);
SELECT holds($$MATCH (a:town) WHERE EXISTS { (a)->(b) WHERE NOT EXISTS { (b)->(c) WHERE c.size > a.size } } COLUMNS (a.id)$$,
    $$VALUES ('B'), ('C')$$);
SELECT holds($$MATCH (a {id: 'A'}) (-[e]->(x) WHERE EXISTS { (x)~() }){1,3} COLUMNS (LISTAGG(e.id, ' '))$$,
    $$SELECT route FROM walk WHERE a = 'A' AND len BETWEEN 1 AND 3 AND vs[2:] <@ '{A,B,D}'$$);
SELECT holds($$MATCH (a {id: 'A'}) (-[e]->(x)){2} COLUMNS (LISTAGG(e.id, ' '), SUM(COUNT { (x)->() }))$$,
    $$SELECT route, (SELECT count(*) FROM unnest(vs[2:]) v JOIN arc ON arc.a = v) FROM walk WHERE a = 'A' AND len = 2$$);
SELECT holds($$MATCH p = ANY CHEAPEST ({id: 'A'}) ((x)->() COST COUNT { (x)-() })+ ({id: 'D'}) COLUMNS (PATH_COST(p))$$, $$VALUES (10)$$);
SELECT holds($$MATCH (a:town) [-[e {km: 7}]->(b)]? COLUMNS (a.id, COUNT { (b)~() })$$,
    $$SELECT id, 0 FROM town UNION ALL VALUES ('B', 2)$$);
SELECT holds($$MATCH (a:town) LET k = a.size / 10 FILTER EXISTS { (a)-[e WHERE e.km = k + 1]->() } RETURN a.id$$, $$VALUES ('A'), ('C')$$);
SELECT holds($$MATCH (a:town) WHERE EXISTS { MATCH (a)->(b) WITH b, count(*) AS n FILTER n > 1 } COLUMNS (a.id)$$, $$VALUES ('A')$$);
SELECT holds($$MATCH (a:town) RETURN a.id, COUNT { MATCH (a)->(b) RETURN b UNION MATCH (a)~(b) RETURN b }$$,
    $$SELECT id, (SELECT count(DISTINCT b) FROM step WHERE a = town.id AND way <> 'left') FROM town$$);
SELECT holds($$PATH long AS (-[e WHERE e.km > 3]->), busy AS ((x WHERE EXISTS { (x)-/long/->() })->)
               MATCH (a)-/long/->(b) FILTER EXISTS { (b)-/busy/->() } RETURN a.id, b.id$$, $$VALUES ('A', 'B'), ('C', 'C')$$);

SELECT holds($$PATH hop AS (-> WHERE EXISTS { (a:hut) }) MATCH (a {id: 'B'})-/hop/->(b) RETURN b.id$$, $$VALUES ('C'), ('D')$$);

SELECT holds($$PATH long AS (-[e WHERE e.km > 4]->) CALL cores() OVER (a WHERE EXISTS { (a)-/long/->() })->(:port) YIELD vertex AS v
               FILTER v IS LABELED town COLUMNS (v.id)$$, $$VALUES ('A'), ('B')$$);

-- In braces an aggregate runs over their rows, whatever it reads, and an enclosing element can be passed on.
SELECT holds($$MATCH (a:town) WHERE EXISTS { MATCH (:port) WITH sum(a.size) AS s FILTER s > 40 } COLUMNS (a.id)$$, $$VALUES ('C')$$);
SELECT holds($$MATCH (a:town) LET k = a.size RETURN a.id, COUNT { MATCH (a)->() WITH count(*) FILTER (WHERE k > 10) AS n FILTER n > 0 }$$,
    $$SELECT id, (id IN ('B', 'C'))::int FROM town$$);
SELECT holds($$MATCH (a:port) WHERE EXISTS { WITH a AS c LET d = a FILTER c.depth + d.depth > 10 } COLUMNS (a.id)$$, $$VALUES ('Q')$$);
SELECT holds($$MATCH (a:port) FILTER EXISTS { MATCH (:town) WITH a AS c, count(*) AS n FILTER c.depth > n } RETURN a.id$$, $$VALUES ('Q')$$);
SELECT holds($$MATCH (a:port) RETURN a.id, COUNT { RETURN a AS c NEXT RETURN c UNION MATCH (c)~(b) RETURN b NEXT FILTER c.name > 'B' }$$,
    $$VALUES ('P', 2), ('Q', 1)$$);
SELECT holds($$MATCH ({id: 'A'}) (-[e]->(x) WHERE EXISTS { WITH x AS y, e AS f, count(*) AS n FILTER y.size > 5 * f.km }){1,2}
               COLUMNS (LISTAGG(e.id, ' '))$$, $$VALUES ('r1'), ('r1 r3')$$);

-- A nested GRAPH_TABLE declares its own variables, and a subquery's table hides one.
SELECT holds($$MATCH (a:hut) LET x = 1 RETURN (SELECT n FROM GRAPH_TABLE (map MATCH (a:port) RETURN count(*) + x AS n))$$, $$VALUES (3)$$);
SELECT holds($$MATCH (a:hut) RETURN (SELECT COUNT { (a:port) } FROM ferry a LIMIT 1), (SELECT max(a.id) FROM ferry a)$$, $$VALUES (2, 'f2')$$);

-- Errors
CALL try($$MATCH (a)-[e]->(b) MATCH (e) RETURN 1$$); :state
CALL try($$MATCH p = (a)->(b) OPTIONAL MATCH p = (b)->(c) RETURN 1$$); :state
CALL try($$MATCH -[e]->{2} MATCH -[e]-> RETURN 1$$); :state
CALL try($$MATCH (a) MATCH () [->(a)]? RETURN 1$$); :state
CALL try($$LET a = 1 MATCH (a) RETURN 1$$); :state
CALL try($$MATCH (a)-[e]->{2}() WHERE EXISTS { -[e]-> } COLUMNS (1)$$); :state
CALL try($$MATCH (a) WHERE EXISTS { (a)->(b) } AND b.id = 'A' COLUMNS (1)$$); :state
CALL try($$MATCH (a) WHERE EXISTS { (a)-> WHERE } COLUMNS (1)$$); :state
CALL try($$MATCH (a) WHERE EXISTS { } COLUMNS (1)$$); :state
CALL try($$MATCH (a)-[ RETURN 1$$); :state
CALL try($$USE nowhere MATCH (a) RETURN 1$$); :state
CALL try($$USE town MATCH (a) RETURN 1$$); :state
CALL try($$USE twins RETURN 1$$); :state
CALL try($$OPTIONAL LET a = 1 RETURN 1$$); :state
CALL try($$PATH again AS ((x WHERE EXISTS { -/again/-> })->) MATCH -/again/-> RETURN 1$$); :state
\set VERBOSITY terse
CALL try('MATCH (a) WHERE ' || repeat('EXISTS { (a) WHERE ', 40) || 'true' || repeat(' }', 40) || ' COLUMNS (1)'); :state
CALL try(repeat('MATCH (a) ', 201) || 'RETURN 1'); :state

DROP SCHEMA atlas CASCADE;
