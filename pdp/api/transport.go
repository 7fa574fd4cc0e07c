package api

import (
	"bytes"
	"context"
	"errors"
	"mime"
	"net/http"
	"sync"

	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/authzen"
)

var (
	errContentType = &authzen.Error{Status: http.StatusBadRequest, Message: "Content-Type must be application/json"}

	jsonType = []string{"application/json"}
)

// endpoint answers a request's body with JSON.
type endpoint func(ctx context.Context, body []byte) ([]byte, error)

// serve applies AuthZEN's transport rules to an endpoint.
func (h handlers) serve(answer endpoint) gin.HandlerFunc {
	return func(c *gin.Context) {
		ctx := c.Request.Context()
		if c.Request.URL.RawQuery != "" && c.Query("explain") == "true" {
			ctx = authzen.WithExplanation(ctx)
		}
		var reply []byte
		err := checkContentType(c.Request.Header.Get("Content-Type"))
		if err == nil {
			reply, err = withBody(ctx, c, answer)
		}
		if err != nil {
			h.refuse(c, err)
			return
		}
		_ = send(c, reply) // A client that has gone needs no answer.
	}
}

// buffers hold small bodies. Fresh memory for each would cost a question a few percent.
var buffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}

// withBody calls answer with the request's body, which it must not keep.
func withBody[T any](ctx context.Context, c *gin.Context, answer func(context.Context, []byte) (T, error)) (none T, _ error) {
	const maxKeptBytes = 64 << 10
	body := buffers.Get().(*bytes.Buffer)
	defer func() {
		if body.Cap() <= maxKeptBytes {
			body.Reset()
			buffers.Put(body)
		}
	}()
	if err := authzen.ReadBody(c.Writer, c.Request, authzen.MaxBodyBytes, body); err != nil {
		return none, err
	}
	return answer(ctx, body.Bytes())
}

func send(c *gin.Context, reply []byte) error {
	c.Writer.Header()["Content-Type"] = jsonType
	_, err := c.Writer.Write(reply)
	return err
}

func checkContentType(contentType string) error {
	if contentType == "application/json" {
		return nil
	}
	if mediaType, _, _ := mime.ParseMediaType(contentType); mediaType != "application/json" {
		return errContentType
	}
	return nil
}

func (h handlers) refuse(c *gin.Context, err error) {
	refusal, ok := errors.AsType[*authzen.Error](err)
	if !ok {
		refusal = &authzen.Error{Status: http.StatusInternalServerError, Message: "the decision could not be made"}
		if c.Request.Context().Err() == nil {
			h.log.Error(refusal.Message, "route", c.FullPath(), "error", err)
		}
	}
	c.AbortWithStatusJSON(refusal.Status, gin.H{"error": refusal.Message})
}
