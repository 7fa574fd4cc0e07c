package facts

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

const (
	databaseDown = "the relationship database is not available"
	databaseBusy = "the relationship database is busy; nothing was written"
	unconfirmed  = "the relationship database did not confirm the write; it is safe to try again"
	stillReading = "the relationships are still being read from the database"
)

// refusedEdit is the error of an [Edit.Resolve]. Nothing was written, and the store is well.
type refusedEdit struct{ error }

func (r refusedEdit) Unwrap() error { return r.error }

// clientError replaces a store's error with a message, unless it is meant for a client.
func clientError(cause error, message string) error {
	if refusal, ok := errors.AsType[*authzen.Error](cause); ok {
		return refusal
	}
	return errUnavailable(message)
}

func errUnavailable(message string) error {
	return &authzen.Error{Status: http.StatusServiceUnavailable, Message: message}
}

// isRefusal reports whether a load failed on its policy, and not on the store.
func isRefusal(err error) bool {
	_, refused := errors.AsType[policyfile.Errors](err)
	return refused
}

func errMisfit(refusal error) error {
	return errUnavailable("the policy does not fit the database: " + refusal.Error())
}

func errReading(cause error) error { return fmt.Errorf("reading the relationships: %w", cause) }
