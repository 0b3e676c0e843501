-- The static rules: what each refuses, and the nearest thing that it accepts.
\i test/fixtures/map.sql

-- Unknown names
CALL try($$MATCH (a:twon) COLUMNS (1)$$); :state
CALL try($$MATCH (a:"Town") COLUMNS (1)$$); :state
CALL try($$MATCH (a:zzz) COLUMNS (1)$$); :state
CALL try($$MATCH (a) COLUMNS (a.nme)$$); :state
CALL try($$MATCH (a:port) COLUMNS (a.size)$$); :state
CALL try($$MATCH ({sise: 1}) COLUMNS (1)$$); :state
\set VERBOSITY terse
CALL try($$MATCH ()-[e:road]->() COLUMNS (e.a)$$); :state
\set VERBOSITY default
CALL try($$MATCH (here) COLUMNS (her.id)$$); :state
CALL try($$MATCH (here) WHERE her IS LABELED town COLUMNS (1)$$); :state
CALL try($$MATCH (a) WHERE PROPERTY_EXISTS(a, sise) COLUMNS (1)$$); :state
CALL try($$MATCH (a) COLUMNS ($1)$$); :state

-- Declarations
CALL try($$MATCH (x)-[x]->() COLUMNS (1)$$); :state
CALL try($$MATCH p = (p) COLUMNS (1)$$); :state
CALL try($$MATCH p = (a), p = (b) COLUMNS (1)$$); :state
CALL try($$MATCH (q = (a)) | (q = (b)) COLUMNS (1)$$); :state
CALL try($$MATCH -[e]->{1,2} -[e]->{1,2} COLUMNS (1)$$); :state
CALL try($$MATCH -[e]->{1,2}, -[e]-> COLUMNS (1)$$); :state
CALL try($$MATCH -[e]->{1,2} | -[e]-> COLUMNS (1)$$); :state
CALL try($$MATCH (a) [->(b)]?, (b) COLUMNS (1)$$); :state
CALL try($$MATCH [(a) | (b)] (b) COLUMNS (1)$$); :state
CALL try($$MATCH -[e]->{1,2} | <-[e]-{3} COLUMNS (COUNT(e))$$); :state
CALL try($$MATCH [(x)->(x)]? ((y)->(y)){1,2} COLUMNS (1)$$); :state
CALL try($$MATCH [(a)->(b) | (b)~(c)], (b) COLUMNS (1)$$); :state

-- Termination
CALL try($$MATCH (a)->*(b) COLUMNS (1)$$); :state
CALL try($$MATCH ALL (a)->{2,}(b) COLUMNS (1)$$); :state
CALL try($$MATCH [TRAIL ->]+ COLUMNS (1)$$); :state
CALL try($$MATCH TRAIL (a)->+(b), (b)->+(c) COLUMNS (1)$$); :state
CALL try($$MATCH [TRAIL ->+]{1,2} COLUMNS (1)$$); :state
CALL try($$MATCH DIFFERENT EDGES (a)->+(b) COLUMNS (1)$$); :state
CALL try($$MATCH TRAIL (a)+ COLUMNS (1)$$); :state
CALL try($$MATCH (->{0,2}){1,2} COLUMNS (1)$$); :state
CALL try($$MATCH (-> | ()){1,2} COLUMNS (1)$$); :state
CALL try($$MATCH (->?){1,2} COLUMNS (1)$$); :state
CALL try($$MATCH ANY [-[e]->+ WHERE COUNT(e) > 2] COLUMNS (1)$$); :state
CALL try($$MATCH ANY (q = ->+ WHERE PATH_LENGTH(q) > 2) COLUMNS (1)$$); :state
CALL try($$MATCH ANY [TRAIL -[e]->+ WHERE COUNT(e) > 2] COLUMNS (1)$$); :state
CALL try($$MATCH ANY [-[e]->{1,2} WHERE COUNT(e) > 1]+ COLUMNS (1)$$); :state

-- Groups and aggregates
CALL try($$MATCH -[e]->{1,2} COLUMNS (e.km)$$); :state
CALL try($$MATCH -[e]->{0,1} WHERE e IS DIRECTED COLUMNS (1)$$); :state
CALL try($$MATCH -[e]->{1,2} COLUMNS (e.*)$$); :state
CALL try($$MATCH -[e]->{1,2} COLUMNS (COUNT(*))$$); :state
CALL try($$MATCH (a) WHERE SUM(a.size) > 1 COLUMNS (1)$$); :state
CALL try($$MATCH (a) COLUMNS ((SELECT MAX(a.size)))$$); :state
CALL try($$MATCH -[e WHERE SUM(e.km) > 1]->{1,2} COLUMNS (1)$$); :state
CALL try($$MATCH -[e]->{1,2} COLUMNS (SUM(COUNT(e)))$$); :state
CALL try($$MATCH -[e]->{1,2} -[f]->{1,2} COLUMNS (SUM(e.km + f.km))$$); :state
CALL try($$MATCH (a)((x)->){1,2} COLUMNS (bool_or(SAME(a, x)))$$); :state
CALL try($$MATCH -[e]->{1,2} COLUMNS (LISTAGG(e.id, ',', ','))$$); :state
CALL try($$MATCH (a) COLUMNS (rank() OVER ())$$); :state
CALL try($$MATCH (a WHERE generate_series(1, 2) = 1) COLUMNS (1)$$); :state

-- Predicates and functions
CALL try($$MATCH (a WHERE a.size) COLUMNS (1)$$); :state
CALL try($$MATCH (a) WHERE a IS DIRECTED COLUMNS (1)$$); :state
CALL try($$MATCH (a)->(b) WHERE a IS SOURCE OF b COLUMNS (1)$$); :state
CALL try($$MATCH (a) WHERE SAME(a) COLUMNS (1)$$); :state
CALL try($$MATCH (a) WHERE SAME(a, 1) COLUMNS (1)$$); :state
CALL try($$MATCH (a) [->(b)]? WHERE ALL_DIFFERENT(a, b) COLUMNS (1)$$); :state
CALL try($$MATCH (a) [->(b) WHERE ALL_DIFFERENT(a, b)]? COLUMNS (1)$$); :state
CALL try($$MATCH (a) COLUMNS (PATH_LENGTH(a))$$); :state
CALL try($$MATCH p = (a) COLUMNS (p.id)$$); :state
CALL try($$MATCH p = (a) COLUMNS (p.*)$$); :state
CALL try($$MATCH (a) COLUMNS (to_jsonb(a.*))$$); :state
CALL try($$MATCH p = (a WHERE PATH_LENGTH(p) = 0) COLUMNS (1)$$); :state
CALL try($$MATCH -[e WHERE PREV(e.km) < 1]-> COLUMNS (1)$$); :state
CALL try($$MATCH -[e]->{1,2} COLUMNS (PREV(e.km))$$); :state
CALL try($$MATCH -[e WHERE PREV(e.km + 1) < 1]->{1,2} COLUMNS (1)$$); :state
CALL try($$MATCH ()$$); :state

-- Selectors, costs and KEEP
CALL try($$MATCH ANY SHORTEST -[e COST e.km]->+ COLUMNS (1)$$); :state
CALL try($$MATCH ANY CHEAPEST -[e COST e.id]->+ COLUMNS (1)$$); :state
CALL try($$MATCH SHORTEST a.size (a)->+(b) COLUMNS (1)$$); :state
CALL try($$MATCH ANY (a)->+(b) KEEP TRAIL COLUMNS (1)$$); :state
CALL try($$MATCH SIMPLE (a)->+(b) KEEP TRAIL COLUMNS (1)$$); :state
CALL try($$MATCH ANY (a WHERE a.id < c.id)->+(b), ANY (c WHERE c.id > b.id)->+(d) COLUMNS (1)$$); :state
CALL try($$MATCH ANY (a WHERE a.id < c.id)->+(b), ANY (c)->+(d) COLUMNS (1)$$); :state
CALL try($$MATCH ANY -[e WHERE e.km > COUNT(f)]->+ -[f]->{1,2} COLUMNS (1)$$); :state
CALL try($$MATCH ANY -[f]->{1,2} -[e WHERE e.km > COUNT(f)]->+ COLUMNS (1)$$); :state
CALL try($$MATCH ANY CHEAPEST -[e COST COUNT(f)]->{1,2} -[f]->{1,2} COLUMNS (1)$$); :state

-- Rows
CALL try($$MATCH (a) ONE ROW PER VERTEX (a) COLUMNS (1)$$); :state
CALL try($$MATCH (a) ONE ROW PER STEP (v, e, v) COLUMNS (1)$$); :state
CALL try($$MATCH (a) ONE ROW PER VERTEX (v) IN (a) COLUMNS (1)$$); :state
CALL try($$MATCH p = (a) ONE ROW PER VERTEX (v) IN (p, p) COLUMNS (1)$$); :state
CALL try($$MATCH (a) WHERE v.id = 'A' ONE ROW PER VERTEX (v) COLUMNS (1)$$); :state
CALL try($$MATCH (a) WHERE MATCHNUM() = 1 COLUMNS (1)$$); :state
CALL try($$MATCH p = (a) COLUMNS (PATH_NAME())$$); :state

DROP SCHEMA atlas CASCADE;
