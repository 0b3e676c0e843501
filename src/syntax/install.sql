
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
