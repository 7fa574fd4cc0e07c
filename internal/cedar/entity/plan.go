package entity

import (
	"cmp"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/base/ids"
	"github.com/zentodo/zentodo/internal/cedar/condition"
)

// Relationships is what a plan asks of them. Each stream has at least the ids
// that its comment describes.
type Relationships interface {
	// Mentioned streams the objects of a type that relationships name.
	Mentioned(objectType types.EntityType) (ids.Cursor, error)
	// Objects streams those of a type on which a subject has a relation or permission.
	Objects(subject types.EntityUID, name string, objectType types.EntityType) (ids.Cursor, error)
	// Subjects streams those of a type that have one on an object.
	Subjects(subjectType types.EntityType, name string, object types.EntityUID) (ids.Cursor, error)
	// TypesWith lists the types that have a relation or permission of that name.
	TypesWith(name string) []types.EntityType
}

// Plan turns a condition on the entities of a type into index look-ups. A plan
// may give ids for which the condition is false, but never leaves out one for
// which it is true, so whatever it does not understand gives everything.
//
// Without relationships, it holds only for stored entities.
func (v *View) Plan(c condition.Condition, entityType types.EntityType, relationships Relationships) (ids.Cursor, error) {
	f := finder{view: v, entityType: entityType, relationships: relationships}
	planned := f.plan(c)
	return planned, f.err
}

func (f *finder) plan(c condition.Condition) ids.Cursor {
	f.err = cmp.Or(f.err, f.view.ctx.Err())
	if f.err != nil {
		return ids.Nothing
	}
	switch c := c.(type) {
	case condition.Constant:
		return ids.EverythingIf(bool(c))
	case *condition.All:
		return ids.AllOf(f.planEach(c.Parts)...)
	case *condition.Any:
		return ids.AnyOf(f.planEach(c.Parts)...)
	case *condition.Test:
		return f.test(c)
	}
	return ids.Everything
}

func (f *finder) planEach(parts []condition.Condition) []ids.Cursor {
	cursors := make([]ids.Cursor, len(parts))
	for i, part := range parts {
		cursors[i] = f.plan(part)
	}
	return cursors
}

func (f *finder) test(t *condition.Test) ids.Cursor {
	if t.Operator == condition.Has {
		return f.having(*t.Left.Attribute, t.Result)
	} else if !t.Result {
		return ids.Everything
	}
	switch t.Operator {
	case condition.Equal:
		return between(t, f.equal, f.equal)
	case condition.Contains:
		return between(t, f.containing, f.among)
	case condition.ContainsAny:
		return between(t, f.containingAny, f.containingAny)
	case condition.ContainsAll:
		return between(t, f.containingAll, f.present)
	case condition.In:
		return between(t, f.inside, f.around)
	case condition.Related:
		return between(t, f.relatedTo(t.Name), f.relatedFrom(t.Name))
	}
	return ids.Everything
}

// between plans a test of a field against a known value.
func between(t *condition.Test, fieldOnLeft, fieldOnRight lookUp) ids.Cursor {
	find, open, known := fieldOnLeft, t.Left, t.Right
	if open.Variable == "" {
		find, open, known = fieldOnRight, t.Right, t.Left
	}
	switch {
	case open.Variable == "" || known.Value == nil:
		return ids.Everything
	case open.IsEntity():
		return find(field{itself: true}, known.Value)
	}
	return find(field{attribute: *open.Attribute}, known.Value)
}

// relatedTo gives the candidates where x in v.name, which is a relationship.
func (f *finder) relatedTo(name string) lookUp {
	return func(x field, v types.Value) ids.Cursor {
		object, _ := v.(types.EntityUID)
		if !x.itself || f.relationships == nil {
			return f.present(x, v)
		}
		return f.checked(f.relationships.Subjects(f.entityType, name, object))
	}
}

// relatedFrom gives the candidates where v in x.name. Where x is an attribute,
// that may also read an attribute of an entity or of a record.
func (f *finder) relatedFrom(name string) lookUp {
	return func(x field, v types.Value) ids.Cursor {
		subject, _ := v.(types.EntityUID)
		switch {
		case f.relationships == nil, !x.itself && f.anyEntityHas(name):
			return f.present(x, v)
		case x.itself:
			return f.checked(f.relationships.Objects(subject, name, f.entityType))
		}
		objects := []types.EntityUID{subject} // The request may give it that attribute.
		for _, objectType := range f.relationships.TypesWith(name) {
			objects = appendUIDs(objects, objectType, f.checked(f.relationships.Objects(subject, name, objectType)), maxListedMembers)
		}
		if len(objects) > maxListedMembers {
			return f.present(x, v)
		}
		return ids.AnyOf(append(each(f.equal, x, objects), f.lookUp(x.attribute, recordKey))...)
	}
}

func (f *finder) anyEntityHas(attribute string) bool {
	for _, written := range f.writtenTypes("") {
		if written.lookUp(attributeKey(attribute, hasKey)).Seek("") != "" {
			return true
		}
	}
	return f.view.folder.HasAttribute("", attribute)
}
