package audit

import (
	"net/http"
	"strconv"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// Metrics are the server's Prometheus metrics. No label comes from a client.
type Metrics struct {
	registry           *prometheus.Registry
	decisions, writes  *prometheus.CounterVec
	latency            *prometheus.HistogramVec
	reloads, badReload prometheus.Counter
}

// NewMetrics asks revision for the facts' revision at each scrape.
func NewMetrics(revision func() uint64) *Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	add := promauto.With(registry)

	add.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "zentodo_relationship_revision", Help: "The revision of the relationships and written entities that this process has applied.",
	}, func() float64 { return float64(revision()) })
	reloads := add.NewCounterVec(prometheus.CounterOpts{
		Name: "zentodo_policy_reloads_total", Help: "Reloads of the policy folder, by result.",
	}, []string{"result"})
	writes := add.NewCounterVec(prometheus.CounterOpts{
		Name: "zentodo_fact_writes_total", Help: "Writes of relationships and entities, by result.",
	}, []string{"result"})
	for _, result := range []string{writeDone, writeRefused, writeFailed} {
		writes.WithLabelValues(result) // An alert on a rate needs the zero.
	}

	return &Metrics{
		writes:   writes,
		registry: registry,
		decisions: add.NewCounterVec(prometheus.CounterOpts{
			Name: "zentodo_decisions_total", Help: "Decisions, by PDP and result. Each item of a batch counts.",
		}, []string{"pdp", "result"}),
		latency: add.NewHistogramVec(prometheus.HistogramOpts{
			Name: "zentodo_decision_duration_seconds", Help: "How long a PDP took to answer, by kind of call.",
			Buckets: prometheus.ExponentialBuckets(4e-6, 4, 11),
		}, []string{"pdp", "call"}),
		reloads:   reloads.WithLabelValues("success"),
		badReload: reloads.WithLabelValues("failure"),
	}
}

// Handler serves the metrics.
func (m *Metrics) Handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{})
}

// CountDroppedLines asks dropped for a log's losses at each scrape.
func (m *Metrics) CountDroppedLines(log string, dropped func() uint64) {
	promauto.With(m.registry).NewCounterFunc(prometheus.CounterOpts{
		Name: "zentodo_log_lines_dropped_total", Help: "Lines that could not be written, by log.", ConstLabels: prometheus.Labels{"log": log},
	}, func() float64 { return float64(dropped()) })
}

// CountOrphans asks count at each scrape.
func (m *Metrics) CountOrphans(count func() (ignored, bans int)) {
	for _, canDeny := range []bool{false, true} {
		promauto.With(m.registry).NewGaugeFunc(prometheus.GaugeOpts{
			Name: "zentodo_orphaned_relationships", Help: "Stored relationships that the schema does not allow, by whether they could deny.",
			ConstLabels: prometheus.Labels{"can_deny": strconv.FormatBool(canDeny)},
		}, func() float64 {
			ignored, bans := count()
			if canDeny {
				return float64(bans)
			}
			return float64(ignored)
		})
	}
}

// ShadowCounter adds the shadow's metric, and returns what counts in it.
func (m *Metrics) ShadowCounter() func(result string, decisions int) {
	results := promauto.With(m.registry).NewCounterVec(prometheus.CounterOpts{
		Name: "zentodo_shadow_total", Help: "Decisions, by how the shadow's answer compared. Each item of a batch counts.",
	}, []string{"result"})
	return func(result string, decisions int) { results.WithLabelValues(result).Add(float64(decisions)) }
}

// Reloaded counts a reload of the policy folder.
func (m *Metrics) Reloaded(err error) {
	if err == nil {
		m.reloads.Inc()
	} else {
		m.badReload.Inc()
	}
}

// pdpMetrics has its labels resolved once, not at each decision.
type pdpMetrics struct {
	decisions                         [len(resultNames)]prometheus.Counter
	evaluation, batch, search, filter prometheus.Observer
	writes                            *prometheus.CounterVec
}

func (m *Metrics) of(pdp string) pdpMetrics {
	of := pdpMetrics{
		evaluation: m.latency.WithLabelValues(pdp, "evaluation"),
		batch:      m.latency.WithLabelValues(pdp, "batch"),
		search:     m.latency.WithLabelValues(pdp, "search"),
		filter:     m.latency.WithLabelValues(pdp, "filter"),
		writes:     m.writes,
	}
	for outcome, name := range resultNames {
		of.decisions[outcome] = m.decisions.WithLabelValues(pdp, name)
	}
	return of
}
