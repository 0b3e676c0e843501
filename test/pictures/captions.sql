-- Captions that DOT or Mermaid would read as markup, on vertices and on edges.
CREATE TABLE caption (id serial PRIMARY KEY, caption text);
INSERT INTO caption (caption) VALUES
    ('say "hi"'), ('back\slash \N \G \l \'), ('&amp; &#65; #65; #quot;'), ('<b>bold</b><br><script>x</script>'),
    ('"]; n1 -> n1 [label="'), ('") --> n9("'), ('a|b {c} [d] (e);'), ('`**not** _markdown_`'), ('1. item'),
    ('- item'), ('direction TB'), ('style n1 fill:#f00;'), ('%% no comment'), ('%%{init: {}}%%'), ('end'),
    ('$$x^2$$'), ('fa:fa-car'), ('https://example.com'), ('Zürich → 東京'), (E'two\nrows'),
    ('C:\new'), ('ﬂ°lt¶ß');
SELECT gpml.execute($$CREATE PROPERTY GRAPH captions VERTEX TABLES (caption LABEL v)
    EDGE TABLES ((SELECT id, id % 4 + 1 AS hub, caption FROM caption) AS e KEY (id)
                 SOURCE KEY (hub) REFERENCES caption DESTINATION KEY (id) REFERENCES caption)$$);
CREATE VIEW captioned_paths AS
SELECT p FROM gpml.graph_table('captions', 'MATCH p = ()->() COLUMNS (p)') AS t (p jsonb);
