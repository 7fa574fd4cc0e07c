package rules

import (
	"errors"
	"fmt"
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/zentodo/zentodo/internal/base/ids"
	"github.com/zentodo/zentodo/internal/base/noanswer"
	"github.com/zentodo/zentodo/internal/cedar/condition"
	"github.com/zentodo/zentodo/internal/cedar/filter"
	"github.com/zentodo/zentodo/internal/cedar/value"
)

// filterFacts implements [filter.Facts].
type filterFacts struct{ *question }

func (f filterFacts) Stopped() bool { return f.fail(f.ctx.Err()) != nil || f.err != nil }

func (f filterFacts) Stores(attribute string) bool {
	stores, err := f.entities.Stores(f.resource.uid.Type, attribute)
	return f.fail(err) == nil && stores
}

func (f filterFacts) Ancestry(uid types.EntityUID) []types.EntityUID {
	ancestry, err := f.entities.Ancestry(uid)
	_ = f.fail(err)
	return ancestry
}

func (f filterFacts) Inside(entityType types.EntityType, groups types.Value) []string {
	test := condition.Test{Operator: condition.In, Left: condition.Operand{Variable: resourceVariable}, Right: condition.Operand{Value: groups}, Result: true}
	set, isSet := groups.(types.Set)
	isGroup := func(uid types.EntityUID) bool { return isSet && set.Contains(uid) || uid.Equal(groups) }
	return f.list(f.cursor(f.entities.Plan(&test, entityType, nil)), func(id string) bool {
		return slices.ContainsFunc(f.Ancestry(value.UID(string(entityType), id)), isGroup)
	})
}

func (f filterFacts) SubjectAttribute(name string) (_ types.Value, fits bool) {
	a := f.checked(f.subject.attribute(f.question, name))
	return a.value, a.misfit == nil
}

func (f filterFacts) Holds(t *condition.Test) bool {
	left, right := ast.Value(t.Left.Value), ast.Value(t.Right.Value)
	var n ast.Node
	switch t.Operator {
	case condition.Equal:
		n = left.Equal(right)
	case condition.Less:
		n = left.LessThan(right)
	case condition.LessOrEqual:
		n = left.LessThanOrEqual(right)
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
		return f.comesOut(t, t.Left.Value, t.Right.Value)
	}
	f.current = nil
	result, err := f.evaluate(n.AsIsNode())
	return err == nil && types.Boolean(t.Result).Equal(result)
}

// comesOut reports whether a check of "subject in object.name" has the test's result.
func (f filterFacts) comesOut(t *condition.Test, subject, object types.Value) bool {
	who, what := ast.Value(subject), ast.Value(object)
	f.current = nil
	c := f.check(&relation{subject: who.AsIsNode(), object: what.AsIsNode(), name: t.Name, ordinary: who.In(what.Access(types.String(t.Name))).AsIsNode()})
	if c.unanswered && !isUndecidable(c.err) {
		_ = f.fail(c.err)
	}
	return c.err == nil && c.decision.Allowed == t.Result
}

func (f filterFacts) Related(t *condition.Test, open types.EntityType) (_ []string, except bool, refusal error) {
	subject, isSubjectKnown := t.Left.Value.(types.EntityUID)
	object, _ := t.Right.Value.(types.EntityUID)
	known := object
	if isSubjectKnown {
		known, object.Type = subject, open
	}
	if !f.policy.HasRelation(string(object.Type), t.Name) || isSubjectKnown && f.policy.Entities.HasAttribute(open, t.Name) || !isSubjectKnown && !f.isRelation(object, t.Name) {
		return nil, false, fmt.Errorf("it reads %q on an attribute of the resource, where that is not always a relation", t.Name)
	}
	holds := func(id string) bool {
		if isSubjectKnown {
			return f.comesOut(t, subject, value.UID(string(open), id))
		}
		return f.comesOut(t, value.UID(string(open), id), object)
	}
	relationships := planned(f)
	if t.Result {
		var candidates ids.Cursor
		var err error
		if isSubjectKnown {
			candidates, err = relationships.Objects(subject, t.Name, open)
		} else {
			candidates, err = relationships.Subjects(open, t.Name, object)
		}
		if !isUndecidable(err) && !ids.IsEverything(candidates) {
			return f.list(f.cursor(candidates, err), holds), false, nil
		}
	}
	// All that no relationship mentions come out alike. Any other may have no
	// answer, even one that the look-ups do not lead to.
	stranger := "?"
	for mentioned := f.relatable(open, known); mentioned.Seek(stranger) == stranger; {
		stranger += "?"
	}
	except = holds(stranger)
	return f.list(f.relatable(open, known), func(id string) bool { return holds(id) != except }), except, nil
}

// list returns the candidates that pass, up to one more than a filter may have.
func (q *question) list(candidates ids.Cursor, passes func(id string) bool) []string {
	found, err := ids.Page(candidates, "", filter.MaxIDs+1, func(id string) (bool, error) {
		passed := passes(id)
		_ = q.fail(q.ctx.Err())
		return passed, q.err
	})
	_ = q.fail(err)
	return found
}

// isUndecidable reports a check that the relationships themselves leave without an
// answer. That keeps its rows out, where an outage must fail the whole filter.
func isUndecidable(err error) bool {
	return errors.Is(err, noanswer.ErrUndecidable)
}
