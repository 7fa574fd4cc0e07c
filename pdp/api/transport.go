package api

import (
	"bytes"
	"context"
	"errors"
	"mime"
	"net/http"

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
		var body, reply []byte
		err := checkContentType(c.Request.Header.Get("Content-Type"))
		if err == nil {
			body, err = readBody(c)
		}
		if err == nil {
			reply, err = answer(ctx, body)
		}
		if err != nil {
			h.refuse(c, err)
			return
		}
		_ = send(c, reply) // A client that has gone needs no answer.
	}
}

// maxTrustedLength is how much memory a Content-Length gets before its bytes arrive.
const maxTrustedLength = 16 << 10

func readBody(c *gin.Context) ([]byte, error) {
	var body bytes.Buffer
	body.Grow(int(min(c.Request.ContentLength, maxTrustedLength)) + bytes.MinRead)
	err := authzen.ReadBody(c.Writer, c.Request, authzen.MaxBodyBytes, &body)
	return body.Bytes(), err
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
