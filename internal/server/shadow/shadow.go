// Package shadow asks a second PDP what the server has already answered, and
// reports where the two differ. Nothing waits for it, and nothing obeys it.
package shadow

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"sync/atomic"

	"github.com/zentodo/zentodo/authzen"
)

const (
	maxQueuedCalls = 4096
	// maxHeldBytes covers the calls that wait and those that are being asked.
	maxHeldBytes = 32 << 20
)

// PDP is what a shadow asks.
type PDP interface {
	authzen.Evaluator
	authzen.BatchEvaluator
}

// Shadow is the queue between the server's decisions and the second PDP.
type Shadow struct {
	queue     chan call
	heldBytes atomic.Int64
	*reporter
}

// call is the questions of one call to the server's PDP, with their answers.
type call struct {
	requestID, pdpName string
	batch              authzen.Batch
	allowed            []bool
	bytes              int64
}

// New returns a shadow that tells count how many decisions had each result.
func New(log *slog.Logger, count func(result string, decisions int)) *Shadow {
	for _, result := range []string{same, different, failed, dropped} {
		count(result, 0) // An alert on a rate needs the zero.
	}
	return &Shadow{queue: make(chan call, maxQueuedCalls), reporter: &reporter{log: log, count: count}}
}

// Repeat queues one question. It never blocks, and keeps nothing of the caller's.
func (s *Shadow) Repeat(ctx context.Context, pdpName string, request authzen.Request, decision authzen.Decision) {
	item := authzen.Item{Subject: &request.Subject, Action: &request.Action, Resource: &request.Resource, Context: request.Context}
	s.RepeatBatch(ctx, pdpName, authzen.Batch{Items: []authzen.Item{item}}, []authzen.Decision{decision})
}

// RepeatBatch queues the items that got an answer. It leaves out the batch's
// semantic, or the first difference would hide the others.
func (s *Shadow) RepeatBatch(ctx context.Context, pdpName string, batch authzen.Batch, decisions []authzen.Decision) {
	if ctx.Value(repeatedKey{}) != nil {
		return
	}
	c := call{requestID: authzen.RequestID(ctx), pdpName: pdpName}
	copier := copier{bytes: int64(len(c.requestID)), room: maxHeldBytes - s.heldBytes.Load()}
	c.batch.Defaults = copier.item(batch.Defaults)
	for i, decision := range decisions {
		if !hasFailed(decision) {
			c.batch.Items, c.allowed = append(c.batch.Items, copier.item(batch.Items[i])), append(c.allowed, decision.Allowed)
		}
	}
	c.bytes = copier.bytes
	if len(c.allowed) > 0 && (copier.isFull() || !s.enqueue(c)) {
		s.count(dropped, len(c.allowed))
	}
}

func hasFailed(decision authzen.Decision) bool {
	return !decision.Allowed && decision.Context["error"] != nil
}

func (s *Shadow) enqueue(c call) bool {
	if s.heldBytes.Add(c.bytes) <= maxHeldBytes {
		select {
		case s.queue <- c:
			return true
		default:
		}
	}
	s.heldBytes.Add(-c.bytes)
	return false
}

// Start asks pdp, that many calls at a time. What is left when ctx ends is lost.
func (s *Shadow) Start(ctx context.Context, pdp PDP, atOnce int) {
	for range atOnce {
		go func() {
			for ctx.Err() == nil {
				select {
				case c := <-s.queue:
					decisions, err := c.ask(ctx, pdp)
					s.heldBytes.Add(-c.bytes)
					if ctx.Err() == nil {
						s.compare(c, decisions, err)
					}
				case <-ctx.Done():
				}
			}
		}()
	}
}

func (c call) ask(ctx context.Context, pdp PDP) (decisions []authzen.Decision, err error) {
	defer survive(&err)
	ctx = authzen.WithRequestID(ctx, c.requestID)
	if len(c.allowed) == 1 {
		decision, err := pdp.Evaluate(ctx, c.batch.Request(0))
		return []authzen.Decision{decision}, err
	}
	decisions, err = pdp.EvaluateBatch(ctx, c.batch)
	if err == nil && len(decisions) != len(c.allowed) {
		err = fmt.Errorf("%d decisions came for %d questions", len(decisions), len(c.allowed))
	}
	return decisions, err
}

var errPanic = errors.New("the shadow panicked")

// survive turns a panic into an error. Its value may hold a property, so only
// the stack is kept.
func survive(err *error) {
	if recover() != nil {
		*err = fmt.Errorf("%w\n%s", errPanic, debug.Stack())
	}
}
