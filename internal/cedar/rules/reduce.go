package rules

import (
	"cmp"
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/zentodo/zentodo/internal/cedar/condition"
)

// reducer is the partial evaluator. It evaluates whatever in the rules does not
// depend on the open entity, and leaves the rest as a condition that is exact.
type reducer struct {
	*question
	// open is the variable that stands for the candidate, which has that type.
	open     string
	openType types.EntityType
	// related is set once a condition asks the relationships.
	related bool
	// alsoOpen has the variables that a residue leaves open beside that one.
	alsoOpen []string
	// opensWrites is [Open.Writes].
	opensWrites bool
	// forFilter adds the forms that only a filter understands.
	forFilter bool
	// perRule has, for a filter, the condition under which each rule holds.
	perRule []condition.Condition
	// errs are those of the known parts, for [reducer.reduce] and its caller to judge.
	errs []error
}

// truth has the conditions under which an expression is true, and false. Where
// it fails, neither holds.
type truth struct{ yes, no condition.Condition }

var failure = truth{condition.Never, condition.Never}

func known(value types.Value) truth {
	return truth{condition.Constant(types.True.Equal(value)), condition.Constant(types.False.Equal(value))}
}

func (t truth) not() truth { return truth{t.no, t.yes} }

// reduce returns where some permit holds, and where no forbid holds or fails.
// It fails where a fact cannot be had, or a known check meets an error that is fatal.
func (p *reducer) reduce(isFatal func(error) bool) (permitted, unforbidden condition.Condition, err error) {
	var permits, forbids []condition.Condition
	base := p.base()
	for _, r := range p.rulesToReduce() {
		if !r.reaches(p.resource.uid.Type, base) || !p.mayAdmit(r.principal, principalVariable) || !p.mayAdmit(r.resource, resourceVariable) {
			continue
		}
		holds, err := p.reduceRule(r)
		if err != nil {
			return nil, nil, cmp.Or(p.firstError(endsQuestion), err)
		}
		if p.forFilter {
			p.perRule = append(p.perRule, holds.yes)
		}
		if r.forbids {
			forbids = append(forbids, holds.no)
		} else {
			permits = append(permits, holds.yes)
		}
	}
	if err := cmp.Or(p.firstError(endsQuestion), p.firstError(isFatal)); err != nil {
		return nil, nil, err
	}
	return condition.AnyOf(permits...), condition.AllOf(forbids...), nil
}

func (p *reducer) reduceRule(r *rule) (truth, error) {
	if err := p.ctx.Err(); err != nil {
		return failure, err
	}
	p.current = r
	if r.reads.wholeContext {
		if err := p.loadContext(); err != nil {
			return failure, err
		}
	}
	holds := failure
	if !r.reads.wholeContext || p.contextMisfit == nil {
		holds = p.ifContextFits(p.truth(p.policy.book.inForce(r).condition))
	}
	return p.within(r.principal, principalVariable, p.within(r.resource, resourceVariable, holds)), nil
}

func (p *reducer) mayAdmit(s scope, variable string) bool {
	uid := p.uidOf(variable)
	return s.admits(uid) || p.opens(variable) && s.admitsType(uid.Type)
}

// within narrows a rule to the one entity that its scope may name.
func (p *reducer) within(s scope, variable string, holds truth) truth {
	if s.id == nil || !p.opens(variable) {
		return holds
	}
	is := p.test(condition.Equal, p.openOperand(variable, nil), condition.Operand{Value: types.NewEntityUID(s.entityType, *s.id)})
	return truth{condition.AllOf(is.yes, holds.yes), condition.AnyOf(is.no, holds.no)}
}

func (p *reducer) truth(n expression) truth {
	switch n := n.(type) {
	case ast.NodeTypeNot:
		return p.truth(n.Arg).not()
	case ast.NodeTypeOr:
		return p.any(chain(n, func(n ast.NodeTypeOr) ast.BinaryNode { return n.BinaryNode }), p.truth)
	case ast.NodeTypeAnd:
		operands := chain(n, func(n ast.NodeTypeAnd) ast.BinaryNode { return n.BinaryNode })
		return p.any(operands, func(operand expression) truth { return p.truth(operand).not() }).not()
	case ast.NodeTypeIfThenElse:
		return p.choice(n)
	case ast.NodeTypeNotEquals:
		return p.truth(ast.NodeTypeEquals(n)).not()
	case ast.NodeTypeIsIn:
		return p.truth(ast.NewNode(n.NodeTypeIs).And(ast.NewNode(n.Left).In(ast.NewNode(n.Entity))).AsIsNode())
	}
	if !p.dependsOnCandidate(n) {
		value, _ := p.value(n)
		return known(value)
	}
	if r := p.policy.relationAt(n); r != nil {
		return p.relation(r)
	}
	return p.operation(n)
}

// chain returns the operands of a || b || c, or of the same with &&.
func chain[N expression](n N, sides func(N) ast.BinaryNode) (operands []expression) {
	both := sides(n)
	for {
		operands = append(operands, both.Right)
		left, continues := both.Left.(N)
		if !continues {
			break
		}
		both = sides(left)
	}
	operands = append(operands, both.Left)
	slices.Reverse(operands)
	return operands
}

// any reduces ||, which stops at the first operand that is not false.
func (p *reducer) any(operands []expression, truthOf func(expression) truth) truth {
	var truths []truth
	var allFalse []condition.Condition
	for _, operand := range operands {
		t := truthOf(operand)
		truths, allFalse = append(truths, t), append(allFalse, t.no)
		if t.no == condition.Never {
			break
		}
	}
	var yes condition.Condition = condition.Never
	for _, t := range slices.Backward(truths) {
		yes = condition.AnyOf(t.yes, condition.AllOf(condition.Guarding(t.no), yes))
	}
	return truth{yes, condition.AllOf(allFalse...)}
}

func (p *reducer) choice(n ast.NodeTypeIfThenElse) truth {
	test, then, otherwise := p.truth(n.If), failure, failure
	if test.yes != condition.Never {
		then = p.truth(n.Then)
	}
	if test.no != condition.Never {
		otherwise = p.truth(n.Else)
	}
	return truth{
		condition.AnyOf(condition.AllOf(test.yes, then.yes), condition.AllOf(test.no, otherwise.yes)),
		condition.AnyOf(condition.AllOf(test.yes, then.no), condition.AllOf(test.no, otherwise.no)),
	}
}

// operation reduces one that depends on the candidate.
func (p *reducer) operation(n expression) truth {
	switch n := n.(type) {
	case ast.NodeTypeIs:
		if p.isOpen(n.Left) {
			return known(types.Boolean(n.EntityType == p.uidOf(variableOf(n.Left)).Type))
		}
	case ast.NodeTypeExtensionCall:
		if n.Name == isOneOfFunction && p.isOpen(n.Args[0]) {
			return known(isOneOf(p.uidOf(variableOf(n.Args[0])), n))
		}
		if compared, ok := p.compareDecimals(n); ok {
			return compared
		}
	case ast.NodeTypeHas:
		if p.isOpenSlot(n.Arg) {
			return p.test(condition.Has, p.openOperand(variableOf(n.Arg), new(string(n.Value))), condition.Operand{})
		}
		if member, ok := p.column(ast.NodeTypeAccess(n)); ok {
			return p.test(condition.Has, member, condition.Operand{})
		}
	case ast.NodeTypeAccess:
		return truth{p.compare(condition.Equal, n, ast.True().AsIsNode()).yes, p.compare(condition.Equal, n, ast.False().AsIsNode()).yes}
	case ast.NodeTypeEquals:
		return p.compare(condition.Equal, n.Left, n.Right)
	case ast.NodeTypeLessThan:
		return p.compare(condition.Less, n.Left, n.Right)
	case ast.NodeTypeGreaterThan:
		return p.compare(condition.Less, n.Right, n.Left)
	case ast.NodeTypeLessThanOrEqual:
		return p.compare(condition.LessOrEqual, n.Left, n.Right)
	case ast.NodeTypeGreaterThanOrEqual:
		return p.compare(condition.LessOrEqual, n.Right, n.Left)
	case ast.NodeTypeContains:
		return p.compare(condition.Contains, n.Left, n.Right)
	case ast.NodeTypeContainsAll:
		return p.compare(condition.ContainsAll, n.Left, n.Right)
	case ast.NodeTypeContainsAny:
		return p.compare(condition.ContainsAny, n.Left, n.Right)
	case ast.NodeTypeIn:
		return p.compare(condition.In, n.Left, n.Right)
	case ast.NodeTypeIsEmpty:
		operand, _ := p.operand(n.Arg)
		return p.test(condition.IsEmpty, operand, condition.Operand{})
	case ast.NodeTypeLike:
		operand, _ := p.operand(n.Arg)
		return p.bothWays(condition.Test{Operator: condition.Like, Left: operand, Pattern: n.Value})
	}
	return p.bothWays(condition.Test{Operator: condition.Other, Left: p.otherOperand(n)})
}

func (p *reducer) relation(r *relation) truth {
	subject, subjectOK := p.operand(r.subject)
	object, objectOK := p.operand(r.object)
	if !subjectOK || !objectOK {
		return failure
	}
	openType := p.uidOf(object.Variable).Type
	isRelation, err := p.isRelation(object.Value, r.name)
	switch {
	case err != nil:
		p.errs = append(p.errs, err)
		return failure
	case object.Value != nil && !isRelation, object.IsEntity() && !p.policy.HasRelation(string(openType), r.name):
		return p.truth(r.ordinary)
	case object.IsEntity() && p.policy.Entities.HasAttribute(openType, r.name): // It is a relationship only for some.
		p.related = true
		return p.bothWays(condition.Test{Operator: condition.Other, Left: p.otherOperand(r.ordinary)})
	}
	p.related = p.related || object.Value != nil || object.IsEntity()
	return p.bothWays(condition.Test{Operator: condition.Related, Left: subject, Right: object, Name: r.name})
}

func (p *reducer) compare(operator condition.Operator, left, right expression) truth {
	a, leftOK := p.operand(left)
	b, rightOK := p.operand(right)
	if !leftOK || !rightOK {
		return failure
	}
	return p.test(operator, a, b)
}

func (p *reducer) test(operator condition.Operator, left, right condition.Operand) truth {
	return p.bothWays(condition.Test{Operator: operator, Left: left, Right: right})
}

func (p *reducer) bothWays(no condition.Test) truth {
	no.Rule = p.current.place()
	yes := no
	yes.Result = true
	return truth{&yes, &no}
}

// operand reports false where n fails for every candidate.
func (p *reducer) operand(n expression) (_ condition.Operand, ok bool) {
	access, _ := n.(ast.NodeTypeAccess)
	switch {
	case p.isOpen(n):
		return p.openOperand(variableOf(n), nil), true
	case p.isOpenSlot(access.Arg):
		return p.openOperand(variableOf(access.Arg), new(string(access.Value))), true
	case p.dependsOnCandidate(n):
		if column, ok := p.column(n); ok {
			return column, true
		}
		return p.otherOperand(n), true
	}
	value, ok := p.value(n)
	return condition.Operand{Value: value}, ok
}

// value evaluates a part that does not depend on the candidate.
func (p *reducer) value(n expression) (_ types.Value, ok bool) {
	value, err := p.evaluate(n)
	if err != nil {
		p.errs = append(p.errs, err)
	}
	return value, err == nil
}

// firstError returns the first of a kind that a known part has met.
func (p *reducer) firstError(matches func(error) bool) error {
	if at := slices.IndexFunc(p.errs, matches); at >= 0 {
		return causeOf(p.errs[at])
	}
	return nil
}

func (p *reducer) dependsOnCandidate(n expression) (depends bool) {
	ast.Inspect(ast.NewNode(n), func(operand expression) bool {
		r := p.policy.relationAt(operand)
		depends = depends || p.opens(variableOf(operand)) || p.opensWrites && (r != nil || p.readsWritable(operand)) ||
			r != nil && (p.dependsOnCandidate(r.subject) || p.dependsOnCandidate(r.object))
		return !depends
	})
	return depends
}

func (p *reducer) isOpen(n expression) bool {
	variable, ok := n.(ast.NodeTypeVariable)
	return ok && variable.Name != contextVariable && p.opens(string(variable.Name))
}

func (p *reducer) isOpenSlot(n expression) bool {
	_, isLiteral := n.(ast.NodeValue)
	return isLiteral && p.opens(variableOf(n))
}

func (p *reducer) opens(variable string) bool {
	return variable == p.open || slices.Contains(p.alsoOpen, variable)
}

func (p *reducer) uidOf(variable string) types.EntityUID {
	if variable == principalVariable {
		return p.subject.uid
	}
	return p.resource.uid
}

// variableOf returns the variable that n is, or is a slot of, or else "".
func variableOf(n expression) string {
	if variable, isVariable := n.(ast.NodeTypeVariable); isVariable {
		return string(variable.Name)
	}
	return slotVariable(n)
}
