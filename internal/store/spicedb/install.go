package spicedb

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

const (
	// probeFor is how long a load waits to hear that SpiceDB is there.
	probeFor   = 5 * time.Second
	retryEvery = time.Second
)

// load is a policy, and how far it has got. It never changes once it is in force.
type load struct {
	facts.Load
	// life ends the attempts to finish it.
	life context.Context
	// text is the schema to write, which is empty for an adopted one.
	text string
	// gated says that the schema in SpiceDB has zentodo's mark.
	gated bool
	// apart says that SpiceDB must not work out several checks together.
	apart bool
	// owed is the answer to all questions while the load has not been recorded.
	owed error
}

// Install implements [facts.Remote].
//
// SpiceDB cannot change a schema and relationships as a whole. So a load closes
// the gate, at which the questions and writes of all replicas wait; records in
// the database what it will change; changes it; and opens the gate. Whoever finds
// the gate closed can finish from that record.
func (s *Store) Install(ctx context.Context, next facts.Load, inForce func(graph.Reconciliation)) (err error) {
	s.loading.Lock()
	defer s.loading.Unlock()
	l, before := &load{Load: next, life: ctx}, s.inForce.Load()
	if before != nil {
		l.life = before.life
	}
	if err := checkPolicy(l.Schema); err != nil {
		return err
	}
	l.apart, _ = l.Schema.CaveatedAlls()
	if !l.Adopted {
		if l.text, err = l.Schema.SpiceDB(); err != nil {
			return err
		}
	}
	planned, closed, err := s.record(ctx, l)
	switch {
	case err == nil:
	case !isOutage(err) || ctx.Err() != nil:
		return err
	case before == nil:
		l.owed = s.told(ctx, err)
	case l.text == before.text && !l.Adopted && slices.Equal(l.Schema.Lines(), before.Schema.Lines()):
		l.gated, l.owed = before.gated, before.owed
	default:
		return err
	}
	warnOfFaults(s.log, l.Schema)
	inForce(planned)
	s.inForce.Store(l)
	if err == nil && closed {
		if err = s.finish(ctx, l); before == nil && err != nil && !isOutage(err) {
			return err
		}
	}
	if err != nil {
		s.log.Warn("the policy is in force, and SpiceDB gets it once that is possible", "error", err)
		go s.mend()
	}
	return nil
}

// isOutage reports whether waiting may cure an error.
func isOutage(err error) bool {
	_, refused := errors.AsType[policyfile.Errors](err)
	said := statusOf(err)
	return !refused && !isMismatch(err) && !said.refusesToken() && !said.tooLarge() && said.Code != invalidArgument && said.Code != failedPrecondition
}

func (s *Store) probe(ctx context.Context) (Schema, error) {
	ctx, cancel := context.WithTimeout(ctx, probeFor)
	defer cancel()
	return s.client.ReadSchema(ctx)
}

// mend returns once the policy in force is recorded, and the last load, of whichever replica, is whole.
func (s *Store) mend() {
	if !s.mending.CompareAndSwap(false, true) {
		return
	}
	defer s.mending.Store(false)
	for life := s.inForce.Load().life; s.mendOnce(life) != nil; {
		select {
		case <-life.Done():
			return
		case <-time.After(retryEvery):
		}
	}
}

func (s *Store) mendOnce(ctx context.Context) (err error) {
	s.loading.Lock()
	defer s.loading.Unlock()
	l := *s.inForce.Load()
	if l.owed != nil {
		_, _, err = s.record(ctx, &l)
		l.owed = s.told(ctx, err)
		s.inForce.Store(&l)
	}
	if err == nil {
		err = s.finish(ctx, &l)
		_ = s.told(ctx, err) // That logs it.
	}
	return err
}
