package facts

import (
	"cmp"
	"context"
	"iter"
	"sync"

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

	// deriving is held to make a successor of any state of one keeper. The advancing
	// lock will not do: a caller's transaction makes successors that it never publishes.
	deriving *sync.Mutex

	history *history
	file    fileStatus
	// otherFile says that another replica has loaded other lines since this one's load.
	otherFile bool
	// followed, unless it is nil, answers in place of Graph: see [graph.View.Follow].
	followed *graph.View
}

// Policy is a loaded folder, as far as this package needs to know it.
type Policy interface {
	Digest() string
	Entities() *entity.Folder
}

// fileStatus says whether the store may lack the lines of relationships.txt.
type fileStatus uint8

const (
	fileStored fileStatus = iota
	fileMissed            // The store was down at the last install.
	fileLost              // A backup was restored, with the lines of its day.
)

// with returns the state after a commit, which may be another replica's load.
func (s State) with(commit Commit) (_ *State, err error) {
	s.deriving.Lock()
	defer s.deriving.Unlock()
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

// afterLoad returns the state that a load leaves, except for its version, given
// the last load's lines and notes.
func (s *State) afterLoad(load Load, before []string, noted graph.Notes) (State, graph.Reconciliation, error) {
	if noted.Remote != nil {
		return *s, graph.Reconciliation{}, ErrRemote
	}
	planned, err := s.Graph.Reconcile(load.Schema, before, noted)
	if err != nil {
		return *s, planned, err
	}
	next := s.under(load, planned.Change)
	next.Graph = next.Graph.WithBans(planned.Notes.Bans)
	return next, planned, nil
}

// under returns the state under another policy.
func (s State) under(load Load, change tuple.Change) State {
	s.deriving.Lock()
	defer s.deriving.Unlock()
	s.Policy, s.Graph = cmp.Or(load.Policy, s.Policy), s.Graph.With(load.Schema, change)
	s.followed, s.otherFile = nil, false
	if load.Policy != nil {
		s.Written = s.Written.Typed(load.Declared)
	}
	return s
}

func (s *State) hasPolicyOf(other *State) bool {
	return s.Policy == other.Policy && s.Graph.Policy() == other.Graph.Policy()
}

// readFrom returns the state with a store's facts in place of its own, and the store's file.
func (s State) readFrom(ctx context.Context, snapshot snapshotFunc) (*State, File, error) {
	schema := s.Graph.Policy()
	s.Graph, s.Written, s.history = graph.New(schema, tuple.Change{}.Added()), s.Written.Cleared(), new(history)
	s.followed, s.otherFile = nil, false
	version, file, err := snapshot(ctx, func(all iter.Seq[tuple.Stored]) {
		s.Graph = graph.New(schema, all)
	}, func(all iter.Seq[entity.Row]) (err error) {
		s.Written, err = s.Written.WithAll(all)
		return err
	})
	return s.at(version), file, err
}
