package caveat

import (
	"regexp/syntax"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/cost"
	"cel.dev/cel-go/common/overloads"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/interpreter"
)

// boundedMatches refuses a match that costs too much before it starts. CEL would
// charge for it afterwards, by the pattern's length, which a{1000} belies.
func boundedMatches() []cel.ProgramOption {
	guard := func(step interpreter.InterpretableV2) (interpreter.InterpretableV2, error) {
		if call, ok := step.(interpreter.InterpretableCall); ok && call.Function() == overloads.Matches {
			return interpreter.NewCall(call.ID(), call.Function(), call.OverloadID(), call.Args(), match), nil
		}
		return step, nil
	}
	charge := func(operands []ref.Val, _ ref.Val) *uint64 { return new(matchCost(operands)) }
	return []cel.ProgramOption{
		cel.CustomDecoratorV2(guard),
		cel.CostTrackerOptions(cost.OverloadTracker(overloads.Matches, charge), cost.OverloadTracker(overloads.MatchesString, charge)),
	}
}

func match(operands ...ref.Val) ref.Val {
	text, ok := operands[0].(types.String)
	if !ok {
		return types.NoSuchOverloadErr()
	}
	if matchCost(operands) > maxCost {
		return types.NewErr("the text and the pattern are too long to match")
	}
	return text.Match(operands[1])
}

// matchStepsPerCost take about as long as one step of CEL.
const matchStepsPerCost = 50

func matchCost(operands []ref.Val) uint64 {
	text, _ := operands[0].(types.String)
	pattern, _ := operands[1].(types.String)
	size := uint64(len(pattern))
	if size <= maxExpressionBytes {
		if parsed, err := syntax.Parse(string(pattern), syntax.Perl); err == nil {
			size += instructions(parsed)
		}
	} else {
		size += maxCost
	}
	return size * (1 + uint64(len(text))/matchStepsPerCost)
}

func instructions(re *syntax.Regexp) uint64 {
	count := uint64(1)
	if re.Op == syntax.OpLiteral {
		count = uint64(len(re.Rune))
	}
	for _, sub := range re.Sub {
		count += instructions(sub)
	}
	return count * uint64(max(1, re.Min, re.Max))
}
