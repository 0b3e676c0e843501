-- What version 1.0 may have stored on its functions and views.
CREATE SCHEMA few;
CREATE TABLE few.t (id int PRIMARY KEY);
SELECT gpml.execute('CREATE PROPERTY GRAPH few.g VERTEX TABLES (few.t)') \gset
CREATE FUNCTION suggestion() RETURNS text BEGIN ATOMIC SELECT gpml.suggest_graph('few'); END;
CREATE VIEW tools AS
SELECT gpml.suggest_graph('few') = suggestion() AS same, suggestion() ~ 'few.t' AS suggested,
       gpml.draw('few.g') ~ 'id: integer' AS by_name, gpml.draw('few.g'::regclass, 'mermaid') ~ 'flowchart' AS by_oid;
REVOKE EXECUTE ON ALL ROUTINES IN SCHEMA gpml FROM PUBLIC;
GRANT EXECUTE ON ALL ROUTINES IN SCHEMA gpml TO pg_monitor WITH GRANT OPTION;
GRANT SELECT ON ALL TABLES IN SCHEMA gpml, few TO pg_monitor, pg_signal_backend;
GRANT USAGE ON SCHEMA few TO PUBLIC;
