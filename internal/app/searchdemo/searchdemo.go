// Package searchdemo is the backend of the Search demo. It lets any signed-in
// user ask who may do what, with credentials that only the server holds.
package searchdemo

import (
	"bytes"
	"context"
	"errors"
	"net/http"

	"github.com/gin-gonic/gin"
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/cedar/rules"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pdp/api"
	"github.com/zentodo/zentodo/pep"
)

// Register adds the routes under /search.
func Register(router gin.IRouter, enforce *pep.Enforcer, builtin *pdp.PDP) {
	demo := router.Group("/search", enforce.Authenticate)
	demo.POST("/subject", relay(search(enforce.Picker, authzen.Subjects)))
	demo.POST("/resource", relay(search(enforce.Picker, authzen.Resources)))
	demo.POST("/action", relay(search(enforce.Picker, authzen.Actions)))
	demo.POST("/explain", relay(explain(builtin)))
	demo.GET("/data", relay(func(ctx context.Context, _ http.Header, _ []byte) (any, error) { return sampleData(ctx, builtin) }))
}

type endpoint func(ctx context.Context, header http.Header, body []byte) (reply any, err error)

func search(picker *pep.Picker, target authzen.Target) endpoint {
	return func(ctx context.Context, header http.Header, body []byte) (any, error) {
		search, err := authzen.ParseSearch(target, body)
		if err != nil {
			return nil, err
		}
		chosen, err := picker.Pick(header)
		if err != nil {
			return nil, err
		}
		return chosen.Search(ctx, search)
	}
}

// ExplainToUser returns a context that asks for explanations which any signed-in
// user may read. Of what is stored, they show only what the demo lists to everyone.
func ExplainToUser(ctx context.Context) context.Context {
	return authzen.WithExplanation(rules.ShowingOnly(ctx, "user", "record"))
}

func explain(builtin *pdp.PDP) endpoint {
	return func(ctx context.Context, _ http.Header, body []byte) (any, error) {
		request, err := authzen.ParseRequest(body)
		if err != nil {
			return nil, err
		}
		decision, err := builtin.Evaluate(ExplainToUser(ctx), request)
		return api.NoteIgnored(decision, body), err
	}
}

var errNoAnswer = &authzen.Error{Status: http.StatusServiceUnavailable, Message: "the PDP gave no usable answer"}

func relay(answer endpoint) gin.HandlerFunc {
	return func(c *gin.Context) {
		var body bytes.Buffer
		if err := authzen.ReadBody(c.Writer, c.Request, authzen.MaxBodyBytes, &body); err != nil {
			pep.Abort(c, err)
			return
		}
		reply, err := answer(authzen.WithRequestID(c.Request.Context(), c.GetHeader("X-Request-Id")), c.Request.Header, body.Bytes())
		if err != nil { // The first status in the chain counts.
			pep.Abort(c, errors.Join(err, errNoAnswer))
			return
		}
		respond(c, reply)
	}
}

func respond(c *gin.Context, reply any) {
	body, err := json.Marshal(reply, json.Deterministic(true), jsontext.AllowInvalidUTF8(true))
	if err != nil {
		pep.Abort(c, err)
		return
	}
	c.Data(http.StatusOK, "application/json", body)
}
