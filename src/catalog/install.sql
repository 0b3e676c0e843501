-- Marks a view as the stored form of a property graph.
CREATE FUNCTION gpml.property_graph(format_version integer) RETURNS boolean
    LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'gpml_property_graph';

