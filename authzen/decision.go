package authzen

import "errors"

// Decision is a PDP's answer. Its zero value is a denial.
type Decision struct {
	Allowed bool `json:"decision"`
	// Context is nil in an ordinary decision.
	Context map[string]any `json:"context,omitempty"`
}

// Rule says where a deciding rule is written.
type Rule struct {
	ID   string `json:"id"`
	File string `json:"file"`
	Line int    `json:"line"`
}

// Explained returns a decision whose context has a one-sentence "reason" and
// the deciding "rules".
func Explained(allowed bool, reason string, rules ...Rule) Decision {
	if rules == nil {
		rules = []Rule{}
	}
	return Decision{Allowed: allowed, Context: map[string]any{"reason": reason, "rules": rules}}
}

// Failed returns the denial that stands for a batch item without an answer.
// Only an [*Error] shows its message.
func Failed(err error) Decision {
	refusal := &Error{Status: 500, Message: "the decision could not be made"}
	errors.As(err, &refusal)
	return Decision{Context: map[string]any{"error": refusal}}
}
