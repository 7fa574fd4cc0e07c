package cedar

import (
	"github.com/zentodo/zentodo/authzen"
)

// Decide answers a valid request. With explain, the decision gives its reason
// and the rules that made it.
func (e *Engine) Decide(request authzen.Request, explain bool) authzen.Decision {
	b := Batch{engine: e, explain: explain}
	return b.Decide(authzen.Item{Subject: &request.Subject, Action: &request.Action, Resource: &request.Resource, Context: request.Context})
}

// Batch answers questions that share parts. It is for one goroutine.
type Batch struct {
	engine      *Engine
	explain     bool
	shared, own parts
	question    question
}

type parts struct{ subject, action, resource, context part }

// Batch returns a batch with the given defaults. Each of their values is
// converted once at most, so they must not change while the batch is in use.
func (e *Engine) Batch(defaults authzen.Item, explain bool) *Batch {
	b := &Batch{engine: e, explain: explain}
	b.shared.set(e.store, defaults, &b.question)
	return b
}

// Decide answers one item, which must be valid with the defaults filled in.
func (b *Batch) Decide(item authzen.Item) authzen.Decision {
	q := &b.question
	q.engine = b.engine
	q.subject, q.action, q.resource, q.context = &b.shared.subject, &b.shared.action, &b.shared.resource, &b.shared.context
	b.own.set(b.engine.store, item, q)
	v := q.decide()
	if b.explain {
		return q.explain(v)
	}
	return authzen.Decision{Allowed: v.allowed}
}

// set takes the parts that item has, and makes them those of q.
func (p *parts) set(entities *store, item authzen.Item, q *question) {
	if item.Subject != nil {
		p.subject.setSubject(entities, item.Subject)
		q.subject = &p.subject
	}
	if item.Action != nil {
		p.action.setAction(item.Action)
		q.action = &p.action
	}
	if item.Resource != nil {
		p.resource.setResource(entities, item.Resource)
		q.resource = &p.resource
	}
	if item.Context != nil {
		p.context.setContext(item.Context)
		q.context = &p.context
	}
}
