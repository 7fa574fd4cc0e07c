package rules

import (
	"bytes"
	"errors"
	"slices"

	publicast "github.com/cedar-policy/cedar-go/ast"
	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/noanswer"
	"github.com/zentodo/zentodo/internal/cedar/condition"
	"github.com/zentodo/zentodo/internal/cedar/expr"
	"github.com/zentodo/zentodo/internal/cedar/value"
)

// Open says which entities of a question stand for any of their type.
type Open struct {
	Subject, Resource bool
	// Writes also leaves open what a write could change about the entities that a
	// rule names: their relationships, and all of one that is writable.
	Writes bool
}

// Residue returns the condition under which the answer to an item is yes. The
// context and the action's properties are always open, and an open entity needs
// only its type. The base engine is part of it: relationships as a check, and
// any other as a test that reads facts. Where a check between known entities
// depends on the context, the error is a [noanswer.MissingContextError].
func (a *Asker) Residue(item authzen.Item, open Open) (condition.Condition, error) {
	if err := a.ask(item); err != nil {
		return nil, err
	}
	p := reducer{question: &a.question, open: contextVariable, opensWrites: open.Writes}
	if open.Subject {
		p.alsoOpen = append(p.alsoOpen, principalVariable)
	}
	if open.Resource {
		p.alsoOpen = append(p.alsoOpen, resourceVariable)
	}
	a.oneEntity = !open.Subject && !open.Resource && a.subject.uid == a.resource.uid
	permitted, unforbidden, err := p.reduce(isUnanswered)
	if err != nil {
		return nil, err
	}
	if unforbidden != condition.Never && permitted != condition.Always {
		allowed, err := p.baseAllows()
		if err != nil {
			return nil, err
		}
		permitted = condition.AnyOf(allowed, permitted)
	}
	// The context is open, so it must not pass for one that lacks a parameter.
	if err := p.firstError(lacksContext); err != nil {
		return nil, err
	}
	return condition.AllOf(permitted, unforbidden), nil
}

func (p *reducer) isResidue() bool { return p.open == contextVariable }

// readsWritable reports whether n looks up a named entity that may be written.
func (p *reducer) readsWritable(n expression) bool {
	var of expression
	switch n := n.(type) {
	case ast.NodeTypeAccess:
		of = n.Arg
	case ast.NodeTypeHas:
		of = n.Arg
	case ast.NodeTypeGetTag:
		of = n.Left
	case ast.NodeTypeHasTag:
		of = n.Left
	case ast.NodeTypeIn:
		of = n.Left
	}
	literal, _ := of.(ast.NodeValue)
	uid, isEntity := literal.Value.(types.EntityUID)
	return isEntity && slices.Contains(p.policy.ground.Writable, string(uid.Type))
}

// rulesToReduce does without the index for a residue, since it takes the context as known.
func (p *reducer) rulesToReduce() []*rule {
	if p.isResidue() {
		return p.topic().rules
	}
	return p.choose(p.open)
}

func (p *reducer) baseAllows() (condition.Condition, error) {
	base, action := p.base(), string(p.action.uid.ID)
	switch {
	case base != nil && !base.Related:
		return &condition.Test{Result: true, Left: condition.Operand{Detail: &condition.Detail{Text: base.Name + " allows", ReadsFacts: true}}}, nil
	case base == nil || !p.policy.HasRelation(string(p.resource.uid.Type), action):
		return condition.Never, nil
	case len(p.alsoOpen) > 0:
		subject, _ := p.operand(ast.Principal().AsIsNode())
		resource, _ := p.operand(ast.Resource().AsIsNode())
		return &condition.Test{Operator: condition.Related, Left: subject, Right: resource, Name: action, Result: true}, nil
	}
	decision, err := p.holds(relationRequest(p.subject.uid, action, p.resource.uid), false)
	if errors.Is(err, noanswer.ErrInvalid) {
		return condition.Never, nil
	}
	return condition.Constant(decision.Allowed), err
}

// openOperand returns an open entity, or an attribute of an open variable.
func (p *reducer) openOperand(variable string, attribute *string) condition.Operand {
	o := condition.Operand{Variable: variable, Attribute: attribute}
	if p.isResidue() && attribute == nil {
		o.Detail = &condition.Detail{Type: string(p.uidOf(variable).Type)}
	} else if p.isResidue() {
		o.Detail = &condition.Detail{Type: p.declaredType(variable, *attribute).Key()}
	}
	return o
}

func (p *reducer) declaredType(variable, attribute string) *value.Type {
	if variable == contextVariable {
		return p.context.declared(p.question).Member(attribute)
	}
	return p.policy.Schema.Attribute(p.uidOf(variable).Type, attribute)
}

// ifContextFits fails a rule that reads the whole of an open context, where any
// of that cannot take its declared type.
func (p *reducer) ifContextFits(holds truth) truth {
	declared := p.context.declared(p.question)
	if !p.isResidue() || !p.current.reads.wholeContext || declared == nil {
		return holds
	}
	fits := p.test(condition.Other, condition.Operand{Detail: &condition.Detail{Text: "context fits the schema", Type: declared.Key()}}, condition.Operand{})
	return truth{condition.AllOf(fits.yes, holds.yes), condition.AllOf(fits.yes, holds.no)}
}

// otherOperand returns an open expression that has no structured form.
func (p *reducer) otherOperand(n expression) condition.Operand {
	if !p.isResidue() {
		return condition.Operand{}
	}
	detail := &condition.Detail{}
	detail.Text = cedarText(p.fill(n, detail))
	return condition.Operand{Detail: detail}
}

// fill returns n as it was written, but with values for its known parts.
func (p *reducer) fill(n expression, detail *condition.Detail) expression {
	if !p.dependsOnCandidate(n) {
		if v, ok := p.value(n); ok {
			return ast.NodeTypeVariable{Name: types.String(condition.ValueText(v))}
		}
		return ast.NodeTypeVariable{Name: "error"}
	}
	if variable := variableOf(n); variable != "" {
		if slot, ok := constantKey(n).(types.EntityUID); ok {
			detail.Type += p.declaredType(variable, string(slot.ID[len(variable)+1:])).Key()
		} else if variable == contextVariable {
			detail.Type += p.context.declared(p.question).Key()
		}
		return ast.NodeTypeVariable{Name: types.String(variable)}
	}
	if r := p.policy.relationAt(n); r != nil {
		detail.ReadsFacts = true
		return ast.NewNode(p.fill(r.subject, detail)).In(ast.NewNode(p.fill(r.object, detail)).Access(types.String(r.name))).AsIsNode()
	}
	switch n := n.(type) {
	case ast.NodeTypeAccess:
		detail.ReadsFacts = detail.ReadsFacts || p.mayBeEntity(n.Arg)
	case ast.NodeTypeHas:
		detail.ReadsFacts = detail.ReadsFacts || p.mayBeEntity(n.Arg)
	case ast.NodeTypeIn, ast.NodeTypeIsIn, ast.NodeTypeGetTag, ast.NodeTypeHasTag:
		detail.ReadsFacts = true
	}
	filled, _ := expr.MapOperands(n, func(operand expression) expression { return p.fill(operand, detail) })
	return filled
}

// mayBeEntity is false for a slot, and for a part of a context that has no entities.
func (p *reducer) mayBeEntity(n expression) bool {
	root := n
	for access, ok := root.(ast.NodeTypeAccess); ok; access, ok = root.(ast.NodeTypeAccess) {
		root = access.Arg
	}
	return !p.isOpenSlot(n) && (variableOf(root) != contextVariable || p.policy.Schema.ContextHasEntities)
}

// cedarText prints an expression, which cedar-go does only as a part of a rule.
func cedarText(n expression) string {
	rule := (*publicast.Policy)(ast.Permit().When(ast.NewNode(n))).MarshalCedar()
	return string(bytes.TrimSpace(rule[bytes.IndexByte(rule, '{')+1 : bytes.LastIndexByte(rule, '}')]))
}
