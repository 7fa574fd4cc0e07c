// Package migrations holds the versioned SQL of the database, in goose's
// format, with one folder for each kind of database. A released migration is
// never edited: a change is a new file, with the same number in both folders.
package migrations

import "embed"

// Files has the folders sqlite and postgres.
//
//go:embed sqlite/*.sql postgres/*.sql
var Files embed.FS
