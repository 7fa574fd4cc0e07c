package factstore

import (
	"bytes"
	"context"
	"fmt"
	"iter"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/internal/store/database"
)

// Trial is the pdp.Database for trying a policy folder on the facts of another.
// The PDP follows the database and never writes to it. It answers as if its
// folder had been installed, relationships.txt included.
type Trial struct{ live *Store }

var _ facts.Trial = Trial{}

// NewTrial takes a server's own database, or one from [database.OpenToRead].
func NewTrial(db *database.DB) Trial {
	live := New(db)
	live.writer = nil
	return Trial{live}
}

// FactStore makes the trial a pdp.Database.
func (t Trial) FactStore() facts.Store { return t }

// Shared is true, since all writes are another's.
func (Trial) Shared() bool { return true }

// Head returns the latest version.
func (t Trial) Head(ctx context.Context) (facts.Version, error) { return t.live.Head(ctx) }

// Snapshot streams all facts of one version.
func (t Trial) Snapshot(ctx context.Context, relationships func(iter.Seq[tuple.Stored]), entities func(iter.Seq[entity.Row]) error) (facts.Version, error) {
	return t.live.Snapshot(ctx, relationships, entities)
}

// SnapshotWithFile also reads the recorded relationships.txt, in the same transaction.
func (t Trial) SnapshotWithFile(ctx context.Context, relationships func(iter.Seq[tuple.Stored]), entities func(iter.Seq[entity.Row]) error) (facts.Version, facts.File, error) {
	return t.live.SnapshotWithFile(ctx, relationships, entities)
}

// Replay streams the log.
func (t Trial) Replay(ctx context.Context, after facts.Version, apply func(facts.Commit) error) error {
	return t.live.Replay(ctx, after, apply)
}

// ReplayUnder holds the commits back until it knows that none is a load of
// another relationships.txt.
func (t Trial) ReplayUnder(ctx context.Context, digest []byte, after facts.Version, apply func(facts.Commit) error) error {
	var commits []facts.Commit
	err := t.Replay(ctx, after, func(commit facts.Commit) error {
		commits = append(commits, commit)
		return nil
	})
	if err != nil {
		return err
	}
	if now, err := t.fileDigest(ctx); err != nil {
		return err
	} else if !bytes.Equal(now, digest) {
		return facts.ErrNotInLog
	}
	for _, commit := range commits {
		if err := apply(commit); err != nil {
			return fmt.Errorf("%w: revision %d: %w", facts.ErrNotInLog, commit.After.Revision, err)
		}
	}
	return nil
}

func (t Trial) fileDigest(ctx context.Context) (digest []byte, err error) {
	w := watch(ctx, t.live.limits.head)
	defer w.end(&err)
	err = t.live.reader.QueryRowContext(w.ctx, t.live.sql("SELECT (SELECT digest FROM relationship_file)")).Scan(&digest)
	return digest, err
}

// Includes reports whether the latest version descends from the given one.
func (t Trial) Includes(ctx context.Context, v facts.Version) (bool, error) {
	return t.live.Includes(ctx, v)
}

// Write refuses.
func (Trial) Write(context.Context, func(func() (facts.Version, error)) (facts.Change, error)) (facts.Commit, error) {
	return facts.Commit{}, facts.ErrOnTrial
}

// WriteFile refuses.
func (Trial) WriteFile(context.Context, []string, func(facts.Version, []string, []byte) (facts.Change, []byte, error)) (facts.Commit, error) {
	return facts.Commit{}, facts.ErrOnTrial
}
