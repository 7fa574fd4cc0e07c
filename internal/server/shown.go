package server

import (
	"context"
	"log/slog"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/wire"
)

// shownPDP is the built-in PDP, called directly. Only a question that the web
// app will show goes through the HTTP client and the HTTP API, in memory, so
// that the request and the reply on the page are real ones.
type shownPDP struct {
	authzen.PDP
	overHTTP authzen.PDP
}

func newShownPDP(builtin authzen.PDP, observe func(context.Context, authzen.Exchange), log *slog.Logger) (func(authzen.Version) authzen.PDP, error) {
	config := wire.InMemory(builtin, log)
	config.BatchSize, config.Observe = authzen.MaxBatchItems, observe
	client, err := authzen.NewClient(config)
	return func(version authzen.Version) authzen.PDP {
		if version == authzen.Auto { // A direct call has no older fields either.
			version = authzen.Final
		}
		return shownPDP{builtin, client.WithVersion(version)}
	}, err
}

func (p shownPDP) via(ctx context.Context) authzen.PDP {
	if authzen.WantsExplanation(ctx) {
		return p.overHTTP
	}
	return p.PDP
}

func (p shownPDP) Evaluate(ctx context.Context, request authzen.Request) (authzen.Decision, error) {
	return p.via(ctx).Evaluate(ctx, request)
}

func (p shownPDP) EvaluateBatch(ctx context.Context, batch authzen.Batch) ([]authzen.Decision, error) {
	return p.via(ctx).EvaluateBatch(ctx, batch)
}
