package rules

import (
	"errors"
	"slices"
	"strings"

	"github.com/zentodo/zentodo/authzen"
)

// missingKey is where a denial's context names the parameters that it lacked.
const missingKey = "missingContext"

// MissingContextError fails a rule whose check of relationships depends on
// these parameters of caveats. Such a check is neither true nor false.
type MissingContextError []string

func (e MissingContextError) Error() string {
	return "a caveat needs " + strings.Join(e, ", ") + " in the context"
}

// holds checks a relation in the question's context.
func (q *question) holds(request authzen.Request, explain bool) (authzen.Decision, error) {
	request.Context = q.context.properties
	decision, err := q.relationships.Holds(q.ctx, request, explain)
	if names, _ := decision.Context[missingKey].([]string); names != nil && err == nil {
		return authzen.Decision{}, MissingContextError(names)
	}
	return decision, err
}

// missingContext returns the parameters that the rules and the base engine
// lacked, unless a rule has settled the decision without them.
func (q *question) missingContext(v Verdict, base authzen.Decision) []string {
	if v.Permitted || q.err != nil || len(q.forbidding) > 0 {
		return nil
	}
	names, _ := base.Context[missingKey].([]string)
	for _, c := range q.checks {
		if more, ok := errors.AsType[MissingContextError](c.err); ok {
			names = slices.Compact(slices.Sorted(slices.Values(slices.Concat(names, more))))
		}
	}
	return names
}
