\echo Use "CREATE EXTENSION gpml" to load this file. \quit

GRANT USAGE ON SCHEMA gpml TO PUBLIC;

