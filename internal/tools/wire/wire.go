// Package wire sends a PDP requests exactly as they are written, for the
// commands that test one. The AuthZEN client would reshape them, and refuse the
// wrong ones.
package wire

import (
	"context"
	"fmt"
	"io"
	"maps"
	"net/http"
	"strings"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/zentodo/zentodo/authzen"
)

// PDP is a server under test.
type PDP struct {
	// Endpoints are those that a client would use.
	Endpoints authzen.Metadata
	// HasKey says whether requests carry credentials.
	HasKey bool

	headers map[string]string
	client  http.Client
	redact  func(string) string
}

// Connect discovers the PDP's endpoints.
func Connect(ctx context.Context, config authzen.ClientConfig) (*PDP, error) {
	client, err := authzen.NewClient(config)
	if err != nil {
		return nil, err
	}
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &PDP{
		Endpoints: client.Metadata(ctx),
		HasKey:    config.Headers["Authorization"] != "",
		headers:   config.Headers,
		redact:    client.Redact,
		client:    http.Client{Transport: config.Transport, Timeout: max(config.Timeout, time.Second), CheckRedirect: stay},
	}, nil
}

// Exchange is one request, and what came of it.
type Exchange struct {
	Method, URL, Request string
	Status               int
	Header               http.Header
	Reply                string
	// Err is set where no whole reply came.
	Err error

	redact func(string) string
}

// Post sends body as JSON, with the credentials.
func (p *PDP) Post(ctx context.Context, url, body string) Exchange {
	return p.Send(ctx, http.MethodPost, url, body, nil)
}

// Send lays headers over the usual ones; an empty value removes one.
func (p *PDP) Send(ctx context.Context, method, url, body string, headers map[string]string) Exchange {
	e := Exchange{Method: method, URL: url, Request: body, redact: p.redact}
	if url == "" {
		e.Err = fmt.Errorf("%s advertises no such endpoint", p.Endpoints.PDP)
		return e
	}
	request, err := http.NewRequestWithContext(ctx, method, url, strings.NewReader(body))
	if err != nil {
		e.Err = err
		return e
	}
	all := map[string]string{"Content-Type": "application/json"}
	maps.Copy(all, p.headers)
	maps.Copy(all, headers)
	for name, value := range all {
		if value != "" {
			request.Header.Set(name, value)
		}
	}
	response, err := p.client.Do(request)
	if err != nil {
		e.Err = err
		return e
	}
	defer response.Body.Close()
	reply, err := io.ReadAll(io.LimitReader(response.Body, authzen.MaxBodyBytes))
	e.Status, e.Header, e.Reply, e.Err = response.StatusCode, response.Header, string(reply), err
	return e
}

// Decode reads the body of a 200.
func (e Exchange) Decode(into any) error {
	switch {
	case e.Err != nil:
		return e.Err
	case e.Status != http.StatusOK:
		return fmt.Errorf("the status is %d, not 200", e.Status)
	}
	return json.Unmarshal([]byte(e.Reply), into)
}

// Outcome is the reply on one line, with no key and nothing that a terminal would obey.
func (e Exchange) Outcome() string {
	if e.Err != nil {
		return "no reply: " + e.Err.Error()
	}
	return fmt.Sprintf("%d %s", e.Status, e.Line(e.Reply))
}

// Line folds a part of the reply into a line of a report, without the credentials.
func (e Exchange) Line(text string) string { return OneLine(e.redact(text)) }

// OneLine is [WholeLine], cut short where it is long.
func OneLine(text string) string {
	const limit = 2000
	line := WholeLine(text)
	if len(line) > limit {
		return fmt.Sprintf("%.*s…", limit, line)
	}
	return line
}

// WholeLine folds text into a line of a report.
func WholeLine(text string) string {
	return strings.Map(func(c rune) rune {
		if c < ' ' || c >= 0x7f && c < 0xa0 {
			return '?'
		}
		return c
	}, strings.Join(strings.Fields(text), " "))
}
