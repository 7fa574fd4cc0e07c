package pep

import (
	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pep/httppep"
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

func (e *Enforcer) plain() *httppep.Enforcer { return (*httppep.Enforcer)(e) }

// ResourceFunc names the resource that a request is about, loading it if the
// PDP needs its properties. Its error ends the request, through [Abort].
type ResourceFunc func(c *gin.Context) (authzen.Resource, error)

// Require returns middleware that goes on only where the PDP lets the caller
// perform the action on the resource. Otherwise it answers 401 without a valid
// token, 403 on a denial, and 503 where the PDP gives no answer.
func (e *Enforcer) Require(action string, resourceOf ResourceFunc) gin.HandlerFunc {
	return func(c *gin.Context) {
		caller, err := e.plain().Admit(c.Request)
		if !settle(c, caller, err) {
			return
		}
		resource, err := resourceOf(c)
		if err == nil {
			err = e.plain().Check(requestOf(c), action, resource)
		}
		if err != nil {
			Abort(c, err)
		}
	}
}

// Authenticate is middleware for routes that need a caller but no decision.
func (e *Enforcer) Authenticate(c *gin.Context) {
	caller, err := e.plain().Admit(c.Request)
	settle(c, caller, err)
}

// Ask puts a batch of further questions about the caller to the request's PDP,
// such as which buttons a page should offer. Call it behind [Enforcer.Require]
// or [Enforcer.Authenticate]. It gives one decision an item, or an error.
func (e *Enforcer) Ask(c *gin.Context, items []authzen.Item) ([]authzen.Decision, error) {
	return e.plain().Ask(requestOf(c), items)
}

// Allowed says on which of the resources the caller has the action. Unlike
// [Enforcer.Ask], it fails where one question does, so a false is a real denial.
func (e *Enforcer) Allowed(c *gin.Context, action string, resources []authzen.Resource) ([]bool, error) {
	return e.plain().Allowed(requestOf(c), action, resources)
}

// Sieve fills a page by asking about each row, which works with any PDP.
type Sieve[Row any] httppep.Sieve[Row]

// Take is [httppep.Sieve.Take].
func (s Sieve[Row]) Take(c *gin.Context, e *Enforcer, count int) ([]Row, error) {
	return httppep.Sieve[Row](s).Take(requestOf(c), e.plain(), count)
}
