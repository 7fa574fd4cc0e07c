package rules

import "errors"

// ruleError fails one rule: a permit then does not hold, and a forbid denies.
// Every other error ends the whole question, so a fact that cannot be had is
// never taken for false.
type ruleError struct {
	cause error
	// unanswered says that the relationships gave no answer to a check, which is
	// not the rule's fault.
	unanswered bool
}

func (e ruleError) Error() string { return e.cause.Error() }

func (e ruleError) Unwrap() error { return e.cause }

// failRule returns nil for nil.
func failRule(cause error) error {
	if cause == nil {
		return nil
	}
	return ruleError{cause: cause}
}

// endsQuestion reports any error but a [ruleError].
func endsQuestion(err error) bool {
	_, isRules := errors.AsType[ruleError](err)
	return err != nil && !isRules
}

// isUnanswered reports a check to which the relationships gave no answer.
func isUnanswered(err error) bool {
	failed, _ := errors.AsType[ruleError](err)
	return failed.unanswered
}

// causeOf returns an error as it was before it failed a rule.
func causeOf(err error) error {
	if failed, ok := errors.AsType[ruleError](err); ok {
		return failed.cause
	}
	return err
}

// refusal is a fault of the request. It ends the question with a denial.
type refusal struct {
	error
	// misled is the rule that the request would mislead, if it is about one.
	misled *rule
}
