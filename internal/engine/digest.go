package engine

import "context"

type digestKey struct{}

// RecordDigest returns a context whose question stores, in digest, the
// [Policy.Digest] of the policy that answered it.
func RecordDigest(ctx context.Context, digest *string) context.Context {
	return context.WithValue(ctx, digestKey{}, digest)
}

func recordDigest(ctx context.Context, digest string) {
	if into, ok := ctx.Value(digestKey{}).(*string); ok && digest != "" {
		*into = digest
	}
}
