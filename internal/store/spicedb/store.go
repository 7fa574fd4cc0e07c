package spicedb

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/noanswer"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

const (
	// maxWaitAtGate is how long a question or a write waits for a load to end.
	maxWaitAtGate = 3 * time.Second
	pollAtGate    = 20 * time.Millisecond
)

// Store is a [facts.Remote]. The database has the lines and notes of the last load.
type Store struct {
	client   *Client
	database facts.Store
	log      *slog.Logger

	// loading is held to load a policy, or to finish its load.
	loading sync.Mutex
	inForce atomic.Pointer[load]
	// mending says that [Store.mend] is running.
	mending atomic.Bool
	// lastFailure keeps an outage to one line of the log.
	lastFailure atomic.Pointer[string]
}

// NewStore asks nothing of SpiceDB until a policy is installed.
func NewStore(client *Client, database facts.Store, log *slog.Logger) *Store {
	return &Store{client: client, database: database, log: log}
}

// Schema implements [facts.Remote].
func (s *Store) Schema(ctx context.Context) (string, error) {
	there, err := s.probe(ctx)
	return there.Text, s.told(ctx, err)
}

// whileOpen runs an attempt, and again for as long as that meets a load under
// way. gated says whether the schema has a gate to look at.
func (s *Store) whileOpen(ctx context.Context, attempt func(gated bool) error) error {
	for began := time.Now(); ; {
		l := s.inForce.Load()
		if l.owed != nil {
			return l.owed
		}
		err := attempt(l.gated)
		if !errors.Is(err, errLoading) {
			if err == nil && s.lastFailure.Load() != nil && s.lastFailure.Swap(nil) != nil {
				s.log.Info("SpiceDB answers again")
			}
			return s.told(ctx, err)
		} else if time.Since(began) > maxWaitAtGate {
			go s.mend()
			return s.told(ctx, err)
		}
		select {
		case <-ctx.Done():
			go s.mend()
			return s.told(ctx, err)
		case <-time.After(pollAtGate):
		}
	}
}

// checkBehindGate looks at the gate in the same request, and so at the same revision.
func (s *Store) checkBehindGate(ctx context.Context, at consistency, questions []question, gated bool) ([]outcome, token, error) {
	if !gated {
		return s.client.check(ctx, at, questions)
	}
	closed := question{resource: object{markType, gate.ResourceID}, permission: gate.Relation, subject: subject{Object: object{markType, gate.SubjectID}}}
	outcomes, revision, err := s.client.check(ctx, at, append([]question{closed}, questions...))
	switch {
	case err != nil:
		return nil, revision, err
	case statusOf(outcomes[0].err).hasReason("UNKNOWN_DEFINITION"):
		return nil, revision, errSchemaGone
	case outcomes[0].err != nil:
		return nil, revision, outcomes[0].err
	case outcomes[0].Allowed:
		return nil, revision, errLoading
	}
	return outcomes[1:], revision, nil
}

// unlessLoading is the precondition of a write.
var unlessLoading = []message{{"operation": "OPERATION_MUST_NOT_MATCH", "filter": filterOf(tuple.Selection(gate))}}

// told returns an error as a client may have it. An outage goes to the log, since
// its cause has addresses in it.
func (s *Store) told(ctx context.Context, err error) error {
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
