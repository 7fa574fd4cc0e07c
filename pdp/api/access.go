package api

import (
	"context"
	"log/slog"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/authzen"
)

type handlers struct {
	pdp authzen.PDP
	log *slog.Logger
}

// A reason may quote a client's text, cut in the middle of a character.
var replyOptions = json.JoinOptions(json.Deterministic(true), jsontext.AllowInvalidUTF8(true))

func (h handlers) evaluation(ctx context.Context, body []byte) ([]byte, error) {
	request, err := authzen.ParseRequest(body)
	if err != nil {
		return nil, err
	}
	return h.evaluate(ctx, request, body)
}

func (h handlers) evaluate(ctx context.Context, request authzen.Request, body []byte) ([]byte, error) {
	decision, err := h.pdp.Evaluate(ctx, request)
	if err != nil {
		return nil, err
	}
	if authzen.WantsExplanation(ctx) {
		decision = NoteIgnored(decision, body)
	}
	return json.Marshal(&decision, replyOptions)
}

// evaluations answers in the form asked: an array, or an object with the
// request's keys.
func (h handlers) evaluations(ctx context.Context, body []byte) ([]byte, error) {
	batch, keys, err := authzen.ParseBatch(body)
	if err != nil {
		return nil, err
	}
	if len(batch.Items) == 0 {
		batch.Items = []authzen.Item{{}}
		return h.evaluate(ctx, batch.Request(0), body)
	}
	decisions, err := h.pdp.EvaluateBatch(ctx, batch)
	if err != nil {
		return nil, err
	}
	if authzen.WantsExplanation(ctx) {
		noteIgnoredInBatch(decisions, body, keys)
	}
	reply := batchReply{decisions}
	if keys != nil {
		reply = batchReply{keyedDecisions{keys, decisions}}
	}
	return json.Marshal(&reply, replyOptions)
}

type batchReply struct {
	Evaluations any `json:"evaluations"`
}

// keyedDecisions is a JSON object that keeps the order of the request.
type keyedDecisions struct {
	keys      []string
	decisions []authzen.Decision
}

func (k keyedDecisions) MarshalJSONTo(out *jsontext.Encoder) error {
	if err := out.WriteToken(jsontext.BeginObject); err != nil {
		return err
	}
	for i := range k.decisions {
		if err := out.WriteToken(jsontext.String(k.keys[i])); err != nil {
			return err
		}
		if err := json.MarshalEncode(out, &k.decisions[i]); err != nil {
			return err
		}
	}
	return out.WriteToken(jsontext.EndObject)
}

func (h handlers) search(target authzen.Target) endpoint {
	return func(ctx context.Context, body []byte) ([]byte, error) {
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
