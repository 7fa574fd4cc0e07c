package rules_test

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/cedar/rules"
)

// padding is rules for no question, but enough of them that every question uses the index.
var padding = strings.Repeat(`forbid (principal is padding, action, resource is padding);`, rules.IndexFrom)

func (f folder) padded() folder {
	f = maps.Clone(f)
	f["zz_padding.cedar"] = padding
	return f
}

// The rules here are made of what the index looks at, on data that often lacks it.
func TestTheIndexChangesNoAnswer(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	test := func() string {
		return strings.ReplaceAll(pick(`X.locked == true`, `X has locked`, `X.n == 1`, `"1" == X.n`, `X has n`, `X.n < 2`, `X != context`),
			"X", pick("principal", "resource", "resource", "context"))
	}
	properties := func() object {
		return []object{nil, {"n": 1}, {"n": 1, "locked": true}, {"n": "1"}, {"n": []any{1}}, {"n": math.NaN()}}[random.IntN(6)]
	}
	var answers tally
	for range 300 {
		var text string
		for range min(6, rules.IndexFrom-1) {
			text += fmt.Sprintf("%s (principal %s, action %s, resource %s) when { %s };\n", pick("permit", "permit", "permit", "forbid"),
				pick("", "", "is user", `== user::"ann"`, `in group::"staff"`, `in user::"bob"`), pick("", `== Action::"read"`, `in [Action::"read", Action::"edit"]`),
				pick("", "", "is doc", `== doc::"memo"`, `in folder::"q4"`), pick("true", test(), test()+" && "+test()))
		}
		f := folder{"a.cedar": text, "entities.json": sharing["app.cedarentities.json"]}
		indexed, plain := f.padded().load(t), f.load(t)
		for range 20 {
			r := asks(pick("ann", "bob", "cy"), pick("read", "edit"), pick("memo", "plan"))
			if random.IntN(8) == 0 {
				r.Resource.Type, r.Resource.ID = "user", r.Subject.ID
			}
			r.Subject.Properties, r.Resource.Properties, r.Context = properties(), properties(), properties()
			for _, explain := range []bool{false, true} {
				got, want := indexed.Decide(r, explain), plain.Decide(r, explain)
				if answers.count(want.Allowed); !reflect.DeepEqual(got, want) {
					t.Fatalf("%s%+v: got %v, want %v", text, r, got, want)
				}
			}
			for _, target := range []authzen.Target{authzen.Subjects, authzen.Resources, authzen.Actions} {
				got, gotErr := indexed.Search(t.Context(), searchFor(target, r), "", 10)
				want, wantErr := plain.Search(t.Context(), searchFor(target, r), "", 10)
				// Only a value that is not JSON gives an error, and only where it is read.
				if wantErr == nil && (gotErr != nil || !slices.Equal(got, want)) {
					t.Fatalf("%s%+v, search for %v: got %v and %v, want %v", text, r, target, got, gotErr, want)
				}
			}
		}
	}
	answers.check(t)
}

func numbered(count int, separator, format string) string {
	lines := make([]string, count)
	for i := range lines {
		lines[i] = strings.ReplaceAll(format, "#", fmt.Sprint(i))
	}
	return strings.Join(lines, separator)
}

// manyRules lets each user u# read the document d#, by one of three kinds of rule.
func manyRules(kind string, count int) folder {
	f := folder{"entities.json": "[" + numbered(10_000, ",", `
		{"uid": {"type": "user", "id": "u#"}, "attrs": {"dept": "d#", "level": 200}, "parents": [{"type": "group", "id": "g#"}]},
		{"uid": {"type": "doc", "id": "d#"}, "attrs": {"dept": "d#", "amount": #}, "parents": [{"type": "folder", "id": "f#"}]}`) + "]"}
	switch kind {
	case "equal":
		f["a.cedarlinks.json"] = linksText(numbered(count, ",", linkText("policy0", "#", `user::"u#"`, `doc::"d#"`)))
		return f.with(`permit (principal == ?principal, action == Action::"read", resource == ?resource);`)
	case "in":
		f["a.cedarlinks.json"] = linksText(numbered(count, ",", linkText("policy0", "#", `group::"g#"`, `folder::"f#"`)))
		return f.with(`permit (principal in ?principal, action == Action::"read", resource in ?resource);`)
	}
	return f.with(numbered(count, "", permitWhen(`principal.dept == "d#" && resource.dept == "d#"`)))
}

func BenchmarkDecideAmongManyRules(b *testing.B) {
	for _, kind := range []string{"equal", "in", "attribute"} {
		for _, count := range []int{10, 100, 10_000} {
			b.Run(fmt.Sprintf("%s/rules=%d", kind, count), func(b *testing.B) {
				engine, r := loadFiles(b, manyRules(kind, count).files()), asks("u7", "read", "d7")
				for b.Loop() {
					if !engine.Decide(r, false).Allowed {
						b.Fatal("got a denial, want a yes")
					}
				}
			})
		}
	}
}

func BenchmarkSearchAmongManyRules(b *testing.B) {
	f := manyRules("attribute", 10_000)
	f["amount.cedar"] = permitWhen("resource.amount < principal.level")
	engine := loadFiles(b, f.files())
	for name, target := range map[string]authzen.Target{"resources": authzen.Resources, "subjects": authzen.Subjects} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if found, err := engine.Search(b.Context(), searchFor(target, asks("u7", "read", "d7")), "", 100); len(found) != 100 {
					b.Fatalf("got %d ids and error %v, want 100", len(found), err)
				}
			}
		})
	}
}
