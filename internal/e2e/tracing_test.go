package e2e

import (
	"compress/gzip"
	"encoding/hex"
	"encoding/pem"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/google/go-cmp/cmp"
	otlp "go.opentelemetry.io/proto/otlp/trace/v1"
	"google.golang.org/protobuf/proto"

	"github.com/zentodo/zentodo/internal/testutil/databasetest"
)

// collector decodes OTLP/HTTP.
type collector struct {
	mutex    sync.Mutex
	received otlp.TracesData
	posts    []string
}

func (c *collector) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	body := io.Reader(r.Body)
	if r.Header.Get("Content-Encoding") == "gzip" {
		body = must(gzip.NewReader(body))
	}
	if r.Header.Get("Content-Type") != "application/x-protobuf" || (proto.UnmarshalOptions{Merge: true}).Unmarshal(must(io.ReadAll(body)), &c.received) != nil {
		w.WriteHeader(http.StatusBadRequest)
	}
	c.posts = append(c.posts, strings.TrimSpace(r.URL.Path+" "+r.Header.Get("Content-Encoding")+" "+r.Header.Get("Authorization")))
}

// tree has a line for each span of a trace, under its parent.
func (c *collector) tree(trace int) []string {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	type line struct {
		span *otlp.Span
		text string
	}
	children := map[string][]line{}
	for _, service := range c.received.ResourceSpans {
		var name string
		for _, attribute := range service.Resource.Attributes {
			if attribute.Key == "service.name" {
				name = attribute.Value.GetStringValue()
			}
		}
		for _, span := range service.ScopeSpans[0].Spans {
			text := name + ": " + span.Name
			for _, attribute := range span.Attributes {
				if attribute.Key == "authzen.decision" {
					text += fmt.Sprint(" ", attribute.Value.GetBoolValue())
				}
			}
			if span.Status.GetCode() == otlp.Status_STATUS_CODE_ERROR {
				text += " failed"
			}
			if parent := hex.EncodeToString(span.ParentSpanId); hex.EncodeToString(span.TraceId) == fmt.Sprintf("%032x", trace) {
				children[parent] = append(children[parent], line{span, text})
			}
		}
	}
	var under func(parent, indent string) []string
	under = func(parent, indent string) (lines []string) {
		slices.SortFunc(children[parent], func(a, b line) int { return int(a.span.StartTimeUnixNano - b.span.StartTimeUnixNano) })
		for _, child := range children[parent] {
			lines = append(append(lines, indent+child.text), under(hex.EncodeToString(child.span.SpanId), indent+"  ")...)
		}
		return lines
	}
	return under(callersSpan, "")
}

// wantTree overlooks the confirmations, which on SQLite come with the clock.
func (c *collector) wantTree(t *testing.T, trace int, want ...string) {
	t.Helper()
	got := slices.DeleteFunc(c.tree(trace), func(line string) bool { return strings.HasSuffix(line, "confirm facts") })
	if diff := cmp.Diff(strings.Join(want, "\n"), strings.Join(got, "\n")); diff != "" {
		t.Errorf("trace %d (-want +got):\n%s", trace, diff)
	}
}

const callersSpan = "00f067aa0ba902b7"

func inTrace(trace int, more ...string) []string {
	return append(more, "traceparent", fmt.Sprintf("00-%032x-%s-01", trace, callersSpan))
}

func listen(t *testing.T, handler http.Handler) string {
	listener := httptest.NewServer(handler)
	t.Cleanup(listener.Close)
	return listener.URL
}

const canReadNode = `{"input":{"resourceType":"node","resourceId":"s3cret","permission":"can_read","subjectType":"user","subjectId":"u"}}`

func TestATraceFollowsARequestThroughAnotherPDPAndHoldsNoSecret(t *testing.T) {
	t.Parallel()
	spans := &collector{}
	endpoint := listen(t, spans)
	second := start(t, env{"OTEL_EXPORTER_OTLP_TRACES_ENDPOINT": endpoint + "/v1/traces", "OTEL_SERVICE_NAME": "second"})
	site := newSite(t, env{"AUTHZEN_PDP_TIMEOUT": "1m", "PDP_CONFIG": fmt.Sprintf(
		`{"second": {"host": %q, "headers": {"Authorization": "Bearer %s"}}, "locked": {"host": %[1]q, "headers": {"Authorization": "Bearer s3cret"}}}`, second.url, testKey)})
	// Only the shutdown sends these.
	site.write(".env", "OTEL_EXPORTER_OTLP_ENDPOINT="+endpoint+"\nOTEL_SERVICE_NAME=first\nOTEL_BSP_SCHEDULE_DELAY=3600000\n")
	s := site.start()
	morty := s.token("morty")
	for _, name := range []string{"second", "locked"} { // Discovery comes with the first question.
		s.call("GET", "/todos", morty, "", "X-AuthZEN-PDP", name)
	}

	id := decode[struct{ ID string }](s.call("POST", "/todos?access_token="+morty, morty, `{"Title":"s3cret"}`, inTrace(1, "X-AuthZEN-PDP", "second", "baggage", "a=s3cret")...)).ID
	s.call("GET", "/todos", morty, "", inTrace(2, "X-AuthZEN-PDP", "locked")...).want(503)
	s.call("POST", "/access/v1/search/resource", testKey, `{"subject":{"type":"user","id":"erin","properties":{"a":"s3cret"}},"action":{"name":"view"},"resource":{"type":"record"}}`, inTrace(3)...).want(200)
	s.call("POST", "/v1/data/rebac/check", testKey, canReadNode, inTrace(4, "X-Request-Id", "not UTF-8: \xff")...).want(200)
	s.call("S3CRET", "/s3cret", "", "", inTrace(5)...).want(404)
	s.call("GET", "/forward-auth", "", "", inTrace(6, "X-Forwarded-Method", "GET", "X-Forwarded-Uri", "/s3cret?key=s3cret")...).want(401)
	s.call("GET", "/readyz", "", "", inTrace(7)...).want(200)
	s.call("GET", "/todos", morty, "", "X-AuthZEN-PDP", "second", "traceparent", fmt.Sprintf("00-%032x-%s-00", 8, callersSpan)).want(200)
	s.stop()
	second.stop()

	spans.wantTree(t, 1, "first: POST /todos", "  first: authzen evaluation true", "    first: POST",
		"      second: POST /access/v1/evaluation", "        second: authzen evaluation true", "  first: INSERT")
	spans.wantTree(t, 2, "first: GET /todos failed", "  first: authzen evaluation failed", "    first: POST failed", "      second: POST /access/v1/evaluation")
	spans.wantTree(t, 3, "first: POST /access/v1/search/resource", "  first: authzen search")
	spans.wantTree(t, 4, "first: POST /v1/data/rebac/check", "  first: authzen evaluation false")
	spans.wantTree(t, 5, "first: HTTP")
	spans.wantTree(t, 6, "first: GET /forward-auth", "  first: authzen evaluation false")
	spans.wantTree(t, 7)
	spans.wantTree(t, 8)
	sent := strings.ToLower(string(must(proto.Marshal(&spans.received))))
	for _, secret := range []string{morty, testKey, "s3cret", id, "erin", "morty"} {
		if strings.Contains(sent, strings.ToLower(secret)) {
			t.Errorf("a span holds %.12q", secret)
		}
	}
	if got := slices.Compact(spans.posts); !slices.Equal(got, []string{"/v1/traces"}) {
		t.Errorf("got posts to %q, want all to /v1/traces", got)
	}
}

func TestATraceShowsTheDatabase(t *testing.T) {
	t.Parallel()
	for name, database := range map[string]func(testing.TB) string{"sqlite": databasetest.SQLite, "postgres": databasetest.Postgres} {
		t.Run(name, func(t *testing.T) {
			spans := &collector{}
			s := start(t, env{"OTEL_EXPORTER_OTLP_ENDPOINT": listen(t, spans), "DATABASE_URL": database(t)})
			morty := s.token("morty")
			id := decode[struct{ ID string }](s.call("POST", "/todos", morty, `{"Title":"a"}`)).ID
			s.call("PUT", "/todos/"+id, morty, `{"Title":"b"}`, inTrace(1)...).want(200, `"b"`)
			s.call("POST", "/v1/data/rebac/update", testKey, ownsGroup("a"), inTrace(2)...).want(200, `"success"`)
			s.call("POST", "/v1/data/rebac/check", testKey, canReadNode, inTrace(3)...).want(200, `"success"`)
			s.stop()

			spans.wantTree(t, 1, "zentodo: PUT /todos/:id", "  zentodo: SELECT", "  zentodo: authzen evaluation true", "  zentodo: BEGIN", "  zentodo: UPDATE", "  zentodo: COMMIT")
			spans.wantTree(t, 2, "zentodo: POST /v1/data/rebac/update", "  zentodo: write facts")
			if got := spans.tree(3); name == "postgres" && !slices.Contains(got, "  zentodo: confirm facts") {
				t.Errorf("got %q, want a wait for the shared database", got)
			}
		})
	}
}

func TestSpansGoAsTheExportersSettingsSayAndAreSentAgainAfterA503(t *testing.T) {
	t.Parallel()
	spans := &collector{}
	var busy atomic.Bool
	secure := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if busy.CompareAndSwap(false, true) {
			w.Header().Set("Retry-After", "0")
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		spans.ServeHTTP(w, r)
	}))
	t.Cleanup(secure.Close)
	site := newSite(t, env{
		"RAW_ENV_FILE": "true", "OTEL_EXPORTER_OTLP_ENDPOINT": secure.URL + "/otlp/", "OTEL_EXPORTER_OTLP_COMPRESSION": "gzip", "OTEL_EXPORTER_OTLP_CERTIFICATE": "ca.pem",
		"OTEL_EXPORTER_OTLP_HEADERS": "Authorization=other", "OTEL_EXPORTER_OTLP_TRACES_HEADERS": `"a=b, Authorization=Basic%20a+b=="`, "OTEL_BSP_SCHEDULE_DELAY": "1",
	})
	site.write("ca.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: secure.Certificate().Raw})))
	site.start().call("GET", "/pdps", "", "", inTrace(1)...).want(200)
	eventually(t, "the span", func() bool { return len(spans.tree(1)) > 0 })
	spans.mutex.Lock()
	defer spans.mutex.Unlock()
	if got, want := spans.posts[0], "/otlp/v1/traces gzip Basic a+b=="; got != want {
		t.Errorf("got the post %q, want %q", got, want)
	}
}

func TestACollectorThatNeverAnswersHoldsUpNeitherRequestsNorTheExit(t *testing.T) {
	t.Parallel()
	var stalled atomic.Bool
	const never = "3600000"
	s := start(t, env{
		"OTEL_EXPORTER_OTLP_ENDPOINT": listen(t, http.HandlerFunc(func(http.ResponseWriter, *http.Request) { stalled.Store(true); <-t.Context().Done() })),
		"OTEL_EXPORTER_OTLP_TIMEOUT":  never, "OTEL_BSP_EXPORT_TIMEOUT": never, "OTEL_BSP_MAX_QUEUE_SIZE": "2", "OTEL_BSP_MAX_EXPORT_BATCH_SIZE": "1",
	})
	s.call("GET", "/pdps", "", "").want(200)
	eventually(t, "the export", stalled.Load)
	for range 10 {
		s.call("GET", "/pdps", "", "").want(200)
	}
	s.stop()
	s.waitForLog("the last spans were not sent")
}

func TestTracingThatCannotWorkSaysWhyAndStopsNothing(t *testing.T) {
	t.Parallel()
	for _, c := range [][3]string{
		{"OTEL_SDK_DISABLED", "true", ""},
		{"OTEL_TRACES_EXPORTER", "none", ""},
		{"OTEL_TRACES_SAMPLER", "always_off", ""},
		{"OTEL_EXPORTER_OTLP_PROTOCOL", "grpc", "only http/protobuf"},
		{"OTEL_EXPORTER_OTLP_TRACES_ENDPOINT", "s3cret", "TRACES_ENDPOINT must be a URL"},
		{"OTEL_EXPORTER_OTLP_HEADERS", "Bearer s3cret", "HEADERS must be name=value"},
		{"OTEL_EXPORTER_OTLP_TIMEOUT", "5s", "not a number of milliseconds"},
		{"OTEL_EXPORTER_OTLP_CLIENT_KEY", "s3cret", "CLIENT_KEY must name"},
	} {
		spans := &collector{}
		s := start(t, env{"OTEL_EXPORTER_OTLP_ENDPOINT": listen(t, spans), c[0]: c[1]})
		s.call("GET", "/pdps", "", "", inTrace(1)...).want(200)
		s.stop()
		spans.wantTree(t, 1)
		if log := s.output.String(); !strings.Contains(log, c[2]) || strings.Contains(log, "s3cret") {
			t.Errorf("%s: got the log\n%s\nwant %q and no secret", c[0], log, c[2])
		}
	}
	s := start(t, env{"OTEL_EXPORTER_OTLP_ENDPOINT": listen(t, http.NotFoundHandler()), "OTEL_BSP_SCHEDULE_DELAY": "1"})
	s.call("GET", "/pdps", "", "").want(200)
	s.waitForLog("it answered 404")
}

func TestAMistakeInTheResourceAttributesLosesOnlyItself(t *testing.T) {
	t.Parallel()
	for attributes, warns := range map[string]bool{"service.name=mine, ,": false, "region,service.name=mine": true} {
		spans := &collector{}
		s := start(t, env{"OTEL_EXPORTER_OTLP_ENDPOINT": listen(t, spans), "OTEL_RESOURCE_ATTRIBUTES": attributes})
		s.call("GET", "/pdps", "", "", inTrace(1)...).want(200)
		s.stop()
		spans.wantTree(t, 1, "mine: GET /pdps")
		if log := s.output.String(); strings.Contains(log, "missing value") != warns {
			t.Errorf("%s: got the log\n%s\nwant a warning: %v", attributes, log, warns)
		}
	}
}

func TestSpansThatACollectorRefusesInA200AreLogged(t *testing.T) {
	t.Parallel()
	const partialSuccess = "\x0a\x0b" + "\x08\x03" + "\x12\x07too old"
	refuse := func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, partialSuccess) }
	s := start(t, env{"OTEL_EXPORTER_OTLP_ENDPOINT": listen(t, http.HandlerFunc(refuse)), "OTEL_BSP_SCHEDULE_DELAY": "1"})
	s.call("GET", "/pdps", "", "").want(200)
	s.waitForLog("it refused 3 spans: too old")
}
