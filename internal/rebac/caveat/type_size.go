package caveat

import (
	"fmt"
	"slices"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/operators"
)

// maxTypeSize counts the names in a type: list<int> has two. CEL's type checker
// cannot be interrupted, and each .map(a, {a: a}) doubles the type that it works
// on, so types are estimated before it runs.
const maxTypeSize = 32

// estimate is about the type of an expression.
type estimate struct {
	size int
	open bool // It is like that of [], which later uses may fill in with a type of any size.
}

type estimator struct {
	variables map[string]estimate
	culprit   ast.Expr // the first that was refused
	why       string
}

// checkTypeSizes takes an expression that has only been parsed.
func checkTypeSizes(parsed *ast.AST, parameters []Parameter) []Mistake {
	s := estimator{variables: map[string]estimate{}}
	for _, p := range parameters {
		t := estimate{size: sizeOf(p.Type.declared)}
		s.variables[p.Name], s.variables["."+p.Name] = t, t
	}
	s.estimate(parsed.Expr())
	if s.culprit == nil {
		return nil
	}
	return []Mistake{mistakeAt(parsed.SourceInfo().GetStartLocation(s.culprit.ID()), s.why)}
}

func sizeOf(t *cel.Type) int {
	size := 1
	for _, inner := range t.Parameters() {
		size += sizeOf(inner)
	}
	return size
}

func (s *estimator) refuse(e ast.Expr, why string) {
	if s.culprit == nil {
		s.culprit, s.why = e, why
	}
}

func (s *estimator) estimate(e ast.Expr) estimate {
	t := estimate{size: 1}
	switch e.Kind() {
	case ast.IdentKind:
		t = s.variables[e.AsIdent()]
	case ast.SelectKind:
		t = s.estimate(e.AsSelect().Operand())
	case ast.ListKind:
		t = s.common(e.AsList().Elements()...)
		t.size++
	case ast.MapKind:
		var keys, values []ast.Expr
		for _, entry := range e.AsMap().Entries() {
			keys, values = append(keys, entry.AsMapEntry().Key()), append(values, entry.AsMapEntry().Value())
		}
		key, value := s.common(keys...), s.common(values...)
		t = estimate{1 + key.size + value.size, key.open || value.open}
	case ast.StructKind:
		for _, field := range e.AsStruct().Fields() {
			s.estimate(field.AsStructField().Value())
		}
	case ast.CallKind:
		t = s.call(e.AsCall())
	case ast.ComprehensionKind:
		t = s.loop(e.AsComprehension())
	default:
	}
	if t.size > maxTypeSize {
		s.refuse(e, fmt.Sprintf("lists and maps nest too deeply here: a type has at most %d parts", maxTypeSize))
		return estimate{}
	}
	return t
}

// common estimates the one type that the expressions must share.
func (s *estimator) common(all ...ast.Expr) estimate {
	shared := estimate{1, true}
	for _, e := range all {
		t := s.estimate(e)
		shared = estimate{max(shared.size, t.size), shared.open && t.open}
	}
	return shared
}

func (s *estimator) call(call ast.CallExpr) estimate {
	operands := call.Args()
	if call.IsMemberFunction() {
		operands = slices.Concat([]ast.Expr{call.Target()}, operands)
	}
	switch call.FunctionName() {
	case operators.Conditional:
		s.estimate(operands[0])
		return s.common(operands[1:]...)
	case operators.Add, "or", "orValue":
		return s.common(operands...)
	case operators.Index, operators.OptIndex, operators.OptSelect, "value":
		s.common(operands[min(1, len(operands)):]...)
		return s.common(operands[:min(1, len(operands))]...)
	case "of", "ofNonZeroValue", "none", "optional.of", "optional.none", "type": // Macros write the long names.
		t := s.common(call.Args()...)
		return estimate{t.size + 1, t.open}
	}
	s.common(operands...)
	return estimate{size: 1}
}

func (s *estimator) loop(loop ast.ComprehensionExpr) estimate {
	items, start := s.estimate(loop.IterRange()), s.estimate(loop.AccuInit())
	// optMap and optFlatMap loop over nothing, and bind their variable as the accumulator.
	isBinding := loop.IterVar() == "#unused"
	if isBinding && start.open || !isBinding && items.open {
		s.refuse(loop.IterRange(), "this loop is over values of no known type, such as those of []")
	}
	item, accumulator := s.variables[loop.IterVar()], s.variables[loop.AccuVar()]
	defer func() { s.variables[loop.IterVar()], s.variables[loop.AccuVar()] = item, accumulator }()
	s.variables[loop.IterVar()], s.variables[loop.AccuVar()] = estimate{size: items.size - 1}, start
	s.variables[loop.AccuVar()] = s.common(loop.LoopStep())
	return s.estimate(loop.Result())
}
