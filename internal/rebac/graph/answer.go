package graph

import (
	"github.com/zentodo/zentodo/authzen"
)

// missingKey is where a decision's context has [Answer.MissingContext].
const missingKey = "missingContext"

// Answer is the result of a check.
type Answer struct {
	Allowed bool
	// MissingContext has, in a no that more context might turn into a yes, the
	// sorted names of the caveats' parameters that it depends on.
	MissingContext []string
}

// Decision returns the answer as AuthZEN has it.
func (a Answer) Decision() authzen.Decision {
	if len(a.MissingContext) == 0 {
		return authzen.Decision{Allowed: a.Allowed}
	}
	return authzen.Decision{Context: map[string]any{missingKey: a.MissingContext}}
}
