package facts

import (
	"cmp"
	"errors"

	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// In a rolling deploy, replicas run different policies over one store. Each then
// learns from the log which shapes are bans, and which changes are another's load.

// errLoadedAgain makes a replica read all facts again, and compare the two files whole.
var errLoadedAgain = errors.New("yet another relationships.txt was loaded")

// answering returns the relationships that questions see.
func (s *State) answering() *graph.View { return cmp.Or(s.followed, s.Graph) }

// follow takes note of another replica's load, which s.Graph already has.
func (s *State) follow(before *graph.View, load tuple.Change, loadedBy string) {
	s.otherFile = true
	if followed := before.Follow(s.Graph, load, loadedBy == s.Graph.Policy().Digest()); followed != s.Graph {
		s.followed = followed
	}
}

// followFile is [State.follow] for a state that was read whole, with the store's file.
func (s *State) followFile(before *graph.View, file File) error {
	noted, err := file.notes()
	if err != nil {
		return err
	}
	s.deriving.Lock()
	defer s.deriving.Unlock()
	s.Graph = s.Graph.WithBans(noted.AllBans())
	load, err := s.Graph.Policy().ChangeTo(file.Lines)
	if err == nil && !load.Empty() {
		s.follow(before, load, noted.Policy)
	}
	return err
}

func (c Change) applyTo(v *graph.View) *graph.View {
	v = v.With(v.Policy(), c.Change)
	if c.Bans != nil {
		v = v.WithBans(c.Bans)
	}
	return v
}
