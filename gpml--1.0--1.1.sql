\echo Use "ALTER EXTENSION gpml UPDATE" to load this file. \quit

--
-- The schema
--

-- The server uses a schema gpml that it finds, whoever made it.  This part must stay first.
SET LOCAL search_path = pg_catalog, pg_temp;

DO $$
DECLARE
    home oid := (SELECT extnamespace FROM pg_extension WHERE extname = 'gpml');
    trusted oid[] := ARRAY(SELECT oid FROM pg_roles WHERE rolsuper);
    planted text;
    other oid;
BEGIN
    IF home IS DISTINCT FROM to_regnamespace('gpml') THEN
        RAISE object_not_in_prerequisite_state USING
            MESSAGE = format('the schema of extension "gpml" has been renamed to %s', home::regnamespace),
            HINT = 'Rename it to gpml.';
    END IF;

    -- An overload can be a better match for a call than the function or operator that was meant.
    SELECT string_agg(pg_describe_object(catalog, object, 0), ', ' ORDER BY catalog, object) INTO planted
    FROM (SELECT tableoid, oid, proowner FROM pg_proc WHERE pronamespace = home
          UNION ALL
          SELECT tableoid, oid, oprowner FROM pg_operator WHERE oprnamespace = home) o (catalog, object, owner)
    WHERE owner <> ALL (trusted)
      AND NOT EXISTS (SELECT FROM pg_depend d JOIN pg_extension e ON e.oid = d.refobjid
                      WHERE d.classid = catalog AND d.objid = object AND d.deptype = 'e' AND e.extname = 'gpml');
    IF planted IS NOT NULL THEN
        RAISE object_not_in_prerequisite_state USING
            MESSAGE = 'schema "gpml" holds functions or operators that no superuser owns',
            DETAIL = format('These could run in place of the extension''s own: %s.', planted),
            HINT = 'Move them out with ALTER ... SET SCHEMA. Dropping them with CASCADE could drop the extension.';
    END IF;

    -- A dump makes the schema beforehand, with the owner that it had, so this is no reason to refuse.
    SELECT nspowner INTO other FROM pg_namespace WHERE oid = home AND nspowner <> ALL (trusted);
    IF FOUND THEN
        ALTER SCHEMA gpml OWNER TO CURRENT_USER;
        -- This records the schema's initial privileges anew, without the role, which can then be dropped.
        EXECUTE format('REVOKE CREATE ON SCHEMA gpml FROM %s', other::regrole);
        RAISE WARNING 'schema "gpml" is no longer owned by role %', other::regrole;
    END IF;
    FOR other IN SELECT DISTINCT a.grantee FROM pg_namespace n, aclexplode(n.nspacl) a
                 WHERE n.oid = home AND a.privilege_type = 'CREATE' AND a.grantee <> n.nspowner
    LOOP
        EXECUTE format('REVOKE CREATE ON SCHEMA gpml FROM %s CASCADE',
                       CASE WHEN other = 0 THEN 'PUBLIC' ELSE other::regrole::text END);
        RAISE WARNING 'CREATE on schema "gpml" is revoked from %',
            CASE WHEN other = 0 THEN 'PUBLIC' ELSE other::regrole::text END;
    END LOOP;
END
$$;

-- These two compare unlike types, so version 1.0 may have bound them to an operator in the schema.
CREATE OR REPLACE VIEW gpml.property_graphs AS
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

CREATE OR REPLACE VIEW gpml.pg_property_graph_privileges AS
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

--
-- Rights
--

-- See src/ddl/trigger.c.
CREATE FUNCTION gpml.check_stored_queries() RETURNS event_trigger
    AS 'MODULE_PATHNAME', 'gpml_check_stored_queries' LANGUAGE c;

CREATE EVENT TRIGGER gpml_check_stored_queries ON ddl_command_end
    WHEN TAG IN ('CREATE VIEW', 'CREATE MATERIALIZED VIEW', 'CREATE RULE', 'CREATE POLICY', 'ALTER POLICY',
                 'CREATE FUNCTION', 'CREATE PROCEDURE', 'CREATE SCHEMA')
    EXECUTE FUNCTION gpml.check_stored_queries();
ALTER EVENT TRIGGER gpml_check_stored_queries ENABLE ALWAYS;

--
-- Stored queries
--

-- Loading the library puts in place the hook that binds a graph query as it is stored,
-- and the one that removes saved images with the extension.
CREATE FUNCTION gpml.load() RETURNS pg_catalog.event_trigger
    AS 'MODULE_PATHNAME', 'gpml_load' LANGUAGE c;

CREATE EVENT TRIGGER gpml_load ON ddl_command_start
    WHEN TAG IN ('CREATE VIEW', 'CREATE MATERIALIZED VIEW', 'CREATE RULE', 'CREATE POLICY', 'ALTER POLICY',
                 'CREATE FUNCTION', 'CREATE PROCEDURE', 'CREATE SCHEMA', 'CREATE EXTENSION', 'ALTER EXTENSION',
                 'DROP EXTENSION', 'DROP SCHEMA', 'DROP OWNED')
    EXECUTE FUNCTION gpml.load();
ALTER EVENT TRIGGER gpml_load ENABLE ALWAYS;

CREATE FUNCTION gpml.bind_stored_queries() RETURNS pg_catalog.int4
    AS 'MODULE_PATHNAME', 'gpml_bind_stored_queries' LANGUAGE c;
COMMENT ON FUNCTION gpml.bind_stored_queries()
    IS 'binds the graph queries that version 1.0 stored as text, and returns how many objects it could not bind';
REVOKE ALL ON FUNCTION gpml.bind_stored_queries() FROM PUBLIC;

SELECT gpml.bind_stored_queries();

--
-- Tracking.  See src/store/journal/README and src/ddl/track.h.
--

CREATE FUNCTION gpml.journal_handler(internal) RETURNS index_am_handler
    AS 'MODULE_PATHNAME', 'gpml_journal_handler' LANGUAGE c;
CREATE ACCESS METHOD gpml_journal TYPE INDEX HANDLER gpml.journal_handler;
COMMENT ON ACCESS METHOD gpml_journal IS 'record of the changes to a tracked table';
CREATE OPERATOR CLASS gpml.journal_ops DEFAULT FOR TYPE int4 USING gpml_journal AS STORAGE int4;

CREATE FUNCTION gpml.note(oid, tid) RETURNS boolean AS 'MODULE_PATHNAME', 'gpml_note' LANGUAGE c STRICT;
COMMENT ON FUNCTION gpml.note(oid, tid) IS 'part of a tracked table';
CREATE FUNCTION gpml.journal_trigger() RETURNS trigger AS 'MODULE_PATHNAME', 'gpml_idle_trigger' LANGUAGE c;
COMMENT ON FUNCTION gpml.journal_trigger() IS 'part of a tracked table';
CREATE FUNCTION gpml.mark_tracked() RETURNS trigger AS 'MODULE_PATHNAME', 'gpml_idle_trigger' LANGUAGE c;
COMMENT ON FUNCTION gpml.mark_tracked() IS 'part of a tracked graph';

CREATE FUNCTION gpml.track(graph regclass) RETURNS void
    AS 'MODULE_PATHNAME', 'gpml_track' LANGUAGE c STRICT;
COMMENT ON FUNCTION gpml.track(regclass) IS 'starts recording the changes to a graph''s tables, for the cache';
CREATE FUNCTION gpml.untrack(graph regclass) RETURNS void
    AS 'MODULE_PATHNAME', 'gpml_untrack' LANGUAGE c STRICT;
COMMENT ON FUNCTION gpml.untrack(regclass) IS 'stops recording the changes to a graph''s tables';

CREATE FUNCTION gpml.tidy_after_drop() RETURNS event_trigger
    AS 'MODULE_PATHNAME', 'gpml_tidy_after_drop' LANGUAGE c SET search_path = pg_catalog, pg_temp;
CREATE EVENT TRIGGER gpml_tidy_after_drop ON sql_drop EXECUTE FUNCTION gpml.tidy_after_drop();
ALTER EVENT TRIGGER gpml_tidy_after_drop ENABLE ALWAYS;

CREATE FUNCTION gpml.list_entries(
    OUT relation regclass, OUT kind text, OUT rows int8, OUT columns text[], OUT bytes int8, OUT hits int8,
    OUT tracked boolean, OUT behind int8, OUT delta_bytes int8)
    RETURNS SETOF record
    AS 'MODULE_PATHNAME', 'gpml_list_cache' LANGUAGE c;

CREATE OR REPLACE VIEW gpml.cache AS SELECT * FROM gpml.list_entries();

--
-- Statements
--

-- With gpml.match(), these are the stored form of a graph query. See src/lower/README.
CREATE FUNCTION gpml.statements(pg_catalog.regclass, boolean) RETURNS SETOF pg_catalog.record
    AS 'MODULE_PATHNAME', 'gpml_bound_form' LANGUAGE c STABLE PARALLEL SAFE SUPPORT gpml.expand;
COMMENT ON FUNCTION gpml.statements(pg_catalog.regclass, boolean) IS 'part of the stored form of a graph query';

CREATE FUNCTION gpml.same_row(pg_catalog.text, pg_catalog.text) RETURNS boolean
    AS 'MODULE_PATHNAME', 'gpml_planning_only' LANGUAGE c STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION gpml.same_row(pg_catalog.text, pg_catalog.text) IS 'part of the stored form of a graph query';

--
-- Graphs that follow their tables.  See src/follow/README.
--

CREATE FUNCTION gpml.follow_tables() RETURNS event_trigger
    AS 'MODULE_PATHNAME', 'gpml_follow_tables' LANGUAGE c;

CREATE EVENT TRIGGER gpml_follow_start ON ddl_command_start
    WHEN TAG IN ('ALTER TABLE', 'ALTER FOREIGN TABLE', 'ALTER TYPE',
                 'DROP TABLE', 'DROP FOREIGN TABLE', 'DROP VIEW', 'DROP MATERIALIZED VIEW', 'DROP SEQUENCE', 'DROP INDEX',
                 'DROP TYPE', 'DROP DOMAIN', 'DROP COLLATION', 'DROP CAST', 'DROP FUNCTION', 'DROP PROCEDURE', 'DROP ROUTINE',
                 'DROP AGGREGATE', 'DROP OPERATOR', 'DROP OPERATOR CLASS', 'DROP OPERATOR FAMILY', 'DROP ACCESS METHOD',
                 'DROP LANGUAGE', 'DROP TRANSFORM', 'DROP SERVER', 'DROP FOREIGN DATA WRAPPER',
                 'DROP TEXT SEARCH CONFIGURATION', 'DROP TEXT SEARCH DICTIONARY', 'DROP TEXT SEARCH PARSER',
                 'DROP TEXT SEARCH TEMPLATE', 'DROP SCHEMA', 'DROP EXTENSION', 'DROP OWNED')
    EXECUTE FUNCTION gpml.follow_tables();
CREATE EVENT TRIGGER gpml_follow_rewrite ON table_rewrite EXECUTE FUNCTION gpml.follow_tables();
CREATE EVENT TRIGGER gpml_follow_end ON ddl_command_end
    WHEN TAG IN ('ALTER TABLE', 'ALTER FOREIGN TABLE', 'ALTER TYPE',
                 'DROP TABLE', 'DROP FOREIGN TABLE', 'DROP VIEW', 'DROP MATERIALIZED VIEW', 'DROP SEQUENCE', 'DROP INDEX',
                 'DROP TYPE', 'DROP DOMAIN', 'DROP COLLATION', 'DROP CAST', 'DROP FUNCTION', 'DROP PROCEDURE', 'DROP ROUTINE',
                 'DROP AGGREGATE', 'DROP OPERATOR', 'DROP OPERATOR CLASS', 'DROP OPERATOR FAMILY', 'DROP ACCESS METHOD',
                 'DROP LANGUAGE', 'DROP TRANSFORM', 'DROP SERVER', 'DROP FOREIGN DATA WRAPPER',
                 'DROP TEXT SEARCH CONFIGURATION', 'DROP TEXT SEARCH DICTIONARY', 'DROP TEXT SEARCH PARSER',
                 'DROP TEXT SEARCH TEMPLATE', 'DROP SCHEMA', 'DROP EXTENSION', 'DROP OWNED')
    EXECUTE FUNCTION gpml.follow_tables();
ALTER EVENT TRIGGER gpml_follow_start ENABLE ALWAYS;
ALTER EVENT TRIGGER gpml_follow_rewrite ENABLE ALWAYS;
ALTER EVENT TRIGGER gpml_follow_end ENABLE ALWAYS;

--
-- Dynamic labels and properties
--

CREATE FUNCTION gpml.label_support(internal) RETURNS internal
    LANGUAGE c STRICT AS 'MODULE_PATHNAME', 'gpml_label_support';

-- These claim to be cheap, so that they come before a cast that only the right label's rows survive.
CREATE FUNCTION gpml.is_label(label text, name text) RETURNS boolean
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 0.01 SUPPORT gpml.label_support AS 'MODULE_PATHNAME', 'gpml_is_label';
COMMENT ON FUNCTION gpml.is_label IS 'whether a dynamic label matches a name, in any case';

CREATE FUNCTION gpml.has_label(labels text[], name text) RETURNS boolean
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 0.01 SUPPORT gpml.label_support AS 'MODULE_PATHNAME', 'gpml_has_label';
COMMENT ON FUNCTION gpml.has_label IS 'whether one of several dynamic labels matches a name, in any case';

CREATE FUNCTION gpml.enum_labels(type anyenum, name text, quoted boolean) RETURNS anyarray
    LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'gpml_enum_labels';
COMMENT ON FUNCTION gpml.enum_labels IS 'the values of an enum that match a name as dynamic labels';

CREATE VIEW gpml.pg_element_table_dynamic_columns AS
SELECT g.property_graph_catalog, g.property_graph_schema, g.property_graph_name,
       e.alias AS element_table_alias,
       d.kind AS dynamic_kind,
       d.name AS column_name,
       g.graph
FROM gpml.property_graphs g,
     pg_catalog.jsonb_to_recordset(gpml.describe_graph(g.graph))
         AS e (alias name, "dynamic label" name, "dynamic properties" name),
     LATERAL (VALUES ('LABEL', e."dynamic label"), ('PROPERTIES', e."dynamic properties")) AS d (kind, name)
WHERE d.name IS NOT NULL;
GRANT SELECT ON gpml.pg_element_table_dynamic_columns TO PUBLIC;

--
-- Algorithms
--

CREATE FUNCTION gpml.list_progress(
    OUT pid int4, OUT graph regclass, OUT algorithm text, OUT phase text, OUT round int8,
    OUT vertices_done int8, OUT vertices_total int8)
    RETURNS SETOF record
    AS 'MODULE_PATHNAME', 'gpml_list_progress' LANGUAGE c PARALLEL RESTRICTED;

CREATE VIEW gpml.progress AS SELECT * FROM gpml.list_progress();
COMMENT ON VIEW gpml.progress IS 'algorithms that are running in this database';
GRANT SELECT ON gpml.progress TO PUBLIC;

--
-- Tools
--

-- Every function of version 1.0 stays, since a dump may name it in a view or a GRANT.
CREATE OR REPLACE FUNCTION gpml.suggest_graph(schema regnamespace) RETURNS text
    LANGUAGE c STABLE STRICT SET search_path = pg_catalog, pg_temp SET jit = off
    AS 'MODULE_PATHNAME', 'gpml_suggest_graph';
COMMENT ON FUNCTION gpml.suggest_properties(oid[]) IS 'unused';
COMMENT ON FUNCTION gpml.suggest_tables(oid) IS 'unused';
COMMENT ON FUNCTION gpml.suggest_references(oid) IS 'unused';
COMMENT ON FUNCTION gpml.suggest_name(text, name[]) IS 'unused';
COMMENT ON FUNCTION gpml.suggest_columns(oid, smallint[]) IS 'unused';

-- An overload with options must differ in its first type, or a call without options would be ambiguous.
-- Each demands EXECUTE on the function without options.
CREATE FUNCTION gpml.suggest_graph(schema oid, other_schemas anycompatiblearray DEFAULT '{}'::text[],
                                   only_tables regclass[] DEFAULT NULL, guess_keys boolean DEFAULT false)
    RETURNS text LANGUAGE c STABLE SET search_path = pg_catalog, pg_temp SET jit = off
    AS 'MODULE_PATHNAME', 'gpml_suggest_graph';
CREATE FUNCTION gpml.suggest_graph(schema text, other_schemas anycompatiblearray DEFAULT '{}'::text[],
                                   only_tables regclass[] DEFAULT NULL, guess_keys boolean DEFAULT false)
    RETURNS text LANGUAGE c STABLE SET search_path = pg_catalog, pg_temp SET jit = off
    AS 'MODULE_PATHNAME', 'gpml_suggest_graph_by_name';
COMMENT ON FUNCTION gpml.suggest_graph(text, anycompatiblearray, regclass[], boolean)
    IS 'writes the definition of a graph from the keys of tables';

CREATE FUNCTION gpml.draw(graph oid, format text DEFAULT 'dot', properties boolean DEFAULT true,
                          around text[] DEFAULT NULL, steps integer DEFAULT 1)
    RETURNS text LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'gpml_draw_graph';
CREATE FUNCTION gpml.draw(graph varchar, format text DEFAULT 'dot', properties boolean DEFAULT true,
                          around text[] DEFAULT NULL, steps integer DEFAULT 1)
    RETURNS text LANGUAGE sql STABLE RETURN gpml.draw(graph::regclass::oid, format, properties, around, steps);
COMMENT ON FUNCTION gpml.draw(varchar, text, boolean, text[], integer) IS 'draws a graph''s element tables';

GRANT EXECUTE ON FUNCTION
    gpml.suggest_graph(oid, anycompatiblearray, regclass[], boolean), gpml.suggest_graph(text, anycompatiblearray, regclass[], boolean),
    gpml.draw(oid, text, boolean, text[], integer), gpml.draw(varchar, text, boolean, text[], integer) TO PUBLIC;

--
-- What PostgreSQL's own SQL/PGQ offers, under its names
--

CREATE FUNCTION pg_catalog.pg_get_propgraphdef(regclass) RETURNS text
    LANGUAGE sql STABLE STRICT RETURN gpml.get_graph_def($1);
COMMENT ON FUNCTION pg_catalog.pg_get_propgraphdef(regclass) IS 'gpml.get_graph_def';

DO $$
DECLARE
    view name;
    columns text;
BEGIN
    FOR view, columns IN
        SELECT relname, string_agg(quote_ident(attname), ', ' ORDER BY attnum)
        FROM pg_class c JOIN pg_attribute ON attrelid = c.oid
        WHERE relnamespace = 'gpml'::regnamespace::oid AND attname NOT IN ('graph', 'is_directed')
          AND relname IN ('property_graphs', 'pg_element_tables', 'pg_element_table_key_columns',
                          'pg_edge_table_components', 'pg_element_table_labels', 'pg_element_table_properties',
                          'pg_labels', 'pg_label_properties', 'pg_property_data_types', 'pg_property_graph_privileges')
          AND to_regnamespace('information_schema') IS NOT NULL
        GROUP BY relname ORDER BY relname
    LOOP
        EXECUTE format('CREATE VIEW information_schema.%I AS SELECT %s FROM gpml.%1$I', view, columns);
        EXECUTE format('GRANT SELECT ON information_schema.%I TO PUBLIC', view);
    END LOOP;
END
$$;

-- psql's \d+ shows this beside the one column of a graph's view.  src/ddl/ddl.c gives it to new graphs.
DO $$
DECLARE
    target text;
BEGIN
    FOR target IN
        SELECT format('%s.%I', graph, attname) FROM gpml.property_graphs JOIN pg_attribute ON attrelid = graph::oid
        WHERE attnum = 1 AND col_description(attrelid, 1) IS NULL
    LOOP
        EXECUTE format('COMMENT ON COLUMN %s IS %L', target,
                       'This view stores a property graph. gpml.get_graph_def(name) gives its definition.');
    END LOOP;
END
$$;
