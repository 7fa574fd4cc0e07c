package rules

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/ids"
	"github.com/zentodo/zentodo/internal/base/noanswer"
	"github.com/zentodo/zentodo/internal/cedar/expr"
)

// Relationships is how rules reach them. An action is a relation or permission.
type Relationships interface {
	// Holds checks one. Package noanswer names its errors.
	Holds(ctx context.Context, request authzen.Request, explain bool) (authzen.Decision, error)
	// Candidates streams at least the resources or subjects for which Holds says yes.
	Candidates(ctx context.Context, search authzen.Search) (ids.Cursor, error)
	// Mentioned streams the objects of a type that some relationship names.
	Mentioned(ctx context.Context, objectType string) (ids.Cursor, error)
}

// relation is "subject in object.name", where some type has that relation or
// permission. The rule reads its result from a slot.
type relation struct {
	subject, object expression
	name            string
	// objectType is "" where only a question can tell.
	objectType types.EntityType
	// ordinary is Cedar's own meaning, for an object without the relation.
	ordinary expression
	// The check's being true can turn a no into a yes, or a yes into a no.
	grants, denies bool
}

const (
	relationVariable = "relation"
	resultAttribute  = "result"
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

// proof is the explanation of a check that a rule made, and that said yes.
type proof struct {
	rule     *rule
	decision authzen.Decision
}

// related evaluates a check. It fails the rule where that has no result.
func (q *question) related(r *relation) (types.Value, error) {
	subject, err := q.evaluate(r.subject)
	if err != nil {
		return nil, err
	}
	object, err := q.evaluate(r.object)
	if err != nil {
		return nil, err
	}
	isRelation, err := q.isRelation(object, r.name)
	if err != nil {
		return nil, err
	} else if !isRelation {
		return q.evaluate(r.ordinary)
	}
	who, isEntity := subject.(types.EntityUID)
	if !isEntity {
		return nil, failRule(fmt.Errorf("only an entity can be in the relation %q, and %.60s is not one", r.name, subject.MarshalCedar()))
	}
	what, _ := object.(types.EntityUID)
	decision, err := q.holds(relationRequest(who, r.name, what), q.explains)
	if err != nil {
		return nil, ruleError{cause: err, unanswered: !lacksContext(err) && !errors.Is(err, noanswer.ErrInvalid)}
	}
	if decision.Allowed && q.explains {
		q.proofs = append(q.proofs, proof{q.current, decision})
	}
	return types.Boolean(decision.Allowed), nil
}

// holds checks a relation in the question's context.
func (q *question) holds(request authzen.Request, explain bool) (authzen.Decision, error) {
	request.Context = q.context.properties
	return q.relationships.Holds(q.ctx, request, explain)
}

func lacksContext(err error) bool {
	_, lacks := errors.AsType[noanswer.MissingContextError](err)
	return lacks
}

func relationRequest(subject types.EntityUID, name string, object types.EntityUID) authzen.Request {
	return authzen.Request{
		Subject:  authzen.Subject{Type: string(subject.Type), ID: string(subject.ID)},
		Action:   authzen.Action{Name: name},
		Resource: authzen.Resource{Type: string(object.Type), ID: string(object.ID)},
	}
}

// isRelation is false for an entity to which a file gives that attribute.
func (q *question) isRelation(object types.Value, name string) (bool, error) {
	uid, _ := object.(types.EntityUID)
	if !q.policy.HasRelation(string(uid.Type), name) {
		return false, nil
	} else if !q.policy.Entities.HasAttribute(uid.Type, name) {
		return true, nil
	}
	stored, err := q.entities.Find(uid)
	_, has := stored.Attribute(name)
	return !has || !stored.IsFromFolder(), err
}
