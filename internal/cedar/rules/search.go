package rules

import (
	"errors"
	"net/http"
	"slices"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/ids"
	"github.com/zentodo/zentodo/internal/cedar/entity"
)

// Engine is the decision that the rules are a part of.
type Engine interface {
	// Allows makes the ordinary decision, in which it calls [Asker.Judge].
	Allows(item authzen.Item) (bool, error)
	// Candidates streams at least what the base engine allows.
	Candidates(search authzen.Search) (ids.Cursor, error)
}

// Defaults returns the parts of a search, to begin with. Its open part has no id.
func Defaults(search authzen.Search) authzen.Item {
	search = search.Question()
	return authzen.Item{Subject: &search.Subject, Action: &search.Action, Resource: &search.Resource, Context: search.Context}
}

// Search returns the first limit allowed ids or action names that are greater
// than after, in byte order. The asker must have begun with its [Defaults].
func (a *Asker) Search(search authzen.Search, engine Engine, after string, limit int) ([]string, error) {
	search = search.Question()
	candidates, err := a.candidates(search, engine)
	if err != nil || a.err != nil {
		return a.orNothing(err)
	}
	item, open := authzen.Item{Action: &search.Action}, &search.Action.Name
	switch search.Target {
	case authzen.Subjects:
		item, open = authzen.Item{Subject: &search.Subject}, &search.Subject.ID
	case authzen.Resources:
		item, open = authzen.Item{Resource: &search.Resource}, &search.Resource.ID
	}
	return ids.Page(candidates, after, limit, func(id string) (bool, error) {
		if err := a.ctx.Err(); err != nil {
			return false, err
		}
		*open = id
		allowed, err := engine.Allows(item)
		if err == nil && a.err != nil && a.misled == nil {
			_, err = a.orNothing(nil)
		}
		return allowed, err
	})
}

// orNothing ends a search that err or the question's own error has stopped.
func (a *Asker) orNothing(err error) ([]string, error) {
	if err != nil {
		return nil, err
	}
	switch refused, ok := errors.AsType[refusal](a.err); {
	case refused == errTwoSubjects:
		return []string{}, nil
	case ok:
		return nil, &authzen.Error{Status: http.StatusBadRequest, Message: refused.Error()}
	}
	return nil, a.err
}

// candidates are, of the type searched for, the stored entities and the objects
// that relationships mention, as far as either bears on the resource's type.
func (a *Asker) candidates(search authzen.Search, engine Engine) (ids.Cursor, error) {
	if a.ask(authzen.Item{}); a.fail(a.ctx.Err()) != nil || a.err != nil {
		return nil, nil //nolint:nilerr // The caller reads a.err.
	}
	search.Subject = a.Subject()
	base, err := engine.Candidates(search)
	if err != nil {
		return nil, err
	}
	from, hasBase := a.sources(), a.base() != nil
	if !hasBase && (a.isUnknown(a.subject, from) || a.isUnknown(a.resource, from)) {
		return ids.Nothing, nil
	}
	p, known := reducer{question: &a.question, open: resourceVariable, openType: a.resource.uid.Type}, a.subject.uid
	switch {
	case search.Target == authzen.Actions && hasBase:
		return ids.AnyOf(base, ids.Of(a.policy.Actions(search.Resource.Type)...)), nil
	case search.Target == authzen.Actions:
		return ids.Of(a.policy.book.actionNames(p.openType, func(*rule) bool { return true })...), nil
	case search.Target == authzen.Subjects:
		p.open, p.openType, known = principalVariable, a.subject.uid.Type, a.resource.uid
	}

	permitted, spared := p.reduce()
	var relationships entity.Relationships
	var stored ids.Cursor
	mentioned := ids.Nothing
	if from.entities {
		stored = a.cursor(a.entities.All(p.openType))
	} else { // Making a type writable must not by itself change any result.
		stored = a.cursor(a.entities.Put(p.openType))
	}
	if from.relationships || p.related {
		relationships = planned{&a.question}
		mentioned = a.relatable(p.openType, known)
	}
	allowed := ids.AllOf(
		a.cursor(a.entities.Plan(spared, p.openType, relationships)),
		ids.AnyOf(base, a.cursor(a.entities.Plan(permitted, p.openType, relationships))))
	if known.Type == p.openType { // It has the request's properties, which no index has seen.
		allowed = ids.AnyOf(allowed, ids.Of(string(known.ID)))
	}
	return ids.AllOf(allowed, ids.AnyOf(stored, mentioned)), nil
}

// relatable streams the objects of a type that may be related to a known entity
// in a way of their own: those that relationships name, and by `self` that entity.
func (q *question) relatable(objectType types.EntityType, known types.EntityUID) ids.Cursor {
	mentioned := q.cursor(planned{q}.Mentioned(objectType))
	if known.Type == objectType && slices.Contains(q.policy.ground.Selves, string(objectType)) {
		return ids.AnyOf(mentioned, ids.Of(string(known.ID)))
	}
	return mentioned
}

// isUnknown reports a given entity that brings no properties and is not among
// those of its type, where there are any. A search about it is empty.
func (q *question) isUnknown(p *part, from sources) bool {
	return p.uid.ID != "" && !p.bringsProperties() && q.knows(p.uid, from) == sources{} &&
		q.cursor(q.entities.All(p.uid.Type)).Seek("") != ""
}

func (q *question) cursor(c ids.Cursor, err error) ids.Cursor {
	if q.fail(err) != nil {
		return ids.Nothing
	}
	return c
}

// planned gives a plan the relationships.
type planned struct{ *question }

func (p planned) TypesWith(name string) []types.EntityType { return p.policy.typesWith[name] }

func (p planned) Mentioned(objectType types.EntityType) (ids.Cursor, error) {
	return p.relationships.Mentioned(p.ctx, string(objectType))
}

func (p planned) Objects(subject types.EntityUID, name string, objectType types.EntityType) (ids.Cursor, error) {
	return p.search(authzen.Resources, relationRequest(subject, name, types.EntityUID{Type: objectType}))
}

func (p planned) Subjects(subjectType types.EntityType, name string, object types.EntityUID) (ids.Cursor, error) {
	return p.search(authzen.Subjects, relationRequest(types.EntityUID{Type: subjectType}, name, object))
}

func (p planned) search(target authzen.Target, r authzen.Request) (ids.Cursor, error) {
	return p.relationships.Candidates(p.ctx, authzen.Search{Target: target, Subject: r.Subject, Action: r.Action, Resource: r.Resource, Context: p.context.properties})
}
