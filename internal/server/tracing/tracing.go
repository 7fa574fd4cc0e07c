// Package tracing sends OpenTelemetry spans for requests, decisions, the
// database and calls to other PDPs. No other package imports OpenTelemetry.
//
// A span holds names and outcomes. It never holds an id, a property, a header,
// a query string, SQL or an error's text, since any of them may have a secret.
package tracing

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"strings"
	"time"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace"
	"go.opentelemetry.io/otel/sdk/resource"
	sdk "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"
	"go.opentelemetry.io/otel/trace/noop"
)

const (
	flushTimeout = 3 * time.Second
	maxTextBytes = 128
)

// Tracer wraps the parts of a server. A nil one is off, and wraps nothing.
type Tracer struct {
	provider *sdk.TracerProvider
	spans    trace.Tracer
	log      *slog.Logger
}

// Start returns nil unless the OTEL_* variables ask for traces. It puts them in
// the process's environment, where the SDK looks, and contacts nobody.
func Start(ctx context.Context, variables map[string]string, version string, log *slog.Logger) (*Tracer, error) {
	if !environment(variables).wantsTraces() {
		return nil, nil
	}
	collector, err := newCollector(variables, log)
	if err != nil {
		return nil, err
	}
	for name, value := range variables {
		if name == "OTEL_RESOURCE_ATTRIBUTES" { // To the SDK, an empty item is a mistake.
			value = strings.Join(items(value), ",")
		}
		if err := os.Setenv(name, value); err != nil {
			return nil, err
		}
	}
	otel.SetErrorHandler(otel.ErrorHandlerFunc(func(err error) { log.Warn("OpenTelemetry", "error", err) }))
	service, err := resource.New(ctx,
		resource.WithAttributes(attribute.String("service.name", "zentodo"), attribute.String("service.version", version)),
		resource.WithTelemetrySDK(), resource.WithFromEnv())
	// The provider reads the attributes again, and logs those that it leaves out.
	if err != nil && !errors.Is(err, resource.ErrPartialResource) {
		return nil, err
	}
	exporter, err := otlptrace.New(ctx, collector)
	if err != nil {
		return nil, err
	}
	// The batcher drops spans when its queue is full, so no request waits for it.
	provider := sdk.NewTracerProvider(sdk.WithBatcher(exporter), sdk.WithResource(service), sdk.WithoutPanicRecording())
	return &Tracer{provider, provider.Tracer("github.com/zentodo/zentodo"), log}, nil
}

// Close sends the spans that are still queued.
func (t *Tracer) Close() {
	if t == nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), flushTimeout)
	defer cancel()
	if err := t.provider.Shutdown(ctx); err != nil {
		t.log.Warn("the last spans were not sent", "error", err)
	}
}

// child starts a span only within a sampled request, so that background work
// makes no traces of its own.
func (t *Tracer) child(ctx context.Context, name string, options ...trace.SpanStartOption) (context.Context, trace.Span) {
	if !trace.SpanContextFromContext(ctx).IsSampled() {
		return ctx, noop.Span{}
	}
	return t.spans.Start(ctx, name, options...)
}

func end(span trace.Span, err error) {
	if err != nil {
		span.SetStatus(codes.Error, "")
	}
	span.End()
}

// text is for what a client wrote. One string that is not UTF-8 would keep its
// whole batch of spans from being encoded.
func text(key, value string) attribute.KeyValue {
	return attribute.String(key, strings.Clone(strings.ToValidUTF8(value[:min(len(value), maxTextBytes)], "\uFFFD")))
}
