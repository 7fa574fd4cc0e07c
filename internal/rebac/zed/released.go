package zed

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/zentodo/zentodo/internal/rebac/caveat"
)

// Meaning spells a relation or permission with all that it depends on. Where two
// schemas give the same text, the same relationships give the same answers.
//
// Nothing of ours calls it, but it was released as a method of rebac.Policy.
func (s *Schema) Meaning(objectType, name string) string {
	spelled, caveats := map[*Member]string{}, map[*caveat.Caveat]bool{}
	var visit func(*Member) string
	var spell func(*Expression) string
	visit = func(m *Member) string {
		if m == nil {
			return ""
		}
		name := m.Owner.Name + "#" + m.Name
		if _, seen := spelled[m]; seen {
			return name
		}
		spelled[m] = ""
		var parts []string
		for _, t := range m.Subjects {
			part := fmt.Sprint(t.Definition.Name, " ", t.Wildcard, " ", visit(t.Set), " ", t.Expires)
			if t.Caveat != nil {
				part += " " + t.Caveat.Name
				caveats[t.Caveat] = true
			}
			parts = append(parts, part)
		}
		if slices.Sort(parts); m.Rule != nil {
			parts = append(parts, spell(m.Rule))
		}
		spelled[m] = fmt.Sprintf("%s%q", name, parts)
		return name
	}
	spell = func(e *Expression) string {
		var parts []string
		for _, operand := range e.Operands {
			parts = append(parts, spell(operand))
		}
		for _, target := range e.Targets {
			parts = append(parts, visit(target))
		}
		if e.Op != Exclusion {
			slices.Sort(parts)
		}
		return fmt.Sprint(e.Op, visit(e.Member), parts)
	}
	if d := s.Definitions[objectType]; d != nil {
		visit(d.ByName[name])
	}
	lines := slices.Collect(maps.Values(spelled))
	for c := range caveats {
		lines = append(lines, fmt.Sprintf("%s%q", c.Signature(), c.Expression))
	}
	slices.Sort(lines)
	return strings.Join(lines, "\n")
}
