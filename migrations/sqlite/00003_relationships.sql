-- +goose Up

-- subject_id is '*' in a grant to everyone, and subject_relation is '' unless
-- the subject is a set.
CREATE TABLE relationships (
    resource_type    TEXT NOT NULL,
    resource_id      TEXT NOT NULL,
    relation         TEXT NOT NULL,
    subject_type     TEXT NOT NULL,
    subject_id       TEXT NOT NULL,
    subject_relation TEXT NOT NULL,
    PRIMARY KEY (resource_type, resource_id, relation, subject_type, subject_id, subject_relation)
) WITHOUT ROWID;

-- The latest version. Every write locks this one row first, so revisions
-- commit in order. origin is random and names the database in zookies; stamp
-- is random for each revision.
CREATE TABLE relationship_head (
    id       INTEGER PRIMARY KEY CHECK (id = 1),
    origin   INTEGER NOT NULL,
    revision INTEGER NOT NULL,
    stamp    INTEGER NOT NULL
);

-- The latest revisions, for servers that are behind. change is JSON, or NULL
-- where it was too large to log and they must read everything again.
CREATE TABLE relationship_changes (
    revision INTEGER PRIMARY KEY,
    stamp    INTEGER NOT NULL,
    change   TEXT
);

-- relationships.txt as it was last loaded: its lines, sorted, each ended by a
-- line feed, in gzip; and the SHA-256 of that text.
CREATE TABLE relationship_file (
    id     INTEGER PRIMARY KEY CHECK (id = 1),
    digest BLOB NOT NULL,
    lines  BLOB NOT NULL
);

INSERT INTO relationship_head VALUES (
    1,
    random(),
    0,
    random()
);
INSERT INTO relationship_changes SELECT revision, stamp, NULL FROM relationship_head;
