package casbin

import (
	"cmp"
	"slices"

	"github.com/casbin/govaluate"
)

// An identity is what r.sub stands for at each kind of place in a matcher. For
// an ordinary caller all four are its id.
type identity struct {
	// name is compared with the row's subject: r.sub == p.sub, keyMatch(r.sub, p.sub).
	name any
	// member is looked up in the row's subject: g(r.sub, p.sub).
	member any
	// tested is in any other test of roles: !g(r.sub, "suspended").
	tested any
	// id is everywhere else: r.sub != r.author.
	id any
}

// The variables that take the place of r.sub, one for each field of an identity.
const (
	nameVariable   = "caller"
	memberVariable = "caller as a member"
	testedVariable = "caller in a role test"
	idVariable     = "caller's id"
)

// callerUses describes how a matcher reads r.sub.
type callerUses struct {
	// subject is the variable that holds a row's subject, or "".
	subject string
	// paired is set where a term pairs the caller with that variable.
	paired bool
	// others are the remaining terms that read r.sub. No permission counts in them.
	others []tokens
}

// pairing returns the row's variable and the r.sub of a term that is just
// r.sub == p.x or f(r.sub, p.x). Terms are joined by && and || alone, so more
// names for a caller can only make more rows match.
func (m *model) pairing(term tokens) (column string, caller tokens) {
	var sides [][2]tokens
	if len(term) == 3 && term[1].Value == "==" {
		sides = term.comparisons()
	} else if c, isCall := term.call(); isCall && len(c.args) >= 2 &&
		!slices.ContainsFunc(c.args[2:], func(arg tokens) bool { return arg.reads(m.isSubject) }) {
		sides = [][2]tokens{{c.args[0], c.args[1]}}
	}
	for _, pair := range sides {
		if m.isSubject(pair[0].variable()) && m.column(pair[1].variable()) >= 0 {
			return pair[1].variable(), pair[0]
		}
	}
	return "", nil
}

// subjectOf returns the variable that holds a row's subject: the one so named,
// or else the first that the model's matcher or the row's pairs with r.sub.
func (m *model) subjectOf(matcher tokens) string {
	if i := slices.IndexFunc(m.columns, func(name string) bool { return name == "p_sub" || name == "p_subject" }); i >= 0 {
		return m.columns[i]
	}
	subject := m.matcher.subject
	for _, term := range matcher.terms() {
		column, _ := m.pairing(term)
		subject = cmp.Or(subject, column)
	}
	return subject
}

// placeCaller returns a copy of a matcher in which each r.sub is the variable
// for its place.
func (m *model) placeCaller(matcher tokens) (tokens, callerUses) {
	placed, uses := slices.Clone(matcher), callerUses{subject: m.subjectOf(matcher)}
	for _, term := range placed.terms() {
		if column, caller := m.pairing(term); column != "" && column == uses.subject {
			uses.paired, caller[0].Value = true, nameVariable
			if c, _ := term.call(); m.roles[c.name] != nil {
				caller[0].Value = memberVariable
			}
		} else if term.reads(m.isSubject) {
			uses.others = append(uses.others, slices.Clone(term))
		}
	}
	for _, c := range placed.calls() {
		if m.roles[c.name] != nil {
			c.args[0].rename(m.isSubject, testedVariable)
		}
	}
	placed.rename(m.isSubject, idVariable)
	return placed, uses
}

func (t tokens) rename(wanted func(variable string) bool, variable string) {
	for i, token := range t {
		if token.Kind == govaluate.VARIABLE && wanted(token.Value.(string)) {
			t[i].Value = variable
		}
	}
}
