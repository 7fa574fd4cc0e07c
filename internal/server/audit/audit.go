// Package audit records what the PDPs decide and which facts are written: as metrics, and in the decision log.
package audit

import (
	"context"
	"time"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/engine"
	"github.com/zentodo/zentodo/internal/server/shadow"
)

type result int

const (
	allowed result = iota
	denied
	failed
)

var resultNames = [...]string{allowed: "allow", denied: "deny", failed: "error"}

func resultOf(decision authzen.Decision, err error) result {
	switch {
	case err != nil:
		return failed
	case decision.Allowed:
		return allowed
	case decision.Context["error"] != nil:
		return failed
	}
	return denied
}

// Recorder records the decisions of one PDP.
type Recorder struct {
	name    string
	metrics pdpMetrics
	log     *Log
	shadow  *shadow.Shadow
}

// NewRecorder takes a name from the settings, never from a client. The log and
// the shadow may be nil.
func NewRecorder(name string, metrics *Metrics, log *Log, shadow *shadow.Shadow) *Recorder {
	return &Recorder{name, metrics.of(name), log, shadow}
}

// Wrap returns a PDP that answers as inner does, and records it.
func (r *Recorder) Wrap(inner authzen.PDP) authzen.PDP {
	return recorded{r, inner}
}

// RecordCheck records a decision that did not pass through [Recorder.Wrap].
func (r *Recorder) RecordCheck(ctx context.Context, start time.Time, digest string, request authzen.Request, decision authzen.Decision, err error) {
	outcome := resultOf(decision, err)
	r.metrics.evaluation.Observe(time.Since(start).Seconds())
	r.metrics.decisions[outcome].Inc()
	if r.log != nil {
		write(r.log, lineFor(ctx, r.name, digest).about(request, outcome))
	}
}

type recorded struct {
	*Recorder
	inner authzen.PDP
}

// withBasis asks the built-in PDP to say which policy and facts answer. Only the
// log needs that, and no other PDP says it.
func (r recorded) withBasis(ctx context.Context) (_ context.Context, digest func() string) {
	if r.log == nil {
		return ctx, func() string { return "" }
	}
	var recorded string
	return engine.RecordBasis(ctx, &recorded), func() string { return recorded }
}

func (r recorded) Evaluate(ctx context.Context, request authzen.Request) (authzen.Decision, error) {
	start := time.Now()
	innerCtx, digest := r.withBasis(ctx)
	decision, err := r.inner.Evaluate(innerCtx, request)
	r.RecordCheck(innerCtx, start, digest(), request, decision, err)
	if r.shadow != nil && err == nil {
		r.shadow.Repeat(ctx, r.name, request, decision)
	}
	return decision, err
}

func (r recorded) EvaluateBatch(ctx context.Context, batch authzen.Batch) ([]authzen.Decision, error) {
	start := time.Now()
	innerCtx, digest := r.withBasis(ctx)
	decisions, err := r.inner.EvaluateBatch(innerCtx, batch)
	r.metrics.batch.Observe(time.Since(start).Seconds())

	outcomes := decisions
	if err != nil {
		outcomes = make([]authzen.Decision, len(batch.Items))
	}
	var counts [len(resultNames)]float64
	for _, decision := range outcomes {
		counts[resultOf(decision, err)]++
	}
	for outcome, count := range counts {
		r.metrics.decisions[outcome].Add(count)
	}
	if r.log != nil {
		shared := lineFor(innerCtx, r.name, digest())
		lines := make([]line, len(outcomes))
		for i, decision := range outcomes {
			lines[i] = shared.about(batch.Request(i), resultOf(decision, err))
		}
		write(r.log, lines...)
	}
	if r.shadow != nil && err == nil {
		r.shadow.RepeatBatch(ctx, r.name, batch, decisions)
	}
	return decisions, err
}
