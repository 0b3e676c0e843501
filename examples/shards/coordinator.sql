-- A graph over two shards, which listen on :host at :port0 and :port1, and take :password.
CREATE EXTENSION gpml;
CREATE EXTENSION postgres_fdw;

CREATE SERVER shard0 FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host :'host', port :'port0', dbname 'postgres', fetch_size '10000');
CREATE SERVER shard1 FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host :'host', port :'port1', dbname 'postgres', fetch_size '10000');
CREATE USER MAPPING FOR CURRENT_USER SERVER shard0 OPTIONS (password :'password');
CREATE USER MAPPING FOR CURRENT_USER SERVER shard1 OPTIONS (password :'password');

CREATE TABLE person (id int, shard int, name text) PARTITION BY LIST (shard);
CREATE TABLE knows (id int, shard int, src int, dst int, since int) PARTITION BY LIST (shard);
CREATE FOREIGN TABLE person0 PARTITION OF person FOR VALUES IN (0) SERVER shard0 OPTIONS (table_name 'person');
CREATE FOREIGN TABLE person1 PARTITION OF person FOR VALUES IN (1) SERVER shard1 OPTIONS (table_name 'person');
CREATE FOREIGN TABLE knows0 PARTITION OF knows FOR VALUES IN (0) SERVER shard0 OPTIONS (table_name 'knows');
CREATE FOREIGN TABLE knows1 PARTITION OF knows FOR VALUES IN (1) SERVER shard1 OPTIONS (table_name 'knows');
ANALYZE person, knows;

SELECT FROM gpml.execute($$
    CREATE PROPERTY GRAPH people
    VERTEX TABLES (person KEY (id))
    EDGE TABLES (knows KEY (id) SOURCE KEY (src) REFERENCES person DESTINATION KEY (dst) REFERENCES person)
$$);
