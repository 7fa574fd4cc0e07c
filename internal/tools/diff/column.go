package diff

import (
	"iter"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/eval"

	"github.com/zentodo/zentodo/internal/cedar/condition"
	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/cedar/value"
)

// column is one operand's value on each resource, or nil where it has none.
type column struct {
	values *entity.Values
	// present has a value, and the others a value of that kind.
	present, sets, entities set
	entityTypes             map[types.EntityType]bool
	// mixed says that some set has an element that is no entity.
	mixed bool
	// groups has all that each value is in. It is made when it is first needed.
	groups *entity.Values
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
	c, values := &column{entityTypes: map[types.EntityType]bool{}}, make([]types.Value, size)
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
			}
		}
		values[place], c.present = v, c.present.with(size, place)
	}
	c.values = entity.IndexValues(values)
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
	equal, containing := open.values.Equal, open.values.Containing
	_, isSet := known.(types.Set)
	uid, isEntity := known.(types.EntityUID)
	limit, isLong := known.(types.Long)
	switch operator := test.Operator; {
	case operator == condition.Has:
		return outcome{open.present, t.all, true}
	case operator == condition.Other:
		return outcome{t.lookUp(equal, types.True), t.lookUp(equal, types.True, types.False), true}
	case operator == condition.Like, operator == condition.IsEmpty:
	case known == nil:
		if right == nil {
			return outcome{}
		}
	case operator == condition.Equal:
		return outcome{t.lookUp(equal, known), open.present, true}
	case operator == condition.Contains && open == left:
		return outcome{t.lookUp(containing, known), open.sets, true}
	case operator == condition.Contains && isSet:
		return outcome{t.lookUp(equal, value.Elements(known)...), open.present, true}
	case operator == condition.ContainsAny && isSet:
		return outcome{t.lookUp(containing, value.Elements(known)...), open.sets, true}
	case operator == condition.In && open == left && isEntity:
		return outcome{t.lookUp(t.groupsOf(open).Containing, known), open.entities, true}
	case operator == condition.In && isEntity && !open.mixed:
		groups := t.selfAndGroups(uid)
		return outcome{t.lookUp(equal, groups...).or(t.lookUp(containing, groups...)), open.entities.or(open.sets), true}
	case (operator == condition.Less || operator == condition.LessOrEqual) && isLong:
		return t.each(func(place int) (result, ok bool) {
			a, ok := open.values.At(place).(types.Long)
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
			a = left.values.At(place)
		}
		if right != nil {
			b = right.values.At(place)
		}
		return t.apply(test, a, b)
	})
}

// lookUp returns the resources that an index finds for any of some values.
func (t *table) lookUp(find func(types.Value) iter.Seq[int], values ...types.Value) (found set) {
	for _, v := range values {
		for place := range find(v) {
			found = found.with(len(t.ids), place)
		}
	}
	return found
}

func (t *table) each(test func(place int) (result, ok bool)) outcome {
	o := outcome{known: true}
	for place := range t.ids {
		if result, ok := test(place); ok {
			o.defined = o.defined.with(len(t.ids), place)
			if result {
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

func (t *table) groupsOf(c *column) *entity.Values {
	if c.groups == nil {
		groups := make([]types.Value, len(t.ids))
		for place := range c.entities.places() {
			groups[place] = types.NewSet(t.selfAndGroups(c.values.At(place).(types.EntityUID))...)
		}
		c.groups = entity.IndexValues(groups)
	}
	return c.groups
}

func (t *table) selfAndGroups(uid types.EntityUID) (all []types.Value) {
	for _, group := range t.ancestry(uid) {
		all = append(all, group)
	}
	return all
}
