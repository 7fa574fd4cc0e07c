package lint

import (
	"maps"
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
)

// grant is a variable in the permits that name an action.
type grant struct {
	variable types.String
	action   types.EntityUID
}

// These stand in a grant for the permits that name no single actions, and for all permits.
var openAction, everyAction = types.EntityUID{ID: "open"}, types.EntityUID{ID: "every"}

// singleActions returns nil where the scope admits any action, or may name a group.
func (r *rule) singleActions() []types.EntityUID {
	if _, isEqual := r.Action.(ast.ScopeTypeEq); !isEqual && (r.Schema != nil || slices.ContainsFunc(r.actions, r.isGroup)) {
		return nil
	}
	return r.actions
}

func (l *linter) isGroup(action types.EntityUID) bool { return l.parents[action.Type] }

func (r *rule) notePermit() {
	actions := r.singleActions()
	if actions == nil {
		actions = []types.EntityUID{openAction}
	}
	for _, action := range append(slices.Clip(actions), everyAction) {
		for variable, entityType := range map[types.String]types.EntityType{principalVariable: r.principal, resourceVariable: r.resource} {
			if only, seen := r.permitted[grant{variable, action}]; seen && only != entityType {
				entityType = ""
			}
			r.permitted[grant{variable, action}] = entityType
		}
	}
	r.permittedResources[r.resource] = true
	maps.Copy(r.permittedActions, r.Admitted)
}

// likelyType is entityType, but gives an open variable the only type that
// permits have for it: on any other, a forbid has nothing to forbid.
func (r *rule) likelyType(n ast.IsNode) types.EntityType {
	if entityType := r.entityType(n); entityType != "" || r.liesOverEngine() {
		return entityType
	}
	actions := []types.EntityUID{everyAction}
	if single := r.singleActions(); single != nil {
		actions = append(slices.Clip(single), openAction)
	}
	var likely types.EntityType
	for _, action := range actions {
		if only, seen := r.permitted[grant{variableOf(n), action}]; seen && (only == "" || likely != "" && only != likely) {
			return ""
		} else if seen {
			likely = only
		}
	}
	return likely
}
