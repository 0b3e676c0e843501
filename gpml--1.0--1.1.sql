\echo Use "ALTER EXTENSION gpml UPDATE" to load this file. \quit
