// Package noanswer names the reasons why a check of relationships is neither
// true nor false. Any other error of a check is an outage.
package noanswer

import (
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/zentodo/zentodo/authzen"
)

var (
	// ErrUndecidable means that the relationships themselves give no answer: they
	// are nested too deeply or in a cycle, or a caveat fails.
	ErrUndecidable = errors.New("the check is undecidable")
	// ErrInvalid means that the check is at fault, as with an id that no
	// relationship could have.
	ErrInvalid = errors.New("the check is invalid")
)

// MissingContextError has the parameters of caveats that a check depends on, and
// that its context lacks.
type MissingContextError []string

func (e MissingContextError) Error() string {
	return "a caveat needs " + strings.Join(e, ", ") + " in the context"
}

// Undecidable returns an [ErrUndecidable], which a client gets as a 422.
func Undecidable(format string, args ...any) error {
	return &namedError{ErrUndecidable, &authzen.Error{Status: http.StatusUnprocessableEntity, Message: fmt.Sprintf(format, args...)}}
}

// Invalid returns an [ErrInvalid], which a client gets as a 400.
func Invalid(format string, args ...any) error {
	return &namedError{ErrInvalid, &authzen.Error{Status: http.StatusBadRequest, Message: fmt.Sprintf(format, args...)}}
}

// ForClient takes the name off an error, since the public packages promise a
// plain [*authzen.Error].
func ForClient(err error) error {
	if named, ok := errors.AsType[*namedError](err); ok {
		return named.client
	}
	return err
}

type namedError struct {
	name   error
	client *authzen.Error
}

func (e *namedError) Error() string { return e.client.Message }

func (e *namedError) Unwrap() []error { return []error{e.name, e.client} }
