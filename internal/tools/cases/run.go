package cases

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/tools/wire"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// askFunc returns "" where the exchange holds no answer.
type askFunc func(ctx context.Context, pdp *wire.PDP, request string) (got string, exchange wire.Exchange)

// Run reports each failure to out, then the totals, and returns how many failed.
func Run(ctx context.Context, pdp *wire.PDP, cases []Case, out io.Writer) (failed int) {
	// The built-in PDP, in this process, then says why it decided as it did.
	ctx = authzen.WithExplanation(ctx)
	for _, c := range cases {
		got, exchange := c.ask(ctx, pdp, c.request)
		if got == c.want {
			continue
		}
		failed++
		if got == "" {
			got = "no usable answer"
		}
		fmt.Fprintf(out, "FAIL %s %s\n  request  %s\n  got      %s\n  want     %s\n  reply    %s\n",
			c.at, wire.OneLine(c.description), wire.OneLine(c.request), got, c.want, exchange.Outcome())
		printWhy(out, exchange, c.want)
		fmt.Fprintln(out)
	}
	fmt.Fprintf(out, "%d passed, %d failed\n", len(cases)-failed, failed)
	return failed
}

// Failure is a case that got the wrong answer, in brief.
type Failure struct {
	At            policyfile.Position
	Name, Message string
}

// Try returns nil if the case passes.
func (c Case) Try(ctx context.Context, pdp *wire.PDP) *Failure {
	got, exchange := c.ask(ctx, pdp, c.request)
	if got == c.want {
		return nil
	}
	return &Failure{c.at, cmp.Or(c.description, c.at.String()), fmt.Sprintf("got %s, want %s", cmp.Or(got, exchange.Outcome()), c.want)}
}

type decisions struct {
	Decision    *bool          `json:"decision"`
	Evaluations jsontext.Value `json:"evaluations"`
}

func askEvaluation(ctx context.Context, pdp *wire.PDP, request string) (string, wire.Exchange) {
	exchange := pdp.Post(ctx, pdp.Endpoints.Evaluation, request)
	var reply decisions
	if exchange.Decode(&reply) != nil || reply.Decision == nil {
		return "", exchange
	}
	return fmt.Sprint(*reply.Decision), exchange
}

func askBatch(ctx context.Context, pdp *wire.PDP, request string) (string, wire.Exchange) {
	exchange := pdp.Post(ctx, pdp.Endpoints.Evaluations, request)
	var reply decisions
	if exchange.Decode(&reply) == nil {
		if got, ok := formatBatch(reply.Evaluations); ok {
			return got, exchange
		}
	}
	return "", exchange
}

func askSearch(target authzen.Target) askFunc {
	return func(ctx context.Context, pdp *wire.PDP, request string) (string, wire.Exchange) {
		pages, err := pdp.Search(ctx, target, request)
		last := pages[len(pages)-1].Exchange
		if err != nil {
			return "", last
		}
		return formatResults(pages...), last
	}
}
