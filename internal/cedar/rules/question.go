package rules

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/cedar/entity"
)

// question is what the rules are evaluated on: a request's four parts, and the facts.
type question struct {
	ctx           context.Context
	policy        *Policy
	entities      entity.View
	relationships Relationships
	explains      bool
	spent         spent

	subject, action, resource, context *part
	last                               topic

	// chosen is the index's buffer.
	chosen []*rule
	outcome
}

// outcome is what the current question has found so far.
type outcome struct {
	// resolved says that the relationships, too, must take the subject as it is here.
	resolved bool
	// oneEntity is set where the subject is the resource, and merged is then
	// that entity, once it is needed.
	oneEntity bool
	merged    *types.Entity
	// These are set by [question.loadContext].
	contextRecord types.Record
	contextMisfit error

	// rules are those that apply, and current is the one being evaluated.
	rules       []*rule
	current     *rule
	proofs      []proof
	mayReadRows []*rule // see noteRow
	// These are the rules that hold, and those that fail.
	forbidding, permitting []*rule
	failed                 []failedRule
	// refused is set where the request was denied whatever the rules say.
	refused *refusal
}

// cleared keeps only the buffers, for the next item of a batch.
func (o *outcome) cleared() outcome {
	return outcome{rules: o.rules[:0], proofs: o.proofs[:0], forbidding: o.forbidding[:0], permitting: o.permitting[:0], failed: o.failed[:0]}
}

type failedRule struct {
	*rule
	err ruleError
}

// topic is what follows from an action's name and a resource's type. The items of
// a batch mostly have the same one.
type topic struct {
	actionOn
	action types.EntityUID
	base   *Base
	rules  []*rule
}

func (q *question) topic() *topic {
	on := actionOn{q.action.uid.ID, q.resource.uid.Type}
	if on != q.last.actionOn || q.last.action.IsZero() {
		action := q.policy.book.namespaces.action(on.name, on.resourceType)
		q.last = topic{on, action, q.policy.ground.Bases[string(on.resourceType)], q.policy.book.forAction(action)}
	}
	return &q.last
}

func (q *question) actionUID() types.EntityUID { return q.topic().action }

func (q *question) base() *Base { return q.topic().base }

// tryRules finds the rules that apply, and sorts them by how they come out.
func (q *question) tryRules() error {
	principal, resource := q.subject.uid, q.resource.uid
	q.oneEntity = principal == resource
	base, wholeContext := q.base(), false
	for _, r := range q.choose("") {
		if r.reaches(resource.Type, base) && r.resource.admits(resource) && r.principal.admits(principal) {
			q.rules = append(q.rules, r)
			wholeContext = wholeContext || r.reads.wholeContext
		}
	}
	if len(q.rules) == 0 || principal.Type == "" || resource.Type == "" {
		return nil
	}
	if err := q.checkOneEntity(); err != nil {
		return err
	}
	if wholeContext {
		if err := q.loadContext(); err != nil {
			return err
		}
	}
	err := q.tryEach(false)
	if err != nil || len(q.forbidding)+len(q.permitting) > 0 {
		return err
	}
	return q.tryEach(true)
}

// isLastResort is true of a permit that checks relationships. It is tried only
// where no other rule holds, so that other answers need no database.
func (r *rule) isLastResort() bool { return !r.forbids && len(r.relations) > 0 }

// tryEach tries either the rules of last resort or the others.
func (q *question) tryEach(lastResort bool) error {
	for i, r := range q.rules {
		if i%4 == 3 && q.ctx.Err() != nil {
			return q.ctx.Err()
		}
		if r.isLastResort() != lastResort {
			continue
		}
		holds, err := q.test(r)
		failed, hasFailed := errors.AsType[ruleError](err)
		switch {
		case hasFailed:
			q.failed = append(q.failed, failedRule{r, failed})
		case err != nil:
			return err
		case holds && r.forbids:
			q.forbidding = append(q.forbidding, r)
		case holds:
			q.permitting = append(q.permitting, r)
		}
	}
	return nil
}

func (q *question) test(r *rule) (bool, error) {
	q.current = r
	if r.reads.wholeContext && q.contextMisfit != nil {
		return false, failRule(q.contextMisfit)
	}
	return q.policy.book.inForce(r).holds(q)
}

// checkOneEntity keeps a subject from gaining attributes by naming itself as
// the resource.
func (q *question) checkOneEntity() error {
	if !q.oneEntity || len(q.resource.properties) == 0 {
		return nil
	}
	for _, r := range q.rules {
		for _, name := range slices.Concat(r.reads.principal, r.reads.indirect) {
			ofResource, err := q.resource.attribute(q, name)
			if err != nil {
				return err
			} else if !ofResource.sent {
				continue
			}
			ofSubject, err := q.subject.attribute(q, name)
			if err != nil {
				return err
			} else if !ofResource.equals(ofSubject) {
				return &refusal{fmt.Errorf(
					"the subject is also the resource, whose property %q would change what rule %q reads on the principal", name, r.id), r}
			}
		}
	}
	return nil
}

// attribute reads the subject or the resource. Where they are one entity, the
// resource's properties lie over the subject's.
func (q *question) attribute(p *part, name string) (*attribute, error) {
	if !q.oneEntity {
		return p.attribute(q, name)
	}
	a, err := q.resource.attribute(q, name)
	if a.sent {
		return a, err
	}
	return q.subject.attribute(q, name)
}

// loadContext makes one record of the context, for a rule that does more with
// it than read an attribute.
func (q *question) loadContext() error {
	context, err := q.context.all(q, contextVariable)
	if err != nil {
		return err
	}
	action, err := q.action.all(q, actionAttribute)
	if err != nil {
		return err
	}
	// The record is kept, and stays while the action's properties are the same.
	record, _ := context.value.(types.Record)
	held, _ := record.Get(actionAttribute)
	if !action.value.Equal(held) {
		values := types.RecordMap{}
		maps.Insert(values, record.All())
		values[actionAttribute] = action.value
		record = types.NewRecord(values)
		context.value = record
	}
	q.contextRecord, q.contextMisfit = record, cmp.Or(context.misfit, action.misfit)
	return nil
}
