package bodybudget

import (
	"net/http"
	"slices"

	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/authzen"
)

var errNoReplyRoom = &authzen.Error{
	Status:  http.StatusServiceUnavailable,
	Message: "the server holds at most 64 MiB of large replies at once, and has no room for this one; try again",
}

// reply holds room for a large reply while the client reads it. A small one
// needs none, so the reply to a change that was made is never refused.
type reply struct {
	gin.ResponseWriter
	c       *gin.Context
	pool    *pool
	request *body // nil where it needed no room
	refused bool
}

func (r *reply) Unwrap() http.ResponseWriter { return r.ResponseWriter }

func (r *reply) WriteString(text string) (int, error) { return r.Write([]byte(text)) }

func (r *reply) Write(p []byte) (written int, err error) {
	if r.request != nil {
		r.request.keep(0)
	}
	// What comes in parts is a stream, which is not held whole and can no longer be refused.
	if len(p) <= smallBytes || r.Written() {
		return r.ResponseWriter.Write(p)
	}
	// Unlike a request, a reply is in memory while it waits, so those that wait have a bound too.
	var room lease
	if !room.take(r.c.Request.Context(), r.pool, min(int64(len(p)), replyRoom), replyRoom) {
		r.refused = true
		r.Header().Del("Content-Length")
		return 0, askToRetry(r.c, errNoReplyRoom)
	}
	defer room.keep(0)
	setDeadline := http.NewResponseController(r.ResponseWriter).SetWriteDeadline
	for part := range slices.Chunk(p, smallBytes) {
		n, err := room.inTime(r.ResponseWriter.Write, part, setDeadline)
		written += n
		if err != nil {
			return written, err
		}
	}
	return written, nil
}
