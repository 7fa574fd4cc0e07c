// Package audience says whose stored values an explanation may show.
package audience

import "context"

type endUserKey struct{}

// EndUser returns a context whose explanations go to a signed-in user, who
// does not hold the API key.
func EndUser(ctx context.Context) context.Context {
	return context.WithValue(ctx, endUserKey{}, true)
}

// IsEndUser reports whether ctx came from [EndUser].
func IsEndUser(ctx context.Context) bool { return ctx.Value(endUserKey{}) != nil }

// MaySee reports whether the stored attributes of a type may be shown. An end
// user may see those that the search demo lists to everyone.
func MaySee(ctx context.Context, entityType string) bool {
	return !IsEndUser(ctx) || entityType == "user" || entityType == "record"
}
