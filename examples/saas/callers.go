package main

import (
	"context"
	"errors"
	"log"
	"net/http"
	"os"
	"strings"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pep/httppep"
)

func newVerifier(ctx context.Context, insecure bool) (httppep.TokenVerifier, error) {
	issuer, audience := os.Getenv("OIDC_ISSUER"), os.Getenv("OIDC_AUDIENCE")
	switch {
	case insecure && (issuer != "" || os.Getenv("HOST") != ""):
		return nil, errors.New("-insecure-sign-in cannot be used with OIDC_ISSUER or HOST")
	case insecure:
		log.Print("INSECURE: whoever reaches this service can sign in as anyone")
		return insecureSignIn{}, nil
	case issuer == "" || audience == "":
		return nil, errors.New("set OIDC_ISSUER and OIDC_AUDIENCE, or try it out with -insecure-sign-in")
	}
	return httppep.NewVerifier(ctx, httppep.VerifierConfig{
		Issuers: []string{issuer}, Audiences: []string{audience}, AccessTokensOnly: true,
		// Name only claims that users cannot set for themselves.
		SubjectClaims: map[string]string{"staff": "staff"},
	})
}

// subjectOf knows a service account by a sub that is its client's id (RFC 9068).
// Your provider may mark one in another way.
func subjectOf(caller *httppep.Caller) authzen.Subject {
	if caller.Claims["client_id"] == caller.ID {
		return authzen.Subject{Type: "service", ID: caller.ID}
	}
	return caller.Subject()
}

// contextOf names the agent that acts for the token's user (RFC 8693).
func contextOf(r *http.Request) (map[string]any, error) {
	claim, delegated := httppep.CallerOf(r).Claims["act"]
	if !delegated {
		return nil, nil
	}
	actor, _ := claim.(map[string]any)
	id, _ := actor["sub"].(string)
	if id == "" {
		return nil, refuse(http.StatusForbidden, "the token's act claim names no agent")
	}
	return map[string]any{"actor": map[string]any{"type": "agent", "id": id}}, nil
}

// insecureSignIn believes the tokens ann, staff:sam, service:billing and
// agent:ann, which is an agent that acts for ann. Delete it from your copy.
type insecureSignIn struct{}

func (insecureSignIn) Verify(_ context.Context, token string) (*httppep.Caller, error) {
	kind, id, hasKind := strings.Cut(token, ":")
	switch {
	case !hasKind:
		return &httppep.Caller{ID: token}, nil
	case id == "":
		return nil, errors.New("the token has no name")
	case kind == "staff":
		return &httppep.Caller{ID: id, Properties: map[string]any{"staff": true}}, nil
	case kind == "service":
		return &httppep.Caller{ID: id, Claims: map[string]any{"client_id": id}}, nil
	case kind == "agent":
		return &httppep.Caller{ID: id, Claims: map[string]any{"act": map[string]any{"sub": "assistant"}}}, nil
	}
	return nil, errors.New("a token is NAME, staff:NAME, service:NAME or agent:NAME")
}
