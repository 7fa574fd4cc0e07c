package rules

import (
	"context"
	"errors"
	"slices"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/cedar/entity"
)

// Asker puts the questions of one batch or search to the rules. It is for one
// goroutine, and can begin again to reuse its memory.
type Asker struct {
	question
	shared, own parts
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

// Begin takes the defaults of the questions to come. Each of their values is
// converted once at most, so they must not change meanwhile.
func (a *Asker) Begin(ctx context.Context, p *Policy, facts Facts, defaults authzen.Item, explain bool) {
	a.ctx, a.policy, a.explains, a.last = ctx, p, explain, topic{}
	a.entities, a.relationships = p.Entities.Under(ctx, facts.Written), facts.Relationships
	a.shared.context.setContext(nil)
	a.shared.set(defaults, &a.question)
}

// End lets go of the request and the state.
func (a *Asker) End() {
	for _, p := range []*parts{&a.shared, &a.own} {
		for _, part := range []*part{&p.subject, &p.action, &p.resource, &p.context} {
			clear(part.converted)
			part.setContext(nil)
		}
	}
	a.question = question{chosen: a.chosen[:0], rules: a.rules[:0], outcome: a.cleared()}
}

// Judge answers one item, which must be valid with the defaults filled in. It
// fails where the answer depends on facts that cannot be had.
func (a *Asker) Judge(item authzen.Item) (Verdict, error) {
	a.ask(item)
	a.decide()
	if a.err != nil {
		if _, refused := errors.AsType[refusal](a.err); refused {
			return Verdict{Forbidden: true}, nil
		}
		return Verdict{}, a.err
	}
	if len(a.forbidding) > 0 {
		return Verdict{Forbidden: true}, nil
	}
	verdict := Verdict{Permitted: len(a.permitting) > 0}
	var inDoubt error
	for _, failed := range a.failed {
		switch at := slices.IndexFunc(a.checks, func(c check) bool { return c.unanswered && c.rule == failed.rule }); {
		case at < 0 && failed.forbids:
			return Verdict{Forbidden: true}, nil
		case at >= 0 && failed.forbids:
			inDoubt = a.checks[at].err
		case at >= 0:
			verdict.Unanswered = a.checks[at].err
		}
	}
	if inDoubt != nil {
		return Verdict{}, inDoubt
	}
	return verdict, nil
}

// PermitFits reports whether some permit is for the last question's subject,
// action and resource, whether or not it holds.
func (q *question) PermitFits() bool {
	return slices.ContainsFunc(q.rules, func(r *rule) bool { return !r.forbids })
}

// ask makes an item the current question.
func (a *Asker) ask(item authzen.Item) {
	a.subject, a.action, a.resource, a.context = &a.shared.subject, &a.shared.action, &a.shared.resource, &a.shared.context
	a.own.set(item, &a.question)
	a.outcome = a.cleared()
	if sent := a.subject.sent; sent.Identity != "" && sent.Identity != sent.ID {
		if from := a.sources(); from.entities {
			a.resolveSubject(from)
		}
	}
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
