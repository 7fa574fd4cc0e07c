package rules

import (
	"context"
	"errors"
	"fmt"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/ids"
	"github.com/zentodo/zentodo/internal/base/noanswer"
)

// Relationships is how rules reach them. An action is a relation or permission.
type Relationships interface {
	// Holds checks one. Package noanswer names its errors.
	Holds(ctx context.Context, request authzen.Request, explain bool) (authzen.Decision, error)
	// Candidates streams at least the resources or subjects for which Holds says yes.
	Candidates(ctx context.Context, search authzen.Search) (ids.Cursor, error)
	// Mentioned streams the objects of a type that some relationship names.
	Mentioned(ctx context.Context, objectType string) (ids.Cursor, error)
}

// relation is "subject in object.name", where some type has that relation or
// permission. The rule reads its result from a slot.
type relation struct {
	subject, object expression
	name            string
	// objectType is "" where only a question can tell.
	objectType types.EntityType
	// ordinary is Cedar's own meaning, for an object without the relation.
	ordinary expression
	// The check's being true can turn a no into a yes, or a yes into a no.
	grants, denies bool
}

const (
	relationVariable = "relation"
	resultAttribute  = "result"
)

// proof is the explanation of a check that a rule made, and that said yes.
type proof struct {
	rule     *rule
	decision authzen.Decision
}

// related evaluates a check. It fails the rule where that has no result.
func (q *question) related(r *relation) (types.Value, error) {
	subject, err := q.evaluate(r.subject)
	if err != nil {
		return nil, err
	}
	object, err := q.evaluate(r.object)
	if err != nil {
		return nil, err
	}
	isRelation, err := q.isRelation(object, r.name)
	if err != nil {
		return nil, err
	} else if !isRelation {
		return q.evaluate(r.ordinary)
	}
	who, isEntity := subject.(types.EntityUID)
	if !isEntity {
		return nil, failRule(fmt.Errorf("only an entity can be in the relation %q, and %.60s is not one", r.name, subject.MarshalCedar()))
	}
	what, _ := object.(types.EntityUID)
	decision, err := q.holds(relationRequest(who, r.name, what), q.explains)
	if err != nil {
		return nil, ruleError{cause: err, unanswered: !lacksContext(err) && !errors.Is(err, noanswer.ErrInvalid)}
	}
	if decision.Allowed && q.explains {
		q.proofs = append(q.proofs, proof{q.current, decision})
	}
	return types.Boolean(decision.Allowed), nil
}

// holds checks a relation in the question's context.
func (q *question) holds(request authzen.Request, explain bool) (authzen.Decision, error) {
	request.Context = q.context.properties
	return q.relationships.Holds(q.ctx, request, explain)
}

func lacksContext(err error) bool {
	_, lacks := errors.AsType[noanswer.MissingContextError](err)
	return lacks
}

func relationRequest(subject types.EntityUID, name string, object types.EntityUID) authzen.Request {
	return authzen.Request{
		Subject:  authzen.Subject{Type: string(subject.Type), ID: string(subject.ID)},
		Action:   authzen.Action{Name: name},
		Resource: authzen.Resource{Type: string(object.Type), ID: string(object.ID)},
	}
}

// isRelation is false for an entity to which a file gives that attribute.
func (q *question) isRelation(object types.Value, name string) (bool, error) {
	uid, _ := object.(types.EntityUID)
	if !q.policy.HasRelation(string(uid.Type), name) {
		return false, nil
	} else if !q.policy.Entities.HasAttribute(uid.Type, name) {
		return true, nil
	}
	stored, err := q.entities.Find(uid)
	_, has := stored.Attribute(name)
	return !has || !stored.IsFromFolder(), err
}
