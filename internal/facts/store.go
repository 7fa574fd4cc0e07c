package facts

import (
	"context"
	"errors"
	"iter"

	"github.com/go-json-experiment/json"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// Database is where a program keeps its facts.
type Database interface{ FactStore() Store }

// Store keeps the facts, and is the truth about them. It is safe for concurrent
// use, and no call waits for ever, whatever its context.
type Store interface {
	// Shared reports whether other processes may write too. If so, an answer
	// must first confirm that it has the latest version.
	Shared() bool
	// Head returns the latest version.
	Head(ctx context.Context) (Version, error)
	// Snapshot hands over all facts, and returns their version. After an error,
	// what was handed over is incomplete.
	Snapshot(ctx context.Context, relationships func(iter.Seq[tuple.Stored]), entities func(iter.Seq[entity.Row]) error) (Version, error)
	// Replay hands each commit after a version to apply, in order. It returns
	// [ErrNotInLog] where it cannot go on from that version.
	Replay(ctx context.Context, after Version, apply func(Commit) error) error
	// Write commits what plan returns as the next revision, whole or not at all.
	// An empty change makes no revision. A plan that depends on the facts asks
	// for the version that its change will follow.
	Write(ctx context.Context, plan func(head func() (Version, error)) (Change, error)) (Commit, error)
	// WriteFile records the lines of relationships.txt and, in the same
	// transaction, commits what plan makes of the last load's lines and notes.
	// A store that keeps no notes gives nil.
	WriteFile(ctx context.Context, lines []string, plan func(head Version, before []string, notes []byte) (Change, []byte, error)) (Commit, error)
}

// Archive is a store that also knows its past versions, and keeps the last load's file and notes.
type Archive interface {
	Store
	// SnapshotWithFile is [Store.Snapshot], with the file of that version.
	SnapshotWithFile(ctx context.Context, relationships func(iter.Seq[tuple.Stored]), entities func(iter.Seq[entity.Row]) error) (Version, File, error)
	// Includes tells the store's own past from one that a restore undid.
	Includes(ctx context.Context, version Version) (bool, error)
}

// SQLStore is the store in our own tables.
type SQLStore interface {
	Archive
	HistoryStore
	// WriteTx is [Store.Write] within a caller's transaction. After an error, that is as it was.
	WriteTx(ctx context.Context, tx Tx, plan func(head Version, store TxStore) (Change, error)) (Commit, error)
	// Busy reports whether a write gave up on a database that may only be locked.
	Busy(err error) bool
	// Rejected reports whether a write failed on its facts, and surely left none.
	Rejected(err error) bool
	// Awaited hears of each question that waits for the store, since the query
	// itself is shared and has no question's context.
	Awaited(ctx context.Context) (done func(error))
}

// snapshotFunc is [Archive.SnapshotWithFile].
type snapshotFunc func(context.Context, func(iter.Seq[tuple.Stored]), func(iter.Seq[entity.Row]) error) (Version, File, error)

func withoutFile(store Store) snapshotFunc {
	return func(ctx context.Context, relationships func(iter.Seq[tuple.Stored]), entities func(iter.Seq[entity.Row]) error) (Version, File, error) {
		version, err := store.Snapshot(ctx, relationships, entities)
		return version, File{}, err
	}
}

// File is what [Store.WriteFile] last recorded.
type File struct {
	Lines         []string
	Notes, Digest []byte
}

func (f File) notes() (noted graph.Notes, err error) {
	if f.Notes != nil {
		err = json.Unmarshal(f.Notes, &noted)
	}
	return noted, err
}

// ErrNotInLog means that a store's log does not lead on from some version.
var ErrNotInLog = errors.New("the log of changes does not reach that version")
