package diff

import (
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/base/ids"
	"github.com/zentodo/zentodo/internal/cedar/condition"
	"github.com/zentodo/zentodo/internal/cedar/value"
	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/internal/rebac/zed"
)

// edits is how the facts differ. One condition can mean two things only where it
// reads one of them, which is what lets a comparison skip all else.
type edits struct {
	// attributes has the ids on which each differs, by type and name.
	attributes map[string]map[string][]string
	tags       bool
	// entities has the ids of those that differ in any way, by type.
	entities map[string][]string
	// regrouped has the groups whose members may differ, and nested those of them
	// that a group has joined or left.
	regrouped, nested map[types.EntityUID]bool
	// redefined has the relations and permissions that the schemas differ on.
	redefined []zed.Change
	// below has the subjects that a changed relationship leads to, with "*" for an
	// id where it may be any. above has the objects that lead to one, by type.
	below map[types.EntityUID]bool
	above map[string][]string
	// expiries are the relationships whose expiry has moved, and relationships the
	// others that only one side has.
	expiries, relationships []finding
}

func findEdits(old, next *side) edits {
	e := edits{
		attributes: map[string]map[string][]string{}, entities: map[string][]string{},
		regrouped: map[types.EntityUID]bool{}, nested: map[types.EntityUID]bool{},
		redefined: zed.Changes(old.graph.Policy().Schema, next.graph.Policy().Schema),
	}
	entityTypes := names{}
	entityTypes.add(append(old.entityTypes(), next.entityTypes()...)...)
	for entityType := range entityTypes {
		e.compareEntities(old, next, entityType)
	}
	if !slices.Equal(old.graph.Policy().Lines(), next.graph.Policy().Lines()) {
		e.compareRelationships(old.graph, next.graph)
	}
	return e
}

// isGroup reports whether the folder has a parent of a type, or a rule could
// take one of it for a parent.
func (s *side) isGroup(entityType string) bool {
	return slices.Contains(slices.Collect(s.rules.Entities.ParentTypes()), types.EntityType(entityType)) ||
		!slices.Contains(s.rules.Summary.SubjectTypes, entityType) && !isPerson(entityType, []*side{s})
}

func (e *edits) compareEntities(old, next *side, entityType string) {
	all, byName := collect(ids.AnyOf(old.stored(entityType), next.stored(entityType))), map[string][]string{}
	isGroup := old.isGroup(entityType) || next.isGroup(entityType)
	for _, id := range all {
		uid := value.UID(entityType, id)
		difference := old.find(uid).Differs(next.find(uid))
		for _, name := range difference.Attributes {
			byName[name] = append(byName[name], id)
		}
		e.tags = e.tags || difference.Tags
		if difference.Attributes != nil || difference.Parents || difference.Tags {
			e.entities[entityType] = append(e.entities[entityType], id)
		}
		if difference.Parents {
			for _, group := range append(old.ancestry(uid)[1:], next.ancestry(uid)[1:]...) {
				e.regrouped[group] = true
				if isGroup {
					e.nested[group] = true
				}
			}
		}
	}
	was, is := old.rules.Schema.Entities[types.EntityType(entityType)], next.rules.Schema.Entities[types.EntityType(entityType)]
	e.tags = e.tags || !reflect.DeepEqual(was.Tags(), is.Tags())
	for _, declared := range []*value.Type{was, is} {
		if declared == nil {
			continue
		}
		for name := range declared.Members {
			if !reflect.DeepEqual(was.Member(name), is.Member(name)) {
				byName[name] = all
			}
		}
	}
	e.attributes[entityType] = byName
}

func (e *edits) compareRelationships(views ...*graph.View) {
	inOne := map[tuple.Stored]*graph.View{}
	for _, view := range views {
		for r := range view.Select(tuple.Selection{}) {
			if inOne[r] != nil {
				delete(inOne, r)
			} else {
				inOne[r] = view
			}
		}
	}
	e.expiries, e.relationships = editedRelationships(inOne, views[0])
	changed := slices.Collect(maps.Keys(inOne))
	for r := range inOne {
		if slices.ContainsFunc(views, func(v *graph.View) bool { return v.Policy().FollowsAll(r.ResourceType, r.Relation) }) {
			// All that lies below its resource may be touched.
			r.SubjectType, r.SubjectID = r.ResourceType, r.ResourceID
			changed = append(changed, r)
		}
	}
	subject := func(r tuple.Stored) types.EntityUID { return value.UID(r.SubjectType, r.SubjectID) }
	resource := func(r tuple.Stored) types.EntityUID { return value.UID(r.ResourceType, r.ResourceID) }
	reach := func(end func(tuple.Stored) types.EntityUID, from func(objectType, id string) tuple.Selection) map[types.EntityUID]bool {
		reached := map[types.EntityUID]bool{}
		for pending := slices.Clone(changed); len(pending) > 0; pending = pending[1:] {
			if uid := end(pending[0]); !reached[uid] {
				reached[uid] = true
				for _, view := range views {
					pending = slices.AppendSeq(pending, view.Select(from(string(uid.Type), string(uid.ID))))
				}
			}
		}
		return reached
	}
	e.below = reach(subject, func(objectType, id string) tuple.Selection {
		return tuple.Selection{ResourceType: objectType, ResourceID: id}
	})
	e.above = map[string][]string{}
	for uid := range reach(resource, func(objectType, id string) tuple.Selection {
		return tuple.Selection{SubjectType: objectType, SubjectID: id}
	}) {
		e.above[string(uid.Type)] = append(e.above[string(uid.Type)], string(uid.ID))
	}
}

// suspicion says on which resources the edits may change the result of a test.
type suspicion struct {
	all bool
	// attributes are those of the resource that differ, and above adds [edits.above].
	attributes []string
	above      bool
}

func (s suspicion) any() bool { return s.all || s.above || len(s.attributes) > 0 }

func (e *edits) suspect(q access, a answers) (s suspicion) {
	condition.EachTest(&condition.All{Parts: []condition.Condition{a.old, a.next}}, func(t *condition.Test) {
		for _, o := range []condition.Operand{t.Left, t.Right} {
			switch {
			case o.Attribute == nil:
				s.all = s.all || isOpaque(o) && e.mayBeReadBy(q, o.Detail)
			case o.Variable == principal:
				s.all = s.all || e.attributes[q.subjectType][*o.Attribute] != nil
			case o.Variable == resource && e.attributes[q.resourceType][*o.Attribute] != nil:
				s.attributes = append(s.attributes, *o.Attribute)
			}
		}
		switch t.Operator {
		case condition.In:
			s.all = s.all || isAmong(t.Right, e.regrouped)
		case condition.Related:
			_, isRightKnown := t.Right.Value.(types.EntityUID)
			s.above = s.above || e.reaches(t.Left) && isOnResource(t) && len(e.above[q.resourceType]) > 0
			s.all = s.all || e.isRedefined(q, t) || !isOnResource(t) && (e.reaches(t.Left) || e.hasAttribute(t.Name) ||
				len(e.regrouped) > 0 && !isRightKnown) // It may be an ordinary "in".
		}
	})
	return s
}

// isAmong reports whether an operand may be one of some groups.
func isAmong(o condition.Operand, groups map[types.EntityUID]bool) bool {
	uid, isKnown := o.Value.(types.EntityUID)
	return len(groups) > 0 && (!isKnown || groups[uid])
}

// reaches reports whether a changed relationship may lead to a subject.
func (e *edits) reaches(subject condition.Operand) bool {
	uid, isKnown := subject.Value.(types.EntityUID)
	return isAmong(subject, e.below) || isKnown && e.below[value.UID(string(uid.Type), Any)]
}

// isRedefined reports whether the schemas differ on what a test checks.
func (e *edits) isRedefined(q access, t *condition.Test) bool {
	object, _ := t.Right.Value.(types.EntityUID)
	if isOnResource(t) {
		object.Type = types.EntityType(q.resourceType)
	}
	return slices.ContainsFunc(e.redefined, func(c zed.Change) bool {
		return c.Name == t.Name && (object.Type == "" || c.Type == string(object.Type))
	})
}

func (e *edits) hasAttribute(name string) bool {
	for _, byName := range e.attributes {
		if byName[name] != nil {
			return true
		}
	}
	return false
}

// mayBeReadBy goes by the names in an expression, so it errs towards a yes.
func (e *edits) mayBeReadBy(q access, expression *condition.Detail) bool {
	has := func(text string) bool { return strings.Contains(expression.Text, text) }
	for entityType, byName := range e.attributes {
		if !expression.ReadsFacts && entityType != q.subjectType && entityType != q.resourceType {
			continue
		}
		for name := range byName {
			if mayRead(expression.Text, "", name) {
				return true
			}
		}
	}
	return has("Tag(") && e.tags || has(" in ") && len(e.regrouped)+len(e.below)+len(e.redefined) > 0
}

// mayRead reports whether an expression may read an attribute of a variable, or
// with "" of anything.
func mayRead(expression, variable, name string) bool {
	return slices.ContainsFunc([]string{"." + name, " has " + name, `["`, " has " + strconv.Quote(name)}, func(read string) bool {
		return strings.Contains(expression, variable+read)
	})
}
