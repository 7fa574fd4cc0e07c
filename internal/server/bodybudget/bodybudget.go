// Package bodybudget bounds the memory that the bodies of requests and replies
// take at once, however slowly clients send and read them.
package bodybudget

import (
	"net/http"
	"slices"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/authzen"
)

const (
	// A request of freeBytes needs no room: a connection's own buffer is as large.
	freeBytes  = 4 << 10
	smallBytes = 64 << 10
	// smallWriteBytes hold the most relationships that one write may have, with ordinary ids.
	smallWriteBytes = 2 << 20
	replyRoom       = 64 << 20
)

// HTTP2 gives a connection a window as large as all its streams' together.
// Otherwise the bodies that wait for room would fill it, and stop the rest.
func HTTP2() *http.HTTP2Config {
	const streams = 250
	return &http.HTTP2Config{
		MaxConcurrentStreams: streams, MaxReceiveBufferPerStream: smallBytes, MaxReceiveBufferPerConnection: streams * smallBytes,
		// A stream cannot be cut off while its whole connection takes nothing.
		WriteByteTimeout: 10 * time.Second,
	}
}

// New returns middleware with a budget of its own. The routes that write facts
// have their own part of it, so that no other request can hold up a revocation.
//
// Where there is no room, reading a request or writing a reply fails with an
// [*authzen.Error], and the reply is made a 503 with Retry-After. The handler
// may then write that error in its own form. It must let go of a large request
// before it writes, since the request's room is given back then.
func New(writeRoutes ...string) gin.HandlerFunc {
	others := &requestPools{smallBytes, newPool(16<<20, 250*time.Millisecond), newPool(48<<20, time.Second)}
	writes := &requestPools{smallWriteBytes, newPool(32<<20, time.Second), newPool(32<<20, time.Second)}
	replies := newPool(replyRoom, time.Second)
	return func(c *gin.Context) {
		w := &reply{ResponseWriter: c.Writer, c: c, pool: replies}
		c.Writer = w
		if length := c.Request.ContentLength; length < 0 || length > freeBytes {
			w.request = &body{ReadCloser: c.Request.Body, c: c, pools: others}
			if slices.Contains(writeRoutes, c.FullPath()) {
				w.request.pools = writes
			}
			defer w.request.keep(0)
			request := *c.Request // net/http goes on using its own.
			request.Body = w.request
			c.Request = &request
		}
		c.Next()
		if w.refused && !w.Written() {
			c.JSON(errNoReplyRoom.Status, gin.H{"error": errNoReplyRoom.Message})
		}
	}
}

func askToRetry(c *gin.Context, refusal *authzen.Error) error {
	c.Header("Retry-After", "1")
	c.Status(refusal.Status)
	return refusal
}
