// Package client writes and reads the facts of a zentodo server over HTTP, with
// the types and the methods of [pdp.PDP]. To ask it questions, use [authzen.Client].
package client

import (
	"cmp"
	"context"
	"net/http"
	"strings"
	"time"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pdp"
)

// Config describes a server.
type Config struct {
	// URL is its base URL, which may have a path.
	URL string
	// Key is its API key. If it has a key for writing, only that one writes.
	Key string
	// Timeout bounds each call, and defaults to a minute.
	Timeout time.Duration
	// Transport defaults to [http.DefaultTransport].
	Transport http.RoundTripper
}

// Client is safe for concurrent use. A refusal is an [*authzen.Error] with the
// reply's status. It never repeats a write: after a 5xx, or an error of another
// type, the write may or may not have been made.
type Client struct {
	url, authorization string
	http               http.Client
	redact             func(string) string
}

// New checks config. It does not contact the server.
func New(config Config) (*Client, error) {
	authorization := "Bearer " + config.Key
	// The two clients take the same addresses, and hide a key in the same way.
	questions, err := authzen.NewClient(authzen.ClientConfig{URL: config.URL, Headers: map[string]string{"Authorization": authorization}, Timeout: config.Timeout})
	if err != nil {
		return nil, err
	}
	// A redirect would take the facts and the key to someone else.
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &Client{
		url: strings.TrimRight(config.URL, "/"), authorization: authorization, redact: questions.Redact,
		http: http.Client{Transport: config.Transport, Timeout: cmp.Or(config.Timeout, time.Minute), CheckRedirect: stay},
	}, nil
}

// Write is [pdp.PDP.Write].
func (c *Client) Write(ctx context.Context, change pdp.Change) (pdp.WriteResult, error) {
	return post(ctx, c, "/v1/facts/write", change, func(r pdp.WriteResult) string { return r.Zookie })
}

// WriteFacts is [pdp.PDP.WriteFacts].
func (c *Client) WriteFacts(ctx context.Context, change pdp.Change) (zookie string, err error) {
	result, err := c.Write(ctx, change)
	return result.Zookie, err
}

// ReadFacts is [pdp.PDP.ReadFacts].
func (c *Client) ReadFacts(ctx context.Context, query pdp.FactQuery) (pdp.Facts, error) {
	return post(ctx, c, "/v1/facts/read", query, func(f pdp.Facts) string { return f.Zookie })
}

// History is [pdp.PDP.History].
func (c *Client) History(ctx context.Context, query pdp.HistoryQuery) (pdp.History, error) {
	return post(ctx, c, "/v1/facts/history", query, func(h pdp.History) string { return cmp.Or(h.Zookie, h.Page.NextToken) })
}
