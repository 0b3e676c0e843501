-- A dump made with gpml 1.0 on PostgreSQL 15. Every later release must restore it, so it never changes.
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
CREATE SCHEMA gpml;
CREATE EXTENSION IF NOT EXISTS gpml WITH SCHEMA gpml;
COMMENT ON EXTENSION gpml IS 'SQL/PGQ property graphs and graph pattern matching';
CREATE TABLE public.hop (
    line text,
    a integer,
    b integer,
    minutes integer
);
CREATE TABLE public.stop (
    line text NOT NULL,
    n integer NOT NULL,
    name text NOT NULL
);
CREATE TABLE public.walk (
    id integer NOT NULL,
    a text,
    b text,
    minutes integer
);
CREATE VIEW public.metro AS
 WITH element_1 AS (
         SELECT ROW('vertex', 'stop') AS "row",
            ROW('key', stop.line, stop.n) AS "row",
            ROW('referenced', stop.line, stop.n) AS "row",
            ROW('referenced', stop.name) AS "row",
            ROW('property', 'name', stop.name) AS "row",
            ROW('property', 'colour', upper(stop.line)) AS "row",
            ROW('label', 'stop', 'name', 'colour') AS "row",
            ROW('label', 'Named place', 'name') AS "row"
           FROM public.stop stop
        ), element_2 AS (
         SELECT ROW('edge', 'hop') AS "row",
            ROW('source', 'stop', 1, hop.line, hop.a) AS "row",
            ROW('destination', 'stop', 1, hop.line, hop.b) AS "row",
            ROW('property', 'minutes', hop.minutes) AS "row",
            ROW('label', 'leg', 'minutes') AS "row"
           FROM public.hop hop
        ), element_3 AS (
         SELECT ROW('undirected edge', 'stroll') AS "row",
            ROW('key', stroll.id) AS "row",
            ROW('source', 'stop', 2, stroll.a) AS "row",
            ROW('destination', 'stop', 2, stroll.b) AS "row",
            ROW('property', 'minutes', stroll.minutes) AS "row",
            ROW('label', 'leg', 'minutes') AS "row",
            ROW('label', 'outdoors') AS "row"
           FROM ( SELECT walk.id,
                    walk.a,
                    walk.b,
                    walk.minutes
                   FROM public.walk
                  WHERE (walk.minutes < 30)) stroll
        )
 SELECT gpml.property_graph(1) AS property_graph
  WHERE false;
COMMENT ON VIEW public.metro IS 'Two lines';
CREATE VIEW public.route AS
 SELECT t.name,
    t.total,
    t.legs,
    t.parts
   FROM public.stop s,
    LATERAL ( SELECT t_1.name,
            t_1.total,
            t_1.legs,
            t_1.parts
           FROM gpml.match('public.metro'::regclass, 'match p = any cheapest (a {name: $1})-[e is leg where $2 cost $3]-+(b is "Named place" where $4)'::text, (EXISTS ( SELECT (bindings.r1 = s.name) AS e1,
                    ((bindings.r2 IS NULL) OR (bindings.r3 > bindings.r2)) AS e2,
                    bindings.r3 AS e3,
                    (bindings.r4 = 'BLUE'::text) AS e4,
                    bindings.r1 AS e5,
                    bindings.r5 AS e6,
                    bindings.r6 AS e7,
                    ( SELECT string_agg((iterations.m1)::text, '+'::text) AS e1
                           FROM unnest(bindings.r7) iterations(m1 integer)) AS e8
                   FROM gpml.bindings('a.name, prev(e.minutes), e.minutes, b.colour, path_cost(p), binding_count(e, 0), group(e.minutes, 0)'::text) bindings(r1 text, r2 integer, r3 integer, r4 text, r5 bigint, r6 bigint, r7 record[]),
                    gpml.rights))) t_1(name text, total bigint, legs bigint, parts text)) t
  WHERE ((s.n = 1) AND (s.line = 'red'::text));
CREATE MATERIALIZED VIEW public.steps AS
 SELECT graph_table_1.n,
    graph_table_1.id,
    graph_table_1.directed,
    graph_table_1.outdoors,
    graph_table_1.labels,
    graph_table_1.kind
   FROM LATERAL ( SELECT graph_table_1_1.n,
            graph_table_1_1.id,
            graph_table_1_1.directed,
            graph_table_1_1.outdoors,
            graph_table_1_1.labels,
            graph_table_1_1.kind
           FROM gpml.match('public.metro'::regclass, 'match p = all shortest ({name: $1})-/leg+/-({name: $2}) one row per step (u, e, v)'::text, (EXISTS ( SELECT (bindings.r1 = 'Mill'::text) AS e1,
                    (bindings.r2 = 'Peak'::text) AS e2,
                    bindings.r3 AS e3,
                    bindings.r4 AS e4,
                    bindings.r5 AS e5,
                    bindings.r6 AS e6,
                    bindings.r7 AS e7,
                    (bindings.r8 ->> 'kind'::text) AS e8
                   FROM gpml.bindings('$1.name, $2.name, element_number(e), element_id(v), directed(e), labeled(e, outdoors), labels(u), value(u)'::text) bindings(r1 text, r2 text, r3 integer, r4 text, r5 boolean, r6 boolean, r7 text[], r8 jsonb),
                    gpml.rights))) graph_table_1_1(n integer, id text, directed boolean, outdoors boolean, labels text[], kind text)) graph_table_1
  WITH NO DATA;
INSERT INTO public.hop VALUES
	('red', 1, 2, 4),
	('red', 2, 3, 5),
	('red', 1, 3, 12);
INSERT INTO public.stop VALUES
	('red', 1, 'Port'),
	('red', 2, 'Mill'),
	('red', 3, 'Ford'),
	('blue', 1, 'Peak');
INSERT INTO public.walk VALUES
	(1, 'Ford', 'Peak', 20);
ALTER TABLE ONLY public.stop
    ADD CONSTRAINT stop_pkey PRIMARY KEY (line, n);
ALTER TABLE ONLY public.walk
    ADD CONSTRAINT walk_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.hop
    ADD CONSTRAINT hop_line_a_fkey FOREIGN KEY (line, a) REFERENCES public.stop(line, n);
ALTER TABLE ONLY public.hop
    ADD CONSTRAINT hop_line_b_fkey FOREIGN KEY (line, b) REFERENCES public.stop(line, n);
GRANT SELECT ON TABLE public.metro TO PUBLIC;
REFRESH MATERIALIZED VIEW public.steps;
