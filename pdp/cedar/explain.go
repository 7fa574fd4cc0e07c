package cedar

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	cedargo "github.com/cedar-policy/cedar-go"

	"github.com/zentodo/zentodo/authzen"
)

// maxCauseLength keeps a reason short when its cause quotes a request's value.
const maxCauseLength = 300

// slotInMessage matches a slot where cedar-go names it in an error.
var slotInMessage = regexp.MustCompile("^`::\"(principal|resource|context)\\.(?:[^\"\\\\]|\\\\.)*\"`")

// explain gives the reason for the verdict that q has just reached.
func (q *question) explain(v verdict) authzen.Decision {
	if v.refusal != nil {
		return explained(false, v.misled, "Denied because %.*s.", maxCauseLength, v.refusal)
	}
	var held []*rule
	for _, reason := range v.diagnostic.Reasons {
		held = append(held, q.engine.rules.byID[reason.PolicyID])
	}
	switch {
	case v.allowed:
		return explained(true, held, "Permitted by %s.", names(held))
	case len(held) > 0 && held[0].forbids:
		return explained(false, held, "Forbidden by %s.", names(held))
	}
	if failed, cause := q.failures(v.diagnostic, true); failed != nil {
		return explained(false, failed, "Denied because the forbid %s failed: %s.", names(failed[:1]), cause)
	}
	if failed, cause := q.failures(v.diagnostic, false); failed != nil {
		return explained(false, failed, "No rule permits this, and %s failed: %s.", names(failed[:1]), cause)
	}
	return explained(false, nil, "No rule permits this%s.", q.nearMisses())
}

// nearMisses names the first permits whose scope fits, which are where a reader
// should look. None of them decided, so they are not among the decision's rules.
func (q *question) nearMisses() string {
	const most = 3
	tried := slices.DeleteFunc(slices.Clone(q.rules), func(r *rule) bool { return r.forbids })
	switch {
	case len(tried) == 0:
		return ""
	case len(tried) > most:
		return fmt.Sprintf(": the conditions of %s, among %d, do not hold", names(tried[:most]), len(tried))
	}
	return fmt.Sprintf(": the conditions of %s do not hold", names(tried))
}

// failures returns the forbid or permit rules that failed, and why the first did.
func (q *question) failures(diagnostic cedargo.Diagnostic, forbids bool) (failed []*rule, cause string) {
	for _, failure := range diagnostic.Errors {
		r := q.engine.rules.byID[failure.PolicyID]
		if r.forbids != forbids {
			continue
		}
		if failed = append(failed, r); len(failed) == 1 {
			cause = fmt.Sprintf("%.*s", maxCauseLength, slotInMessage.ReplaceAllString(failure.Message, "the $1"))
		}
	}
	return failed, cause
}

func explained(allowed bool, rules []*rule, format string, args ...any) authzen.Decision {
	places := make([]authzen.Rule, len(rules))
	for i, r := range rules {
		places[i] = authzen.Rule{ID: string(r.id), File: r.position.File, Line: r.position.Line}
	}
	return authzen.Explained(allowed, fmt.Sprintf(format, args...), places...)
}

func names(rules []*rule) string {
	quoted := make([]string, len(rules))
	for i, r := range rules {
		quoted[i] = fmt.Sprintf("%q", r.id)
	}
	if last := len(quoted) - 1; last > 0 {
		return "rules " + strings.Join(quoted[:last], ", ") + " and " + quoted[last]
	}
	return "rule " + quoted[0]
}
