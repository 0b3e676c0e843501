-- A stored query, which an update must leave working.
CREATE VIEW distances AS
SELECT * FROM gpml.graph_table('bank', $$
    MATCH ANY SHORTEST p = (a IS account WHERE a.owner = 'Dave') -[IS transfer]->+ (b)
    COLUMNS (b.owner, PATH_LENGTH(p))
$$) AS t (owner text, hops integer);
