package lint

import (
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/zentodo/zentodo/internal/base/near"
)

// membersOf returns the relations and permissions of a type, or with "" of all.
func (l *linter) membersOf(objectType types.EntityType) (names []string) {
	if objectType != "" {
		return l.Members[string(objectType)]
	}
	for _, more := range l.Members {
		names = append(names, more...)
	}
	return names
}

func (l *linter) hasMember(objectType types.EntityType, name string) bool {
	return slices.Contains(l.membersOf(objectType), name)
}

// reach returns the rule's @reach, or "".
func (r *rule) reach() types.String {
	for _, annotation := range r.Annotations {
		if annotation.Key == "reach" {
			return annotation.Value
		}
	}
	return ""
}

func (r *rule) liesOverEngine() bool {
	return slices.Contains(r.Engines, string(r.resource)) || r.resource == "" && len(r.Engines) > 0 && r.reach() == "everywhere"
}

// isOtherEnginesAction is true of a permission, of a near miss of one, which it
// reports, and of any action on a type whose engine declares none.
func (r *rule) isOtherEnginesAction(name string) bool {
	if !r.liesOverEngine() {
		return false
	}
	members := r.membersOf(r.resource)
	// "write" beside the relation "writer" is no typo.
	if meant, ok := near.Miss(name, members); ok && meant != name+"r" && !r.Entities.Has(types.NewEntityUID("Action", types.String(name))) {
		r.warn(quote(name), "the action %q is not %q, which the relationship schema has; if they are one action, spell them alike", name, meant)
		return true
	}
	return r.resource != "" && members == nil || slices.Contains(members, name)
}

func (r *rule) checkReach() {
	if r.permits() || r.resource != "" || r.reach() != "" {
		return
	}
	missed := slices.DeleteFunc(slices.Clone(r.Engines), func(name string) bool {
		_, related := r.Members[name]
		mayBeAsked := func(action types.EntityUID) bool {
			return r.hasMember(types.EntityType(name), string(action.ID)) || r.Entities.Has(action)
		}
		return related && r.actions != nil && !r.permittedResources[types.EntityType(name)] && !slices.ContainsFunc(r.actions, mayBeAsked)
	})
	if len(missed) > 0 {
		r.warn("", `this forbid names no resource type, so it does not reach %s, on which another engine decides; `+
			`write @reach("everywhere") before it, or @reach("cedar") if that is meant`, strings.Join(missed, ", "))
	}
}

func (r *rule) checkRepetition() {
	if !r.permits() || r.resource == "" || len(r.actions) != 1 || !r.hasMember(r.resource, string(r.actions[0].ID)) {
		return
	}
	name := r.actions[0].ID
	var requires func(ast.IsNode) bool
	requires = func(n ast.IsNode) bool {
		if both, ok := n.(ast.NodeTypeAnd); ok {
			return requires(both.Left) || requires(both.Right)
		}
		in, _ := n.(ast.NodeTypeIn)
		access, _ := in.Right.(ast.NodeTypeAccess)
		return variableOf(in.Left) == principalVariable && variableOf(access.Arg) == resourceVariable && access.Value == name
	}
	for _, condition := range r.Conditions {
		if condition.Condition == ast.ConditionWhen && requires(condition.Body) && r.shapesOf(r.resource)[string(name)].kinds == 0 {
			r.warn("", "this permit changes nothing: whoever has %q on a %s is allowed without it; delete it, or write a forbid to add a condition", name, r.resource)
		}
	}
}

// checkMembership examines "member in group".
func (r *rule) checkMembership(member, group ast.IsNode) {
	switch group := group.(type) {
	case ast.NodeTypeSet:
		for _, element := range group.Elements {
			r.checkMembership(member, element)
		}
	case ast.NodeTypeAccess:
		name, objectType := string(group.Value), r.entityType(group.Arg)
		if r.hasMember(objectType, name) {
			r.checked = append(r.checked, name)
		} else if meant, ok := r.missedRelation(group); ok {
			r.warn(name, "%q is no relation or permission here, so this reads an attribute; did you mean %q?", name, meant)
		}
	default:
		memberType, groupType := r.entityType(member), r.entityType(group)
		if len(r.Members[string(groupType)]) > 0 && memberType != groupType && !r.parents[groupType] && !r.mayBeWritten(groupType) {
			r.warn(exprText(group), `"in %s" follows the parents in entity files, where no %s is one, and not the relationships; add a relation or permission: %s`,
				exprText(group), groupType, "."+strings.Join(slices.Sorted(slices.Values(r.membersOf(groupType))), ", ."))
		}
	}
}

func (r *rule) missedRelation(n ast.NodeTypeAccess) (string, bool) {
	meant, ok := near.Miss(string(n.Value), r.membersOf(r.entityType(n.Arg)))
	return meant, ok && variableOf(n.Arg) != contextVariable && r.shapesOfAll()[string(n.Value)].kinds == 0
}
