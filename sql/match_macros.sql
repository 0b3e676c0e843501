-- Path macros.
\i test/fixtures/statements.sql
SET gpml.report_slips = off;

-- Forwards, backwards, either way, and under a quantifier.
SELECT holds($$PATH short AS (-[r:road WHERE r.km < 4]->) MATCH (a)-/short/->(b) COLUMNS (a.id, b.id)$$,
             $$SELECT a, b FROM arc WHERE km < 4$$);
SELECT holds($$PATH up AS ((x)-[:road]->(y)~[:ferry]~ WHERE x.size <= y.size) MATCH (a)<-/up/-(b) COLUMNS (a.id, b.id)$$,
             $$SELECT f.b, r.a FROM arc r, ferry f, town x, town y WHERE (x.id, y.id, f.a) = (r.a, r.b, r.b) AND x.size <= y.size$$);
SELECT holds($$PATH hop AS (-[:road]->) MATCH (a)-/hop/-(b) COLUMNS (a.id, b.id)$$,
             $$SELECT a, b FROM (SELECT a, id, b FROM arc UNION SELECT b, id, a FROM arc) s$$);
SELECT holds($$PATH hop AS (-[:road]->) MATCH (a)-/hop <hop/->(b) COLUMNS (a.id, b.id)$$,
             $$SELECT x.a, y.a FROM arc x JOIN arc y USING (b)$$);
SELECT holds($$PATH hop AS (-[r:road]->) MATCH TRAIL (a)<-/hop+/-(b) COLUMNS (a.id, b.id)$$,
             $$SELECT b, a FROM walk WHERE trail AND len > 0$$);
SELECT holds($$PATH hop AS (-[r:road COST r.km]->) MATCH p = ANY CHEAPEST (a)-/hop+/->(b) COLUMNS (a.id, b.id, PATH_COST(p))$$,
             $$SELECT a, b, min(km) FROM walk WHERE len > 0 GROUP BY 1, 2$$);

-- One uses an earlier one, also backwards. A macro hides a label, but only between slashes.
SELECT holds($$PATH hop AS (-[r:road WHERE r.km < 5]->), vee AS (-/hop <hop hop/->) PATH road AS (<-/vee/-)
               MATCH (a)-/road/->(b)-[:road]->(c) COLUMNS (a.id, b.id, c.id)$$,
             $$SELECT z.b, x.a, w.b FROM arc x, arc y, arc z, arc w
               WHERE x.b = y.b AND y.a = z.a AND w.a = x.a AND greatest(x.km, y.km, z.km) < 5$$);
SELECT holds($$PATH hop AS (-[:road]->) MATCH (a)~/(hop> | water)/~(b) COLUMNS (a.id, b.id)$$,
             $$SELECT a, b FROM step WHERE way <> 'left'$$);

-- Its variables belong to one use, join within it, and are in no result.
SELECT holds($$PATH loop AS ((a)-[:road]->(a)), hop AS ((a)-[e {km: 1}]->) MATCH (a)-/hop loop hop/->(e) COLUMNS (a.id, e.id)$$,
             $$VALUES ('B', 'D')$$);
SELECT holds($$PATH hop AS ((x)-[e:ferry]-(y:port)) MATCH (a:town)-/hop/->()$$,
             $$SELECT town.* FROM town JOIN ferry ON a = town.id$$);
SELECT holds($$PATH one AS (q = (x)-[e:road]->), other AS (-[f:road]->(y)) MATCH (a)-/one | other | road/->(b) COLUMNS (a.id, b.id)$$,
             $$SELECT a, b FROM arc$$);
SELECT holds($$PATH one AS (-[e:road]->) MATCH (a)-/one |+| one/->(b) COLUMNS (a.id, b.id)$$,
             $$SELECT a, b FROM arc, generate_series(1, 2)$$);

-- Its conditions see the variables of the MATCH, and its groups in its own order.
SELECT holds($$PATH down AS (-[:road]->(x WHERE x.size > a.size)) MATCH (a)-/down{2}/->(b) COLUMNS (a.id, b.id)$$,
             $$SELECT a, b FROM walk JOIN town s ON s.id = a WHERE len = 2
               AND s.size < ALL (SELECT size FROM town WHERE id = ANY (vs[2:]))$$);
SELECT holds($$PATH two AS ((q = -[e:road]->{2}) WHERE FIRST(e.km) < LAST(e.km) AND BINDINGS(e.km) = jsonb_agg(e.km)
                                                  AND PATH_FIRST(q) -> 'id' = e -> 0 -> 'source' AND EDGES(q) = e)
               MATCH (a)<-/two/-(b) COLUMNS (a.id, b.id)$$,
             $$SELECT y.b, x.a FROM arc x JOIN arc y ON y.a = x.b WHERE x.km < y.km$$);
SELECT holds($$PATH later AS (-[e:road WHERE PREV(e.opened) IS NULL OR e.opened > PREV(e.opened)]->)
               MATCH (a)-/later{2}/->(b) COLUMNS (a.id, b.id)$$,
             $$SELECT x.a, y.b FROM arc x JOIN arc y ON y.a = x.b WHERE x.opened < y.opened$$);

-- Any word can name one, and each statement can use it. One that is not used is only parsed.
SELECT holds($$PATH path AS (-[:road]->), match AS (~[:ferry]~), as AS (-[e:nothing WHERE e.nothing]->)
               MATCH (a)-/path/->(b) OPTIONAL MATCH (b)-/match/->(c) FILTER EXISTS { (b)-/path/->() } RETURN a.id, c.id AS c$$,
             $$SELECT r.a, f.b FROM arc r LEFT JOIN ferry f ON f.a = r.b WHERE r.b IN (SELECT a FROM arc)$$);

-- Later releases must read this text, so it may not change.
CREATE VIEW sample AS SELECT t.* FROM town, gpml.graph_table('map', $$
    PATH unused AS (-[e WHERE false]->), hop AS (({size: $1})-[e WHERE e.km > 1]->)
    MATCH (a WHERE a.size > 0)-/hop hop/->(b) COLUMNS (b.id)$$, town.size) AS t (b text);
SELECT substring(definition FROM 'gpml.match\(.*?::text'), substring(definition FROM 'gpml.bindings\(.*?::text')
FROM pg_get_viewdef('sample') definition;
TABLE sample;

CALL try($$PATH m AS (-/m/->) MATCH -/m/-> COLUMNS (1)$$); :state
CALL try($$PATH m AS (-/n/->), n AS (->) MATCH -/m/-> COLUMNS (1)$$); :state
CALL try($$PATH m AS (->), m AS (<-) MATCH -/m/-> COLUMNS (1)$$); :state
CALL try($$PATH m AS (->) MATCH -/!m/-> COLUMNS (1)$$); :state
CALL try($$PATH m AS (->) MATCH -/road & m/-> COLUMNS (1)$$); :state
CALL try($$PATH m AS (a)->(b) MATCH -/m/-> COLUMNS (1)$$); :state
CALL try($$PATH m AS (-[e]->) MATCH -/m/-> COLUMNS (e.id)$$); :state
CALL try($$PATH m AS (-[e WHERE e.kn > 1]->) MATCH -/m/-> COLUMNS (1)$$); :state
CALL try($$PATH m AS (-[e WHERE e.km > PREV(e.km)]->) MATCH <-/m{2}/- COLUMNS (1)$$); :state
CALL try($$PATH m AS (->+) MATCH -/m/-> COLUMNS (1)$$); :state

-- Each doubles the one before, or wraps it.
SELECT format('PATH m0 AS (->), %s MATCH -/m60/-> COLUMNS (1)', string_agg(format('m%s AS (-/m%s m%2$s/->)', i, i - 1), ', '))
       AS wide,
       format('PATH m0 AS (->), %s MATCH -/m60/-> COLUMNS (1)', string_agg(format('m%s AS ([-/m%s/->])', i, i - 1), ', '))
       AS deep
FROM generate_series(1, 60) i \gset
\set VERBOSITY sqlstate
CALL try(:'wide');
CALL try(:'deep');

DROP SCHEMA atlas CASCADE;
