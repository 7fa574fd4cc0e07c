package authzen

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"golang.org/x/net/http/httpguts"
)

// MaxBodyBytes is the size of the largest request to a PDP, and reply from one.
const MaxBodyBytes = 8 << 20

// Exchange is one call to a PDP, without its credentials.
type Exchange struct {
	URL            string
	Request, Reply string
	// Status is 0 where no reply came.
	Status   int
	Duration time.Duration
	// Err is set where the call gave no usable answer.
	Err error
}

func newHTTPClient(transport http.RoundTripper) http.Client {
	if transport == nil {
		transport = &http.Transport{
			Proxy:               http.ProxyFromEnvironment,
			ForceAttemptHTTP2:   true,
			MaxIdleConnsPerHost: 128, // The default, 2, would reconnect all the time under load.
			IdleConnTimeout:     time.Minute,
			TLSHandshakeTimeout: 10 * time.Second,
		}
	}
	// A redirect would take the question and the key to someone else.
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return http.Client{Transport: transport, CheckRedirect: stay}
}

func checkHeaders(headers map[string]string) error {
	for name, value := range headers {
		if !httpguts.ValidHeaderFieldName(name) || !httpguts.ValidHeaderFieldValue(value) {
			return fmt.Errorf("the header %q has a character that HTTP does not allow", name)
		}
	}
	return nil
}

// post sends payload, and hands the body of a 200 to read.
func (r *remote) post(ctx context.Context, endpoint string, payload any, read func([]byte) error) error {
	body, err := json.Marshal(payload, json.Deterministic(true))
	if err != nil {
		return fmt.Errorf("encoding the question: %w", err)
	}
	start := time.Now()
	status, reply, err := r.send(ctx, http.MethodPost, endpoint, body, r.config.Timeout)
	if err == nil && status != http.StatusOK {
		err = &statusError{status, endpoint, r.secrets.hide(string(reply))}
	} else if err == nil {
		if unreadable := read(reply); unreadable != nil {
			err = fmt.Errorf("the PDP's reply is not an AuthZEN answer: %.200s", r.secrets.hide(unreadable.Error()))
		}
	}
	if r.config.Observe != nil {
		r.config.Observe(ctx, Exchange{endpoint, string(body), r.secrets.hide(string(reply)), status, time.Since(start), err})
	}
	return err
}

func (r *remote) send(ctx context.Context, method, address string, body []byte, timeout time.Duration) (status int, reply []byte, err error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, method, address, bytes.NewReader(body))
	if err != nil {
		return 0, nil, err
	}
	for name, value := range r.config.Headers {
		request.Header.Set(name, value)
	}
	request.Header.Set("Accept", "application/json")
	if body != nil {
		request.Header.Set("Content-Type", "application/json")
	}
	if id := RequestID(ctx); id != "" {
		request.Header.Set("X-Request-ID", id)
	}
	// A nil value is not sent, but lets net/http repeat the question where the
	// PDP has just closed an idle connection.
	request.Header["Idempotency-Key"] = nil

	response, err := r.http.Do(request)
	if err != nil {
		return 0, nil, err
	}
	defer response.Body.Close()
	if reply, err = io.ReadAll(io.LimitReader(response.Body, MaxBodyBytes+1)); err != nil {
		return response.StatusCode, nil, fmt.Errorf("reading the PDP's reply: %w", err)
	}
	if len(reply) > MaxBodyBytes {
		return response.StatusCode, nil, fmt.Errorf("the PDP's reply is larger than %d bytes", MaxBodyBytes)
	}
	return response.StatusCode, reply, nil
}

type statusError struct {
	status          int
	endpoint, reply string
}

func (e *statusError) Error() string {
	path := e.endpoint
	if parsed, err := url.Parse(e.endpoint); err == nil {
		path = parsed.Path
	}
	return fmt.Sprintf("the PDP answered %d at %s: %.300s", e.status, path, strings.TrimSpace(e.reply))
}

// statusOf returns the status that the PDP failed with, or 0.
func statusOf(err error) int {
	if failure, ok := errors.AsType[*statusError](err); ok {
		return failure.status
	}
	return 0
}

func isUnsupported(err error) bool {
	status := statusOf(err)
	return status == http.StatusNotFound || status == http.StatusMethodNotAllowed || status == http.StatusNotImplemented
}
