package spicedb

import (
	"context"
	"slices"
	"time"

	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/graph"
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
	// distinctContexts says that SpiceDB must not work out several checks together.
	distinctContexts bool
	// unrecorded is the answer to all questions while the load has not been recorded.
	unrecorded error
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
	l.distinctContexts, _ = l.Schema.CaveatedAlls()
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
		l.unrecorded = s.clientError(ctx, err)
	case l.text == before.text && !l.Adopted && slices.Equal(l.Schema.Lines(), before.Schema.Lines()):
		l.gated, l.unrecorded = before.gated, before.unrecorded
	default:
		return err
	}
	warnOfFaults(s.log, l.Schema)
	inForce(planned)
	s.inForce.Store(l)
	if err == nil && closed {
		err = s.finish(ctx, l)
		if before == nil && err != nil && !isOutage(err) {
			return err
		}
	}
	if err != nil {
		s.log.Warn("the policy is in force, and SpiceDB gets it once that is possible", "error", err)
		go s.repair()
	}
	return nil
}

func (s *Store) probe(ctx context.Context) (Schema, error) {
	ctx, cancel := context.WithTimeout(ctx, probeFor)
	defer cancel()
	return s.client.ReadSchema(ctx)
}

// repair returns once the policy in force is recorded, and the last load, of whichever replica, is whole.
func (s *Store) repair() {
	if !s.repairing.CompareAndSwap(false, true) {
		return
	}
	defer s.repairing.Store(false)
	for life := s.inForce.Load().life; s.repairOnce(life) != nil; {
		select {
		case <-life.Done():
			return
		case <-time.After(retryEvery):
		}
	}
}

func (s *Store) repairOnce(ctx context.Context) (err error) {
	s.loading.Lock()
	defer s.loading.Unlock()
	l := *s.inForce.Load()
	if l.unrecorded != nil {
		_, _, err = s.record(ctx, &l)
		l.unrecorded = s.clientError(ctx, err)
		s.inForce.Store(&l)
	}
	if err == nil {
		err = s.finish(ctx, &l)
		_ = s.clientError(ctx, err) // That logs it.
	}
	return err
}
