package bodybudget

import (
	"bytes"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/authzen"
)

const (
	largest = authzen.MaxBodyBytes
	chunked = -1
)

var filler = make([]byte, largest)

// bench serves /quick; /held, which answers when the test ends; /echo, which
// answers with as much as it got; and /write.
type bench struct {
	t      *testing.T
	router *gin.Engine
}

func run(t *testing.T, test func(b bench)) {
	gin.SetMode(gin.TestMode)
	synctest.Test(t, func(t *testing.T) {
		router := gin.New()
		router.Use(New("/write"))
		for _, path := range []string{"/quick", "/held", "/echo", "/write"} {
			router.POST(path, func(c *gin.Context) {
				var body bytes.Buffer
				err := authzen.ReadBody(c.Writer, c.Request, largest, &body)
				if err == nil && path == "/held" {
					<-t.Context().Done()
				} else if err == nil && path == "/echo" {
					c.Data(http.StatusOK, "text/plain", filler[:body.Len()])
				}
			})
		}
		test(bench{t, router})
	})
}

// call is a request under way, whose body comes through a connection.
type call struct {
	*httptest.ResponseRecorder
	t              *testing.T
	client, server net.Conn
	done           chan struct{}

	reader, replier net.Conn
}

func (c *call) SetReadDeadline(at time.Time) error { return c.server.SetReadDeadline(at) }

func (c *call) SetWriteDeadline(at time.Time) error { return c.replier.SetWriteDeadline(at) }

// Write lets a refusal through, and makes anything longer wait for the reader.
func (c *call) Write(p []byte) (int, error) {
	if len(p) < freeBytes {
		return c.ResponseRecorder.Write(p)
	}
	return c.replier.Write(p)
}

// begin declares a length, and sends some bytes.
func (b bench) begin(path string, length int64, sent int) *call {
	c := &call{ResponseRecorder: httptest.NewRecorder(), t: b.t, done: make(chan struct{})}
	c.client, c.server = net.Pipe()
	c.reader, c.replier = net.Pipe()
	b.t.Cleanup(func() { c.client.Close(); c.reader.Close() })
	request := httptest.NewRequestWithContext(b.t.Context(), "POST", path, io.NopCloser(c.server))
	request.ContentLength = length
	go func() {
		defer close(c.done)
		b.router.ServeHTTP(c, request)
	}()
	go func() {
		if _, _ = c.client.Write(filler[:sent]); length == chunked || length == int64(sent) {
			c.client.Close()
		}
	}()
	synctest.Wait()
	return c
}

func (c *call) want(status int, within time.Duration) {
	c.t.Helper()
	start := time.Now()
	<-c.done
	retry := c.Header().Get("Retry-After")
	if waited := time.Since(start); c.Code != status || waited > within || (retry != "") != (status == http.StatusServiceUnavailable) {
		c.t.Errorf("got %d with Retry-After %q after %v, want %d within %v", c.Code, retry, waited, status, within)
	}
}

func TestPastTheBudgetLargeBodiesAreRefusedAndSmallOnesAreNot(t *testing.T) {
	for _, length := range []int64{largest, chunked} {
		run(t, func(b bench) {
			for range 5 {
				b.begin("/held", length, largest)
			}
			for range 2 { // The first gives its room back.
				b.begin("/quick", length, largest).want(200, 0)
			}
			b.begin("/held", length, largest)
			waiting := b.begin("/quick", length, largest)
			b.begin("/quick", smallBytes, smallBytes).want(200, 0)
			b.begin("/quick", chunked, smallBytes).want(200, 0)
			waiting.want(503, longestWait)
		})
	}
}

func TestSmallBodiesHaveABoundToo(t *testing.T) {
	run(t, func(b bench) {
		for range 256 {
			b.begin("/held", smallBytes, smallBytes)
		}
		b.begin("/quick", freeBytes, freeBytes).want(200, 0)
		b.begin("/quick", smallBytes, smallBytes).want(503, longestWait)
	})
}

func TestADeclaredLengthAloneTakesNoRoom(t *testing.T) {
	run(t, func(b bench) {
		for range 100 {
			b.begin("/quick", largest, 0)
		}
		b.begin("/quick", largest, largest).want(200, 0)
	})
}

func TestSendersThatTrickleLoseTheirRoomToThoseWhoWait(t *testing.T) {
	for size, count := range map[int]int{largest: 6, smallBytes: 256} {
		run(t, func(b bench) {
			var slow []*call
			for range count {
				slow = append(slow, b.begin("/quick", int64(size), size/4))
			}
			for range 30 {
				time.Sleep(200 * time.Millisecond)
				for _, c := range slow {
					_, _ = c.client.Write(filler[:1])
				}
			}
			b.begin("/quick", int64(size), size).want(200, recheckInterval)
		})
	}
}

func TestASlowSenderFinishesWhileNobodyWaits(t *testing.T) {
	run(t, func(b bench) {
		slow := b.begin("/quick", largest, largest/2)
		time.Sleep(50 * time.Second)
		_, _ = slow.client.Write(filler[largest/2:])
		slow.client.Close()
		slow.want(200, 0)
	})
}

func TestNoOtherRequestAndNoLargeWriteHoldsUpARevocation(t *testing.T) {
	run(t, func(b bench) {
		for range 10 {
			b.begin("/quick", largest, smallBytes)
		}
		b.begin("/write", largest, largest).want(200, 0)
		for range 10 {
			b.begin("/write", largest, smallBytes)
		}
		b.begin("/write", smallWriteBytes, smallWriteBytes).want(200, 0)
		b.begin("/write", chunked, smallBytes).want(200, 0)
	})
}

func TestAnUnreadReplyHoldsNoRoomOfRequests(t *testing.T) {
	run(t, func(b bench) {
		for range 6 {
			b.begin("/echo", largest, largest)
		}
		b.begin("/quick", largest, largest).want(200, 0)
	})
}

func TestUnreadRepliesHaveABoundAndLoseTheirRoomToThoseWhoWait(t *testing.T) {
	run(t, func(b bench) {
		var first, waiting []*call
		for range replyRoom / largest {
			first = append(first, b.begin("/echo", largest, largest))
		}
		for range replyRoom / largest {
			waiting = append(waiting, b.begin("/echo", largest, largest))
		}
		refused := b.begin("/echo", largest, largest)
		refused.want(503, 0)
		if got := refused.Body.String(); !strings.Contains(got, "large replies") {
			t.Errorf("got the refusal %q, want one that names large replies", got)
		}
		b.begin("/echo", smallBytes, smallBytes).wantReply(smallBytes)
		for _, c := range waiting {
			c.wantReply(largest)
		}
		first[0].want(200, 0) // It has ended, though nothing was read.
	})
}

func TestASlowReaderFinishesWhileNobodyWaits(t *testing.T) {
	run(t, func(b bench) {
		slow := b.begin("/echo", largest, largest)
		time.Sleep(4 * time.Minute)
		slow.wantReply(largest)
	})
}

func (c *call) wantReply(size int64) {
	c.t.Helper()
	_ = c.reader.SetReadDeadline(time.Now().Add(time.Minute))
	if got, err := io.CopyN(io.Discard, c.reader, size); err != nil {
		c.t.Errorf("got %d bytes of the reply and then %v, want %d", got, err, size)
	}
	c.want(200, 0)
}
