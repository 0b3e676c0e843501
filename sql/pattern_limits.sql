-- Each limit of the parser, just met and just passed.
\i test/fixtures/map.sql
CREATE FUNCTION outcome(pattern text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    detail text;
BEGIN
    EXECUTE format('CREATE OR REPLACE VIEW v AS SELECT FROM gpml.graph_table(''map'', %L) AS t (c text)', pattern);
    RETURN 'accepted';
EXCEPTION WHEN OTHERS THEN
    GET STACKED DIAGNOSTICS detail = PG_EXCEPTION_DETAIL;
    RETURN format('%s %s. %s', SQLSTATE, SQLERRM, detail);
END $$;

-- Length
SELECT outcome(rpad('MATCH (a) COLUMNS (1)', n)) FROM generate_series(1048576, 1048577) n;

-- Nesting, of subpaths and of labels. The node pattern is one level.
SELECT outcome(format('MATCH %s(a)%s COLUMNS (1)', repeat('[', n), repeat(']', n)))
FROM generate_series(99, 100) n;
SELECT outcome(format('MATCH (a:%stown%s) COLUMNS (1)', repeat('!(', n), repeat(')', n)))
FROM generate_series(99, 100) n;
SELECT outcome(format('MATCH (a) COLUMNS (a:%stown%s)', repeat('(', n), repeat(')', n)))
FROM generate_series(100, 101) n;

-- Long label expressions are flat.
SELECT outcome(format('MATCH (a:%stown%s) COLUMNS (1)', repeat('!', 100001), repeat('|port', 100000)));

-- Elements
SELECT outcome(format('MATCH %s COLUMNS (1)', repeat('()', n))) FROM generate_series(4096, 4097) n;

-- Bounds
SELECT outcome(format('MATCH ->{1,%s} COLUMNS (1)', n))
FROM unnest('{1000000000,1000000001,99999999999999999999999}'::numeric[]) n;

-- Expressions. The column is one.
SELECT outcome(format('MATCH %s COLUMNS (1)', repeat('(WHERE true)', n)))
FROM generate_series(1599, 1600) n;

-- References
SELECT outcome(format('MATCH %s COLUMNS (ARRAY[%s])', string_agg(format('(v%s)', i), ''),
                      string_agg(format('v%s.id', i), ',')))
FROM generate_series(1600, 1601) n, generate_series(1, n) i GROUP BY n ORDER BY n;
SELECT outcome(format('MATCH -[e]->{2} COLUMNS (ARRAY[%s1])', repeat('count(e.id), ', 4097)));

-- Graph queries inside each other, in either spelling, and through views
CREATE FUNCTION nested(form text, n integer) RETURNS text LANGUAGE sql AS $$
    SELECT CASE n WHEN 1 THEN 'MATCH (a {id: ''A''}) COLUMNS (1)' ELSE
        format('MATCH (a {id: ''A''}) WHERE EXISTS (SELECT FROM %s) COLUMNS (1)', format(form, nested(form, n - 1), n)) END $$;
SELECT outcome(nested(form, n))
FROM (VALUES ('GRAPH_TABLE (map %s)'), ('gpml.graph_table(''map'', $q%2$s$%1$s$q%2$s$) AS t (c int)')) v (form),
     unnest('{32,33,200}'::int[]) n;
SELECT * FROM gpml.graph_table('map', nested('GRAPH_TABLE (map %s)', 32)::gpml.query) AS t (c int);
SELECT outcome(format('MATCH (a) WHERE true %s COLUMNS (1)', repeat('AND EXISTS (SELECT FROM GRAPH_TABLE (map MATCH (b)))', 40)));
DO $$
BEGIN
    CREATE VIEW level0 AS SELECT;
    FOR n IN 1..33 LOOP
        EXECUTE format('CREATE VIEW level%s AS SELECT * FROM gpml.graph_table(''map'',
            ''MATCH (a IS hut) WHERE EXISTS (TABLE level%s) COLUMNS (1)'') AS t (c int)', n, n - 1);
    END LOOP;
END $$;
TABLE level32;
TABLE level33;

-- Operands may repeat without limit.
SET statement_timeout = '1min';
SELECT same, different, count(*) FROM gpml.graph_table('map',
    format('MATCH (a:port), (b:port) COLUMNS (SAME(a%s, b), ALL_DIFFERENT(b%1$s))', repeat(',a', 150000))::gpml.query)
    AS t (same boolean, different boolean) GROUP BY 1, 2 ORDER BY 1;

-- So may conditions. The last one decides, and refuses the walks from Ash to Cedar.
SELECT string_agg(format('b.size <> a.size + %s', i), ' AND ' ORDER BY i DESC) AS tests FROM generate_series(20, 3000) i \gset
SELECT agree(format(pattern, :'tests'), $$SELECT b FROM walk WHERE a = 'A' AND len IN (1, 2) AND b <> 'C'$$)
FROM (VALUES ($$MATCH (a {id: 'A'})->{1,2}(b WHERE %s) COLUMNS (b.id)$$),
             ($$MATCH (a {id: 'A'})->{1,2}(b) WHERE %s COLUMNS (b.id)$$)) v (pattern);
RESET statement_timeout;

-- Arguments
\set VERBOSITY sqlstate
CREATE FUNCTION pass(n integer) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE (SELECT format('CREATE VIEW v%s AS SELECT FROM town, gpml.graph_table(''map'', ''MATCH (a) COLUMNS (%s)'', %s) AS t (c text)',
                           n, string_agg('$' || i, '+'), string_agg('size', ','))
             FROM generate_series(1, n) i);
END $$;
SELECT pass(97);
SELECT pass(98);

-- SQL that is nested too deeply meets PostgreSQL's own limit.
SELECT left(outcome(format('MATCH (a) COLUMNS (1%s)', repeat('+1', 400000))), 32);

DROP SCHEMA atlas CASCADE;
