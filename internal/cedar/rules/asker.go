package rules

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/cedar/entity"
)

// Asker puts one question to the rules, or those of one batch or search. It is
// for one goroutine.
type Asker struct {
	question
	// shared has the defaults, and own what the current item has in their place.
	shared parts
	own    *parts // nil for a single question
}

// Facts is one state of what rules may read beside the folder. Both may be nil.
type Facts struct {
	Written       entity.Source
	Relationships Relationships
}

type parts struct{ subject, action, resource, context part }

// Verdict is what the rules say to a question.
type Verdict struct {
	// Forbidden says that a forbid holds or fails, or that the rules cannot be
	// trusted with the request.
	Forbidden bool
	// Permitted says that a permit holds, and that nothing forbids.
	Permitted bool
	// Unanswered is why a permit might hold although none is known to.
	Unanswered error
}

// NewAsker takes the defaults of the questions to come. Each of their values is
// converted once at most, so they must not change meanwhile.
func NewAsker(ctx context.Context, p *Policy, facts Facts, defaults authzen.Item, explain bool) *Asker {
	a := askers.Get().(*Asker)
	a.question = question{
		ctx: ctx, policy: p, explains: explain,
		entities: p.Entities.Under(ctx, facts.Written), relationships: facts.Relationships,
	}
	a.shared.context.setContext(nil)
	a.shared.set(defaults, &a.question)
	return a
}

// askers are all zero. One is most of the memory that a question needs.
var askers = sync.Pool{New: func() any { return new(Asker) }}

// Release gives the asker's memory to a later one. To call it is optional.
func (a *Asker) Release() {
	*a = Asker{}
	askers.Put(a)
}

// Judge answers one item, which must be valid with the defaults filled in. It
// fails where the answer depends on facts that cannot be had.
func (a *Asker) Judge(item authzen.Item) (Verdict, error) {
	err := a.ask(item)
	if err == nil {
		err = a.tryRules()
	}
	if refused, ok := errors.AsType[*refusal](err); ok {
		a.refused = refused
		return Verdict{Forbidden: true}, nil
	} else if err != nil {
		return Verdict{}, err
	}
	return a.verdict()
}

// verdict fails where only a forbid without an answer could stand in the way.
func (o *outcome) verdict() (Verdict, error) {
	if len(o.forbidding) > 0 {
		return Verdict{Forbidden: true}, nil
	}
	verdict := Verdict{Permitted: len(o.permitting) > 0}
	var unansweredForbid error
	for _, failed := range o.failed {
		switch {
		case failed.forbids && failed.err.unanswered:
			unansweredForbid = failed.err.cause
		case failed.forbids:
			return Verdict{Forbidden: true}, nil
		case failed.err.unanswered:
			verdict.Unanswered = failed.err.cause
		}
	}
	if unansweredForbid != nil {
		return Verdict{}, unansweredForbid
	}
	return verdict, nil
}

// PermitFits reports whether some permit is for the last question's subject,
// action and resource, whether or not it holds.
func (q *question) PermitFits() bool {
	return slices.ContainsFunc(q.rules, func(r *rule) bool { return !r.forbids })
}

// ask makes an item the current question.
func (a *Asker) ask(item authzen.Item) error {
	a.subject, a.action, a.resource, a.context = &a.shared.subject, &a.shared.action, &a.shared.resource, &a.shared.context
	if a.own == nil && (item.Subject != nil || item.Action != nil || item.Resource != nil || item.Context != nil) {
		a.own = new(parts)
	}
	if a.own != nil {
		a.own.set(item, &a.question)
	}
	a.outcome = a.cleared()
	return a.resolveSubject()
}

// set takes the parts that item has, and makes them those of q.
func (p *parts) set(item authzen.Item, q *question) {
	if item.Subject != nil {
		p.subject.setSubject(item.Subject)
		q.subject = &p.subject
	}
	if item.Action != nil {
		p.action.setAction(item.Action)
		q.action = &p.action
	}
	if item.Resource != nil {
		p.resource.setResource(item.Resource)
		q.resource = &p.resource
	}
	if item.Context != nil {
		p.context.setContext(item.Context)
		q.context = &p.context
	}
}
