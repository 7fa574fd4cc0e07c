package rules

import (
	"errors"
	"slices"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/noanswer"
)

// missingKey is where a denial's context names the parameters that it lacked.
const missingKey = "missingContext"

// holds checks a relation in the question's context.
func (q *question) holds(request authzen.Request, explain bool) (authzen.Decision, error) {
	request.Context = q.context.properties
	return q.relationships.Holds(q.ctx, request, explain)
}

// missingContext returns the parameters that the rules and the base engine
// lacked, unless a rule has settled the decision without them.
func (q *question) missingContext(v Verdict, base authzen.Decision) []string {
	if v.Permitted || q.err != nil || len(q.forbidding) > 0 {
		return nil
	}
	names, _ := base.Context[missingKey].([]string)
	for _, c := range q.checks {
		if more, ok := errors.AsType[noanswer.MissingContextError](c.err); ok {
			names = slices.Compact(slices.Sorted(slices.Values(slices.Concat(names, more))))
		}
	}
	return names
}
