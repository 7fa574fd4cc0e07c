package server

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/authzen"
)

// shownPDP wraps a PDP in this process. It encodes each explained question and its
// answer as they would go over HTTP, for the web app to show.
type shownPDP struct {
	authzen.PDP
	version authzen.Version
	observe func(context.Context, authzen.Exchange)
}

func (p shownPDP) Evaluate(ctx context.Context, request authzen.Request) (authzen.Decision, error) {
	start := time.Now()
	decision, err := p.PDP.Evaluate(ctx, request)
	if authzen.WantsExplanation(ctx) {
		p.showOne(ctx, start, request, decision, err)
	}
	return decision, err
}

func (p shownPDP) EvaluateBatch(ctx context.Context, batch authzen.Batch) ([]authzen.Decision, error) {
	start := time.Now()
	decisions, err := p.PDP.EvaluateBatch(ctx, batch)
	switch {
	case !authzen.WantsExplanation(ctx) || len(batch.Items) == 0:
	case err == nil && (p.version == authzen.Draft00 || p.version == authzen.Draft01): // These have no batches.
		for i, decision := range decisions {
			p.showOne(ctx, start, batch.Request(i), decision, nil)
		}
	default:
		p.show(ctx, start, "/access/v1/evaluations", p.encode(batch), map[string]any{"evaluations": decisions}, err)
	}
	return decisions, err
}

func (p shownPDP) Filter(ctx context.Context, request authzen.FilterRequest) (authzen.Filter, error) {
	start := time.Now()
	filter, err := authzen.AskFilter(ctx, p.PDP, request)
	if authzen.WantsExplanation(ctx) {
		question, _ := json.Marshal(request, json.Deterministic(true)) // Our own questions are JSON.
		p.show(ctx, start, "/v1/filter", question, filter, err)
	}
	return filter, err
}

func (p shownPDP) showOne(ctx context.Context, start time.Time, r authzen.Request, decision authzen.Decision, err error) {
	question := authzen.Item{Subject: &r.Subject, Action: &r.Action, Resource: &r.Resource, Context: r.Context}
	p.show(ctx, start, "/access/v1/evaluation", p.encode(authzen.Batch{Defaults: question}), decision, err)
}

func (p shownPDP) encode(question authzen.Batch) []byte {
	version := p.version
	if version == authzen.Auto { // A direct call has no older fields.
		version = authzen.Final
	}
	request, _ := version.Marshal(question) // Our own questions are JSON.
	return request
}

func (p shownPDP) show(ctx context.Context, start time.Time, path string, request []byte, answer any, err error) {
	exchange := authzen.Exchange{URL: path, Status: http.StatusOK, Duration: time.Since(start), Err: err}
	if refusal, ok := errors.AsType[*authzen.Error](err); ok {
		exchange.Status, answer = refusal.Status, map[string]string{"error": refusal.Message}
	} else if err != nil {
		return // The caller has gone.
	}
	// Our own answers are JSON.
	reply, _ := json.Marshal(answer, json.Deterministic(true), jsontext.AllowInvalidUTF8(true))
	exchange.Request, exchange.Reply = string(request), string(reply)
	p.observe(ctx, exchange)
}
