package zed

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// SpiceDB returns the schema as one text that SpiceDB accepts, with the same
// meaning. Comments, annotations and the split into files do not show in it.
// Its error is a [policyfile.Errors], with all that SpiceDB would refuse.
func (s *Schema) SpiceDB() (text string, err error) {
	w := spiceWriter{reserved: []string{"caveat", "with"}}
	if slices.ContainsFunc(s.Shapes, func(allowed tuple.Shape) bool { return allowed.Expires }) {
		w.use("expiration", "and")
	}
	if slices.ContainsFunc(s.ByNumber, (*Member).UsesSelf) {
		w.use("self")
	}
	for _, d := range slices.SortedFunc(slices.Values(s.caveatDefinitions), func(a, b *caveatDefinition) int { return strings.Compare(a.name.text, b.name.text) }) {
		w.caveat(d)
	}
	for _, name := range slices.Sorted(maps.Keys(s.Definitions)) {
		w.definition(s.Definitions[name])
	}
	if err := w.refusals.Err(); err != nil {
		return "", err
	}
	return strings.TrimPrefix(w.text.String(), "\n"), nil
}

type spiceWriter struct {
	text     strings.Builder
	reserved []string // the keywords of SpiceDB that are names here
	refusals policyfile.Errors
}

func (w *spiceWriter) use(flag string, moreKeywords ...string) {
	w.text.WriteString("use " + flag + "\n")
	w.reserved = append(append(w.reserved, flag), moreKeywords...)
}

func (w *spiceWriter) checkKeywords(name string, at policyfile.Position) {
	for part := range strings.SplitSeq(name, "/") {
		if slices.Contains(w.reserved, part) {
			w.refusals.Add(at, "SpiceDB takes `%s` for a keyword in this schema; choose another name", part)
		}
	}
}

var spiceName = regexp.MustCompile(`^([a-z][a-z0-9_]{1,61}[a-z0-9]/)*[a-z][a-z0-9_]{1,62}[a-z0-9]$`)

func (w *spiceWriter) checkName(name string, at policyfile.Position) {
	w.checkKeywords(name, at)
	if !spiceName.MatchString(name) {
		w.refusals.Add(at, "SpiceDB refuses the name `%s`: it takes 3 to 64 of a-z, 0-9 and _ (63 in a prefix), with a letter first and no _ last", name)
	}
}

// SpiceDB ends a string at the first quote, even after a backslash. The pair of
// backslashes is here so that its second is not taken for an escape.
var withoutEscapedQuotes = strings.NewReplacer(`\\`, `\\`, `\"`, `\x22`, `\'`, `\x27`)

func (w *spiceWriter) caveat(d *caveatDefinition) {
	w.checkKeywords(d.name.text, d.name.at)
	for _, parameter := range d.compiled.Parameters {
		w.checkKeywords(parameter.Name, d.name.at)
	}
	fmt.Fprintf(&w.text, "\ncaveat %s {\n\t", d.compiled.Signature())
	for i, t := range d.body {
		if i > 0 && d.body[i-1].end() < t.offset {
			w.text.WriteByte(' ')
		}
		switch {
		case strings.HasPrefix(t.text, "'''"):
			w.refusals.Add(t.at, `SpiceDB cannot read a string in '''; use """`)
		case t.text == "`":
			w.refusals.Add(t.at, `SpiceDB cannot read a name in backticks; use ["…"]`)
		case t.isString() && (i == 0 || !d.body[i-1].makesRaw(t.offset)):
			t.text = withoutEscapedQuotes.Replace(t.text)
		}
		w.text.WriteString(t.text)
	}
	w.text.WriteString("\n}\n")
}

func (w *spiceWriter) definition(d *Definition) {
	w.checkName(d.Name, d.At)
	fmt.Fprintf(&w.text, "\ndefinition %s {\n", d.Name)
	for _, m := range d.members {
		w.checkName(m.Name, m.At)
		if m.Rule == nil {
			w.relation(m)
		} else {
			w.permission(m)
		}
	}
	w.text.WriteString("}\n")
}

func (w *spiceWriter) relation(m *Member) {
	var subjects []string
	for _, s := range m.Subjects {
		if s.Definition != m.Owner {
			w.checkNoWildcard(s.Set, s.typeName)
		}
		spelled := tuple.Shape{SubjectType: s.typeName.text, SubjectRelation: s.setName.text, Wildcard: s.Wildcard}.Subject()
		var terms []string
		if s.Caveat != nil {
			terms = append(terms, s.Caveat.Name)
		}
		if s.Expires {
			terms = append(terms, "expiration")
		}
		if terms != nil {
			spelled += " with " + strings.Join(terms, " and ")
		}
		subjects = append(subjects, spelled)
	}
	fmt.Fprintf(&w.text, "\trelation %s: %s\n", m.Name, strings.Join(subjects, " | "))
}

func (w *spiceWriter) permission(m *Member) {
	if m.isOwnAlias() {
		w.refusals.Add(m.At, "SpiceDB refuses `%s`, which is only another name for itself", m.Name)
	}
	w.checkArrows(m.Rule)
	fmt.Fprintf(&w.text, "\tpermission %s = %s\n", m.Name, m.Rule.spell())
}

func (w *spiceWriter) checkArrows(e *Expression) {
	if e.Op == AnyArrow || e.Op == AllArrow {
		w.checkNoWildcard(e.Member, e.name)
		if !slices.ContainsFunc(e.Targets, func(m *Member) bool { return m != nil }) {
			w.checkName(e.targetName.text, e.targetName.at) // No definition has it to be checked.
		}
	}
	for _, operand := range e.Operands {
		w.checkArrows(operand)
	}
}

// checkNoWildcard refuses a relation that takes a wildcard, by itself or through its sets.
func (w *spiceWriter) checkNoWildcard(start *Member, named token) {
	seen := map[*Member]bool{nil: true}
	for pending := []*Member{start}; len(pending) > 0; pending = pending[1:] {
		m := pending[0]
		if seen[m] {
			continue
		}
		seen[m] = true
		for _, s := range m.Subjects {
			if s.Wildcard {
				w.refusals.Add(named.at, "SpiceDB refuses a set or arrow that leads to a wildcard, as this does in `%s#%s`", m.Owner.Name, m.Name)
				return
			}
			pending = append(pending, s.Set)
		}
	}
}

// isOwnAlias reports a cycle like `permission a = b` with `permission b = a`.
func (m *Member) isOwnAlias() bool {
	next := m
	for range m.Owner.members {
		if next.Rule == nil || next.Rule.Op != Reference {
			return false
		}
		next = next.Rule.Member
		if next == m {
			return true
		}
	}
	return false
}
