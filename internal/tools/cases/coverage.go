package cases

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/engine"
	"github.com/zentodo/zentodo/pdp"
)

// Recorder is the built-in PDP, answering each case on its own facts and noting
// what it asks. It is for one goroutine.
type Recorder struct {
	*pdp.PDP
	requests []asked[authzen.Request]
	searches []asked[authzen.Search]
}

// asked is a question with the engine that had its facts.
type asked[T any] struct {
	question T
	of       *engine.Engine
}

// engineKey carries a case's engine through the HTTP API.
type engineKey struct{}

func (r *Recorder) engineFor(ctx context.Context) *engine.Engine {
	ofCase, _ := ctx.Value(engineKey{}).(*engine.Engine)
	return cmp.Or(ofCase, engine.Of(r.PDP))
}

// Evaluate implements [authzen.Evaluator].
func (r *Recorder) Evaluate(ctx context.Context, request authzen.Request) (authzen.Decision, error) {
	r.note(ctx, request)
	return r.engineFor(ctx).Evaluate(ctx, request)
}

// EvaluateBatch notes the items that were decided.
func (r *Recorder) EvaluateBatch(ctx context.Context, batch authzen.Batch) ([]authzen.Decision, error) {
	decisions, err := r.engineFor(ctx).EvaluateBatch(ctx, batch)
	for i := range decisions {
		r.note(ctx, batch.Request(i))
	}
	return decisions, err
}

// Search notes one page.
func (r *Recorder) Search(ctx context.Context, search authzen.Search) (authzen.Results, error) {
	r.searches = append(r.searches, asked[authzen.Search]{search, r.engineFor(ctx)})
	return r.engineFor(ctx).Search(ctx, search)
}

func (r *Recorder) note(ctx context.Context, request authzen.Request) {
	if request.Validate() == nil {
		r.requests = append(r.requests, asked[authzen.Request]{request, r.engineFor(ctx)})
	}
}

// ReportCoverage lists the parts of the policy on which no answer so far depends.
func (r *Recorder) ReportCoverage(ctx context.Context, out io.Writer) error {
	parts, err := r.coverage(ctx)
	if err != nil {
		return fmt.Errorf("coverage cannot be measured: %w", err)
	}
	var untested []engine.Part
	for part, covered := range parts {
		if !covered {
			untested = append(untested, part)
		}
	}
	slices.SortFunc(untested, func(a, b engine.Part) int {
		return cmp.Or(cmp.Compare(a.At.File, b.At.File), a.At.Line-b.At.Line, a.At.Column-b.At.Column, a.Number-b.Number)
	})
	for _, part := range untested {
		fmt.Fprintf(out, "%s:%d: %s: %s\n", part.At.File, part.At.Line, part.Kind, part.Text)
	}
	_, err = fmt.Fprintf(out, "%d of %d parts of the policy have no case that depends on them\n", len(untested), len(parts))
	return err
}

// coverage says of each part of the policy whether some answer changes without it.
func (r *Recorder) coverage(ctx context.Context) (map[engine.Part]bool, error) {
	mutants, err := engine.Of(r.PDP).Mutants()
	if err != nil {
		return nil, err
	}
	var decisions, searches []probe
	for _, search := range r.searches {
		searches = append(searches, searchProbe(ctx, search.of, search.question))
	}
	// With thousands of rules, trying each request on each mutant would take too long.
	killed := map[*engine.Mutant]bool{}
	for _, request := range r.requests {
		decision := decisionProbe(ctx, request.of, request.question)
		decisions = append(decisions, decision)
		suspects, err := mutants.Suspects(ctx, request.of, request.question, func(m *engine.Mutant) bool { return !killed[m] })
		if err != nil {
			return nil, err
		}
		for _, m := range suspects {
			killed[m] = isKilled(m, []probe{decision})
		}
	}

	covered := map[engine.Part]bool{}
	try := func(mutants []*engine.Mutant, probes []probe) {
		for _, m := range mutants {
			covered[m.Part] = covered[m.Part] || killed[m] || ctx.Err() == nil && isKilled(m, probes)
		}
	}
	try(mutants.OfRules, searches)
	try(mutants.OfBases, slices.Concat(decisions, searches))
	return covered, ctx.Err()
}

// probe is a question that knows the answer of the whole policy.
type probe struct {
	whole                *engine.Engine
	action, resourceType string
	differsOn            func(*engine.Engine) bool
}

func decisionProbe(ctx context.Context, whole *engine.Engine, request authzen.Request) probe {
	want, _, wantErr := whole.Decide(ctx, request)
	return probe{whole, request.Action.Name, request.Resource.Type, func(mutant *engine.Engine) bool {
		got, _, err := mutant.Decide(ctx, request)
		return got.Allowed != want.Allowed || (err == nil) != (wantErr == nil)
	}}
}

func searchProbe(ctx context.Context, whole *engine.Engine, search authzen.Search) probe {
	hasMore := func(found authzen.Results) bool { return found.Page != nil && found.Page.NextToken != "" }
	want, wantErr := whole.Search(ctx, search)
	return probe{whole, search.Question().Action.Name, search.Resource.Type, func(mutant *engine.Engine) bool {
		got, err := mutant.Search(ctx, search)
		return hasMore(got) != hasMore(want) || (err == nil) != (wantErr == nil) ||
			!slices.EqualFunc(got.Results, want.Results, func(a, b authzen.Result) bool { return a.ID == b.ID && a.Name == b.Name })
	}}
}

// isKilled reports whether some probe gets another answer from a mutant.
func isKilled(m *engine.Mutant, probes []probe) bool {
	concerned := func(p probe) bool { return m.Concerns(p.action, p.resourceType) }
	if !slices.ContainsFunc(probes, concerned) {
		return false
	}
	mutant, err := m.Load()
	if err != nil {
		return true // No case passes on a policy that does not load.
	}
	var facts *engine.Engine // Neighbours often share them, and then what the mutant has cached.
	for _, p := range probes {
		if !concerned(p) {
			continue
		}
		if p.whole != facts {
			facts, mutant = p.whole, mutant.Over(p.whole)
		}
		if p.differsOn(mutant) {
			return true
		}
	}
	return false
}
