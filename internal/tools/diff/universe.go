package diff

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/base/ids"
	"github.com/zentodo/zentodo/internal/cedar/rules"
	"github.com/zentodo/zentodo/internal/cedar/value"
)

// unnamed is asked about in the place of [Any], which a rule might name.
const unnamed = "(any other)"

type names map[string]bool

func (n names) add(more ...string) {
	for _, name := range more {
		n[name] = true
	}
}

// sorted puts what is unnamed last.
func (n names) sorted() []string {
	last := func(name string) int { return strings.Count(name, unnamed) }
	return slices.SortedFunc(maps.Keys(n), func(a, b string) int { return cmp.Or(last(a)-last(b), strings.Compare(a, b)) })
}

// universe is all that either policy could answer differently about.
type universe struct {
	subjectTypes, resourceTypes names
	// unlikely has the types that the policies use only for resources, and groupTypes
	// those that are there to be "in". Either may still ask.
	unlikely, groupTypes names
	// storedActions may differ by their attributes, though no rule names them.
	storedActions names
	// named has the ids that rules name, by type.
	named       map[string][]string
	populations map[string]*population
	// These are filled in as types are asked about.
	withEntities, withFacts names
}

func newUniverse(sides ...*side) universe {
	u := universe{names{unnamed: true}, names{unnamed: true}, names{}, names{}, names{}, map[string][]string{}, map[string]*population{}, names{}, names{}}
	all, onlyResources, withEntities := names{}, names{}, names{}
	for _, s := range sides {
		mentions, schema := s.rules.Summary, s.graph.Policy()
		withEntities.add(s.entityTypes()...)
		all.add(slices.Concat(mentions.SubjectTypes, mentions.ResourceTypes, mentions.TestedTypes, s.entityTypes(), schema.TypeNames())...)
		onlyResources.add(slices.Concat(mentions.ResourceTypes, slices.Collect(maps.Keys(schema.Claims())), slices.Collect(maps.Keys(s.models)))...)
		u.subjectTypes.add(slices.Concat(mentions.SubjectTypes, mentions.TestedTypes, slices.Collect(maps.Keys(s.wildcards)))...)
		for _, uid := range slices.Concat(mentions.Entities, s.rules.Schema.Actions()) {
			all.add(string(uid.Type))
			u.named[string(uid.Type)] = append(u.named[string(uid.Type)], string(uid.ID))
		}
		for entityType := range s.rules.Schema.Entities {
			all.add(string(entityType))
		}
		for _, action := range s.rules.Schema.Actions() {
			for _, principal := range s.rules.Schema.Resolved.Actions[action].AppliesTo.Principals {
				u.subjectTypes.add(string(principal))
			}
		}
		for group := range s.rules.Entities.ParentTypes() {
			onlyResources.add(string(group))
			u.groupTypes.add(string(group))
		}
	}
	all.add(slices.Collect(maps.Keys(onlyResources))...)
	for name := range all {
		if rules.IsActionType(name) {
			u.resourceTypes.add(strings.TrimSuffix(name, "Action") + unnamed)
			for _, s := range sides {
				u.storedActions.add(collect(s.stored(name))...)
			}
			continue
		}
		u.resourceTypes.add(name)
		if !onlyResources[name] || isPerson(name, sides) {
			u.subjectTypes.add(name)
		} else if !u.subjectTypes[name] && (withEntities[name] || u.named[name] != nil) {
			u.unlikely.add(name)
		}
	}
	return u
}

// allSubjectTypes returns the subject types in the order in which they are tried.
func (u *universe) allSubjectTypes() []string {
	unlikely := u.unlikely.sorted()
	groups := slices.DeleteFunc(slices.Clone(unlikely), func(name string) bool { return !u.groupTypes[name] })
	return slices.Concat(u.subjectTypes.sorted(), slices.DeleteFunc(unlikely, func(name string) bool { return u.groupTypes[name] }), groups)
}

// isCovered reports whether an unlikely subject would only repeat what was found
// for others: what any type gains it gains too, and a group what its members do.
func (u *universe) isCovered(subjectType string, found names) bool {
	return u.unlikely[subjectType] && (found[unnamed] || u.groupTypes[subjectType] && len(found) > 0)
}

// isPerson keeps users among the subjects where every rule takes any principal.
func isPerson(entityType string, sides []*side) bool {
	name := entityType[strings.LastIndex(entityType, ":")+1:]
	return strings.EqualFold(name, "user") || slices.ContainsFunc(sides, func(s *side) bool {
		return s.rules.ReadsOnPrincipal(entityType)
	})
}

func (c *comparison) actions(resourceType string) []string {
	actions := maps.Clone(c.storedActions)
	for _, s := range c.sides() {
		actions.add(s.rules.Actions(resourceType)...)
		actions.add(s.graph.Policy().Members()[resourceType]...)
	}
	actions.add(unnamed)
	// Relations come last, and bans last of all, since they mostly repeat the rest.
	rank := func(action string) int {
		switch q := (access{action: action, resourceType: resourceType}); {
		case c.isBan(q):
			return 2
		case c.isOnlyRelation(q):
			return 1
		}
		return 0
	}
	sorted := actions.sorted()
	slices.SortStableFunc(sorted, func(a, b string) int { return rank(a) - rank(b) })
	return sorted
}

func (c *comparison) hasEntities(entityType string) bool {
	if _, known := c.withEntities[entityType]; !known {
		c.withEntities[entityType] = slices.ContainsFunc(c.sides(), func(s *side) bool { return s.stored(entityType).Seek("") != "" })
	}
	return c.withEntities[entityType]
}

// hasFacts reports whether a type has a population, without listing that.
func (c *comparison) hasFacts(entityType string) bool {
	if _, known := c.withFacts[entityType]; !known {
		c.withFacts[entityType] = c.hasEntities(entityType) ||
			slices.ContainsFunc(c.sides(), func(s *side) bool { return s.graph.Mentioned(entityType).Seek("") != "" })
	}
	return c.withFacts[entityType]
}

// population is the members of a type that are compared one by one.
type population struct {
	entityType string
	// ids is sorted.
	ids []string
	all set
	// sides are where to look for a member's name, the new one first.
	sides []*side
}

// population returns nil for a type without entities or relationships.
func (c *comparison) population(entityType string) *population {
	p, known := c.populations[entityType]
	if known {
		return p
	}
	var cursors []ids.Cursor
	for _, s := range c.sides() {
		cursors = append(cursors, s.stored(entityType), s.graph.Mentioned(entityType))
	}
	if members := collect(ids.AnyOf(cursors...)); len(members) > 0 {
		members = append(members, c.named[entityType]...)
		if c.hasWildcard(entityType) {
			members = append(members, unnamed)
		}
		slices.Sort(members)
		members = slices.DeleteFunc(slices.Compact(members), func(id string) bool { return id == "" })
		p = &population{entityType: entityType, ids: members, sides: []*side{c.next, c.old}}
		for place := range members {
			p.all = p.all.with(len(members), place)
		}
	}
	c.populations[entityType] = p
	return p
}

func (c *comparison) hasWildcard(entityType string) bool {
	return c.old.wildcards[entityType] || c.next.wildcards[entityType]
}

func collect(cursor ids.Cursor) (all []string) {
	for id := cursor.Seek(""); id != ""; id = cursor.Seek(ids.After(id)) {
		all = append(all, id)
	}
	return all
}

func (p *population) uid(place int) types.EntityUID { return value.UID(p.entityType, p.ids[place]) }

// those returns the members among some ids.
func (p *population) those(ids []string) (s set) {
	for _, id := range ids {
		if place, found := slices.BinarySearch(p.ids, id); found {
			s = s.with(len(p.ids), place)
		}
	}
	return s
}
