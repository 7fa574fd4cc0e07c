package rules

import (
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/cedar/syntax"
)

// Denials is what the rules may deny by, and so what a deleted entity may lift.
type Denials struct {
	// attributes is true for those that are read on another entity than the
	// question's own, as in resource.org.suspended.
	attributes map[string]bool
	groups     map[types.EntityUID]bool
	// anyGroup is for an `in` whose group is worked out.
	anyGroup, tags bool
	// permitted has the resource types on which a rule may permit without a
	// relationship, and "" for any type.
	permitted map[types.EntityType]bool
}

// findDenials needs the rules as written.
func findDenials(rules []*rule) Denials {
	d := Denials{attributes: map[string]bool{}, groups: map[types.EntityUID]bool{}, permitted: map[types.EntityType]bool{}}
	for _, r := range rules {
		if r.forbids {
			for _, uid := range slices.Concat(syntax.ScopeEntities(r.unchecked.Principal), syntax.ScopeEntities(r.unchecked.Resource)) {
				d.groups[uid] = true
			}
		} else if !slices.ContainsFunc(r.relations, func(checked *relation) bool { return checked.grants }) {
			d.permitted[r.resource.entityType] = true
		}
		for _, condition := range r.unchecked.Conditions {
			d.add(r, condition.Body, r.forbids == (condition.Condition == ast.ConditionWhen))
		}
	}
	return d
}

// add takes a condition that leads to a no where denies is true. A permit that
// reads what is missing fails, so only its tests count, and not its reads.
func (d *Denials) add(r *rule, condition expression, denies bool) {
	ast.Inspect(ast.NewNode(condition), func(n ast.IsNode) bool {
		switch n := n.(type) {
		case ast.NodeTypeNot:
			d.add(r, n.Arg, !denies)
			return false
		case ast.NodeTypeIfThenElse:
			d.add(r, n.If, !denies)
		case ast.NodeTypeHas:
			d.addAttribute(n.StrOpNode, denies)
		case ast.NodeTypeAccess:
			d.addAttribute(n.StrOpNode, r.forbids && denies)
		case ast.NodeTypeHasTag:
			d.tags = d.tags || denies
		case ast.NodeTypeIn:
			right, _ := n.Right.(ast.NodeTypeAccess)
			isRelation := slices.ContainsFunc(r.relations, func(checked *relation) bool { return checked.name == string(right.Value) })
			d.addGroup(n.Right, denies && !isRelation)
		case ast.NodeTypeIsIn:
			d.addGroup(n.Entity, denies)
		}
		return true
	})
}

func (d *Denials) addAttribute(read ast.StrOpNode, denies bool) {
	variable, direct := read.Arg.(ast.NodeTypeVariable)
	if name := string(read.Value); denies && variable.Name != "context" && name != entity.IDAttribute {
		d.attributes[name] = d.attributes[name] || !direct
	}
}

func (d *Denials) addGroup(group expression, denies bool) {
	literal, _ := group.(ast.NodeValue)
	if uid, named := literal.Value.(types.EntityUID); named && denies {
		d.groups[uid] = true
	} else if denies {
		d.anyGroup = true
	}
}

// By returns the part of an entity that a rule may deny by, or "". ancestors are
// all that it is in. reachesOthers says that the no may be for questions that
// do not name the entity.
func (d Denials) By(entityType string, contents entity.Contents, ancestors []types.EntityUID) (part string, reachesOthers bool) {
	for name, v := range contents.Attributes {
		if indirect, denies := d.attributes[name]; denies && v != false && (part == "" || name < part) {
			part, reachesOthers = name, indirect
		}
	}
	switch {
	case part != "":
		return part, reachesOthers
	case slices.ContainsFunc(ancestors, func(uid types.EntityUID) bool { return d.anyGroup || d.groups[uid] }):
		return "parents", entityType != "user" // A group passes them on to its members.
	case d.tags && len(contents.Tags) > 0:
		return "tags", false
	}
	return "", false
}

// Permits reports whether a rule may permit without a relationship on a resource
// type, or with "" on any.
func (d Denials) Permits(resourceType string) bool {
	return d.permitted[""] || d.permitted[types.EntityType(resourceType)] || resourceType == "" && len(d.permitted) > 0
}
