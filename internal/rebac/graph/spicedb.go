package graph

import (
	"cmp"
	"slices"

	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/internal/rebac/zed"
)

// RemoteNotes are in the [Notes] of a database whose relationships are in SpiceDB.
type RemoteNotes struct {
	// Schema is the text that the last load wrote there, if it wrote any.
	Schema string `json:"schema,omitempty"`
	// Pending is what the last load has still to change there.
	Pending tuple.ChangeText `json:"pending,omitzero"`
}

// Validate refuses a query as [View.Check] would, given which of its ids count.
func (v *View) Validate(query Query, resourceID, subjectID bool) error {
	_, err := v.resolve(query, given{resource: resourceID, subject: subjectID})
	return err
}

// Allows reports whether a relationship is no orphan.
func (p *Policy) Allows(r tuple.Stored) bool { return p.Allowed[r.Shape()] }

// Narrow spells a selection out as one for each relation and subject type that
// it has in the schema. Those whose loss could turn a no into a yes come apart.
func (p *Policy) Narrow(s tuple.Selection) (granting, denying []tuple.Selection) {
	for _, each := range p.Shapes {
		if narrow := each.Within(s); s.Covers(each) && p.effects()[each].denies && !slices.Contains(denying, narrow) {
			denying = append(denying, narrow)
		}
	}
	for _, narrow := range p.Covered(s) {
		if !slices.Contains(denying, narrow) {
			granting = append(granting, narrow)
		}
	}
	return granting, denying
}

// Covered returns both lists of [Policy.Narrow] as one.
func (p *Policy) Covered(s tuple.Selection) []tuple.Selection {
	return p.selections(s, s.Covers)
}

// DroppedBy returns selections that have all the relationships which are allowed
// now and would be orphans under the next policy.
func (p *Policy) DroppedBy(next *Policy) []tuple.Selection {
	return p.selections(tuple.Selection{}, func(each tuple.Shape) bool { return !next.Allowed[each] })
}

func (p *Policy) selections(s tuple.Selection, wanted func(tuple.Shape) bool) (found []tuple.Selection) {
	for _, each := range p.Shapes {
		if wanted(each) && !slices.Contains(found, each.Within(s)) {
			found = append(found, each.Within(s))
		}
	}
	return found
}

// CaveatedAlls finds each `.all` over a relation that takes caveats. Where SpiceDB
// works one out for several objects at once, each must meet the caveats of all.
// It reports whether there is any, and names one that can deny and that a single
// check can reach on several objects, as "type#permission".
func (p *Policy) CaveatedAlls() (found bool, banning string) {
	type use struct {
		member          *zed.Member
		denies, several bool
	}
	seen := map[use]bool{}
	var reach func(u use)
	var walk func(e *zed.Expression, u use)
	walk = func(e *zed.Expression, u use) {
		for i, operand := range e.Operands {
			walk(operand, use{u.member, u.denies != (e.Op == zed.Exclusion && i == 1), u.several})
		}
		if e.Op == zed.Reference {
			reach(use{e.Member, u.denies, u.several})
		}
		for _, target := range e.Targets {
			reach(use{target, u.denies, true})
		}
		found = found || e.CaveatedAll()
		if e.CaveatedAll() && u.denies && u.several {
			banning = cmp.Or(banning, u.member.Owner.Name+"#"+u.member.Name)
		}
	}
	reach = func(u use) {
		if u.member == nil || seen[u] {
			return
		}
		seen[u] = true
		if u.member.Rule != nil {
			walk(u.member.Rule, u)
		}
		for _, t := range u.member.Subjects {
			reach(use{t.Set, u.denies, true})
		}
	}
	for _, m := range p.ByNumber {
		reach(use{member: m})
		if _, denies := p.rules(m.Owner.Name, m.Name); denies {
			reach(use{member: m, denies: true})
		}
	}
	return found, banning
}
