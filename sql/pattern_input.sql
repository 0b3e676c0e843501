-- Input as people type it.
\i test/fixtures/map.sql

-- Letter case, white space, comments and a final semicolon
\set plain 'SELECT a, b FROM arc WHERE km > 2'
SELECT agree(q, :'plain') FROM (VALUES
    ('MATCH (x IS town)-[e IS road WHERE e.km > 2]->(y) COLUMNS (x.id, y.id)'),
    ('mAtCh (X iS TOWN)-[E Is Road wHeRe e.KM > 2]->(Y) cOlUmNs (x.ID, y.Id)'),
    ('MATCH(x:town)-[e:road WHERE(e.km>2)]->(y)COLUMNS(x.id,y.id)'),
    (E'\r\n\tMATCH\t(x IS town)\r\n\t-[e IS road WHERE e.km > 2]->\r\n(y)\fCOLUMNS (x.id,\r\ny.id)\r\n'),
    ('MATCH ( y ) < - [ e IS road WHERE e . km > 2 ] - ( x ) COLUMNS ( x.id , y.id )'),
    (E'MATCH (x) -- it''s (a) comment\r-[e /* ] /* ) */ */ WHERE e.km > 2 -- ]\n]->(y) COLUMNS (x.id, y.id) -- end'),
    (E'MATCH (x)\n--(old)-->(line)\n-[e WHERE e.km > 2]->(y) COLUMNS (x.id, y.id)'),
    ('MATCH ("x")-["e" IS "road" WHERE "e"."km" > 2]->(U&"\0079") COLUMNS (x.id, y.id)'),
    ('MATCH ("a ""b"")")-["WHERE" WHERE "WHERE".km > 2]->("X") COLUMNS ("a ""b"")".id, "X".id)'),
    (format('MATCH (%1$s1)-[e WHERE e.km > 2]->(y) COLUMNS (%1$s2.id, y.id)', repeat('x', 63)))) v (q);
SELECT * FROM gpml.graph_table('map', 'MATCH (x:hut) COLUMNS (x.id) ; ') AS t (id text);

-- Brackets and keywords inside strings end nothing.
SELECT * FROM gpml.graph_table('map', $q$
    MATCH (x:hut WHERE x.id NOT IN (')', E'\')', $$)$$, $a$ $$ ] $a$, U&'\0029', E'a'
                                    '\') COLUMNS ('))
    COLUMNS (x.id) $q$) AS t (id text);
SET standard_conforming_strings = off;
SET escape_string_warning = off;
SELECT * FROM gpml.graph_table('map', $$MATCH (x:hut) COLUMNS ('\')' || x.id)$$) AS t (id text);
RESET standard_conforming_strings;
SELECT * FROM gpml.graph_table('map', $$MATCH (x:hut) COLUMNS ('\' || x.id)$$) AS t (id text);

-- Square brackets, braces and colons that are SQL's
SELECT agree($$MATCH (x {tags: ARRAY['old', 'dry'], facts: '{"beds": 2}'}) COLUMNS (x.tags[2], x.tags[1:1], x.facts ->> 'beds')$$,
    $$VALUES ('dry', ARRAY['old'], 2)$$);
SELECT agree($$MATCH (x:hut), ()-[e WHERE x.tags[e.km] = 'dry']->() COLUMNS (e.id, x.tags[e.km:e.km])$$,
    $$VALUES ('r1', ARRAY['dry'])$$);

-- Keywords as variables
SELECT word, agree(format('MATCH %1$s = ANY (a {id: ''A''})-[e {km: 2}]->() COLUMNS (PATH_LENGTH(%1$s))', word), 'SELECT 1'),
       agree(format('MATCH (%1$s:hut) WHERE %1$s.id = ''H'' AND %1$s IS LABELED hut COLUMNS (%1$s.id)', word), 'SELECT id FROM hut'),
       agree(format('MATCH ANY CHEAPEST -[%1$s WHERE 7 = %1$s.km COST %1$s.km]-> COLUMNS (%1$s.id)', word), $$SELECT 'r6'$$),
       agree(format('MATCH -[%1$s]-> COLUMNS (%1$s.id)', word), 'SELECT id FROM arc')
FROM unnest('{date,source,path,cost,node,vertex,first,last,trail,simple,shortest,keep,one,columns,match,step,edges,labeled,zone}'::text[]) word;

-- Keywords as labels, properties and outer columns
CREATE TABLE words (id integer PRIMARY KEY, cost integer, columns integer, keep integer, one integer, "where" integer);
INSERT INTO words VALUES (1, 2, 3, 4, 5, 6);
SELECT gpml.execute($$CREATE PROPERTY GRAPH keywords
    VERTEX TABLES (words LABEL "order" LABEL trail)
    EDGE TABLES (words AS cost SOURCE KEY (id) REFERENCES words DESTINATION KEY (id) REFERENCES words)$$);
SELECT rows_of(gpml.translate($$SELECT t.* FROM words, GRAPH_TABLE (keywords
    MATCH p = ANY CHEAPEST (v IS order & (trail) {where: 6, cost: words.cost})
              -[cost IS cost WHERE cost.where > words.cost AND one > keep COST cost.cost * columns]->()
    WHERE v.keep = keep AND v.one = one AND v.columns = columns
    ONE ROW PER MATCH COLUMNS (PATH_COST(p), v.columns AS columns)) AS t$$));

DROP SCHEMA atlas CASCADE;
