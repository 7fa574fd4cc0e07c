package rebac

import (
	"context"
	"iter"

	"github.com/zentodo/zentodo/internal/facts"
)

// Store keeps relationships, and is the truth about them. It is safe for
// concurrent use, and no call waits for ever, whatever its context.
//
// It is never given a relationship with a caveat or an expiry: those are refused.
type Store interface {
	// Shared reports whether other processes may write too. If so, an answer
	// must first confirm that it has the latest version.
	Shared() bool
	// Head returns the latest version.
	Head(ctx context.Context) (Version, error)
	// Snapshot hands all relationships to read, and returns their version.
	// After an error, what read saw was incomplete.
	Snapshot(ctx context.Context, read func(iter.Seq[Relationship])) (Version, error)
	// Replay hands each commit after a version to apply, in order. It returns
	// [ErrNotInLog] where it cannot go on from that version.
	Replay(ctx context.Context, after Version, apply func(Commit)) error
	// Write commits a change as the next revision. After an error, the change
	// is there whole or not at all.
	Write(ctx context.Context, change Change) (Commit, error)
	// WriteFile records the lines of relationships.txt and, in the same
	// transaction, commits the change that plan makes of the lines recorded
	// before. No other write commits between plan and that. An empty change
	// makes no revision.
	WriteFile(ctx context.Context, lines []string, plan func(head Version, before []string) (Change, error)) (Commit, error)
}

// ErrNotInLog means that a store's log does not lead on from some version.
var ErrNotInLog = facts.ErrNotInLog

// Version names one state of a store.
type Version struct {
	// Origin is random, and the same for all versions of a store.
	Origin int64
	// Revision counts the commits.
	Revision uint64
	// Stamp tells apart two histories that reach one revision, as they do after
	// a backup is restored. A random number for each commit will do.
	Stamp int64
}

// Commit is a change and the versions on either side of it.
type Commit struct {
	Before, After Version
	Change        Change
}
