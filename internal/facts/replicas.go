package facts

import (
	"cmp"
	"context"
	"errors"
	"slices"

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

// markBans makes a change tell the other replicas that it writes bans, where a
// later load than this one's has taken them for harmless.
func (k *Keeper) markBans(ctx context.Context, change Change, head func() (Version, error)) (Change, error) {
	if _, keepsNotes := k.store.(fileStore); !keepsNotes || !k.shared {
		return change, nil
	}
	written := k.Current().Graph.Policy().BansIn(change.Change)
	if len(written) == 0 {
		return change, nil
	}
	version, err := head()
	if err == nil {
		err = k.reach(ctx, version)
	}
	known := k.Current().Graph.Bans()
	if all := graph.Union(known, written); !slices.Equal(all, known) {
		change.Bans = all
	}
	return change, err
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
