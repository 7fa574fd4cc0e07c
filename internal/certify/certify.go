// Package certify checks a PDP against the certification scenario of AuthZEN
// 1.0. The PDP must hold the fixture, as policies/certification does.
package certify

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/zentodo/zentodo/internal/wire"
)

var levels = []struct {
	name  string
	check func(*session)
}{
	{"Basic Core", basicCore},
	{"Basic Properties", basicProperties},
	{"Batch Core", batchCore},
	{"Batch Properties", batchProperties},
	{"Search Core", searchCore},
	{"Search Properties", searchProperties},
	{"Discovery", discovery},
}

// Run prints pass or fail for each level, with the failing exchanges, and
// returns the names of the levels that failed.
func Run(ctx context.Context, pdp *wire.PDP, out io.Writer) (failed []string) {
	var warnings []string
	for _, level := range levels {
		s := &session{ctx: ctx, pdp: pdp}
		level.check(s)
		if len(s.failures) == 0 {
			fmt.Fprintf(out, "PASS  %s (%d checks)\n", level.name, s.checks)
		} else {
			fmt.Fprintf(out, "FAIL  %s (%d of %d checks)\n", level.name, len(s.failures), s.checks)
			failed = append(failed, level.name)
		}
		for _, f := range s.failures {
			fmt.Fprintf(out, "      %s\n        sent  %s %s %s\n        got   %s\n", f.rule, f.Method, f.URL, wire.OneLine(f.Request), f.Outcome())
		}
		warnings = append(warnings, s.warnings...)
	}
	fmt.Fprintln(out)
	slices.Sort(warnings)
	for _, warning := range slices.Compact(warnings) {
		fmt.Fprintln(out, "Warning:", warning)
	}
	fmt.Fprintln(out, "This is zentodo's reading of the certification scenario, and no official certificate.")
	return failed
}

// session gathers the results of one level.
type session struct {
	ctx      context.Context
	pdp      *wire.PDP
	checks   int
	failures []failure
	warnings []string
}

type failure struct {
	rule string
	wire.Exchange
}

// require counts one check of a rule.
func (s *session) require(holds bool, exchange wire.Exchange, rule string, args ...any) {
	s.checks++
	if !holds {
		s.failures = append(s.failures, failure{fmt.Sprintf(rule, args...), exchange})
	}
}
