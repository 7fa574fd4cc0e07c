package interop

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/go-json-experiment/json"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/tools/wire"
)

// endpoint is one of these, or the target of a search.
type endpoint string

const (
	evaluation endpoint = "evaluation"
	batch      endpoint = "evaluations"
)

// testCase is one request, and the answer that it should get.
type testCase struct {
	endpoint endpoint
	// question is the request in words.
	question, request, want string
}

type object = map[string]any

func newCase(to endpoint, question string, request object, want string) testCase {
	body, _ := json.Marshal(request, json.Deterministic(true)) // Strings, maps and slices always encode.
	return testCase{to, question, string(body), want}
}

// ask returns the answer in the format of want, or else what came instead.
// A search has an exchange for each page.
func (c testCase) ask(ctx context.Context, pdp *wire.PDP) (got string, exchanges []wire.Exchange) {
	var err error
	switch c.endpoint {
	case evaluation:
		exchanges = append(exchanges, pdp.Post(ctx, pdp.Endpoints.Evaluation, c.request))
		got, err = readDecision(exchanges[0])
	case batch:
		exchanges = append(exchanges, pdp.Post(ctx, pdp.Endpoints.Evaluations, c.request))
		got, err = readBatch(exchanges[0])
	default:
		var pages []wire.Page
		pages, err = pdp.Search(ctx, authzen.Target(c.endpoint), c.request)
		got = formatResults(wire.Names(pages...))
		for _, page := range pages {
			exchanges = append(exchanges, page.Exchange)
		}
	}
	if err != nil {
		return "no usable answer: " + exchanges[len(exchanges)-1].Outcome(), exchanges
	}
	return got, exchanges
}

type decision struct {
	Decision *bool `json:"decision"`
}

var errNoDecision = errors.New(`"decision" is missing`)

func readDecision(e wire.Exchange) (string, error) {
	var reply decision
	if err := e.Decode(&reply); err != nil {
		return "", err
	}
	if reply.Decision == nil {
		return "", errNoDecision
	}
	return fmt.Sprint(*reply.Decision), nil
}

func readBatch(e wire.Exchange) (string, error) {
	var reply struct {
		Evaluations []decision `json:"evaluations"`
	}
	if err := e.Decode(&reply); err != nil {
		return "", err
	}
	if len(reply.Evaluations) == 0 {
		return "", errNoDecision
	}
	var decisions []bool
	for _, item := range reply.Evaluations {
		if item.Decision == nil {
			return "", errNoDecision
		}
		decisions = append(decisions, *item.Decision)
	}
	return fmt.Sprint(decisions), nil
}

// formatResults ignores order, but not repeats.
func formatResults(names []string) string {
	return fmt.Sprintf("%q", slices.Sorted(slices.Values(names)))
}
