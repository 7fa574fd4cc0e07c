package httppep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/zentodo/zentodo/authzen"
)

var (
	errNoAnswer = &authzen.Error{Status: http.StatusServiceUnavailable, Message: "the PDP gave no usable answer, so nothing was done"}
	errNoCaller = errors.New("the route asks about a caller, but verifies none; put it behind Require or Authenticate")
)

// Enforcer makes the middleware that puts a PDP in front of handlers.
type Enforcer struct {
	Verifier TokenVerifier
	// PDP answers every question, unless Picker is set.
	PDP authzen.PDP
	// Picker lets a request's headers choose among several PDPs.
	Picker *Picker
	// Mapping gives the subject and the context. Without it, every caller is a
	// user, and there is no context.
	Mapping *Mapping
}

// ResourceFunc names the resource that a request is about, loading it if the
// PDP needs its properties. Its error ends the request, through [Abort].
type ResourceFunc func(r *http.Request) (authzen.Resource, error)

// Require returns middleware that goes on only where the PDP lets the caller
// perform the action on the resource. Otherwise it answers 401 without a valid
// token, 403 on a denial, and 503 where the PDP gives no answer.
//
// Wrap a route's handler in it, not the router: the path has no values until
// the route is chosen.
func (e *Enforcer) Require(action string, resourceOf ResourceFunc) func(http.Handler) http.Handler {
	return func(next http.Handler) http.Handler {
		return e.Authenticate(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			resource, err := resourceOf(r)
			if err == nil {
				err = e.Check(r, action, resource)
			}
			if err != nil {
				Abort(w, r, err)
				return
			}
			next.ServeHTTP(w, r)
		}))
	}
}

// Authenticate is middleware for routes that need a caller but no decision.
func (e *Enforcer) Authenticate(next http.Handler) http.Handler { return behind(e.Admit, next) }

// Admit is [Enforcer.Authenticate] for a framework with its own kind of
// middleware. Any error is a refusal, even beside a caller.
func (e *Enforcer) Admit(r *http.Request) (*Caller, error) {
	caller, err := identify(r, e.Verifier)
	if err != nil {
		return nil, err
	}
	if caller == nil {
		return nil, challenge("Bearer", "send a token, as Authorization: Bearer TOKEN")
	}
	_, err = e.pick(r)
	return caller, err
}

// Check returns nil only where the caller may perform the action on the resource.
// Call it behind [Enforcer.Require] or [Enforcer.Authenticate], and give its
// error to [Abort]. A denial's message is the PDP's reason_user, if it gives one.
func (e *Enforcer) Check(r *http.Request, action string, resource authzen.Resource) error {
	asker, err := e.askerOf(r)
	if err != nil {
		return err
	}
	decision, err := ask(r, asker.pdp, authzen.Request{
		Subject: asker.subject, Action: authzen.Action{Name: action}, Resource: resource, Context: asker.context,
	})
	if err == nil && !decision.Allowed {
		return refusal(http.StatusForbidden, denialMessage(decision, "the policy does not grant you "+action+" on this "+resource.Type))
	}
	return err
}

// Ask puts a batch of further questions about the caller to the request's PDP,
// such as which buttons a page should offer. Call it behind [Enforcer.Require]
// or [Enforcer.Authenticate]. It gives one decision an item, or an error.
//
// An item's own context adds to the [Mapping]'s, and replaces no key of it.
func (e *Enforcer) Ask(r *http.Request, items []authzen.Item) ([]authzen.Decision, error) {
	asker, err := e.askerOf(r)
	if err != nil || len(items) == 0 {
		return nil, err
	}
	batch := authzen.Batch{Defaults: authzen.Item{Subject: &asker.subject, Context: asker.context}, Items: withContext(items, asker.context)}
	decisions, err := asker.pdp.EvaluateBatch(questionContext(r), batch)
	if err == nil && len(decisions) != len(items) {
		err = fmt.Errorf("%d decisions for %d questions", len(decisions), len(items))
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errNoAnswer, err)
	}
	return decisions, nil
}

func (e *Enforcer) pick(r *http.Request) (authzen.PDP, error) {
	if e.Picker == nil {
		return e.PDP, nil
	}
	return e.Picker.Pick(r.Header)
}

// asker is what all the questions and filters of a request have in common.
type asker struct {
	pdp     authzen.PDP
	subject authzen.Subject
	context map[string]any
}

// askerOf starts from the caller whom Admit found earlier in the request.
func (e *Enforcer) askerOf(r *http.Request) (asker, error) {
	caller := CallerOf(r)
	if caller == nil {
		return asker{}, errNoCaller
	}
	pdp, err := e.pick(r)
	if err != nil {
		return asker{}, err
	}
	subject, err := e.Mapping.subjectOf(caller)
	if err != nil {
		return asker{}, err
	}
	shared, err := e.Mapping.contextOf(r)
	return asker{pdp, subject, shared}, err
}

// behind passes on the requests that are admitted, with their caller.
func behind(admit func(*http.Request) (*Caller, error), next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		caller, err := admit(r)
		if err != nil {
			Abort(w, r, err)
			return
		}
		next.ServeHTTP(w, WithCaller(r, caller))
	})
}

func ask(r *http.Request, pdp authzen.Evaluator, request authzen.Request) (authzen.Decision, error) {
	if err := request.Validate(); err != nil {
		return authzen.Decision{}, err
	}
	decision, err := pdp.Evaluate(questionContext(r), request)
	if err != nil {
		return authzen.Decision{}, fmt.Errorf("%w: %w", errNoAnswer, err)
	}
	return decision, nil
}

// denialMessage shows nothing of a decision but what was written for the user.
func denialMessage(denial authzen.Decision, otherwise string) string {
	reason, _ := denial.Context["reason_user"].(string)
	return cmp.Or(reason, otherwise)
}

// questionContext passes the request's X-Request-ID on to the PDP.
func questionContext(r *http.Request) context.Context {
	if id := r.Header.Get("X-Request-Id"); id != "" {
		return authzen.WithRequestID(r.Context(), id)
	}
	return r.Context()
}
