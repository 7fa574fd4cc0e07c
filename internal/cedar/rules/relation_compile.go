package rules

import (
	"slices"
	"strconv"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/zentodo/zentodo/internal/cedar/expr"
)

// staticType returns the type of an entity expression, if it is always the same.
func (c *compiler) staticType(n expression) types.EntityType {
	if literal, ok := n.(ast.NodeValue); ok {
		uid, _ := literal.Value.(types.EntityUID)
		return uid.Type
	}
	switch variable, _ := n.(ast.NodeTypeVariable); variable.Name {
	case principalVariable:
		return c.principal.entityType
	case resourceVariable:
		return c.resource.entityType
	}
	return ""
}

func (c *compiler) mayBeRelation(n expression) bool {
	access, ok := n.(ast.NodeTypeAccess)
	if !ok {
		return false
	}
	variable, _ := access.Arg.(ast.NodeTypeVariable)
	objectType := c.staticType(access.Arg)
	return slices.ContainsFunc(c.loading.typesWith[string(access.Value)], func(t types.EntityType) bool {
		if variable.Name == resourceVariable {
			return c.reaches(t, c.loading.ground.Bases[string(t)])
		}
		return !c.isPlainContext(access.Arg) && (objectType == "" || objectType == t)
	})
}

func (c *compiler) noteRelationRead(read ast.NodeTypeAccess) {
	if c.mayBeRelation(read) {
		c.relationReads = append(c.relationReads, read)
	}
}

// relation returns the slot of a check, given its subject as rewritten.
func (c *compiler) relation(subject, written expression) expression {
	access, _ := written.(ast.NodeTypeAccess)
	r := &relation{subject: subject, object: access.Arg, name: string(access.Value), objectType: c.staticType(access.Arg)}
	access.Arg = c.holder(access.Arg, r.name)
	if _, isVariable := r.object.(ast.NodeTypeVariable); !isVariable {
		r.object = access.Arg
	}
	r.ordinary = ast.NodeTypeIn{BinaryNode: ast.BinaryNode{Left: subject, Right: access}}

	slot := slotUID(relationVariable, strconv.Itoa(len(c.loading.relations)))
	c.loading.relations[slot], c.relations = r, append(c.relations, r)
	return ast.Value(slot).Access(resultAttribute).AsIsNode()
}

// relationAt returns the check that n reads, or nil.
func (p *Policy) relationAt(n expression) *relation {
	access, _ := n.(ast.NodeTypeAccess)
	literal, _ := access.Arg.(ast.NodeValue)
	uid, _ := literal.Value.(types.EntityUID)
	return p.relations[uid]
}

// markDenials goes through n, whose being true may help a yes, or harm one.
func (c *compiler) markDenials(n expression, helps, harms bool) {
	if len(c.relations) == 0 {
		return
	}
	if r := c.loading.relationAt(n); r != nil {
		r.grants, r.denies = r.grants || helps, r.denies || harms
		c.markDenials(r.subject, true, true)
		c.markDenials(r.object, true, true)
		return
	}
	switch n := n.(type) {
	case ast.NodeTypeAnd, ast.NodeTypeOr:
	case ast.NodeTypeNot:
		helps, harms = harms, helps
	case ast.NodeTypeIfThenElse:
		c.markDenials(n.If, true, true)
		c.markDenials(n.Then, helps, harms)
		c.markDenials(n.Else, helps, harms)
		return
	default:
		helps, harms = true, true
	}
	expr.MapOperands(n, func(operand expression) expression {
		c.markDenials(operand, helps, harms)
		return operand
	})
}

// Effects reports whether rules may grant, and whether they may deny, by a type's
// relation or permission.
func (p *Policy) Effects(objectType, name string) (grants, denies bool) {
	for _, r := range p.relations {
		if r.name == name && (r.objectType == "" || string(r.objectType) == objectType) {
			grants, denies = grants || r.grants, denies || r.denies
		}
	}
	return grants, denies
}

// HasRelation reports whether a type has a relation or permission.
func (p *Policy) HasRelation(objectType, name string) bool {
	return slices.Contains(p.typesWith[name], types.EntityType(objectType))
}

func (p *Policy) warnOfHiddenRelations() {
	for _, rule := range p.book.all {
		for _, r := range rule.relations {
			for _, objectType := range slices.Sorted(slices.Values(p.typesWith[r.name])) {
				if (r.objectType == "" || r.objectType == objectType) && p.Entities.HasAttribute(objectType, r.name) {
					p.Warnings.Add(rule.position, "%[1]q is a relation or permission of %[2]s, and also an attribute of some %[2]s in the files; "+
						"for those this rule reads the attribute and ignores the relationships, so rename one of the two", r.name, objectType)
				}
			}
		}
	}
}
