-- The bank of Figure 1 in "Graph Pattern Matching in GQL and SQL/PGQ" (Deutsch et al., 2022),
-- as tables and a graph in the current schema. It needs CREATE EXTENSION gpml.

-- vertices
CREATE TABLE account (
    id text PRIMARY KEY,
    owner text,
    isblocked text
);
INSERT INTO account (id, owner, isblocked)
SELECT 'a' || n, owner, CASE owner WHEN 'Jay' THEN 'yes' ELSE 'no' END
FROM unnest(ARRAY['Scott', 'Aretha', 'Mike', 'Jay', 'Charles', 'Dave']) WITH ORDINALITY AS o (owner, n);

CREATE TABLE phone (
    id text PRIMARY KEY,
    number text,
    isblocked text DEFAULT 'no'
);
INSERT INTO phone (id, number) SELECT 'p' || n, 111 * n FROM generate_series(1, 4) AS n;

CREATE TABLE ip (LIKE phone INCLUDING ALL);
INSERT INTO ip (id, number) SELECT 'ip' || n, '123.' || 111 * n FROM generate_series(1, 2) AS n;

CREATE TABLE country (
    id text PRIMARY KEY,
    name text
);
INSERT INTO country (id, name) VALUES ('c1', 'Zembla');

-- A place that is both a city and a country.
CREATE TABLE city_country (LIKE country INCLUDING ALL);
INSERT INTO city_country (id, name) VALUES ('c2', 'Ankh-Morpork');

-- edges
CREATE TABLE transfer (
    id text PRIMARY KEY,
    sender text REFERENCES account,
    receiver text REFERENCES account,
    date date,
    amount bigint
);
INSERT INTO transfer (id, sender, receiver, date, amount)
SELECT id, sender, receiver, make_date(2020, 1, day), millions * 1000000
FROM (VALUES ('t1', 'a1', 'a3', 1, 8),
             ('t2', 'a3', 'a2', 2, 10),
             ('t3', 'a2', 'a4', 3, 10),
             ('t4', 'a4', 'a6', 4, 10),
             ('t5', 'a6', 'a3', 6, 10),
             ('t6', 'a6', 'a5', 7, 4),
             ('t7', 'a3', 'a5', 8, 6),
             ('t8', 'a5', 'a1', 9, 9)) AS t (id, sender, receiver, day, millions);

-- The place is in either of two tables, so this one serves as two edge tables.
CREATE TABLE located_in (
    id text PRIMARY KEY,
    account text REFERENCES account,
    place text
);
INSERT INTO located_in (id, account, place)
SELECT 'li' || n, 'a' || n, 'c' || 2 - n % 2 FROM generate_series(1, 6) AS n;

CREATE TABLE has_phone (
    id text PRIMARY KEY,
    account text REFERENCES account,
    phone text REFERENCES phone
);
INSERT INTO has_phone (id, account, phone)
SELECT 'hp' || n, 'a' || n, phone
FROM unnest(ARRAY['p1', 'p2', 'p2', 'p3', 'p1', 'p4']) WITH ORDINALITY AS p (phone, n);

CREATE TABLE sign_in (
    id text PRIMARY KEY,
    account text REFERENCES account,
    ip text REFERENCES ip
);
INSERT INTO sign_in (id, account, ip) VALUES ('sip1', 'a1', 'ip1'), ('sip2', 'a5', 'ip2');

DO $do$ BEGIN PERFORM gpml.execute($$
    CREATE PROPERTY GRAPH bank
    VERTEX TABLES (
        account,
        phone,
        ip,
        country,
        city_country LABEL city LABEL country
    )
    EDGE TABLES (
        transfer
            SOURCE KEY (sender) REFERENCES account
            DESTINATION KEY (receiver) REFERENCES account
            PROPERTIES ALL COLUMNS EXCEPT (sender, receiver),
        located_in AS in_country
            SOURCE account DESTINATION KEY (place) REFERENCES country
            LABEL islocatedin PROPERTIES (id),
        located_in AS in_city
            SOURCE account DESTINATION KEY (place) REFERENCES city_country
            LABEL islocatedin PROPERTIES (id),
        has_phone
            SOURCE account DESTINATION phone UNDIRECTED
            LABEL hasphone PROPERTIES (id),
        sign_in
            SOURCE account DESTINATION ip UNDIRECTED
            LABEL signinwithip PROPERTIES (id)
    )
$$); END $do$;
