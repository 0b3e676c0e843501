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

-- A graph over another's vertices and these edges.
CREATE OR REPLACE PROCEDURE make_variant(name text, original text, edges text) LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('CREATE SCHEMA %I', name);
    EXECUTE format(edges, name, original);
    PERFORM gpml.execute(format(
        'CREATE PROPERTY GRAPH %1$I.g VERTEX TABLES (%2$I.v) EDGE TABLES (%1$I.e KEY (id)
             SOURCE KEY (src) REFERENCES v (id) DESTINATION KEY (dst) REFERENCES v (id))', name, original));
END
$$;

CREATE OR REPLACE PROCEDURE make_partitioned(name text, original text) LANGUAGE plpgsql AS $$
BEGIN
    CALL make_variant(name, original, 'CREATE TABLE %1$I.e (LIKE %2$I.e) PARTITION BY HASH (id)');
    FOR i IN 0..11 LOOP
        EXECUTE format('CREATE TABLE %1$I.e%2$s PARTITION OF %1$I.e FOR VALUES WITH (MODULUS 12, REMAINDER %2$s)', name, i);
    END LOOP;
    EXECUTE format('INSERT INTO %I.e TABLE %I.e', name, original);
END
$$;

-- It leaves out one edge in a hundred.
CREATE OR REPLACE PROCEDURE make_filtered(name text, original text) LANGUAGE sql AS $$
    CALL make_variant(name, original, 'CREATE VIEW %1$I.e AS SELECT * FROM %2$I.e WHERE amount <> 50')
$$;

-- Each new column says in its own way whether the amount is over 500, and whether it is 50.
CREATE OR REPLACE PROCEDURE make_typed(name text, original text) LANGUAGE sql AS $$
    CALL make_variant(name, original, $t$CREATE TABLE %1$I.e AS
        SELECT *, nullif(amount, 50) AS maybe, amount::numeric(10, 2) AS price,
               CASE WHEN amount > 500 THEN 'big' WHEN amount = 50 THEN 'odd' ELSE 'small' END AS kind FROM %2$I.e$t$)
$$;
