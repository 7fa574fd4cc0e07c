package rules

import (
	"fmt"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/cedar/value"
)

// part is the subject, action, resource or context of a question. It converts
// each of its values when a rule first reads it, and keeps the result.
type part struct {
	// label is where the properties are in a request.
	label      string
	uid        types.EntityUID
	boxed      types.Value
	properties map[string]any
	// sent is the subject as the request has it.
	sent *authzen.Subject

	// stored is looked up when it is first needed, since that may wait for the database.
	stored   entity.Entity
	lookedUp bool
	// ancestry is the entity and all that it is in, once the index has asked.
	ancestry []types.EntityUID

	converted []attribute
	// together is all of the properties of an action or a context, once for
	// each type that they were declared to have.
	together []*attribute
	// whole is the subject or resource, for reads that do not go through a slot.
	whole *types.Entity
}

// attribute is one value of a part.
type attribute struct {
	name string
	// value is nil where the attribute is missing.
	value types.Value
	// sent is set where the value is a property of the request.
	sent bool
	// err is why it could not be had. It is kept so that a batch converts a bad default once.
	err error
	// declared is the type it was to take, and misfit is why it could not.
	declared *value.Type
	misfit   error
}

func (a *attribute) equals(other *attribute) bool {
	return a.value == nil && other.value == nil || a.value != nil && a.value.Equal(other.value)
}

func (p *part) reset(label string, uid types.EntityUID, properties map[string]any) {
	*p = part{label: label, uid: uid, properties: properties, converted: p.converted[:0]}
}

func (p *part) setSubject(subject *authzen.Subject) {
	p.reset("subject.properties", value.UID(subject.Type, subject.ID), subject.Properties)
	p.sent = subject
}

func (p *part) setResource(resource *authzen.Resource) {
	p.reset("resource.properties", value.UID(resource.Type, resource.ID), resource.Properties)
}

// setAction leaves the action's type open, for it depends on the resource.
func (p *part) setAction(action *authzen.Action) {
	p.reset("action.properties", value.UID("", action.Name), action.Properties)
}

func (p *part) setContext(context map[string]any) { p.reset("context", types.EntityUID{}, context) }

// entity returns the uid as a value, which takes memory only the first time.
func (p *part) entity() types.Value {
	if p.boxed == nil {
		p.boxed = p.uid
	}
	return p.boxed
}

func (p *part) find(entities *entity.View) (_ entity.Entity, err error) {
	if !p.lookedUp && p.uid.Type != "" {
		p.stored, err = entities.Find(p.uid)
		p.lookedUp = err == nil
	}
	return p.stored, err
}

// attribute returns the property of that name, or else the stored attribute.
func (p *part) attribute(q *question, name string) (*attribute, error) {
	declared := p.declared(q).Member(name)
	for i := range p.converted {
		if a := &p.converted[i]; a.name == name && a.declared == declared {
			return a, a.err
		}
	}
	converted := p.convert(q, name, declared)
	converted.declared = declared
	p.converted = append(p.converted, converted)
	return &p.converted[len(p.converted)-1], converted.err
}

// declared returns the type of the part's properties. Those of the context and
// the action may differ with each question of a batch.
func (p *part) declared(q *question) *value.Type {
	s := &q.policy.Schema
	switch {
	case s.Resolved == nil:
		return nil
	case p == q.context:
		return s.Contexts[q.actionUID()]
	case p == q.action:
		if declared := s.Contexts[q.actionUID()].Member(actionAttribute); declared != nil && declared.Kind == value.Record {
			return declared
		}
		return nil
	default:
		return s.Entities[p.uid.Type]
	}
}

func (p *part) convert(q *question, name string, declared *value.Type) attribute {
	property, misfit := declared.Apply(p.properties[name])
	if misfit != nil {
		misfit = fmt.Errorf("%s.%s: %w", p.label, name, misfit)
	}
	converted, err := value.FromRequest(property)
	if err != nil {
		return attribute{name: name, sent: true, err: &refusal{error: fmt.Errorf("%s.%s: %w", p.label, name, err)}}
	}
	if converted != nil {
		return attribute{name: name, value: converted, sent: true, misfit: misfit}
	}
	found, err := p.find(&q.entities)
	if stored, ok := found.Attribute(name); ok {
		return q.policy.cache.attribute(name, stored)
	}
	if name == entity.IDAttribute && p.uid.Type != "" {
		return attribute{name: name, value: p.uid.ID, err: err}
	}
	return attribute{name: name, err: err}
}

// all returns all of the properties as one attribute of the given name.
func (p *part) all(q *question, name string) (*attribute, error) {
	declared := p.declared(q)
	for _, together := range p.together {
		if together.declared == declared {
			return together, together.err
		}
	}
	properties, misfit := declared.Apply(p.properties)
	record, err := value.FromRequest(properties)
	if err != nil {
		err = &refusal{error: fmt.Errorf("%s: %w", p.label, err)}
	}
	p.together = append(p.together, &attribute{name: name, value: record, err: err, declared: declared, misfit: misfit})
	return p.together[len(p.together)-1], err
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
	converted, err := value.FromRequest(property)
	return converted == nil && err == nil
}
