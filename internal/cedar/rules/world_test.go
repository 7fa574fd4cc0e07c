package rules_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// TestMain gives the property tests defaults that the command line overrides.
func TestMain(m *testing.M) {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "300", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}

// A world is a random policy. Its names come from small pools, so that rules
// and data often meet.
type world struct {
	rules    []worldRule
	entities []worldEntity
	// padding is more rules, which the oracle is not given.
	padding string
}

type worldRule struct {
	text string
	// applies is a permit that holds where the rule's types, ids and action fit.
	applies string
	// guarded are the attributes that it may read on the principal.
	guarded []string
}

type worldUID struct {
	Type string `json:"type"`
	ID   string `json:"id"`
}

func (u worldUID) String() string { return fmt.Sprintf("%s::%q", u.Type, u.ID) }

type worldEntity struct {
	UID     worldUID       `json:"uid"`
	Attrs   map[string]any `json:"attrs"`
	Tags    map[string]any `json:"tags"`
	Parents []worldUID     `json:"parents"`
}

var (
	worldTypes      = []string{"user", "doc", "group"}
	worldIDs        = []string{"a", "b", "c", "d", "e"}
	worldActions    = []string{"read", "write", "all"}
	worldAttributes = []string{"text", "number", "flag", "texts", "ref", "refs", "record"}
)

// dice draws the parts of a world.
type dice struct {
	*rapid.T
	guarded []string
}

func (d *dice) roll(sides int) int {
	// Rapid favours small numbers, and a policy needs all of its kinds.
	return int((rapid.Uint64().Draw(d.T, "roll") * 0x9E3779B97F4A7C15 >> 32) % uint64(sides))
}

func (d *dice) pick(choices ...string) string { return choices[d.roll(len(choices))] }

func (d *dice) uid() worldUID {
	return worldUID{d.pick("group", "group", "user", "doc"), d.pick(worldIDs...)}
}

func drawWorld(d *dice) world {
	var w world
	for _, entityType := range worldTypes {
		for _, id := range worldIDs {
			if d.roll(6) == 5 {
				continue
			}
			e := worldEntity{worldUID{entityType, id}, d.attributes(true), map[string]any{}, []worldUID{}}
			for range d.roll(3) {
				e.Parents = append(e.Parents, d.uid())
			}
			if d.roll(2) == 1 {
				e.Tags["a"] = d.pick("a", "b")
			}
			w.entities = append(w.entities, e)
		}
	}
	for _, link := range [][2]string{{"read", "write"}, {"write", "all"}} {
		if d.roll(2) == 1 {
			w.entities = append(w.entities, worldEntity{worldUID{"Action", link[0]}, d.attributes(true), map[string]any{}, []worldUID{{"Action", link[1]}}})
		}
	}
	for i := range 1 + d.roll(4) {
		w.rules = append(w.rules, d.rule(i > 0 && d.roll(2) == 1))
	}
	return w
}

// attributes leaves some out, and gives some the wrong type.
func (d *dice) attributes(stored bool) map[string]any {
	attributes := map[string]any{}
	for _, name := range worldAttributes {
		switch roll := d.roll(12); {
		case roll < 2 || !stored && roll < 9:
		case roll == 11:
			attributes[name] = d.value(d.pick(worldAttributes...), stored)
		default:
			attributes[name] = d.value(name, stored)
		}
	}
	if d.roll(8) == 7 {
		attributes["id"] = d.pick(worldIDs...)
	}
	return attributes
}

func (d *dice) value(kind string, stored bool) any {
	switch kind {
	case "number":
		return d.roll(3)
	case "flag":
		return d.roll(2) == 1
	case "record":
		return map[string]any{"text": d.value("text", stored)}
	case "ref":
		if stored {
			return map[string]any{"__entity": d.uid()}
		}
	case "texts", "refs":
		set := []any{}
		for range d.roll(4) {
			set = append(set, d.value(strings.TrimSuffix(kind, "s"), stored))
		}
		return set
	}
	return d.pick("a", "b", "c")
}

func (d *dice) properties() map[string]any {
	if d.roll(2) == 0 {
		return nil
	}
	properties := d.attributes(false)
	if d.roll(4) == 3 {
		properties[d.pick("text", "action")] = []any{nil, "forged"}[d.roll(2)]
	}
	return properties
}

func (d *dice) request() authzen.Request {
	r := authzen.Request{
		Subject:  authzen.Subject{Type: d.pick("user", "user", "user", "user", "user", "robot"), ID: d.pick(worldIDs...), Properties: d.properties()},
		Action:   authzen.Action{Name: d.pick("read", "read", "write", "all", "other"), Properties: d.properties()},
		Resource: authzen.Resource{Type: d.pick("doc", "doc", "user"), ID: d.pick(worldIDs...), Properties: d.properties()},
		Context:  d.properties(),
	}
	if d.roll(6) == 5 {
		r.Resource.Type, r.Resource.ID = r.Subject.Type, r.Subject.ID
	}
	if d.roll(6) == 5 {
		r.Subject.Identity = d.pick(worldIDs...)
	}
	return r
}

func (w world) policyText() string {
	var text strings.Builder
	for _, r := range w.rules {
		text.WriteString(r.text + "\n")
	}
	return text.String()
}

func (w world) entityText() []byte {
	text, err := json.Marshal(append([]worldEntity{}, w.entities...))
	if err != nil {
		panic(err)
	}
	return text
}

func (w world) load(t *rapid.T) *ruleSet {
	t.Logf("rules:\n%sentities:\n%s", w.policyText(), w.entityText())
	engine, err := load([]policyfile.File{{Path: "entities.json", Text: w.entityText()}, {Path: "rules.cedar", Text: []byte(w.policyText() + w.padding)}})
	if err != nil {
		t.Fatalf("Load: %v", err)
	}
	return engine
}

func (w world) ids(entityType string) []string {
	var ids []string
	for _, e := range w.entities {
		if e.UID.Type == entityType {
			ids = append(ids, e.UID.ID)
		}
	}
	return ids
}

// namedActions returns the actions in the rules' text, and their members.
func (w world) namedActions() []string {
	named := map[string]bool{}
	for _, name := range worldActions {
		if strings.Contains(w.policyText(), worldUID{"Action", name}.String()) {
			named[name] = true
		}
	}
	for _, e := range slices.Backward(w.entities) {
		if e.UID.Type == "Action" && named[e.Parents[0].ID] {
			named[e.UID.ID] = true
		}
	}
	return slices.Sorted(maps.Keys(named))
}
