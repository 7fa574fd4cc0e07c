package factstore

import (
	"context"
	"database/sql"
	"fmt"

	"github.com/go-json-experiment/json"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// largeChange is the size in bytes past which a change leaves the log early, or
// a run of full batches would make a log of gigabytes.
const largeChange = 16 << 10

// log makes the change the next revision.
func (t *transaction) log(change facts.Change) error {
	logged, err := encodeChange(change, t.store.limits.change)
	if err != nil {
		return err
	}
	if err := t.advance(); err != nil {
		return err
	}
	if err := t.exec("INSERT INTO relationship_changes (revision, stamp, change) VALUES (?, ?, ?)", t.head.Revision, t.head.Stamp, logged); err != nil {
		return err
	}
	if len(logged.String) > largeChange {
		if err := t.makeRoom(); err != nil {
			return err
		}
	}
	if t.head.Revision%t.store.limits.pruneEvery == 0 {
		return t.prune()
	}
	return nil
}

func (t *transaction) ago(revisions uint64) uint64 {
	return t.head.Revision - min(revisions, t.head.Revision)
}

// makeRoom drops the oldest large changes until the rest fit their limit.
func (t *transaction) makeRoom() error {
	limits := t.store.limits
	return t.exec(`UPDATE relationship_changes SET change = NULL WHERE revision IN (SELECT revision FROM (
		SELECT revision, sum(octet_length(change)) OVER (ORDER BY revision DESC) AS since
		FROM relationship_changes WHERE revision > ? AND octet_length(change) > ?) AS sizes WHERE since > ?)`,
		t.ago(2*limits.pruneEvery), largeChange, limits.largeChanges)
}

// prune drops old revisions, and large changes much sooner.
func (t *transaction) prune() error {
	limits := t.store.limits
	if err := t.exec("DELETE FROM relationship_changes WHERE revision < ?", t.ago(limits.keep)); err != nil {
		return err
	}
	return t.exec("UPDATE relationship_changes SET change = NULL WHERE revision > ? AND revision <= ? AND octet_length(change) > ?",
		t.ago(2*limits.pruneEvery), t.ago(limits.pruneEvery), largeChange)
}

// Replay streams the log. Its first row must be the version to start after.
func (s *Store) Replay(ctx context.Context, after facts.Version, apply func(facts.Commit) error) error {
	return s.replay(ctx, s.reader, after, apply)
}

func (s *Store) replay(ctx context.Context, from facts.Tx, after facts.Version, apply func(facts.Commit) error) (err error) {
	w := watch(ctx, s.limits.step)
	defer w.end(&err)
	rows, err := from.QueryContext(w.ctx,
		s.sql("SELECT revision, stamp, CASE WHEN revision > ? THEN change END FROM relationship_changes WHERE revision >= ? ORDER BY revision"),
		after.Revision, after.Revision)
	if err != nil {
		return err
	}
	defer rows.Close()
	started := false
	for rows.Next() {
		next := facts.Version{Origin: after.Origin}
		var logged []byte
		if err := rows.Scan(&next.Revision, &next.Stamp, &logged); err != nil {
			return err
		}
		switch {
		case !started && next == after:
			started = true
			continue
		case !started, next.Revision != after.Revision+1, logged == nil:
			return facts.ErrNotInLog
		}
		w.allow(s.limits.bulk)
		change, err := decodeChange(logged)
		if err == nil {
			err = apply(facts.Commit{Before: after, After: next, Change: change})
		}
		if err != nil { // The tables may be sound where the log is not.
			return fmt.Errorf("%w: revision %d: %w", facts.ErrNotInLog, next.Revision, err)
		}
		w.allow(s.limits.step)
		after = next
	}
	if err := rows.Err(); err != nil || started {
		return err
	}
	return facts.ErrNotInLog
}

// loggedChange is a [facts.Change] in the log. Replicas of other releases read it too.
type loggedChange struct {
	tuple.ChangeText
	Reset    []entity.Key `json:"reset,omitempty"`
	Entities []entity.Row `json:"entities,omitempty"`
	LoadedBy string       `json:"loadedBy,omitempty"`
	Bans     []string     `json:"bans,omitzero"`
}

// encodeChange gives NULL for a change that is too large for the log. Whoever
// finds that reads the tables instead.
func encodeChange(change facts.Change, maxBytes int) (sql.NullString, error) {
	atLeast := 0
	for _, row := range change.Entities {
		atLeast += len(row.Text)
	}
	if change.Size() > facts.MaxUpdates || atLeast > maxBytes {
		return sql.NullString{}, nil
	}
	text, err := json.Marshal(loggedChange{change.Text(), change.Reset, change.Entities, change.LoadedBy, change.Bans})
	if err != nil || len(text) > maxBytes {
		return sql.NullString{}, err
	}
	return sql.NullString{String: string(text), Valid: true}, nil
}

// decodeChange refuses what it does not know, as from a newer replica: to skip
// a part might skip a revocation.
func decodeChange(text []byte) (change facts.Change, err error) {
	var logged loggedChange
	if err := json.Unmarshal(text, &logged, json.RejectUnknownMembers(true)); err != nil {
		return change, err
	}
	change = facts.Change{Reset: logged.Reset, Entities: logged.Entities, LoadedBy: logged.LoadedBy, Bans: logged.Bans}
	for key := range change.Keys() {
		if err := key.Validate(); err != nil || key.Type == "" {
			return change, fmt.Errorf("%q is no entity's name", key)
		}
	}
	change.Change, err = logged.Parse()
	return change, err
}
