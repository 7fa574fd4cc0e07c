package engine

import (
	"fmt"
	"net/http"
	"slices"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/invalid"
	"github.com/zentodo/zentodo/internal/facts"
)

// prepare checks a change. What depends on the facts waits for the store's
// lock, and sets warnings then.
func (e *Engine) prepare(s *facts.State, change Change, warnings *[]string) (facts.Edit, error) {
	ed, err := e.check(s, change)
	if err != nil {
		return facts.Edit{}, err
	}
	stored := ed.policy.Entities().With(s.Written)
	misses := ed.misses(change, stored)
	if e.strict && len(misses) > 0 {
		return facts.Edit{}, invalid.Request("%s (POLICY_STRICT makes this warning an error)", misses[0])
	}
	*warnings = misses
	edit := ed.finish()
	if e.keeper.IsRemote() {
		*warnings = misses.after(ed.remoteWarnings(stored))
		warnings, err = new([]string), checkRemote(change, edit) // A state has no relationships to warn by.
	}
	if change.readsFacts() {
		edit.Resolve = func(latest *facts.State) (facts.Change, error) {
			resolved, ofDeletes, err := e.resolve(latest, change)
			*warnings = misses.after(ofDeletes)
			return resolved, err
		}
	}
	return edit, err
}

func (c Change) readsFacts() bool {
	return len(c.Require)+len(c.Patch)+len(c.DeleteEntities)+len(c.DeleteRelationships)+len(c.DeleteObjects) > 0
}

// resolve lists what a change does to the latest facts, and its warnings.
func (e *Engine) resolve(latest *facts.State, change Change) (facts.Change, []string, error) {
	ed, err := e.check(latest, change)
	if err != nil {
		return facts.Change{}, nil, err
	}
	stored := ed.policy.Entities().With(latest.Written)
	for i, requirement := range change.Require {
		if err := requirement.judge(latest.Graph, stored); err != nil {
			return facts.Change{}, nil, conflict("require[%d]: %v", i, err)
		}
	}
	if err := ed.deleteDependents(change.DeleteObjects); err != nil {
		return facts.Change{}, nil, err
	}
	for i, patch := range change.Patch {
		if err := ed.patch(i, patch, stored); err != nil {
			return facts.Change{}, nil, err
		}
	}
	resolved := ed.finish().On(latest)
	return resolved, ed.warnings(resolved, stored), nil
}

// checkRemote refuses what would need one lock over both SpiceDB and the database.
func checkRemote(change Change, edit facts.Edit) error {
	var part string
	switch {
	case len(change.Cascade) > 0:
		part = "delete.cascade"
	case slices.ContainsFunc(change.Require, func(r Requirement) bool { return r.Relationships != nil }):
		part = "a require of relationships"
	case len(change.Require)+len(change.Patch) > 0 && len(edit.Selections)+len(edit.Add) > 0:
		part = "a write of relationships with require or patch"
	default:
		return nil
	}
	return &authzen.Error{Status: http.StatusNotImplemented, Message: "with SPICEDB_URL, " + part + " cannot be atomic; nothing was written"}
}

func conflict(format string, args ...any) error {
	return &authzen.Error{Status: http.StatusConflict, Message: fmt.Sprintf(format, args...)}
}
