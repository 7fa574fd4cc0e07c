package cedar

import (
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"

	cedargo "github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/types"
)

const (
	principalVariable = "principal"
	resourceVariable  = "resource"
	contextVariable   = "context"

	// actionAttribute is where the context has the action's properties.
	actionAttribute = "action"
)

// slotUID names the slot of one attribute of a variable; see compile. Its type
// is empty, which that of no entity in a file or a valid request is.
func slotUID(variable, attribute string) types.EntityUID {
	return newUID("", variable+"."+attribute)
}

// question is one decision in the making. It hands cedar-go its rules and
// entities, and can be asked again with other parts.
type question struct {
	engine                             *Engine
	subject, action, resource, context *part

	rules    []*rule
	policies iter.Seq2[cedargo.PolicyID, *cedargo.Policy]
	// oneEntity is set where the subject is the resource, and merged is then
	// that entity, once it is needed.
	oneEntity bool
	merged    *types.Entity
	// err is a value that a rule read and that could not be converted.
	err error
}

// verdict is a decision and its grounds.
type verdict struct {
	allowed    bool
	diagnostic cedargo.Diagnostic
	// refusal, if any, is why the rules could not be trusted to decide, and
	// misled is the rule that it concerns, if it concerns one.
	refusal error
	misled  []*rule
}

func (q *question) actionUID() types.EntityUID {
	return types.NewEntityUID(actionType(q.resource.uid.Type), q.action.uid.ID)
}

func (q *question) decide() verdict {
	request := cedargo.Request{Principal: q.subject.uid, Action: q.actionUID(), Resource: q.resource.uid}
	q.oneEntity, q.merged, q.err = request.Principal == request.Resource, nil, nil
	q.rules = q.rules[:0]
	wholeContext := false
	for _, r := range q.engine.rules.forAction(request.Action) {
		if r.resource.admits(request.Resource) && r.principal.admits(request.Principal) {
			q.rules = append(q.rules, r)
			wholeContext = wholeContext || r.reads.wholeContext
		}
	}
	if len(q.rules) == 0 || request.Principal.Type == "" || request.Resource.Type == "" {
		return verdict{}
	}
	if q.oneEntity {
		if v := q.checkOneEntity(); v.refusal != nil {
			return v
		}
	}
	if wholeContext {
		request.Context = q.wholeContext()
	}

	decision, diagnostic := cedargo.Authorize(q, q, request)
	forbidFailed := slices.ContainsFunc(diagnostic.Errors, func(failure cedargo.DiagnosticError) bool {
		return q.engine.rules.byID[failure.PolicyID].forbids
	})
	return verdict{allowed: decision == cedargo.Allow && !forbidFailed && q.err == nil, diagnostic: diagnostic, refusal: q.err}
}

// checkOneEntity keeps a subject from gaining attributes by naming itself as
// the resource.
func (q *question) checkOneEntity() verdict {
	if len(q.resource.properties) == 0 {
		return verdict{}
	}
	for _, r := range q.rules {
		for _, name := range slices.Concat(r.reads.principal, r.reads.indirect) {
			sent := q.resource.attribute(q.engine.cache, name)
			if !sent.sent {
				continue
			}
			if sent.err != nil {
				return verdict{refusal: q.checked(sent).err}
			}
			if !sent.record.Equal(q.subject.attribute(q.engine.cache, name).record) {
				return verdict{misled: []*rule{r}, refusal: fmt.Errorf(
					"the subject is also the resource, whose property %q would change what rule %q reads on the principal", name, r.id)}
			}
		}
	}
	return verdict{}
}

// All gives cedar-go the rules that apply.
func (q *question) All() iter.Seq2[cedargo.PolicyID, *cedargo.Policy] {
	if q.policies == nil {
		q.policies = func(yield func(cedargo.PolicyID, *cedargo.Policy) bool) {
			for _, r := range q.rules {
				if !yield(r.id, r.policy) {
					return
				}
			}
		}
	}
	return q.policies
}

// Get gives cedar-go a slot or an entity.
func (q *question) Get(uid types.EntityUID) (types.Entity, bool) {
	switch {
	case uid.Type == "":
		return types.Entity{Attributes: q.slot(string(uid.ID)).record}, true
	case uid.ID == "":
		// No entity has this id, though the open part of a search has no other yet.
		return types.Entity{}, false
	case uid == q.subject.uid && q.oneEntity:
		if q.merged == nil {
			q.merged = q.build(q.subject)
		}
		return *q.merged, true
	case uid == q.subject.uid:
		return q.whole(q.subject), true
	case uid == q.resource.uid:
		return q.whole(q.resource), true
	}
	stored := q.engine.store.find(uid)
	if !stored.exists() {
		return types.Entity{}, false
	}
	return q.engine.cache.entity(stored, q.engine.rules.indirect), true
}

func (q *question) slot(id string) *attribute {
	switch variable, name, _ := strings.Cut(id, "."); {
	case variable == principalVariable:
		return q.attribute(q.subject, name)
	case variable == resourceVariable:
		return q.attribute(q.resource, name)
	case name == actionAttribute:
		return q.checked(q.action.all(actionAttribute))
	default:
		return q.checked(q.context.attribute(q.engine.cache, name))
	}
}

// attribute reads the subject or the resource. Where they are one entity, the
// resource's properties lie over the subject's.
func (q *question) attribute(p *part, name string) *attribute {
	if q.oneEntity {
		if a := q.resource.attribute(q.engine.cache, name); a.sent {
			return q.checked(a)
		}
		p = q.subject
	}
	return q.checked(p.attribute(q.engine.cache, name))
}

func (q *question) checked(a *attribute) *attribute {
	if a.err != nil {
		q.err = a.err
	}
	return a
}

// whole returns the subject or resource for `in`, tags and indirect reads.
func (q *question) whole(p *part) types.Entity {
	if p.stored.exists() && len(p.properties) == 0 {
		return q.engine.cache.entity(p.stored, q.engine.rules.indirect)
	}
	if p.whole == nil {
		built := q.build(p)
		if q.err != nil {
			return *built // not kept, so that the next question fails too
		}
		p.whole = built
	}
	return *p.whole
}

func (q *question) build(p *part) *types.Entity {
	built := types.Entity{UID: p.uid}
	if p.stored.exists() {
		built = p.stored.build(nil)
	}
	values := types.RecordMap{}
	for _, name := range q.engine.rules.indirect {
		if value := q.attribute(p, name).value(); value != nil {
			values[types.String(name)] = value
		}
	}
	built.Attributes = newRecord(values)
	return &built
}

// wholeContext returns the context as one record, for a rule that does more
// with it than read an attribute.
func (q *question) wholeContext() types.Record {
	context := q.checked(q.context.all(contextVariable))
	action := q.checked(q.action.all(actionAttribute))
	if q.err != nil {
		return types.Record{}
	}
	// The record is kept, and stays while the action's properties are the same.
	record, _ := context.value().(types.Record)
	if held, _ := record.Get(actionAttribute); !action.value().Equal(held) {
		values := types.RecordMap{}
		maps.Insert(values, record.All())
		values[actionAttribute] = action.value()
		record = types.NewRecord(values)
		context.record = singleton(contextVariable, record)
	}
	return record
}
