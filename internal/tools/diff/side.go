package diff

import (
	"context"
	"maps"
	"slices"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/ids"
	"github.com/zentodo/zentodo/internal/base/outline"
	"github.com/zentodo/zentodo/internal/cedar/condition"
	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/cedar/rules"
	"github.com/zentodo/zentodo/internal/engine"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/graph"
)

// side is one policy with its facts. Those are all in memory, so no look-up fails.
type side struct {
	state    *facts.State
	rules    *rules.Policy
	models   map[string]*outline.Model
	entities entity.View
	graph    *graph.View
	asker    *rules.Asker
	// wildcards is [graph.Policy.SubjectTypes].
	wildcards map[string]bool
}

func newSide(ctx context.Context, snapshot *facts.Snapshot) *side {
	s := &side{}
	s.state, _ = snapshot.State(ctx)
	s.graph = snapshot.InMemory()
	var read rules.Facts
	s.rules, read, s.models = engine.PolicyOf(s.state).Parts(snapshot)
	s.entities, s.wildcards = s.rules.Entities.Under(ctx, snapshot), s.graph.Policy().SubjectTypes()
	s.asker = rules.NewAsker(ctx, s.rules, read, authzen.Item{}, false)
	return s
}

func (s *side) find(uid types.EntityUID) entity.Entity {
	found, _ := s.entities.Find(uid)
	return found
}

func (s *side) ancestry(uid types.EntityUID) []types.EntityUID {
	line, _ := s.entities.Ancestry(uid)
	return line
}

// entityTypes returns those that have entities, in the folder or the database.
func (s *side) entityTypes() []string {
	names := slices.Collect(maps.Keys(s.state.Written.Counts()))
	for name := range s.rules.Entities.Types() {
		names = append(names, string(name))
	}
	return names
}

func (s *side) stored(entityType string) ids.Cursor {
	all, _ := s.entities.All(types.EntityType(entityType))
	return all
}

// residue returns the condition for a yes. An empty id stands for any of its type.
func (s *side) residue(q access, subject, resource string, over scope) (condition.Condition, error) {
	return s.asker.Residue(authzen.Item{
		Subject:  &authzen.Subject{Type: q.subjectType, ID: subject},
		Action:   &authzen.Action{Name: q.action},
		Resource: &authzen.Resource{Type: q.resourceType, ID: resource},
	}, rules.Open{Subject: subject == "", Resource: resource == "", Writes: over == anyFacts && subject == ""})
}
