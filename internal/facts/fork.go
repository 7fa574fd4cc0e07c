package facts

import (
	"time"

	"github.com/zentodo/zentodo/internal/rebac/graph"
)

// Fork returns a keeper of the present facts under a mutant of the policy. It
// shares their memory, so it is only for questions.
func (k *Keeper) Fork(policy Policy, schema *graph.Policy) *Keeper {
	s := *k.Current()
	s.Policy, s.Graph, s.followed = policy, s.Graph.Under(schema), nil
	return k.fork(&s)
}

// Suppose returns a keeper, only for questions, of the present facts after a
// change. Unless now is zero, its clock stands at that moment.
func (k *Keeper) Suppose(change Change, now time.Time) (*Keeper, error) {
	before := k.Current()
	s, err := before.with(Commit{Before: before.Version, After: before.Version.after(change), Change: change})
	if err != nil {
		return nil, err
	}
	if !now.IsZero() {
		s.Graph = s.Graph.At(now)
	}
	return k.fork(s), nil
}

func (k *Keeper) fork(s *State) *Keeper {
	fork := &Keeper{log: k.log}
	fork.backend = forked{memory{local{fork}}}
	fork.state.Store(s)
	return fork
}

// forked is the backend of [Keeper.Fork] and [Keeper.Suppose].
type forked struct{ memory }

func (forked) clearsExpired() bool { return false }
