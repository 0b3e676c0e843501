--
-- Stored queries
--

-- Loading the library puts in place the hook that binds a graph query as it is stored.
CREATE FUNCTION gpml.load() RETURNS pg_catalog.event_trigger
    AS 'MODULE_PATHNAME', 'gpml_load' LANGUAGE c;

CREATE EVENT TRIGGER gpml_load ON ddl_command_start
    WHEN TAG IN ('CREATE VIEW', 'CREATE MATERIALIZED VIEW', 'CREATE RULE', 'CREATE POLICY', 'ALTER POLICY',
                 'CREATE FUNCTION', 'CREATE PROCEDURE', 'CREATE SCHEMA', 'CREATE EXTENSION', 'ALTER EXTENSION')
    EXECUTE FUNCTION gpml.load();
ALTER EVENT TRIGGER gpml_load ENABLE ALWAYS;

CREATE FUNCTION gpml.bind_stored_queries() RETURNS pg_catalog.int4
    AS 'MODULE_PATHNAME', 'gpml_bind_stored_queries' LANGUAGE c;
COMMENT ON FUNCTION gpml.bind_stored_queries()
    IS 'binds the graph queries that version 1.0 stored as text, and returns how many objects it could not bind';
REVOKE ALL ON FUNCTION gpml.bind_stored_queries() FROM PUBLIC;

SELECT gpml.bind_stored_queries();
