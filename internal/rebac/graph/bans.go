package graph

import (
	"slices"
	"time"

	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/internal/rebac/zed"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// effect is what relationships of some shape can do to a decision, by however long a way.
type effect struct {
	// denies says that the loss of one could turn a no into a yes: a permission
	// subtracts it, or a rule denies by it.
	denies bool
	// grants says that one more could turn a no into a yes.
	grants bool
}

// RuleEffects says whether rules grant, and whether they deny, by a type's
// relation or permission.
type RuleEffects func(objectType, name string) (grants, denies bool)

func noRules(string, string) (grants, denies bool) { return false, false }

// findEffects has an effect for each shape that the schema allows.
func findEffects(s *zed.Schema, rules RuleEffects) map[tuple.Shape]effect {
	type use struct {
		member *zed.Member
		denies bool
	}
	effects, seen := map[tuple.Shape]effect{}, map[use]bool{}
	var pending []use
	reach := func(m *zed.Member, denies bool) {
		if u := (use{m, denies}); m != nil && !seen[u] {
			seen[u], pending = true, append(pending, u)
		}
	}
	mark := func(relation *zed.Member, denies bool) {
		for _, t := range relation.Subjects {
			e := effects[s.Shapes[t.Slot]]
			effects[s.Shapes[t.Slot]] = effect{denies: e.denies || denies, grants: e.grants || !denies}
		}
	}
	var walk func(e *zed.Expression, denies bool)
	walk = func(e *zed.Expression, denies bool) {
		for i, operand := range e.Operands {
			walk(operand, denies != (e.Op == zed.Exclusion && i == 1))
		}
		for _, target := range e.Targets {
			reach(target, denies)
		}
		switch e.Op {
		case zed.Reference:
			reach(e.Member, denies)
		case zed.AnyArrow:
			mark(e.Member, denies)
		case zed.AllArrow: // One more parent can fail an "all", and the first can meet it.
			mark(e.Member, true)
			mark(e.Member, false)
		}
	}
	spread := func() {
		for ; len(pending) > 0; pending = pending[1:] {
			u := pending[0]
			if u.member.Rule != nil {
				walk(u.member.Rule, u.denies)
			}
			mark(u.member, u.denies)
			for _, t := range u.member.Subjects {
				reach(t.Set, u.denies)
			}
		}
	}
	for _, m := range s.ByNumber {
		grants, denies := rules(m.Owner.Name, m.Name)
		if grants || m.Rule != nil {
			reach(m, false)
		}
		if denies {
			reach(m, true)
		}
	}
	spread()
	// A question may name a relation too. For one that bans, its yes grants nothing.
	for _, m := range s.ByNumber {
		if !seen[use{m, true}] {
			reach(m, false)
		}
	}
	spread()
	return effects
}

// denying returns the sorted shapes that can deny.
func (p *Policy) denying() (shapes []string) {
	for s, e := range p.effects() {
		if e.denies {
			shapes = append(shapes, s.String())
		}
	}
	slices.Sort(shapes)
	return shapes
}

// IsBan reports whether a relation can deny, and grants nothing.
func (p *Policy) IsBan(objectType, relation string) bool {
	d := p.Definitions[objectType]
	if d == nil || d.ByName[relation] == nil || d.ByName[relation].Rule != nil {
		return false
	}
	return !slices.ContainsFunc(d.ByName[relation].Subjects, func(t *zed.SubjectType) bool { return p.effects()[p.Shapes[t.Slot]].grants })
}

// BansIn returns the shapes that can deny among those that a change adds.
func (p *Policy) BansIn(change tuple.Change) (shapes []string) {
	for r := range change.Added() {
		if p.effects()[r.Shape()].denies && !slices.Contains(shapes, r.Shape().String()) {
			shapes = append(shapes, r.Shape().String())
		}
	}
	return shapes
}

// keepsBans refuses a policy under which relationships that could deny before,
// and that outlast the change, would be orphans.
func (p *Policy) keepsBans(x *index, deniedBefore []string, change tuple.Change) error {
	stranded := map[tuple.Shape]int{}
	for i, k := range x.kinds {
		if x.counts[i] > 0 && !p.Allowed[k.Shape] && slices.Contains(deniedBefore, k.String()) {
			stranded[k.Shape] = x.counts[i]
		}
	}
	if len(stranded) == 0 {
		return nil
	}
	// A ban that the change writes again has terms that the policy allows.
	harmless := map[link]bool{}
	for r := range change.Named() {
		if l, present := x.linkOf(r); present && stranded[x.kinds[l.edge.label()/2].Shape] > 0 {
			harmless[l] = true
		}
	}
	for l := range x.expired(time.Now()) {
		harmless[l] = true
	}
	for l := range harmless {
		stranded[x.kinds[l.edge.label()/2].Shape]--
	}
	var mistakes policyfile.Errors
	for _, k := range x.kinds {
		if stranded[k.Shape] <= 0 {
			continue
		}
		at := policyfile.Position{File: "."}
		if d := p.Definitions[k.ResourceType]; d != nil {
			at = d.At
		}
		mistakes.Add(at, "this would lift stored bans: `%s#%s` no longer takes `%s`, and %d of those relationships could deny until now; "+
			"keep the relation until they are copied to its successor and deleted through the API, "+
			"or, to lift them, first load a policy that keeps the relation and denies nothing by it",
			k.ResourceType, k.Relation, k.Subject(), stranded[k.Shape])
	}
	return mistakes.Err()
}
