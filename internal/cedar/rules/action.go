package rules

import (
	"maps"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/cedar/schema"
)

// namespaces says what a request's action is, since it has only a name. It has
// the actions that a schema applies to a type of another namespace.
type namespaces map[actionOn]types.EntityUID

type actionOn struct {
	name         types.String
	resourceType types.EntityType
}

// newNamespaces prefers the type's own namespace, and then the first in byte
// order. It returns the actions that no request can then ask for.
func newNamespaces(s *schema.Schema) (_ namespaces, hidden map[types.EntityUID]actionOn) {
	n, hidden := namespaces{}, map[types.EntityUID]actionOn{}
	actions := s.Actions()
	slices.SortFunc(actions, func(a, b types.EntityUID) int { return strings.Compare(string(a.Type), string(b.Type)) })
	for _, action := range actions {
		for _, resourceType := range s.Resolved.Actions[action].AppliesTo.Resources {
			on := actionOn{action.ID, resourceType}
			switch first, taken := n[on]; {
			case !taken || first == action:
				n[on] = action
			case action.Type == actionType(resourceType):
				n[on], hidden[first] = action, on
			default:
				hidden[action] = on
			}
		}
	}
	maps.DeleteFunc(n, func(on actionOn, action types.EntityUID) bool { return action.Type == actionType(on.resourceType) })
	return n, hidden
}

func (n namespaces) action(name types.String, resourceType types.EntityType) types.EntityUID {
	if action, ok := n[actionOn{name, resourceType}]; ok {
		return action
	}
	return types.NewEntityUID(actionType(resourceType), name)
}

// warnOfHiddenActions names each rule on an action that another of its name hides.
func (p *Policy) warnOfHiddenActions(hidden map[types.EntityUID]actionOn) {
	for _, r := range p.book.all {
		for _, action := range r.named {
			if on, ok := hidden[action]; ok && r.resource.admitsType(on.resourceType) {
				p.Warnings.Add(r.position, "a request for %q on a %s is %s and never %s; give them different names",
					on.name, on.resourceType, p.book.namespaces.action(on.name, on.resourceType), action)
			}
		}
	}
}
