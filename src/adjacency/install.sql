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

