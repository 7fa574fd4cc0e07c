-- +goose Up

-- subject_id is '*' in a grant to everyone, and subject_relation is '' unless
-- the subject is a set.
-- The limits on ids and names keep a key under the 2,704 bytes of an index row.
CREATE TABLE relationships (
    resource_type    TEXT COLLATE "C" NOT NULL,
    resource_id      TEXT COLLATE "C" NOT NULL,
    relation         TEXT COLLATE "C" NOT NULL,
    subject_type     TEXT COLLATE "C" NOT NULL,
    subject_id       TEXT COLLATE "C" NOT NULL,
    subject_relation TEXT COLLATE "C" NOT NULL,
    PRIMARY KEY (resource_type, resource_id, relation, subject_type, subject_id, subject_relation)
);

-- The latest version. Every write locks this one row first, so revisions
-- commit in order. origin is random and names the database in zookies; stamp
-- is random for each revision.
CREATE TABLE relationship_head (
    id       INTEGER PRIMARY KEY CHECK (id = 1),
    origin   BIGINT NOT NULL,
    revision BIGINT NOT NULL,
    stamp    BIGINT NOT NULL
);

-- The latest revisions, for servers that are behind. change is JSON, or NULL
-- where it was too large to log and they must read everything again.
CREATE TABLE relationship_changes (
    revision BIGINT PRIMARY KEY,
    stamp    BIGINT NOT NULL,
    change   TEXT
);

-- relationships.txt as it was last loaded: its lines, sorted, each ended by a
-- line feed, in gzip; and the SHA-256 of that text.
CREATE TABLE relationship_file (
    id     INTEGER PRIMARY KEY CHECK (id = 1),
    digest BYTEA NOT NULL,
    lines  BYTEA NOT NULL
);

INSERT INTO relationship_head VALUES (
    1,
    ('x' || left(md5(gen_random_uuid()::text), 16))::bit(64)::bigint,
    0,
    ('x' || left(md5(gen_random_uuid()::text), 16))::bit(64)::bigint
);
INSERT INTO relationship_changes SELECT revision, stamp, NULL FROM relationship_head;
