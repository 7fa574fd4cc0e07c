package cedar

import (
	"fmt"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/authzen"
)

// part is the subject, action, resource or context of a question. It converts
// each of its values when a rule first reads it, and keeps the result.
type part struct {
	// label is where the properties are in a request.
	label      string
	uid        types.EntityUID
	stored     entity
	properties map[string]any

	converted []attribute
	// together is all of the properties of an action or a context.
	together *attribute
	// whole is the subject or resource, for reads that do not go through a slot.
	whole *types.Entity
}

// attribute is a record of one attribute, or an empty one where it is missing.
type attribute struct {
	name   string
	record types.Record
	// sent is set where the value is a property of the request.
	sent bool
	err  error
}

func (a attribute) value() types.Value {
	value, _ := a.record.Get(types.String(a.name))
	return value
}

func (p *part) reset(label string, uid types.EntityUID, stored entity, properties map[string]any) {
	*p = part{label: label, uid: uid, stored: stored, properties: properties, converted: p.converted[:0]}
}

func (p *part) setSubject(entities *store, subject *authzen.Subject) {
	uid := newUID(subject.Type, subject.ID)
	stored := entities.find(uid)
	if !stored.exists() && subject.Identity != "" {
		uid = newUID(subject.Type, subject.Identity)
		stored = entities.find(uid)
	}
	p.reset("subject.properties", uid, stored, subject.Properties)
}

func (p *part) setResource(entities *store, resource *authzen.Resource) {
	uid := newUID(resource.Type, resource.ID)
	p.reset("resource.properties", uid, entities.find(uid), resource.Properties)
}

func (p *part) setStored(stored entity) { p.reset("", stored.uid(), stored, nil) }

// setAction leaves the action's type open, for it depends on the resource.
func (p *part) setAction(action *authzen.Action) {
	p.reset("action.properties", newUID("", action.Name), entity{}, action.Properties)
}

func (p *part) setContext(context map[string]any) {
	p.reset("context", types.EntityUID{}, entity{}, context)
}

// attribute returns the property of that name, or else the stored attribute.
func (p *part) attribute(cache *valueCache, name string) *attribute {
	for i := range p.converted {
		if p.converted[i].name == name {
			return &p.converted[i]
		}
	}
	p.converted = append(p.converted, p.convert(cache, name))
	return &p.converted[len(p.converted)-1]
}

func (p *part) convert(cache *valueCache, name string) attribute {
	property := p.properties[name]
	if text, ok := property.(string); ok && len(text) <= maxCachedString {
		return attribute{name: name, record: cache.attribute(name, storedValue{text: text}), sent: true}
	}
	value, err := fromRequest.value(property, 0)
	if err != nil {
		return attribute{name: name, sent: true, err: fmt.Errorf("%s.%s: %w", p.label, name, err)}
	}
	if value != nil {
		return attribute{name: name, record: singleton(name, value), sent: true}
	}
	if stored, ok := p.stored.attribute(name); ok {
		return attribute{name: name, record: cache.attribute(name, stored)}
	}
	if name == idAttribute && p.uid.Type != "" {
		return attribute{name: name, record: singleton(name, p.uid.ID)}
	}
	return attribute{name: name}
}

// all returns all of the properties as one attribute of the given name.
func (p *part) all(name string) *attribute {
	if p.together == nil {
		value, err := fromRequest.record(p.properties, 0)
		if err != nil {
			err = fmt.Errorf("%s: %w", p.label, err)
		}
		p.together = &attribute{name: name, record: singleton(name, value), err: err}
	}
	return p.together
}

// bringsProperties reports whether any property is other than null.
func (p *part) bringsProperties() bool {
	for _, property := range p.properties {
		if !isNull(property) {
			return true
		}
	}
	return false
}

func isNull(property any) bool {
	switch property.(type) {
	case string, []any, map[string]any:
		return false
	}
	value, err := fromRequest.value(property, 0)
	return value == nil && err == nil
}
