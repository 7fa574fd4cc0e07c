package authzen

import "context"

type (
	requestIDKey struct{}
	explainKey   struct{}
)

// WithRequestID returns a context whose questions carry id as X-Request-ID.
func WithRequestID(ctx context.Context, id string) context.Context {
	return context.WithValue(ctx, requestIDKey{}, id)
}

// RequestID returns the id set by [WithRequestID], or "".
func RequestID(ctx context.Context) string {
	id, _ := ctx.Value(requestIDKey{}).(string)
	return id
}

// WithExplanation returns a context in which the built-in PDP gives
// [Explained] decisions.
func WithExplanation(ctx context.Context) context.Context {
	return context.WithValue(ctx, explainKey{}, true)
}

// WantsExplanation reports whether ctx came from [WithExplanation].
func WantsExplanation(ctx context.Context) bool {
	return ctx.Value(explainKey{}) != nil
}
