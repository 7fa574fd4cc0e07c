package diff

import (
	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/eval"

	"github.com/zentodo/zentodo/internal/cedar/condition"
	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/cedar/value"
)

// column is one operand's value on each resource, or nil where it has none.
type column struct {
	values []types.Value
	// present has a value, and the others a value of that kind.
	present, sets, entities set
	entityTypes             map[types.EntityType]bool
	// mixed says that some set has an element that is no entity.
	mixed bool
	// equal, containing and inside have the places by [indexKey] of the value, of
	// its elements and of its groups. inside is made when it is first needed.
	equal, containing, inside map[any][]int32
}

// indexKey is equal for equal values.
func indexKey(v types.Value) any {
	switch v.(type) {
	case types.String, types.Long, types.Boolean, types.EntityUID:
		return v
	}
	return condition.ValueText(v)
}

// column returns nil for an operand that does not depend on the resource alone,
// or that fails a rule by a value of the wrong type.
func (t *table) column(o condition.Operand) *column {
	if o.Variable != resource && !isOpaque(o) {
		return nil
	}
	key := keyOf(&condition.Test{Left: o})
	c, known := t.columns[key]
	if !known {
		if len(t.columns) >= maxColumns {
			clear(t.columns)
		}
		c = t.readColumn(t.reader(o))
		t.columns[key] = c
	}
	return c
}

const maxColumns = 64

// reader gives an operand's value on a resource, or false where it cannot tell.
type reader func(types.EntityUID) (types.Value, bool)

func (t *table) reader(o condition.Operand) reader {
	if isOpaque(o) {
		return t.expressionReader(o.Detail)
	}
	return func(uid types.EntityUID) (types.Value, bool) {
		if o.IsEntity() {
			return uid, true
		} else if stored, has := t.find(uid).Attribute(*o.Attribute); has {
			return stored.Cedar(), stored.Misfit() == nil
		} else if *o.Attribute == entity.IDAttribute {
			return uid.ID, true
		}
		return nil, true
	}
}

func (t *table) readColumn(read reader) *column {
	size := len(t.ids)
	c := &column{values: make([]types.Value, size), entityTypes: map[types.EntityType]bool{}, equal: map[any][]int32{}, containing: map[any][]int32{}}
	for place := range size {
		v, ok := read(t.uid(place))
		if !ok || t.ctx.Err() != nil {
			return nil
		}
		switch v := v.(type) {
		case nil:
			continue
		case types.EntityUID:
			c.entities, c.entityTypes[v.Type] = c.entities.with(size, place), true
		case types.Set:
			c.sets = c.sets.with(size, place)
			for element := range v.All() {
				_, isEntity := element.(types.EntityUID)
				c.mixed = c.mixed || !isEntity
				c.containing[indexKey(element)] = append(c.containing[indexKey(element)], int32(place))
			}
		}
		key := indexKey(v)
		c.values[place], c.present, c.equal[key] = v, c.present.with(size, place), append(c.equal[key], int32(place))
	}
	return c
}

// evaluate looks up the tests that differ from one subject to the next, and has
// Cedar work out the others on each resource.
func (t *table) evaluate(test *condition.Test) outcome {
	left, right := t.column(test.Left), t.column(test.Right)
	open, known := left, test.Right.Value
	if test.Left.Value != nil {
		open, known = right, test.Left.Value
	}
	if open == nil {
		return outcome{}
	}
	lookUp := func(index map[any][]int32, defined set, values ...types.Value) outcome {
		var places [][]int32
		for _, v := range values {
			places = append(places, index[indexKey(v)])
		}
		return outcome{setOf(len(t.ids), places...), defined, true}
	}
	_, isSet := known.(types.Set)
	uid, isEntity := known.(types.EntityUID)
	limit, isLong := known.(types.Long)
	switch operator := test.Operator; {
	case operator == condition.Has:
		return outcome{open.present, t.all, true}
	case operator == condition.Other:
		return lookUp(open.equal, lookUp(open.equal, nil, types.True, types.False).yes, types.True)
	case operator == condition.Like, operator == condition.IsEmpty:
	case known == nil:
		if right == nil {
			return outcome{}
		}
	case operator == condition.Equal:
		return lookUp(open.equal, open.present, known)
	case operator == condition.Contains && open == left:
		return lookUp(open.containing, open.sets, known)
	case operator == condition.Contains && isSet:
		return lookUp(open.equal, open.present, value.Elements(known)...)
	case operator == condition.ContainsAny && isSet:
		return lookUp(open.containing, open.sets, value.Elements(known)...)
	case operator == condition.In && open == left && isEntity:
		return lookUp(t.groupsOf(open), open.entities, known)
	case operator == condition.In && isEntity && !open.mixed:
		var groups []types.Value
		for _, group := range t.ancestry(uid) {
			groups = append(groups, group)
		}
		return outcome{lookUp(open.equal, nil, groups...).yes.or(lookUp(open.containing, nil, groups...).yes), open.entities.or(open.sets), true}
	case (operator == condition.Less || operator == condition.LessOrEqual) && isLong:
		return t.each(func(place int) (result, ok bool) {
			a, ok := open.values[place].(types.Long)
			b := limit
			if open != left {
				a, b = b, a
			}
			return a < b || a == b && operator == condition.LessOrEqual, ok
		})
	}
	return t.each(func(place int) (result, ok bool) {
		a, b := test.Left.Value, test.Right.Value
		if left != nil {
			a = left.values[place]
		}
		if right != nil {
			b = right.values[place]
		}
		return t.apply(test, a, b)
	})
}

func (t *table) each(test func(place int) (result, ok bool)) outcome {
	o := outcome{known: true}
	for place := range t.ids {
		if result, ok := test(place); ok {
			if o.defined = o.defined.with(len(t.ids), place); result {
				o.yes = o.yes.with(len(t.ids), place)
			}
		}
	}
	return o
}

var binaryOperators = map[condition.Operator]func(a, b ast.Node) ast.Node{
	condition.Equal: ast.Node.Equal, condition.Less: ast.Node.LessThan, condition.LessOrEqual: ast.Node.LessThanOrEqual,
	condition.Contains: ast.Node.Contains, condition.ContainsAll: ast.Node.ContainsAll, condition.ContainsAny: ast.Node.ContainsAny,
	condition.In: ast.Node.In,
}

func (t *table) apply(test *condition.Test, a, b types.Value) (result, ok bool) {
	var n ast.Node
	switch binary := binaryOperators[test.Operator]; {
	case a == nil || binary != nil && b == nil:
		return false, false
	case binary != nil:
		n = binary(ast.Value(a), ast.Value(b))
	case test.Operator == condition.Like:
		n = ast.Value(a).Like(test.Pattern)
	default:
		n = ast.Value(a).IsEmpty()
	}
	v, err := eval.Eval(n.AsIsNode(), eval.Env{Entities: &storedEntities{side: t.side}})
	return types.True.Equal(v), err == nil
}

func (t *table) groupsOf(c *column) map[any][]int32 {
	if c.inside == nil {
		c.inside = map[any][]int32{}
		for place := range c.entities.places() {
			for _, group := range t.ancestry(c.values[place].(types.EntityUID)) {
				c.inside[group] = append(c.inside[group], int32(place))
			}
		}
	}
	return c.inside
}
