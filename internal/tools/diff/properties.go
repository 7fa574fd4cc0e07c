package diff

import (
	"slices"
	"strings"

	"github.com/zentodo/zentodo/internal/cedar/condition"
	"github.com/zentodo/zentodo/internal/cedar/entity"
)

// resourcesOf leaves a type open where only relationships mention its members,
// and no rule tells them apart. Otherwise a right to all todos would show as one
// to those that happen to be shared.
func (c *comparison) resourcesOf(q access) *population {
	if slices.ContainsFunc(c.sides(), func(s *side) bool { return s.stored(q.resourceType).Seek("") != "" }) {
		return c.population(q.resourceType)
	}
	if open := c.ask(q, "", ""); open.failed || readsResource(open.old) || readsResource(open.next) {
		return c.population(q.resourceType)
	}
	return nil
}

// compareByProperties compares a question again with the types left open whose
// attributes can only come with a request. Otherwise one shared todo would stand
// for all todos, and it has no owner.
func (c *comparison) compareByProperties(q access) error {
	open, reopened := c.ask(q, "", ""), false
	members := func(variable, entityType string) *population {
		p := c.population(entityType)
		lacksEntities := func(s *side) bool { return s.stored(entityType).Seek("") == "" }
		if p != nil && slices.ContainsFunc(c.sides(), lacksEntities) && readsAttributeOf(variable, open.old, open.next) {
			p, reopened = nil, true
		}
		return p
	}
	subjects, resources := members(principal, q.subjectType), members(resource, q.resourceType)
	if !reopened {
		return nil
	}
	return c.compareOn(q, subjects, resources)
}

// readsAttributeOf leaves out the id, which every entity has.
func readsAttributeOf(variable string, conditions ...condition.Condition) (reads bool) {
	inText := func(text string) bool {
		return strings.Contains(text, variable+".") || strings.Contains(text, variable+"[") || strings.Contains(text, variable+" has ")
	}
	condition.EachTest(&condition.All{Parts: conditions}, func(t *condition.Test) {
		for _, o := range []condition.Operand{t.Left, t.Right} {
			reads = reads || o.Variable == variable && o.Attribute != nil && *o.Attribute != entity.IDAttribute || isOpaque(o) && inText(o.Detail.Text)
		}
	})
	return reads
}
