-- gpml.execute() returns the tag that each kind of statement would have at top level.
\pset format unaligned
\pset tuples_only on
SET client_min_messages = warning;
CREATE SCHEMA executed;
SET search_path = executed;
BEGIN;
SELECT statement, gpml.execute(statement) FROM unnest(ARRAY[
    'CREATE TABLE t (a int)', 'INSERT INTO t VALUES (1), (2)', 'CREATE TABLE u AS TABLE t',
    'CREATE TABLE IF NOT EXISTS u AS TABLE t', 'SELECT * INTO w FROM t', 'CREATE MATERIALIZED VIEW m AS TABLE t',
    'REFRESH MATERIALIZED VIEW m', 'PREPARE p AS UPDATE t SET a = a', 'EXECUTE p', 'DEALLOCATE p',
    'DECLARE c CURSOR FOR TABLE t', 'MOVE 1 IN c', 'FETCH ALL c', 'CLOSE c', 'EXPLAIN TABLE t', 'SHOW search_path',
    'DO $$BEGIN END$$', 'CREATE PROCEDURE q(INOUT n int) LANGUAGE sql AS ''SELECT 1''', 'CALL q(NULL)',
    'CREATE RULE r AS ON DELETE TO u DO ALSO NOTIFY gone', 'DELETE FROM u', 'LOCK t', 'ANALYZE t',
    'TRUNCATE w; TABLE t', '']) statement;
ROLLBACK;
DROP SCHEMA executed;
