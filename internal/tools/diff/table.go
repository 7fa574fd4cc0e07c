package diff

import (
	"context"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/cedar/condition"
	"github.com/zentodo/zentodo/internal/rebac/graph"
)

// table works out conditions on all the resources of a type at once.
type table struct {
	ctx context.Context
	*side
	*population
	columns  map[string]*column
	outcomes map[string]outcome
	lists    map[string]set
}

// maxOutcomes bounds the memory for tests that only one subject has.
const maxOutcomes = 1024

func newTable(ctx context.Context, s *side, p *population) *table {
	return &table{ctx, s, p, map[string]*column{}, map[string]outcome{}, map[string]set{}}
}

func (t *table) remember(name string, ids []string) set {
	if _, known := t.lists[name]; !known {
		t.lists[name] = t.those(ids)
	}
	return t.lists[name]
}

// piece is some resources, with what is left of a condition on each of them.
type piece struct {
	rest  condition.Condition
	where set
}

// split divides some resources by what their stored facts leave of a condition.
func (t *table) split(c condition.Condition, within set) (pieces []piece) {
	add := func(rest condition.Condition, where set) {
		for i := range pieces {
			if pieces[i].rest == rest {
				pieces[i].where = pieces[i].where.or(where)
				return
			}
		}
		if where != nil {
			pieces = append(pieces, piece{rest, where})
		}
	}
	switch c := c.(type) {
	case condition.Constant:
		add(c, within)
	case *condition.Test:
		if holds, ok := t.holds(c, within); ok {
			add(condition.Always, within.and(holds))
			add(condition.Never, within.minus(holds))
		} else {
			add(c, within)
		}
	case *condition.Guard:
		for _, p := range t.split(c.Part, within) {
			add(condition.Guarding(p.rest), p.where)
		}
	default:
		_, settling := c.(*condition.Any)
		add(condition.Constant(!settling), within)
		for _, part := range condition.PartsOf(c) {
			earlier := pieces
			pieces = nil
			for _, p := range earlier {
				if p.rest == condition.Constant(settling) {
					add(p.rest, p.where)
					continue
				}
				for _, next := range t.split(part, p.where) {
					add(rejoin(c, p.rest, next.rest), next.where)
				}
			}
		}
	}
	return pieces
}

// outcome has the resources on which a test is true, and on which it does not fail.
type outcome struct {
	yes, defined set
	// known is false for a test that takes the whole evaluator.
	known bool
}

// holds returns a set that is right for the resources within.
func (t *table) holds(test *condition.Test, within set) (_ set, ok bool) {
	var o outcome
	if within == nil {
		return nil, true
	} else if test.Operator == condition.Related {
		o = t.related(test, within)
	} else if key := keyOf(test); t.outcomes[key].known {
		o = t.outcomes[key]
	} else {
		if len(t.outcomes) >= maxOutcomes {
			clear(t.outcomes)
		}
		o = t.evaluate(test)
		t.outcomes[key] = o
	}
	if !test.Result {
		return o.defined.minus(o.yes), o.known
	}
	return o.yes, o.known
}

// maxChecks is the number of resources past which a look-up beats a check of each.
const maxChecks = 32

// related asks the relationships. Where they have no answer, or one that depends
// on the context, it does not know.
func (t *table) related(test *condition.Test, within set) (o outcome) {
	subject, isKnown := test.Left.Value.(types.EntityUID)
	objects := t.column(test.Right)
	if !isKnown || objects == nil || objects.present.minus(objects.entities) != nil {
		return o
	}
	query := graph.Query{Permission: test.Name, SubjectType: string(subject.Type), SubjectID: string(subject.ID)}
	for objectType := range objects.entityTypes {
		query.ResourceType = string(objectType)
		if !t.rules.HasRelation(query.ResourceType, test.Name) || t.rules.Entities.HasAttribute(objectType, test.Name) {
			return outcome{}
		} else if !t.graph.HasType(query.SubjectType) {
			continue
		}
		if len(objects.entityTypes) == 1 && within.count() <= maxChecks {
			for place := range within.and(objects.present).places() {
				query.ResourceID = string(objects.values.At(place).(types.EntityUID).ID)
				if answer, err := t.graph.Check(t.ctx, query); err != nil || answer.MissingContext != nil {
					return outcome{}
				} else if answer.Allowed {
					o.yes = o.yes.with(len(t.ids), place)
				}
			}
			continue
		}
		found, certain, err := t.graph.CertainResources(t.ctx, query)
		if err != nil || !certain {
			return outcome{}
		}
		uids := make([]types.Value, len(found))
		for i, id := range found {
			uids[i] = types.NewEntityUID(objectType, types.String(id))
		}
		o.yes = o.yes.or(t.lookUp(objects.values.Equal, uids...))
	}
	return outcome{o.yes, objects.present, true}
}
