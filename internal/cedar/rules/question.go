package rules

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/cedar/entity"
)

// question is one decision in the making. It can be asked again with other parts.
type question struct {
	ctx           context.Context
	policy        *Policy
	entities      entity.View
	relationships Relationships
	explains      bool
	spent         spent

	subject, action, resource, context *part
	last                               topic

	// chosen is the index's memory, and rules are those that apply.
	chosen, rules []*rule
	outcome
}

// outcome is what one decision has found so far.
type outcome struct {
	// resolved says that the relationships, too, must take the subject as it is here.
	resolved bool
	// oneEntity is set where the subject is the resource, and merged is then
	// that entity, once it is needed.
	oneEntity     bool
	merged        *types.Entity
	contextRecord types.Record
	contextMisfit error
	// misfit is the first among the entities that the current operator has looked at.
	misfit error

	current  *rule
	checks   []check
	meetRows []*rule // see noteRow
	// These are the rules that hold, and those that fail.
	forbidding, permitting []*rule
	failed                 []failedRule
	// err is why the rules' results must not be used, and misled is the rule
	// that it concerns, if it concerns one.
	err    error
	misled *rule
}

// cleared keeps only the memory.
func (o *outcome) cleared() outcome {
	return outcome{checks: o.checks[:0], forbidding: o.forbidding[:0], permitting: o.permitting[:0], failed: o.failed[:0]}
}

type failedRule struct {
	*rule
	cause error
}

// refusal is a fault of the request, which makes a denial. Any other error
// leaves the question without an answer.
type refusal struct{ error }

// fail keeps the first error, and returns its argument.
func (q *question) fail(err error) error {
	if q.err == nil {
		q.err = err
	}
	return err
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
	if on := (actionOn{q.action.uid.ID, q.resource.uid.Type}); on != q.last.actionOn || q.last.action.IsZero() {
		action := q.policy.book.namespaces.action(on.name, on.resourceType)
		q.last = topic{on, action, q.policy.ground.Bases[string(on.resourceType)], q.policy.book.forAction(action)}
	}
	return &q.last
}

func (q *question) actionUID() types.EntityUID { return q.topic().action }

func (q *question) base() *Base { return q.topic().base }

func (q *question) decide() {
	principal, resource := q.subject.uid, q.resource.uid
	q.oneEntity, q.rules = principal == resource, q.rules[:0]
	base, wholeContext := q.base(), false
	for _, r := range q.choose("") {
		if r.reaches(resource.Type, base) && r.resource.admits(resource) && r.principal.admits(principal) {
			q.rules = append(q.rules, r)
			wholeContext = wholeContext || r.reads.wholeContext
		}
	}
	if len(q.rules) == 0 || principal.Type == "" || resource.Type == "" {
		return
	}
	if q.oneEntity {
		q.checkOneEntity()
	}
	if wholeContext {
		q.contextRecord = q.wholeContext()
	}
	if q.authorize(false); len(q.forbidding)+len(q.permitting) == 0 {
		q.authorize(true)
	}
}

// isLastResort is true of a permit that checks relationships. It is tried only
// where no other rule holds, so that other answers need no database.
func (r *rule) isLastResort() bool { return !r.forbids && len(r.relations) > 0 }

// authorize tries either the rules of last resort or the others.
func (q *question) authorize(lastResort bool) {
	for i, r := range q.rules {
		if q.err != nil || i%4 == 3 && q.fail(q.ctx.Err()) != nil {
			return
		} else if r.isLastResort() != lastResort {
			continue
		}
		switch holds, err := q.test(r); {
		case err != nil:
			q.failed = append(q.failed, failedRule{r, err})
		case holds && r.forbids:
			q.forbidding = append(q.forbidding, r)
		case holds:
			q.permitting = append(q.permitting, r)
		}
	}
}

func (q *question) test(r *rule) (bool, error) {
	if q.current = r; r.reads.wholeContext && q.contextMisfit != nil {
		return false, q.contextMisfit
	}
	return r.holds(q)
}

// checkOneEntity keeps a subject from gaining attributes by naming itself as
// the resource.
func (q *question) checkOneEntity() {
	if len(q.resource.properties) == 0 {
		return
	}
	for _, r := range q.rules {
		for _, name := range slices.Concat(r.reads.principal, r.reads.indirect) {
			sent := q.checked(q.resource.attribute(q, name))
			if sent.sent && !sent.equals(q.checked(q.subject.attribute(q, name))) && q.err == nil {
				q.misled, q.err = r, refusal{fmt.Errorf(
					"the subject is also the resource, whose property %q would change what rule %q reads on the principal", name, r.id)}
			}
		}
	}
}

func (q *question) find(uid types.EntityUID) entity.Entity {
	found, err := q.entities.Find(uid)
	_ = q.fail(err)
	return found
}

// attribute reads the subject or the resource. Where they are one entity, the
// resource's properties lie over the subject's.
func (q *question) attribute(p *part, name string) *attribute {
	if q.oneEntity {
		if a := q.resource.attribute(q, name); a.sent {
			return q.checked(a)
		}
		p = q.subject
	}
	return q.checked(p.attribute(q, name))
}

func (q *question) checked(a *attribute) *attribute {
	_ = q.fail(a.err)
	return a
}

// wholeContext returns the context as one record, for a rule that does more
// with it than read an attribute.
func (q *question) wholeContext() types.Record {
	context := q.checked(q.context.all(q, contextVariable))
	action := q.checked(q.action.all(q, actionAttribute))
	q.contextMisfit = cmp.Or(context.misfit, action.misfit)
	if q.err != nil {
		return types.Record{}
	}
	// The record is kept, and stays while the action's properties are the same.
	record, _ := context.value.(types.Record)
	if held, _ := record.Get(actionAttribute); !action.value.Equal(held) {
		values := types.RecordMap{}
		maps.Insert(values, record.All())
		values[actionAttribute] = action.value
		record = types.NewRecord(values)
		context.value = record
	}
	return record
}
