-- Who received a transfer from Dave?
SELECT * FROM GRAPH_TABLE (bank
  MATCH (a IS account WHERE a.owner = 'Dave')-[t IS transfer]->(b)
  COLUMNS (b.owner, t.amount))
ORDER BY owner;

-- What is the shortest chain of transfers from Dave to each account?
SELECT * FROM GRAPH_TABLE (bank
  MATCH ANY SHORTEST (a WHERE a.owner = 'Dave')-[t IS transfer]->+(b)
  COLUMNS (b.owner, COUNT(t) AS hops, LISTAGG(t.id, ' ') AS transfers))
ORDER BY hops, owner;

-- How does money leave a blocked account and come back to it?
SELECT * FROM GRAPH_TABLE (bank
  MATCH TRAIL (a IS account WHERE a.isblocked = 'yes') (-[t IS transfer]->(b))+ (a)
  COLUMNS (a.owner, LISTAGG(b.owner, ' > ') AS route, MIN(t.amount) AS smallest))
ORDER BY route;
