package engine

import (
	"github.com/zentodo/zentodo/internal/base/outline"
	"github.com/zentodo/zentodo/internal/cedar/rules"
	"github.com/zentodo/zentodo/internal/facts"
)

// Parts returns the rules, the facts that they read, and the Casbin models by
// type.
func (p *Policy) Parts(snapshot *facts.Snapshot) (*rules.Policy, rules.Facts, map[string]*outline.Model) {
	models := map[string]*outline.Model{}
	for name, base := range p.bases {
		if e, ok := base.(casbinEngine); ok {
			models[name] = e.models.Outline(name)
		}
	}
	return p.rules, rules.Facts{Written: snapshot, Relationships: snapshotRelationships{snapshot}}, models
}
