package rules

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/noanswer"
)

// maxCauseLength keeps a reason short when its cause quotes a request's value.
const maxCauseLength = 300

// The limits of one batch. A denial's detail counts as leastDetailBytes at
// least, which also bounds the time spent on finding it.
const (
	maxExplainedBytes = 16 << 20
	maxDetailBytes    = 512 << 10
	leastDetailBytes  = 512
)

// spent is the size of a batch's explanations so far, and of its detailed denials.
type spent struct{ bytes, detail int }

// Decision returns the last verdict as the decision, with its reason if the
// asker explains. Where the rules left it to a base engine, base is its denial.
func (a *Asker) Decision(v Verdict, base authzen.Decision) authzen.Decision {
	missing := a.missingContext(v, base)
	decision := a.decision(v, base)
	if missing != nil {
		if decision.Context == nil {
			decision.Context = map[string]any{}
		}
		decision.Context[missingKey] = missing
	}
	return decision
}

// missingKey is where a denial's context names the parameters that it lacked.
const missingKey = "missingContext"

// missingContext returns the parameters that the rules and the base engine
// lacked, unless a rule has settled the decision without them.
func (q *question) missingContext(v Verdict, base authzen.Decision) []string {
	if v.Permitted || q.refused != nil || len(q.forbidding) > 0 {
		return nil
	}
	names, _ := base.Context[missingKey].([]string)
	for _, failed := range q.failed {
		if more, ok := errors.AsType[noanswer.MissingContextError](failed.err.cause); ok {
			names = slices.Compact(slices.Sorted(slices.Values(slices.Concat(names, more))))
		}
	}
	return names
}

func (a *Asker) decision(v Verdict, base authzen.Decision) authzen.Decision {
	if !a.explains {
		return authzen.Decision{Allowed: v.Permitted}
	}
	if a.spent.bytes > maxExplainedBytes {
		return authzen.Explained(v.Permitted, fmt.Sprintf(
			"This is not explained, because the explanations before it went past the limit of %d MiB.", maxExplainedBytes>>20))
	}
	decision := a.explain(v, base.Context != nil)
	if decision.Context == nil {
		return base
	}
	a.spent.bytes += sizeOf(decision)
	if base.Context == nil {
		return decision
	}
	join(base, decision)
	return base
}

// explain gives no context where it has nothing to add to a base engine's denial.
func (q *question) explain(v Verdict, afterBase bool) authzen.Decision {
	switch {
	case q.refused != nil && q.refused.misled != nil:
		return q.explained(false, []*rule{q.refused.misled}, "Denied because %.*s.", maxCauseLength, q.refused)
	case q.refused != nil:
		return q.explained(false, nil, "Denied because %.*s.", maxCauseLength, q.refused)
	case v.Permitted:
		return q.explained(true, q.permitting, "Permitted by %s.", names(q.permitting))
	case len(q.forbidding) > 0:
		return q.explained(false, q.forbidding, "Forbidden by %s.", names(q.forbidding))
	}
	if failed, cause := q.failures(true); failed != nil {
		return q.explained(false, failed, "Denied because the forbid %s failed: %s.", names(failed[:1]), cause)
	}
	return q.explainUnmet(afterBase)
}

// explainUnmet explains a denial that no forbid made. The permits that are
// merely false decided nothing, so they are not among the decision's rules.
func (q *question) explainUnmet(afterBase bool) authzen.Decision {
	failed, cause := q.failures(false)
	fits := q.PermitFits()
	reason := "No rule permits this."
	var firstFailed *rule
	if failed != nil {
		firstFailed, reason = failed[0], fmt.Sprintf("No rule permits this, and %s failed: %s.", names(failed[:1]), cause)
	}
	if q.spent.detail > maxDetailBytes {
		if afterBase && !fits {
			return authzen.Decision{}
		}
		return q.explained(false, failed, "%s Ask this alone for more: the denials before it have used up the batch's room for detail.", reason)
	}

	var unmet []authzen.Unmet
	for i, m := range q.closest(firstFailed) {
		unmet = append(unmet, m.entry())
		if m.rule == firstFailed || i == 0 && failed == nil {
			reason = m.sentence()
		}
	}
	unknown := q.unknownNames(fits || afterBase)
	switch {
	case unknown != nil && fits:
		reason += " Also, " + listed(unknown) + "."
	case unknown != nil && afterBase:
		reason = "Also, " + listed(unknown) + "."
	case unknown != nil:
		reason = "No rule permits this: " + listed(unknown) + "."
	case !fits && afterBase:
		q.spent.detail += leastDetailBytes
		return authzen.Decision{}
	case !fits:
		reason = "No rule permits this: no permit is for this subject, action and resource together."
	}
	decision := q.explained(false, failed, "%s", reason)
	if unmet != nil {
		decision.Context["unmet"] = unmet
	}
	q.spent.detail += max(sizeOf(decision), leastDetailBytes)
	return decision
}

func sizeOf(decision authzen.Decision) int {
	text, _ := json.Marshal(decision.Context, jsontext.AllowInvalidUTF8(true), jsontext.EscapeForHTML(true), jsontext.EscapeForJS(true)) // An explanation is always JSON.
	return len(text)
}

// failures returns the forbid or permit rules that failed, and why the first did.
func (q *question) failures(forbids bool) (failed []*rule, cause string) {
	for _, f := range q.failed {
		if f.forbids == forbids {
			failed = append(failed, f.rule)
		}
	}
	if failed == nil {
		return nil, ""
	}
	return failed, q.whyFailed(failed[0])
}

// whyFailed says why a rule failed, or "" if it did not.
func (q *question) whyFailed(r *rule) string {
	for _, f := range q.failed {
		if f.rule == r {
			return fmt.Sprintf("%.*s", maxCauseLength, f.err) + moneyAdvice(f.err.Error())
		}
	}
	return ""
}

// moneyAdvice says how to mend a failure that comes of mixing decimals with other values.
func moneyAdvice(failure string) string {
	if !strings.Contains(failure, "type error") || !strings.Contains(failure, "decimal") {
		return ""
	}
	return `; to compare amounts such as 12 and 12.5 alike, declare the attribute as decimal in a .cedarschema file, and write .lessThan(decimal("20.0")) for <`
}

// explained also gives the relationships that the rules found.
func (q *question) explained(allowed bool, rules []*rule, format string, args ...any) authzen.Decision {
	places := make([]authzen.Rule, len(rules))
	for i, r := range rules {
		places[i] = r.place()
		if i < maxQuotedRules {
			places[i].Text = cut(r.statement().Text, maxRuleTextBytes)
		}
	}
	decision := authzen.Explained(allowed, fmt.Sprintf(format, args...), places...)
	for _, p := range q.proofs {
		if slices.Contains(rules, p.rule) {
			join(decision, p.decision)
		}
	}
	return decision
}

// join adds to an explanation what another has that is new.
func join(to, from authzen.Decision) {
	reason, _ := to.Context["reason"].(string)
	more, _ := from.Context["reason"].(string)
	if !strings.Contains(reason, more) {
		to.Context["reason"] = reason + " " + more
	}
	joinLists[authzen.Rule](to, from, "rules")
	joinLists[string](to, from, "path")
	if unmet, ok := from.Context["unmet"]; ok {
		to.Context["unmet"] = unmet
	}
}

func joinLists[T comparable](to, from authzen.Decision, key string) {
	list, _ := to.Context[key].([]T)
	if more, ok := from.Context[key].([]T); ok {
		to.Context[key] = including(list, more...)
	}
}

func (r *rule) place() authzen.Rule {
	return authzen.Rule{ID: string(r.id), File: r.position.File, Line: r.position.Line}
}

func names(rules []*rule) string {
	quoted := make([]string, len(rules))
	for i, r := range rules {
		quoted[i] = fmt.Sprintf("%q", r.id)
	}
	if len(quoted) > 1 {
		return "rules " + listed(quoted)
	}
	return "rule " + quoted[0]
}
