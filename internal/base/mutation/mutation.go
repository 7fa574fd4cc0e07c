// Package mutation describes a policy with one part taken out, which shows
// whether any question's answer depends on that part.
package mutation

import (
	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// Part is a rule, a condition, a permission or the like, as its file has it.
type Part struct {
	At         policyfile.Position
	Kind, Text string
	// Number tells apart those of one rule that are alike in all else.
	Number int
}

// Mutant is one loss of a part. A template's part has one for each link.
type Mutant struct {
	Part
	// Apply changes the loaded policy in place, so nothing else may be using it.
	Apply func() (undo func(), err error)
	// Concerns is false for questions whose answer cannot change. An empty action
	// stands for any.
	Concerns func(action, resourceType string) bool
}

// Questions are what some test cases ask.
type Questions struct {
	Requests []authzen.Request
	Searches []authzen.Search
}
