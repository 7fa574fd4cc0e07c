package graph

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/internal/rebac/zed"
)

// explainWithinLimit gives the same decision whether or not the lent view has room
// left for its explanation.
func (v *View) explainWithinLimit(ctx context.Context, query Query, q resolvedQuery) (authzen.Decision, error) {
	if v.batch != nil && v.batch.explained.Load() > maxExplained {
		answer, err := v.check(ctx, q)
		if err != nil {
			return authzen.Decision{}, err
		}
		return answer.explained(fmt.Sprintf("This is not explained, because the explanations before it went past the limit of %d MiB.", maxExplained>>20)), nil
	}
	decision, err := v.explain(ctx, query, q)
	if v.batch != nil {
		v.batch.explained.Add(explanationSize(decision))
	}
	return decision, err
}

// explanationSize is about the length of a decision's context as JSON.
func explanationSize(decision authzen.Decision) int64 {
	reason, _ := decision.Context["reason"].(string)
	path, _ := decision.Context["path"].([]string)
	rules, _ := decision.Context["rules"].([]authzen.Rule)
	size := len(reason)
	for _, line := range path {
		size += len(line) + len(`"",`)
	}
	for _, rule := range rules {
		size += len(rule.ID) + len(rule.File) + len(`{"id":"","file":"","line":1},`)
	}
	return int64(size)
}

func (v *View) explain(ctx context.Context, query Query, q resolvedQuery) (authzen.Decision, error) {
	c, err := new(v.newEvaluation(ctx, q)).solveFor(q.root(), nil)
	if err != nil {
		return authzen.Decision{}, err
	}
	answer, err := c.answer()
	if err != nil {
		return authzen.Decision{}, err
	}
	who := query.SubjectType + ":" + tuple.QuoteID(query.SubjectID)
	what := query.Permission + " on " + query.ResourceType + ":" + tuple.QuoteID(query.ResourceID)
	if answer.Allowed {
		path, rules := c.proof(rootGate)
		decision := authzen.Explained(true, fmt.Sprintf("%s has %s through %s.", who, what, firstOf(path)), rules...)
		decision.Context["path"] = path
		return decision, nil
	}
	if answer.MissingContext != nil {
		causes, _ := c.causes()
		return answer.explained(fmt.Sprintf("Whether %s has %s depends on %s, which the context lacks; see %s.",
			who, what, strings.Join(answer.MissingContext, ", "), v.index.stored(causes[0].link)), appendRule(nil, q.permission)...), nil
	}
	if g := c.blockingExclusion(); g != 0 {
		path, rules := c.proof(c.gates[g].unless)
		rules = appendRule(rules, v.member(c.gates[g].node))
		return authzen.Explained(false, fmt.Sprintf("%s is excluded from %s by %s.", who, what, firstOf(path)), rules...), nil
	}
	return authzen.Explained(false, fmt.Sprintf("No relationships give %s %s.%s", who, what, c.lapse()), appendRule(nil, q.permission)...), nil
}

func (a Answer) explained(reason string, rules ...authzen.Rule) authzen.Decision {
	decision := authzen.Explained(a.Allowed, reason, rules...)
	maps.Copy(decision.Context, a.Decision().Context)
	return decision
}

// firstOf takes the empty path of a proof by `self` alone.
func firstOf(path []string) string {
	if len(path) == 0 {
		return "`self`"
	}
	return path[0]
}

// lapse is a sentence on a relationship that does not count, if one was met.
func (c *circuit) lapse() string {
	if c.lapsed == (link{}) {
		return ""
	}
	lapsed := c.view.index.stored(c.lapsed)
	if lapsed.Expired(time.Unix(0, c.moment)) {
		return fmt.Sprintf(" %s has expired.", lapsed)
	}
	return fmt.Sprintf(" The caveat of %s does not hold.", lapsed)
}

// proof returns the relationships that made a gate fire, from its object to
// the subject, and the members on the way. Where a gate needs several inputs,
// their chains follow one another.
func (c *circuit) proof(start gateID) (path []string, rules []authzen.Rule) {
	path = []string{}
	grants := map[gateID]link{}
	for _, s := range c.sockets {
		if l, terms, found := c.grant(s); found && terms.verdict == yes && (!s.wildcard() || grants[s.gate] == link{}) {
			grants[s.gate] = l
		}
	}
	listed, proved := map[link]bool{{}: true}, map[gateID]bool{}
	list := func(l link) {
		if !listed[l] {
			listed[l], path = true, append(path, c.view.index.stored(l).String())
		}
	}
	for stack := []wire{{from: start}}; len(stack) > 0; {
		w := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		g := &c.gates[w.from]
		if w.via != 0 {
			list(link{c.gates[w.to].node.object(), newEdge(w.via, g.node.object())})
		}
		if proved[w.from] {
			continue
		}
		proved[w.from] = true
		rules = appendRule(rules, c.view.member(g.node))
		switch {
		case g.cause == 0:
			list(grants[w.from])
		case g.needs == 1:
			stack = append(stack, c.wires[g.cause])
		default:
			for input := g.inputs; input != 0; input = c.wires[input].nextInput {
				stack = append(stack, c.wires[input])
			}
		}
	}
	return path, rules
}

// blockingExclusion returns the nearest exclusion that took away what would
// have counted towards the root, or 0.
func (c *circuit) blockingExclusion() gateID {
	seen := map[gateID]bool{rootGate: true}
	for queue := []gateID{rootGate}; len(queue) > 0; queue = queue[1:] {
		g := &c.gates[queue[0]]
		for w := g.inputs; w != 0; w = c.wires[w].nextInput {
			from := c.wires[w].from
			if c.verdict(from) != no && c.verdict(g.unless) == yes {
				return queue[0]
			}
			if c.verdict(from) == no && !seen[from] {
				seen[from], queue = true, append(queue, from)
			}
		}
	}
	return 0
}

func appendRule(rules []authzen.Rule, m *zed.Member) []authzen.Rule {
	rule := authzen.Rule{ID: m.Owner.Name + "#" + m.Name, File: m.At.File, Line: m.At.Line}
	if slices.Contains(rules, rule) {
		return rules
	}
	return append(rules, rule)
}
