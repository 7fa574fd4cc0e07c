package graph

import (
	"context"
	"encoding/json" // A Go caller's value may hold a json.Number, which the other library takes for text.
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/zentodo/zentodo/internal/rebac/caveat"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/internal/rebac/zed"
)

// environment decides which relationships count. A result holds only in an equal one.
type environment struct {
	// context is a JSON object of the values that some caveat may read. It is
	// text so that it can be compared, and so that a caller cannot change it.
	context string
	moment  int64 // in nanoseconds since 1970
}

// environment is the zero value where no relationship has terms.
func (v *View) environment(values map[string]any) (c environment) {
	if !v.hasTerms() {
		return c
	}
	c.moment = v.now().UnixNano()
	if len(values) == 0 {
		return c
	}
	read := map[string]any{}
	for _, declared := range v.policy.Caveats {
		for _, p := range declared.Parameters {
			if value, given := values[p.Name]; given {
				read[p.Name] = value
			}
		}
	}
	text, err := json.Marshal(read)
	c.context = string(text)
	if err != nil {
		c.context = "not JSON" // That fails each caveat, and nothing else.
	}
	return c
}

func (v *View) hasTerms() bool { return len(v.index.termTables) > 0 }

// now is the same for all questions to a lent view.
func (v *View) now() time.Time {
	if v.batch != nil {
		return v.batch.moment
	}
	if !v.clock.IsZero() {
		return v.clock
	}
	return time.Now()
}

// Parameters returns the sorted names that caveats read from a context.
func (p *Policy) Parameters() []string {
	names := map[string]bool{}
	for _, declared := range p.Caveats {
		for _, parameter := range declared.Parameters {
			names[parameter.Name] = true
		}
	}
	return slices.Sorted(maps.Keys(names))
}

// evaluation is what the walker and the circuits of one subject have in common.
type evaluation struct {
	ctx     context.Context
	view    *View
	subject subject
	environment

	asked         map[string]any // the context, once a caveat has needed it
	caveatResults map[caveatUse]termsResult
	span          span // in which no relationship that it has met expires
}

func (v *View) newEvaluation(ctx context.Context, q resolvedQuery) evaluation {
	return evaluation{ctx: ctx, view: v, subject: q.subject, environment: q.environment}
}

// caveatUse is a caveat with a stored context, which many relationships may share.
type caveatUse struct {
	caveat *caveat.Caveat
	stored string
}

// termsResult says whether a relationship counts.
type termsResult struct {
	verdict verdict
	// expired is a no that is as if the relationship were not there. One whose
	// caveat is false is still among those that all() asks for.
	expired     bool
	uncertainty *uncertainty // where it is undecided
}

// uncertainty is why a caveat has no verdict: it lacks context, or it failed.
type uncertainty struct {
	missing []string
	failure error
}

// checkTerms says whether a relationship counts. Its subject is of the type t.
func (ev *evaluation) checkTerms(t *zed.SubjectType, from objectID, e edge) termsResult {
	if t.Caveat == nil && !t.Expires {
		return termsResult{verdict: yes}
	}
	return ev.evaluateTerms(t.Caveat, ev.view.index.terms(link{from, e}))
}

func (ev *evaluation) evaluateTerms(c *caveat.Caveat, terms *tuple.Terms) termsResult {
	now := time.Unix(0, ev.moment)
	ev.span.narrow(now, terms.ExpiresAt)
	if terms.Expired(now) {
		return termsResult{expired: true}
	} else if c == nil {
		return termsResult{verdict: yes}
	}
	use := caveatUse{c, terms.Context}
	s, known := ev.caveatResults[use]
	if known {
		return s
	}
	switch result, err := ev.run(use); {
	case err != nil, len(result.Missing) > 0:
		s = termsResult{verdict: undecided, uncertainty: &uncertainty{result.Missing, err}}
	case result.Holds:
		s.verdict = yes
	}
	if ev.caveatResults == nil {
		ev.caveatResults = map[caveatUse]termsResult{}
	}
	if ev.ctx.Err() == nil { // A later question may have more time.
		ev.caveatResults[use] = s
	}
	return s
}

func (ev *evaluation) run(use caveatUse) (_ caveat.Result, err error) {
	if err = ev.ctx.Err(); err != nil {
		return caveat.Result{}, err
	}
	if ev.asked == nil {
		if ev.asked, err = decodeContext(ev.context); err != nil {
			return caveat.Result{}, err
		}
	}
	stored, err := decodeContext(use.stored)
	if err != nil {
		return caveat.Result{}, err
	}
	return use.caveat.Evaluate(ev.ctx, stored, ev.asked)
}

// decodeContext leaves a number that is out of range to the caveat that reads it.
func decodeContext(text string) (values map[string]any, _ error) {
	if text == "" {
		return nil, nil
	}
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	if err := decoder.Decode(&values); err != nil {
		return nil, errors.New("the context has a value that JSON cannot hold")
	}
	return values, nil
}
