// Package facts keeps the one state that questions are answered from: a policy,
// the relationships and the written entities, at one revision.
//
// A state never changes. A write or a load builds the next one beside it and
// swaps a pointer, so no question waits for a change, nor a change for a question.
package facts

import (
	"cmp"
	"context"
	"log/slog"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// Keeper holds the state. It is safe for concurrent use, and needs no closing.
type Keeper struct {
	backend backend
	log     *slog.Logger
	state   atomic.Pointer[State]

	// The locks, in the order in which they are taken. A question takes none.
	turn      chan struct{} // held for a whole write or load, so that the policy stays
	advancing sync.Mutex    // held to make the next state, and while reading what goes into it
	// announcing keeps [Keeper.Read] apart from [Load.Installed].
	announcing sync.RWMutex

	// notes are the last load's. They need the turn. A pointer keeps rebac.Graph comparable.
	notes *graph.Notes
	// cleared is when the last search for expired relationships began.
	cleared atomic.Pointer[time.Time]
	// keepFor is how long the history is kept, and 0 where none is. dropped is like cleared, for that.
	keepFor time.Duration
	dropped atomic.Pointer[time.Time]
}

// Open reads a store's facts. With a nil store they live in memory alone. They
// grant nothing until a policy is installed.
func Open(ctx context.Context, store Store, writable []string, log *slog.Logger) (*Keeper, error) {
	k := &Keeper{log: cmp.Or(log, slog.New(slog.DiscardHandler)), turn: make(chan struct{}, 1), notes: new(graph.Notes)}
	empty := State{Graph: graph.New(graph.Empty(), tuple.Change{}.Added()), Written: entity.NewWritten(writable), history: new(history), deriving: new(sync.Mutex)}
	k.state.Store(empty.at(Version{Origin: rand.Int64()}))
	k.backend = newBackend(k, store)
	if err := k.backend.open(ctx); err != nil {
		return nil, err
	}
	return k, nil
}

// Current returns the state without asking the store. Its policy is in force,
// but its facts may be old, so they must not decide anything.
func (k *Keeper) Current() *State { return k.state.Load() }

// Latest returns a state at least as new as the zookie. An empty zookie, or one
// from elsewhere, gets all that was committed before the call.
func (k *Keeper) Latest(ctx context.Context, zookie string) (*State, error) {
	wanted := parseZookie(zookie)
	if err := k.backend.refresh(ctx, k.Current().meets(wanted)); err != nil {
		return nil, err
	}
	s := k.Current()
	if s.file != fileStored {
		return nil, errUnavailable(stillReading)
	}
	k.clearSoon()
	return s, k.mustMeet(ctx, s, wanted)
}

// Ready says why a question about the latest facts would fail now, if it would.
func (k *Keeper) Ready(ctx context.Context) error {
	return k.Read(ctx, "", func(s *Snapshot) error {
		_, err := s.Zookie(ctx)
		return err
	})
}

// apply needs the advancing lock, and a commit that follows the state's version.
func (k *Keeper) apply(commit Commit) error {
	next, err := k.Current().with(commit)
	if err == nil {
		k.publish(next)
	}
	return err
}

// publish puts a state in force. It needs the advancing lock.
func (k *Keeper) publish(next *State) {
	before := k.state.Swap(next)
	if before.followed == nil && next.followed != nil {
		k.log.Warn("another replica has loaded another relationships.txt; until this one loads its folder again, it keeps the lines of its own that can deny, and takes no new grant that was written for other rules")
	}
	switch waited, waits := before.answering().AwaitsPolicy(), next.answering().AwaitsPolicy(); {
	case waits && !waited:
		_, bans := next.answering().Orphans()
		k.log.Error("another policy has stored bans that this one cannot apply; questions that reach them have no answer until that policy is loaded here, or they are deleted",
			"orphans", bans)
	case waited && !waits:
		k.log.Info("this policy can apply all stored bans again")
	}
}

// Orphans counts the relationships that the schema does not allow: those that
// are ignored, and those that could deny.
func (k *Keeper) Orphans() (ignored, bans int) { return k.Current().Graph.Orphans() }
