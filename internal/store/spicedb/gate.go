package spicedb

import (
	"context"
	"errors"
	"time"

	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// The gate is a relationship that is there while a load is under way. The
// questions and writes of all replicas wait until it has gone.
var gate = tuple.Relationship{ResourceType: markType, ResourceID: "this", Relation: "loading", SubjectType: markType, SubjectID: "this"}

var errLoading = errors.New("a policy is being loaded into SpiceDB, or its load was interrupted; a running zentodo finishes it")

const (
	// maxWaitAtGate is how long a question or a write waits for a load to end.
	maxWaitAtGate = 3 * time.Second
	pollAtGate    = 20 * time.Millisecond
)

// whileOpen runs an attempt, and again for as long as that meets a load under
// way. gated says whether the schema has a gate to look at.
func (s *Store) whileOpen(ctx context.Context, attempt func(gated bool) error) error {
	for began := time.Now(); ; {
		l := s.inForce.Load()
		if l.unrecorded != nil {
			return l.unrecorded
		}
		err := attempt(l.gated)
		if !errors.Is(err, errLoading) {
			if err == nil && s.lastFailure.Load() != nil && s.lastFailure.Swap(nil) != nil {
				s.log.Info("SpiceDB answers again")
			}
			return s.clientError(ctx, err)
		} else if time.Since(began) > maxWaitAtGate {
			go s.repair()
			return s.clientError(ctx, err)
		}
		select {
		case <-ctx.Done():
			go s.repair()
			return s.clientError(ctx, err)
		case <-time.After(pollAtGate):
		}
	}
}

// checkBehindGate looks at the gate in the same request, and so at the same revision.
func (s *Store) checkBehindGate(ctx context.Context, at consistency, questions []permissionQuery, gated bool) ([]outcome, token, error) {
	if !gated {
		return s.client.check(ctx, at, questions)
	}
	closed := permissionQuery{resource: object{markType, gate.ResourceID}, permission: gate.Relation, subject: subject{Object: object{markType, gate.SubjectID}}}
	outcomes, revision, err := s.client.check(ctx, at, append([]permissionQuery{closed}, questions...))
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

func (x *loader) setGate(ctx context.Context, closed bool) error {
	one := []tuple.Stored{{Relationship: gate}}
	x.closed = closed
	if closed {
		return x.client.Put(ctx, one)
	}
	return x.client.writeInSteps(ctx, one, nil)
}
