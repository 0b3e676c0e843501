-- Generators for the benchmark's graphs. Each makes tables v and e, and a graph g, in a new schema.

CREATE OR REPLACE PROCEDURE finish_graph(name text) LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('ALTER TABLE %I.v ADD PRIMARY KEY (id)', name);
    EXECUTE format('ALTER TABLE %I.e ADD PRIMARY KEY (id)', name);

    -- The included columns let hand-written SQL use index-only scans.
    EXECUTE format('CREATE INDEX ON %I.e (src) INCLUDE (dst, amount, id)', name);
    EXECUTE format('CREATE INDEX ON %I.e (dst) INCLUDE (src)', name);
    PERFORM gpml.execute(format(
        'CREATE PROPERTY GRAPH %1$I.g VERTEX TABLES (%1$I.v) EDGE TABLES (%1$I.e
             SOURCE KEY (src) REFERENCES v (id) DESTINATION KEY (dst) REFERENCES v (id))', name));
END
$$;

-- Each end is perm[floor(n * u^2)] for a uniform u, so a few vertices have very many edges.
CREATE OR REPLACE PROCEDURE make_social(name text, n int) LANGUAGE plpgsql AS $$
DECLARE
    perm int[];
BEGIN
    PERFORM setseed(0.5);
    perm := ARRAY(SELECT i FROM generate_series(0, n - 1) AS i ORDER BY random());
    EXECUTE format('CREATE SCHEMA %I', name);
    EXECUTE format('CREATE TABLE %I.v AS SELECT id FROM generate_series(0, $1 - 1) AS id', name) USING n;
    EXECUTE format(
        'CREATE TABLE %I.e AS
         SELECT id, $2[1 + floor($1 * random() ^ 2)] AS src, $2[1 + floor($1 * random() ^ 2)] AS dst,
                1 + floor(1000 * random())::int AS amount
         FROM generate_series(1, 10 * $1) AS id', name) USING n, perm;
    CALL finish_graph(name);
END
$$;

-- A square grid, with edges both ways.
CREATE OR REPLACE PROCEDURE make_road(name text, side int) LANGUAGE plpgsql AS $$
BEGIN
    PERFORM setseed(0.5);
    EXECUTE format('CREATE SCHEMA %I', name);
    EXECUTE format('CREATE TABLE %I.v AS SELECT id FROM generate_series(0, $1 * $1 - 1) AS id', name) USING side;
    EXECUTE format(
        'CREATE TABLE %I.e AS
         SELECT (4 * v + k)::int AS id, v AS src, v + dx + dy * $1 AS dst, 1 + floor(100 * random())::int AS amount
         FROM generate_series(0, $1 * $1 - 1) AS v, (VALUES (0, 1, 0), (1, -1, 0), (2, 0, 1), (3, 0, -1)) AS d (k, dx, dy)
         WHERE v %% $1 + dx BETWEEN 0 AND $1 - 1 AND v / $1 + dy BETWEEN 0 AND $1 - 1
         ORDER BY 1', name) USING side;
    CALL finish_graph(name);
END
$$;

-- A copy of a graph whose keys are these expressions of the integer, written as %1$s.
CREATE OR REPLACE PROCEDURE make_rekeyed(name text, original text, parts text[]) LANGUAGE plpgsql AS $$
DECLARE
    columns text[];
    names text[];
    prefix text;
BEGIN
    FOREACH prefix IN ARRAY '{id,src,dst}'::text[] LOOP
        SELECT columns || string_agg(format('%s AS %s%s', format(part, prefix), prefix, i), ', '),
               names || string_agg(prefix || i, ', ')
        INTO columns, names FROM unnest(parts) WITH ORDINALITY AS p (part, i);
    END LOOP;
    EXECUTE format('CREATE SCHEMA %I', name);
    EXECUTE format('CREATE TABLE %I.v AS SELECT %s FROM %I.v', name, columns[1], original);
    EXECUTE format('CREATE TABLE %I.e AS SELECT id, %s, %s FROM %I.e', name, columns[2], columns[3], original);
    EXECUTE format('ALTER TABLE %I.v ADD PRIMARY KEY (%s)', name, names[1]);
    PERFORM gpml.execute(format(
        'CREATE PROPERTY GRAPH %1$I.g VERTEX TABLES (%1$I.v) EDGE TABLES (%1$I.e
             SOURCE KEY (%3$s) REFERENCES v (%2$s) DESTINATION KEY (%4$s) REFERENCES v (%2$s))',
        name, names[1], names[2], names[3]));
END
$$;
