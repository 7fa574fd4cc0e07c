package facts

import (
	"context"
	"errors"
	"time"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/rebac/graph"
)

// Snapshot is the one state that a question, batch or search sees. It has the
// policy at once, and waits for the store only when a fact is first needed.
type Snapshot struct {
	keeper *Keeper
	state  *State
	began  time.Time // when [Keeper.Read] had the facts
	// waited says that the store has been asked. Then state is the latest, or
	// factsErr is what each request for a fact gets.
	waited   bool
	factsErr error

	relationships Relationships // nil until they are needed
	borrowed      held          // from the state, unless they are remote
	seen          string        // the relationships' zookie, once they are given back
}

// ErrReloaded makes a question start again, on [Snapshot.Next].
var ErrReloaded = errors.New("the policy was reloaded while the question waited for its facts")

// Snapshot returns one for a single goroutine, to be used within [Snapshot.Evaluate].
func (k *Keeper) Snapshot() *Snapshot { return &Snapshot{keeper: k, state: k.Current()} }

// Evaluate calls evaluate, and ends the snapshot. If a reload came between the
// policy and the facts, whatever evaluate found is void, and the error is
// [ErrReloaded]. With a [Remote], see [Remote.Evaluate].
func (s *Snapshot) Evaluate(ctx context.Context, evaluate func() error) error {
	defer s.giveBack()
	err := s.keeper.backend.evaluate(ctx, s, evaluate)
	if errors.Is(s.factsErr, ErrReloaded) {
		return ErrReloaded
	}
	return err
}

// Next returns the snapshot to start again on. After a wait for the store it
// has policy and facts together, so no run of reloads can starve a question.
func (s *Snapshot) Next() *Snapshot {
	if errors.Is(s.factsErr, ErrReloaded) {
		return &Snapshot{keeper: s.keeper, state: s.state, waited: true}
	}
	return s.keeper.Snapshot()
}

// Read calls read with a snapshot that already has its facts, and that several
// goroutines may therefore share.
func (k *Keeper) Read(ctx context.Context, zookie string, read func(*Snapshot) error) error {
	state, err := k.announced(ctx, zookie)
	if err != nil {
		return err
	}
	defer k.announcing.RUnlock()
	s := &Snapshot{state: state, began: time.Now(), waited: true}
	k.backend.attach(s, zookie)
	defer func() {
		s.giveBack()
		*s = Snapshot{} // One that a program kept must not answer from old facts.
	}()
	return read(s)
}

// announced returns a state of the policy in force. Unless it fails, it leaves
// announcing locked for reading.
func (k *Keeper) announced(ctx context.Context, zookie string) (*State, error) {
	for {
		s, err := k.Latest(ctx, zookie)
		if err != nil {
			return nil, err
		}
		k.announcing.RLock()
		if s.Graph.Policy() == k.Current().Graph.Policy() {
			return s, nil
		}
		k.announcing.RUnlock()
	}
}

// Began returns when [Keeper.Read] had the facts.
func (s *Snapshot) Began() time.Time { return s.began }

// Policy returns the policy of the state.
func (s *Snapshot) Policy() Policy { return s.state.Policy }

// MayBeWritten reports whether the database has a say on a type's entities, or
// with "" on any.
func (s *Snapshot) MayBeWritten(entityType string) bool { return s.state.Written.Covers(entityType) }

// State returns the same state to each call, with all that was committed before
// the first.
func (s *Snapshot) State(ctx context.Context) (*State, error) {
	if !s.waited {
		s.state, s.factsErr = s.latest(ctx)
		s.waited = true
	}
	return s.state, s.factsErr
}

func (s *Snapshot) latest(ctx context.Context) (*State, error) {
	latest, err := s.keeper.Latest(ctx, "")
	switch {
	case err != nil:
		return s.state, err
	case latest.Policy != s.state.Policy:
		return latest, ErrReloaded
	}
	return latest, nil
}

// Written returns the written entities of [Snapshot.State].
func (s *Snapshot) Written(ctx context.Context) (*entity.Written, error) {
	state, err := s.State(ctx)
	if err != nil {
		return nil, err
	}
	return state.Written, nil
}

// Graph returns the relationships of [Snapshot.State].
func (s *Snapshot) Graph(ctx context.Context) (Relationships, error) {
	if _, err := s.State(ctx); err != nil {
		return nil, err
	}
	if s.relationships == nil {
		s.borrow()
	}
	return s.relationships, nil
}

// InMemory returns the relationships of a [Keeper.Read], or nil if they are remote.
func (s *Snapshot) InMemory() *graph.View { return s.borrowed.View }

// Zookie asks for the relationships that the snapshot has seen, or newer.
func (s *Snapshot) Zookie(ctx context.Context) (string, error) {
	relationships, err := s.Graph(ctx)
	if err != nil {
		return "", err
	}
	return relationships.Zookie(ctx)
}

// Seen returns, after [Snapshot.Evaluate], the zookie of the facts that were
// read, or "" if none were. Remote relationships have their own.
func (s *Snapshot) Seen() string {
	if s.seen == "" && s.waited && s.factsErr == nil {
		return s.state.Zookie
	}
	return s.seen
}

// Provisional is [Relationships.Provisional], and waits for nothing.
func (s *Snapshot) Provisional() bool { return s.relationships != nil && s.relationships.Provisional() }

func (s *Snapshot) borrow() {
	s.borrowed = held{graph.Held{View: s.state.answering().Lend()}, s.state.Zookie}
	s.relationships = &s.borrowed
}

func (s *Snapshot) giveBack() {
	if s.relationships != nil {
		s.seen = s.relationships.Seen()
	}
	if s.borrowed.View != nil {
		s.borrowed.Return()
	}
	s.relationships, s.borrowed = nil, held{}
}
