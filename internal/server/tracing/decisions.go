package tracing

import (
	"context"
	"errors"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/trace"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pdp/api"
)

// PDP gives each question a span.
func (t *Tracer) PDP(name string, inner authzen.PDP) authzen.PDP {
	if t == nil {
		return inner
	}
	return tracedPDP{asker{t, name}, inner}
}

// Recorder gives a span to each question of the relationship API, once it has been answered.
func (t *Tracer) Recorder(name string, inner api.Recorder) api.Recorder {
	if t == nil {
		return inner
	}
	return tracedRecorder{inner, asker{t, name}}
}

type asker struct {
	tracer *Tracer
	pdp    string
}

func (a asker) begin(ctx context.Context, call string, start time.Time, question authzen.Request) (context.Context, trace.Span) {
	ctx, span := a.tracer.child(ctx, "authzen "+call, trace.WithTimestamp(start))
	for _, name := range [...][2]string{
		{"authzen.pdp", a.pdp}, {"authzen.subject.type", question.Subject.Type},
		{"authzen.action", question.Action.Name}, {"authzen.resource.type", question.Resource.Type},
	} {
		if name[1] != "" && span.IsRecording() {
			span.SetAttributes(text(name[0], name[1]))
		}
	}
	return ctx, span
}

func questionOf(search authzen.Search) authzen.Request {
	search = search.Question()
	return authzen.Request{Subject: search.Subject, Action: search.Action, Resource: search.Resource}
}

func endWith(span trace.Span, err error, answer ...attribute.KeyValue) {
	if err == nil {
		span.SetAttributes(answer...)
	}
	end(span, err)
}

const (
	decisionKey = attribute.Key("authzen.decision")
	foundKey    = attribute.Key("authzen.found")
)

type tracedPDP struct {
	asker
	inner authzen.PDP
}

func (p tracedPDP) Evaluate(ctx context.Context, request authzen.Request) (authzen.Decision, error) {
	ctx, span := p.begin(ctx, "evaluation", time.Now(), request)
	decision, err := p.inner.Evaluate(ctx, request)
	endWith(span, err, decisionKey.Bool(decision.Allowed))
	return decision, err
}

func (p tracedPDP) EvaluateBatch(ctx context.Context, batch authzen.Batch) ([]authzen.Decision, error) {
	ctx, span := p.begin(ctx, "batch", time.Now(), authzen.Request{})
	decisions, err := p.inner.EvaluateBatch(ctx, batch)
	allowed := 0
	for _, decision := range decisions {
		if decision.Allowed {
			allowed++
		}
	}
	endWith(span, err, attribute.Int("authzen.items", len(batch.Items)), attribute.Int("authzen.allowed", allowed))
	return decisions, err
}

func (p tracedPDP) Search(ctx context.Context, search authzen.Search) (authzen.Results, error) {
	ctx, span := p.begin(ctx, "search", time.Now(), questionOf(search))
	results, err := p.inner.Search(ctx, search)
	endWith(span, err, foundKey.Int(len(results.Results)))
	return results, err
}

func (p tracedPDP) Filter(ctx context.Context, request authzen.FilterRequest) (authzen.Filter, error) {
	ctx, span := p.begin(ctx, "filter", time.Now(), questionOf(request.Search()))
	filter, err := authzen.AskFilter(ctx, p.inner, request)
	if errors.Is(err, errors.ErrUnsupported) { // No fault: the caller asks by batches instead.
		span.End()
	} else {
		endWith(span, err, text("authzen.filter", filter.Decision))
	}
	return filter, err
}

type tracedRecorder struct {
	api.Recorder
	asker
}

func (r tracedRecorder) RecordCheck(ctx context.Context, start time.Time, digest string, request authzen.Request, decision authzen.Decision, err error) {
	_, span := r.begin(ctx, "evaluation", start, request)
	r.Recorder.RecordCheck(ctx, start, digest, request, decision, err)
	endWith(span, err, decisionKey.Bool(decision.Allowed))
}

func (r tracedRecorder) RecordSearch(ctx context.Context, start time.Time, digest string, search authzen.Search, found int, err error) {
	_, span := r.begin(ctx, "search", start, questionOf(search))
	r.Recorder.RecordSearch(ctx, start, digest, search, found, err)
	endWith(span, err, foundKey.Int(found))
}
