package cases

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/mutation"
	"github.com/zentodo/zentodo/internal/engine"
	"github.com/zentodo/zentodo/pdp"
)

// Recorder is the built-in PDP, noting what the cases ask it. It is for one
// goroutine, and nothing else may use its PDP.
type Recorder struct {
	*pdp.PDP
	asked mutation.Questions
}

// Evaluate implements [authzen.Evaluator].
func (r *Recorder) Evaluate(ctx context.Context, request authzen.Request) (authzen.Decision, error) {
	r.note(request)
	return r.PDP.Evaluate(ctx, request)
}

// EvaluateBatch notes the items that were decided.
func (r *Recorder) EvaluateBatch(ctx context.Context, batch authzen.Batch) ([]authzen.Decision, error) {
	decisions, err := r.PDP.EvaluateBatch(ctx, batch)
	for i := range decisions {
		r.note(batch.Request(i))
	}
	return decisions, err
}

// Search notes one page.
func (r *Recorder) Search(ctx context.Context, search authzen.Search) (authzen.Results, error) {
	r.asked.Searches = append(r.asked.Searches, search)
	return r.PDP.Search(ctx, search)
}

func (r *Recorder) note(request authzen.Request) {
	if request.Validate() == nil {
		r.asked.Requests = append(r.asked.Requests, request)
	}
}

// ReportCoverage lists the parts of the policy on which no answer so far depends.
func (r *Recorder) ReportCoverage(ctx context.Context, out io.Writer) error {
	parts, err := engine.Of(r.PDP).Coverage(ctx, r.asked)
	if err != nil {
		return fmt.Errorf("coverage cannot be measured: %w", err)
	}
	var untested []mutation.Part
	for part, covered := range parts {
		if !covered {
			untested = append(untested, part)
		}
	}
	slices.SortFunc(untested, func(a, b mutation.Part) int {
		return cmp.Or(cmp.Compare(a.At.File, b.At.File), a.At.Line-b.At.Line, a.At.Column-b.At.Column, a.Number-b.Number)
	})
	for _, part := range untested {
		fmt.Fprintf(out, "%s:%d: %s: %s\n", part.At.File, part.At.Line, part.Kind, part.Text)
	}
	_, err = fmt.Fprintf(out, "%d of %d parts of the policy have no case that depends on them\n", len(untested), len(parts))
	return err
}
