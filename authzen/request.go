package authzen

import (
	"context"
	"fmt"
)

// MaxIDBytes is the length of the longest id, type or action name.
const MaxIDBytes = 1024

// Evaluator answers one question. An error means that there is no answer,
// which a caller must never read as a yes.
type Evaluator interface {
	Evaluate(ctx context.Context, request Request) (Decision, error)
}

// PDP is a policy decision point, in this process or behind HTTP.
type PDP interface {
	Evaluator
	BatchEvaluator
	Searcher
}

// Request asks whether a subject may perform an action on a resource.
//
// Its maps hold JSON values. Decoded from the wire, these are nil, bool,
// string, [Number], []any and map[string]any; a Go caller may also use any
// value that marshals to JSON. A PDP never changes them.
type Request struct {
	Subject  Subject        `json:"subject"`
	Action   Action         `json:"action"`
	Resource Resource       `json:"resource"`
	Context  map[string]any `json:"context,omitempty"`
}

// Subject is who wants to act.
type Subject struct {
	Type       string         `json:"type"`
	ID         string         `json:"id,omitempty"`
	Properties map[string]any `json:"properties,omitempty"`
	// Identity is how the first draft named the subject. The built-in PDP
	// falls back to it where ID names no stored entity.
	Identity string `json:"identity,omitempty"`
}

// Action is what the subject wants to do.
type Action struct {
	Name       string         `json:"name"`
	Properties map[string]any `json:"properties,omitempty"`
}

// Resource is what the subject wants to act on.
type Resource struct {
	Type       string         `json:"type"`
	ID         string         `json:"id,omitempty"`
	Properties map[string]any `json:"properties,omitempty"`
}

// Number is a JSON number as it was written, so that none is ever rounded.
type Number string

// MarshalJSON writes the number without quotes.
func (n Number) MarshalJSON() ([]byte, error) { return []byte(n), nil }

// Validate returns an [*Error] that names the first missing or overlong field.
func (r Request) Validate() error {
	if len(r.Subject.Identity) > MaxIDBytes {
		return errTooLong("subject.identity")
	}
	return validate(
		field{"subject.type", r.Subject.Type},
		field{"subject.id", r.Subject.ID},
		field{"action.name", r.Action.Name},
		field{"resource.type", r.Resource.Type},
		field{"resource.id", r.Resource.ID},
	)
}

type field struct{ name, value string }

func validate(required ...field) error {
	for _, f := range required {
		if f.value == "" {
			return badRequest("%s is required", f.name)
		}
		if len(f.value) > MaxIDBytes {
			return errTooLong(f.name)
		}
	}
	return nil
}

func errTooLong(name string) error {
	return badRequest("%s is longer than %d bytes", name, MaxIDBytes)
}

// Error is a refusal to answer, with the HTTP status that stands for it.
// Its message is fit to show to whoever asked.
type Error struct {
	Status  int    `json:"status"`
	Message string `json:"message"`
}

func (e *Error) Error() string { return e.Message }

func badRequest(format string, args ...any) error {
	return &Error{Status: 400, Message: fmt.Sprintf(format, args...)}
}
