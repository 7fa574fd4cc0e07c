package httppep

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/zentodo/zentodo/authzen"
)

const (
	siftTimeout = 8 * time.Second
	siftBatch   = 1000
)

var errSlowSift = &authzen.Error{Status: http.StatusServiceUnavailable, Message: fmt.Sprintf("the PDP had not been asked about enough rows to fill the page after %v", siftTimeout)}

// Sieve fills a page by asking about each row, which works with any PDP.
type Sieve[Row any] struct {
	// Actions are what the caller needs on a row: all of them.
	Actions []string
	// Resource returns the resource that stands for a row.
	Resource func(Row) authzen.Resource
	// Next returns the count rows after those that it last returned, and fewer
	// only at the end.
	Next func(ctx context.Context, count int) ([]Row, error)
}

// Take returns the first count rows that pass, and fewer only where there are no
// more. A question without an answer is an error, and so is taking over 8
// seconds. Call it behind [Enforcer.Require] or [Enforcer.Authenticate].
func (s Sieve[Row]) Take(r *http.Request, e *Enforcer, count int) ([]Row, error) {
	if len(s.Actions) == 0 {
		return s.Next(r.Context(), count)
	}
	ctx, cancel := context.WithTimeoutCause(r.Context(), siftTimeout, errSlowSift)
	defer cancel()
	r = r.WithContext(ctx)

	var passed []Row
	// Batches grow, so that few passing rows do not cost a round trip a page.
	for size := max(1, min(count, authzen.MaxBatchItems)); ; size = min(2*size, siftBatch) {
		rows, err := s.Next(ctx, size)
		isLast := len(rows) < size
		for i := 0; err == nil && i < len(s.Actions); i++ {
			rows, err = s.keep(r, e, s.Actions[i], rows)
		}
		if err != nil || ctx.Err() != nil {
			return nil, errors.Join(context.Cause(ctx), err)
		}
		passed = append(passed, rows...)
		if isLast || len(passed) >= count {
			return passed[:min(len(passed), count)], nil
		}
	}
}

func (s Sieve[Row]) keep(r *http.Request, e *Enforcer, action string, rows []Row) (kept []Row, err error) {
	resources := make([]authzen.Resource, len(rows))
	for i, row := range rows {
		resources[i] = s.Resource(row)
	}
	answers, err := e.Allowed(r, action, resources)
	for i, allowed := range answers {
		if allowed {
			kept = append(kept, rows[i])
		}
	}
	return kept, err
}

// Allowed says on which of the resources the caller has the action. Unlike
// [Enforcer.Ask], it fails where one question does, so a false is a real denial.
func (e *Enforcer) Allowed(r *http.Request, action string, resources []authzen.Resource) ([]bool, error) {
	asked, questions := &authzen.Action{Name: action}, make([]authzen.Item, len(resources))
	for i := range resources {
		questions[i] = authzen.Item{Action: asked, Resource: &resources[i]}
	}
	decisions, err := e.Ask(r, questions)
	if err != nil {
		return nil, err
	}
	answers := make([]bool, len(decisions))
	for i, decision := range decisions {
		if cause := decision.Context["error"]; cause != nil && !decision.Allowed {
			return nil, fmt.Errorf("%w: about %s %q: %v", errNoAnswer, resources[i].Type, resources[i].ID, cause)
		}
		answers[i] = decision.Allowed
	}
	return answers, nil
}
