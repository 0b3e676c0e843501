-- Syntax errors, with their carets and hints.
\i test/fixtures/map.sql

-- The statement
CALL try($$$$); :state
CALL try($$(a) COLUMNS (a.id)$$); :state
CALL try($$MATCH$$); :state
CALL try($$MATCH (a) COLUMNS ()$$); :state
CALL try($$MATCH (a) COLUMNS (a.id$$); :state
CALL try($$MATCH (a) COLUMNS (a.id,)$$); :state
CALL try($$MATCH (a COLUMNS (a.id)$$); :state
CALL try($$MATCH (a), COLUMNS (a.id)$$); :state
CALL try($$MATCH (a) COLUMNS (a.id) WHERE true$$); :state
CALL try($$MATCH (a) WHERE true KEEP ANY COLUMNS (a.id)$$); :state
CALL try($$MATCH (a) COLUMNS (a.id) EXPORT ALL SINGLETONS$$); :state
CALL try($$MATCH (a) ONE ROW PER STEP (u, e) COLUMNS (1)$$); :state

-- Arrows, quantifiers and prefixes
CALL try($$MATCH (a)-[e]~(b) COLUMNS (1)$$); :state
CALL try($$MATCH (a)<~>(b) COLUMNS (1)$$); :state
CALL try($$MATCH (a)-[e](b) COLUMNS (1)$$); :state
CALL try($$MATCH (a)->{3,1}(b) COLUMNS (1)$$); :state
CALL try($$MATCH (a)->{1.5}(b) COLUMNS (1)$$); :state
CALL try($$MATCH (a)->{$1}(b) COLUMNS (1)$$); :state
CALL try($$MATCH (a)->{2}{3}(b) COLUMNS (1)$$); :state
CALL try($$MATCH (a) | (b) |+| (c) COLUMNS (1)$$); :state
CALL try($$MATCH SHORTEST (a)->+(b) COLUMNS (1)$$); :state
CALL try($$MATCH (ANY SHORTEST (a)->+(b)) COLUMNS (1)$$); :state
CALL try($$MATCH ANY CHEAPEST (a)-[e]->+ COST e.km (b) COLUMNS (1)$$); :state
CALL try($$MATCH (a)-/road+ & water/->(b) COLUMNS (1)$$); :state
CALL try($$MATCH (a)-/!(road road)/->(b) COLUMNS (1)$$); :state

-- Tokens
CALL try($$MATCH (a WHERE a.name = 'Ash) COLUMNS (1)$$); :state
CALL try($$MATCH ("a) COLUMNS (1)$$); :state
CALL try($$MATCH ("") COLUMNS (1)$$); :state
CALL try($$MATCH (a) /* /* */ COLUMNS (1)$$); :state
CALL try($$MATCH (a WHERE a.name = $x$Ash$y$) COLUMNS (1)$$); :state
CALL try($$MATCH (U&"\zz") COLUMNS (1)$$); :state

-- SQL expressions: the error names what the user wrote next.
CALL try($$MATCH (a WHERE) COLUMNS (1)$$); :state
CALL try($$MATCH (a WHERE a.size >) COLUMNS (1)$$); :state
CALL try($$MATCH (a {size: }) COLUMNS (1)$$); :state
CALL try($$MATCH (a WHERE a.size > 5M) COLUMNS (1)$$); :state
CALL try($$MATCH (a WHERE *) COLUMNS (1)$$); :state
CALL try($$MATCH (a {size: *}) COLUMNS (1)$$); :state
CALL try($$MATCH (a WHERE true AS x) COLUMNS (1)$$); :state
CALL try($$MATCH (a WHERE true, false) COLUMNS (1)$$); :state
CALL try($$MATCH (a)-[e]-(b) WHERE a IS SOURCE OF 1 COLUMNS (1)$$); :state
CALL try($$MATCH (a) WHERE a IS LABELED town & 1 COLUMNS (1)$$); :state

-- An expression cannot bring a clause or a statement with it.
CALL try($$MATCH (a WHERE true FROM town) COLUMNS (1)$$); :state
CALL try($$MATCH (a) COLUMNS (1 IS DISTINCT FROM 2 UNION SELECT true)$$); :state
CALL try($$MATCH (a) COLUMNS (a.id ORDER BY 1)$$); :state
CALL try($$MATCH (a) COLUMNS (DISTINCT a.id)$$); :state
CALL try($$MATCH (a) COLUMNS (1 INTO stolen)$$); :state
CALL try($$MATCH (a) COLUMNS (1; DROP TABLE town)$$); :state
CALL try($$MATCH (a) COLUMNS (1); DROP TABLE town$$); :state

-- Habits from Cypher
CALL try($$MATCH (a)-[*1..3]->(b) COLUMNS (1)$$); :state
CALL try($$MATCH (a)-[e:road*]->(b) COLUMNS (1)$$); :state
CALL try($$MATCH (a)-->(b) COLUMNS (1)$$); :state
CALL try($$MATCH (a)<--(b) COLUMNS (1)$$); :state
CALL try($$MATCH (a)--(b) COLUMNS (1)$$); :state
CALL try($$MATCH (a) [OPTIONAL MATCH (a)->(b)] COLUMNS (1)$$); :state
CALL try($$MATCH (a), OPTIONAL (a)->(b) COLUMNS (1)$$); :state
CALL try($$MATCH (a) COLUMNS (1) RETURN 1$$); :state
CALL try($$MATCH p = shortestPath((a)->+(b)) COLUMNS (1)$$); :state
CALL try($$MATCH (a:town:place) COLUMNS (1)$$); :state
CALL try($$MATCH (a)-[:road|:canal]-(b) COLUMNS (1)$$); :state
CALL try($$MATCH (`a`) COLUMNS (1)$$); :state
CALL try($$MATCH (a) COLUMNS (a.id) LIMIT 1$$); :state

DROP SCHEMA atlas CASCADE;
