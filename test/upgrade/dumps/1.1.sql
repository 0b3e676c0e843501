-- A dump made with gpml 1.1 on PostgreSQL 15. Every later release must restore it, so it never changes.
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
CREATE SCHEMA gpml;
CREATE EXTENSION IF NOT EXISTS gpml WITH SCHEMA gpml;
COMMENT ON EXTENSION gpml IS 'SQL/PGQ property graphs and graph pattern matching';
CREATE TYPE public.mood AS ENUM (
    'Friend',
    'Rival'
);
CREATE TABLE public.link (
    a integer,
    b integer,
    kind public.mood,
    takes interval,
    km integer
);
CREATE TABLE public.place (
    id bigint NOT NULL,
    name character varying(9)
);
CREATE TABLE public.stays (
    thing integer,
    place bigint
);
CREATE TABLE public.thing (
    id integer NOT NULL,
    name text,
    kinds text[],
    more jsonb
);
CREATE VIEW public.world AS
 WITH element_1 AS (
         SELECT ROW('vertex', 'thing') AS "row",
            ROW('key', thing.id) AS "row",
            ROW('referenced', thing.id) AS "row",
            ROW('property', 'id', thing.id) AS "row",
            ROW('property', 'name', thing.name) AS "row",
            ROW('label', 'thing', 'id', 'name') AS "row",
            ROW('dynamic label', thing.kinds) AS "row",
            ROW('dynamic properties', thing.more) AS "row"
           FROM public.thing thing
        ), element_2 AS (
         SELECT ROW('vertex', 'place') AS "row",
            ROW('key', place.id) AS "row",
            ROW('referenced', place.id) AS "row",
            ROW('property', 'id', place.id) AS "row",
            ROW('property', 'name', place.name) AS "row",
            ROW('label', 'place', 'id', 'name') AS "row"
           FROM public.place place
        ), element_3 AS (
         SELECT ROW('edge', 'link') AS "row",
            ROW('source', 'thing', 1, link.a) AS "row",
            ROW('destination', 'thing', 1, link.b) AS "row",
            ROW('property', 'takes', link.takes) AS "row",
            ROW('property', 'km', link.km) AS "row",
            ROW('label', 'link', 'takes', 'km') AS "row",
            ROW('dynamic label', link.kind) AS "row"
           FROM public.link link
        ), element_4 AS (
         SELECT ROW('edge', 'stays') AS "row",
            ROW('source', 'thing', 1, stays.thing) AS "row",
            ROW('destination', 'place', 1, stays.place) AS "row",
            ROW('label', 'stays') AS "row"
           FROM public.stays stays
        )
 SELECT gpml.property_graph(1) AS property_graph
  WHERE false;
COMMENT ON COLUMN public.world.property_graph IS 'This view stores a property graph. gpml.get_graph_def(name) gives its definition.';
CREATE FUNCTION public.within(hops integer) RETURNS bigint
    LANGUAGE sql
    RETURN (SELECT count(*) AS count FROM LATERAL (SELECT graph_table_1_1.name FROM gpml.match('public.world'::regclass, 'MATCH ({id: $1})-[IS link]->{1, $2}(b)'::text, (EXISTS (SELECT (bindings.r1 = 1) AS e1, (within.hops)::bigint AS e2, bindings.r2 AS e3 FROM gpml.bindings('$1.id, b.name'::text) bindings(r1 bigint, r2 text), gpml.rights))) graph_table_1_1(name text)) graph_table_1);
CREATE VIEW public.bounds AS
 SELECT n.n,
    g.name
   FROM generate_series(1, 2) n(n),
    LATERAL ( SELECT g_1.name
           FROM gpml.match('public.world'::regclass, 'MATCH ({id: $1})-[IS link]->{ $2, $3}(b)'::text, (EXISTS ( SELECT (bindings.r1 = 1) AS e1,
                    (n.n)::bigint AS e2,
                    (n.n)::bigint AS e3,
                    bindings.r2 AS e4
                   FROM gpml.bindings('$1.id, b.name'::text) bindings(r1 bigint, r2 text),
                    gpml.rights))) g_1(name text)) g;
CREATE VIEW public.braces AS
 SELECT graph_table_1.name,
    graph_table_1.degree
   FROM LATERAL ( SELECT graph_table_1_1.name,
            graph_table_1_1.degree
           FROM gpml.match('public.world'::regclass, 'MATCH (a IS thing) WHERE $1'::text, (EXISTS ( SELECT (NOT (EXISTS ( SELECT
                           FROM gpml.match('public.world'::regclass, 'match (a IS thing)<-[IS link]-()'::text, (EXISTS ( SELECT bindings_1.r1 AS e1
                                   FROM gpml.bindings('element_id(a)'::text) bindings_1(r1 text),
                                    gpml.rights rights_1))) matches(m1 text)
                          WHERE (matches.m1 = bindings.r1)))) AS e1,
                    bindings.r2 AS e2,
                    ( SELECT count(*) AS c1
                           FROM gpml.match('public.world'::regclass, 'match (a IS thing)->()'::text, (EXISTS ( SELECT bindings_1.r1 AS e1
                                   FROM gpml.bindings('element_id(a)'::text) bindings_1(r1 text),
                                    gpml.rights rights_1))) matches(m1 text)
                          WHERE (matches.m1 = bindings.r1)) AS e3
                   FROM gpml.bindings('element_id(a), a.name'::text) bindings(r1 text, r2 text),
                    gpml.rights))) graph_table_1_1(name text, degree bigint)) graph_table_1;
CREATE VIEW public.calls AS
 SELECT graph_table_1.name,
    graph_table_1.length
   FROM LATERAL ( SELECT graph_table_1_1.name,
            graph_table_1_1.length
           FROM gpml.statements('public.world'::regclass, (EXISTS ( SELECT matches.m2 AS c1,
                    matches.m1 AS c2
                   FROM gpml.match('public.world'::regclass, 'CALL longest_paths() OVER (IS thing)-[e IS link COST $1]->(IS thing) YIELD vertex AS v, length'::text, (EXISTS ( SELECT bindings.r1 AS e1,
                            bindings.r2 AS e2,
                            bindings.r3 AS e3
                           FROM gpml.bindings('[3].km, output(length), v.name'::text) bindings(r1 integer, r2 bigint, r3 text),
                            gpml.rights))) matches(m1 bigint, m2 text)))) graph_table_1_1(name text, length bigint)) graph_table_1;
CREATE VIEW public.dynamic AS
 SELECT graph_table_1.name,
    graph_table_1.age,
    graph_table_1.labels,
    graph_table_1.names,
    graph_table_1.aged,
    graph_table_1.friendly
   FROM LATERAL ( SELECT graph_table_1_1.name,
            graph_table_1_1.age,
            graph_table_1_1.labels,
            graph_table_1_1.names,
            graph_table_1_1.aged,
            graph_table_1_1.friendly
           FROM gpml.statements('public.world'::regclass, (EXISTS ( SELECT matches.m1 AS c1,
                    matches.m2 AS c2,
                    matches.m3 AS c3,
                    matches.m4 AS c4,
                    matches.m5 AS c5,
                    matches.m6 AS c6
                   FROM gpml.match('public.world'::regclass, 'MATCH (a IS pilot)-[e IS "Friend" | rival]->(b IS person)'::text, (EXISTS ( SELECT bindings.r1 AS e1,
                            bindings.r2 AS e2,
                            bindings.r3 AS e3,
                            bindings.r4 AS e4,
                            bindings.r5 AS e5,
                            bindings.r6 AS e6
                           FROM gpml.bindings('b.name, b.age, labels(e), property_names(b), property_exists(b, age), labeled(e, friend)'::text) bindings(r1 text, r2 text, r3 text[], r4 text[], r5 boolean, r6 boolean),
                            gpml.rights))) matches(m1 text, m2 text, m3 text[], m4 text[], m5 boolean, m6 boolean)))) graph_table_1_1(name text, age text, labels text[], names text[], aged boolean, friendly boolean)) graph_table_1;
CREATE VIEW public.functions AS
 SELECT graph_table_1.takes,
    graph_table_1.kms,
    graph_table_1.first_km,
    graph_table_1.last_km,
    graph_table_1.edges,
    graph_table_1.trail,
    graph_table_1.acyclic,
    graph_table_1.simple,
    graph_table_1.first_id,
    graph_table_1.last_id,
    graph_table_1.source,
    graph_table_1.destination
   FROM LATERAL ( SELECT graph_table_1_1.takes,
            graph_table_1_1.kms,
            graph_table_1_1.first_km,
            graph_table_1_1.last_km,
            graph_table_1_1.edges,
            graph_table_1_1.trail,
            graph_table_1_1.acyclic,
            graph_table_1_1.simple,
            graph_table_1_1.first_id,
            graph_table_1_1.last_id,
            graph_table_1_1.source,
            graph_table_1_1.destination
           FROM gpml.match('public.world'::regclass, 'MATCH p = ANY CHEAPEST (a {id: $1})-[e IS link COST $2]->+(b {id: $3}) WHERE $4'::text, (EXISTS ( SELECT (bindings.r1 = 1) AS e1,
                    bindings.r2 AS e2,
                    (bindings.r3 = 3) AS e3,
                    (bindings.r4 <> bindings.r5) AS e4,
                    bindings.r6 AS e5,
                    bindings.r7 AS e6,
                    ( SELECT iterations.m1 AS e1
                           FROM ROWS FROM(unnest(bindings.r8) AS (m1 integer)) WITH ORDINALITY iterations(m1, ordinality)
                          ORDER BY iterations.ordinality
                         LIMIT '1'::bigint) AS e7,
                    ( SELECT iterations.m1 AS e1
                           FROM ROWS FROM(unnest(bindings.r8) AS (m1 integer)) WITH ORDINALITY iterations(m1, ordinality)
                          ORDER BY iterations.ordinality DESC
                         LIMIT '1'::bigint) AS e8,
                    jsonb_array_length(bindings.r9) AS e9,
                    bindings.r10 AS e10,
                    bindings.r11 AS e11,
                    bindings.r12 AS e12,
                    (bindings.r13 ->> 'id'::text) AS e13,
                    (bindings.r14 ->> 'id'::text) AS e14,
                    ( SELECT iterations.m1 AS e1
                           FROM ROWS FROM(unnest(bindings.r15) AS (m1 text)) WITH ORDINALITY iterations(m1, ordinality)
                          ORDER BY iterations.ordinality DESC
                         LIMIT '1'::bigint) AS e15,
                    ( SELECT iterations.m1 AS e1
                           FROM ROWS FROM(unnest(bindings.r16) AS (m1 text)) WITH ORDINALITY iterations(m1, ordinality)
                          ORDER BY iterations.ordinality
                         LIMIT '1'::bigint) AS e16
                   FROM gpml.bindings('a.id, e.takes, b.id, value(a), value(b), path_cost(p), bindings(e.km, 0), group(e.km, 0), elements(value(e), 0), is_trail(p), is_acyclic(p), is_simple(p), path_first(p), path_last(p), group(source_node_id(e), 0), group(destination_node_id(e), 0)'::text) bindings(r1 bigint, r2 interval, r3 bigint, r4 jsonb, r5 jsonb, r6 interval, r7 jsonb, r8 record[], r9 jsonb, r10 boolean, r11 boolean, r12 boolean, r13 jsonb, r14 jsonb, r15 record[], r16 record[]),
                    gpml.rights))) graph_table_1_1(takes interval, kms jsonb, first_km integer, last_km integer, edges integer, trail boolean, acyclic boolean, simple boolean, first_id text, last_id text, source text, destination text)) graph_table_1;
CREATE VIEW public.macros AS
 SELECT graph_table_1.name
   FROM LATERAL ( SELECT graph_table_1_1.name
           FROM gpml.statements('public.world'::regclass, (EXISTS ( SELECT matches.m1 AS c1
                   FROM gpml.match('public.world'::regclass, 'PATH near AS (()-[e IS link WHERE $1]->()) MATCH TRAIL (b)<-/near+/-(a {id: $2})'::text, (EXISTS ( SELECT (bindings.r1 = 1) AS e1,
                            (bindings.r2 < 5) AS e2,
                            bindings.r3 AS e3
                           FROM gpml.bindings('a.id, [4].km, b.name'::text) bindings(r1 bigint, r2 integer, r3 text),
                            gpml.rights))) matches(m1 text)))) graph_table_1_1(name text)) graph_table_1;
CREATE VIEW public.options AS
 SELECT graph_table_1.name,
    graph_table_1.score
   FROM LATERAL ( SELECT graph_table_1_1.name,
            graph_table_1_1.score
           FROM gpml.statements('public.world'::regclass, (EXISTS ( SELECT matches.m2 AS c1,
                    round((matches.m1)::numeric, 3) AS c2
                   FROM gpml.match('public.world'::regclass, 'CALL pagerank(damping => $1, restart => $2) OVER (a IS person)-[IS friend]->(IS person) YIELD vertex AS v, score'::text, (EXISTS ( SELECT (0.5)::double precision AS e1,
                            (
                                CASE bindings.r1
                                    WHEN 2 THEN 1
                                    ELSE 0
                                END)::double precision AS e2,
                            bindings.r2 AS e3,
                            bindings.r3 AS e4
                           FROM gpml.bindings('[2].id, output(score), v.name'::text) bindings(r1 integer, r2 double precision, r3 text),
                            gpml.rights))) matches(m1 double precision, m2 text)))) graph_table_1_1(name text, score numeric)) graph_table_1;
CREATE VIEW public.people AS
 WITH element_1 AS (
         SELECT ROW('vertex', 'who') AS "row",
            ROW('key', who.id) AS "row",
            ROW('property', 'loud', upper(who.name)) AS "row",
            ROW('label', 'who', 'loud') AS "row"
           FROM public.thing who
        )
 SELECT gpml.property_graph(1) AS property_graph
  WHERE false;
COMMENT ON COLUMN public.people.property_graph IS 'This view stores a property graph. gpml.get_graph_def(name) gives its definition.';
CREATE VIEW public.sets AS
 SELECT graph_table_1.name
   FROM LATERAL ( SELECT graph_table_1_1.name
           FROM gpml.statements('public.world'::regclass, (EXISTS ( SELECT earlier.c1
                   FROM ( SELECT matches.m1 AS c1
                           FROM gpml.match('public.world'::regclass, 'MATCH (a IS person)'::text, (EXISTS ( SELECT bindings.r1 AS e1
                                   FROM gpml.bindings('a.name'::text) bindings(r1 text),
                                    gpml.rights))) matches(m1 text)) earlier
                EXCEPT
                 SELECT earlier.c1
                   FROM ( SELECT matches.m1 AS c1
                           FROM gpml.match('public.world'::regclass, 'MATCH (a)-[IS stays]->()'::text, (EXISTS ( SELECT bindings.r1 AS e1
                                   FROM gpml.bindings('a.name'::text) bindings(r1 text),
                                    gpml.rights))) matches(m1 text)) earlier))) graph_table_1_1(name text)) graph_table_1;
CREATE VIEW public.statements AS
 SELECT graph_table_1.loud,
    graph_table_1.n,
    graph_table_1.km,
    graph_table_1.o
   FROM LATERAL ( SELECT graph_table_1_1.loud,
            graph_table_1_1.n,
            graph_table_1_1.km,
            graph_table_1_1.o
           FROM gpml.statements('public.world'::regclass, (EXISTS ( SELECT matches_1.m2 AS c1,
                    earlier.c1 AS c2,
                    earlier.c2 AS c3,
                    earlier.c3 AS c4
                   FROM ( SELECT earlier_1.c3 AS c1,
                            earlier_1.c4 AS c2,
                            earlier_1.c1 AS c3,
                            earlier_1.c5 AS c4
                           FROM ( SELECT items.ordinality AS c1,
                                    items.items AS c2,
                                    earlier_2.c1 AS c3,
                                    earlier_2.c2 AS c4,
                                    earlier_2.c3 AS c5
                                   FROM ( SELECT count(earlier_3.c3) AS c1,
    sum(earlier_3.c1) AS c2,
    earlier_3.c4 AS c3
   FROM ( SELECT (2 * earlier_4.c1) AS c1,
      earlier_4.c2,
      earlier_4.c3,
      earlier_4.c4
     FROM ( SELECT matches_2.m2 AS c1,
        earlier_5.c2,
        matches_2.m3 AS c3,
        earlier_5.c1 AS c4
       FROM (( SELECT matches_3.m1 AS c1,
          matches_3.m2 AS c2
         FROM gpml.match('public.world'::regclass, 'MATCH (a IS person)'::text, (EXISTS ( SELECT bindings.r1 AS e1,
            bindings.r2 AS e2
           FROM gpml.bindings('element_id(a), a.id'::text) bindings(r1 text, r2 integer),
            gpml.rights))) matches_3(m1 text, m2 integer)) earlier_5
         LEFT JOIN gpml.match('public.world'::regclass, 'MATCH (a IS person)-[e IS link]->(b)'::text, (EXISTS ( SELECT bindings.r1 AS e1,
          bindings.r2 AS e2,
          bindings.r3 AS e3
         FROM gpml.bindings('element_id(a), e.km, value(b)'::text) bindings(r1 text, r2 integer, r3 jsonb),
          gpml.rights))) matches_2(m1 text, m2 integer, m3 jsonb) ON ((matches_2.m1 = earlier_5.c1)))) earlier_4) earlier_3
  WHERE (earlier_3.c2 < 4)
  GROUP BY earlier_3.c4) earlier_2,
                                    unnest(ARRAY[1, 2]) WITH ORDINALITY items(items, ordinality)) earlier_1
                          WHERE (earlier_1.c2 = 2)) earlier,
                    gpml.match('public.world'::regclass, 'MATCH (a IS person)'::text, (EXISTS ( SELECT bindings.r1 AS e1
                           FROM gpml.bindings('element_id(a)'::text) bindings(r1 text),
                            gpml.rights))) matches(m1 text),
                    gpml.match('public.people'::regclass, 'MATCH (a)'::text, (EXISTS ( SELECT bindings.r1 AS e1,
                            bindings.r2 AS e2
                           FROM gpml.bindings('element_id(a), a.loud'::text) bindings(r1 text, r2 text),
                            gpml.rights))) matches_1(m1 text, m2 text)
                  WHERE ((matches.m1 = earlier.c4) AND gpml.same_row(matches_1.m1, matches.m1))
                  ORDER BY matches_1.m2
                 LIMIT 3))) graph_table_1_1(loud text, n bigint, km bigint, o bigint)) graph_table_1;
CREATE VIEW public.tools AS
 SELECT gpml.draw('people'::text, 'mermaid'::text, properties => false) AS picture;
CREATE VIEW public.types AS
 SELECT graph_table_1.id,
    graph_table_1.name
   FROM LATERAL ( SELECT graph_table_1_1.id,
            graph_table_1_1.name
           FROM gpml.match('public.world'::regclass, 'MATCH (x WHERE $1)'::text, (EXISTS ( SELECT (bindings.r1 > 3) AS e1,
                    bindings.r1 AS e2,
                    bindings.r2 AS e3
                   FROM gpml.bindings('x.id, x.name'::text) bindings(r1 bigint, r2 text),
                    gpml.rights))) graph_table_1_1(id bigint, name text)) graph_table_1;
COPY public.link (a, b, kind, takes, km) FROM stdin;
1	2	Friend	01:00:00	1
2	3	Friend	02:00:00	2
1	3	Rival	05:00:00	9
\.
COPY public.place (id, name) FROM stdin;
5000000000	Oslo
\.
COPY public.stays (thing, place) FROM stdin;
1	5000000000
4	5000000000
\.
COPY public.thing (id, name, kinds, more) FROM stdin;
1	Ann	{Person,Pilot}	{"age": 30}
2	Bob	{Person}	{}
3	Cy	{Person}	{"age": 50}
4	Rex	{Dog}	{"age": 3}
\.
ALTER TABLE ONLY public.place
    ADD CONSTRAINT place_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.thing
    ADD CONSTRAINT thing_pkey PRIMARY KEY (id);
CREATE INDEX link_gpml_journal ON public.link USING gpml_journal ((0));
CREATE INDEX place_gpml_journal ON public.place USING gpml_journal ((0));
CREATE INDEX stays_gpml_journal ON public.stays USING gpml_journal ((0));
CREATE INDEX thing_gpml_journal ON public.thing USING gpml_journal ((0));
CREATE TRIGGER gpml_tracked AFTER DELETE ON public.world FOR EACH STATEMENT EXECUTE FUNCTION gpml.mark_tracked();
CREATE TRIGGER link_gpml_journal AFTER DELETE OR UPDATE ON public.link FOR EACH ROW WHEN (gpml.note(old.tableoid, old.ctid)) EXECUTE FUNCTION gpml.journal_trigger();
ALTER TABLE public.link ENABLE ALWAYS TRIGGER link_gpml_journal;
CREATE TRIGGER place_gpml_journal AFTER DELETE OR UPDATE ON public.place FOR EACH ROW WHEN (gpml.note(old.tableoid, old.ctid)) EXECUTE FUNCTION gpml.journal_trigger();
ALTER TABLE public.place ENABLE ALWAYS TRIGGER place_gpml_journal;
CREATE TRIGGER stays_gpml_journal AFTER DELETE OR UPDATE ON public.stays FOR EACH ROW WHEN (gpml.note(old.tableoid, old.ctid)) EXECUTE FUNCTION gpml.journal_trigger();
ALTER TABLE public.stays ENABLE ALWAYS TRIGGER stays_gpml_journal;
CREATE TRIGGER thing_gpml_journal AFTER DELETE OR UPDATE ON public.thing FOR EACH ROW WHEN (gpml.note(old.tableoid, old.ctid)) EXECUTE FUNCTION gpml.journal_trigger();
ALTER TABLE public.thing ENABLE ALWAYS TRIGGER thing_gpml_journal;
