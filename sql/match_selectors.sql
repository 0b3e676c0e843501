-- Restrictors, selectors and cheapest paths, against plain SQL.
\i test/fixtures/map.sql

-- Restrictors
SELECT mode, agree(format($$MATCH %s (x:town)-[e]->*(y) COLUMNS (x.id, LISTAGG(e.id, ' '))$$, mode),
                   format($$SELECT a, nullif(route, '') FROM walk WHERE %s$$, mode))
FROM unnest('{TRAIL,ACYCLIC,SIMPLE}'::text[]) mode;
SELECT agree($$MATCH p = ALL WALK PATHS -[e]->{5} COLUMNS (array_agg(e.id))$$,
    $$SELECT es FROM walk WHERE len = 5$$);
SELECT agree($$MATCH SIMPLE PATH (x:port)~[e]~{2}(x) COLUMNS (LISTAGG(e.id, ' '))$$,
    $$VALUES ('f1 f1'), ('f2 f2')$$);
SELECT agree($$MATCH [ACYCLIC -[e]->+] [TRAIL -[f]->{2}] COLUMNS (array_agg(e.id), array_agg(f.id))$$,
    $$SELECT v.es, w.es FROM walk v JOIN walk w ON w.a = v.b WHERE v.acyclic AND v.len > 0 AND w.trail AND w.len = 2$$);

-- Walks, ranked between their ends
CREATE VIEW ranked AS
    SELECT *, row_number() OVER by_length AS place, dense_rank() OVER by_length AS tier,
           row_number() OVER by_km AS km_place, dense_rank() OVER by_km AS km_tier
    FROM walk WHERE len > 0
    WINDOW by_length AS (PARTITION BY a, b ORDER BY len), by_km AS (PARTITION BY a, b ORDER BY km);

-- Selectors. Where there is a choice of paths, only what all choices share is compared.
SELECT agree($$MATCH ANY (x)->+(y) COLUMNS (x.id, y.id)$$,
    $$SELECT a, b FROM ranked WHERE place = 1$$);
SELECT agree($$MATCH ANY 3 (x)->{1,2}(y) COLUMNS (x.id, y.id)$$,
    $$SELECT a, b FROM ranked WHERE place <= 3 AND len <= 2$$);
SELECT agree($$MATCH ANY SHORTEST p = (x)->+(y) COLUMNS (x.id, y.id, PATH_LENGTH(p))$$,
    $$SELECT a, b, len FROM ranked WHERE place = 1$$);
SELECT agree($$MATCH p = SHORTEST 4 PATHS (x)->+(y) COLUMNS (x.id, y.id, PATH_LENGTH(p))$$,
    $$SELECT a, b, len FROM ranked WHERE place <= 4$$);
SELECT agree($$MATCH ALL SHORTEST -[e]->+ COLUMNS (array_agg(e.id))$$,
    $$SELECT es FROM ranked WHERE tier = 1$$);
SELECT agree($$MATCH SHORTEST GROUP -[e]->+ COLUMNS (array_agg(e.id))$$,
    $$SELECT es FROM ranked WHERE tier = 1$$);
SELECT agree($$MATCH SHORTEST 3 GROUPS -[e]->+ COLUMNS (array_agg(e.id))$$,
    $$SELECT es FROM ranked WHERE tier <= 3$$);
SELECT agree($$MATCH SHORTEST 0 -[e]->+ COLUMNS (1)$$,
    $$SELECT WHERE false$$);
CALL try($$MATCH SHORTEST -1 ->+ COLUMNS (1)$$); :state
SELECT * FROM gpml.graph_table('map', 'MATCH ANY $1 ->+ COLUMNS (1)', NULL) AS t (c integer); :state

-- Bounds, restrictors and prefilters apply before the selector, and the final WHERE after it.
SELECT agree($$MATCH ALL SHORTEST -[e]->{3,} COLUMNS (array_agg(e.id))$$,
    $$SELECT es FROM (SELECT es, rank() OVER (PARTITION BY a, b ORDER BY len) FROM walk WHERE len >= 3) w WHERE rank = 1$$);
SELECT agree($$MATCH SHORTEST 2 TRAIL GROUPS -[e]->{3,} COLUMNS (array_agg(e.id))$$,
    $$SELECT es FROM (SELECT es, dense_rank() OVER (PARTITION BY a, b ORDER BY len) FROM walk WHERE len >= 3 AND trail) w WHERE dense_rank <= 2$$);
SELECT agree($$MATCH ALL SHORTEST ({id: 'B'})-[e]->*(m {id: 'C'})-[f]->+({id: 'D'}) COLUMNS (LISTAGG(e.id), LISTAGG(f.id))$$,
    $$VALUES ('r3', 'r7')$$);
SELECT agree($$MATCH ALL SHORTEST ({id: 'B'})->*(m)->+({id: 'D'}) WHERE m.id = 'C' COLUMNS (1)$$,
    $$SELECT WHERE false$$);
SELECT agree($$MATCH ALL SHORTEST [TRAIL ({id: 'A'})-[e]->+({id: 'D'}) WHERE SUM(e.km) < 8] COLUMNS (LISTAGG(e.id, ' '))$$,
    $$VALUES ('r1 r3 r7'), ('r2 r3 r7')$$);

-- A join with another path comes after the selector. A condition on its variable comes before.
SELECT agree($$MATCH ALL SHORTEST ({id: 'A'})->+(m)->({id: 'D'}), (m {id: 'C'}) COLUMNS (1)$$,
    $$SELECT WHERE false$$);
SELECT agree($$MATCH ALL SHORTEST ({id: 'A'})->+(m WHERE m.id = c.id)->({id: 'D'}), (c {id: 'C'}) COLUMNS (m.id)$$,
    $$VALUES ('C'), ('C')$$);

-- KEEP
SELECT agree($$MATCH -[e]->+ KEEP ACYCLIC COLUMNS (array_agg(e.id))$$,
    $$SELECT es FROM walk WHERE acyclic AND len > 0$$);
SELECT agree($$MATCH ACYCLIC -[e]->+ KEEP ALL SHORTEST WHERE COUNT(e) > 1 COLUMNS (array_agg(e.id))$$,
    $$SELECT es FROM ranked WHERE tier = 1 AND acyclic AND len > 1$$);
SELECT agree($$MATCH (x)->+(y), (y)->+(x) KEEP ANY COLUMNS (x.id, y.id)$$,
    $$SELECT a, b FROM ranked WHERE place = 1 AND b <> 'D'$$);

-- Cheapest paths, in both spellings
SELECT agree($$MATCH p = ANY CHEAPEST (x)-[e COST e.km]->+(y) COLUMNS (x.id, y.id, PATH_COST(p))$$,
    $$SELECT a, b, km FROM ranked WHERE km_place = 1$$);
SELECT agree($$MATCH ALL CHEAPEST (-[e]-> WHERE e.km > 0 COST e.km)+ COLUMNS (array_agg(e.id))$$,
    $$SELECT es FROM ranked WHERE km_tier = 1$$);
SELECT agree($$MATCH p = CHEAPEST 3 (x)-[e COST e.km]->+(y) COLUMNS (x.id, y.id, PATH_COST(p))$$,
    $$SELECT a, b, km FROM ranked WHERE km_place <= 3$$);
SELECT agree($$MATCH p = CHEAPEST 9 ACYCLIC (x)-[e COST e.hours]->+(y) COLUMNS (array_agg(e.id), PATH_COST(p))$$,
    $$SELECT es, hours FROM walk WHERE acyclic AND len > 0$$);
SELECT agree($$MATCH p = ANY CHEAPEST (x)-[e COST e.km]->{1,2}(y) COLUMNS (x.id, y.id, PATH_COST(p))$$,
    $$SELECT a, b, min(km) FROM walk WHERE len IN (1, 2) GROUP BY a, b$$);

-- An edge under no COST costs 1, nested costs add up, and numeric costs are exact.
SELECT agree($$MATCH p = ANY CHEAPEST ({id: 'A'})-[e COST e.km]->->({id: 'C'}) COLUMNS (PATH_COST(p))$$,
    $$SELECT 3$$);
SELECT agree($$MATCH p = ANY CHEAPEST ({id: 'A'})(-[e COST e.km]-> COST 100)+({id: 'D'}) COLUMNS (PATH_COST(p))$$,
    $$SELECT 209$$);
SELECT agree($$MATCH p = ANY CHEAPEST ({id: 'A'})-[e COST e.toll]->+({id: 'C'}) COLUMNS (PATH_COST(p))$$,
    $$SELECT 0.3$$);
SELECT cost, agree(format('MATCH p = ANY CHEAPEST -[e {id: ''r1''} COST 1]-> -[f {id: ''r3''} COST %s]-> COLUMNS (pg_typeof(PATH_COST(p)))', cost),
                   format('SELECT %L', type))
FROM (VALUES ('f.km', 'bigint'), ('f.toll', 'numeric'), ('f.hours', 'double precision')) v (cost, type);

-- Bad costs, and a free loop that makes the answer infinite
\set VERBOSITY sqlstate
CALL try($$MATCH ANY CHEAPEST -[e COST e.km - 2]->+ COLUMNS (1)$$);
CALL try($$MATCH ANY CHEAPEST -[e COST nullif(e.km, 7)]->+ COLUMNS (1)$$);
CALL try($$MATCH ANY CHEAPEST -[e COST 'infinity'::float8]->+ COLUMNS (1)$$);
CALL try($$MATCH ALL CHEAPEST -[e COST e.toll]->+ COLUMNS (1)$$);
\set VERBOSITY default
SELECT agree($$MATCH ALL CHEAPEST TRAIL ({id: 'B'})-[e COST e.toll]->+({id: 'D'}) COLUMNS (LISTAGG(e.id, ' '))$$,
    $$VALUES ('r6'), ('r3 r7'), ('r3 r5 r7')$$);

DROP SCHEMA atlas CASCADE;
