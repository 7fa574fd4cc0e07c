package httppep_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"time"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pep/httppep"
)

// printer is a PDP that prints who asks, and denies.
type printer struct{ authzen.PDP }

func (printer) Evaluate(_ context.Context, request authzen.Request) (authzen.Decision, error) {
	fmt.Println(request.Subject.Type, request.Subject.ID, request.Context["actor"])
	return authzen.Decision{}, nil
}

func ExampleMapping() {
	enforce := &httppep.Enforcer{PDP: printer{}, Verifier: httppep.StaticTokens{
		"service-token": {ID: "billing", Claims: map[string]any{"kind": "service"}},
		"agent-token":   {ID: "ann", Claims: map[string]any{"act": map[string]any{"sub": "assistant"}}},
	}}
	enforce.Mapping = &httppep.Mapping{
		Subject: func(caller *httppep.Caller) (authzen.Subject, error) {
			if caller.Claims["kind"] == "service" {
				return authzen.Subject{Type: "service", ID: caller.ID}, nil
			}
			return caller.Subject(), nil
		},
		Context: func(r *http.Request) (map[string]any, error) {
			context := map[string]any{"now": time.Now().UTC().Format(time.RFC3339)}
			if actor, isAgent := httppep.CallerOf(r).Claims["act"]; isAgent {
				context["actor"] = actor
			}
			return context, nil
		},
	}

	route := enforce.Require("read", func(*http.Request) (authzen.Resource, error) {
		return authzen.Resource{Type: "report", ID: "1"}, nil
	})(http.NotFoundHandler())
	for _, token := range []string{"service-token", "agent-token"} {
		request := httptest.NewRequest(http.MethodGet, "/", nil)
		request.Header.Set("Authorization", "Bearer "+token)
		route.ServeHTTP(httptest.NewRecorder(), request)
	}
	// Output:
	// service billing <nil>
	// user ann map[sub:assistant]
}
