// Package certify checks a PDP against the certification scenario of AuthZEN
// 1.0. The PDP must hold the fixture, as policies/certification does.
package certify

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"

	"github.com/zentodo/zentodo/internal/tools/wire"
)

// probe is a good request, which shows whether an endpoint is there at all.
type probe struct{ name, endpoint, request string }

// Run checks the seven levels.
func Run(ctx context.Context, pdp *wire.PDP) Report {
	at, report := pdp.Endpoints, Report{Warnings: []string{}}
	check := func(name string, checks func(*session), closed closedEndpoints) {
		s := &session{ctx: ctx, pdp: pdp, closed: closed, level: Level{Name: name, Failures: []Failure{}}}
		s.run(checks)
		report.Levels, report.Warnings = append(report.Levels, s.level), append(report.Warnings, s.warnings...)
	}

	closed := tryEndpoints(ctx, pdp, probe{"evaluation", at.Evaluation, object(alice, read, record1)})
	check("Basic Core", basicCore, closed)
	check("Basic Properties", basicProperties, closed)

	closed = tryEndpoints(ctx, pdp, probe{"batch", at.Evaluations, object(alice, read, items(object(record1)))})
	check("Batch Core", batchCore, closed)
	check("Batch Properties", batchProperties, closed)

	closed = tryEndpoints(ctx, pdp,
		probe{"subject search", at.SearchSubject, object(anyUser, read, record1)},
		probe{"resource search", at.SearchResource, object(alice, read, anyRecord)},
		probe{"action search", at.SearchAction, object(alice, record1)})
	check("Search Core", searchCore, closed)
	check("Search Properties", searchProperties, closed)

	check("Discovery", discovery, closedEndpoints{})

	slices.Sort(report.Warnings)
	report.Warnings = slices.Compact(report.Warnings)
	report.Passed = len(report.Failed()) == 0
	return report
}

// closedEndpoints are those of a level that would fail every check for one reason.
type closedEndpoints struct {
	failures []Failure
	// reason is set where no endpoint of the level is open.
	reason string
}

func tryEndpoints(ctx context.Context, pdp *wire.PDP, probes ...probe) (closed closedEndpoints) {
	for _, p := range probes {
		e := pdp.Post(ctx, p.endpoint, p.request)
		if reason := whyClosed(e); reason != "" {
			closed.failures = append(closed.failures, newFailure("the "+p.name+" endpoint answers", e))
			closed.reason = cmp.Or(closed.reason, reason)
		}
	}
	if len(closed.failures) < len(probes) {
		closed.reason = ""
	}
	return closed
}

func whyClosed(e wire.Exchange) string {
	switch {
	case e.URL == "":
		return "not offered (the discovery document has no such endpoint)"
	case e.Err != nil:
		return e.Line(e.Outcome())
	}
	switch e.Status {
	case http.StatusNotFound, http.StatusMethodNotAllowed, http.StatusNotImplemented:
		return e.Line(fmt.Sprintf("not offered (%d from %s)", e.Status, e.URL))
	case http.StatusUnauthorized, http.StatusForbidden:
		return fmt.Sprintf("refused with %d; check AUTHZEN_PDP_API_KEY", e.Status)
	}
	return ""
}

// session gathers the results of one level.
type session struct {
	ctx      context.Context
	pdp      *wire.PDP
	closed   closedEndpoints
	level    Level
	warnings []string
}

func (s *session) run(checks func(*session)) {
	s.level.NotChecked = s.closed.reason
	if s.level.NotChecked != "" {
		return
	}
	s.level.Checks, s.level.Failures = len(s.closed.failures), append(s.level.Failures, s.closed.failures...)
	checks(s)
	s.level.Passed = len(s.level.Failures) == 0
}

// require counts one check of a rule.
func (s *session) require(holds bool, exchange wire.Exchange, rule string, args ...any) {
	s.count(holds, newFailure(fmt.Sprintf(rule, args...), exchange))
}

// count leaves out the checks of a closed endpoint, which has failed once already.
func (s *session) count(holds bool, otherwise Failure) {
	if slices.ContainsFunc(s.closed.failures, func(f Failure) bool { return f.URL == otherwise.URL }) {
		return
	}
	s.level.Checks++
	if !holds {
		s.level.Failures = append(s.level.Failures, otherwise)
	}
}
