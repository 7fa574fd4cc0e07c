package rules

import (
	"cmp"
	"errors"
	"slices"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/ids"
	"github.com/zentodo/zentodo/internal/base/invalid"
	"github.com/zentodo/zentodo/internal/cedar/entity"
)

// Engine is the decision that the rules are a part of.
type Engine interface {
	// Allows makes the ordinary decision, in which it calls [Asker.Judge].
	Allows(item authzen.Item) (bool, error)
	// Candidates streams at least what the base engine allows.
	Candidates(search authzen.Search) (ids.Cursor, error)
}

// Defaults returns the parts of a search, for [NewAsker]. Its open part has no id.
func Defaults(search authzen.Search) authzen.Item {
	search = search.Question()
	return authzen.Item{Subject: &search.Subject, Action: &search.Action, Resource: &search.Resource, Context: search.Context}
}

// Search returns the first limit allowed ids or action names that are greater
// than after, in byte order. The asker must have its [Defaults].
func (a *Asker) Search(search authzen.Search, engine Engine, after string, limit int) ([]string, error) {
	search = search.Question()
	candidates, err := a.candidates(search, engine)
	if errors.Is(err, errTwoSubjects) {
		return []string{}, nil
	} else if err != nil {
		return nil, asBadRequest(err)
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
		// A bad value in the request spoils the search. Other refusals are about one candidate.
		if err == nil && a.refused != nil && a.refused.misled == nil && a.refused != errTwoSubjects {
			return false, asBadRequest(a.refused)
		}
		return allowed, err
	})
}

// asBadRequest is for a search or filter, which has no denial to make of a [refusal].
func asBadRequest(err error) error {
	if refused, ok := errors.AsType[*refusal](err); ok {
		return invalid.Request("%v", refused)
	}
	return err
}

// candidates streams at least the results of a search.
func (a *Asker) candidates(search authzen.Search, engine Engine) (ids.Cursor, error) {
	if err := cmp.Or(a.ask(authzen.Item{}), a.ctx.Err()); err != nil {
		return nil, err
	}
	search.Subject = a.Subject()
	ofBase, err := engine.Candidates(search)
	if err != nil {
		return nil, err
	}
	from, hasBase := a.sources(), a.base() != nil
	if !hasBase {
		for _, p := range []*part{a.subject, a.resource} {
			unknown, err := a.isUnknown(p, from)
			if unknown || err != nil {
				return ids.Nothing, err
			}
		}
	}
	p := reducer{question: &a.question, open: resourceVariable, openType: a.resource.uid.Type}
	switch {
	case search.Target == authzen.Actions && hasBase:
		return ids.AnyOf(ofBase, ids.Of(a.policy.Actions(search.Resource.Type)...)), nil
	case search.Target == authzen.Actions:
		return ids.Of(a.policy.book.actionNames(p.openType, func(*rule) bool { return true })...), nil
	case search.Target == authzen.Subjects:
		p.open, p.openType = principalVariable, a.subject.uid.Type
		return p.candidates(ofBase, a.resource.uid, from)
	}
	return p.candidates(ofBase, a.subject.uid, from)
}

// candidates are, of the open type, the stored entities and the objects that
// relationships mention, as far as the rules or the base engine may allow them.
func (p *reducer) candidates(ofBase ids.Cursor, known types.EntityUID, from sources) (ids.Cursor, error) {
	permitted, unforbidden, err := p.reduce(isUnanswered)
	if err != nil {
		return nil, err
	}
	listStored := p.entities.All
	if !from.entities { // Making a type writable must not by itself change any result.
		listStored = p.entities.Put
	}
	stored, err := listStored(p.openType)
	if err != nil {
		return nil, err
	}
	var relationships entity.Relationships
	mentioned := ids.Nothing
	if from.relationships || p.related {
		relationships = planRelationships{p.question}
		mentioned, err = p.relatable(p.openType, known)
		if err != nil {
			return nil, err
		}
	}
	leftByForbids, err := p.entities.Plan(unforbidden, p.openType, relationships)
	if err != nil {
		return nil, err
	}
	ofPermits, err := p.entities.Plan(permitted, p.openType, relationships)
	if err != nil {
		return nil, err
	}
	allowed := ids.AllOf(leftByForbids, ids.AnyOf(ofBase, ofPermits))
	if known.Type == p.openType { // It has the request's properties, which no index has seen.
		allowed = ids.AnyOf(allowed, ids.Of(string(known.ID)))
	}
	return ids.AllOf(allowed, ids.AnyOf(stored, mentioned)), nil
}

// relatable streams the objects of a type that may be related to a known entity
// in a way of their own: those that relationships name, and by `self` that entity.
func (q *question) relatable(objectType types.EntityType, known types.EntityUID) (ids.Cursor, error) {
	mentioned, err := planRelationships{q}.Mentioned(objectType)
	if err == nil && known.Type == objectType && slices.Contains(q.policy.ground.Selves, string(objectType)) {
		return ids.AnyOf(mentioned, ids.Of(string(known.ID))), nil
	}
	return mentioned, err
}

// isUnknown reports a given entity that brings no properties and is not among
// those of its type, where there are any. A search about it is empty.
func (q *question) isUnknown(p *part, from sources) (bool, error) {
	if p.uid.ID == "" || p.bringsProperties() {
		return false, nil
	}
	known, err := q.knows(p.uid, from)
	if err != nil || known != (sources{}) {
		return false, err
	}
	all, err := q.entities.All(p.uid.Type)
	return err == nil && all.Seek("") != "", err
}

// planRelationships implements [entity.Relationships].
type planRelationships struct{ *question }

func (p planRelationships) TypesWith(name string) []types.EntityType { return p.policy.typesWith[name] }

func (p planRelationships) Mentioned(objectType types.EntityType) (ids.Cursor, error) {
	return p.relationships.Mentioned(p.ctx, string(objectType))
}

func (p planRelationships) Objects(subject types.EntityUID, name string, objectType types.EntityType) (ids.Cursor, error) {
	return p.search(authzen.Resources, relationRequest(subject, name, types.EntityUID{Type: objectType}))
}

func (p planRelationships) Subjects(subjectType types.EntityType, name string, object types.EntityUID) (ids.Cursor, error) {
	return p.search(authzen.Subjects, relationRequest(types.EntityUID{Type: subjectType}, name, object))
}

func (p planRelationships) search(target authzen.Target, r authzen.Request) (ids.Cursor, error) {
	return p.relationships.Candidates(p.ctx, authzen.Search{Target: target, Subject: r.Subject, Action: r.Action, Resource: r.Resource, Context: p.context.properties})
}
