package cases

import (
	"cmp"
	"context"
	"fmt"
	"iter"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/tools/wire"
)

// askFunc returns the zero answer where the exchange holds none.
type askFunc func(ctx context.Context, pdp *wire.PDP, request string) (got answer, exchange wire.Exchange)

// Status is how a case ended.
type Status string

// A case is skipped where the PDP cannot have its set-up.
const (
	Passed  Status = "passed"
	Failed  Status = "failed"
	Skipped Status = "skipped"
)

const noAnswer = "no usable answer"

// Result is what came of a case.
type Result struct {
	File        string `json:"file"`
	Line        int    `json:"line"`
	Description string `json:"description"`
	Status      Status `json:"status"`

	// The rest is only for a failure.

	Request     jsontext.Value `json:"request,omitzero"`
	Got         string         `json:"got,omitzero"`
	Want        string         `json:"want,omitzero"`
	Differences []string       `json:"differences,omitempty"`
	Reply       string         `json:"reply,omitzero"`
	Why         []Reason       `json:"why,omitempty"`
}

// Run yields each result as it comes. After [Give], pdp must lead to a [Recorder].
func Run(ctx context.Context, pdp *wire.PDP, cases []Case) iter.Seq[Result] {
	// The built-in PDP, in this process, then says why it decided as it did.
	ctx = authzen.WithExplanation(ctx)
	return func(yield func(Result) bool) {
		for _, c := range cases {
			if !yield(c.run(ctx, pdp)) {
				return
			}
		}
	}
}

func (c Case) run(ctx context.Context, pdp *wire.PDP) Result {
	r := Result{File: c.file.Path, Line: c.line, Description: c.description, Status: Skipped}
	if c.lacksSetUp() {
		return r
	}
	got, exchange := c.ask(context.WithValue(ctx, engineKey{}, c.engine), pdp, c.request)
	if got.text == c.want.text {
		r.Status = Passed
		return r
	}
	r.Status, r.Request, r.Reply = Failed, jsontext.Value(c.request), exchange.Outcome()
	r.Got, r.Want = cmp.Or(got.text, noAnswer), c.want.text
	r.Differences, r.Why = differences(got, c.want, r.Request), reasons(exchange, c.want.text)
	return r
}

type decisions struct {
	Decision    *bool          `json:"decision"`
	Evaluations jsontext.Value `json:"evaluations"`
}

func askEvaluation(ctx context.Context, pdp *wire.PDP, request string) (answer, wire.Exchange) {
	exchange := pdp.Post(ctx, pdp.Endpoints.Evaluation, request)
	var reply decisions
	if exchange.Decode(&reply) != nil || reply.Decision == nil {
		return answer{}, exchange
	}
	return answer{text: fmt.Sprint(*reply.Decision)}, exchange
}

func askBatch(ctx context.Context, pdp *wire.PDP, request string) (answer, wire.Exchange) {
	exchange := pdp.Post(ctx, pdp.Endpoints.Evaluations, request)
	var reply decisions
	if exchange.Decode(&reply) == nil {
		if got, ok := batchAnswer(reply.Evaluations); ok {
			return got, exchange
		}
	}
	return answer{}, exchange
}

func askSearch(target authzen.Target) askFunc {
	return func(ctx context.Context, pdp *wire.PDP, request string) (answer, wire.Exchange) {
		pages, err := pdp.Search(ctx, target, request)
		last := pages[len(pages)-1].Exchange
		if err != nil {
			return answer{}, last
		}
		return searchAnswer(pages...), last
	}
}
