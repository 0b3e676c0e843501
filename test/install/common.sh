# shellcheck shell=bash
# What the installation tests share. They change the system, so they run only under scripts/in-debian.

: "${GPML_CHROOT:?this test installs into the system; run it with make test-install}"
work=$(mktemp -d)

# Starts a cluster of the system's PostgreSQL, on a private socket. It ends with the chroot.
start_cluster() {
    local programs
    programs=$(pg_config --bindir)
    export PGHOST=$work PGDATABASE=postgres
    "$programs/initdb" --no-sync -A trust -E UTF8 --locale=C.UTF-8 "$work/data" >/dev/null
    "$programs/pg_ctl" -s -w -D "$work/data" -l "$work/log" -o "-h '' -k $work -F" start
}

# Asks for a shortest path in both forms, from outside any source tree.
query() (
    cd /
    psql -XqAt -v ON_ERROR_STOP=1 >"$work/answers" <<'SQL'
CREATE EXTENSION gpml;
CREATE TABLE stop (name text PRIMARY KEY);
CREATE TABLE road (start text, finish text);
INSERT INTO stop VALUES ('a'), ('b'), ('c'), ('d');
INSERT INTO road VALUES ('a', 'b'), ('b', 'c'), ('a', 'c'), ('c', 'd');
SELECT gpml.execute($$
    CREATE PROPERTY GRAPH map VERTEX TABLES (stop)
    EDGE TABLES (road SOURCE KEY (start) REFERENCES stop (name) DESTINATION KEY (finish) REFERENCES stop (name))
$$) \gset
SELECT * FROM gpml.graph_table('map', $$
    MATCH ANY SHORTEST (x WHERE x.name = 'a') (-> (v))+ (y WHERE y.name = 'd')
    COLUMNS (x.name || ARRAY_AGG(v.name))
$$) AS t (stops text[]);
LOAD 'gpml_syntax';
SELECT * FROM GRAPH_TABLE (map MATCH p = ANY SHORTEST (x WHERE x.name = 'b') ->+ (y WHERE y.name = 'd')
                           COLUMNS (PATH_LENGTH(p)));
SQL
    printf '%s\n' '{a,c,d}' 2 | diff - "$work/answers"
    echo 'The installed extension answers in both forms.'
)
