package rules

import (
	"cmp"
	"fmt"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/cedar/value"
)

// Get gives cedar-go an entity.
func (q *question) Get(uid types.EntityUID) (types.Entity, bool) {
	if q.policy.Schema.Resolved != nil && uid.ID != "" {
		q.checkFit(uid)
	}
	q.noteRow(uid)
	switch {
	case uid.ID == "":
		// No entity has this id, though the open part of a search has no other yet.
		return types.Entity{}, false
	case uid == q.subject.uid && q.oneEntity:
		if q.merged == nil {
			q.merged = q.build(q.subject)
		}
		return *q.merged, true
	case uid == q.subject.uid:
		return q.whole(q.subject), true
	case uid == q.resource.uid:
		return q.whole(q.resource), true
	}
	stored := q.find(uid)
	if !stored.Exists() {
		return types.Entity{}, false
	}
	return q.policy.cache.entity(stored, q.policy.book.indirect), true
}

// whole returns the subject or resource for `in`, tags and indirect reads.
func (q *question) whole(p *part) types.Entity {
	if stored := q.stored(p); stored.Exists() && len(p.properties) == 0 {
		return q.policy.cache.entity(stored, q.policy.book.indirect)
	}
	if p.whole == nil {
		built := q.build(p)
		if q.err != nil {
			return *built // not kept, so that the next question fails too
		}
		p.whole = built
	}
	return *p.whole
}

func (q *question) stored(p *part) entity.Entity {
	stored, err := p.find(&q.entities)
	_ = q.fail(err)
	return stored
}

func (q *question) build(p *part) *types.Entity {
	built := types.Entity{UID: p.uid}
	if stored := q.stored(p); stored.Exists() {
		built = stored.Build(nil)
	}
	values := types.RecordMap{}
	for _, name := range q.policy.book.indirect {
		if v := q.attribute(p, name).value; v != nil {
			values[types.String(name)] = v
		}
	}
	built.Attributes = value.NewRecord(values)
	return &built
}

// checkFit fails the current operator for a misfit among what its rule may read
// on an entity. cedar-go has no value that fails, and a missing one would get
// past `has`.
func (q *question) checkFit(uid types.EntityUID) {
	if q.policy.Schema.Entities[uid.Type] == nil || q.current == nil {
		return
	}
	for _, name := range q.current.reads.indirect {
		switch uid {
		case q.subject.uid:
			q.misfit = cmp.Or(q.misfit, q.attribute(q.subject, name).misfit)
		case q.resource.uid:
			q.misfit = cmp.Or(q.misfit, q.attribute(q.resource, name).misfit)
		default:
			if stored, ok := q.find(uid).Attribute(name); ok {
				q.misfit = cmp.Or(q.misfit, q.policy.cache.attribute(name, stored).misfit)
			}
		}
	}
	if q.current.reads.tags {
		if err := q.find(uid).TagMisfit(); err != nil {
			q.misfit = cmp.Or(q.misfit, fmt.Errorf("for a tag, %w", err))
		}
	}
}
