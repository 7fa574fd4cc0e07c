package tracing

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	otlp "go.opentelemetry.io/proto/otlp/trace/v1"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
)

const (
	firstPause = 500 * time.Millisecond
	maxTries   = 4
)

// passing are the statuses after which OTLP lets a client try again.
var passing = []int{http.StatusTooManyRequests, http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout}

// collector is an OTLP/HTTP client. OpenTelemetry's own would link all of gRPC.
type collector struct {
	endpoint string
	header   http.Header
	gzip     bool
	client   http.Client
	log      *slog.Logger
	failing  atomic.Bool
}

func newCollector(e environment, log *slog.Logger) (*collector, error) {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	// A redirect would take the headers' keys to someone else.
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	c := &collector{log: log, client: http.Client{Transport: transport, CheckRedirect: stay}}

	var mistakes [5]error
	c.endpoint, mistakes[0] = e.endpoint()
	c.header, mistakes[1] = e.headers()
	c.gzip, mistakes[2] = e.gzip()
	c.client.Timeout, mistakes[3] = e.timeout()
	transport.TLSClientConfig, mistakes[4] = e.tls()
	return c, errors.Join(mistakes[:]...)
}

func (c *collector) Start(context.Context) error { return nil }

func (c *collector) Stop(context.Context) error {
	c.client.CloseIdleConnections()
	return nil
}

// UploadTraces logs when an outage begins and ends. The SDK would log each batch.
func (c *collector) UploadTraces(ctx context.Context, spans []*otlp.ResourceSpans) error {
	// On the wire, TracesData is the export request, whose own package needs gRPC.
	body, err := proto.Marshal(&otlp.TracesData{ResourceSpans: spans})
	if err != nil {
		return err
	}
	if c.gzip {
		body = compress(body)
	}
	err = c.deliver(ctx, body)
	if wasFailing := c.failing.Swap(err != nil); err != nil && !wasFailing {
		c.log.Warn("spans are dropped until the collector takes them", "error", err)
	} else if err == nil && wasFailing {
		c.log.Info("the collector takes spans again")
	}
	return nil
}

func (c *collector) deliver(ctx context.Context, body []byte) error {
	for try := 1; ; try++ {
		pause := firstPause<<(try-1) + rand.N(firstPause)
		status, header, reply, err := c.post(ctx, body)
		if err == nil {
			if status/100 == 2 {
				return refusedSpans(reply)
			}
			err = fmt.Errorf("it answered %d", status)
			if !slices.Contains(passing, status) {
				return err
			}
			if seconds, unreadable := strconv.ParseUint(header.Get("Retry-After"), 10, 16); unreadable == nil {
				pause = time.Duration(seconds) * time.Second
			}
		}
		if try == maxTries {
			return err
		}
		select {
		case <-ctx.Done():
			return err
		case <-time.After(pause):
		}
	}
}

func (c *collector) post(ctx context.Context, body []byte) (status int, header http.Header, reply []byte, err error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.endpoint, bytes.NewReader(body))
	if err != nil {
		return 0, nil, nil, err
	}
	request.Header = c.header.Clone()
	request.Header.Set("Content-Type", "application/x-protobuf")
	if c.gzip {
		request.Header.Set("Content-Encoding", "gzip")
	}
	response, err := c.client.Do(request)
	if err != nil {
		if withAddress, ok := errors.AsType[*url.Error](err); ok { // The address may hold a key.
			err = withAddress.Err
		}
		return 0, nil, nil, err
	}
	defer response.Body.Close()
	reply, _ = io.ReadAll(io.LimitReader(response.Body, 64<<10)) // The status stands without it.
	return response.StatusCode, response.Header, reply, nil
}

// refusedSpans reads a reply's partial_success, after which OTLP forbids another try.
func refusedSpans(reply []byte) error {
	const partialSuccess, rejectedSpans, errorMessage = 1, 1, 2
	partial, _ := protowire.ConsumeBytes(field(reply, partialSuccess))
	count, _ := protowire.ConsumeVarint(field(partial, rejectedSpans))
	if count == 0 {
		return nil
	}
	message, _ := protowire.ConsumeString(field(partial, errorMessage))
	return fmt.Errorf("it refused %d spans: %.300s", count, message)
}

// field returns a message from the value of one field on, or nil without that field.
func field(message []byte, want protowire.Number) []byte {
	for {
		number, _, size := protowire.ConsumeField(message)
		if size < 0 {
			return nil
		}
		if number == want {
			return message[protowire.SizeTag(number):]
		}
		message = message[size:]
	}
}

func compress(body []byte) []byte {
	var packed bytes.Buffer
	writer := gzip.NewWriter(&packed)
	_, _ = writer.Write(body) // A buffer takes all.
	_ = writer.Close()
	return packed.Bytes()
}
