package rules_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

const todoRules = `
permit (principal is user, action == Action::"can_read_todos", resource is todo);
permit (principal is user, action == Action::"can_update_todo", resource is todo)
when { principal has roles && principal.roles.containsAny(["editor", "admin"]) && resource has ownerID && resource.ownerID == principal.id };
permit (principal is user, action == Action::"can_update_todo", resource is todo)
when { principal has roles && principal.roles.contains("evil_genius") };`

const todoUsers = `{
	"pid-1": {"id": "morty@the-citadel.com", "name": "Morty Smith", "roles": ["editor"]},
	"pid-2": {"id": "rick@the-citadel.com", "name": "Rick Sanchez", "roles": ["admin", "evil_genius"]}}`

const recordRules = `
permit (principal is user, action in [Action::"view", Action::"edit", Action::"delete"], resource is record)
when { resource has owner && resource.owner == principal.id };
permit (principal is user, action == Action::"view", resource is record)
when { principal has department && resource has department && principal.department == resource.department };
permit (principal is user, action == Action::"view", resource is record)
when { principal has role && principal.role == "manager" };
permit (principal is user, action == Action::"edit", resource is record)
when { principal has role && principal.role == "manager" &&
	principal has department && resource has department && principal.department == resource.department };`

// recordFiles is the Search scenario at scale. Every tenth user is a manager.
func recordFiles(records, users, departments int) []policyfile.File {
	random := rand.New(rand.NewPCG(1, 2))
	list := func(count int, line func(i int) string) []byte {
		text := bytes.NewBufferString("[")
		for i := range count {
			if i > 0 {
				text.WriteString(",\n")
			}
			text.WriteString(line(i))
		}
		return append(text.Bytes(), ']')
	}
	return []policyfile.File{
		{Path: "record.json", Text: list(records, func(i int) string {
			return fmt.Sprintf(`{"id": %d, "title": "Record number %[1]d", "department": "d%d", "owner": "u%d"}`, i, random.IntN(departments), random.IntN(users))
		})},
		{Path: "rules.cedar", Text: []byte(recordRules)},
		{Path: "user.json", Text: list(users, func(i int) string {
			return fmt.Sprintf(`{"id": "u%d", "role": %q, "department": "d%d"}`, i, []string{"manager", "employee"}[min(i%10, 1)], i%departments)
		})},
	}
}

func todoEngine(tb testing.TB) *ruleSet {
	return loadFiles(tb, []policyfile.File{{Path: "todo.cedar", Text: []byte(todoRules)}, {Path: "user.json", Text: []byte(todoUsers)}})
}

var updateTodo = authzen.Request{
	Subject:  authzen.Subject{Type: "user", ID: "pid-1"},
	Action:   authzen.Action{Name: "can_update_todo"},
	Resource: authzen.Resource{Type: "todo", ID: "1", Properties: map[string]any{"ownerID": "morty@the-citadel.com"}},
}

func BenchmarkDecide(b *testing.B) {
	engine := todoEngine(b)
	b.ReportAllocs()
	for b.Loop() {
		if !engine.Decide(updateTodo, false).Allowed {
			b.Fatal("got a denial, want a yes")
		}
	}
}

func BenchmarkBatchItem(b *testing.B) {
	batch := todoEngine(b).Batch(authzen.Item{Subject: &updateTodo.Subject, Action: &updateTodo.Action}, false)
	b.ReportAllocs()
	for b.Loop() {
		if !batch.Decide(authzen.Item{Resource: &updateTodo.Resource}).Allowed {
			b.Fatal("got a denial, want a yes")
		}
	}
}

func BenchmarkEntity(b *testing.B) {
	engine := todoEngine(b)
	b.ReportAllocs()
	for b.Loop() {
		if engine.user("pid-2") == nil {
			b.Fatal("got no entity, want one")
		}
	}
}

func BenchmarkSearchPageOf100(b *testing.B) {
	for _, records := range []int{100_000, 1_000_000} {
		engine := loadFiles(b, recordFiles(records, 10_000, 200))
		runtime.GC()
		for _, after := range []string{"", "7"} {
			b.Run(fmt.Sprintf("records=%d/after=%s", records, after), func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					search := authzen.Search{
						Target:   authzen.Resources,
						Subject:  authzen.Subject{Type: "user", ID: fmt.Sprint("u", rand.IntN(10_000))},
						Action:   authzen.Action{Name: "view"},
						Resource: authzen.Resource{Type: "record"},
					}
					if ids, err := engine.Search(b.Context(), search, after, 100); len(ids) != 100 {
						b.Fatalf("got %d ids and error %v, want 100", len(ids), err)
					}
				}
			})
		}
	}
}

func BenchmarkLoadAMillion(b *testing.B) {
	files := recordFiles(1_000_000, 10_000, 200)
	b.ReportAllocs()
	for b.Loop() {
		loadFiles(b, files)
	}
}
