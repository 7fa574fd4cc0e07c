package casbin

import (
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/casbin/casbin/v2/constant"

	"github.com/zentodo/zentodo/internal/base/outline"
)

const quotedPattern = `"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'`

var (
	literalOrName = regexp.MustCompile(quotedPattern + `|\w+`)
	// literalOrSpace finds the spaces that a matcher can do without.
	literalOrSpace = regexp.MustCompile(quotedPattern + `|\s+`)
	// mayNegate finds each way in which holding a role might fail a matcher.
	mayNegate = regexp.MustCompile(`![^=]|\?|eval\(|\)[=!]=|[=!]=\(*g\d*\(|\)in\(`)
)

// Outline is for zentodo's own comparison of policies. It is nil for a type
// without a model.
func (e *Engine) Outline(resourceType string) *outline.Model {
	p := e.policies[resourceType]
	if p == nil {
		return nil
	}
	m := p.model
	var request []string
	for _, field := range m.request {
		request = append(request, strings.TrimPrefix(field.variable, "r_"))
	}
	matcher := literalOrSpace.ReplaceAllStringFunc(m.matcher.text, strings.TrimSpace)
	spelled := literalOrName.ReplaceAllStringFunc(matcher, func(part string) string {
		if part[0] == '"' || part[0] == '\'' {
			return part
		}
		return dotted(part)
	})
	o := &outline.Model{
		Definitions: []string{
			"r = " + strings.Join(request, ", "), "p = " + strings.ReplaceAll(dotted(strings.Join(m.columns, ", ")), "p.", ""),
			"e = " + dotted(m.effect), "m = " + spelled,
		},
		Ordered: p.hasDeny && (m.effect == constant.PriorityEffect || m.effect == constant.SubjectPriorityEffect),
	}
	for _, r := range p.rows {
		effect := outline.Allows
		if r.denies {
			effect = outline.Denies
		}
		o.Rows = append(o.Rows, outline.Row{Text: rowText("p", r.fields...), Effect: effect})
	}
	ofRoles := outline.Allows
	if p.hasDeny || mayNegate.MatchString(matcher) {
		ofRoles = outline.Either
	}
	for _, name := range slices.Sorted(maps.Keys(m.roles)) {
		roles := m.roles[name]
		o.Definitions = append(o.Definitions, name+" = _"+strings.Repeat(", _", roles.arity-1))
		if roles.matchesDomains {
			o.Definitions[len(o.Definitions)-1] += " with patterns for domains"
		}
		for _, l := range roles.all {
			o.Rows = append(o.Rows, outline.Row{Text: rowText(name, []string{l.name, l.role, l.domain}[:roles.arity]...), Effect: ofRoles})
		}
	}
	return o
}

func rowText(kind string, fields ...string) string {
	for _, field := range fields {
		if strings.ContainsAny(field, `,"`) || field != strings.TrimSpace(field) {
			field = strconv.Quote(field)
		}
		kind += ", " + field
	}
	return kind
}
