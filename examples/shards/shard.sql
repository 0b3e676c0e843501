-- One of :shards shards, numbered :shard. It holds the people whose id leaves that remainder, and their links.
CREATE TABLE person (id int PRIMARY KEY, shard int NOT NULL, name text);
CREATE TABLE knows (id int PRIMARY KEY, shard int NOT NULL, src int, dst int, since int);
CREATE INDEX ON knows (src);
CREATE INDEX ON knows (dst);

INSERT INTO person SELECT i, :shard, 'person ' || i FROM generate_series(0, 19999) AS i WHERE i % :shards = :shard;
INSERT INTO knows SELECT 4 * id + k, :shard, id, (id * 4 + k + 1) % 20000, 2000 + (id + k) % 25
FROM person, generate_series(0, 3) AS k;
ANALYZE;
