package facts

import (
	"cmp"
	"context"
	"strings"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/cedar/entity"
)

// maxRequestID bounds the bytes that each entry keeps of a client's header.
const maxRequestID = 200

// Author says who made a change, and why.
type Author struct {
	Actor     entity.Key `json:"actor,omitzero"`
	Note      string     `json:"note,omitempty"`
	RequestID string     `json:"request_id,omitempty"`
}

type actorKey struct{}

// WithActor names the actor of the writes that name none themselves.
func WithActor(ctx context.Context, actor entity.Key) context.Context {
	return context.WithValue(ctx, actorKey{}, actor)
}

// in adds what a write's context knows.
func (a Author) in(ctx context.Context) Author {
	actor, _ := ctx.Value(actorKey{}).(entity.Key)
	actor = entity.Key{Type: storable(actor.Type, authzen.MaxIDBytes), ID: storable(actor.ID, authzen.MaxIDBytes)}
	a.Actor, a.RequestID = cmp.Or(a.Actor, actor), storable(authzen.RequestID(ctx), maxRequestID)
	return a
}

// storable mends text from a context, which must not fail a revocation.
func storable(text string, maxBytes int) string {
	return strings.ToValidUTF8(strings.ReplaceAll(text[:min(len(text), maxBytes)], "\x00", "?"), "?")
}
