package lint

import (
	"maps"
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
	if !r.Entities.Has(types.NewEntityUID("Action", types.String(name))) && r.warnOfMissedPermission(name) {
		return true
	}
	return r.resource != "" && members == nil || slices.Contains(members, name)
}

// warnOfMissedPermission reports whether an action is a near miss of one.
func (r *rule) warnOfMissedPermission(name string) bool {
	meant, ok := near.Miss(name, r.membersOf(r.resource))
	// "write" beside the relation "writer" is no typo.
	if !ok || meant == name+"r" || r.actionGroups[types.NewEntityUID("Action", types.String(name))] {
		return false
	}
	r.warn(quote(name), "the action %q is not %q, which the relationship schema has; if they are one action, spell them alike", name, meant)
	return true
}

// checkGroupMembers looks at the actions that a ban has through a group, and that no permit could mean.
func (r *rule) checkGroupMembers() {
	_, permitsAnyAction := r.permitted[grant{resourceVariable, openAction}]
	if r.permits() || !r.liesOverEngine() || permitsAnyAction {
		return
	}
	for action := range r.Admitted {
		if !slices.Contains(r.actions, action) && !r.permittedActions[action] {
			r.warnOfMissedPermission(string(action.ID))
		}
	}
}

func (r *rule) checkReach() {
	if r.permits() || r.resource != "" || r.reach() != "" {
		return
	}
	missed := slices.DeleteFunc(slices.Clone(r.Engines), func(name string) bool {
		_, related := r.Members[name]
		isPermission := func(action types.EntityUID) bool { return r.hasMember(types.EntityType(name), string(action.ID)) }
		return related && r.actions != nil && !r.permittedResources[types.EntityType(name)] &&
			!slices.ContainsFunc(r.actions, r.Entities.Has) && !slices.ContainsFunc(slices.Collect(maps.Keys(r.Admitted)), isPermission)
	})
	if len(missed) > 0 {
		r.warn("", `this forbid names no resource type, so it does not reach %s, on which another engine decides; `+
			`write @reach("everywhere") before it, or @reach("cedar") if that is meant`, strings.Join(missed, ", "))
	}
}

// checkNamespacedReach warns of a ban for every type whose action is of a namespace that they are not in.
func (r *rule) checkNamespacedReach() {
	if r.resource != "" || r.reach() != "everywhere" {
		return
	}
	for action := range r.Admitted {
		plain := types.NewEntityUID("Action", action.ID)
		for _, name := range r.Engines {
			if !r.Admitted[plain] && r.hasMember(types.EntityType(name), string(action.ID)) && !r.declaresAction(action.ID, types.EntityType(name)) {
				r.warn("", "a request for %q on a %s is %s and never %s, so this forbid does not reach it; name both", string(action.ID), name, plain, action)
			}
		}
	}
}

// declaresAction reports whether the schema applies an action of any namespace to a type.
func (l *linter) declaresAction(name types.String, resourceType types.EntityType) bool {
	if l.Schema == nil {
		return false
	}
	for uid, action := range l.Schema.Actions {
		if uid.ID == name && action.AppliesTo != nil && slices.Contains(action.AppliesTo.Resources, resourceType) {
			return true
		}
	}
	return false
}

// checkCedarReach warns of a ban by relationships that is kept from all that could be allowed.
func (r *rule) checkCedarReach() {
	if r.permits() || r.reach() != "cedar" || len(r.checked) == 0 {
		return
	}
	for permitted := range r.permittedResources {
		if !slices.Contains(r.Engines, string(permitted)) {
			return
		}
	}
	r.warnOfCedarReach(r.checked[0])
}

func (r *rule) warnOfCedarReach(relation string) {
	r.warn(relation, `%q is a relation or permission, but @reach("cedar") keeps this rule from the types that relationships decide on; `+
		`name the resource's type instead, or on a forbid write @reach("everywhere")`, relation)
}

// mayBeCedarAttribute reports whether a resource that Cedar alone decides on may name entities by it.
func (r *rule) mayBeCedarAttribute(name string) bool {
	return r.shapesOfAll()[name].kinds != 0 || r.schemaHasAttribute(types.String(name)) || slices.ContainsFunc(r.Writable, func(written string) bool {
		return !slices.Contains(r.Engines, written) && (r.permittedResources[types.EntityType(written)] || r.permittedResources[""] && written != "user")
	})
}

// checkPrefix warns of a type that stands for one like acme/doc, which Cedar cannot name.
func (m mention) checkPrefix() bool {
	t := m.vocabularies[typeNames].terms[m.name]
	for _, defined := range m.prefixedTypes {
		spelt := strings.ReplaceAll(defined, "/", "::")
		unknown, idle := t.source == "", !t.permitted && m.resource == types.EntityType(m.name)
		if strings.EqualFold(spelt, m.name) && (unknown || idle) || unknown && idle && (near.Same(spelt, m.name) || near.Same(strings.ReplaceAll(defined, "/", ""), m.name)) {
			m.warn(m.name, `the type %q is not %q, which the relationship schema has and a rule cannot name; `+
				`rename it there, or leave the type out of a forbid with @reach("everywhere")`, m.name, defined)
			return true
		}
	}
	return false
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
			if object, ok := literalOf(group.Arg).(types.EntityUID); ok {
				r.noteObject(namedObject{uid: object, checked: true})
			}
			if variableOf(group.Arg) == resourceVariable && r.reach() == "cedar" && !r.mayBeCedarAttribute(name) {
				r.warnOfCedarReach(name)
			}
		} else if meant, ok := r.missedRelation(group); ok {
			r.warn(name, "%q is no relation or permission here, so this reads an attribute; did you mean %q?", name, meant)
		}
	default:
		r.checkParents(member, group)
	}
}

// checkParents warns of an "in" that follows parents, where only relationships can lead to the group.
func (r *rule) checkParents(member, group ast.IsNode) {
	groupType := r.entityType(group)
	if len(r.Members[string(groupType)]) == 0 || r.parents[groupType] {
		return
	}
	memberType := r.likelyType(member)
	if memberType == groupType && !r.Relationships.Types[string(groupType)] {
		return // It holds for the group itself, and nothing can be nested in that.
	}
	if !r.mayGetParents(member, memberType, groupType) {
		r.warnOfParents(exprText(group), groupType)
	} else if uid, ok := literalOf(group).(types.EntityUID); ok {
		r.noteObject(namedObject{uid: uid, asParent: true})
	}
}

// mayGetParents reports whether a write could put the member, or a group that it is in, into another.
func (r *rule) mayGetParents(member ast.IsNode, memberType, groupType types.EntityType) bool {
	return slices.ContainsFunc(r.Writable, func(name string) bool {
		switch written := types.EntityType(name); {
		case r.parents[written]:
			return true
		case memberType != "":
			return written == memberType
		case variableOf(member) == principalVariable:
			return name == "user" || r.Members[name] == nil && !r.permittedResources[written]
		case variableOf(member) == resourceVariable:
			return name != "user"
		default:
			return written != groupType
		}
	})
}

func (r *rule) warnOfParents(group string, groupType types.EntityType) {
	r.warn(group, `"in %s" follows the parents in entity files, where no %s is one, and not the relationships; add a relation or permission: %s`,
		group, groupType, "."+strings.Join(slices.Sorted(slices.Values(r.membersOf(groupType))), ", ."))
}

func (r *rule) missedRelation(n ast.NodeTypeAccess) (string, bool) {
	meant, ok := near.Miss(string(n.Value), r.membersOf(r.entityType(n.Arg)))
	return meant, ok && variableOf(n.Arg) != contextVariable && r.shapesOfAll()[string(n.Value)].kinds == 0
}
