"""What an application asks of the social network: as a graph query, in hand-written SQL, and in Cypher.

A graph query is written as it first comes to mind, and is not tuned. The others may have alternatives, of which the
fastest counts. $1 and $2, or $a and $b, come from the question's kind of input. Columns are integers or text.
"""
from dataclasses import dataclass

# All the inputs of each kind.
INPUTS = {
    "person": "SELECT id FROM person",
    "strangers": "SELECT id, (id::bigint * 7907 + 13) % (SELECT count(*) FROM person) FROM person",
    "neighbours": "SELECT id, id + 5 FROM person WHERE id + 5 IN (SELECT id FROM person)",
    "inviter": "SELECT id FROM person WHERE id < (SELECT count(*) / 50 FROM person)",
    "post": "SELECT DISTINCT on_post FROM comment WHERE on_post IS NOT NULL",
    "comment": "SELECT id FROM comment",
    "forum": "SELECT id FROM forum",
    "tag": "SELECT id FROM tag",
    "topic": "SELECT DISTINCT parent FROM tag WHERE parent IS NOT NULL",
    "country": "SELECT id FROM place WHERE kind = 'country'",
    "none": "SELECT FROM generate_series(1, 50)",
}


@dataclass(frozen=True, eq=False)
class Question:
    name: str
    title: str
    inputs: str
    gpml: str
    sql: list[str]
    cypher: list[str]


def within(column: str, start: str, end: str) -> str:
    return f"{column} >= '2025-{start}' AND {column} < '2025-{end}'"


def cypher_within(column: str, start: str, end: str) -> str:
    return f"{column} >= timestamp('2025-{start}') AND {column} < timestamp('2025-{end}')"


def transfers(hops: int, last: str) -> str:
    """A chain of so many transfers from $a in Cypher, each later than the one before."""
    steps = "(:Person)".join(f"-[t{i}:paid]->" for i in range(hops))
    return f"MATCH (a:Person {{id: $a}}){steps}{last} WHERE true" + "".join(
        f" AND t{i}.created > t{i - 1}.created" for i in range(1, hops))


ME = "(me IS person WHERE me.id = $1)"
CYPHER_ME = "(me:Person {id: $a})"

PEOPLE = [
    Question(
        "friends", "A person's friends, newest first", "person",
        f"""SELECT id, name FROM GRAPH_TABLE (g MATCH {ME}-[k IS knows]-(f IS person)
            COLUMNS (f.id, f.name, k.since)) ORDER BY since DESC, id""",
        ["SELECT id, name FROM knows JOIN person ON id = friend WHERE person = $1 ORDER BY since DESC, id"],
        [f"MATCH {CYPHER_ME}-[k:knows]-(f:Person) RETURN f.id, f.name ORDER BY k.since DESC, f.id"]),
    Question(
        "mutual", "The mutual friends of two people", "neighbours",
        f"""SELECT * FROM GRAPH_TABLE (g MATCH {ME}-[IS knows]-(f)-[IS knows]-(you IS person WHERE you.id = $2)
            COLUMNS (f.id, f.name))""",
        ["""SELECT id, name FROM person WHERE id IN (
                SELECT friend FROM knows WHERE person = $1 INTERSECT SELECT friend FROM knows WHERE person = $2)"""],
        [f"MATCH {CYPHER_ME}-[:knows]-(f:Person)-[:knows]-(you:Person {{id: $b}}) RETURN f.id, f.name"]),
    Question(
        "suggestions", "People you may know", "person",
        f"""SELECT id, count(*) FROM GRAPH_TABLE (g MATCH {ME}-[IS knows]-()-[IS knows]-(other)
                WHERE other.id <> me.id COLUMNS (other.id))
            WHERE id NOT IN (SELECT * FROM GRAPH_TABLE (g MATCH {ME}-[IS knows]-(f) COLUMNS (f.id)))
            GROUP BY id ORDER BY 2 DESC, id LIMIT 10""",
        ["""WITH mine AS MATERIALIZED (SELECT friend FROM knows WHERE person = $1)
            SELECT friend, count(*) FROM knows WHERE person = ANY (ARRAY(TABLE mine)) AND friend <> $1 AND friend NOT IN (TABLE mine)
            GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10"""],
        [f"""MATCH {CYPHER_ME}-[:knows]-(:Person)-[:knows]-(o:Person) WHERE o.id <> $a AND NOT EXISTS {{ MATCH (me)-[:knows]-(o) }}
             RETURN o.id AS id, count(*) AS n ORDER BY n DESC, id LIMIT 10"""]),
    Question(
        "triangles", "Pairs of friends who know each other", "person",
        f"""SELECT count(*) FROM GRAPH_TABLE (g MATCH {ME}-[IS knows]-(x)-[IS knows]-(y)-[IS knows]-(me)
            WHERE x.id < y.id COLUMNS (x.id))""",
        ["""WITH mine AS MATERIALIZED (SELECT friend FROM knows WHERE person = $1)
            SELECT count(*) FROM friendship WHERE one = ANY (ARRAY(TABLE mine)) AND other + 0 IN (TABLE mine)"""],
        [f"MATCH {CYPHER_ME}-[:knows]-(x:Person)-[:knows]->(y:Person)-[:knows]-(me) RETURN count(*)"]),
    Question(
        "separation", "Degrees of separation", "strangers",
        f"""SELECT * FROM GRAPH_TABLE (g MATCH p = ANY SHORTEST {ME}-[IS knows]-*(you IS person WHERE you.id = $2)
            COLUMNS (PATH_LENGTH(p) AS hops))""",
        ["SELECT hops FROM shortest($1, $2) AS hops WHERE hops IS NOT NULL"],
        [f"MATCH {CYPHER_ME}-[k:knows* SHORTEST 1..30]-(you:Person {{id: $b}}) RETURN length(k)"]),
    Question(
        "namesakes", "The nearest people of a name, within 3 steps", "person",
        f"""SELECT * FROM GRAPH_TABLE (g MATCH p = ANY SHORTEST {ME}-[IS knows]-{{1,3}}(f IS person WHERE f.name = 'name 19')
            WHERE f.id <> me.id COLUMNS (f.id, PATH_LENGTH(p) AS hops)) ORDER BY hops, id LIMIT 20""",
        ["""WITH one AS MATERIALIZED (SELECT friend FROM knows WHERE person = $1),
                 two AS MATERIALIZED (SELECT DISTINCT friend FROM knows WHERE person = ANY (ARRAY(TABLE one)))
            SELECT * FROM (SELECT id, CASE WHEN id IN (TABLE one) THEN 1 WHEN id IN (TABLE two) THEN 2
                                           WHEN EXISTS (SELECT FROM knows WHERE person = id AND friend + 0 IN (TABLE two) OFFSET 0)
                                           THEN 3 END AS hops
                           FROM person WHERE name = 'name 19' AND id <> $1 OFFSET 0) AS named
            WHERE hops IS NOT NULL ORDER BY hops, id LIMIT 20""",
         """WITH one AS MATERIALIZED (SELECT friend FROM knows WHERE person = $1),
                 two AS MATERIALIZED (SELECT friend FROM knows WHERE person = ANY (ARRAY(TABLE one))),
                 named AS MATERIALIZED (SELECT id FROM person WHERE name = 'name 19' AND id <> $1 ORDER BY id + 0)
            SELECT id, 1 FROM named WHERE (id IN (TABLE one)) IS TRUE
            UNION ALL SELECT id, 2 FROM named WHERE id NOT IN (TABLE one) AND (id IN (TABLE two)) IS TRUE
            UNION ALL SELECT id, 3 FROM named WHERE id NOT IN (TABLE one) AND id NOT IN (TABLE two) AND EXISTS (
                SELECT FROM knows WHERE person = id AND (friend IN (TABLE two)) IS TRUE OFFSET 0)
            LIMIT 20"""],
        [f"""MATCH {CYPHER_ME}-[k:knows* SHORTEST 1..3]-(f:Person) WHERE f.name = 'name 19' AND f.id <> $a
             RETURN f.id AS id, length(k) AS hops ORDER BY hops, id LIMIT 20"""]),
    Question(
        "abroad", "Friends and their friends in a country", "person",
        f"""SELECT DISTINCT * FROM GRAPH_TABLE (g
            MATCH {ME}-[IS knows]-{{1,2}}(f)-[IS lives_in]->()-[IS part_of]->(c WHERE c.name = 'country 10')
            COLUMNS (f.id, f.name))""",
        ["""WITH one AS (SELECT friend FROM knows WHERE person = $1)
            SELECT p.id, p.name FROM person p JOIN place city ON city.id = p.city JOIN place c ON c.id = city.part_of
            WHERE c.name = 'country 10' AND p.id IN (TABLE one UNION ALL SELECT friend FROM knows WHERE person = ANY (ARRAY(TABLE one)))"""],
        [f"""MATCH {CYPHER_ME}-[:knows*1..2]-(f:Person)-[:lives_in]->(:Place)-[:part_of]->(c:Place {{name: 'country 10'}})
             RETURN DISTINCT f.id, f.name"""]),
    Question(
        "invitations", "All who joined through a person", "inviter",
        f"SELECT count(*) FROM GRAPH_TABLE (g MATCH TRAIL {ME}-[IS invited]->+(p) COLUMNS (p.id))",
        ["""WITH RECURSIVE r AS (SELECT id FROM person WHERE invited_by = $1
                                 UNION ALL SELECT p.id FROM r, LATERAL (SELECT id FROM person WHERE invited_by = r.id OFFSET 0) AS p)
            SELECT count(*) FROM r"""],
        [f"MATCH {CYPHER_ME}-[:invited*1..30]->(:Person) RETURN count(*)"]),
]

MESSAGES = [
    Question(
        "latest", "A person's latest messages", "person",
        f"""SELECT id, content FROM GRAPH_TABLE (g MATCH {ME}-[IS wrote]->(m IS message)
            COLUMNS (m.id, m.content, m.created)) ORDER BY created DESC LIMIT 10""",
        ["SELECT id, content FROM message WHERE author = $1 ORDER BY created DESC LIMIT 10"],
        [f"MATCH {CYPHER_ME}-[:wrote]->(m) RETURN m.id, m.content ORDER BY m.created DESC LIMIT 10"]),
    Question(
        "feed", "The latest messages of friends", "person",
        f"""SELECT id, name, content FROM GRAPH_TABLE (g
            MATCH {ME}-[IS knows]-(f)-[IS wrote]->(m IS message WHERE m.created >= '2025-10-01')
            COLUMNS (m.id, f.name, m.content, m.created)) ORDER BY created DESC LIMIT 20""",
        ["""SELECT m.id, f.name, m.content FROM knows JOIN person f ON f.id = friend JOIN message m ON author = friend
            WHERE person = $1 AND created >= '2025-10-01' ORDER BY created DESC LIMIT 20""",
         """SELECT id, (SELECT name FROM person WHERE id = author), content FROM message
            WHERE author = ANY (ARRAY(SELECT friend FROM knows WHERE person = $1)) AND created >= '2025-10-01'
            ORDER BY created DESC LIMIT 20"""],
        [f"""MATCH {CYPHER_ME}-[:knows]-(f:Person)-[:wrote]->(m) WHERE m.created >= timestamp('2025-10-01')
             RETURN m.id, f.name, m.content ORDER BY m.created DESC LIMIT 20"""]),
    Question(
        "root", "The post that a comment answers, and its forum", "comment",
        """SELECT * FROM GRAPH_TABLE (g
           MATCH TRAIL (c IS comment WHERE c.id = $1)-[IS answers]->+(p IS post)-[IS posted_in]->(f) COLUMNS (p.id, f.title))""",
        ["""WITH RECURSIVE up AS (SELECT on_post, on_comment FROM comment WHERE id = $1
                                  UNION ALL SELECT c.* FROM up, LATERAL (
                                      SELECT on_post, on_comment FROM comment WHERE id = up.on_comment LIMIT 1) AS c)
            SELECT p.id, f.title FROM post p JOIN forum f ON f.id = p.forum WHERE p.id = (SELECT max(on_post) FROM up)"""],
        ["MATCH (c:Reply {id: $a})-[:answers*1..60]->(p:Post)-[:posted_in]->(f:Forum) RETURN p.id, f.title"]),
    Question(
        "thread", "A post's whole thread", "post",
        """SELECT * FROM GRAPH_TABLE (g MATCH t = TRAIL (p IS post WHERE p.id = $1)<-[IS answers]-+(c)<-[IS wrote]-(who)
           COLUMNS (c.id, PATH_LENGTH(t) - 1 AS depth, who.name, c.content))""",
        ["""WITH RECURSIVE down AS (SELECT id, 1 AS depth, author, content FROM comment WHERE on_post = $1
                UNION ALL SELECT c.id, depth + 1, c.author, c.content
                FROM down, LATERAL (SELECT * FROM comment WHERE on_comment = down.id OFFSET 0) AS c)
            SELECT id, depth, (SELECT name FROM person WHERE id = author), content FROM down"""],
        ["""MATCH (p:Post {id: $a})<-[t:answers*1..60]-(c:Reply)<-[:wrote]-(who:Person)
            RETURN c.id, length(t), who.name, c.content"""]),
    Question(
        "replies", "The latest replies to a person", "person",
        f"""SELECT id, name FROM GRAPH_TABLE (g
            MATCH {ME}-[IS wrote]->(IS message)<-[IS answers]-(c IS comment)<-[IS wrote]-(who)
            COLUMNS (c.id, who.name, c.created)) ORDER BY created DESC LIMIT 20""",
        ["""SELECT id, (SELECT name FROM person WHERE id = author) FROM comment
            WHERE on_post = ANY (ARRAY(SELECT id FROM post WHERE author = $1))
               OR on_comment = ANY (ARRAY(SELECT id FROM comment WHERE author = $1))
            ORDER BY created + interval '0' DESC LIMIT 20"""],
        [f"""MATCH {CYPHER_ME}-[:wrote]->()<-[:answers]-(c:Reply)<-[:wrote]-(who:Person)
             RETURN c.id, who.name ORDER BY c.created DESC LIMIT 20"""]),
    Question(
        "fans", "Who most often likes a person's posts", "person",
        f"""SELECT id, name, count(*) FROM GRAPH_TABLE (g MATCH {ME}-[IS wrote]->(IS post)<-[IS likes]-(fan)
            COLUMNS (fan.id, fan.name)) GROUP BY id, name ORDER BY 3 DESC, id LIMIT 10""",
        ["""SELECT id, name, n FROM (SELECT l.person, count(*) AS n FROM liking l
                WHERE post = ANY (ARRAY(SELECT id FROM post WHERE author = $1)) GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10) AS top
            JOIN person ON id = top.person"""],
        [f"""MATCH {CYPHER_ME}-[:wrote]->(:Post)<-[:likes]-(fan:Person)
             RETURN fan.id AS id, fan.name, count(*) AS n ORDER BY n DESC, id LIMIT 10"""]),
    Question(
        "mentions", "Posts with a word that friends liked", "person",
        f"""SELECT DISTINCT * FROM GRAPH_TABLE (g MATCH {ME}-[IS knows]-()-[IS likes]->(p IS post)
            WHERE p.content LIKE '%harbour%' COLUMNS (p.id))""",
        ["""SELECT DISTINCT p.id FROM knows k JOIN liking l ON l.person = k.friend JOIN post p ON p.id = l.post
            WHERE k.person = $1 AND content LIKE '%harbour%'""",
         """SELECT id FROM post WHERE content LIKE '%harbour%' AND id = ANY (ARRAY(
                SELECT post FROM liking WHERE person = ANY (ARRAY(SELECT friend FROM knows WHERE person = $1))))"""],
        [f"MATCH {CYPHER_ME}-[:knows]-(:Person)-[:likes]->(p:Post) WHERE p.content CONTAINS 'harbour' RETURN DISTINCT p.id"]),
    Question(
        "countries", "A week's messages by country", "none",
        f"""SELECT name, count(*) FROM GRAPH_TABLE (g
            MATCH (m IS message)<-[IS wrote]-()-[IS lives_in]->()-[IS part_of]->(c)
            WHERE {within('m.created', '06-02', '06-09')} COLUMNS (c.name)) GROUP BY name""",
        [f"""SELECT c.name, count(*) FROM message JOIN person p ON p.id = author JOIN place city ON city.id = p.city
             JOIN place c ON c.id = city.part_of WHERE {within('created', '06-02', '06-09')} GROUP BY 1"""],
        [f"""MATCH (m)<-[:wrote]-(:Person)-[:lives_in]->(:Place)-[:part_of]->(c:Place)
             WHERE {cypher_within('m.created', '06-02', '06-09')} RETURN c.name, count(*)"""]),
]

FORUMS_AND_TAGS = [
    Question(
        "regulars", "The members who post most in a forum", "forum",
        """SELECT id, count(*) FROM GRAPH_TABLE (g
           MATCH (f IS forum WHERE f.id = $1)<-[IS posted_in]-(p)<-[IS wrote]-(who), (who)-[IS member_of]->(f)
           COLUMNS (who.id)) GROUP BY id ORDER BY 2 DESC, id LIMIT 10""",
        ["""SELECT author, count(*) FROM post WHERE forum = $1 AND author IN (SELECT person FROM membership WHERE forum = $1)
            GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10"""],
        ["""MATCH (f:Forum {id: $a})<-[:posted_in]-(:Post)<-[:wrote]-(who:Person)-[:member_of]->(f)
            RETURN who.id AS id, count(*) AS n ORDER BY n DESC, id LIMIT 10"""]),
    Question(
        "forums", "Forums that friends joined, and a person has not", "person",
        f"""SELECT title, count(*) FROM GRAPH_TABLE (g MATCH {ME}-[IS knows]-()-[IS member_of]->(f)
                COLUMNS (f.id, f.title)) AS theirs
            WHERE NOT EXISTS (SELECT FROM GRAPH_TABLE (g MATCH {ME}-[IS member_of]->(f WHERE f.id = theirs.id) COLUMNS (f.id)))
            GROUP BY id, title ORDER BY 2 DESC, id LIMIT 10""",
        ["""SELECT (SELECT title FROM forum WHERE id = m.forum), count(*) FROM membership m
            WHERE person = ANY (ARRAY(SELECT friend FROM knows WHERE person = $1)) AND m.forum NOT IN (SELECT forum FROM membership WHERE person = $1)
            GROUP BY m.forum ORDER BY 2 DESC, m.forum LIMIT 10"""],
        [f"""MATCH {CYPHER_ME}-[:knows]-(:Person)-[:member_of]->(f:Forum) WHERE NOT EXISTS {{ MATCH (me)-[:member_of]->(f) }}
             WITH f.id AS id, f.title AS title, count(*) AS n RETURN title, n ORDER BY n DESC, id LIMIT 10"""]),
    Question(
        "moderators", "The forums moderated from a country", "country",
        """SELECT * FROM GRAPH_TABLE (g
           MATCH (f IS forum)<-[IS moderates]-(who)-[IS lives_in]->()-[IS part_of]->{0,2}(c IS place WHERE c.id = $1)
           COLUMNS (f.title, who.name))""",
        ["""WITH RECURSIVE inside (id) AS (SELECT $1::int UNION ALL SELECT p.id FROM inside JOIN place p ON p.part_of = inside.id)
            SELECT title, name FROM person p JOIN forum ON moderator = p.id WHERE city = ANY (ARRAY(TABLE inside))"""],
        ["""MATCH (f:Forum)<-[:moderates]-(who:Person)-[:lives_in]->(:Place)-[:part_of*0..2]->(c:Place {id: $a})
            RETURN f.title, who.name"""]),
    Question(
        "trending", "The tags of friends' posts in a quarter", "person",
        f"""SELECT name, count(*) FROM GRAPH_TABLE (g MATCH {ME}-[IS knows]-()-[IS wrote]->(p IS post)-[IS tagged]->(t)
            WHERE {within('p.created', '04-01', '07-01')} COLUMNS (t.id, t.name)) GROUP BY id, name ORDER BY 2 DESC, id LIMIT 10""",
        [f"""SELECT (SELECT name FROM tag WHERE id = t.tag), count(*) FROM post p JOIN tagging t ON t.post = p.id
             WHERE author = ANY (ARRAY(SELECT friend FROM knows WHERE person = $1)) AND {within('created', '04-01', '07-01')}
             GROUP BY t.tag ORDER BY 2 DESC, t.tag LIMIT 10"""],
        [f"""MATCH {CYPHER_ME}-[:knows]-(:Person)-[:wrote]->(p:Post)-[:tagged]->(t:Tag)
             WHERE {cypher_within('p.created', '04-01', '07-01')}
             WITH t.id AS id, t.name AS name, count(*) AS n RETURN name, n ORDER BY n DESC, id LIMIT 10"""]),
    Question(
        "related", "The tags that go with a tag", "tag",
        """SELECT name, count(*) FROM GRAPH_TABLE (g MATCH (t IS tag WHERE t.id = $1)<-[IS tagged]-()-[IS tagged]->(other)
           WHERE other.id <> t.id COLUMNS (other.id, other.name)) GROUP BY id, name ORDER BY 2 DESC, id LIMIT 10""",
        ["""SELECT (SELECT name FROM tag WHERE id = y.tag), count(*) FROM tagging x JOIN tagging y USING (post)
            WHERE x.tag = $1 AND y.tag <> $1 GROUP BY y.tag ORDER BY 2 DESC, y.tag LIMIT 10"""],
        ["""MATCH (t:Tag {id: $a})<-[:tagged]-(:Post)-[:tagged]->(o:Tag) WHERE o.id <> $a
            WITH o.id AS id, o.name AS name, count(*) AS n RETURN name, n ORDER BY n DESC, id LIMIT 10"""]),
    Question(
        "topic", "Count the posts under a tag or its kinds", "topic",
        """SELECT count(DISTINCT id) FROM GRAPH_TABLE (g
           MATCH TRAIL (p IS post)-[IS tagged]->()-[IS kind_of]->*(t IS tag WHERE t.id = $1) COLUMNS (p.id))""",
        ["""WITH RECURSIVE kinds (id) AS (SELECT $1::int UNION ALL SELECT tag.id FROM kinds JOIN tag ON parent = kinds.id)
            SELECT count(DISTINCT post) FROM tagging WHERE tag = ANY (ARRAY(TABLE kinds))"""],
        ["MATCH (p:Post)-[:tagged]->(:Tag)-[:kind_of*0..10]->(t:Tag {id: $a}) RETURN count(DISTINCT p.id)"]),
]

RISING = "PREV(t.created) IS NULL OR t.created > PREV(t.created)"

TRANSFERS = [
    Question(
        "onward", "Whom money reached in 3 transfers, in order of time", "person",
        f"SELECT count(DISTINCT id) FROM GRAPH_TABLE (g MATCH {ME}-[t IS paid WHERE {RISING}]->{{1,3}}(p) COLUMNS (p.id))",
        ["""WITH one AS (SELECT receiver, min(created) AS created FROM transfer WHERE sender = $1 GROUP BY 1),
                 two AS (SELECT t.receiver, min(t.created) AS created FROM one
                         JOIN transfer t ON t.sender = one.receiver AND t.created > one.created GROUP BY 1)
            SELECT count(*) FROM (SELECT receiver FROM one UNION SELECT receiver FROM two UNION
                SELECT t.receiver FROM two, LATERAL (SELECT receiver FROM transfer
                    WHERE sender = two.receiver AND created > two.created OFFSET 0) AS t) AS reached"""],
        [f"""MATCH {CYPHER_ME}-[t:paid*1..3]->(p:Person) WITH p, properties(rels(t), 'created') AS times
             WHERE list_sort(times) = times AND list_unique(times) = size(times) RETURN count(DISTINCT p.id)"""]),
    Question(
        "rings", "Rings of 2 to 4 transfers, in order of time", "person",
        f"""SELECT * FROM GRAPH_TABLE (g MATCH p = {ME}-[t IS paid WHERE {RISING}]->{{2,4}}(me)
            COLUMNS (PATH_LENGTH(p) AS hops, SUM(t.amount) AS total))""",
        ["""WITH RECURSIVE back AS MATERIALIZED (SELECT sender, amount, created FROM transfer WHERE receiver = $1),
            chain AS (SELECT receiver, 1 AS hops, amount AS total, created FROM transfer WHERE sender = $1
                      UNION ALL SELECT t.receiver, hops + 1, total + t.amount, t.created FROM chain, LATERAL (
                          SELECT * FROM transfer WHERE sender = chain.receiver AND created > chain.created OFFSET 0) AS t
                      WHERE hops < 3)
            SELECT hops + 1, total + amount FROM chain JOIN back ON sender = receiver AND back.created > chain.created""",
         """WITH out1 AS MATERIALIZED (SELECT receiver, 1 AS hops, amount, created FROM transfer WHERE sender = $1),
                 in1 AS MATERIALIZED (SELECT sender, 1 AS hops, amount, created FROM transfer WHERE receiver = $1),
                 out2 AS MATERIALIZED (SELECT t.* FROM out1 o, LATERAL (SELECT receiver, 2 AS hops, o.amount + amount AS amount, created
                     FROM transfer WHERE sender = o.receiver AND created > o.created OFFSET 0) AS t),
                 in2 AS (SELECT t.* FROM in1 i, LATERAL (SELECT sender, 2 AS hops, i.amount + amount AS amount, created
                     FROM transfer WHERE receiver = i.sender AND created < i.created OFFSET 0) AS t)
            SELECT 2, o.amount + i.amount FROM out1 o JOIN in1 i ON sender = receiver AND i.created > o.created
            UNION ALL SELECT 2 + i.hops, o.amount + i.amount
            FROM out2 o JOIN (TABLE in1 UNION ALL TABLE in2) AS i ON sender = receiver AND i.created > o.created"""],
        [" UNION ALL ".join(f"{transfers(n, '(a)')} RETURN {n} AS hops, {' + '.join(f't{i}.amount' for i in range(n))} AS total"
                            for n in (2, 3, 4))]),
    Question(
        "budget", "Chains of up to 5 transfers that total under 600", "person",
        f"""SELECT count(*) FROM GRAPH_TABLE (g MATCH {ME}-[t IS paid]->{{1,5}}(p) WHERE SUM(t.amount) < 600 COLUMNS (p.id))""",
        ["""WITH RECURSIVE chain AS (SELECT receiver, 1 AS hops, amount AS total FROM transfer WHERE sender = $1 AND amount < 600
                UNION ALL SELECT t.receiver, hops + 1, total + amount FROM chain, LATERAL (
                    SELECT * FROM transfer WHERE sender = chain.receiver AND total + amount < 600 OFFSET 0) AS t WHERE hops < 5)
            SELECT count(*) FROM chain"""],
        [f"""MATCH {CYPHER_ME}-[t:paid*1..5 (r, _ | WHERE r.amount < 600)]->(:Person)
             WHERE list_sum(properties(rels(t), 'amount')) < 600 RETURN count(*)"""]),
    Question(
        "among_friends", "A week's transfers between friends", "none",
        f"""SELECT count(*), sum(amount) FROM GRAPH_TABLE (g MATCH (x IS person)-[t IS paid]->(y IS person), (x)-[IS knows]-(y)
            WHERE {within('t.created', '03-03', '03-10')} COLUMNS (t.amount))""",
        [f"""SELECT count(*), sum(amount) FROM transfer
             JOIN friendship ON one = least(sender, receiver) AND other = greatest(sender, receiver)
             WHERE {within('created', '03-03', '03-10')}"""],
        [f"""MATCH (x:Person)-[t:paid]->(y:Person), (x)-[:knows]-(y) WHERE {cypher_within('t.created', '03-03', '03-10')}
             RETURN count(*), sum(t.amount)"""]),
]

QUESTIONS = PEOPLE + MESSAGES + FORUMS_AND_TAGS + TRANSFERS

# The peers' tables, and the rows of each. To them "comment" is a keyword.
PEER_SCHEMA = [
    "NODE TABLE Place (id INT32 PRIMARY KEY, name STRING, kind STRING)", "NODE TABLE Tag (id INT32 PRIMARY KEY, name STRING)",
    "NODE TABLE Person (id INT32 PRIMARY KEY, name STRING, born DATE)", "NODE TABLE Forum (id INT32 PRIMARY KEY, title STRING)",
    *(f"NODE TABLE {name} (id INT32 PRIMARY KEY, created TIMESTAMP, content STRING)" for name in ("Post", "Reply")),
    *(f"REL TABLE {text}" for text in (
        "knows (FROM Person TO Person, since TIMESTAMP)", "member_of (FROM Person TO Forum, joined TIMESTAMP)",
        "tagged (FROM Post TO Tag)", "likes (FROM Person TO Post, created TIMESTAMP)",
        "paid (FROM Person TO Person, amount INT32, created TIMESTAMP)", "part_of (FROM Place TO Place)",
        "kind_of (FROM Tag TO Tag)", "lives_in (FROM Person TO Place)", "invited (FROM Person TO Person)",
        "moderates (FROM Person TO Forum)", "posted_in (FROM Post TO Forum)", "wrote (FROM Person TO Post, FROM Person TO Reply)",
        "answers (FROM Reply TO Post, FROM Reply TO Reply)"))]
PEER_ROWS = {
    "Place": "id, name, kind FROM place", "Tag": "id, name FROM tag", "Person": "id, name, born FROM person",
    "Forum": "id, title FROM forum", "Post": "id, created, content FROM post", "Reply": "id, created, content FROM comment",
    "knows": "* FROM friendship", "member_of": "* FROM membership", "tagged": "* FROM tagging", "likes": "* FROM liking",
    "paid": "sender, receiver, amount, created FROM transfer", "part_of": "id, part_of FROM place WHERE part_of >= 0",
    "kind_of": "id, parent FROM tag WHERE parent >= 0", "lives_in": "id, city FROM person WHERE city >= 0",
    "invited": "invited_by, id FROM person WHERE invited_by >= 0", "moderates": "moderator, id FROM forum WHERE moderator >= 0",
    "posted_in": "id, forum FROM post", "wrote-Person-Post": "author, id FROM post", "wrote-Person-Reply": "author, id FROM comment",
    "answers-Reply-Post": "id, on_post FROM comment WHERE on_post >= 0",
    "answers-Reply-Reply": "id, on_comment FROM comment WHERE on_comment >= 0"}
