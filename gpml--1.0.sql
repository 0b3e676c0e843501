\echo Use "CREATE EXTENSION gpml" to load this file. \quit

GRANT USAGE ON SCHEMA gpml TO PUBLIC;

--
-- Graphs and their catalog views
--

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

--
-- Queries
--

-- The text of a graph query. Reading a literal of this type loads the library
-- during parse analysis, in time to bind the call that holds it.
CREATE TYPE gpml.query;

CREATE FUNCTION gpml.query_in(pg_catalog.cstring) RETURNS gpml.query
    AS 'MODULE_PATHNAME', 'gpml_query_in' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION gpml.query_out(gpml.query) RETURNS pg_catalog.cstring
    AS 'textout' LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION gpml.query_recv(pg_catalog.internal) RETURNS gpml.query
    AS 'textrecv' LANGUAGE internal STABLE STRICT PARALLEL SAFE;
CREATE FUNCTION gpml.query_send(gpml.query) RETURNS pg_catalog.bytea
    AS 'textsend' LANGUAGE internal STABLE STRICT PARALLEL SAFE;

CREATE TYPE gpml.query (
    INPUT = gpml.query_in,
    OUTPUT = gpml.query_out,
    RECEIVE = gpml.query_recv,
    SEND = gpml.query_send,
    LIKE = pg_catalog.text
);
COMMENT ON TYPE gpml.query IS 'text of a graph query';

CREATE CAST (pg_catalog.text AS gpml.query) WITHOUT FUNCTION AS IMPLICIT;
CREATE CAST (pg_catalog.varchar AS gpml.query) WITHOUT FUNCTION AS IMPLICIT;

CREATE FUNCTION gpml.graph_table(pg_catalog.regclass, gpml.query) RETURNS SETOF pg_catalog.record
    AS 'MODULE_PATHNAME', 'gpml_graph_table' LANGUAGE c STABLE PARALLEL SAFE;
COMMENT ON FUNCTION gpml.graph_table(pg_catalog.regclass, gpml.query) IS 'rows of a graph query';

CREATE FUNCTION gpml.graph_table(pg_catalog.regclass, gpml.query, VARIADIC "any")
    RETURNS SETOF pg_catalog.record
    AS 'MODULE_PATHNAME', 'gpml_graph_table' LANGUAGE c STABLE PARALLEL SAFE;
COMMENT ON FUNCTION gpml.graph_table(pg_catalog.regclass, gpml.query, "any")
    IS 'rows of a graph query, with values for $1, $2 and so on';

-- The bound form of a graph query, which views store. See src/analyze/match.h.
CREATE FUNCTION gpml.match(pg_catalog.regclass, pg_catalog.text, VARIADIC "any")
    RETURNS SETOF pg_catalog.record
    AS 'MODULE_PATHNAME', 'gpml_bound_form' LANGUAGE c STABLE PARALLEL SAFE;
COMMENT ON FUNCTION gpml.match(pg_catalog.regclass, pg_catalog.text, "any")
    IS 'part of the stored form of a graph query';

CREATE FUNCTION gpml.bindings(pg_catalog.text) RETURNS SETOF pg_catalog.record
    AS 'MODULE_PATHNAME', 'gpml_bound_form' LANGUAGE c STABLE PARALLEL SAFE;
COMMENT ON FUNCTION gpml.bindings(pg_catalog.text) IS 'part of the stored form of a graph query';

CREATE TABLE gpml.rights ();
COMMENT ON TABLE gpml.rights IS 'part of the stored form of a graph query';
GRANT SELECT ON gpml.rights TO PUBLIC;

--
-- The shared cache
--

CREATE FUNCTION gpml.warm_cache(graph pg_catalog.regclass, properties pg_catalog.text[] DEFAULT '{}')
    RETURNS pg_catalog.int4
    AS 'MODULE_PATHNAME', 'gpml_warm_cache' LANGUAGE c STRICT;
COMMENT ON FUNCTION gpml.warm_cache(pg_catalog.regclass, pg_catalog.text[])
    IS 'puts a graph''s edge tables in the shared cache, and returns how many are there';

CREATE FUNCTION gpml.clear_cache() RETURNS pg_catalog.void
    AS 'MODULE_PATHNAME', 'gpml_clear_cache' LANGUAGE c;
COMMENT ON FUNCTION gpml.clear_cache() IS 'empties this database''s part of the shared cache';
REVOKE ALL ON FUNCTION gpml.clear_cache() FROM PUBLIC;

CREATE FUNCTION gpml.list_cache(
    OUT relation pg_catalog.regclass, OUT kind pg_catalog.text, OUT rows pg_catalog.int8,
    OUT columns pg_catalog.text[], OUT bytes pg_catalog.int8, OUT hits pg_catalog.int8)
    RETURNS SETOF pg_catalog.record
    AS 'MODULE_PATHNAME', 'gpml_list_cache' LANGUAGE c;

CREATE VIEW gpml.cache AS SELECT * FROM gpml.list_cache();
COMMENT ON VIEW gpml.cache IS 'tables in the shared cache';
GRANT SELECT ON gpml.cache TO PUBLIC;

--
-- Planning
--

-- The planner replaces each call of gpml.graph_table and gpml.match through this function.
CREATE FUNCTION gpml.expand(internal) RETURNS internal
AS 'MODULE_PATHNAME', 'gpml_expand' LANGUAGE c STRICT;

ALTER FUNCTION gpml.graph_table(pg_catalog.regclass, gpml.query) SUPPORT gpml.expand;
ALTER FUNCTION gpml.graph_table(pg_catalog.regclass, gpml.query, "any") SUPPORT gpml.expand;
ALTER FUNCTION gpml.match(pg_catalog.regclass, pg_catalog.text, "any") SUPPORT gpml.expand;

-- These two stand for a search and its conditions during planning. SQL cannot call them.
CREATE FUNCTION gpml.search(internal) RETURNS SETOF record
AS 'MODULE_PATHNAME', 'gpml_planning_only' LANGUAGE c STABLE PARALLEL SAFE;

CREATE FUNCTION gpml.conditions(internal) RETURNS boolean
AS 'MODULE_PATHNAME', 'gpml_planning_only' LANGUAGE c STABLE PARALLEL SAFE;

--
-- The standard form
--

CREATE FUNCTION gpml.execute(sql pg_catalog.text) RETURNS pg_catalog.text
    AS 'MODULE_PATHNAME', 'gpml_execute' LANGUAGE C STRICT;
COMMENT ON FUNCTION gpml.execute(pg_catalog.text) IS
    'runs SQL/PGQ statements, and returns the command tag of the last';

CREATE FUNCTION gpml.translate(sql pg_catalog.text) RETURNS pg_catalog.text
    AS 'MODULE_PATHNAME', 'gpml_translate' LANGUAGE C STABLE STRICT;
COMMENT ON FUNCTION gpml.translate(pg_catalog.text) IS
    'rewrites SQL/PGQ statements in the function form';

-- The rest serves the standard form.  See src/syntax/marker.h and carrier.h.
CREATE TYPE gpml.marker;
CREATE FUNCTION gpml.marker_in(pg_catalog.cstring) RETURNS gpml.marker
    AS 'MODULE_PATHNAME', 'gpml_marker_io' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION gpml.marker_out(gpml.marker) RETURNS pg_catalog.cstring
    AS 'MODULE_PATHNAME', 'gpml_marker_io' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION gpml.marker_subscript(pg_catalog.internal) RETURNS pg_catalog.internal
    AS 'MODULE_PATHNAME', 'gpml_marker_subscript' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE TYPE gpml.marker (
    INPUT = gpml.marker_in,
    OUTPUT = gpml.marker_out,
    SUBSCRIPT = gpml.marker_subscript,
    LIKE = pg_catalog.int4
);

CREATE PROCEDURE gpml.run_carried(pg_catalog.internal)
    AS 'MODULE_PATHNAME', 'gpml_run_carried' LANGUAGE C;

--
-- Tools
--

-- A row that row security hid would look missing, and the statement to mend that would do harm.
CREATE FUNCTION gpml.check_graph(graph regclass)
    RETURNS TABLE (element_table text, problem text, rows bigint, detail text, fix text)
    LANGUAGE c STABLE STRICT ROWS 10 SET search_path = pg_catalog, pg_temp SET row_security = off
    AS 'MODULE_PATHNAME', 'gpml_check_graph';

CREATE FUNCTION gpml.draw(graph regclass, format text DEFAULT 'dot') RETURNS text
    LANGUAGE c STABLE STRICT AS 'MODULE_PATHNAME', 'gpml_draw_graph';

-- Without this, a literal name could as well be the aggregate's jsonb.
CREATE FUNCTION gpml.draw(graph text, format text DEFAULT 'dot') RETURNS text
    LANGUAGE sql STABLE STRICT RETURN gpml.draw(graph::regclass, format);

CREATE FUNCTION gpml.draw_step(internal, jsonb) RETURNS internal
    LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'gpml_draw_step';
CREATE FUNCTION gpml.draw_step(internal, jsonb, text) RETURNS internal
    LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'gpml_draw_step';
CREATE FUNCTION gpml.draw_step(internal, jsonb, text, text[]) RETURNS internal
    LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'gpml_draw_step';
CREATE FUNCTION gpml.draw_final(internal) RETURNS text
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'gpml_draw_final';

CREATE AGGREGATE gpml.draw(path jsonb)
    (SFUNC = gpml.draw_step, STYPE = internal, FINALFUNC = gpml.draw_final, PARALLEL = SAFE);
CREATE AGGREGATE gpml.draw(path jsonb, format text)
    (SFUNC = gpml.draw_step, STYPE = internal, FINALFUNC = gpml.draw_final, PARALLEL = SAFE);
CREATE AGGREGATE gpml.draw(path jsonb, format text, VARIADIC captions text[])
    (SFUNC = gpml.draw_step, STYPE = internal, FINALFUNC = gpml.draw_final, PARALLEL = SAFE);

-- The functions from here to gpml.suggest_graph() are its parts, and no interface of their own.
CREATE FUNCTION gpml.suggest_columns(relation oid, numbers smallint[]) RETURNS text
    LANGUAGE sql STABLE STRICT SET search_path = pg_catalog, pg_temp AS $$
SELECT string_agg(quote_ident(a.attname), ', ' ORDER BY u.n)
FROM unnest(numbers) WITH ORDINALITY u (attnum, n)
JOIN pg_attribute a ON a.attrelid = relation AND a.attnum = u.attnum
$$;

-- The name, shortened or numbered until it fits and is not taken.
CREATE FUNCTION gpml.suggest_name(wanted text, taken name[]) RETURNS name
    LANGUAGE sql IMMUTABLE STRICT SET search_path = pg_catalog, pg_temp AS $$
SELECT candidate
FROM generate_series(1, cardinality(taken) + 1) n,
     LATERAL (SELECT CASE WHEN n = 1 THEN '' ELSE '_' || n END) s (suffix),
     LATERAL (SELECT stem || suffix FROM generate_series(63, 1, -1) size, left(wanted, size) stem
              WHERE octet_length(stem || suffix) <= 63 LIMIT 1) c (candidate)
WHERE candidate <> ALL (taken) LIMIT 1
$$;

-- The foreign keys between a schema's tables, each once, in the order of their columns.
CREATE FUNCTION gpml.suggest_references(schema oid)
    RETURNS TABLE (source oid, columns smallint[], target oid, target_name name, referenced smallint[])
    LANGUAGE sql STABLE STRICT SET search_path = pg_catalog, pg_temp AS $$
SELECT DISTINCT k.conrelid, k.conkey, t.oid, t.relname, k.confkey
FROM pg_constraint k JOIN pg_class t ON t.oid = k.confrelid
WHERE k.contype = 'f' AND k.conparentid = 0 AND k.connamespace = schema
  AND t.relnamespace = schema AND NOT t.relispartition
ORDER BY k.conkey, t.relname, k.confkey
$$;

-- Each table's best key and its part in the graph: 'vertex', 'edge' or none.
CREATE FUNCTION gpml.suggest_tables(schema oid)
    RETURNS TABLE (relation oid, name name, key smallint[], key_is_primary boolean, kind text)
    LANGUAGE sql STABLE STRICT SET search_path = pg_catalog, pg_temp AS $$
WITH reference AS MATERIALIZED (SELECT * FROM gpml.suggest_references(schema))
SELECT c.oid, c.relname, k.columns, k.indisprimary,
       CASE WHEN NOT used.referenced AND own.count = 2 AND NOT own.is_key THEN 'edge'
            WHEN k.columns IS NOT NULL THEN 'vertex' END
FROM pg_class c
CROSS JOIN LATERAL (SELECT c.oid IN (SELECT target FROM reference)) used (referenced)
LEFT JOIN LATERAL (
    SELECT array_agg(a.attnum ORDER BY u.n) AS columns, i.indisprimary
    FROM pg_index i
    CROSS JOIN unnest(i.indkey::smallint[]) WITH ORDINALITY u (attnum, n)
    JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = u.attnum
    WHERE i.indrelid = c.oid AND i.indisunique AND i.indisvalid
      AND i.indpred IS NULL AND i.indexprs IS NULL AND u.n <= i.indnkeyatts
    GROUP BY i.indexrelid, i.indisprimary
    HAVING bool_and(a.attnotnull) OR used.referenced
    ORDER BY i.indisprimary DESC, bool_and(a.attnotnull) DESC, count(*), 1 LIMIT 1) k ON true
CROSS JOIN LATERAL (
    SELECT count(*), coalesce(bool_or(r.columns @> k.columns), false)
    FROM reference r WHERE r.source = c.oid) own (count, is_key)
WHERE c.relnamespace = schema AND c.relkind IN ('r', 'p') AND NOT c.relispartition
  AND (used.referenced OR NOT EXISTS (SELECT FROM pg_depend d WHERE d.classid = c.tableoid
                                      AND d.objid = c.oid AND d.deptype = 'e'))
ORDER BY c.relname
$$;

-- A property has one type.  Where namesakes differ, those of the rarer types are renamed, and
-- their tables get a PROPERTIES clause.
CREATE FUNCTION gpml.suggest_properties(relations oid[]) RETURNS TABLE (relation oid, clause text)
    LANGUAGE plpgsql STABLE STRICT SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    taken name[] := ARRAY(SELECT DISTINCT attname FROM pg_attribute WHERE attrelid = ANY (relations));
    items text[];
    t record;
BEGIN
    FOR t IN
        WITH property AS (
            SELECT c.oid, c.relname, a.attname, a.attnum, ARRAY[a.atttypid, a.attcollation] AS type
            FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid
            WHERE c.oid = ANY (relations) AND a.attnum > 0 AND NOT a.attisdropped),
        usual AS (
            SELECT DISTINCT ON (attname) attname, type FROM property
            GROUP BY attname, type ORDER BY attname, count(*) DESC, min(relname))
        SELECT p.oid, p.relname, array_agg(attname ORDER BY p.attnum) AS names,
               array_agg(p.type <> u.type ORDER BY p.attnum) AS renamed
        FROM property p JOIN usual u USING (attname)
        GROUP BY p.oid, p.relname HAVING bool_or(p.type <> u.type) ORDER BY p.relname
    LOOP
        items := '{}';
        FOR i IN 1 .. cardinality(t.names) LOOP
            items[i] := quote_ident(t.names[i]);
            IF t.renamed[i] THEN
                taken := gpml.suggest_name(t.relname || '_' || t.names[i], taken) || taken;
                items[i] := format('%I AS %I', t.names[i], taken[1]);
            END IF;
        END LOOP;
        relation := t.oid;
        clause := format(E'\n      PROPERTIES (%s)', array_to_string(items, ', '));
        RETURN NEXT;
    END LOOP;
END
$$;

CREATE FUNCTION gpml.suggest_graph(schema regnamespace) RETURNS text
    LANGUAGE plpgsql STABLE STRICT SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    schema_name name := (SELECT nspname FROM pg_namespace WHERE oid = schema);
    aliases name[] := ARRAY(SELECT name FROM gpml.suggest_tables(schema));
    vertices text[];
    edges text[];
    key_clause text;
    t record;
BEGIN
    IF schema_name IS NULL THEN
        RAISE invalid_schema_name USING MESSAGE = format('schema with OID %s does not exist', schema::oid);
    END IF;
    FOR t IN
        WITH member AS MATERIALIZED (SELECT * FROM gpml.suggest_tables(schema)),
        reference AS (
            SELECT source,
                   array_agg(format('KEY (%s) REFERENCES %I (%s)', gpml.suggest_columns(source, columns),
                                    target_name, gpml.suggest_columns(target, referenced))
                             ORDER BY ordinality) AS ends,
                   array_agg(CASE cardinality(columns) WHEN 1 THEN regexp_replace(attname, '_id$', '')
                                                       ELSE target_name END
                             ORDER BY ordinality) AS roles
            FROM gpml.suggest_references(schema) WITH ORDINALITY
            JOIN pg_attribute ON attrelid = source AND attnum = columns[1]
            GROUP BY source)
        SELECT m.*, gpml.suggest_columns(relation, key) AS key_columns, p.clause, r.ends, r.roles
        FROM member m
        LEFT JOIN gpml.suggest_properties(ARRAY(SELECT relation FROM member WHERE kind IS NOT NULL)) p
            USING (relation)
        LEFT JOIN reference r ON r.source = relation
        ORDER BY m.name
    LOOP
        key_clause := CASE WHEN NOT t.key_is_primary THEN format(' KEY (%s)', t.key_columns) END;
        IF t.kind IS NULL THEN
            RAISE NOTICE 'table "%" is left out, because it has no key', t.name;
        ELSIF t.kind = 'edge' THEN
            edges := edges || format(E'%I.%I%s\n      SOURCE %s\n      DESTINATION %s%s',
                                     schema_name, t.name, key_clause, t.ends[1], t.ends[2], t.clause);
        ELSE
            vertices := vertices || format('%I.%I%s%s', schema_name, t.name, key_clause, t.clause);
            FOR i IN 1 .. coalesce(cardinality(t.ends), 0) LOOP
                aliases := gpml.suggest_name(t.name || '_' || t.roles[i], aliases) || aliases;
                edges := edges || format(
                    E'%I.%I AS %I%s\n      SOURCE KEY (%s) REFERENCES %2$I (%5$s)'
                     '\n      DESTINATION %s\n      NO PROPERTIES',
                    schema_name, t.name, aliases[1], key_clause, t.key_columns, t.ends[i]);
            END LOOP;
        END IF;
    END LOOP;
    RETURN concat(
        format('CREATE PROPERTY GRAPH %I.%I', schema_name, gpml.suggest_name(schema_name || '_graph',
               ARRAY(SELECT relname FROM pg_class WHERE relnamespace = schema))),
        E'\n  VERTEX TABLES (\n    ' || array_to_string(vertices, E',\n    ') || E'\n  )',
        E'\n  EDGE TABLES (\n    ' || array_to_string(edges, E',\n    ') || E'\n  )');
END
$$;
