// Package spicedb keeps relationships in a SpiceDB, and has it answer the
// questions about them, through its HTTP API.
package spicedb

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// maxSilence is how long SpiceDB may send nothing, whatever the context allows.
const maxSilence = time.Minute

// Client calls one SpiceDB. It is safe for concurrent use.
type Client struct {
	url, token string
	http       *http.Client
}

// New returns the client of the HTTP API at a URL. The transport may be nil.
func New(url, token string, transport http.RoundTripper) *Client {
	if transport == nil {
		pooled := http.DefaultTransport.(*http.Transport).Clone()
		pooled.MaxIdleConns, pooled.MaxIdleConnsPerHost = 0, 128
		transport = pooled
	}
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &Client{strings.TrimRight(url, "/"), token, &http.Client{Transport: transport, CheckRedirect: stay}}
}

// The gRPC codes that are told apart.
const (
	invalidArgument    = 3
	notFound           = 5
	permissionDenied   = 7
	resourceExhausted  = 8
	failedPrecondition = 9
	unauthenticated    = 16
)

// status is an error that SpiceDB itself sent.
type status struct {
	Code    int    `json:"code"`
	Message string `json:"message"`
	Details []struct {
		Reason string `json:"reason"`
	} `json:"details"`
}

func (s *status) Error() string {
	if s.refusesToken() {
		return "SpiceDB does not accept SPICEDB_TOKEN"
	}
	if s.tooLarge() {
		return "SpiceDB takes at most 4 MiB of protobuf in one request or reply; send fewer relationships at once, or less context (" + s.Message + ")"
	}
	return "SpiceDB says: " + s.Message
}

func (s *status) refusesToken() bool { return s.Code == unauthenticated || s.Code == permissionDenied }

func (s *status) tooLarge() bool {
	return s.Code == resourceExhausted && strings.Contains(s.Message, "larger than max")
}

// statusOf returns the zero status for an error that is not SpiceDB's own.
func statusOf(err error) *status {
	if s, ok := errors.AsType[*status](err); ok {
		return s
	}
	return &status{}
}

func (s *status) hasReason(reason string) bool {
	for _, detail := range s.Details {
		if detail.Reason == "ERROR_REASON_"+reason {
			return true
		}
	}
	return false
}

var errSilent = errors.New("SpiceDB has stopped sending")

// post hands each JSON value of a reply to take, which reads it from the decoder.
func (c *Client) post(ctx context.Context, path string, request any, take func(*jsontext.Decoder) error) error {
	body, err := json.Marshal(request)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	silence := time.AfterFunc(maxSilence, func() { cancel(errSilent) })
	defer silence.Stop()
	sent, err := http.NewRequestWithContext(ctx, http.MethodPost, c.url+path, bytes.NewReader(body))
	if err != nil {
		return err
	}
	sent.Header = http.Header{"Authorization": {"Bearer " + c.token}, "Content-Type": {"application/json"}, "Accept-Encoding": {"identity"}}
	reply, err := c.http.Do(sent)
	if err != nil {
		return err
	}
	defer reply.Body.Close()
	if reply.StatusCode != http.StatusOK {
		return failureOf(reply)
	} else if reply.ProtoMajor < 2 && reply.ContentLength < 0 && len(reply.TransferEncoding) == 0 {
		return errors.New("the reply has neither a length nor chunks, so its end cannot be told from a cut; the proxy before SpiceDB must speak HTTP/1.1")
	}
	for decoder := jsontext.NewDecoder(reply.Body); ; silence.Reset(maxSilence) {
		if decoder.PeekKind() == 0 {
			if _, err := decoder.ReadToken(); err != io.EOF { //nolint:errorlint // Only the bare one is a clean end.
				return fmt.Errorf("the reply is cut off, or is not SpiceDB's: %w", err)
			}
			return nil
		}
		if err := take(decoder); err != nil {
			return err
		}
	}
}

func failureOf(reply *http.Response) error {
	var failure struct {
		status
		Streamed *status `json:"error"`
	}
	if json.UnmarshalRead(io.LimitReader(reply.Body, 1<<20), &failure) == nil {
		if failure.Streamed != nil {
			return failure.Streamed
		} else if failure.Code != 0 {
			return &failure.status
		}
	}
	return fmt.Errorf("the reply is a %d that is not SpiceDB's", reply.StatusCode)
}

// call makes a request that has one reply.
func call[Reply any](ctx context.Context, c *Client, path string, request any) (reply Reply, err error) {
	replies := 0
	err = c.post(ctx, path, request, func(decoder *jsontext.Decoder) error {
		replies++
		return json.UnmarshalDecode(decoder, &reply)
	})
	if err == nil && replies != 1 {
		err = fmt.Errorf("got %d replies to one request", replies)
	}
	return reply, err
}

// stream hands over each result of a request. They are whole only without an error.
func stream[Result any](ctx context.Context, c *Client, path string, request any, each func(*Result) error) error {
	return c.post(ctx, path, request, func(decoder *jsontext.Decoder) error {
		var line struct {
			Result *Result `json:"result"`
			Error  *status `json:"error"`
		}
		switch err := json.UnmarshalDecode(decoder, &line); {
		case err != nil:
			return fmt.Errorf("the reply is cut off, or is not SpiceDB's: %w", err)
		case line.Error != nil:
			return line.Error
		case line.Result == nil:
			return errors.New("a line of the reply is neither a result nor an error")
		}
		return each(line.Result)
	})
}
