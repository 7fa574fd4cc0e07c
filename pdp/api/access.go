package api

import (
	"context"
	"log/slog"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/ignored"
)

type handlers struct {
	pdp authzen.PDP
	log *slog.Logger
}

func (h handlers) evaluation(ctx context.Context, body, reply []byte) ([]byte, error) {
	request, err := authzen.ParseRequest(body)
	if err != nil {
		return nil, err
	}
	return h.evaluate(ctx, request, body, reply)
}

func (h handlers) evaluate(ctx context.Context, request authzen.Request, body, reply []byte) ([]byte, error) {
	decision, err := h.pdp.Evaluate(ctx, request)
	if err != nil {
		return nil, err
	}
	if decision.Context != nil && authzen.WantsExplanation(ctx) {
		decision = ignored.Note(decision, body)
	}
	return appendDecision(reply, decision)
}

// evaluations answers in the form asked: an array, or an object with the
// request's keys.
func (h handlers) evaluations(ctx context.Context, body, reply []byte) ([]byte, error) {
	batch, keys, err := authzen.ParseBatch(body)
	if err != nil {
		return nil, err
	}
	if len(batch.Items) == 0 {
		batch.Items = []authzen.Item{{}}
		return h.evaluate(ctx, batch.Request(0), body, reply)
	}
	decisions, err := h.pdp.EvaluateBatch(ctx, batch)
	if err != nil {
		return nil, err
	}
	if authzen.WantsExplanation(ctx) {
		ignored.NoteAll(decisions, body, keys)
	}

	opening, closing := `{"evaluations":[`, `]}`
	if keys != nil {
		opening, closing = `{"evaluations":{`, `}}`
	}
	reply = append(reply, opening...)
	for i, decision := range decisions {
		if i > 0 {
			reply = append(reply, ',')
		}
		if keys != nil {
			if reply, err = jsontext.AppendQuote(reply, keys[i]); err != nil {
				return nil, err
			}
			reply = append(reply, ':')
		}
		if reply, err = appendDecision(reply, decision); err != nil {
			return nil, err
		}
	}
	return append(reply, closing...), nil
}

func appendDecision(reply []byte, decision authzen.Decision) ([]byte, error) {
	switch {
	case decision.Context != nil:
		// A reason may quote a client's text, cut in the middle of a character.
		text, err := json.Marshal(decision, json.Deterministic(true), jsontext.AllowInvalidUTF8(true))
		return append(reply, text...), err
	case decision.Allowed:
		return append(reply, `{"decision":true}`...), nil
	}
	return append(reply, `{"decision":false}`...), nil
}

func (h handlers) search(target authzen.Target) endpoint {
	return func(ctx context.Context, body, _ []byte) ([]byte, error) {
		search, err := authzen.ParseSearch(target, body)
		if err != nil {
			return nil, err
		}
		results, err := h.pdp.Search(ctx, search)
		if err != nil {
			return nil, err
		}
		return json.Marshal(results)
	}
}

func (h handlers) filter(ctx context.Context, request authzen.FilterRequest) (authzen.Filter, error) {
	return authzen.AskFilter(ctx, h.pdp, request)
}
