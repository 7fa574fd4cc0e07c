package audit

import (
	"context"
	"errors"
	"time"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pdp"
)

// Filter logs a filter's decision. Its condition is left out, as properties are.
func (r recorded) Filter(ctx context.Context, request authzen.FilterRequest) (authzen.Filter, error) {
	start := time.Now()
	var digest string
	filter, err := authzen.AskFilter(pdp.RecordDigest(ctx, &digest), r.wrapped, request)
	if errors.Is(err, errors.ErrUnsupported) { // No policy was asked.
		return filter, err
	}
	r.metrics.filter.Observe(time.Since(start).Seconds())
	if r.log != nil {
		question := authzen.Request{Subject: request.Subject, Action: request.Action, Resource: authzen.Resource{Type: request.Resource.Type}}
		l := lineFor(ctx, r.name, digest).about(question, failed)
		if l.Filter = true; err == nil {
			l.Result = filter.Decision
		}
		write(r.log, l)
	}
	return filter, err
}
