package expr

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/eval"
)

var (
	ann, team = types.NewEntityUID("user", "ann"), types.NewEntityUID("team", "a")
	record    = types.NewRecord(types.RecordMap{"a": types.True, "b": types.Long(1)})
	world     = eval.Env{
		Principal: ann, Action: types.NewEntityUID("Action", "a"), Resource: team, Context: record,
		Entities: types.EntityMap{ann: {UID: ann, Parents: types.NewEntityUIDSet(team), Attributes: record, Tags: record}},
	}
	compiler = Compiler[eval.Env]{
		Input: func(n Node) Func[eval.Env] {
			if _, isVariable := n.(ast.NodeTypeVariable); !isVariable {
				return nil
			}
			return func(env eval.Env) (types.Value, error) { return eval.Eval(n, env) }
		},
		Apply: func(env eval.Env, n Node) (types.Value, error) {
			return eval.Eval(n, eval.Env{Entities: env.Entities})
		},
	}

	booleans = []ast.Node{ast.True(), ast.False()}
	numbers  = []ast.Node{ast.Long(0), ast.Long(1), ast.Long(-1), ast.Long(math.MaxInt64), ast.Long(math.MinInt64)}
	texts    = []ast.Node{ast.String("a"), ast.String("ab"), ast.String(""), ast.String("1.5")}
	entities = []ast.Node{ast.Principal(), ast.Resource(), ast.Action(), ast.Value(ann), ast.Value(team)}
	records  = []ast.Node{ast.Context(), ast.Value(types.Record{}), ast.Value(ann), ast.Principal(), ast.Resource()}
	sets     = []ast.Node{ast.Set(), ast.Set(ast.Long(1)), ast.Set(ast.Long(0), ast.Long(1), ast.String("a")), ast.Set(ast.Resource())}
	times    = []ast.Node{ast.Value(types.NewDurationFromMillis(0)), ast.Value(types.NewDurationFromMillis(1)), ast.Value(types.NewDatetimeFromMillis(1))}
	kinds    = [][]ast.Node{booleans, numbers, texts, entities, records, sets, times}
)

// operators each come with the values that their operands mostly have.
var operators = []struct {
	left, right []ast.Node
	of          func(a, b ast.Node) ast.Node
}{
	{booleans, booleans, ast.Node.And},
	{booleans, booleans, ast.Node.Or},
	{booleans, booleans, func(a, _ ast.Node) ast.Node { return ast.Not(a) }},
	{booleans, numbers, func(a, b ast.Node) ast.Node { return ast.IfThenElse(a, b, ast.False()) }},
	{booleans, booleans, func(a, b ast.Node) ast.Node { return ast.IfThenElse(a, ast.True(), b) }},
	{numbers, numbers, ast.Node.Equal},
	{entities, entities, ast.Node.NotEqual},
	{numbers, numbers, ast.Node.LessThan},
	{numbers, numbers, ast.Node.LessThanOrEqual},
	{numbers, numbers, ast.Node.GreaterThan},
	{numbers, numbers, ast.Node.GreaterThanOrEqual},
	{times, times, ast.Node.LessThan},
	{numbers, numbers, ast.Node.Add},
	{numbers, numbers, ast.Node.Subtract},
	{numbers, numbers, ast.Node.Multiply},
	{numbers, numbers, func(a, _ ast.Node) ast.Node { return ast.Negate(a) }},
	{sets, numbers, ast.Node.Contains},
	{sets, sets, ast.Node.ContainsAny},
	{sets, sets, ast.Node.ContainsAll},
	{sets, sets, func(a, _ ast.Node) ast.Node { return a.IsEmpty() }},
	{entities, entities, ast.Node.In},
	{entities, sets, ast.Node.In},
	{entities, entities, func(a, _ ast.Node) ast.Node { return a.Is("user") }},
	{entities, entities, func(a, b ast.Node) ast.Node { return a.IsIn("user", b) }},
	{entities, texts, ast.Node.HasTag},
	{entities, texts, ast.Node.GetTag},
	{records, records, func(a, _ ast.Node) ast.Node { return a.Has("a") }},
	{records, records, func(a, _ ast.Node) ast.Node { return a.Access("a") }},
	{texts, texts, func(a, _ ast.Node) ast.Node { return a.Like(types.NewPattern(types.String("a"), types.Wildcard{})) }},
	{texts, texts, func(a, _ ast.Node) ast.Node { return ast.ExtensionCall("decimal", a) }},
	{numbers, texts, func(a, b ast.Node) ast.Node { return ast.Set(a, b) }},
	{booleans, texts, func(a, b ast.Node) ast.Node { return ast.Record(ast.Pairs{{Key: "a", Value: a}, {Key: "b", Value: b}}) }},
}

func randomExpression(random *rand.Rand, depth int) ast.Node {
	operand := func(usual []ast.Node) ast.Node {
		switch luck := random.IntN(10); {
		case luck < 4 && depth > 0:
			return randomExpression(random, depth-1)
		case luck == 9:
			usual = kinds[random.IntN(len(kinds))]
		}
		return usual[random.IntN(len(usual))]
	}
	o := operators[random.IntN(len(operators))]
	return o.of(operand(o.left), operand(o.right))
}

func outcome(v types.Value, err error) string {
	if err != nil {
		return "fails"
	}
	return string(v.MarshalCedar())
}

func TestEveryExpressionComesOutAsInCedarGo(t *testing.T) {
	t.Run("with constants", func(t *testing.T) { compareWithCedarGo(t, compiler) })

	unfolding := compiler
	unfolding.Input = func(n Node) Func[eval.Env] {
		if literal, isLiteral := n.(ast.NodeValue); isLiteral {
			return func(eval.Env) (types.Value, error) { return literal.Value, nil }
		}
		return compiler.Input(n)
	}
	t.Run("with every value an input", func(t *testing.T) { compareWithCedarGo(t, unfolding) })
}

func compareWithCedarGo(t *testing.T, compiler Compiler[eval.Env]) {
	random, seen := rand.New(rand.NewPCG(1, 2)), map[string]bool{}
	for range 50_000 {
		written := randomExpression(random, 3)
		n := written.AsIsNode()
		want, wantErr := eval.Eval(n, world)
		got, err := compiler.Value(n)(world)
		if (err == nil) != (wantErr == nil) || err == nil && !got.Equal(want) {
			t.Fatalf("%#v: got %v (%v), want %v (%v)", n, got, err, want, wantErr)
		}
		holds, err := compiler.Test(n)(world)
		if want := outcome(eval.Eval(ast.True().And(written).AsIsNode(), world)); outcome(types.Boolean(holds), err) != want || holds && err != nil {
			t.Fatalf("%#v as a condition: got %v (%v), want %s", n, holds, err, want)
		}
		seen[fmt.Sprintf("%T %v", n, wantErr == nil)] = true
	}
	for _, o := range operators {
		if kind := reflect.TypeOf(o.of(o.left[0], o.right[0]).AsIsNode()).String(); !seen[kind+" true"] || !seen[kind+" false"] {
			t.Errorf("%s did not both succeed and fail", kind)
		}
	}
}

func TestWhatIsConstantIsWorkedOutOnce(t *testing.T) {
	hour := ast.Long(60).Multiply(ast.Long(60))
	for _, n := range []ast.Node{
		hour, ast.Set(hour, ast.Long(1).Add(hour)), ast.ExtensionCall("ip", ast.String("::1")),
		ast.Record(ast.Pairs{{Key: "a", Value: ast.Set(ast.Negate(hour))}}).Access("a"),
	} {
		f := compiler.Value(n.AsIsNode())
		if allocations := testing.AllocsPerRun(10, func() { _, _ = f(world) }); allocations > 0 {
			t.Errorf("%#v takes %v allocations for each question", n, allocations)
		}
	}
}

func TestCompilingTakesWorkInProportionToDepth(t *testing.T) {
	work := func(depth int) float64 {
		n := ast.Context()
		for range depth {
			n = ast.Set(ast.Long(1), n)
		}
		return testing.AllocsPerRun(1, func() { compiler.Value(n.AsIsNode()) })
	}
	if shallow, deep := work(40), work(400); deep > 15*shallow {
		t.Errorf("ten times the depth took %v allocations for %v", deep, shallow)
	}
}

func TestWhatCannotMatterIsNotRead(t *testing.T) {
	watchful := compiler
	watchful.Input = func(n Node) Func[eval.Env] {
		if compiler.Input(n) == nil {
			return nil
		}
		return func(eval.Env) (types.Value, error) {
			t.Error("the context was read")
			return record, nil
		}
	}
	read := ast.Context().Access("a")
	for _, n := range []ast.Node{
		ast.False().And(read), ast.True().Or(read), ast.Long(1).Or(read), ast.Long(1).And(read), ast.Value(team).IsIn("user", read),
		ast.IfThenElse(ast.True(), ast.True(), read), ast.IfThenElse(ast.False(), read, ast.True()), ast.Value(team).Access("a").Equal(read),
	} {
		_, _ = watchful.Value(n.AsIsNode())(world)
	}
}
