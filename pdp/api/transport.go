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

// keptBufferBytes keeps one large body from staying in memory for good.
const keptBufferBytes = 256 << 10

var buffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}

// send writes a reply, which may lie in buffer, and recycles that. It keeps no
// large buffer while it writes, since a client may take minutes to read.
func send(c *gin.Context, reply []byte, buffer *bytes.Buffer) error {
	if buffer.Cap() <= keptBufferBytes {
		defer buffers.Put(buffer)
	}
	c.Writer.Header()["Content-Type"] = jsonType
	_, err := c.Writer.Write(reply)
	return err
}

func emptyBuffer() *bytes.Buffer {
	buffer := buffers.Get().(*bytes.Buffer)
	buffer.Reset()
	return buffer
}

// spare is the space after a body, unless a reply there would keep a large one in memory.
func spare(buffer *bytes.Buffer) []byte {
	if buffer.Cap() > keptBufferBytes {
		return nil
	}
	return buffer.AvailableBuffer()
}

// endpoint answers a request's body by appending to reply. It keeps neither.
type endpoint func(ctx context.Context, body, reply []byte) ([]byte, error)

// serve applies AuthZEN's transport rules to an endpoint.
func (h handlers) serve(answer endpoint) gin.HandlerFunc {
	return func(c *gin.Context) {
		buffer := emptyBuffer()
		ctx := c.Request.Context()
		if c.Request.URL.RawQuery != "" && c.Query("explain") == "true" {
			ctx = authzen.WithExplanation(ctx)
		}
		var reply []byte
		err := checkContentType(c.Request.Header.Get("Content-Type"))
		if err == nil {
			err = authzen.ReadBody(c.Writer, c.Request, authzen.MaxBodyBytes, buffer)
		}
		if err == nil {
			reply, err = answer(ctx, buffer.Bytes(), spare(buffer))
		}
		if err != nil {
			h.refuse(c, err)
			return
		}
		_ = send(c, reply, buffer) // A client that has gone needs no answer.
	}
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
