package engine

import (
	"maps"
	"slices"
)

// Names are those that a policy uses, each list sorted.
type Names struct {
	Types, SubjectProperties []string
	// Actions are those on one resource type, with its relations.
	Actions []string
}

// Names returns them, so that the server can check its settings.
func (p *Policy) Names(resourceType string) Names {
	known := p.knownNames()
	return Names{
		Types:             slices.Sorted(maps.Keys(known.types)),
		SubjectProperties: slices.Sorted(maps.Keys(known.subject)),
		Actions:           slices.Sorted(maps.Keys(known.actionsOn(resourceType))),
	}
}

// knownNames are those of the rules and the base engines together.
type knownNames struct {
	policy *Policy
	types  nameSet
	// subject and resource have the properties that are read on each, and read
	// has whatever is read on anything.
	subject, resource, read nameSet
	// baseActions are those of the base engines, by resource type.
	baseActions map[string][]string
}

func (p *Policy) knownNames() *knownNames {
	summary := &p.rules.Summary
	known := &knownNames{
		policy: p, types: setOf(p.rules.Types()), baseActions: map[string][]string{},
		subject: setOf(summary.SubjectAttributes), resource: setOf(summary.ResourceAttributes), read: setOf(summary.Attributes),
	}
	for resourceType, base := range p.bases {
		known.types.add(resourceType)
		base.addNames(resourceType, known)
	}
	return known
}

func (k *knownNames) actionsOn(resourceType string) nameSet {
	return setOf(slices.Concat(k.baseActions[resourceType], k.policy.rules.Actions(resourceType)))
}

// nameSet never has the empty name.
type nameSet map[string]bool

func setOf(names []string) nameSet {
	set := nameSet{}
	set.add(names...)
	return set
}

func (s nameSet) add(names ...string) {
	for _, name := range names {
		if name != "" {
			s[name] = true
		}
	}
}
