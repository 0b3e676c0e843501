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

