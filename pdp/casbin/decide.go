package casbin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/casbin/casbin/v2/constant"

	"github.com/zentodo/zentodo/authzen"
)

// unknownSubject is a subject that no row can name, since policy files are UTF-8.
// What it may do, anyone may.
const unknownSubject = "\xff"

// A verdict is a decision before it is put into words.
type verdict struct {
	allowed bool
	// row made the decision, or failed to evaluate.
	row *row
	// refusal says why the rows did not decide.
	refusal error
}

// final reports whether v is a no that nothing can overturn.
func (v verdict) final() bool { return !v.allowed && (v.row != nil || v.refusal != nil) }

func (v verdict) decision(file string, explain bool) authzen.Decision {
	if !explain {
		return authzen.Decision{Allowed: v.allowed}
	}
	var rules []authzen.Rule
	if v.row != nil {
		rules = []authzen.Rule{{ID: v.row.String(), File: file, Line: v.row.line}}
	}
	reason := "No row allows this."
	switch {
	case v.refusal != nil:
		reason = fmt.Sprintf("Denied because %v.", v.refusal)
	case v.row != nil && v.allowed:
		reason = fmt.Sprintf("Allowed by the row at %s:%d.", file, v.row.line)
	case v.row != nil:
		reason = fmt.Sprintf("Denied by the row at %s:%d.", file, v.row.line)
	case v.allowed:
		reason = "No row denies this, and the model allows whatever is not denied."
	}
	return authzen.Explained(v.allowed, reason, rules...)
}

var (
	errSubjectType = errors.New("rows apply only to subjects of type user or anonymous")
	errEmptyPolicy = errors.New("the policy has no p rows")
	errPermissions = errors.New("subject.properties.permissions is not a list of strings")
	errReservedID  = errors.New("the subject's id is spelled like a role or a permission, and does not get its rights")
)

func (p *policy) decide(ctx context.Context, request authzen.Request, held permissions, context contextValues) verdict {
	switch {
	case request.Subject.Type != "user" && request.Subject.Type != "anonymous":
		return verdict{refusal: errSubjectType}
	case len(p.rows) == 0:
		return verdict{refusal: errEmptyPolicy}
	case context.err != nil:
		return verdict{refusal: context.err}
	case held.malformed && p.hasDeny:
		return verdict{refusal: errPermissions}
	}
	q := newEvaluation(ctx, p, request, context)
	var id any = request.Subject.ID
	result := q.ask(identity{id, id, id, id}, held)
	if result.allowed && p.subjects.reserves(request.Subject) {
		// Such a caller must also be allowed with no row or role to its name, both
		// under its own id and under a stranger's.
		for _, id := range []any{id, unknownSubject} {
			result = q.ask(identity{unknownSubject, unknownSubject, unknownSubject, id}, held)
			if !result.allowed {
				return verdict{row: result.row, refusal: cmp.Or(result.refusal, errReservedID)}
			}
		}
	}
	return result
}

// ask asks about the caller and then about each permission that it holds. The
// model's effect settles the rows of each; between them, a deny row wins.
func (q *evaluation) ask(caller identity, held permissions) verdict {
	result := q.askAsCaller(caller)
	if result.final() || len(held.subjects) == 0 || result.allowed && !q.policy.hasDeny {
		return result
	}
	for _, subject := range q.permissionsAtStake(held) {
		v := q.askAsPermission(caller, subject)
		if v.final() {
			return v
		}
		if v.allowed && !result.allowed {
			result = v
		}
	}
	return result
}

// An evaluation is one request under way. It gives the matcher its variables.
type evaluation struct {
	ctx     context.Context
	policy  *policy
	request []any
	row     *row
	who     identity
	// runs counts those of the matcher.
	runs int
}

func newEvaluation(ctx context.Context, p *policy, request authzen.Request, context contextValues) *evaluation {
	q := &evaluation{ctx: ctx, policy: p, request: make([]any, len(p.model.request))}
	copy(q.request, context.values)
	q.fill(resourceSource, request.Resource.ID)
	q.fill(actionSource, request.Action.Name)
	return q
}

func (q *evaluation) fill(from source, value any) {
	for i, field := range q.policy.model.request {
		if field.source == from {
			q.request[i] = value
		}
	}
}

// Get returns a variable. The load has checked that each one exists.
func (q *evaluation) Get(variable string) (any, error) {
	switch variable {
	case nameVariable:
		return q.who.name, nil
	case memberVariable:
		return q.who.member, nil
	case testedVariable:
		return q.who.tested, nil
	case idVariable:
		return q.who.id, nil
	}
	if variable[0] == 'r' {
		return q.request[q.policy.model.field(variable)], nil
	}
	return q.row.fields[q.policy.model.column(variable)], nil
}

func (q *evaluation) matches(r *row, who identity) (_ bool, err error) {
	defer recoverAs(&err)
	q.row, q.who, q.runs = r, who, q.runs+1
	result, err := r.matcher.program.Eval(q)
	if err != nil {
		return false, err
	}
	return holds(result)
}

// settle applies the model's effect to the rows that apply to a subject.
func (q *evaluation) settle(subject any, applies func(*row) (bool, error)) verdict {
	p := q.policy
	q.fill(subjectSource, subject)
	firstDecides := p.model.effect == constant.PriorityEffect || p.model.effect == constant.SubjectPriorityEffect || !p.hasDeny

	var result verdict
	for r := range p.index.candidates(q.request) {
		if result.allowed && !r.denies {
			continue
		}
		if err := q.ctx.Err(); err != nil {
			return verdict{refusal: err}
		}
		matched, err := applies(r)
		if err != nil {
			return verdict{row: r, refusal: fmt.Errorf("the matcher failed: %.200s", strings.TrimSuffix(err.Error(), "."))}
		}
		if matched {
			result = (verdict{allowed: !r.denies, row: r})
			if r.denies || firstDecides {
				break
			}
		}
	}
	return result
}

func (q *evaluation) askAsCaller(caller identity) verdict {
	result := q.settle(caller.name, func(r *row) (bool, error) {
		if r.permission == "" || r.denies {
			return q.matches(r, caller)
		}
		if !r.matcher.paired {
			return false, nil
		}
		// As a pattern, permission:read would also fit a caller named permissions.
		nameless := caller
		nameless.name = unknownSubject
		return q.matches(r, nameless)
	})
	if !result.final() && q.policy.model.effect == constant.DenyOverrideEffect {
		result.allowed = true
	}
	return result
}

// askAsPermission counts a permission's own rows and those of its roles. It
// stands in only beside the row's subject, so the matcher's other conditions
// still hold the caller. A row that matches without it is the caller's business.
func (q *evaluation) askAsPermission(caller identity, subject string) verdict {
	hasRoles := q.policy.subjects.permissions[subject[len(permissionPrefix):]].hasRoles
	var permission any = subject
	return q.settle(permission, func(r *row) (bool, error) {
		if r.permission == subject {
			return q.matches(r, identity{permission, permission, caller.tested, caller.id})
		}
		if !hasRoles {
			return false, nil
		}
		// The permission's name is kept from patterns that were written for ids.
		if matched, err := q.matches(r, identity{unknownSubject, permission, caller.tested, caller.id}); !matched {
			return false, err
		}
		without, err := q.matches(r, identity{unknownSubject, unknownSubject, caller.tested, caller.id})
		return !without, err
	})
}

// permissionsAtStake returns the held permissions that a row may apply to.
func (q *evaluation) permissionsAtStake(held permissions) []string {
	atStake := slices.Clone(held.withRoles)
	for r := range q.policy.permissionIndex.candidates(q.request) {
		if held.subjects[r.permission] {
			atStake = append(atStake, r.permission)
		}
	}
	slices.Sort(atStake)
	return slices.Compact(atStake)
}
