package rules

import (
	"fmt"
	"maps"
	"slices"

	"github.com/zentodo/zentodo/internal/base/near"
)

// vocabulary has the names that the rules know in each place of a request.
type vocabulary struct {
	subjects, actions, resources knownNames
	// stored has the types of the folder's entities and of the relationships.
	stored []string
}

// knownNames are those of one place. open says that some permit takes any name there.
type knownNames struct {
	named map[string]bool
	open  bool
}

func (k *knownNames) add(name string, r *rule) {
	if name != "" {
		k.named[name] = true
	} else if !r.forbids {
		k.open = true
	}
}

func (p *Policy) collectVocabulary() vocabulary {
	v := vocabulary{stored: slices.Collect(maps.Keys(p.ground.Members))}
	v.subjects.named, v.actions.named, v.resources.named = map[string]bool{}, map[string]bool{}, map[string]bool{}
	for _, r := range p.book.all {
		v.subjects.add(string(r.principal.entityType), r)
		v.resources.add(string(r.resource.entityType), r)
		if r.actions == nil {
			v.actions.add("", r)
		}
		for _, action := range r.named {
			v.actions.add(string(action.ID), r)
		}
	}
	for name := range p.ground.Bases {
		v.resources.named[name] = true
	}
	for name := range p.Entities.Types() {
		v.stored = append(v.stored, string(name))
	}
	return v
}

// unknownNames says which names of a question no rule knows. With onlyNear, it
// keeps to those that have a near one.
func (q *question) unknownNames(onlyNear bool) (findings []string) {
	v := q.policy.vocabulary()
	check := func(kind, name string, known knownNames, others []string) {
		if known.named[name] {
			return
		}
		meant, ok := near.Miss(name, slices.Collect(maps.Keys(known.named)))
		if !ok {
			meant, ok = near.Miss(name, others)
		}
		if finding := fmt.Sprintf("the %s %.100q is unknown to the rules", kind, name); ok {
			findings = append(findings, fmt.Sprintf("%s (did you mean %q?)", finding, meant))
		} else if !known.open && !onlyNear {
			findings = append(findings, finding)
		}
	}
	action, resourceType := string(q.action.uid.ID), string(q.resource.uid.Type)
	base, members := q.base(), q.policy.ground.Members[resourceType]
	if base != nil && !base.Related {
		return nil // That engine's names may be patterns.
	}
	if _, related := q.policy.ground.Members[string(q.subject.uid.Type)]; base == nil || !related {
		check("subject type", string(q.subject.uid.Type), v.subjects, v.stored)
	}
	if meant, ok := near.Miss(resourceType, v.stored); ok && !v.resources.named[resourceType] {
		members = q.policy.ground.Members[meant] // The action may be one of the type that was meant.
	}
	if !slices.Contains(members, action) {
		check("action", action, v.actions, members)
	}
	check("resource type", resourceType, v.resources, v.stored)
	return findings
}
