// Package audit records what the PDPs decide: as metrics, and in the decision log.
package audit

import (
	"context"
	"time"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pdp"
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
}

// NewRecorder takes a name from the settings, never from a client. The log may
// be nil.
func NewRecorder(name string, metrics *Metrics, log *Log) *Recorder {
	return &Recorder{name, metrics.of(name), log}
}

// Wrap returns a PDP that answers as inner does, and records it.
func (r *Recorder) Wrap(inner authzen.PDP) authzen.PDP { return recorded{r, inner} }

// Record records a decision that did not pass through [Recorder.Wrap].
func (r *Recorder) Record(ctx context.Context, start time.Time, digest string, request authzen.Request, decision authzen.Decision, err error) {
	outcome := resultOf(decision, err)
	r.metrics.evaluation.Observe(time.Since(start).Seconds())
	r.metrics.decisions[outcome].Inc()
	if r.log != nil {
		r.log.write(lineFor(ctx, r.name, digest).about(request, outcome))
	}
}

// withDigest spares the question its cost where nobody reads the digest.
func (r *Recorder) withDigest(ctx context.Context) (context.Context, *string) {
	if r.log == nil {
		return ctx, &noDigest
	}
	digest := new(string)
	return pdp.RecordDigest(ctx, digest), digest
}

var noDigest string

type recorded struct {
	*Recorder
	inner authzen.PDP
}

func (r recorded) Evaluate(ctx context.Context, request authzen.Request) (authzen.Decision, error) {
	start := time.Now()
	ctx, digest := r.withDigest(ctx)
	decision, err := r.inner.Evaluate(ctx, request)
	r.Record(ctx, start, *digest, request, decision, err)
	return decision, err
}

func (r recorded) EvaluateBatch(ctx context.Context, batch authzen.Batch) ([]authzen.Decision, error) {
	start := time.Now()
	ctx, digest := r.withDigest(ctx)
	decisions, err := r.inner.EvaluateBatch(ctx, batch)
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
		shared := lineFor(ctx, r.name, *digest)
		lines := make([]line, len(outcomes))
		for i, decision := range outcomes {
			lines[i] = shared.about(batch.Request(i), resultOf(decision, err))
		}
		r.log.write(lines...)
	}
	return decisions, err
}

func (r recorded) Search(ctx context.Context, search authzen.Search) (authzen.Results, error) {
	start := time.Now()
	results, err := r.inner.Search(ctx, search)
	r.metrics.search.Observe(time.Since(start).Seconds())
	return results, err
}
