
CREATE FUNCTION gpml.execute(sql pg_catalog.text) RETURNS pg_catalog.text
	AS 'MODULE_PATHNAME', 'gpml_execute' LANGUAGE C STRICT;
COMMENT ON FUNCTION gpml.execute(pg_catalog.text) IS
	'runs SQL/PGQ statements, and returns the command tag of the last';
