package caveat

import (
	"fmt"
	"slices"
	"sync"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common"
	"cel.dev/cel-go/common/ast"
)

const (
	maxExpressionBytes = 100_000 // as in SpiceDB
	// maxCost bounds the steps of one evaluation, and the values that a loop builds.
	maxCost = 1_000_000
)

// environment is built for the first caveat, so that other schemas do not pay for it.
var environment = sync.OnceValues(func() (*cel.Env, error) {
	return cel.NewEnv(
		cel.DefaultUTCTimeZone(true),
		cel.OptionalTypes(cel.OptionalTypesVersion(0)),
		inCIDR(),
		isSubtreeOf(),
	)
})

// Mistake is a fault in an expression. Lines and columns count from 1 at its
// first character.
type Mistake struct {
	Line, Column int
	Message      string
}

// Compile returns the caveat, or else its mistakes. The parameters have distinct names.
func Compile(name string, parameters []Parameter, expression string) (*Caveat, []Mistake) {
	if len(expression) > maxExpressionBytes {
		return nil, atStart("a caveat's expression has at most %d bytes", maxExpressionBytes)
	}
	env, err := environmentWith(parameters)
	if err != nil {
		return nil, atStart("%v", err)
	}
	parsed, issues := env.Parse(expression)
	if issues.Err() != nil {
		return nil, mistakesOf(issues)
	}
	if mistakes := checkTypeSizes(parsed.NativeRep(), parameters); mistakes != nil {
		return nil, mistakes
	}
	checked, issues := env.Check(parsed)
	if issues.Err() != nil {
		return nil, mistakesOf(issues)
	}
	if !checked.OutputType().IsExactType(cel.BoolType) {
		return nil, atStart("a caveat must be true or false, and this is of type %.200s", checked.OutputType())
	}

	c := &Caveat{Name: name, Parameters: parameters, Expression: expression, usage: usageOf(checked.NativeRep())}
	read := map[string]bool{}
	ast.PostOrderVisit(checked.NativeRep().Expr(), ast.NewExprVisitor(func(e ast.Expr) {
		c.loops = c.loops || e.Kind() == ast.ComprehensionKind
		read[e.AsIdent()] = true
	}))
	if i := slices.IndexFunc(parameters, func(p Parameter) bool { return !read[p.Name] && !read["."+p.Name] }); i >= 0 {
		return nil, atStart("the parameter `%s` is never used", parameters[i].Name)
	}
	options := append(boundedMatches(), cel.EvalOptions(cel.OptPartialEval), cel.CostLimit(maxCost))
	if c.loops { // Lists are joined at no cost, so a loop could double one without end.
		options = append(options, cel.InterruptCheckFrequency(16), cel.MemoryLimit(maxCost))
	}
	if c.program, err = env.Program(checked, options...); err != nil {
		return nil, atStart("%v", err)
	}
	return c, nil
}

// Same reports whether two caveats differ at most in layout and comments.
func Same(a, b *Caveat) bool {
	lacks := func(p Parameter) bool {
		return !slices.ContainsFunc(b.Parameters, func(other Parameter) bool { return p.Name == other.Name && p.Type.String() == other.Type.String() })
	}
	return len(a.Parameters) == len(b.Parameters) && !slices.ContainsFunc(a.Parameters, lacks) && a.tree() == b.tree()
}

// tree spells the parsed expression, or failing that the text.
func (c *Caveat) tree() string {
	env, err := environment()
	if err != nil {
		return c.Expression
	}
	parsed, issues := env.Parse(c.Expression)
	if issues.Err() != nil {
		return c.Expression
	}
	tree, err := ast.ExprToProto(parsed.NativeRep().Expr())
	if err != nil {
		return c.Expression
	}
	return tree.String()
}

func environmentWith(parameters []Parameter) (*cel.Env, error) {
	env, err := environment()
	if err != nil {
		return nil, err
	}
	variables := make([]cel.EnvOption, len(parameters))
	for i, p := range parameters {
		variables[i] = cel.Variable(p.Name, p.Type.declared)
	}
	return env.Extend(variables...)
}

func mistakesOf(issues *cel.Issues) (mistakes []Mistake) {
	for _, issue := range issues.Errors() {
		mistakes = append(mistakes, mistakeAt(issue.Location, fmt.Sprintf("%.300s", issue.Message)))
	}
	return mistakes
}

func mistakeAt(place common.Location, message string) Mistake {
	return Mistake{max(place.Line(), 1), max(place.Column(), 0) + 1, message}
}

func atStart(format string, args ...any) []Mistake {
	return []Mistake{{1, 1, fmt.Sprintf(format, args...)}}
}
