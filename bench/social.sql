-- A seeded social network over one year. Each layout is a schema with a graph g: "plain", and "dated", which
-- partitions the four tables that grow with time by month and shares the others.

-- One of 0 to n - 1. A few, spread over the range, are drawn far more often than the rest.
CREATE FUNCTION skewed(n int) RETURNS int LANGUAGE sql AS 'SELECT (floor(n * random() ^ 2)::bigint * 7919 % n)::int';
CREATE FUNCTION uniform(n int) RETURNS int LANGUAGE sql AS 'SELECT floor(n * random())::int';
CREATE FUNCTION moment(share float8) RETURNS timestamp LANGUAGE sql IMMUTABLE AS
    $$SELECT timestamp '2025-01-01' + floor(share * 365 * 86400) * interval '1 second'$$;
CREATE FUNCTION word() RETURNS text LANGUAGE sql AS $$
    SELECT ('{the,a,today,new,good,train,garden,music,coffee,match,holiday,recipe,river,concert,puzzle,harbour}'::text[])
           [1 + floor(16 * random() ^ 2)]
$$;
CREATE FUNCTION sentence() RETURNS text LANGUAGE sql AS
    $$SELECT concat_ws(' ', word(), word(), word(), word(), word(), word(), word(), word())$$;

CREATE PROCEDURE make_rows(messages int) LANGUAGE plpgsql SET search_path = plain, public AS $$
DECLARE
    people constant int := messages / 20;
    forums constant int := messages / 200;
    tags constant int := messages / 500;
BEGIN
    PERFORM setseed(0.25);

    -- 5 continents, 50 countries and 500 cities.
    CREATE TABLE place AS
    SELECT id, kind || ' ' || id AS name, kind, CASE kind WHEN 'country' THEN id % 5 WHEN 'city' THEN 5 + id % 50 END AS part_of
    FROM generate_series(0, 554) AS id,
         LATERAL (SELECT CASE WHEN id < 5 THEN 'continent' WHEN id < 55 THEN 'country' ELSE 'city' END) AS k (kind);
    CREATE TABLE tag AS
    SELECT id, 'tag ' || id AS name, CASE WHEN id >= 8 THEN id / 8 + uniform(id / 8) - 1 END AS parent
    FROM generate_series(0, tags - 1) AS id;
    CREATE TABLE person AS
    SELECT id, 'name ' || skewed(200) AS name, date '1950-01-01' + uniform(20000) AS born,
           CASE WHEN random() < 0.9 THEN 55 + skewed(500) END AS city,
           CASE WHEN id > 0 AND random() < 0.6 THEN uniform(id) END AS invited_by
    FROM generate_series(0, people - 1) AS id;

    -- Half of the friendships stay within a circle, which makes triangles.
    CREATE TABLE friendship AS
    SELECT least(x, y) AS one, greatest(x, y) AS other, min(since) AS since
    FROM (SELECT x, CASE WHEN random() < 0.5 THEN (x + 1 + uniform(30)) % people ELSE skewed(people) END AS y,
                 moment(random()) AS since
          FROM (SELECT uniform(people) AS x FROM generate_series(1, 10 * people)) AS firsts) AS pairs
    WHERE x <> y GROUP BY 1, 2 ORDER BY 3, 1, 2;
    CREATE TABLE forum AS
    SELECT id, concat_ws(' ', word(), word(), id) AS title, CASE WHEN random() < 0.8 THEN skewed(people) END AS moderator
    FROM generate_series(0, forums - 1) AS id;

    -- Messages are numbered in order of time, and three in ten are posts. Most people post in a few forums of their own.
    CREATE TABLE post AS
    SELECT id, author, CASE WHEN random() < 0.7 THEN (author + uniform(3)) % forums ELSE skewed(forums) END AS forum,
           moment(id::float8 / messages) AS created, sentence() AS content
    FROM (SELECT id, skewed(people) AS author FROM generate_series(0, messages - 1) AS id WHERE id % 10 < 3) AS posts;
    CREATE TABLE comment AS
    SELECT id, skewed(people) AS author, CASE WHEN target % 10 < 3 THEN target END AS on_post,
           CASE WHEN target % 10 >= 3 THEN target END AS on_comment, moment(id::float8 / messages) AS created,
           sentence() AS content
    FROM (SELECT id, CASE WHEN random() < 0.05 THEN id / 2000 * 2000
                          ELSE greatest(0, id - 1 - floor(3000 * random() ^ 3)::int) END AS target
          FROM generate_series(0, messages - 1) AS id WHERE id % 10 >= 3) AS comments;
    CREATE TABLE membership AS
    SELECT person, forum, min(joined) AS joined
    FROM (SELECT id AS person, CASE WHEN k < 2 THEN (id + k) % forums ELSE skewed(forums) END AS forum,
                 moment(random()) AS joined
          FROM generate_series(0, people - 1) AS id, generate_series(0, 4) AS k) AS pairs
    GROUP BY 1, 2 ORDER BY 3, 1, 2;
    CREATE TABLE tagging AS
    SELECT DISTINCT id AS post, skewed(tags) AS tag FROM post, generate_series(0, id % 10) ORDER BY 1, 2;
    CREATE TABLE liking AS
    SELECT person, post, moment(least(0.9999, post::float8 / messages + min(delay))) AS created
    FROM (SELECT skewed(people) AS person, 10 * skewed(messages / 10) + uniform(3) AS post, random() / 100 AS delay
          FROM generate_series(1, messages)) AS pairs
    GROUP BY 1, 2 ORDER BY 3, 1, 2;
    CREATE TABLE transfer AS
    SELECT id, skewed(people) AS sender, skewed(people) AS receiver, 1 + uniform(1000) AS amount,
           moment(id::float8 / (messages / 2)) AS created
    FROM generate_series(0, messages / 2 - 1) AS id;
END
$$;

-- A primary key of a partitioned table must hold its date, so no foreign key can reference a dated message.
CREATE PROCEDURE finish_layout(layout text) LANGUAGE plpgsql AS $$
DECLARE
    dated constant text := CASE layout WHEN 'dated' THEN ', created' ELSE '' END;
BEGIN
    PERFORM set_config('search_path', layout || ', plain, public', true);
    EXECUTE format('ALTER TABLE post ADD PRIMARY KEY (id%1$s); ALTER TABLE comment ADD PRIMARY KEY (id%1$s);
                    ALTER TABLE transfer ADD PRIMARY KEY (id%1$s); ALTER TABLE liking ADD PRIMARY KEY (person, post%1$s)', dated);
    ALTER TABLE post ADD FOREIGN KEY (author) REFERENCES person, ADD FOREIGN KEY (forum) REFERENCES forum;
    ALTER TABLE comment ADD FOREIGN KEY (author) REFERENCES person;
    ALTER TABLE transfer ADD FOREIGN KEY (sender) REFERENCES person, ADD FOREIGN KEY (receiver) REFERENCES person;
    ALTER TABLE liking ADD FOREIGN KEY (person) REFERENCES person;
    IF layout = 'plain' THEN
        ALTER TABLE comment ADD FOREIGN KEY (on_post) REFERENCES post, ADD FOREIGN KEY (on_comment) REFERENCES comment;
        ALTER TABLE liking ADD FOREIGN KEY (post) REFERENCES post;
        ALTER TABLE tagging ADD FOREIGN KEY (post) REFERENCES post;
    END IF;
    CREATE INDEX ON post (author, created);
    CREATE INDEX ON post (forum);
    CREATE INDEX ON post (created);
    CREATE INDEX ON comment (author, created);
    CREATE INDEX ON comment (on_post);
    CREATE INDEX ON comment (on_comment);
    CREATE INDEX ON comment (created);
    CREATE INDEX ON liking (post);
    CREATE INDEX ON transfer (sender, created);
    CREATE INDEX ON transfer (receiver, created);
    CREATE INDEX ON transfer (created);

    -- For the hand-written SQL.
    CREATE VIEW message AS
    SELECT id, author, created, content FROM post UNION ALL SELECT id, author, created, content FROM comment;

    PERFORM gpml.execute($g$CREATE PROPERTY GRAPH g
        VERTEX TABLES (
            place PROPERTIES (id, name, kind), tag PROPERTIES (id, name), person PROPERTIES (id, name, born),
            forum PROPERTIES (id, title),
            post KEY (id) LABEL post NO PROPERTIES LABEL message PROPERTIES (id, created, content),
            comment KEY (id) LABEL comment NO PROPERTIES LABEL message PROPERTIES (id, created, content))
        EDGE TABLES (
            friendship SOURCE KEY (one) REFERENCES person DESTINATION KEY (other) REFERENCES person UNDIRECTED
                LABEL knows PROPERTIES (since),
            membership SOURCE person DESTINATION forum LABEL member_of PROPERTIES (joined),
            tagging SOURCE KEY (post) REFERENCES post DESTINATION tag LABEL tagged NO PROPERTIES,
            liking SOURCE person DESTINATION KEY (post) REFERENCES post LABEL likes PROPERTIES (created),
            transfer KEY (id) SOURCE KEY (sender) REFERENCES person DESTINATION KEY (receiver) REFERENCES person
                LABEL paid PROPERTIES (id, amount, created),
            place AS part_of SOURCE KEY (id) REFERENCES place DESTINATION KEY (part_of) REFERENCES place NO PROPERTIES,
            tag AS kind_of SOURCE KEY (id) REFERENCES tag DESTINATION KEY (parent) REFERENCES tag NO PROPERTIES,
            person AS lives_in SOURCE KEY (id) REFERENCES person DESTINATION place NO PROPERTIES,
            person AS invited SOURCE KEY (invited_by) REFERENCES person DESTINATION KEY (id) REFERENCES person NO PROPERTIES,
            forum AS moderates SOURCE person DESTINATION KEY (id) REFERENCES forum NO PROPERTIES,
            post AS posted_in KEY (id) SOURCE KEY (id) REFERENCES post DESTINATION forum NO PROPERTIES,
            post AS wrote_post KEY (id) SOURCE person DESTINATION KEY (id) REFERENCES post LABEL wrote NO PROPERTIES,
            comment AS wrote_comment KEY (id) SOURCE person DESTINATION KEY (id) REFERENCES comment LABEL wrote NO PROPERTIES,
            comment AS on_post KEY (id) SOURCE KEY (id) REFERENCES comment DESTINATION KEY (on_post) REFERENCES post
                LABEL answers NO PROPERTIES,
            comment AS on_comment KEY (id) SOURCE KEY (id) REFERENCES comment DESTINATION KEY (on_comment) REFERENCES comment
                LABEL answers NO PROPERTIES)$g$);
END
$$;

CREATE PROCEDURE make_network(messages int) LANGUAGE plpgsql SET search_path = plain, public AS $$
DECLARE
    name text;
BEGIN
    CREATE SCHEMA plain;
    CREATE SCHEMA dated;
    CALL make_rows(messages);
    ALTER TABLE place ADD PRIMARY KEY (id), ADD FOREIGN KEY (part_of) REFERENCES place;
    ALTER TABLE tag ADD PRIMARY KEY (id), ADD FOREIGN KEY (parent) REFERENCES tag;
    ALTER TABLE person ADD PRIMARY KEY (id), ADD FOREIGN KEY (city) REFERENCES place, ADD FOREIGN KEY (invited_by) REFERENCES person;
    ALTER TABLE friendship ADD PRIMARY KEY (one, other), ADD FOREIGN KEY (one) REFERENCES person, ADD FOREIGN KEY (other) REFERENCES person;
    ALTER TABLE forum ADD PRIMARY KEY (id), ADD FOREIGN KEY (moderator) REFERENCES person;
    ALTER TABLE membership ADD PRIMARY KEY (person, forum), ADD FOREIGN KEY (person) REFERENCES person, ADD FOREIGN KEY (forum) REFERENCES forum;
    ALTER TABLE tagging ADD PRIMARY KEY (post, tag), ADD FOREIGN KEY (tag) REFERENCES tag;
    CREATE INDEX ON place (part_of);
    CREATE INDEX ON tag (parent);
    CREATE INDEX ON person (city);
    CREATE INDEX ON person (invited_by);
    CREATE INDEX ON person (name);
    CREATE INDEX ON friendship (other, one);
    CREATE INDEX ON forum (moderator);
    CREATE INDEX ON membership (forum, person);
    CREATE INDEX ON tagging (tag, post);

    -- Friendships both ways, for the hand-written SQL. The functions in rivals.sql know them as e.
    CREATE VIEW knows AS
    SELECT one AS person, other AS friend, since FROM friendship UNION ALL SELECT other, one, since FROM friendship;
    CREATE VIEW e AS SELECT person AS src, friend AS dst FROM knows;

    FOREACH name IN ARRAY '{post,comment,liking,transfer}'::text[] LOOP
        EXECUTE format('CREATE TABLE dated.%1$I (LIKE plain.%1$I) PARTITION BY RANGE (created)', name);
        FOR month IN 1..12 LOOP
            EXECUTE format('CREATE TABLE dated.%I PARTITION OF dated.%I FOR VALUES FROM (%L) TO (%L)', name || '_' || month, name,
                           make_date(2025, month, 1), make_date(2025, month, 1) + interval '1 month');
        END LOOP;
        EXECUTE format('INSERT INTO dated.%1$I TABLE plain.%1$I', name);
    END LOOP;
    CALL finish_layout('plain');
    CALL finish_layout('dated');
END
$$;
