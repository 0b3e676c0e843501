-- The searches that are fastest, without gpml, as PL/pgSQL. They read e from the search path.

-- Grows the smaller of two frontiers until they meet.
CREATE OR REPLACE FUNCTION public.shortest(a int, b int) RETURNS int LANGUAGE plpgsql STABLE
SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    ahead int[] := ARRAY[a];
    behind int[] := ARRAY[b];
    seen_ahead int[] := ahead;
    seen_behind int[] := behind;
    hops int := 0;
BEGIN
    WHILE NOT EXISTS (SELECT unnest(ahead) INTERSECT SELECT unnest(behind)) LOOP
        IF ahead = '{}' OR behind = '{}' THEN
            RETURN NULL;
        ELSIF cardinality(ahead) <= cardinality(behind) THEN
            ahead := ARRAY(SELECT dst FROM e WHERE src = ANY (ahead) EXCEPT SELECT unnest(seen_ahead));
            seen_ahead := seen_ahead || ahead;
        ELSE
            behind := ARRAY(SELECT src FROM e WHERE dst = ANY (behind) EXCEPT SELECT unnest(seen_behind));
            seen_behind := seen_behind || behind;
        END IF;
        hops := hops + 1;
    END LOOP;
    RETURN hops;
END
$$;

-- The same, carrying the number of walks to each vertex. The first to meet are the shortest paths.
CREATE OR REPLACE FUNCTION public.count_shortest(a int, b int) RETURNS bigint LANGUAGE plpgsql STABLE
SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    ahead int[] := ARRAY[a];
    behind int[] := ARRAY[b];
    ways_ahead bigint[] := '{1}';
    ways_behind bigint[] := '{1}';
    total bigint;
BEGIN
    FOR hops IN 0 .. 30 LOOP
        SELECT sum(f.ways * g.ways) INTO total
        FROM unnest(ahead, ways_ahead) AS f (v, ways) JOIN unnest(behind, ways_behind) AS g (v, ways) USING (v);
        EXIT WHEN total IS NOT NULL OR ahead IS NULL OR behind IS NULL;
        IF cardinality(ahead) <= cardinality(behind) THEN
            SELECT array_agg(dst), array_agg(ways) INTO ahead, ways_ahead
            FROM (SELECT dst, sum(ways)::bigint AS ways
                  FROM unnest(ahead, ways_ahead) AS f (v, ways) JOIN e ON src = v GROUP BY dst) AS next;
        ELSE
            SELECT array_agg(src), array_agg(ways) INTO behind, ways_behind
            FROM (SELECT src, sum(ways)::bigint AS ways
                  FROM unnest(behind, ways_behind) AS g (v, ways) JOIN e ON dst = v GROUP BY src) AS next;
        END IF;
    END LOOP;
    RETURN coalesce(total, 0);
END
$$;

-- The sum of the distances to all that can be reached, a level at a time.
CREATE OR REPLACE FUNCTION public.sum_distances(a int) RETURNS bigint LANGUAGE plpgsql STABLE
SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    level int[] := ARRAY[a];
    seen int[] := level;
    hops int := 0;
    total bigint := 0;
BEGIN
    WHILE level <> '{}' LOOP
        level := ARRAY(SELECT dst FROM e WHERE src = ANY (level) EXCEPT SELECT unnest(seen));
        seen := seen || level;
        hops := hops + 1;
        total := total + hops * cardinality(level);
    END LOOP;
    RETURN total;
END
$$;

-- Delta stepping: relaxes together all the vertices that are nearer than a rising limit.
CREATE OR REPLACE FUNCTION public.cheapest(a int, b int) RETURNS int LANGUAGE plpgsql STABLE
SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    far constant int := 2147483647;
    best int[] := array_fill(far, ARRAY[(SELECT max(id) + 1 FROM v)], ARRAY[0]);
    waiting int[] := ARRAY[a];
    due int[];
    later int[];
    reach int := 0;
    vertex int;
    edge record;
BEGIN
    best[a] := 0;
    WHILE waiting <> '{}' LOOP
        due := '{}';
        later := '{}';
        FOREACH vertex IN ARRAY waiting LOOP
            IF best[vertex] <= reach THEN due := due || vertex; ELSE later := later || vertex; END IF;
        END LOOP;
        waiting := later;
        IF due = '{}' THEN
            EXIT WHEN best[b] <= reach;
            reach := reach + 100;
        END IF;
        FOR edge IN SELECT src, dst, amount FROM e WHERE src = ANY (due) LOOP
            IF best[edge.src] + edge.amount < best[edge.dst] THEN
                best[edge.dst] := best[edge.src] + edge.amount;
                waiting := waiting || edge.dst;
            END IF;
        END LOOP;
    END LOOP;
    RETURN nullif(best[b], far);
END
$$;
