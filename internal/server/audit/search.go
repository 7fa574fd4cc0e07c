package audit

import (
	"context"
	"time"

	"github.com/zentodo/zentodo/authzen"
)

// RecordSearch records a search that did not pass through [Recorder.Wrap]. The
// log has how many it found, since their names could fill megabytes.
func (r *Recorder) RecordSearch(ctx context.Context, start time.Time, digest string, search authzen.Search, found int, err error) {
	r.metrics.search.Observe(time.Since(start).Seconds())
	if r.log == nil {
		return
	}
	search = search.Question()
	l := lineFor(ctx, r.name, digest).about(authzen.Request{Subject: search.Subject, Action: search.Action, Resource: search.Resource}, failed)
	l.Search = search.Target
	if err == nil {
		l.Result, l.Count = "listed", &found
	}
	write(r.log, l)
}

func (r recorded) Search(ctx context.Context, search authzen.Search) (authzen.Results, error) {
	start := time.Now()
	innerCtx, digest := r.withBasis(ctx)
	results, err := r.inner.Search(innerCtx, search)
	r.RecordSearch(innerCtx, start, digest(), search, len(results.Results), err)
	return results, err
}
