package cases

import (
	"fmt"
	"io/fs"
	"log/slog"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/zentodo/zentodo/internal/tools/wire"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/policies"
)

// coverageOf runs a folder's cases before and after, to show that the policy is left whole.
func coverageOf(t testing.TB, folder fs.FS) string {
	t.Helper()
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	builtin, err := pdp.New(t.Context(), pdp.Config{Policies: folder, Log: slog.New(slog.DiscardHandler)})
	check(err)
	recorder := &Recorder{PDP: builtin}
	target, err := wire.Connect(t.Context(), wire.InMemory(recorder, nil))
	check(err)
	files, err := pdp.CaseFiles(folder)
	check(err)
	found, _, err := Parse(files)
	check(err)
	check(Give(builtin, found).Err())
	mustPass := func(when string) {
		t.Helper()
		for r := range Run(t.Context(), target, found) {
			if r.Status != Passed {
				t.Fatalf("%s the report: got %+v, want a pass", when, r)
			}
		}
	}
	var report strings.Builder
	mustPass("before")
	check(recorder.ReportCoverage(t.Context(), &report))
	mustPass("after")
	return report.String()
}

func folderOf(files map[string]string, list string, cases ...string) fs.FS {
	folder := fstest.MapFS{"a.test.json": {Data: fmt.Appendf(nil, `{%q: [%s]}`, list, strings.Join(cases, ","))}}
	for name, text := range files {
		folder[name] = &fstest.MapFile{Data: []byte(text)}
	}
	return folder
}

func reading(who, context string, allowed bool) string {
	return fmt.Sprintf(`{"request": {"subject": {"type": "user", "id": %q}, "action": {"name": "read"},
		"resource": {"type": "doc", "id": "1"}, "context": {%s}}, "expected": %t}`, who, context, allowed)
}

func TestTheDemosCasesDependOnAllOfIt(t *testing.T) {
	if got := coverageOf(t, policies.Demo()); !strings.HasPrefix(got, "0 of ") || strings.HasPrefix(got, "0 of 0 ") {
		t.Errorf("got\n%swant nothing listed", got)
	}
}

func TestCoverageListsWhatNoCaseDependsOn(t *testing.T) {
	const permit = "permit (principal, action, resource)"
	for name, test := range map[string]struct {
		files map[string]string
		list  string
		cases []string
		want  string
	}{
		"conditions that run but decide nothing": {
			map[string]string{"a.cedar": permit + "\nwhen { context.a &&\n(context.b || // why\n context.c) }\nunless { context.d && !(context.e || context.f) };"},
			"decisions",
			[]string{reading("ann", `"a": true, "b": true, "d": false`, true), reading("ann", `"a": true, "b": true, "d": true, "e": true`, true)},
			"a.cedar:2: condition: context.a\na.cedar:3: condition: (context.b || context.c)\na.cedar:4: condition: context.c\n" +
				"a.cedar:5: condition: unless { context.d && !(context.e || context.f) }\na.cedar:5: condition: context.f\n5 of 10",
		},
		"rules that stand in for each other": {
			map[string]string{"a.cedar": permit + ";\n" + permit + ";"}, "evaluation", []string{reading("ann", "", true)},
			"a.cedar:1: rule: " + permit + ";\na.cedar:2: rule: " + permit + ";\n2 of 2",
		},
		"a guard counts only where a case could tell": {
			map[string]string{"a.cedar": permit + " when { context has a && context.a };\nforbid (principal, action, resource) when { context has b && context.b };"},
			"evaluation",
			[]string{reading("ann", `"a": true, "b": false`, true), reading("ann", `"a": false`, false), reading("ann", `"a": true, "b": true`, false)},
			"a.cedar:2: condition: context has b\n1 of 5",
		},
		"a search": {
			map[string]string{"a.cedar": permit + " when { resource.open && resource.new };", "doc.json": `[{"id": 1, "open": true, "new": true}, {"id": 2, "open": false, "new": true}]`},
			"search",
			[]string{`{"request": {"subject": {"type": "user", "id": "ann"}, "action": {"name": "read"}, "resource": {"type": "doc"}}, "expected": {"results": [{"type": "doc", "id": "1"}]}}`},
			"a.cedar:1: condition: resource.new\n1 of 3",
		},
		"permissions": {
			map[string]string{
				"a.zed":             "definition user {}\ndefinition doc { relation a: user relation b: user relation c: user relation d: user\npermission read = ((a & b) + c) - d\npermission write = a }",
				"relationships.txt": "doc:1#a@user:ann\ndoc:1#b@user:ann\ndoc:1#a@user:bob",
			},
			"evaluation", []string{reading("ann", "", true), reading("bob", "", false)},
			"a.zed:3: operand of doc#read: a\na.zed:3: operand of doc#read: c\na.zed:3: operand of doc#read: d\na.zed:4: permission: write = a\n4 of 7",
		},
		"rows": {
			map[string]string{
				"doc.conf": "[request_definition]\nr = sub, obj, act\n[policy_definition]\np = sub, obj, act\n[policy_effect]\ne = some(where (p.eft == allow))\n" +
					"[matchers]\nm = r.sub == p.sub && r.obj == p.obj && r.act == p.act",
				"doc.csv": "# p, who\np, ann, 1, read\np, bob, 1, read\n",
			},
			"evaluation", []string{reading("ann", "", true)}, "doc.csv:3: row: p, bob, 1, read\n1 of 2",
		},
	} {
		t.Run(name, func(t *testing.T) {
			if got := coverageOf(t, folderOf(test.files, test.list, test.cases...)); !strings.HasPrefix(got, test.want+" parts") {
				t.Errorf("got\n%swant\n%s", got, test.want)
			}
		})
	}
}

// Every rule applies to every case, which is the most work.
func BenchmarkCoverageOfAThousandRulesAndCases(b *testing.B) {
	var rules strings.Builder
	var cases []string
	for i := range 1000 {
		fmt.Fprintf(&rules, "permit (principal, action, resource) when { context.n == %d && context.on };\n", i)
		cases = append(cases, reading("ann", fmt.Sprintf(`"n": %d, "on": %t`, i, i%2 == 0), i%2 == 0))
	}
	for b.Loop() {
		coverageOf(b, folderOf(map[string]string{"a.cedar": rules.String()}, "evaluation", cases...))
	}
}
