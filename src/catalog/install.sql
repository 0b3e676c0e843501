-- Marks a view as the stored form of a property graph.
CREATE FUNCTION gpml.property_graph(format_version integer) RETURNS boolean
    LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'gpml_property_graph';

CREATE FUNCTION gpml.get_graph_def(graph regclass) RETURNS text
    LANGUAGE c STABLE STRICT SET search_path = pg_catalog, pg_temp
    AS 'MODULE_PATHNAME', 'gpml_get_graph_def';

-- These two serve the catalog views, and are no interface of their own.
CREATE FUNCTION gpml.describe_graph(graph regclass) RETURNS jsonb
    LANGUAGE c STABLE STRICT AS 'MODULE_PATHNAME', 'gpml_describe_graph';

CREATE FUNCTION gpml.describe_elements(graph regclass)
    RETURNS TABLE (alias name, kind text, directed text, relation oid, subquery text,
                   key name[], ends jsonb, labels jsonb, properties jsonb)
    LANGUAGE sql STABLE ROWS 10
BEGIN ATOMIC
    SELECT * FROM pg_catalog.jsonb_to_recordset(gpml.describe_graph(graph))
        AS e (alias name, kind text, directed text, relation oid, subquery text,
              key name[], ends jsonb, labels jsonb, properties jsonb);
END;

-- The catalog views have the names and columns of SQL/PGQ's information schema, and then our own.
CREATE VIEW gpml.property_graphs AS
SELECT pg_catalog.current_database() AS property_graph_catalog,
       n.nspname AS property_graph_schema,
       c.relname AS property_graph_name,
       c.oid::regclass AS graph
FROM pg_catalog.pg_depend d
JOIN pg_catalog.pg_rewrite r ON r.oid = d.objid AND r.rulename = '_RETURN'
JOIN pg_catalog.pg_class c ON c.oid = r.ev_class AND c.relkind = 'v' AND c.relnatts = 1
JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
WHERE d.classid = 'pg_catalog.pg_rewrite'::regclass
  AND d.refclassid = 'pg_catalog.pg_proc'::regclass
  AND d.refobjid = 'gpml.property_graph'::regproc
  AND NOT pg_catalog.pg_is_other_temp_schema(n.oid)
  AND (pg_catalog.pg_has_role(c.relowner, 'USAGE') OR pg_catalog.has_table_privilege(c.oid, 'SELECT'));

CREATE VIEW gpml.pg_element_tables AS
SELECT g.property_graph_catalog, g.property_graph_schema, g.property_graph_name,
       e.alias AS element_table_alias,
       e.kind AS element_table_kind,
       CASE WHEN c.oid IS NOT NULL THEN pg_catalog.current_database() END AS table_catalog,
       n.nspname AS table_schema,
       c.relname AS table_name,
       e.subquery AS element_table_definition,
       e.directed AS is_directed,
       g.graph
FROM gpml.property_graphs g
CROSS JOIN gpml.describe_elements(g.graph) e
LEFT JOIN pg_catalog.pg_class c ON c.oid = e.relation
LEFT JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace;

CREATE VIEW gpml.pg_element_table_key_columns AS
SELECT g.property_graph_catalog, g.property_graph_schema, g.property_graph_name,
       e.alias AS element_table_alias,
       k.name AS column_name,
       k.n::integer AS ordinal_position,
       g.graph
FROM gpml.property_graphs g, gpml.describe_elements(g.graph) e,
     pg_catalog.unnest(e.key) WITH ORDINALITY AS k (name, n);

CREATE VIEW gpml.pg_edge_table_components AS
SELECT g.property_graph_catalog, g.property_graph_schema, g.property_graph_name,
       e.alias AS edge_table_alias,
       x.vertex AS vertex_table_alias,
       x.side AS edge_end,
       x.columns[n] AS edge_table_column_name,
       x.referenced[n] AS vertex_table_column_name,
       n AS ordinal_position,
       g.graph
FROM gpml.property_graphs g, gpml.describe_elements(g.graph) e,
     pg_catalog.jsonb_to_recordset(e.ends) AS x (side text, vertex name, columns name[], referenced name[]),
     pg_catalog.generate_subscripts(x.columns, 1) AS n;

CREATE VIEW gpml.pg_element_table_labels AS
SELECT g.property_graph_catalog, g.property_graph_schema, g.property_graph_name,
       e.alias AS element_table_alias,
       l.name AS label_name,
       g.graph
FROM gpml.property_graphs g, gpml.describe_elements(g.graph) e,
     pg_catalog.jsonb_to_recordset(e.labels) AS l (name name);

CREATE VIEW gpml.pg_element_table_properties AS
SELECT g.property_graph_catalog, g.property_graph_schema, g.property_graph_name,
       e.alias AS element_table_alias,
       p.name AS property_name,
       p.expression AS property_expression,
       g.graph
FROM gpml.property_graphs g, gpml.describe_elements(g.graph) e,
     pg_catalog.jsonb_to_recordset(e.properties) AS p (name name, expression text);

CREATE VIEW gpml.pg_labels AS
SELECT DISTINCT property_graph_catalog, property_graph_schema, property_graph_name, label_name, graph
FROM gpml.pg_element_table_labels;

CREATE VIEW gpml.pg_label_properties AS
SELECT DISTINCT g.property_graph_catalog, g.property_graph_schema, g.property_graph_name,
       l.name AS label_name,
       property_name,
       g.graph
FROM gpml.property_graphs g, gpml.describe_elements(g.graph) e,
     pg_catalog.jsonb_to_recordset(e.labels) AS l (name name, properties name[]),
     pg_catalog.unnest(l.properties) AS property_name;

-- A property keeps a type modifier only if every table gives it the same one.
CREATE VIEW gpml.pg_property_data_types AS
SELECT g.property_graph_catalog, g.property_graph_schema, g.property_graph_name,
       p.name AS property_name,
       pg_catalog.format_type(p.type, CASE WHEN pg_catalog.min(p.typmod) = pg_catalog.max(p.typmod)
                                           THEN pg_catalog.min(p.typmod) END) AS data_type,
       c.collname AS collation_name,
       g.graph
FROM gpml.property_graphs g
CROSS JOIN gpml.describe_elements(g.graph) e
CROSS JOIN pg_catalog.jsonb_to_recordset(e.properties)
    AS p (name name, type oid, typmod integer, collation_id oid)
LEFT JOIN pg_catalog.pg_collation c ON c.oid = p.collation_id AND c.collprovider <> 'd'
GROUP BY g.property_graph_catalog, g.property_graph_schema, g.property_graph_name, g.graph,
         p.name, p.type, c.collname;

CREATE VIEW gpml.pg_property_graph_privileges AS
SELECT pg_catalog.pg_get_userbyid(a.grantor) AS grantor,
       CASE WHEN a.grantee = 0 THEN 'PUBLIC' ELSE pg_catalog.pg_get_userbyid(a.grantee) END AS grantee,
       g.property_graph_catalog, g.property_graph_schema, g.property_graph_name,
       a.privilege_type,
       CASE WHEN a.is_grantable OR a.grantee = c.relowner THEN 'YES' ELSE 'NO' END AS is_grantable,
       g.graph
FROM gpml.property_graphs g
JOIN pg_catalog.pg_class c ON c.oid = g.graph
CROSS JOIN pg_catalog.aclexplode(COALESCE(c.relacl, pg_catalog.acldefault('r', c.relowner))) a
WHERE a.privilege_type = 'SELECT';

GRANT SELECT ON gpml.property_graphs, gpml.pg_element_tables, gpml.pg_element_table_key_columns,
    gpml.pg_edge_table_components, gpml.pg_element_table_labels, gpml.pg_element_table_properties,
    gpml.pg_labels, gpml.pg_label_properties, gpml.pg_property_data_types,
    gpml.pg_property_graph_privileges TO PUBLIC;

