-- The planner replaces each call of gpml.graph_table and gpml.match through this function.
CREATE FUNCTION gpml.expand(internal) RETURNS internal
AS 'MODULE_PATHNAME', 'gpml_expand' LANGUAGE c STRICT;

DO $$
DECLARE
    target regprocedure;
BEGIN
    FOR target IN
        SELECT oid FROM pg_catalog.pg_proc
        WHERE pronamespace = 'gpml'::regnamespace AND proname IN ('graph_table', 'match')
    LOOP
        EXECUTE pg_catalog.format('ALTER FUNCTION %s SUPPORT gpml.expand', target);
    END LOOP;
END
$$;

-- These two stand for a search and its conditions during planning. SQL cannot call them.
CREATE FUNCTION gpml.search(internal) RETURNS SETOF record
AS 'MODULE_PATHNAME', 'gpml_planning_only' LANGUAGE c STABLE PARALLEL SAFE;

CREATE FUNCTION gpml.conditions(internal) RETURNS boolean
AS 'MODULE_PATHNAME', 'gpml_planning_only' LANGUAGE c STABLE PARALLEL SAFE;

