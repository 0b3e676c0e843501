-- Generated columns as properties, ends and costs. Where the server has virtual ones they are used,
-- and the stored rows hold NULL in their place.
CREATE SCHEMA generated;
SET search_path = generated;
SELECT CASE WHEN :SERVER_VERSION_NUM >= 180000 THEN 'VIRTUAL' ELSE 'STORED' END AS kind \gset
CREATE TABLE v (id integer PRIMARY KEY, square integer GENERATED ALWAYS AS (id * id) :kind);
CREATE TABLE e (id integer PRIMARY KEY,
                next integer GENERATED ALWAYS AS (id + 1) :kind,
                weight integer GENERATED ALWAYS AS (id * 10) :kind);
INSERT INTO v SELECT generate_series(1, 4);
INSERT INTO e SELECT generate_series(1, 3);
VACUUM ANALYZE v, e;
\pset format unaligned
\pset tuples_only on
SELECT gpml.execute('CREATE PROPERTY GRAPH g VERTEX TABLES (v)
    EDGE TABLES (e SOURCE KEY (id) REFERENCES v (id) DESTINATION KEY (next) REFERENCES v (id))');
CREATE VIEW hops AS SELECT * FROM gpml.graph_table('g',
    'MATCH (a WHERE a.square > 1)-[r]->(b) COLUMNS (r.weight, b.square)') AS t (weight integer, square integer) ORDER BY 1;
CREATE VIEW route AS SELECT * FROM gpml.graph_table('g',
    'MATCH ANY CHEAPEST p = (a WHERE a.square = 1)-[r COST r.weight]->+(b WHERE b.square = 16)
     COLUMNS (PATH_COST(p))') AS t (cost bigint);

SET gpml.strategy = joins;
TABLE hops;
SET gpml.strategy = search;
SET gpml.adjacency = probe;
TABLE hops;
TABLE route;
SET gpml.adjacency = build;
TABLE hops;
TABLE route;
RESET gpml.adjacency;
SET client_min_messages = warning;
SELECT gpml.warm_cache('g', '{square,weight}') AS warmed \gset
TABLE hops;
TABLE route;

DROP SCHEMA generated CASCADE;
