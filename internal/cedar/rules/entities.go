package rules

import (
	"cmp"
	"fmt"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/cedar/value"
)

// entityGetter gives cedar-go the entities of one operator. That interface has
// no errors, so [question.apply] takes them from here.
type entityGetter struct {
	question    *question
	err, misfit error
}

func (g *entityGetter) Get(uid types.EntityUID) (types.Entity, bool) {
	misfit, fitErr := g.question.misfitOf(uid)
	found, exists, err := g.question.entity(uid)
	g.err, g.misfit = cmp.Or(g.err, fitErr, err), cmp.Or(g.misfit, misfit)
	return found, exists
}

// entity returns one for `in`, tags and indirect reads.
func (q *question) entity(uid types.EntityUID) (_ types.Entity, exists bool, err error) {
	q.noteRow(uid)
	switch {
	case uid.ID == "":
		// No entity has this id, though the open part of a search has no other yet.
		return types.Entity{}, false, nil
	case uid == q.subject.uid && q.oneEntity:
		return q.build(q.subject, &q.merged)
	case uid == q.subject.uid:
		return q.whole(q.subject)
	case uid == q.resource.uid:
		return q.whole(q.resource)
	}
	stored, err := q.entities.Find(uid)
	if err != nil || !stored.Exists() {
		return types.Entity{}, false, err
	}
	return q.policy.cache.entity(stored, q.policy.book.indirect), true, nil
}

// whole returns the subject or the resource.
func (q *question) whole(p *part) (_ types.Entity, exists bool, err error) {
	stored, err := p.find(&q.entities)
	if err != nil {
		return types.Entity{}, false, err
	}
	if stored.Exists() && len(p.properties) == 0 {
		return q.policy.cache.entity(stored, q.policy.book.indirect), true, nil
	}
	return q.build(p, &p.whole)
}

// build lays a part's properties over what is stored of it, and keeps the result.
func (q *question) build(p *part, kept **types.Entity) (_ types.Entity, exists bool, err error) {
	if *kept != nil {
		return **kept, true, nil
	}
	stored, err := p.find(&q.entities)
	if err != nil {
		return types.Entity{}, false, err
	}
	built := types.Entity{UID: p.uid}
	if stored.Exists() {
		built = stored.Build(nil)
	}
	values := types.RecordMap{}
	for _, name := range q.policy.book.indirect {
		a, err := q.attribute(p, name)
		if err != nil {
			return types.Entity{}, false, err
		} else if a.value != nil {
			values[types.String(name)] = a.value
		}
	}
	built.Attributes = value.NewRecord(values)
	*kept = &built
	return built, true, nil
}

// misfitOf returns the first value that does not fit its declared type, among
// those that the current rule may read on an entity. cedar-go has no value that
// fails, and a missing one would get past `has`.
func (q *question) misfitOf(uid types.EntityUID) (misfit, err error) {
	if uid.ID == "" || q.policy.Schema.Entities[uid.Type] == nil || q.current == nil {
		return nil, nil
	}
	for _, name := range q.current.reads.indirect {
		next, err := q.attributeMisfit(uid, name)
		if err != nil {
			return nil, err
		}
		misfit = cmp.Or(misfit, next)
	}
	if !q.current.reads.tags {
		return misfit, nil
	}
	stored, err := q.entities.Find(uid)
	if ofTag := stored.TagMisfit(); ofTag != nil {
		misfit = cmp.Or(misfit, fmt.Errorf("for a tag, %w", ofTag))
	}
	return misfit, err
}

func (q *question) attributeMisfit(uid types.EntityUID, name string) (misfit, err error) {
	for _, p := range []*part{q.subject, q.resource} {
		if p.uid == uid {
			a, err := q.attribute(p, name)
			return a.misfit, err
		}
	}
	found, err := q.entities.Find(uid)
	if stored, ok := found.Attribute(name); ok {
		misfit = q.policy.cache.attribute(name, stored).misfit
	}
	return misfit, err
}
