package tracing

import (
	"net/http"
	"slices"
	"strings"

	"github.com/gin-gonic/gin"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"
)

// w3c passes traceparent and tracestate. Baggage could hold anything, and stays behind.
var w3c propagation.TraceContext

var knownMethods = []string{"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS", "CONNECT", "TRACE"}

// Requests gives each request a span in its caller's trace, but for those to
// the quiet routes.
func (t *Tracer) Requests(router gin.IRoutes, quiet ...string) {
	if t == nil {
		return
	}
	router.Use(func(c *gin.Context) {
		route, method := c.FullPath(), c.Request.Method
		if slices.Contains(quiet, route) {
			return
		}
		name := method
		if !slices.Contains(knownMethods, method) {
			name, method = "HTTP", "_OTHER"
		}
		ctx := w3c.Extract(c.Request.Context(), propagation.HeaderCarrier(c.Request.Header))
		ctx, span := t.spans.Start(ctx, strings.TrimSpace(name+" "+route), trace.WithSpanKind(trace.SpanKindServer))
		defer span.End()
		c.Request = c.Request.WithContext(ctx)
		c.Next()

		if route != "" {
			span.SetAttributes(attribute.String("http.route", route))
		}
		if id := c.GetHeader("X-Request-Id"); id != "" {
			span.SetAttributes(text("zentodo.request_id", id))
		}
		noteReply(span, method, c.Writer.Status(), http.StatusInternalServerError)
	})
}

func noteReply(span trace.Span, method string, status, firstFailure int) {
	span.SetAttributes(attribute.String("http.request.method", method), attribute.Int("http.response.status_code", status))
	if status >= firstFailure {
		span.SetStatus(codes.Error, "")
	}
}

// Transport is for calls to another PDP, and passes the trace on. When off it
// is nil, which leaves the client its own.
func (t *Tracer) Transport() http.RoundTripper {
	if t == nil {
		return nil
	}
	next := http.DefaultTransport.(*http.Transport).Clone()
	next.MaxIdleConns, next.MaxIdleConnsPerHost = 0, 128 // The default, 2, would reconnect all the time under load.
	return transport{t, next}
}

type transport struct {
	*Tracer
	next http.RoundTripper
}

func (t transport) RoundTrip(request *http.Request) (*http.Response, error) {
	ctx, span := t.child(request.Context(), request.Method, trace.WithSpanKind(trace.SpanKindClient),
		trace.WithAttributes(text("server.address", request.URL.Hostname()), text("url.path", request.URL.Path)))
	request = request.Clone(ctx)
	w3c.Inject(ctx, propagation.HeaderCarrier(request.Header))
	response, err := t.next.RoundTrip(request)
	if err == nil {
		noteReply(span, request.Method, response.StatusCode, http.StatusBadRequest)
	}
	end(span, err)
	return response, err
}
