package filter

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/cedar/condition"
	"github.com/zentodo/zentodo/internal/cedar/value"
)

var errNoEntity = errors.New("it needs an entity")

// CheckEntities fails if one of some conditions can never hold, for no other reason
// than that a column is not declared an entity. That filter would be exact, but not
// what the rule's author meant. Call it after binding the question.
func (b *Binder) CheckEntities(conditions []condition.Condition) error {
	if !b.lacksEntities {
		return nil
	}
	lenient := Binder{Facts: b.Facts, Table: b.Table, Type: b.Type, Declared: b.Declared}
	strict := lenient
	strict.needsEntities = true
	for _, c := range conditions {
		if refusal := strict.Bind(c).refusal; errors.Is(refusal, errNoEntity) && lenient.Bind(c) == Never {
			return refusal
		}
	}
	return nil
}

// undeclaredEntity is the error for a test that takes a plain column for an entity.
func (b *Binder) undeclaredEntity(t *condition.Test, left, right term) error {
	plain, other := right, left
	if !plain.mayHoldIDs() {
		plain, other = left, right
	}
	if !plain.mayHoldIDs() {
		return nil
	}
	wanted := other.entityType()
	if t.Operator == condition.Related || t.Operator == condition.In {
		wanted = "TYPE" // The two sides need not be of one type.
	}
	if t.Operator == condition.Related && right.mayHoldIDs() && len(b.Facts.TypesWith(t.Name)) == 1 {
		wanted = b.Facts.TypesWith(t.Name)[0]
	}
	if wanted == "" {
		return nil
	}
	if plain.Kind == value.Set {
		wanted = "Set<" + wanted + ">"
	}
	key := plain.column.attribute
	return fmt.Errorf("%w in %q, which is a plain value: %s", errNoEntity, key, b.howToDeclare(key, string(wanted)))
}

// mayHoldIDs reports a column that a schema could declare as entities, and does not.
func (t term) mayHoldIDs() bool {
	if t.column == nil || t.fails || t.column.isID() || t.entityType() != "" {
		return false
	}
	return t.Kind == "" || t.Kind == value.Set || slices.Contains(columnTypes[value.Entity], t.column.Type)
}

// entityType is that of an entity, or of one in a set, or else "".
func (t term) entityType() types.EntityType {
	values := []types.Value{t.value}
	if _, isSet := t.value.(types.Set); isSet {
		values = value.Elements(t.value)
	}
	found := cmp.Or(t.Entity, t.element().Entity)
	for _, v := range values {
		uid, _ := v.(types.EntityUID)
		found = max(found, uid.Type) // A set has no order, and the message should not vary.
	}
	return found
}

func (b *Binder) howToDeclare(key, declaration string) string {
	for _, name := range slices.Backward(strings.Split(key, ".")) {
		declaration = "{ " + name + ": " + declaration + " }"
	}
	return fmt.Sprintf("declare it in a Cedar schema (a .cedarschema file), as in `entity %s %s;`", b.Type, declaration)
}
