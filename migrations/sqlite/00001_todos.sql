-- +goose Up
-- A todo.db of the working group's Node backend already has this table. Making
-- it where it is absent gives new and adopted files one path.
CREATE TABLE IF NOT EXISTS todos (
    ID        TEXT PRIMARY KEY,
    Title     TEXT NOT NULL,
    Completed BOOLEAN NOT NULL,
    OwnerID   TEXT NOT NULL
);
ALTER TABLE todos RENAME TO adopted_todos;

-- AUTOINCREMENT never reuses a position, so a page link cannot skip a new todo.
CREATE TABLE todos (
    position  INTEGER PRIMARY KEY AUTOINCREMENT,
    id        TEXT NOT NULL UNIQUE,
    title     TEXT NOT NULL,
    completed BOOLEAN NOT NULL,
    owner_id  TEXT NOT NULL
);

-- SQLite lets a TEXT PRIMARY KEY be null, and a BOOLEAN be text.
INSERT INTO todos (id, title, completed, owner_id)
SELECT coalesce(nullif(ID, ''), lower(hex(randomblob(16)))),
       Title,
       lower(Completed) IN ('1', 'true'),
       OwnerID
FROM adopted_todos
ORDER BY rowid;
DROP TABLE adopted_todos;
