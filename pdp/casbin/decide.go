package casbin

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/casbin/casbin/v2/constant"

	"github.com/zentodo/zentodo/authzen"
)

// stranger is a subject that no row can name, since policy files are UTF-8.
// What it may do, anyone may.
const stranger = "\xff"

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

// decide asks about the caller and then about each permission that it holds.
// The model's effect settles the rows of each; between them, a deny row wins.
func (p *policy) decide(request authzen.Request, held permissions, context contextValues) verdict {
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
	q := newQuestion(p, request, context)

	result := q.askAsCaller(request.Subject.ID)
	if result.final() {
		return result
	}
	// Such a caller gets only what both its name and a stranger would.
	reserved := result.allowed && p.subjects.reserves(request.Subject)
	if reserved {
		if result = q.askAsCaller(stranger); result.final() {
			return result
		}
	}
	if len(held.subjects) > 0 && (!result.allowed || p.hasDeny) {
		for _, subject := range q.permissionsAtStake(held) {
			v := q.askAsPermission(subject)
			if v.final() {
				return v
			}
			if v.allowed && !result.allowed {
				result = v
			}
		}
	}
	if reserved && !result.allowed {
		result.refusal = errReservedID
	}
	return result
}

// A question is one request under way. It gives the matcher its variables.
type question struct {
	policy  *policy
	request []any
	row     *row
}

func newQuestion(p *policy, request authzen.Request, context contextValues) *question {
	q := &question{policy: p, request: make([]any, len(p.model.request))}
	copy(q.request, context.values)
	q.fill(resourceSource, request.Resource.ID)
	q.fill(actionSource, request.Action.Name)
	return q
}

func (q *question) fill(from source, value any) {
	for i, field := range q.policy.model.request {
		if field.source == from {
			q.request[i] = value
		}
	}
}

// Get returns a variable. The load has checked that each one exists.
func (q *question) Get(variable string) (any, error) {
	if variable[0] == 'r' {
		return q.request[q.policy.model.field(variable)], nil
	}
	return q.row.values[q.policy.model.column(variable)], nil
}

func (q *question) matches(r *row) (_ bool, err error) {
	defer recoverAs(&err)
	q.row = r
	result, err := r.matcher.program.Eval(q)
	if err != nil {
		return false, err
	}
	return holds(result)
}

// settle applies the model's effect to the rows that apply to a subject.
func (q *question) settle(subject string, applies func(*row) (bool, error)) verdict {
	p := q.policy
	q.fill(subjectSource, subject)
	firstDecides := p.model.effect == constant.PriorityEffect || p.model.effect == constant.SubjectPriorityEffect || !p.hasDeny

	var result verdict
	for r := range p.index.candidates(q.request) {
		if result.allowed && !r.denies {
			continue
		}
		matched, err := applies(r)
		if err != nil {
			return verdict{row: r, refusal: fmt.Errorf("the matcher failed: %.200s", strings.TrimSuffix(err.Error(), "."))}
		}
		if matched {
			if result = (verdict{allowed: !r.denies, row: r}); r.denies || firstDecides {
				break
			}
		}
	}
	return result
}

func (q *question) askAsCaller(id string) verdict {
	result := q.settle(id, func(r *row) (bool, error) {
		// As a pattern, permission:read would also fit a caller named permissions.
		if r.permission != "" && !r.denies && !q.policy.subjects.roles[r.permission] {
			return false, nil
		}
		return q.matches(r)
	})
	if !result.final() && q.policy.model.effect == constant.DenyOverrideEffect {
		result.allowed = true
	}
	return result
}

// askAsPermission counts a permission's own rows and those of its roles. A row
// that matches a stranger too is the caller's business.
func (q *question) askAsPermission(subject string) verdict {
	hasRoles := q.policy.subjects.permissions[subject[len(permissionPrefix):]].hasRoles
	return q.settle(subject, func(r *row) (bool, error) {
		if r.permission == subject {
			return q.matches(r)
		}
		if !hasRoles {
			return false, nil
		}
		if matched, err := q.matches(r); !matched {
			return false, err
		}
		q.fill(subjectSource, stranger)
		defer q.fill(subjectSource, subject)
		anyone, err := q.matches(r)
		return !anyone, err
	})
}

// permissionsAtStake returns the held permissions that a row may apply to.
func (q *question) permissionsAtStake(held permissions) []string {
	atStake := slices.Clone(held.withRoles)
	for r := range q.policy.permissionIndex.candidates(q.request) {
		if held.subjects[r.permission] {
			atStake = append(atStake, r.permission)
		}
	}
	slices.Sort(atStake)
	return slices.Compact(atStake)
}
