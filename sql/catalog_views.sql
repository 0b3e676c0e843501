-- The catalog views, and who may see, change and grant a graph.
\pset format unaligned
\pset tuples_only on
CREATE SCHEMA catalog_views;
SET search_path = catalog_views;
CREATE ROLE regress_graph_owner;
CREATE ROLE regress_graph_reader;
GRANT ALL ON SCHEMA catalog_views TO PUBLIC;
CREATE TABLE city (zip text COLLATE "C", country char(2), name varchar(40), PRIMARY KEY (country, zip));
CREATE TABLE road (c char(2), z1 text, z2 text, name varchar(20), km numeric(6, 1));
INSERT INTO city VALUES ('1', 'ZZ', 'secret');

SET ROLE regress_graph_owner;
SELECT gpml.execute($$CREATE PROPERTY GRAPH g
  VERTEX TABLES (city DEFAULT LABEL LABEL named PROPERTIES (name),
                 (SELECT 1 AS one) AS hub KEY (one) NO PROPERTIES)
  EDGE TABLES (road AS r SOURCE KEY (c, z1) REFERENCES city DESTINATION KEY (z2, c) REFERENCES city (zip, country)
               UNDIRECTED LABEL named PROPERTIES (name) LABEL measured PROPERTIES (km, km * 1000 AS m))$$);

CREATE FUNCTION listing(view text) RETURNS SETOF jsonb LANGUAGE plpgsql AS $$
BEGIN
    RETURN QUERY EXECUTE format($q$
        SELECT to_jsonb(v) - '{property_graph_catalog, property_graph_schema, property_graph_name, graph,
                               table_catalog}'::text[]
        FROM gpml.%I v WHERE graph = 'g'::regclass ORDER BY v::text COLLATE "C"$q$, view);
END $$;
RESET ROLE;
SELECT property_graph_catalog = current_database(), property_graph_name, graph
FROM gpml.property_graphs WHERE property_graph_schema IN ('catalog_views', 'gpml');
SET ROLE regress_graph_owner;
SELECT listing('pg_element_tables');
SELECT listing('pg_element_table_key_columns');
SELECT listing('pg_edge_table_components');
SELECT listing('pg_element_table_labels');
SELECT listing('pg_element_table_properties');
SELECT listing('pg_labels');
SELECT listing('pg_label_properties');
SELECT listing('pg_property_data_types');

-- The view that stores a graph has no rows, and takes none.
SELECT count(*) FROM g;
INSERT INTO g VALUES (true);

-- Others see it only once they hold a privilege, and never change it.
SET ROLE regress_graph_reader;
SELECT count(*) FROM listing('pg_element_tables');
SELECT gpml.execute('ALTER PROPERTY GRAPH g DROP EDGE TABLES (r)');
SELECT gpml.execute('ALTER PROPERTY GRAPH g RENAME TO mine');
SELECT gpml.execute('CREATE OR REPLACE PROPERTY GRAPH g');
SELECT gpml.execute('COMMENT ON PROPERTY GRAPH g IS ''mine''');
SELECT gpml.execute('GRANT SELECT ON PROPERTY GRAPH g TO regress_graph_reader');
SELECT gpml.execute('DROP PROPERTY GRAPH g');

SET ROLE regress_graph_owner;
SELECT gpml.execute('GRANT ALL PRIVILEGES ON PROPERTY GRAPH g TO regress_graph_reader WITH GRANT OPTION');
SELECT gpml.execute('COMMENT ON PROPERTY GRAPH g IS ''roads''');
SELECT gpml.execute('ALTER PROPERTY GRAPH g DROP VERTEX TABLES (hub)');
SET ROLE regress_graph_reader;
SELECT count(*), has_table_privilege('g', 'TRIGGER'), obj_description('g'::regclass, 'pg_class')
FROM listing('pg_element_tables');
SELECT gpml.execute('GRANT SELECT ON PROPERTY GRAPH g TO PUBLIC');
SELECT listing('pg_property_graph_privileges');

SET ROLE regress_graph_owner;
SELECT gpml.execute('REVOKE SELECT ON PROPERTY GRAPH g FROM regress_graph_reader CASCADE');
SELECT listing('pg_property_graph_privileges');
RESET ROLE;
SELECT gpml.execute('ALTER PROPERTY GRAPH g OWNER TO regress_graph_reader');
SELECT gpml.execute('ALTER PROPERTY GRAPH g DROP EDGE TABLES (r)');
SELECT listing('pg_property_graph_privileges');

SET client_min_messages = warning;
DROP SCHEMA catalog_views CASCADE;
DROP ROLE regress_graph_owner, regress_graph_reader;
