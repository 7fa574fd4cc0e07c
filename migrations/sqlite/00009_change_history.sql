-- +goose Up

-- Who changed what. number counts the entries of a revision, and time is in
-- microseconds since 1970. object, subject and actor are a type, a tab and an
-- id, or empty. entry has the rest, as JSON.
CREATE TABLE zentodo_history (
    revision INTEGER NOT NULL,
    number   INTEGER NOT NULL,
    time     INTEGER NOT NULL,
    zookie   TEXT NOT NULL,
    object   TEXT NOT NULL,
    subject  TEXT NOT NULL,
    actor    TEXT NOT NULL,
    entry    TEXT NOT NULL,
    PRIMARY KEY (revision, number)
) WITHOUT ROWID;
CREATE INDEX zentodo_history_by_object ON zentodo_history (object, revision, number) WHERE object <> '';
CREATE INDEX zentodo_history_by_subject ON zentodo_history (subject, revision, number) WHERE subject <> '';
CREATE INDEX zentodo_history_by_actor ON zentodo_history (actor, revision, number) WHERE actor <> '';

-- The history has every change after the revision whole_after, up to the version
-- here. A writer that records nothing leaves this row behind the head, which
-- shows the gap.
CREATE TABLE zentodo_history_span (
    id          INTEGER PRIMARY KEY CHECK (id = 1),
    whole_after INTEGER NOT NULL,
    revision    INTEGER NOT NULL,
    stamp       INTEGER NOT NULL
);
INSERT INTO zentodo_history_span VALUES (1, 0, -1, 0);
