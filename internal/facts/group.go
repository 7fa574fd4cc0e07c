package facts

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// groupBytes is about where a group takes no more writes. It keeps the group's
// change among the small ones, which stay longest in the log.
const groupBytes = 8 << 10

// member is a write that waits to share a commit.
type member struct {
	change     Change
	preparedOn *State
	outcome    chan outcome
}

type outcome struct {
	zookie string
	err    error
}

// errAlone means that nothing was written, and the write must take its own turn.
var errAlone = errors.New("the write cannot share a commit")

// mayShare holds for a small edit whose effect does not depend on the facts.
// Any other takes its own turn, and so sees all the writes before it.
func (e Edit) mayShare() bool {
	return !e.readsFacts() && len(e.Remove)+len(e.Erase) == 0 && e.Delete == nil && e.bytes() < groupBytes
}

func (c Change) bytes() (size int) {
	const aroundEntity = 64 // The log's keys and the fingerprint.
	line := make([]byte, 0, 256)
	for _, r := range c.Add {
		size += len(r.AppendTo(line))
	}
	for key := range c.Keys() {
		size += len(key.Type) + len(key.ID) + aroundEntity
	}
	for _, row := range c.Entities {
		size += len(row.Text)
	}
	return size
}

// writeInGroup hands a change to whoever has the turn, or gets the turn and
// commits for all who wait. Nobody waits for a group to fill.
func (d database) writeInGroup(ctx context.Context, w pendingWrite) (zookie string, err error) {
	m := member{w.edit.Change, w.preparedOn, make(chan outcome, 1)}
	m.change.Author = m.change.Author.in(ctx)
	select {
	case d.joining <- m:
	case d.turn <- struct{}{}:
		d.lead(ctx, m)
	case <-ctx.Done():
		return "", ctx.Err()
	case <-time.After(maxWait):
		return "", errUnavailable(databaseBusy)
	}
	result := <-m.outcome
	return result.zookie, result.err
}

// lead commits a group as one revision, answers its members and ends the turn.
func (d database) lead(ctx context.Context, leader member) {
	group, result := []member{leader}, outcome{err: errUnavailable(unconfirmed)} // What a panic leaves.
	defer func() {
		d.endTurn()
		for _, m := range group {
			m.outcome <- result
		}
	}()
	if !d.Current().hasPolicyOf(leader.preparedOn) {
		result.err = errAlone
		return
	}
	// The group is gathered once the store is locked, which is as late as can be.
	commit, err := d.transact(ctx, d.recording(ctx, d.markingBans(func(func() (*State, error)) (Change, error) {
		group = d.gather(group)
		return merged(group), nil
	})))
	if len(group) > 1 && d.sql.Rejected(err) {
		result.err = errAlone
		return
	}
	result.zookie, result.err = d.settle(commit, err)
}

// gather adds those who wait, in the order in which they came.
func (d database) gather(group []member) []member {
	for size := group[0].change.bytes(); size < groupBytes; {
		select {
		case m := <-d.joining:
			if m.preparedOn.hasPolicyOf(group[0].preparedOn) {
				group, size = append(group, m), size+m.change.bytes()
			} else {
				m.outcome <- outcome{err: errAlone}
			}
		default:
			return group
		}
	}
	return group
}

// merged returns the change that does what the group's would do in turn: it has
// the last word on each relationship and entity.
func merged(group []member) (all Change) {
	if len(group) == 1 {
		return group[0].change
	}
	for _, m := range group {
		all.Writes = append(all.Writes, m.change)
	}
	relationships, entities := seen[tuple.Relationship]{}, seen[entity.Key]{}
	for _, m := range slices.Backward(group) {
		for _, r := range m.change.Add {
			if relationships.isNew(r.Relationship) {
				all.Add = append(all.Add, r)
			}
		}
		for _, key := range m.change.Reset {
			if entities.isNew(key) {
				all.Reset = append(all.Reset, key)
			}
		}
		for _, row := range m.change.Entities {
			if entities.isNew(row.Key) {
				all.Entities = append(all.Entities, row)
			}
		}
	}
	return all
}

type seen[T comparable] map[T]bool

// isNew is true once for each key.
func (s seen[T]) isNew(key T) bool {
	known := s[key]
	s[key] = true
	return !known
}
