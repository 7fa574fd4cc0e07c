package bodybudget

import (
	"errors"
	"io"
	"math"
	"net/http"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/authzen"
)

var errNoRoom = &authzen.Error{
	Status:  http.StatusServiceUnavailable,
	Message: "the server holds at most 64 MiB of such request bodies at once, and has no room for this one; try again",
}

// requestPools are two, so that large bodies cannot crowd out small ones.
type requestPools struct {
	largestSmall int64
	small, large *pool
}

// body is a request's. It takes room only once it has begun to arrive, so a
// declared length alone costs nothing. It then takes room for all of itself,
// since bodies that each held a part could keep one another from ever finishing.
type body struct {
	io.ReadCloser
	lease
	c       *gin.Context
	pools   *requestPools
	read    int64
	refused bool
}

func (b *body) Read(p []byte) (n int, err error) {
	if b.refused {
		return 0, errNoRoom
	}
	if b.read > max(freeBytes, b.held) && b.pool != b.pools.large && !b.reserve() {
		b.discard()
		return 0, b.refuse()
	}
	if b.pool == nil {
		n, err = b.ReadCloser.Read(p[:min(int64(len(p)), freeBytes+1-b.read)])
	} else {
		n, err = b.inTime(b.ReadCloser.Read, p, b.setDeadline)
	}
	if errors.Is(err, errTooSlow) {
		return 0, b.refuse()
	}
	b.read += int64(n)
	if err != nil {
		b.keep(b.read)
	}
	return n, err
}

// reserve takes a body of unknown length for a small one, until it proves not to be.
func (b *body) reserve() bool {
	size := min(b.c.Request.ContentLength, authzen.MaxBodyBytes)
	if size < 0 {
		size = smallBytes
		if b.read > size {
			size = authzen.MaxBodyBytes
		}
	}
	from := b.pools.small
	if size > b.pools.largestSmall {
		from = b.pools.large
	}
	b.keep(0)
	return b.take(b.c.Request.Context(), from, size, math.MaxInt64)
}

func (b *body) setDeadline(at time.Time) error {
	return http.NewResponseController(b.c.Writer).SetReadDeadline(at)
}

// discard is for the many clients that read no reply until they have sent all.
// The refusal stands whether or not it works.
func (b *body) discard() {
	_ = b.setDeadline(time.Now().Add(longestWait))
	_, _ = io.CopyN(io.Discard, b.ReadCloser, authzen.MaxBodyBytes)
}

func (b *body) refuse() error {
	b.refused = true
	if b.c.Request.ProtoMajor == 1 { // In HTTP/2 this would end others' connection too.
		b.c.Header("Connection", "close")
	}
	return askToRetry(b.c, errNoRoom)
}
