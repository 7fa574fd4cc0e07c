// Package facts keeps the one state that questions are answered from: a policy,
// the relationships and the written entities, at one revision.
//
// A state never changes. A write or a load builds the next one beside it and
// swaps a pointer, so no question waits for a change, nor a change for a question.
package facts

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// State is all that an answer depends on.
type State struct {
	// Policy is the rest of what was loaded with the graph's schema, if anything.
	Policy Policy
	// Graph has the stored relationships.
	Graph   *graph.View
	Written *entity.Written
	Version Version
	Zookie  string

	history *history
	file    fileStatus
	// otherFile says that another replica has loaded other lines since this one's load.
	otherFile bool
	// followed, unless it is nil, answers in place of Graph: see [graph.View.Follow].
	followed *graph.View
}

// Policy is a loaded folder, as far as this package needs to know it.
type Policy interface{ Digest() string }

// Database is where a program keeps its facts.
type Database interface{ FactStore() Store }

// fileStatus says whether the store may lack the lines of relationships.txt.
type fileStatus uint8

const (
	fileStored fileStatus = iota
	fileMissed            // The store was down at the last install.
	fileLost              // A backup was restored, with the lines of its day.
)

// with returns the state after a commit, which may be another replica's load.
func (s State) with(commit Commit) (_ *State, err error) {
	if s.Written, err = s.Written.With(commit.Change.Reset, commit.Change.Entities); err != nil {
		return nil, err
	}
	change, before := commit.Change, s.Graph
	s.Graph = change.applyTo(s.Graph)
	switch {
	case change.LoadedBy != "" && s.followed != nil:
		return nil, errLoadedAgain
	case change.LoadedBy != "":
		s.follow(before, change.Change, change.LoadedBy)
	case s.followed != nil:
		s.followed = change.applyTo(s.followed)
	}
	return s.at(commit.After), nil
}

func (s State) at(version Version) *State {
	s.Version, s.Zookie = version, version.Zookie()
	return &s
}

// Keeper follows a store. It is safe for concurrent use, and needs no closing.
type Keeper struct {
	store  Store  // nil in memory
	trial  *trial // nil unless the store is a [Trial]
	remote Remote // nil unless the relationships are elsewhere
	shared bool
	log    *slog.Logger
	state  atomic.Pointer[State]

	// The locks, in the order in which they are taken. A question takes none.
	writing   chan struct{} // held for a whole write, so that the policy stays
	advancing sync.Mutex    // held to make the next state, and while fetching what for
	// announcing keeps [Keeper.Read] apart from an install's callback.
	announcing sync.RWMutex

	// joining is where writes wait for whoever is writing to take them along.
	joining chan member

	// loaded says that a policy has been installed on the store.
	loaded atomic.Bool
	// notes, under writing, are the last install's.
	notes     *graph.Notes
	freshness freshness
	// cleared is when the last search for expired relationships began.
	cleared atomic.Pointer[time.Time]
}

// Open reads a store's facts. With a nil store they live in memory alone. They
// grant nothing until a policy is installed.
func Open(ctx context.Context, store Store, writable []string, log *slog.Logger) (*Keeper, error) {
	if log == nil {
		log = slog.New(slog.DiscardHandler)
	}
	k := &Keeper{store: store, log: log, notes: new(graph.Notes), writing: make(chan struct{}, 1), joining: make(chan member)}
	empty := State{Graph: graph.New(graph.Empty(), tuple.Change{}.Added()), Written: entity.NewWritten(writable), history: new(history)}
	k.state.Store(empty.at(Version{Origin: rand.Int64()}))
	if other, ok := store.(Trial); ok {
		k.trial = &trial{Trial: other}
	}
	if store != nil {
		if k.shared = store.Shared(); !k.shared {
			k.freshness.last.Store(&confirmation{began: time.Now()})
		}
		if err := k.reload(ctx, fileStored); err != nil {
			return nil, fmt.Errorf("reading the relationships: %w", err)
		}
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
	if k.mustConfirm(k.Current().meets(wanted)) {
		if err := k.confirm(ctx); err != nil {
			return nil, err
		}
	}
	s := k.Current()
	if s.file != fileStored {
		return nil, errUnavailable(stillReading)
	}
	k.clearSoon()
	return s, k.mustMeet(ctx, s, wanted)
}

// apply needs the advancing lock, and a commit that follows the state's version.
func (k *Keeper) apply(commit Commit) error {
	next, err := k.Current().with(commit)
	if err == nil {
		k.publish(next)
	}
	return err
}

const (
	databaseDown = "the relationship database is not available"
	databaseBusy = "the relationship database is busy; nothing was written"
	unconfirmed  = "the relationship database did not confirm the write; it is safe to try again"
	stillReading = "the relationships are still being read from the database"
)

// unavailable keeps a store's error from the client, unless it is meant for one.
func unavailable(cause error, message string) error {
	if refusal, ok := errors.AsType[*authzen.Error](cause); ok {
		return refusal
	}
	return errUnavailable(message)
}

func errUnavailable(message string) error {
	return &authzen.Error{Status: http.StatusServiceUnavailable, Message: message}
}
