-- A row that row security hid would look missing, and the statement to mend that would do harm.
CREATE FUNCTION gpml.check_graph(graph regclass)
    RETURNS TABLE (element_table text, problem text, rows bigint, detail text, fix text)
    LANGUAGE c STABLE STRICT ROWS 10 SET search_path = pg_catalog, pg_temp SET row_security = off
    AS 'MODULE_PATHNAME', 'gpml_check_graph';

CREATE FUNCTION gpml.draw(graph regclass, format text DEFAULT 'dot') RETURNS text
    LANGUAGE c STABLE STRICT AS 'MODULE_PATHNAME', 'gpml_draw_graph';

-- Without this, a literal name could as well be the aggregate's jsonb.
CREATE FUNCTION gpml.draw(graph text, format text DEFAULT 'dot') RETURNS text
    LANGUAGE sql STABLE STRICT RETURN gpml.draw(graph::regclass, format);

CREATE FUNCTION gpml.draw_step(internal, jsonb) RETURNS internal
    LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'gpml_draw_step';
CREATE FUNCTION gpml.draw_step(internal, jsonb, text) RETURNS internal
    LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'gpml_draw_step';
CREATE FUNCTION gpml.draw_step(internal, jsonb, text, text[]) RETURNS internal
    LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'gpml_draw_step';
CREATE FUNCTION gpml.draw_final(internal) RETURNS text
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'gpml_draw_final';

CREATE AGGREGATE gpml.draw(path jsonb)
    (SFUNC = gpml.draw_step, STYPE = internal, FINALFUNC = gpml.draw_final, PARALLEL = SAFE);
CREATE AGGREGATE gpml.draw(path jsonb, format text)
    (SFUNC = gpml.draw_step, STYPE = internal, FINALFUNC = gpml.draw_final, PARALLEL = SAFE);
CREATE AGGREGATE gpml.draw(path jsonb, format text, VARIADIC captions text[])
    (SFUNC = gpml.draw_step, STYPE = internal, FINALFUNC = gpml.draw_final, PARALLEL = SAFE);

-- The functions from here to gpml.suggest_graph() are its parts, and no interface of their own.
CREATE FUNCTION gpml.suggest_columns(relation oid, numbers smallint[]) RETURNS text
    LANGUAGE sql STABLE STRICT SET search_path = pg_catalog, pg_temp AS $$
SELECT string_agg(quote_ident(a.attname), ', ' ORDER BY u.n)
FROM unnest(numbers) WITH ORDINALITY u (attnum, n)
JOIN pg_attribute a ON a.attrelid = relation AND a.attnum = u.attnum
$$;

-- The name, shortened or numbered until it fits and is not taken.
CREATE FUNCTION gpml.suggest_name(wanted text, taken name[]) RETURNS name
    LANGUAGE sql IMMUTABLE STRICT SET search_path = pg_catalog, pg_temp AS $$
SELECT candidate
FROM generate_series(1, cardinality(taken) + 1) n,
     LATERAL (SELECT CASE WHEN n = 1 THEN '' ELSE '_' || n END) s (suffix),
     LATERAL (SELECT stem || suffix FROM generate_series(63, 1, -1) size, left(wanted, size) stem
              WHERE octet_length(stem || suffix) <= 63 LIMIT 1) c (candidate)
WHERE candidate <> ALL (taken) LIMIT 1
$$;

-- The foreign keys between a schema's tables, each once, in the order of their columns.
CREATE FUNCTION gpml.suggest_references(schema oid)
    RETURNS TABLE (source oid, columns smallint[], target oid, target_name name, referenced smallint[])
    LANGUAGE sql STABLE STRICT SET search_path = pg_catalog, pg_temp AS $$
SELECT DISTINCT k.conrelid, k.conkey, t.oid, t.relname, k.confkey
FROM pg_constraint k JOIN pg_class t ON t.oid = k.confrelid
WHERE k.contype = 'f' AND k.conparentid = 0 AND k.connamespace = schema
  AND t.relnamespace = schema AND NOT t.relispartition
ORDER BY k.conkey, t.relname, k.confkey
$$;

-- Each table's best key and its part in the graph: 'vertex', 'edge' or none.
CREATE FUNCTION gpml.suggest_tables(schema oid)
    RETURNS TABLE (relation oid, name name, key smallint[], key_is_primary boolean, kind text)
    LANGUAGE sql STABLE STRICT SET search_path = pg_catalog, pg_temp AS $$
WITH reference AS MATERIALIZED (SELECT * FROM gpml.suggest_references(schema))
SELECT c.oid, c.relname, k.columns, k.indisprimary,
       CASE WHEN NOT used.referenced AND own.count = 2 AND NOT own.is_key THEN 'edge'
            WHEN k.columns IS NOT NULL THEN 'vertex' END
FROM pg_class c
CROSS JOIN LATERAL (SELECT c.oid IN (SELECT target FROM reference)) used (referenced)
LEFT JOIN LATERAL (
    SELECT array_agg(a.attnum ORDER BY u.n) AS columns, i.indisprimary
    FROM pg_index i
    CROSS JOIN unnest(i.indkey::smallint[]) WITH ORDINALITY u (attnum, n)
    JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = u.attnum
    WHERE i.indrelid = c.oid AND i.indisunique AND i.indisvalid
      AND i.indpred IS NULL AND i.indexprs IS NULL AND u.n <= i.indnkeyatts
    GROUP BY i.indexrelid, i.indisprimary
    HAVING bool_and(a.attnotnull) OR used.referenced
    ORDER BY i.indisprimary DESC, bool_and(a.attnotnull) DESC, count(*), 1 LIMIT 1) k ON true
CROSS JOIN LATERAL (
    SELECT count(*), coalesce(bool_or(r.columns @> k.columns), false)
    FROM reference r WHERE r.source = c.oid) own (count, is_key)
WHERE c.relnamespace = schema AND c.relkind IN ('r', 'p') AND NOT c.relispartition
  AND (used.referenced OR NOT EXISTS (SELECT FROM pg_depend d WHERE d.classid = c.tableoid
                                      AND d.objid = c.oid AND d.deptype = 'e'))
ORDER BY c.relname
$$;

-- A property has one type.  Where namesakes differ, those of the rarer types are renamed, and
-- their tables get a PROPERTIES clause.
CREATE FUNCTION gpml.suggest_properties(relations oid[]) RETURNS TABLE (relation oid, clause text)
    LANGUAGE plpgsql STABLE STRICT SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    taken name[] := ARRAY(SELECT DISTINCT attname FROM pg_attribute WHERE attrelid = ANY (relations));
    items text[];
    t record;
BEGIN
    FOR t IN
        WITH property AS (
            SELECT c.oid, c.relname, a.attname, a.attnum, ARRAY[a.atttypid, a.attcollation] AS type
            FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid
            WHERE c.oid = ANY (relations) AND a.attnum > 0 AND NOT a.attisdropped),
        usual AS (
            SELECT DISTINCT ON (attname) attname, type FROM property
            GROUP BY attname, type ORDER BY attname, count(*) DESC, min(relname))
        SELECT p.oid, p.relname, array_agg(attname ORDER BY p.attnum) AS names,
               array_agg(p.type <> u.type ORDER BY p.attnum) AS renamed
        FROM property p JOIN usual u USING (attname)
        GROUP BY p.oid, p.relname HAVING bool_or(p.type <> u.type) ORDER BY p.relname
    LOOP
        items := '{}';
        FOR i IN 1 .. cardinality(t.names) LOOP
            items[i] := quote_ident(t.names[i]);
            IF t.renamed[i] THEN
                taken := gpml.suggest_name(t.relname || '_' || t.names[i], taken) || taken;
                items[i] := format('%I AS %I', t.names[i], taken[1]);
            END IF;
        END LOOP;
        relation := t.oid;
        clause := format(E'\n      PROPERTIES (%s)', array_to_string(items, ', '));
        RETURN NEXT;
    END LOOP;
END
$$;

CREATE FUNCTION gpml.suggest_graph(schema regnamespace) RETURNS text
    LANGUAGE plpgsql STABLE STRICT SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    schema_name name := (SELECT nspname FROM pg_namespace WHERE oid = schema);
    aliases name[] := ARRAY(SELECT name FROM gpml.suggest_tables(schema));
    vertices text[];
    edges text[];
    key_clause text;
    t record;
BEGIN
    IF schema_name IS NULL THEN
        RAISE invalid_schema_name USING MESSAGE = format('schema with OID %s does not exist', schema::oid);
    END IF;
    FOR t IN
        WITH member AS MATERIALIZED (SELECT * FROM gpml.suggest_tables(schema)),
        reference AS (
            SELECT source,
                   array_agg(format('KEY (%s) REFERENCES %I (%s)', gpml.suggest_columns(source, columns),
                                    target_name, gpml.suggest_columns(target, referenced))
                             ORDER BY ordinality) AS ends,
                   array_agg(CASE cardinality(columns) WHEN 1 THEN regexp_replace(attname, '_id$', '')
                                                       ELSE target_name END
                             ORDER BY ordinality) AS roles
            FROM gpml.suggest_references(schema) WITH ORDINALITY
            JOIN pg_attribute ON attrelid = source AND attnum = columns[1]
            GROUP BY source)
        SELECT m.*, gpml.suggest_columns(relation, key) AS key_columns, p.clause, r.ends, r.roles
        FROM member m
        LEFT JOIN gpml.suggest_properties(ARRAY(SELECT relation FROM member WHERE kind IS NOT NULL)) p
            USING (relation)
        LEFT JOIN reference r ON r.source = relation
        ORDER BY m.name
    LOOP
        key_clause := CASE WHEN NOT t.key_is_primary THEN format(' KEY (%s)', t.key_columns) END;
        IF t.kind IS NULL THEN
            RAISE NOTICE 'table "%" is left out, because it has no key', t.name;
        ELSIF t.kind = 'edge' THEN
            edges := edges || format(E'%I.%I%s\n      SOURCE %s\n      DESTINATION %s%s',
                                     schema_name, t.name, key_clause, t.ends[1], t.ends[2], t.clause);
        ELSE
            vertices := vertices || format('%I.%I%s%s', schema_name, t.name, key_clause, t.clause);
            FOR i IN 1 .. coalesce(cardinality(t.ends), 0) LOOP
                aliases := gpml.suggest_name(t.name || '_' || t.roles[i], aliases) || aliases;
                edges := edges || format(
                    E'%I.%I AS %I%s\n      SOURCE KEY (%s) REFERENCES %2$I (%5$s)'
                     '\n      DESTINATION %s\n      NO PROPERTIES',
                    schema_name, t.name, aliases[1], key_clause, t.key_columns, t.ends[i]);
            END LOOP;
        END IF;
    END LOOP;
    RETURN concat(
        format('CREATE PROPERTY GRAPH %I.%I', schema_name, gpml.suggest_name(schema_name || '_graph',
               ARRAY(SELECT relname FROM pg_class WHERE relnamespace = schema))),
        E'\n  VERTEX TABLES (\n    ' || array_to_string(vertices, E',\n    ') || E'\n  )',
        E'\n  EDGE TABLES (\n    ' || array_to_string(edges, E',\n    ') || E'\n  )');
END
$$;

