// Package caveat compiles and evaluates the conditions that a relationship may
// carry. They are CEL expressions, and mean what they do in SpiceDB.
package caveat

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/interpreter"
)

// Caveat is a compiled condition. It is immutable, and safe for concurrent use.
type Caveat struct {
	Name       string
	Parameters []Parameter
	Expression string

	program cel.Program
	loops   bool // Only a loop can be interrupted, and to watch for that has a price.
	usage   usage
}

// Parameter is a value that a caveat reads from the context.
type Parameter struct {
	Name string
	Type Type
}

// Result is a yes, a no, or a lack of context.
type Result struct {
	Holds bool
	// Missing has the sorted parameters on which the answer still depends.
	// Where it has any, Holds is false.
	Missing []string
}

// Evaluate answers for the context stored with a relationship and that of a
// question. Both hold JSON's values, and either may be nil. Stored values win,
// and a question's keys that name no parameter are ignored. A stored one is an
// error: its parameter may have been renamed, and the question must not fill it.
//
// The error is that of ctx, or else the fault of a value or of the expression.
// It is never a no: a ban that ends in one has not been lifted.
func (c *Caveat) Evaluate(ctx context.Context, stored, asked map[string]any) (Result, error) {
	values := make(map[string]any, len(c.Parameters))
	var unknown []*cel.AttributePatternType
	unread := len(stored)
	for _, p := range c.Parameters {
		given, found := stored[p.Name]
		if found {
			unread--
		} else {
			given, found = asked[p.Name]
		}
		if !found {
			unknown = append(unknown, cel.AttributePattern(p.Name))
			continue
		}
		var err error
		if values[p.Name], err = c.convert(p, given); err != nil {
			return Result{}, err
		}
	}
	if unread > 0 {
		return Result{}, fmt.Errorf("a relationship's stored context no longer fits, so write it again: %w", c.CheckStored(stored))
	}
	answer, err := c.run(ctx, values, unknown)
	if err != nil {
		if ctx.Err() != nil {
			return Result{}, ctx.Err()
		}
		if _, stopped := errors.AsType[interpreter.EvalCancelledError](err); stopped {
			return Result{}, fmt.Errorf("the caveat `%s` takes more than its limit of %d steps or values", c.Name, maxCost)
		}
		return Result{}, fmt.Errorf("the caveat `%s` failed: %.200s", c.Name, err.Error())
	}
	switch answer := answer.(type) {
	case types.Bool:
		return Result{Holds: bool(answer)}, nil
	case *types.Unknown:
		return Result{Missing: variablesOf(answer)}, nil
	}
	return Result{}, fmt.Errorf("the caveat `%s` gave neither true nor false", c.Name)
}

func (c *Caveat) run(ctx context.Context, values map[string]any, unknown []*cel.AttributePatternType) (answer any, err error) {
	input, err := cel.PartialVars(values, unknown...)
	if err != nil {
		return nil, err
	}
	if c.loops {
		answer, _, err = c.program.ContextEval(ctx, input)
	} else {
		answer, _, err = c.program.Eval(input)
	}
	return answer, err
}

func variablesOf(unknown *types.Unknown) []string {
	var names []string
	for _, id := range unknown.IDs() {
		trails, _ := unknown.GetAttributeTrails(id)
		for _, trail := range trails {
			names = append(names, trail.Variable())
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// CheckStored refuses context that may not be stored with a relationship: a key
// that names no parameter, or a value of the wrong type.
func (c *Caveat) CheckStored(stored map[string]any) error {
	for _, name := range slices.Sorted(maps.Keys(stored)) {
		i := slices.IndexFunc(c.Parameters, func(p Parameter) bool { return p.Name == name })
		if i < 0 {
			return fmt.Errorf("the caveat `%s` has no parameter `%.200s`", c.Name, name)
		}
		if _, err := c.convert(c.Parameters[i], stored[name]); err != nil {
			return err
		}
	}
	return nil
}

func (c *Caveat) convert(p Parameter, given any) (any, error) {
	value, err := asJSON(given, 0)
	if err == nil {
		value, err = p.Type.convert(value)
	}
	if err != nil {
		return nil, fmt.Errorf("the parameter `%s` of the caveat `%s` is of type %s: %w", p.Name, c.Name, p.Type, err)
	}
	return value, nil
}

// Signature spells the name and the parameters as a schema does.
func (c *Caveat) Signature() string {
	parameters := make([]string, len(c.Parameters))
	for i, p := range c.Parameters {
		parameters[i] = p.Name + " " + p.Type.String()
	}
	return c.Name + "(" + strings.Join(parameters, ", ") + ")"
}
