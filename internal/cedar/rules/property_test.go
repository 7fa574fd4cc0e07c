package rules_test

import (
	"encoding/json"
	"maps"
	"slices"
	"testing"

	cedargo "github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/types"
	"pgregory.net/rapid"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/cedar/value"
)

// oracle decides with plain cedar-go: all rules as written, over whole entities.
type oracle struct {
	t        *rapid.T
	world    world
	policies *cedargo.PolicySet
	applies  []*cedargo.PolicySet
	entities types.EntityMap
}

func newOracle(t *rapid.T, w world) oracle {
	parse := func(text string) *cedargo.PolicySet {
		policies, err := cedargo.NewPolicySetFromBytes("", []byte(text))
		if err != nil {
			t.Fatalf("%s: %v", text, err)
		}
		return policies
	}
	o := oracle{t: t, world: w, policies: parse(w.policyText())}
	for _, r := range w.rules {
		o.applies = append(o.applies, parse(r.applies))
	}
	if err := json.Unmarshal(w.entityText(), &o.entities); err != nil {
		t.Fatal(err)
	}
	for uid := range o.entities {
		overlay(o.entities, uid, nil)
	}
	return o
}

func (o oracle) values(properties map[string]any) types.RecordMap {
	values := types.RecordMap{}
	for name, property := range properties {
		if property == nil {
			continue
		}
		var value types.Value
		text, _ := json.Marshal(property)
		if err := types.UnmarshalJSON(text, &value); err != nil {
			o.t.Fatal(err)
		}
		values[types.String(name)] = value
	}
	return values
}

func overlay(entities types.EntityMap, uid types.EntityUID, values types.RecordMap) {
	e := entities[uid]
	attributes := types.RecordMap{"id": uid.ID}
	maps.Insert(attributes, e.Attributes.All())
	maps.Copy(attributes, values)
	e.UID, e.Attributes = uid, types.NewRecord(attributes)
	entities[uid] = e
}

func (o oracle) principal(subject authzen.Subject) types.EntityUID {
	if _, stored := o.entities[value.UID(subject.Type, subject.ID)]; !stored && subject.Identity != "" {
		return value.UID(subject.Type, subject.Identity)
	}
	return value.UID(subject.Type, subject.ID)
}

func (o oracle) allows(r authzen.Request) bool {
	context := o.values(r.Context)
	context["action"] = types.NewRecord(o.values(r.Action.Properties))
	request := cedargo.Request{
		Principal: o.principal(r.Subject),
		Action:    value.UID("Action", r.Action.Name),
		Resource:  value.UID(r.Resource.Type, r.Resource.ID),
		Context:   types.NewRecord(context),
	}
	entities := o.entities.Clone()
	overlay(entities, request.Principal, o.values(r.Subject.Properties))
	before := entities[request.Principal].Attributes.Map()
	overlay(entities, request.Resource, o.values(r.Resource.Properties))
	after := entities[request.Principal].Attributes.Map()

	for i, rule := range o.world.rules {
		for _, name := range rule.guarded {
			if value := after[types.String(name)]; value != nil && !value.Equal(before[types.String(name)]) {
				if applies, _ := cedargo.Authorize(o.applies[i], entities, request); applies {
					return false
				}
			}
		}
	}
	decision, diagnostic := cedargo.Authorize(o.policies, entities, request)
	for _, failure := range diagnostic.Errors {
		if o.policies.Get(failure.PolicyID).Effect() == cedargo.Forbid {
			return false
		}
	}
	return decision == cedargo.Allow
}

func (o oracle) isUnknown(uid types.EntityUID, properties map[string]any) bool {
	_, stored := o.entities[uid]
	return !stored && len(o.world.ids(string(uid.Type))) > 0 && len(o.values(properties)) == 0
}

// search tries every candidate.
func (o oracle) search(target authzen.Target, r authzen.Request) []string {
	if target != authzen.Subjects && o.isUnknown(o.principal(r.Subject), r.Subject.Properties) ||
		target != authzen.Resources && o.isUnknown(value.UID(r.Resource.Type, r.Resource.ID), r.Resource.Properties) {
		return nil
	}
	candidates := map[authzen.Target][]string{
		authzen.Subjects:  o.world.ids(r.Subject.Type),
		authzen.Resources: o.world.ids(r.Resource.Type),
		authzen.Actions:   o.world.namedActions(),
	}[target]
	return slices.DeleteFunc(candidates, func(candidate string) bool {
		switch target {
		case authzen.Subjects:
			r.Subject = authzen.Subject{Type: r.Subject.Type, ID: candidate}
		case authzen.Resources:
			r.Resource = authzen.Resource{Type: r.Resource.Type, ID: candidate}
		case authzen.Actions:
			r.Action = authzen.Action{Name: candidate}
		}
		return !o.allows(r)
	})
}

// tally fails a property test whose answers are nearly all one way.
type tally struct{ yes, all int }

func (c *tally) count(yes bool) {
	if c.all++; yes {
		c.yes++
	}
}

func (c *tally) check(t *testing.T) {
	if share := float64(c.yes) / float64(c.all); !t.Failed() && (share < 0.1 || share > 0.9) {
		t.Errorf("got %d yeses in %d, want between a tenth and nine tenths", c.yes, c.all)
	}
}

func TestDecideAndBatchAgreeWithPlainCedar(t *testing.T) {
	t.Run("plain", func(t *testing.T) { testDecideAndBatch(t, "") })
	t.Run("indexed", func(t *testing.T) { testDecideAndBatch(t, padding) })
}

func testDecideAndBatch(t *testing.T, padding string) {
	var answers tally
	rapid.Check(t, func(t *rapid.T) {
		d := &dice{T: t}
		w := drawWorld(d)
		w.padding = padding
		engine, plain := w.load(t), newOracle(t, w)

		shared := d.request()
		questions := authzen.Batch{Defaults: authzen.Item{Subject: &shared.Subject, Action: &shared.Action, Resource: &shared.Resource, Context: shared.Context}}
		batch := engine.Batch(questions.Defaults, false)
		for i := range 12 {
			own, mask := d.request(), d.roll(16)
			var item authzen.Item
			if mask&1 != 0 {
				item.Subject = &own.Subject
			}
			if mask&2 != 0 {
				item.Action = &own.Action
			}
			if mask&4 != 0 {
				item.Resource = &own.Resource
			}
			if mask&8 != 0 {
				item.Context = own.Context
			}
			questions.Items = append(questions.Items, item)
			request := questions.Request(i)

			want := plain.allows(request)
			answers.count(want)
			for way, got := range []authzen.Decision{engine.Decide(request, false), engine.Decide(request, true), batch.Decide(item)} {
				if got.Allowed != want {
					t.Fatalf("%s of %+v: got %v, want %v", []string{"Decide", "Decide with explain", "Batch.Decide"}[way], request, got, want)
				}
			}
		}
	})
	answers.check(t)
}

func TestSearchAgreesWithExhaustiveEvaluation(t *testing.T) {
	t.Run("plain", func(t *testing.T) { testSearches(t, "") })
	t.Run("indexed", func(t *testing.T) { testSearches(t, padding) })
}

func testSearches(t *testing.T, padding string) {
	var answers tally
	rapid.Check(t, func(t *rapid.T) {
		d := &dice{T: t}
		w := drawWorld(d)
		w.padding = padding
		compareSearches(d, w, &answers)
	})
	answers.check(t)
}

// In a random policy, one rule's scan often hides another's faulty look-up.
func TestEachLookUpAloneAgreesWithExhaustiveEvaluation(t *testing.T) {
	var answers tally
	rapid.Check(t, func(t *rapid.T) {
		d := &dice{T: t}
		w := drawWorld(d)
		for range 2 {
			w.rules = []worldRule{d.lookUpRule()}
			compareSearches(d, w, &answers)
		}
	})
	answers.check(t)
}

func compareSearches(d *dice, w world, answers *tally) {
	t := d.T
	engine, plain := w.load(t), newOracle(t, w)
	for range 4 {
		r, pageSize := d.request(), 1+d.roll(4)
		for _, target := range []authzen.Target{authzen.Subjects, authzen.Resources, authzen.Actions} {
			search := searchFor(target, r)
			var got []string
			for after := ""; ; after = got[len(got)-1] {
				page, err := engine.Search(t.Context(), search, after, pageSize)
				if err != nil || len(page) > pageSize {
					t.Fatalf("%+v: got %q and error %v, want at most %d results", search, page, err, pageSize)
				}
				if got = append(got, page...); len(page) < pageSize || len(got) > len(w.entities)+len(worldActions) {
					break
				}
			}
			want := plain.search(target, r)
			answers.count(len(want) > 0)
			if !slices.Equal(got, want) {
				t.Fatalf("%+v in pages of %d: got %q, want %q", search, pageSize, got, want)
			}
		}
	}
}
