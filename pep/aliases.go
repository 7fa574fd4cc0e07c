package pep

import (
	"context"

	"github.com/zentodo/zentodo/pep/httppep"
)

// These need nothing of Gin, and are described in [httppep].
type (
	// Caller is who a verified token speaks for.
	Caller = httppep.Caller
	// TokenVerifier turns a bearer token into a caller.
	TokenVerifier = httppep.TokenVerifier
	// Verifier is a [TokenVerifier] for the JSON Web Tokens of one provider.
	Verifier = httppep.Verifier
	// VerifierConfig says which tokens to accept.
	VerifierConfig = httppep.VerifierConfig
	// Picker chooses a request's PDP by its headers.
	Picker = httppep.Picker
	// Mapping says who asks, and in what circumstances. Its Context function
	// finds the caller with [httppep.CallerOf].
	Mapping = httppep.Mapping
	// StaticTokens is a [TokenVerifier] for tests.
	StaticTokens = httppep.StaticTokens
	// GuardConfig sets up [Guard] and [ForwardAuth].
	GuardConfig = httppep.GuardConfig
	// Rows says how a table holds the resources of one type.
	Rows = httppep.Rows
)

// NewVerifier is [httppep.NewVerifier].
func NewVerifier(ctx context.Context, config VerifierConfig) (*Verifier, error) {
	return httppep.NewVerifier(ctx, config)
}
