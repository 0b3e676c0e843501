-- The source of paths.svg: every trail of transfers from Dave to Aretha in examples/bank.sql.
SELECT gpml.draw(p, 'dot', 'owner', 'amount')
FROM gpml.graph_table('bank', $$
    MATCH p = TRAIL (a WHERE a.owner = 'Dave')-[IS transfer]->+(b WHERE b.owner = 'Aretha')
    COLUMNS (p)$$) AS t (p jsonb);
