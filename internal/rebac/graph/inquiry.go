package graph

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/zentodo/zentodo/internal/rebac/caveat"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/internal/rebac/zed"
)

// circumstances decide which relationships count. What was found out under
// some holds only under equal ones.
type circumstances struct {
	// context is a JSON object of the values that some caveat may read. It is
	// text so that it can be compared, and so that a caller cannot change it.
	context string
	moment  int64 // in nanoseconds since 1970
}

// circumstances are the zero value where no relationship has terms.
func (v *View) circumstances(values map[string]any) (c circumstances) {
	if !v.hasTerms() {
		return c
	}
	if c.moment = v.now().UnixNano(); len(values) == 0 {
		return c
	}
	read := map[string]any{}
	for _, declared := range v.policy.Caveats {
		for _, p := range declared.Parameters {
			if value, given := values[p.Name]; given {
				read[p.Name] = value
			}
		}
	}
	text, err := json.Marshal(read)
	if c.context = string(text); err != nil {
		c.context = "not JSON" // That fails each caveat, and nothing else.
	}
	return c
}

func (v *View) hasTerms() bool { return len(v.index.termTables) > 0 }

// now is the same for all questions to a lent view.
func (v *View) now() time.Time {
	if v.memory != nil {
		return v.memory.moment
	}
	return time.Now()
}

// Parameters returns the sorted names that caveats read from a context.
func (p *Policy) Parameters() []string {
	names := map[string]bool{}
	for _, declared := range p.Caveats {
		for _, parameter := range declared.Parameters {
			names[parameter.Name] = true
		}
	}
	return slices.Sorted(maps.Keys(names))
}

// inquiry is what the walker and the circuits of one subject have in common.
type inquiry struct {
	ctx     context.Context
	view    *View
	subject subject
	circumstances

	asked     map[string]any // the context, once a caveat has needed it
	standings map[caveatUse]standing
	span      span // in which all that it has weighed stands as it did
}

func (v *View) inquire(ctx context.Context, q question) inquiry {
	return inquiry{ctx: ctx, view: v, subject: q.subject, circumstances: q.circumstances}
}

// caveatUse is a caveat with a stored context, which many relationships may share.
type caveatUse struct {
	caveat *caveat.Caveat
	stored string
}

// standing says whether a relationship counts.
type standing struct {
	verdict verdict
	// expired is a no that is as if the relationship were not there. One whose
	// caveat is false is still among those that all() asks for.
	expired bool
	doubt   *doubt // where it is undecided
}

// doubt is why a caveat has no verdict: it lacks context, or it failed.
type doubt struct {
	missing []string
	failure error
}

// weigh takes a relationship whose subject is of the type t.
func (in *inquiry) weigh(t *zed.SubjectType, from objectID, e edge) standing {
	if t.Caveat == nil && !t.Expires {
		return standing{verdict: yes}
	}
	return in.weighTerms(t.Caveat, in.view.index.terms(link{from, e}))
}

func (in *inquiry) weighTerms(c *caveat.Caveat, terms *tuple.Terms) standing {
	now := time.Unix(0, in.moment)
	if in.span.narrow(now, terms.ExpiresAt); terms.Expired(now) {
		return standing{expired: true}
	} else if c == nil {
		return standing{verdict: yes}
	}
	use := caveatUse{c, terms.Context}
	s, known := in.standings[use]
	if known {
		return s
	}
	switch result, err := in.run(use); {
	case err != nil, len(result.Missing) > 0:
		s = standing{verdict: undecided, doubt: &doubt{result.Missing, err}}
	case result.Holds:
		s.verdict = yes
	}
	if in.standings == nil {
		in.standings = map[caveatUse]standing{}
	}
	if in.ctx.Err() == nil { // A later question may have more time.
		in.standings[use] = s
	}
	return s
}

func (in *inquiry) run(use caveatUse) (_ caveat.Result, err error) {
	if err = in.ctx.Err(); err != nil {
		return caveat.Result{}, err
	}
	if in.asked == nil {
		if in.asked, err = decodeContext(in.context); err != nil {
			return caveat.Result{}, err
		}
	}
	stored, err := decodeContext(use.stored)
	if err != nil {
		return caveat.Result{}, err
	}
	return use.caveat.Evaluate(in.ctx, stored, in.asked)
}

// decodeContext leaves a number that is out of range to the caveat that reads it.
func decodeContext(text string) (values map[string]any, _ error) {
	if text == "" {
		return nil, nil
	}
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	if err := decoder.Decode(&values); err != nil {
		return nil, errors.New("the context has a value that JSON cannot hold")
	}
	return values, nil
}
