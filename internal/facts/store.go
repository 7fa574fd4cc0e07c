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

// fileStore is a store that keeps notes, and so can serve replicas on different policies.
type fileStore interface {
	// SnapshotWithFile is [Store.Snapshot], with the file of that version.
	SnapshotWithFile(ctx context.Context, relationships func(iter.Seq[tuple.Stored]), entities func(iter.Seq[entity.Row]) error) (Version, File, error)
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

// historian is a store that can tell its own past from one that a restore undid.
type historian interface {
	Includes(ctx context.Context, version Version) (bool, error)
}

// awaited is a store that hears of each question that waits for it, since the
// query itself is shared and has no question's context.
type awaited interface {
	Awaited(ctx context.Context) (done func(error))
}

// ErrNotInLog means that a store's log does not lead on from some version.
var ErrNotInLog = errors.New("the log of changes does not reach that version")

// Version names one state of a store, as rebac.Version describes.
type Version struct {
	Origin   int64
	Revision uint64
	Stamp    int64
}

// Commit is a change and the versions on either side of it.
type Commit struct {
	Before, After Version
	Change        Change
}

// Change is one transaction. No entity is in it twice.
type Change struct {
	tuple.Change
	// Reset has the entities that go back to the folder's.
	Reset    []entity.Key
	Entities []entity.Row
	// LoadedBy is the digest of the policy whose relationships.txt made the change.
	LoadedBy string
	// Bans, unless it is nil, replaces [graph.Notes.Bans].
	Bans []string
}

// Keys yields the entities that the change resets, puts or deletes.
func (c Change) Keys() iter.Seq[entity.Key] {
	return func(yield func(entity.Key) bool) {
		for _, key := range c.Reset {
			if !yield(key) {
				return
			}
		}
		for _, row := range c.Entities {
			if !yield(row.Key) {
				return
			}
		}
	}
}

// Size counts the facts that the change names.
func (c Change) Size() int { return len(c.Remove) + c.AddedCount() + len(c.Reset) + len(c.Entities) }

// Empty reports whether the change asks for nothing.
func (c Change) Empty() bool { return c.Delete == nil && c.Bans == nil && c.Size() == 0 }
