package factstore

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"iter"
	"strings"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

const (
	columns       = "resource_type, resource_id, relation, subject_type, subject_id, subject_relation"
	entityColumns = "entity_type, entity_id, contents, fingerprint"
	selectHead    = "SELECT origin, abs(revision), stamp, revision < 0 FROM relationship_head"
	// bytesPerStep of a table count as progress.
	bytesPerStep = 64 << 10
)

// head is the row of relationship_head.
type head struct {
	facts.Version
	hasTerms bool // [termsTable] is in use
}

func scanHead(row *sql.Row) (h head, err error) {
	err = row.Scan(&h.Origin, &h.Revision, &h.Stamp, &h.hasTerms)
	if errors.Is(err, sql.ErrNoRows) {
		err = errNotWhole("relationship_head is empty; if zentodo import was interrupted, run it again")
	}
	return h, err
}

// Head returns the latest version.
func (s *Store) Head(ctx context.Context) (_ facts.Version, err error) {
	if err := s.inPlace(); err != nil {
		return facts.Version{}, err
	}
	w := watch(ctx, s.limits.head)
	defer w.end(&err)
	latest, err := scanHead(s.reader.QueryRowContext(w.ctx, s.sql(selectHead)))
	return latest.Version, err
}

// Snapshot streams all facts of one version, if they are all there.
func (s *Store) Snapshot(ctx context.Context, relationships func(iter.Seq[tuple.Stored]), entities func(iter.Seq[entity.Row]) error) (facts.Version, error) {
	return s.snapshot(ctx, relationships, entities, nil)
}

// SnapshotWithFile also reads the recorded relationships.txt, in the same transaction.
func (s *Store) SnapshotWithFile(ctx context.Context, relationships func(iter.Seq[tuple.Stored]), entities func(iter.Seq[entity.Row]) error) (facts.Version, facts.File, error) {
	var file facts.File
	version, err := s.snapshot(ctx, relationships, entities, &file)
	return version, file, err
}

// snapshot reads the file too, unless that is nil.
func (s *Store) snapshot(ctx context.Context, relationships func(iter.Seq[tuple.Stored]), entities func(iter.Seq[entity.Row]) error, file *facts.File) (version facts.Version, err error) {
	w := watch(ctx, s.limits.step)
	defer w.end(&err)
	tx, err := s.reader.BeginTx(w.ctx, &sql.TxOptions{Isolation: sql.LevelRepeatableRead, ReadOnly: true})
	if err != nil {
		return version, err
	}
	defer tx.Rollback() //nolint:errcheck // It has only read.
	return s.readAll(w, tx, relationships, entities, file)
}

// readAll needs a transaction in which the facts do not change.
func (s *Store) readAll(w *watchdog, tx facts.Tx, relationships func(iter.Seq[tuple.Stored]), entities func(iter.Seq[entity.Row]) error, file *facts.File) (version facts.Version, err error) {
	latest, err := scanHead(tx.QueryRowContext(w.ctx, s.sql(selectHead)))
	if err != nil {
		return version, err
	}
	version = latest.Version
	c, err := s.readCensus(w.ctx, tx, version)
	if err != nil {
		return version, err
	}
	w.allow(s.limits.bulk)
	if _, err := s.recount(w.ctx, tx, c); err != nil {
		return version, err
	}
	if file != nil {
		if *file, err = s.In(tx).File(w.ctx); err != nil {
			return version, err
		}
	}
	relationships(func(yield func(tuple.Stored) bool) { err = s.streamRelationships(w, tx, latest, yield) })
	if err != nil {
		return version, err
	}
	return version, s.stream(w, tx, entityColumns, "zentodo_entities", func(rows iter.Seq[string]) error {
		return entities(mapped(rows, splitEntity))
	})
}

func (s *Store) streamRelationships(w *watchdog, tx facts.Tx, latest head, yield func(tuple.Stored) bool) error {
	more := true
	err := s.stream(w, tx, columns, plainTable, func(rows iter.Seq[string]) error {
		rows(func(row string) bool {
			r, _ := splitRelationship(row)
			more = yield(tuple.Stored{Relationship: r})
			return more
		})
		return nil
	})
	if err != nil || !more || !latest.hasTerms {
		return err
	}
	return s.stream(w, tx, columns+", terms", termsTable, func(rows iter.Seq[string]) error {
		for row := range rows {
			r, text := splitRelationship(row)
			if terms, err := parseTerms(r, text); err != nil || !yield(tuple.Stored{Relationship: r, Terms: terms}) {
				return err
			}
		}
		return nil
	})
}

// stream hands a table to read. The drivers' cost is per value, so a row comes
// as one, with tabs between its fields. No name, id or compact JSON has a tab.
func (s *Store) stream(w *watchdog, tx facts.Tx, columns, table string, read func(iter.Seq[string]) error) error {
	w.allow(s.limits.bulk)
	rows, err := tx.QueryContext(w.ctx, s.sql("SELECT "+strings.ReplaceAll(columns, ", ", " || '\t' || ")+" FROM "+table))
	if err != nil {
		return err
	}
	defer rows.Close()
	readErr := read(func(yield func(string) bool) {
		var row string
		for unwatched := bytesPerStep; err == nil && rows.Next(); unwatched += len(row) {
			if unwatched >= bytesPerStep {
				w.allow(s.limits.step)
				unwatched = 0
			}
			err = rows.Scan(&row)
			if err == nil && !yield(row) {
				return
			}
		}
	})
	return cmp.Or(err, rows.Err(), readErr)
}

func splitEntity(row string) (e entity.Row) {
	for _, field := range []*string{&e.Type, &e.ID, &e.Text} {
		*field, row, _ = strings.Cut(row, "\t")
	}
	e.Over = strings.Clone(row) // It is kept, and would keep the text.
	return e
}

func splitRelationship(row string) (r tuple.Relationship, terms string) {
	for _, field := range []*string{&r.ResourceType, &r.ResourceID, &r.Relation, &r.SubjectType, &r.SubjectID, &r.SubjectRelation} {
		*field, row, _ = strings.Cut(row, "\t")
	}
	return r, row
}
