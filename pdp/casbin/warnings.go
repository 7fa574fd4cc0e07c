package casbin

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/casbin/govaluate"

	"github.com/zentodo/zentodo/internal/base/near"
	"github.com/zentodo/zentodo/internal/base/report"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// Warnings returns the rows that load, but are unlikely to be meant. It works
// them out at each call.
func (e *Engine) Warnings() policyfile.Errors {
	var all policyfile.Errors
	for _, resourceType := range slices.Sorted(maps.Keys(e.policies)) {
		r := review{policy: e.policies[resourceType], comparisons: maxNameComparisons}
		for _, name := range slices.Sorted(maps.Keys(r.model.roles)) {
			uses := r.usesOf(name)
			r.checkLinks(r.model.roles[name], uses)
			r.checkRoleNames(r.model.roles[name], uses)
		}
		r.checkFields()
		if resourceType == routeType {
			r.checkLastSlashes()
		}
		slices.SortStableFunc(r.warnings, func(a, b policyfile.Error) int { return cmp.Compare(a.Position.Line, b.Position.Line) })
		all = append(all, r.warnings...)
	}
	return all
}

// Names returns what a request on a type must spell as the policy does: the
// actions that rows name outright, and the keys of the context.
func (e *Engine) Names(resourceType string) (actions, contextKeys []string) {
	p := e.policies[resourceType]
	if p == nil {
		return nil, nil
	}
	for _, field := range p.model.request {
		if field.source == contextSource {
			contextKeys = append(contextKeys, field.key)
		}
	}
	if column := p.model.columnFor(actionSource); column >= 0 && p.model.plainUse(&p.model.matcher, column).isPlain {
		for _, r := range p.rows {
			actions = append(actions, r.fields[column])
		}
	}
	slices.Sort(actions)
	return slices.Compact(actions), contextKeys
}

// maxNameComparisons keeps the look for misspelt roles from slowing a large load.
const maxNameComparisons = 500_000

// A review is one look at a policy for warnings.
type review struct {
	*policy
	warnings policyfile.Errors
	// comparisons is how many pairs of names may still be compared.
	comparisons int
}

func (v *review) warn(line int, format string, args ...any) {
	switch at := (policyfile.Position{File: v.file, Line: line}); {
	case len(v.warnings) < report.MaxMistakes:
		v.warnings.Add(at, format, args...)
	case len(v.warnings) == report.MaxMistakes:
		v.warnings.Add(at, "this file has more warnings; only %d are shown", report.MaxMistakes)
	}
}

// An argument is all that the policy passes at one place of a role function.
type argument struct {
	// rows has each text, with a row that gives it: a deny row if there is one.
	rows map[string]*row
	// fromRequest and computed are set where it may be other text too.
	fromRequest, computed bool
}

func (a argument) mayBe(text string) bool { return a.computed || a.rows[text] != nil }

// usesOf returns the member, the role and the domain of a role function's calls.
func (v *review) usesOf(function string) (uses [3]argument) {
	for i := range uses {
		uses[i].rows = map[string]*row{}
	}
	calls := map[*expression][]call{}
	for _, r := range v.rows {
		if _, known := calls[r.matcher]; !known {
			calls[r.matcher] = slices.DeleteFunc(r.matcher.tokens.calls(), func(c call) bool { return c.name != function })
		}
		for _, c := range calls[r.matcher] {
			for i, arg := range c.args {
				switch text, known := v.model.textOf(arg, r); {
				case known && (uses[i].rows[text] == nil || r.denies):
					uses[i].rows[text] = r
				case known:
				case v.model.field(arg.variable()) >= 0:
					uses[i].fromRequest = true
				default:
					uses[i].computed = true
				}
			}
		}
	}
	return uses
}

func (v *review) checkLinks(g *roleGraph, uses [3]argument) {
	for _, l := range g.all {
		switch {
		case l.name == "" || l.role == "":
			v.warn(l.line, "this row has an empty name; fill it in, or remove the row")
		case l.name == "*" && !uses[0].mayBe("*"):
			v.warn(l.line, `the * has no effect: it is a name here, and does not give everyone the role %q; put * in the p rows, and test p.sub == "*" in the matcher`, l.role)
		case strings.Contains(l.domain, "*") && !g.matchesDomains && !uses[2].mayBe(l.domain):
			v.warn(l.line, "the * has no effect: %q is %q only in a domain that is named %q; write a row for each domain, "+
				"or put keyMatch(r.dom, p.dom) in the matcher, spelled exactly so", l.name, l.role, l.domain)
		}
	}
}

// checkRoleNames finds a name that leads nowhere, beside a like one that does.
func (v *review) checkRoleNames(g *roleGraph, uses [3]argument) {
	asked := uses[1]
	if asked.fromRequest || asked.computed {
		return
	}
	given, members := map[string]bool{}, map[string]bool{}
	for _, l := range g.all {
		given[l.role], members[l.name] = true, true
	}
	roles, wanted := slices.Collect(maps.Keys(given)), slices.Collect(maps.Keys(asked.rows))
	for _, role := range roles {
		if members[role] {
			wanted = append(wanted, role)
		}
	}
	// Each pair of names gets one warning.
	paired := map[[2]string]bool{}
	check := func(line int, name string, known []string, format string) {
		v.comparisons -= len(known)
		if v.comparisons < 0 || name == "" {
			return
		}
		if meant, ok := near.Miss(name, known); ok && !paired[[2]string{meant, name}] {
			paired[[2]string{name, meant}] = true
			v.warn(line, format, name, meant)
		}
	}
	for _, l := range g.all {
		if asked.rows[l.role] == nil && !members[l.role] {
			check(l.line, l.role, wanted, "no row gives or denies anything to the role %q; did you mean %q?")
		}
	}
	names := slices.Sorted(maps.Keys(asked.rows))
	for _, denies := range []bool{true, false} {
		for _, name := range names {
			if r := asked.rows[name]; r.denies == denies && !given[name] && !members[name] {
				check(r.line, name, roles, "nobody has the role %q; did you mean %q?")
			}
		}
	}
}

// A fieldUse is how a matcher reads one field of a row.
type fieldUse struct {
	// isPlain is set where it is only ever compared whole: never as a pattern.
	isPlain bool
	// withID is set where it is compared with an id or an action, which is never empty.
	withID bool
	// special are the texts that the matcher gives a meaning, as in p.sub == "*".
	special []string
}

func (m *model) plainUse(e *expression, column int) (use fieldUse) {
	variable, reads, plain := m.columns[column], 0, 0
	for _, token := range e.tokens {
		if token.Kind == govaluate.VARIABLE && token.Value == variable {
			reads++
		}
	}
	pairs := e.tokens.comparisons()
	for _, c := range e.tokens.calls() {
		if m.roles[c.name] != nil {
			pairs = append(pairs, [2]tokens{c.args[1], c.args[0]})
		}
	}
	for _, sides := range pairs {
		if sides[0].variable() != variable {
			continue
		}
		if text, isLiteral := sides[1].literal(); isLiteral {
			plain, use.special = plain+1, append(use.special, text)
		} else if other := sides[1].variable(); m.field(other) >= 0 {
			plain, use.withID = plain+1, use.withID || !m.fromContext(other)
		}
	}
	use.isPlain = plain == reads && plain > len(use.special)
	return use
}

// checkFields finds a field of a p row that no request is going to equal.
func (v *review) checkFields() {
	roles := map[string]bool{}
	for _, g := range v.model.roles {
		for _, l := range g.all {
			roles[l.role] = true
		}
	}
	for column, variable := range v.model.columns {
		uses := map[*expression]fieldUse{}
		for _, r := range v.rows {
			text := r.fields[column]
			if text != "" && text != "*" && !strings.HasSuffix(text, "/*") || roles[text] {
				continue
			}
			use, known := uses[r.matcher]
			if !known {
				use = v.model.plainUse(r.matcher, column)
				uses[r.matcher] = use
			}
			switch {
			case !use.isPlain || slices.Contains(use.special, text):
			case text != "":
				v.warn(r.line, "the * in %q has no effect: the matcher compares %s letter for letter; use keyMatch there, or write a row for each value", text, dotted(variable))
			case use.withID:
				v.warn(r.line, "%s is empty in this row, and no request has an empty name; fill it in, or remove the row", dotted(variable))
			}
		}
	}
}

// columnFor returns the row's field that the matcher first pairs with a part of
// the request, or -1.
func (m *model) columnFor(part source) int {
	pairs := m.matcher.tokens.comparisons()
	for _, c := range m.matcher.tokens.calls() {
		if len(c.args) >= 2 {
			pairs = append(pairs, [2]tokens{c.args[0], c.args[1]})
		}
	}
	for _, sides := range pairs {
		if field, column := m.field(sides[0].variable()), m.column(sides[1].variable()); field >= 0 && column >= 0 && m.request[field].source == part {
			return column
		}
	}
	return -1
}
