package httppep

import (
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/zentodo/zentodo/authzen"
)

// Caller is who a verified token speaks for. Requests with one token share
// it, so it must not be changed.
type Caller struct {
	// ID is the token's sub, or the claim that the verifier takes for it.
	ID string
	// Properties are the claims that go to the PDP as subject properties.
	Properties map[string]any
	// Claims are all of the token's claims, with numbers as [authzen.Number].
	Claims map[string]any
}

// Subject returns the subject that stands for the caller.
func (c *Caller) Subject() authzen.Subject {
	return authzen.Subject{Type: "user", ID: c.ID, Properties: c.Properties}
}

// TokenVerifier turns a bearer token into a caller. An error refuses the token
// with a 401 that shows its message, unless it is an [*authzen.Error], which
// brings its own status.
type TokenVerifier interface {
	Verify(ctx context.Context, token string) (*Caller, error)
}

// StaticTokens is a [TokenVerifier] for tests, in which each key is a token:
//
//	httppep.StaticTokens{"ann-token": {ID: "ann"}}
type StaticTokens map[string]*Caller

// Verify returns the token's caller, and refuses any other token.
func (s StaticTokens) Verify(_ context.Context, token string) (*Caller, error) {
	if caller := s[token]; caller != nil {
		return caller, nil
	}
	return nil, errors.New("the token is not known")
}

type callerKey struct{}

// CallerOf returns the request's verified caller, or nil where there is none.
func CallerOf(r *http.Request) *Caller {
	caller, _ := r.Context().Value(callerKey{}).(*Caller)
	return caller
}

// WithCaller returns a copy of the request for which [CallerOf] gives the caller.
// It is for writing middleware, or calling a bare handler. No middleware of this
// package trusts it, so a test that goes through one uses [StaticTokens].
func WithCaller(r *http.Request, caller *Caller) *http.Request {
	return r.WithContext(context.WithValue(r.Context(), callerKey{}, caller))
}

// identify verifies the request's token, and returns a nil caller where there
// is no Authorization header.
func identify(r *http.Request, verifier TokenVerifier) (*Caller, error) {
	headers := r.Header["Authorization"]
	if len(headers) == 0 {
		return nil, nil
	}
	scheme, token, _ := strings.Cut(headers[0], " ")
	if len(headers) > 1 || !strings.EqualFold(scheme, "Bearer") {
		return nil, challenge(`Bearer error="invalid_request"`, "send one Authorization header, as Bearer TOKEN")
	}
	caller, err := verifier.Verify(r.Context(), strings.TrimSpace(token))
	if _, hasStatus := errors.AsType[*authzen.Error](err); hasStatus {
		return nil, err
	} else if err != nil {
		return nil, challenge(`Bearer error="invalid_token"`, err.Error())
	}
	return caller, nil
}
