package facts

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/rebac/graph"
)

// Reading is the hold of one question, batch or search on one state. It has the
// policy at once, and waits for the database only when a fact is first needed.
type Reading struct {
	began  time.Time // when [Keeper.Read] had the facts
	keeper *Keeper
	state  *State
	// fetched says that state is known to be the latest, or err why it is not.
	fetched bool
	err     error
	// Of these two, the one in use has the relationships.
	lent   *graph.View
	remote RemoteView
}

// ErrReloaded makes a question start again.
var ErrReloaded = errors.New("the policy was reloaded while the question waited for its facts")

// maxRounds is how often the checks of one asking are gathered. Any that only
// those answers lead to are then made one by one.
const maxRounds = 4

// Ask calls ask with r holding a state, and only the last call counts. Should a
// reload come between the policy and the facts, it calls ask once more, with the
// new state whole. With a [Remote], a call shows which checks it needs, and the
// next has their answers from one request.
func (k *Keeper) Ask(ctx context.Context, r *Reading, ask func() error) error {
	*r = Reading{keeper: k, state: k.Current()}
	defer r.end()
	for round := 1; ; round++ {
		switch err := ask(); {
		case errors.Is(r.err, ErrReloaded):
			r.err = nil
		case r.remote == nil:
			return err
		case r.remote.Fetch(ctx) && r.remote.Err() == nil:
			if round < maxRounds {
				r.remote.Gather()
			}
		case errors.Is(r.remote.Err(), ErrReloaded):
			*r = Reading{keeper: k, state: k.Current()}
		default:
			return cmp.Or(r.remote.Err(), err)
		}
	}
}

// Provisional reports whether [Keeper.Ask] is sure to ask again.
func (r *Reading) Provisional() bool { return r.remote != nil && r.remote.Guessed() }

// Read calls read with a reading that already has its facts, and that several
// goroutines may therefore share.
func (k *Keeper) Read(ctx context.Context, zookie string, read func(*Reading) error) error {
	s, err := k.announced(ctx, zookie)
	if err != nil {
		return err
	}
	defer k.announcing.RUnlock()
	r := &Reading{began: time.Now(), state: s, fetched: true, lent: s.answering().Lend()}
	defer r.end()
	if k.remote != nil {
		r.remote = k.remote.Read(s.Graph, zookie)
	}
	return read(r)
}

// announced returns a state of the policy in force. Unless it fails, it leaves
// announcing locked for reading.
func (k *Keeper) announced(ctx context.Context, zookie string) (*State, error) {
	for {
		s, err := k.Latest(ctx, zookie)
		if err != nil {
			return nil, err
		}
		if k.announcing.RLock(); s.Graph.Policy() == k.Current().Graph.Policy() {
			return s, nil
		}
		k.announcing.RUnlock()
	}
}

func (r *Reading) end() {
	if r.lent != nil {
		r.lent.Return()
	}
	*r = Reading{}
}

// Began returns when [Keeper.Read] had the facts.
func (r *Reading) Began() time.Time { return r.began }

// Policy returns the policy of the state.
func (r *Reading) Policy() Policy { return r.state.Policy }

// MayBeWritten reports whether the database has a say on a type's entities, or
// with "" on any.
func (r *Reading) MayBeWritten(entityType string) bool { return r.state.Written.Covers(entityType) }

// State returns the same state to each call, with all that was committed before
// the first.
func (r *Reading) State(ctx context.Context) (*State, error) {
	if !r.fetched {
		var latest *State
		if latest, r.err = r.keeper.Latest(ctx, ""); r.err == nil {
			if latest.Policy != r.state.Policy {
				r.err = ErrReloaded
			}
			r.state = latest
		}
		r.fetched = true
	}
	return r.state, r.err
}

// Written returns the written entities of [Reading.State].
func (r *Reading) Written(ctx context.Context) (*entity.Written, error) {
	s, err := r.State(ctx)
	if err != nil {
		return nil, err
	}
	return s.Written, nil
}

// Graph returns the relationships of [Reading.State].
func (r *Reading) Graph(ctx context.Context) (graph.Answerer, error) {
	s, err := r.State(ctx)
	switch {
	case err != nil:
		return nil, err
	case r.lent != nil || r.remote != nil:
	case r.keeper.remote != nil:
		r.remote = r.keeper.remote.Read(s.Graph, "")
		r.remote.Gather()
	default:
		r.lent = s.answering().Lend()
	}
	if r.remote != nil {
		return r.remote, nil
	}
	return graph.Held{View: r.lent}, nil
}

// InMemory returns the view that [Keeper.Read] has lent. It lacks a [Remote]'s relationships.
func (r *Reading) InMemory() *graph.View { return r.lent }

// Zookie asks for what the reading has seen, or newer. It needs [Reading.State] to have been called.
func (r *Reading) Zookie(ctx context.Context) (string, error) {
	if r.remote != nil {
		return r.remote.Zookie(ctx)
	}
	return r.state.Zookie, nil
}
