package spicedb

import (
	"context"
	"errors"
	"net/http"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/noanswer"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// mismatch says that a SpiceDB is not the one that the database was used with.
type mismatch string

func (m mismatch) Error() string { return string(m) }

func isMismatch(err error) bool {
	_, is := errors.AsType[mismatch](err)
	return is
}

const (
	// ErrForeignSchema is why a schema is not overwritten.
	ErrForeignSchema = mismatch("SpiceDB has a schema that zentodo did not write, and it is left alone; " +
		"to use that schema, take the .zed files out of the policy folder, or else give zentodo a SpiceDB of its own")
	errSchemaGone = mismatch("SpiceDB no longer has the schema that this database was used with, so its bans may be lost too; " +
		"name the right one in SPICEDB_URL, or fill it and an empty database with `zentodo import`")
)

// refusal is a mistake of the policy folder as a whole.
func refusal(format string, args ...any) error {
	var mistakes policyfile.Errors
	mistakes.Add(policyfile.Position{File: "."}, format, args...)
	return mistakes.Err()
}

// isOutage reports whether waiting may cure an error.
func isOutage(err error) bool {
	_, refused := errors.AsType[policyfile.Errors](err)
	said := statusOf(err)
	return !refused && !isMismatch(err) && !said.refusesToken() && !said.tooLarge() && said.Code != invalidArgument && said.Code != failedPrecondition
}

// isQuestionsFault reports whether an error is about one question, and spares the others.
func isQuestionsFault(err error) bool {
	return errors.Is(err, noanswer.ErrInvalid) || errors.Is(err, noanswer.ErrUndecidable)
}

// clientError turns an error into one that is safe to show a client. The cause of
// an outage has addresses in it, so that goes to the log.
func (s *Store) clientError(ctx context.Context, err error) error {
	if _, fit := errors.AsType[*authzen.Error](err); fit || err == nil || errors.Is(err, facts.ErrReloaded) {
		return err
	} else if errors.Is(ctx.Err(), context.Canceled) {
		return ctx.Err()
	}
	message := "SpiceDB is not available"
	switch said := statusOf(err); {
	case said.hasReason("MAXIMUM_DEPTH_EXCEEDED"):
		return noanswer.Undecidable("SpiceDB has no answer: the relationships are nested too deeply, or in a cycle")
	case said.hasReason("CAVEAT_EVALUATION_ERROR"), said.hasReason("CAVEAT_PARAMETER_TYPE_ERROR"):
		return noanswer.Undecidable("%v", said)
	case said.Code == invalidArgument, said.tooLarge():
		return noanswer.Invalid("%v", said)
	case said.refusesToken(), said.Code == failedPrecondition:
		message = said.Error()
	case errors.Is(err, context.DeadlineExceeded):
		message = "SpiceDB did not answer in time"
	case isMismatch(err), errors.Is(err, errLoading):
		message = err.Error()
	}
	if last := s.lastFailure.Swap(&message); last == nil || *last != message {
		s.log.Error("what needs relationships fails until SpiceDB answers", "error", err)
	}
	return unavailable(message)
}

func unavailable(message string) error {
	return &authzen.Error{Status: http.StatusServiceUnavailable, Message: message}
}
