package diff

import (
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/base/ids"
	"github.com/zentodo/zentodo/internal/cedar/condition"
	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/cedar/value"
)

// resourcesOf leaves a type open where more of its members may come at run time,
// and no rule tells them apart. Otherwise a right to all todos would show as one
// to those that happen to be shared.
func (c *comparison) resourcesOf(q access) *population {
	if c.hasEntities(q.resourceType) && !slices.Contains(c.writable, q.resourceType) {
		return c.population(q.resourceType)
	}
	if open := c.ask(q, "", "", storedFacts); open.failed || readsResource(open.old) || readsResource(open.next) {
		return c.population(q.resourceType)
	}
	return nil
}

// compareUnstored compares a question by its conditions, where the stored facts
// are only a sample of those that it may meet. Otherwise one shared todo would
// stand for all todos. leftOpen says that the stored subjects are yet to be compared.
func (c *comparison) compareUnstored(q question, leftOpen bool) error {
	subjectsEdited, resourcesEdited := c.edits.entities[q.subjectType], c.edits.entities[q.resourceType]
	suspected := c.edits.suspect(q.access, q.open).any()
	differs := q.inRules || c.mayMeanOtherwise(q.access, q.open)
	if !differs && !leftOpen && (!suspected || len(subjectsEdited)+len(resourcesEdited) == 0) {
		return nil
	}
	anyResource := c.isSample(q, resource, q.resourceType) || q.open.anyTest(isOnResource)
	anySubject := c.isSample(q, principal, q.subjectType) || q.open.anyTest(c.readsWritten) ||
		q.open.anyTest(func(t *condition.Test) bool { return isOfRule(t) && c.edits.isRedefined(q.access, t) })
	if leftOpen && c.hasFacts(q.subjectType) || anyResource && c.hasEntities(q.subjectType) && (differs || subjectsEdited != nil) {
		subjects := c.population(q.subjectType)
		if anySubject && c.hasEntities(q.subjectType) && !q.open.anyTest(c.readsWritten) {
			// Those whom only relationships mention are just like any subject.
			subjects = &population{entityType: q.subjectType, sides: subjects.sides,
				ids: collect(ids.AnyOf(c.old.stored(q.subjectType), c.next.stored(q.subjectType)))}
		}
		if err := c.compareOn(q.access, subjects, nil, anyFacts); err != nil {
			return err
		}
	}
	// A subject type without facts has been left open already, on each stored resource.
	if anySubject && (c.hasFacts(q.subjectType) || anyResource || leftOpen || q.open.anyTest(c.readsWritten)) {
		if err := c.compareOn(q.access, nil, nil, anyFacts); err != nil {
			return err
		}
	}
	if c.reported || !suspected {
		return nil
	}
	// An edited entity may matter only together with what is not stored.
	if c.lacksAttribute(q, principal, q.subjectType, subjectsEdited) || c.lacksAttribute(q, resource, q.resourceType, resourcesEdited) ||
		subjectsEdited != nil && q.open.anyTest(c.readsWritten) {
		q.open.over = storedFacts
		return c.found(finding{access: q.access, verdict: c.judge(q.access, q.open, true)})
	}
	if resourcesEdited != nil && (anySubject || q.open.anyTest(isOnResource)) {
		return c.compareOn(q.access, nil, &population{entityType: q.resourceType, ids: resourcesEdited, sides: []*side{c.next, c.old}}, anyFacts)
	}
	return nil
}

// isSample reports whether a question may be about members of a type, or about
// attributes of theirs, that are not stored.
func (c *comparison) isSample(q question, variable, entityType string) bool {
	return slices.ContainsFunc(c.sides(), func(s *side) bool { return s.stored(entityType).Seek("") == "" }) ||
		slices.Contains(c.writable, entityType) ||
		c.lacksAttribute(q, variable, entityType, c.population(entityType).ids)
}

// lacksAttribute reports whether one of some stored entities lacks an attribute
// that the rules read on it. A request may bring that.
func (c *comparison) lacksAttribute(q question, variable, entityType string, among []string) bool {
	for name := range c.attributesRead(q.open, variable) {
		if variable == principal && c.isOptional(q, name) {
			continue
		}
		for _, id := range among {
			for _, s := range c.sides() {
				found := s.find(value.UID(entityType, id))
				if _, has := found.Attribute(name); found.Exists() && !has {
					return true
				}
			}
		}
	}
	return false
}

// isOptional reports whether some subjects in the folder have an attribute, and the
// rules ask who does. One who lacks it then has no role, say, rather than one in a token.
func (c *comparison) isOptional(q question, name string) bool {
	return slices.ContainsFunc(c.sides(), func(s *side) bool { return s.rules.Entities.HasAttribute(types.EntityType(q.subjectType), name) }) &&
		q.open.anyTest(func(t *condition.Test) bool {
			return t.Operator == condition.Has && t.Left.Variable == principal && *t.Left.Attribute == name
		})
}

// attributesRead leaves out the id, which every entity has.
func (c *comparison) attributesRead(a answers, variable string) names {
	read := names{}
	candidates := slices.Concat(c.old.rules.Summary.Attributes, c.next.rules.Summary.Attributes)
	condition.EachTest(&condition.All{Parts: []condition.Condition{a.old, a.next}}, func(t *condition.Test) {
		for _, o := range []condition.Operand{t.Left, t.Right} {
			if o.Variable == variable && o.Attribute != nil {
				read.add(*o.Attribute)
			}
			for _, name := range candidates {
				if isOpaque(o) && mayRead(o.Detail.Text, variable, name) {
					read.add(name)
				}
			}
		}
	})
	delete(read, entity.IDAttribute)
	return read
}

// readsWritten reports whether a test reads facts that may be written at run
// time, other than the resource's own relationships.
func (c *comparison) readsWritten(t *condition.Test) bool {
	for _, o := range []condition.Operand{t.Left, t.Right} {
		if isOpaque(o) && o.Detail.ReadsFacts && (len(c.writable) > 0 || strings.Contains(o.Detail.Text, " in ")) {
			return true
		}
	}
	return t.Operator == condition.Related && !isOnResource(t) || t.Operator == condition.In && len(c.writable) > 0
}

// mayMeanOtherwise reports whether the edits may give one condition two meanings.
// Under any facts, an open entity stands for those that are not stored, which edits
// to the stored ones leave alone.
func (c *comparison) mayMeanOtherwise(q access, a answers) bool {
	if a.over == storedFacts {
		return c.edits.suspect(q, a).any()
	}
	return a.anyTest(func(t *condition.Test) bool {
		isPlain := !isOpaque(t.Left) && !isOpaque(t.Right)
		switch {
		case t.Operator == condition.Related && !isOfRule(t):
			return false // Edits to the schema are listed apart.
		case t.Operator == condition.Related && t.Left.IsEntity() && (isOnResource(t) || t.Right.Value != nil && c.hasFacts(q.subjectType)):
			return !a.ofOneSubject && c.edits.isRedefined(q, t) // It is told once, for all.
		case t.Operator == condition.In && t.Left.IsEntity() && isPlain:
			return isAmong(t.Right, c.edits.nested)
		case t.Operator != condition.In && t.Operator != condition.Related && isPlain:
			return false
		}
		return c.edits.suspect(q, answers{old: t, next: t}).any()
	})
}

// isOfRule reports whether a test is a rule's check of a relation, and not the one
// that the schema makes for an action.
func isOfRule(t *condition.Test) bool { return t.Operator == condition.Related && t.Rule.File != "" }
