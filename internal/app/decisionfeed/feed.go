// Package decisionfeed keeps the latest exchanges with the PDPs, so that the
// web app can show callers what was asked about them.
package decisionfeed

import (
	"context"
	"net/http"
	"net/url"
	"slices"
	"sync"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/app/searchdemo"
	"github.com/zentodo/zentodo/pep"
)

// Header asks for a request's decisions to be explained and kept.
const Header = "X-Explain-Decisions"

const (
	maxEntries   = 2000
	maxBytes     = 16 << 20
	maxPerCaller = 100
	// maxBytesPerCaller keeps a caller with a long list from crowding out the others.
	maxBytesPerCaller = 2 << 20
	maxRequestID      = 128
)

// Feed is a bounded buffer that all callers share. Its zero value is empty.
type Feed struct {
	mutex   sync.Mutex
	entries []entry // Oldest first.
	lastID  int
}

type entry struct {
	caller     string
	ID         int       `json:"id"`
	Time       time.Time `json:"time"`
	RequestID  string    `json:"requestId"`
	PDP        string    `json:"pdp"`
	Path       string    `json:"path"`
	DurationMs float64   `json:"durationMs"`
	Status     int       `json:"status"`
	Request    string    `json:"request"`
	Reply      string    `json:"reply"`
	Error      string    `json:"error,omitempty"`
}

type captureKey struct{}

// Capture is middleware. A request without [Header] passes untouched.
func (f *Feed) Capture(c *gin.Context) {
	if c.GetHeader(Header) != "true" {
		return
	}
	keep := func(e entry) {
		if caller := pep.CallerOf(c); caller != nil {
			e.caller = caller.ID
			f.add(e)
		}
	}
	ctx := searchdemo.ExplainToUser(c.Request.Context())
	c.Request = c.Request.WithContext(context.WithValue(ctx, captureKey{}, keep))
}

// Observer returns the [authzen.ClientConfig.Observe] of the PDP of that name.
func Observer(pdp string) func(context.Context, authzen.Exchange) {
	return func(ctx context.Context, exchange authzen.Exchange) {
		keep, asked := ctx.Value(captureKey{}).(func(entry))
		if !asked {
			return
		}
		requestID := authzen.RequestID(ctx)
		e := entry{
			Time: time.Now().UTC(), RequestID: requestID[:min(len(requestID), maxRequestID)], PDP: pdp,
			DurationMs: float64(exchange.Duration.Microseconds()) / 1000,
			Status:     exchange.Status, Request: exchange.Request, Reply: exchange.Reply,
		}
		if endpoint, err := url.Parse(exchange.URL); err == nil {
			e.Path = endpoint.Path
		}
		if len(e.Reply) > maxBytesPerCaller/2 {
			e.Reply = e.Reply[:1000] + "… (too long to keep)"
		}
		// The cause of a failed connection names the PDP's address, and is for the log.
		if exchange.Err != nil && exchange.Status == 0 {
			e.Error = "the PDP could not be reached, or did not answer in time"
		} else if exchange.Err != nil {
			e.Error = "the PDP's reply is not a usable answer"
		}
		keep(e)
	}
}

func (f *Feed) add(e entry) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	f.lastID++
	e.ID = f.lastID
	f.entries = append(f.entries, e)

	var all, own struct{ entries, bytes int }
	for i, kept := range slices.Backward(f.entries) {
		size := len(kept.Request) + len(kept.Reply)
		if kept.caller == e.caller {
			own.entries, own.bytes = own.entries+1, own.bytes+size
			if own.entries > maxPerCaller || own.bytes > maxBytesPerCaller {
				f.entries[i].ID = 0
				continue
			}
		}
		all.entries, all.bytes = all.entries+1, all.bytes+size
		if all.entries > maxEntries || all.bytes > maxBytes {
			f.entries[i].ID = 0
		}
	}
	f.entries = slices.DeleteFunc(f.entries, func(kept entry) bool { return kept.ID == 0 })
}

// List serves the verified caller's own entries, newest first.
func (f *Feed) List(c *gin.Context) {
	caller := pep.CallerOf(c).ID
	own := []entry{}
	f.mutex.Lock()
	for _, e := range slices.Backward(f.entries) {
		if e.caller == caller {
			own = append(own, e)
		}
	}
	f.mutex.Unlock()
	c.Header("Cache-Control", "no-store")
	c.JSON(http.StatusOK, gin.H{"decisions": own})
}
