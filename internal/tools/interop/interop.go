// Package interop runs the AuthZEN working group's Todo and Search scenarios
// against PDPs. It works out each answer from the scenarios' own rules, so that
// no PDP, ours included, is the measure of another.
package interop

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"sync"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/internal/tools/wire"
)

// PDP is a server under test, and its name in the report.
type PDP struct {
	Name string
	*wire.PDP
}

// scenario is a row of the table. Its first case goes to the endpoint without
// which it is not supported.
type scenario struct {
	name  string
	cases []testCase
}

func scenarios() []scenario {
	return []scenario{
		{"todo-00", todoCases(firstDraft, firstDraftByEmail)},
		{"todo-01", todoCases(withProperties)},
		{"todo-02", append(todoBatches(), todoCases(withProperties)...)},
		{"search-subject", subjectSearches()},
		{"search-resource", resourceSearches()},
		{"search-action", actionSearches()},
	}
}

// Run asks every PDP every scenario.
func Run(ctx context.Context, pdps []PDP) Report {
	all := scenarios()
	report := make(Report, len(pdps)*len(all))
	var running sync.WaitGroup
	for i, pdp := range pdps {
		running.Go(func() { runAll(ctx, pdp, all, report[i*len(all):][:len(all)]) })
	}
	running.Wait()
	return report
}

func runAll(ctx context.Context, pdp PDP, all []scenario, results []Result) {
	var running sync.WaitGroup
	for i, s := range all {
		running.Go(func() { results[i] = s.run(ctx, pdp) })
	}
	running.Wait()

	// A wrong URL lacks every endpoint, and must not pass for that.
	isPDP := slices.ContainsFunc(results, func(r Result) bool { return r.Supported })
	for i := range results {
		switch r := &results[i]; {
		case !isPDP:
			r.Supported, r.Failures = true, r.Failures[:1]
			r.Failures[0].Stopped = "no AuthZEN endpoint is there; check the URL"
		case !r.Supported:
			r.Failed, r.Failures = 0, nil
		}
	}
}

// run leaves an unsupported scenario its failures, for runAll to judge.
func (s scenario) run(ctx context.Context, pdp PDP) Result {
	result := Result{PDP: pdp.Name, Scenario: s.name}
	for _, c := range s.cases {
		// One 404 may be about the question, so an endpoint is missing only if all are.
		if !result.Supported && c.endpoint != s.cases[0].endpoint {
			break
		}
		got, exchanges := c.ask(ctx, pdp.PDP)
		result.Supported = result.Supported || !lacksEndpoint(exchanges[0])
		if got == c.want {
			result.Passed++
			continue
		}
		last := exchanges[len(exchanges)-1]
		failure := Failure{Question: c.question, URL: last.Line(last.URL), Request: jsontext.Value(c.request), Want: c.want, Got: last.Line(got), Stopped: whyStop(exchanges)}
		result.Failures = append(result.Failures, failure)
		if failure.Stopped != "" {
			break
		}
	}
	result.Failed = len(s.cases) - result.Passed
	return result
}

func lacksEndpoint(e wire.Exchange) bool {
	return e.URL == "" || e.Status == http.StatusNotFound || e.Status == http.StatusMethodNotAllowed || e.Status == http.StatusNotImplemented
}

// tooManyPages is far more than the 20 results of the longest search can fill.
const tooManyPages = 1000

// whyStop names a fault that every later case would meet too, perhaps slowly.
func whyStop(exchanges []wire.Exchange) string {
	switch last := exchanges[len(exchanges)-1]; {
	case last.Err != nil && last.URL != "":
		return "the PDP does not reply; check the URL and AUTHZEN_PDP_TIMEOUT"
	case last.Status == http.StatusUnauthorized || last.Status == http.StatusForbidden:
		return fmt.Sprintf("refused with %d; check AUTHZEN_PDP_API_KEY", last.Status)
	case len(exchanges) > tooManyPages:
		return "the pages of a search do not end"
	}
	return ""
}
