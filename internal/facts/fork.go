package facts

import "github.com/zentodo/zentodo/internal/rebac/graph"

// Fork returns a keeper of the present facts under a mutant of the policy. It
// shares their memory, so it is only for questions.
func (k *Keeper) Fork(policy Policy, schema *graph.Policy) *Keeper {
	s := *k.Current()
	s.Policy, s.Graph, s.followed = policy, s.Graph.Under(schema), nil
	fork := &Keeper{log: k.log}
	fork.backend = forked{memory{local{fork}}}
	fork.state.Store(&s)
	return fork
}

// forked is the backend of [Keeper.Fork].
type forked struct{ memory }

func (forked) clearsExpired() bool { return false }
