package rules

import (
	"maps"
	"slices"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/near"
)

// reasonUserKey names both a forbid's annotation and its place in a denial's context.
const reasonUserKey = "reason_user"

// WithUserReason adds a forbid's @reason_user to the last question's decision,
// but only for someone who would otherwise be allowed: to anyone else, that the
// forbid holds is news about the resource. baseAllows may be nil.
//
// The denial stands without the permits and the base engine, so where they have
// no answer, only the reason is lost.
func (a *Asker) WithUserReason(decision authzen.Decision, baseAllows func() bool) authzen.Decision {
	reason := a.userReason()
	if reason == "" {
		return decision
	}
	if allowed := a.anyPermitHolds() || baseAllows != nil && baseAllows(); !allowed {
		return decision
	}
	if decision.Context == nil {
		decision.Context = map[string]any{}
	}
	decision.Context[reasonUserKey] = reason
	return decision
}

// userReason returns that of the first forbid that holds, or "" if anything
// without a reason denies too, such as a ban.
func (o *outcome) userReason() string {
	if len(o.forbidding) == 0 || o.refused != nil ||
		slices.ContainsFunc(o.forbidding, func(r *rule) bool { return r.reasonUser == "" }) ||
		slices.ContainsFunc(o.failed, func(f failedRule) bool { return f.forbids }) {
		return ""
	}
	return slices.MinFunc(o.forbidding, func(a, b *rule) int { return a.number - b.number }).reasonUser
}

// anyPermitHolds also tries the permits of last resort, which a forbid had spared.
func (q *question) anyPermitHolds() bool {
	return len(q.permitting) > 0 || q.tryEach(true) == nil && len(q.permitting) > 0
}

// warnOfLostReason finds a message that no user would ever get.
func (p *Policy) warnOfLostReason(r *rule, annotations types.Annotations) {
	for _, name := range slices.Sorted(maps.Keys(annotations)) {
		if name == reasonUserKey {
			if !r.forbids {
				p.Warnings.Add(r.position, "@%s has no effect on a permit; write it on a forbid", name)
			}
		} else if meant, ok := near.Miss(string(name), []string{reasonUserKey}); ok {
			p.Warnings.Add(r.position, "@%s has no effect; did you mean @%s?", name, meant)
		}
	}
}
