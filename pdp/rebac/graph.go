package rebac

import (
	"context"
	"log/slog"

	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// MaxUpdates is the most relationships that one [Graph.Write] takes.
const MaxUpdates = facts.MaxUpdates

// Graph is the relationships and the policy in force. It is safe for
// concurrent use, and needs no closing.
type Graph facts.Keeper

func (g *Graph) keeper() *facts.Keeper { return (*facts.Keeper)(g) }

// Open reads a store's relationships. With a nil store they live in memory
// alone. They grant nothing until a policy is installed.
func Open(ctx context.Context, store Store, log *slog.Logger) (*Graph, error) {
	var adapted facts.Store
	if store != nil {
		adapted = adapter{store}
	}
	k, err := facts.Open(ctx, adapted, nil, log)
	return (*Graph)(k), err
}

// Install puts a policy in force. It writes the lines of relationships.txt
// that are new since the last install on the store, by whichever graph, and
// deletes those that have gone, and no reader sees that apart from the new
// schema. It calls installed, if not nil, before any reader is let in again.
//
// A grant of the file that [Graph.Delete] removed stays away until
// [Graph.Write] adds it again, even if it leaves the file and returns. A policy
// that would orphan relationships which could deny is a [policyfile.Errors].
//
// After an error the old policy stays. Where the lines are those of the policy
// in force, a store that fails is no error. It gets them before the next read
// is answered and, until ctx ends, as soon as it is back.
func (g *Graph) Install(ctx context.Context, p *Policy, installed func()) error {
	return g.keeper().Install(ctx, facts.Load{Schema: (*graph.Policy)(p), Installed: installed})
}

// Revision returns the number of the last change that this process has seen.
func (g *Graph) Revision() uint64 { return g.keeper().Current().Version.Revision }

// Read calls read with one consistent state, at least as new as the zookie.
// An empty zookie, or one from elsewhere, gets the latest state.
//
// Only an [Graph.Install] with a callback waits for read to return. The view's
// questions fail once read has run for eight seconds.
func (g *Graph) Read(ctx context.Context, zookie string, read func(*View) error) error {
	return g.keeper().Read(ctx, zookie, func(r *facts.Snapshot) error { return read((*View)(r)) })
}

// Write adds relationships, all or none, and returns the zookie of a state
// that has them. One that is already there is no error, and loses any caveat or
// expiry that it had. To write those, use pdp.PDP.WriteFacts.
func (g *Graph) Write(ctx context.Context, relationships ...Relationship) (zookie string, err error) {
	updates := make([]tuple.Written, len(relationships))
	for i, r := range relationships {
		updates[i] = tuple.Stored{Relationship: tuple.Relationship(r)}.Written()
	}
	return g.keeper().Put(ctx, updates)
}

// Delete removes the relationships that a filter selects, and returns the
// zookie of a state without them. To find none is no error, but a filter that
// fits neither the schema nor any orphan is: a misspelt revocation must not
// look like a success.
func (g *Graph) Delete(ctx context.Context, filter Filter) (zookie string, err error) {
	if err := filter.validate(); err != nil {
		return "", err
	}
	if _, err := g.keeper().Latest(ctx, ""); err != nil { // Another replica may have written the orphans.
		return "", err
	}
	return g.keeper().Write(ctx, func(s *facts.State) (edit facts.Edit, _ error) {
		edit.Delete = new(filter.selection())
		return edit, s.Graph.Recognize(*edit.Delete)
	})
}
