package rules

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/zentodo/zentodo/internal/base/ids"
	"github.com/zentodo/zentodo/internal/base/noanswer"
	"github.com/zentodo/zentodo/internal/cedar/condition"
	"github.com/zentodo/zentodo/internal/cedar/value"
)

// filterFacts is what a binder asks for one filter. That interface has no
// errors, so the first is kept here, and the binder's result is void after it.
type filterFacts struct {
	*question
	err error
}

func (f *filterFacts) keep(err error) { f.err = cmp.Or(f.err, err) }

func (f *filterFacts) Stopped() bool {
	f.keep(f.ctx.Err())
	return f.err != nil
}

func (f *filterFacts) Stores(attribute string) bool {
	stores, err := f.entities.Stores(f.resource.uid.Type, attribute)
	f.keep(err)
	return stores
}

func (f *filterFacts) Ancestry(uid types.EntityUID) []types.EntityUID {
	ancestry, err := f.entities.Ancestry(uid)
	f.keep(err)
	return ancestry
}

func (f *filterFacts) Inside(entityType types.EntityType, groups types.Value) []string {
	inside, err := f.inside(entityType, groups)
	f.keep(err)
	return inside
}

func (f *filterFacts) SubjectAttribute(name string) (_ types.Value, fits bool) {
	a, err := f.subject.attribute(f.question, name)
	f.keep(err)
	return a.value, a.misfit == nil
}

func (f *filterFacts) Holds(t *condition.Test) bool {
	holds, err := f.testKnown(t)
	f.keep(err)
	return holds
}

func (f *filterFacts) TypesWith(relation string) []types.EntityType {
	return f.policy.typesWith[relation]
}

func (f *filterFacts) Related(t *condition.Test, open types.EntityType) (_ []string, except bool, refusal error) {
	isRelation := f.policy.HasRelation(string(open), t.Name) && !f.policy.Entities.HasAttribute(open, t.Name)
	if _, isSubjectKnown := t.Left.Value.(types.EntityUID); !isSubjectKnown {
		var err error
		isRelation, err = f.isRelation(t.Right.Value, t.Name)
		f.keep(err)
	}
	if !isRelation {
		return nil, false, fmt.Errorf("it reads %q on an attribute of the resource, where that is not always a relation", t.Name)
	}
	related, except, err := f.relatedIDs(t, open)
	f.keep(err)
	return related, except, nil
}

func (q *question) inside(entityType types.EntityType, groups types.Value) ([]string, error) {
	test := condition.Test{Operator: condition.In, Left: condition.Operand{Variable: resourceVariable}, Right: condition.Operand{Value: groups}, Result: true}
	candidates, err := q.entities.Plan(&test, entityType, nil)
	if err != nil {
		return nil, err
	}
	set, isSet := groups.(types.Set)
	isGroup := func(uid types.EntityUID) bool { return isSet && set.Contains(uid) || uid.Equal(groups) }
	return q.list(candidates, func(id string) (bool, error) {
		ancestry, err := q.entities.Ancestry(value.UID(string(entityType), id))
		return slices.ContainsFunc(ancestry, isGroup), err
	})
}

// testKnown evaluates a test whose operands are values.
func (q *question) testKnown(t *condition.Test) (bool, error) {
	left, right := ast.Value(t.Left.Value), ast.Value(t.Right.Value)
	var n ast.Node
	switch t.Operator {
	case condition.Equal:
		n = left.Equal(right)
	case condition.Less:
		n = left.LessThan(right)
	case condition.LessOrEqual:
		n = left.LessThanOrEqual(right)
	case condition.DecimalLess:
		n = left.DecimalLessThan(right)
	case condition.DecimalLessOrEqual:
		n = left.DecimalLessThanOrEqual(right)
	case condition.Like:
		n = left.Like(t.Pattern)
	case condition.IsEmpty:
		n = left.IsEmpty()
	case condition.Contains:
		n = left.Contains(right)
	case condition.ContainsAll:
		n = left.ContainsAll(right)
	case condition.ContainsAny:
		n = left.ContainsAny(right)
	case condition.In:
		n = left.In(right)
	default:
		return q.testRelated(t, t.Left.Value, t.Right.Value)
	}
	q.current = nil
	result, err := q.evaluate(n.AsIsNode())
	return hasResult(t, result, err)
}

// testRelated reports whether a check of "subject in object.name" has the test's result.
func (q *question) testRelated(t *condition.Test, subject, object types.Value) (bool, error) {
	who, what := ast.Value(subject), ast.Value(object)
	q.current = nil
	result, err := q.related(&relation{subject: who.AsIsNode(), object: what.AsIsNode(), name: t.Name, ordinary: who.In(what.Access(types.String(t.Name))).AsIsNode()})
	return hasResult(t, result, err)
}

// hasResult is false of an evaluation that fails the rule, whichever result the test wants.
func hasResult(t *condition.Test, result types.Value, err error) (bool, error) {
	if failsFilter(err) {
		return false, causeOf(err)
	}
	return err == nil && types.Boolean(t.Result).Equal(result), nil
}

// relatedIDs returns those for which a check has the test's result or, with
// except, those for which it has not.
func (q *question) relatedIDs(t *condition.Test, open types.EntityType) (_ []string, except bool, err error) {
	subject, isSubjectKnown := t.Left.Value.(types.EntityUID)
	object, _ := t.Right.Value.(types.EntityUID)
	known := object
	holds := func(id string) (bool, error) { return q.testRelated(t, value.UID(string(open), id), object) }
	lookUp := func() (ids.Cursor, error) { return planRelationships{q}.Subjects(open, t.Name, object) }
	if isSubjectKnown {
		known = subject
		holds = func(id string) (bool, error) { return q.testRelated(t, subject, value.UID(string(open), id)) }
		lookUp = func() (ids.Cursor, error) { return planRelationships{q}.Objects(subject, t.Name, open) }
	}
	if t.Result {
		candidates, err := lookUp()
		if err == nil && !ids.IsEverything(candidates) {
			found, err := q.list(candidates, holds)
			return found, false, err
		} else if err != nil && !errors.Is(err, noanswer.ErrUndecidable) {
			return nil, false, err
		}
	}

	// All that no relationship mentions come out alike. Any other may have no
	// answer, even one that the look-ups do not lead to.
	mentioned, err := q.relatable(open, known)
	if err != nil {
		return nil, false, err
	}
	stranger := "?"
	for mentioned.Seek(stranger) == stranger {
		stranger += "?"
	}
	except, err = holds(stranger)
	if err != nil {
		return nil, false, err
	}
	mentioned, err = q.relatable(open, known) // A cursor does not go back.
	if err != nil {
		return nil, false, err
	}
	found, err := q.list(mentioned, func(id string) (bool, error) {
		held, err := holds(id)
		return held != except, err
	})
	return found, except, err
}
