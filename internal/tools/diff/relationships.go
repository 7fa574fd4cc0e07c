package diff

import (
	"slices"
	"strings"
	"time"

	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/internal/rebac/zed"
)

// schemaChanges returns the relations and permissions whose meaning may differ.
// Relationships that are written later would show those.
func (c *comparison) schemaChanges() (found []finding) {
	for _, edit := range c.edits.redefined {
		f := finding{access: access{unnamed, edit.Name, edit.Type}, verdict: verdict{Changed, edit.Before, edit.After}, origin: ofSchema}
		if edit.MayGain != edit.MayLose && !c.isBan(f.access) {
			f.change = map[bool]Change{true: Gained, false: Lost}[edit.MayGain]
		}
		found = append(found, f)
	}
	return found
}

// editedRelationships sorts those that only one side has. The moved count on both
// sides now, and will stop at different moments, which no answer of today shows.
// The others may show in none either, as with a grant to an empty group.
func editedRelationships(inOne map[tuple.Stored]*graph.View, old *graph.View) (moved, others []finding) {
	pairs, now := map[tuple.Relationship][2]*tuple.Stored{}, time.Now()
	for r, view := range inOne {
		if r.Expired(now) {
			continue
		}
		pair := pairs[r.Relationship]
		if view == old {
			pair[0] = &r
		} else {
			pair[1] = &r
		}
		pairs[r.Relationship] = pair
	}
	text := func(r *tuple.Stored) string {
		if r == nil {
			return "no such relationship"
		}
		return r.String()
	}
	for r, pair := range pairs {
		f := finding{access: access{r.SubjectType, r.Relation, r.ResourceType}, verdict: verdict{Changed, text(pair[0]), text(pair[1])}}
		if pair[0] != nil && pair[1] != nil && !pair[0].ExpiresAt.Equal(pair[1].ExpiresAt) {
			moved = append(moved, f)
		} else {
			others = append(others, f)
		}
	}
	for _, list := range [][]finding{moved, others} {
		slices.SortFunc(list, func(a, b finding) int { return strings.Compare(a.after+a.before, b.after+b.before) })
	}
	return moved, others
}

// isOnlyRelation reports whether an action is a relation, which no rule names.
func (c *comparison) isOnlyRelation(q access) (isRelation bool) {
	for _, s := range c.sides() {
		var m *zed.Member
		if d := s.graph.Policy().Definitions[q.resourceType]; d != nil {
			m = d.ByName[q.action]
		}
		if m != nil && m.Rule != nil || slices.Contains(s.rules.Summary.Actions, q.action) {
			return false
		}
		isRelation = isRelation || m != nil
	}
	return isRelation
}

// isBan reports whether an action is a relation whose yes is nobody's gain.
func (c *comparison) isBan(q access) bool {
	return slices.ContainsFunc(c.sides(), func(s *side) bool { return s.graph.Policy().IsBan(q.resourceType, q.action) }) && c.isOnlyRelation(q)
}

type storedSubject struct {
	of    *population
	place int32
}

func (c *comparison) noteShown(f finding) {
	if c.shown == nil {
		return
	}
	for _, place := range f.subjects.listed {
		subject := storedSubject{f.subjects.of, place}
		c.shown[subject] = c.shown[subject].or(f.resources.set)
	}
}

// foundBan reports a ban that came or went, unless what follows from it is shown.
func (c *comparison) foundBan(f finding) error {
	if f.before == "" {
		f.before, f.after = "never", "always"
		if f.change == Lost {
			f.before, f.after = f.after, f.before
		}
	}
	f.change = Changed
	if f.subjects.of == nil || f.resources.set == nil {
		return c.report(f)
	}
	for i, place := range f.subjects.listed {
		rest := f
		rest.subjects.listed = f.subjects.listed[i : i+1]
		rest.resources.set = f.resources.set.minus(c.shown[storedSubject{f.subjects.of, place}])
		if rest.resources.set == nil {
			continue
		} else if err := c.report(rest); err != nil {
			return err
		}
	}
	return nil
}
