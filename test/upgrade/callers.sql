-- What version 1.0 may have stored on the functions that have since gained arguments.
CREATE SCHEMA few;
CREATE TABLE few.t (id int PRIMARY KEY);
SELECT gpml.execute('CREATE PROPERTY GRAPH few.g VERTEX TABLES (few.t)') \gset
CREATE FUNCTION suggestion() RETURNS text BEGIN ATOMIC SELECT gpml.suggest_graph('few'); END;
CREATE VIEW tools AS
SELECT gpml.suggest_graph('few') = suggestion() AS same, suggestion() ~ 'few.t' AS suggested,
       gpml.draw('few.g') ~ 'id: integer' AS by_name, gpml.draw('few.g'::regclass, 'mermaid') ~ 'flowchart' AS by_oid;
REVOKE EXECUTE ON FUNCTION gpml.suggest_graph(regnamespace), gpml.draw(text, text) FROM PUBLIC;
GRANT EXECUTE ON FUNCTION gpml.suggest_graph(regnamespace) TO pg_monitor WITH GRANT OPTION;
