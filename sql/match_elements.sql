-- Node and edge patterns, labels, concatenation and joins, against plain SQL.
\i test/fixtures/map.sql

-- Node patterns
SELECT agree($$MATCH (x) COLUMNS (x.id)$$,
    $$SELECT id FROM vertex$$);
SELECT agree($$MATCH () COLUMNS (1)$$,
    $$SELECT 1 FROM vertex$$);
SELECT agree($$MATCH (x WHERE x.size >= 20) COLUMNS (x.id)$$,
    $$SELECT id FROM town WHERE size >= 20$$);
SELECT agree($$MATCH (x WHERE x.size IS NULL) COLUMNS (x.id, x.name)$$,
    $$VALUES ('E', 'Elm'), ('P', 'Pier'), ('Q', 'Quay'), ('H', NULL)$$);
SELECT agree($$MATCH (x:place)(y WHERE y.size = 20) COLUMNS (x.id, y.id)$$,
    $$SELECT id, id FROM town WHERE size = 20$$);

-- Property maps
SELECT agree($$MATCH (x {size: 20, name: 'De' || 'al'}) COLUMNS (x.id)$$,
    $$SELECT 'D'$$);
SELECT agree($$MATCH ({id: 'A'})-[e {toll: 0.1} WHERE e.km > 2]->({}) COLUMNS (e.id)$$,
    $$SELECT 'r2'$$);
SELECT agree($$MATCH (x {size: NULL}) COLUMNS (x.id)$$,
    $$SELECT WHERE false$$);

-- Label expressions
SELECT agree($$MATCH (x IS place) COLUMNS (x.id)$$,
    $$SELECT id FROM vertex WHERE kind <> 'hut'$$);
SELECT agree($$MATCH (x:port|hut) COLUMNS (x.id)$$,
    $$SELECT id FROM vertex WHERE kind <> 'town'$$);
SELECT agree($$MATCH (x:place&!town) COLUMNS (x.id)$$,
    $$SELECT id FROM port$$);
SELECT agree($$MATCH (x:hut|place&port) COLUMNS (x.id)$$,
    $$SELECT id FROM vertex WHERE kind <> 'town'$$);
SELECT agree($$MATCH (x:(hut|place)&port) COLUMNS (x.id)$$,
    $$SELECT id FROM port$$);
SELECT agree($$MATCH (x:!!!(town|port)) COLUMNS (x.id)$$,
    $$SELECT id FROM hut$$);
SELECT agree($$MATCH (x:%) COLUMNS (x.id)$$,
    $$SELECT id FROM vertex$$);
SELECT agree($$MATCH (x:!%) COLUMNS (1)$$,
    $$SELECT WHERE false$$);
SELECT agree($$MATCH (x:road) COLUMNS (1)$$,
    $$SELECT WHERE false$$);
SELECT agree($$MATCH (x)-[e:water&!ferry]-(y) COLUMNS (x.id, e.id, y.id)$$,
    $$VALUES ('A', 'c1', 'D'), ('D', 'c1', 'A'), ('B', 'c2', 'B')$$);

-- The seven edge patterns, full and short. A loop matches once, and a row without both ends is no edge.
SELECT opening, closing,
       agree(format('MATCH (x)%s[e]%s(y) COLUMNS (x.id, e.id, y.id)', opening, closing),
             format('SELECT DISTINCT a, id, b FROM step WHERE way = ANY (%L)', ways)),
       agree(format('MATCH (x)%s(y) COLUMNS (x.id, y.id)', opening || substr(closing, 2)),
             format('SELECT a, b FROM step WHERE way = ANY (%L) GROUP BY a, id, b', ways))
FROM (VALUES ('<-', '-', '{left}'), ('~', '~', '{undirected}'), ('-', '->', '{right}'),
             ('<~', '~', '{left,undirected}'), ('~', '~>', '{undirected,right}'),
             ('<-', '->', '{left,right}'), ('-', '-', '{left,undirected,right}')) v (opening, closing, ways);

-- Node patterns may be left out.
SELECT agree($$MATCH -[e]-> COLUMNS (e.id)$$,
    $$SELECT id FROM arc$$);
SELECT agree($$MATCH -[e]-><-[f]- COLUMNS (e.id, f.id)$$,
    $$SELECT e.id, f.id FROM arc e JOIN arc f USING (b)$$);

-- Concatenation and repeated variables
SELECT agree($$MATCH (x)-[e]->(y)~[f]~(z) COLUMNS (e.id, f.id, z.id)$$,
    $$SELECT e.id, f.id, f.b FROM arc e JOIN step f ON f.a = e.b AND way = 'undirected'$$);
SELECT agree($$MATCH (x)-[e]-(x) COLUMNS (e.id)$$,
    $$VALUES ('r5'), ('c2')$$);
SELECT agree($$MATCH (x)-[e]->()-[f]->()-[g]->(x) COLUMNS (ARRAY[e.id, f.id, g.id])$$,
    $$SELECT es FROM walk WHERE len = 3 AND a = b$$);
SELECT agree($$MATCH (x)-[e]->()<-[e]-(y) COLUMNS (e.id, x.id, y.id)$$,
    $$SELECT id, a, a FROM arc$$);

-- A condition may read a variable declared before it, after it, or in another path.
SELECT agree($$MATCH (x WHERE x.size < y.size)-[e]->(y) COLUMNS (e.id)$$,
    $$VALUES ('r1'), ('r2'), ('r3')$$);
SELECT agree($$MATCH (x:town), (y WHERE y.size > x.size) COLUMNS (x.id, y.id)$$,
    $$SELECT x.id, y.id FROM town x JOIN town y ON y.size > x.size$$);

-- Several paths, and the match modes
SELECT agree($$MATCH (x:port), (y:hut) COLUMNS (x.id, y.id)$$,
    $$SELECT port.id, hut.id FROM port, hut$$);
SELECT agree($$MATCH REPEATABLE ELEMENTS (x)-[e]->(), (x)-[f]->() COLUMNS (e.id, f.id)$$,
    $$SELECT e.id, f.id FROM arc e JOIN arc f USING (a)$$);
SELECT agree($$MATCH DIFFERENT EDGES (x)-[e]->(), (x)-[f]->() COLUMNS (e.id, f.id)$$,
    $$SELECT e.id, f.id FROM arc e JOIN arc f USING (a) WHERE e.id <> f.id$$);
SELECT agree($$MATCH DIFFERENT EDGE BINDINGS -[e]->+ COLUMNS (LISTAGG(e.id, ' '))$$,
    $$SELECT route FROM walk WHERE trail AND len > 0$$);

-- The simplified form: each default, and the same as an override
SELECT opening, closing,
       agree(format('MATCH (x)%s/ %% /%s(y) COLUMNS (x.id, y.id)', opening, closing), plain),
       agree(format('MATCH (x)~/ %s %% %s /~>(y) COLUMNS (x.id, y.id)', before, after), plain)
FROM (VALUES ('<-', '-', '<', '', '{left}'), ('~', '~', '~', '', '{undirected}'), ('-', '->', '', '>', '{right}'),
             ('<~', '~', '<~', '', '{left,undirected}'), ('~', '~>', '~', '>', '{undirected,right}'),
             ('<-', '->', '<', '>', '{left,right}'), ('-', '-', '-', '', '{left,undirected,right}')
     ) v (opening, closing, before, after, ways),
     format('SELECT a, b FROM step WHERE way = ANY (%L) GROUP BY a, id, b', ways) plain;
SELECT agree($$MATCH TRAIL (x)-/road+ ~ferry/->(y) COLUMNS (x.id, y.id)$$,
    $$SELECT w.a, f.b FROM walk w JOIN ferry f ON f.a = w.b WHERE trail AND len > 0$$);
SELECT agree($$MATCH (x)-/<(road road>)/->(y) COLUMNS (x.id, y.id)$$,
    $$SELECT e.b, f.b FROM arc e JOIN arc f USING (a)$$);
SELECT agree($$MATCH (x:port)~/(canal | ferry) & !canal canal?/~(y) COLUMNS (y.id)$$,
    $$VALUES ('A'), ('D'), ('D'), ('A')$$);
SELECT agree($$MATCH (x:port)~/ferry | water/~(y) COLUMNS (y.id)$$,
    $$VALUES ('A'), ('D')$$);
SELECT agree($$MATCH (x:port)~/ferry |+| water/~(y) COLUMNS (y.id)$$,
    $$VALUES ('A'), ('D'), ('A'), ('D')$$);

-- Empty tables
TRUNCATE road, hut;
SELECT agree($$MATCH (x:hut) COLUMNS (x.id)$$,
    $$SELECT WHERE false$$);
SELECT agree($$MATCH TRAIL (x:town)->*(y) COLUMNS (x.id, y.id)$$,
    $$SELECT id, id FROM town$$);

DROP SCHEMA atlas CASCADE;
