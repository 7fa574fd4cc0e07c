package rules

import (
	"fmt"
	"maps"
	"slices"

	"github.com/zentodo/zentodo/internal/base/near"
)

// unknownNames says which names of a question no rule knows. With onlyNear, it
// keeps to those that have a near one.
func (q *question) unknownNames(onlyNear bool) (findings []string) {
	summary, stored := &q.policy.Summary, q.policy.storedTypes()
	resourceTypes := slices.AppendSeq(slices.Clone(summary.ResourceTypes), maps.Keys(q.policy.ground.Bases))
	check := func(kind, name string, named, others []string, anyName bool) {
		if slices.Contains(named, name) {
			return
		}
		meant, ok := near.Miss(name, named)
		if !ok {
			meant, ok = near.Miss(name, others)
		}
		if finding := fmt.Sprintf("the %s %.100q is unknown to the rules", kind, name); ok {
			findings = append(findings, fmt.Sprintf("%s (did you mean %q?)", finding, meant))
		} else if !anyName && !onlyNear {
			findings = append(findings, finding)
		}
	}
	action, resourceType := string(q.action.uid.ID), string(q.resource.uid.Type)
	base, members := q.base(), q.policy.ground.Members[resourceType]
	if base != nil && !base.Related {
		return nil // That engine's names may be patterns.
	}
	if _, related := q.policy.ground.Members[string(q.subject.uid.Type)]; base == nil || !related {
		check("subject type", string(q.subject.uid.Type), summary.SubjectTypes, stored, summary.anySubject)
	}
	if meant, ok := near.Miss(resourceType, stored); ok && !slices.Contains(resourceTypes, resourceType) {
		members = q.policy.ground.Members[meant] // The action may be one of the type that was meant.
	}
	if !slices.Contains(members, action) {
		check("action", action, summary.Actions, members, summary.anyAction)
	}
	check("resource type", resourceType, resourceTypes, stored, summary.anyResource)
	return findings
}

// storedTypes returns the types of the relationships and of the folder's entities.
func (p *Policy) storedTypes() []string {
	names := slices.Collect(maps.Keys(p.ground.Members))
	for name := range p.Entities.Types() {
		names = append(names, string(name))
	}
	return names
}
