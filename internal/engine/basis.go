package engine

import "context"

// basis is what an answer rests on.
type basis struct {
	digest string // the [Policy.Digest]
	zookie string // "" where no fact was read
}

type recordingKey struct{}

type recording struct {
	digest *string
	zookie string
}

// RecordBasis returns a context for one question. That stores, in digest, the
// [Policy.Digest] of the policy that answered it, and leaves a [RecordedZookie].
func RecordBasis(ctx context.Context, digest *string) context.Context {
	return context.WithValue(ctx, recordingKey{}, &recording{digest: digest})
}

// RecordedZookie returns the zookie of the facts that answered the question of
// a [RecordBasis], or "" if it read none.
func RecordedZookie(ctx context.Context) string {
	if r, ok := ctx.Value(recordingKey{}).(*recording); ok {
		return r.zookie
	}
	return ""
}

// Answered fills in a [RecordBasis], if ctx is one and a policy answered.
func Answered(ctx context.Context, digest, zookie string) {
	if r, ok := ctx.Value(recordingKey{}).(*recording); ok && digest != "" {
		*r.digest, r.zookie = digest, zookie
	}
}
