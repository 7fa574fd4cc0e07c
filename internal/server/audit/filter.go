package audit

import (
	"context"
	"errors"
	"time"

	"github.com/zentodo/zentodo/authzen"
)

// Filter logs a filter's decision. Its condition is left out, as properties are.
func (r recorded) Filter(ctx context.Context, request authzen.FilterRequest) (authzen.Filter, error) {
	start := time.Now()
	innerCtx, digest := r.withBasis(ctx)
	filter, err := authzen.AskFilter(innerCtx, r.inner, request)
	if errors.Is(err, errors.ErrUnsupported) { // No policy was asked.
		return filter, err
	}
	r.metrics.filter.Observe(time.Since(start).Seconds())
	if r.log != nil {
		question := authzen.Request{Subject: request.Subject, Action: request.Action, Resource: authzen.Resource{Type: request.Resource.Type}}
		l := lineFor(innerCtx, r.name, digest()).about(question, failed)
		l.Filter = true
		if err == nil {
			l.Result = filter.Decision
		}
		write(r.log, l)
	}
	return filter, err
}
