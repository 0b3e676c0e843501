-- Graphs on which a search is long, deep or endless.
CREATE EXTENSION gpml;

CREATE PROCEDURE make_graph(name text, vertices integer, edges text, indexed boolean DEFAULT true)
LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('CREATE TABLE %1$s_v AS SELECT generate_series(0, %2$s - 1) AS id;
                    CREATE TABLE %1$s_e (a, b, w) AS %3$s', name, vertices, edges);
    IF indexed THEN
        EXECUTE format('ALTER TABLE %1$s_v ADD PRIMARY KEY (id);
                        CREATE INDEX ON %1$s_e (a); CREATE INDEX ON %1$s_e (b)', name);
    END IF;
    PERFORM gpml.execute(format(
        'CREATE PROPERTY GRAPH %1$s VERTEX TABLES (%1$s_v KEY (id)) EDGE TABLES (
             %1$s_e SOURCE KEY (a) REFERENCES %1$s_v DESTINATION KEY (b) REFERENCES %1$s_v)', name));
END $$;

CALL make_graph('chain', 1000001, 'SELECT i, i + 1, 2 FROM generate_series(0, 999999) i', false);
CALL make_graph('clique', 30, 'SELECT a, b, 1 FROM generate_series(0, 29) a, generate_series(0, 29) b');

-- From 0 to 180 there are 2^60 shortest paths.
CALL make_graph('diamonds', 181, 'SELECT 3 * i + a, 3 * i + b, 1 FROM generate_series(0, 59) i,
                                      (VALUES (0, 1), (0, 2), (1, 3), (2, 3)) v (a, b)');

-- Without indexes, its first vertex has 150,000 neighbours to look up. A search to 400000 then
-- holds that wide level while it walks a long chain from the other end.
CALL make_graph('broom', 400001, 'SELECT 0, i, 1 FROM generate_series(1, 150000) i
    UNION ALL SELECT i, i + 1, 1 FROM generate_series(150000, 399999) i', false);

-- Rings with chords, the second ten times the first.
DO $$
DECLARE
    size integer;
BEGIN
    FOREACH size IN ARRAY '{5000, 50000}'::integer[] LOOP
        CALL make_graph('ring' || size, size, format(
            'SELECT i, (i * k + 1) %% %1$s, 1 + (i + k) %% 7
             FROM generate_series(0, %1$s - 1) i, unnest(ARRAY[1, 3, 11]) k', size));
    END LOOP;
END $$;

-- 10 vertex tables and 40 edge tables, each with one row. Every vertex has four edges out.
DO $$
DECLARE
    vertices text[];
    edges text[];
BEGIN
    FOR i IN 0..9 LOOP
        EXECUTE format('CREATE TABLE v%s (id integer PRIMARY KEY); INSERT INTO v%1$s VALUES (1)', i);
        vertices := vertices || ('v' || i);
    END LOOP;
    FOR i IN 0..39 LOOP
        EXECUTE format('CREATE TABLE e%s AS SELECT 1 AS a, 1 AS b', i);
        edges := edges || format('e%s SOURCE KEY (a) REFERENCES v%s DESTINATION KEY (b) REFERENCES v%s',
                                 i, i % 10, (i + 1 + i / 10) % 10);
    END LOOP;
    PERFORM gpml.execute(format('CREATE PROPERTY GRAPH wide VERTEX TABLES (%s) EDGE TABLES (%s)',
                                array_to_string(vertices, ', '), array_to_string(edges, ', ')));
END $$;
