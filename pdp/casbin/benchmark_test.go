package casbin_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/authzen"
)

func thousandRows(format string) string {
	var rows strings.Builder
	for i := range 1000 {
		fmt.Fprintf(&rows, format+"\n", i)
	}
	return rows.String()
}

func BenchmarkDecideAmongAThousandRows(b *testing.B) {
	for _, c := range []struct{ name, matcher, row, path string }{
		{"exact", rolesOrEveryone, "p, role%[1]d, /api/%[1]d/items, GET", "/api/999/items"},
		{"keyMatch2", "g(r.sub, p.sub) && keyMatch2(r.obj, p.obj) && regexMatch(r.act, p.act)", "p, role%[1]d, /api/%[1]d/:id, GET|PUT", "/api/999/7"},
		{"unindexed", "g(r.sub, p.sub) && regexMatch(r.obj, p.obj)", "p, role%[1]d, ^/api/%[1]d/, GET", "/api/999/7"},
	} {
		b.Run(c.name, func(b *testing.B) {
			engine, request := load(b, conf{m: c.matcher}, thousandRows(c.row)+"g, alice, role999"), ask("alice", c.path, "GET")
			b.ReportAllocs()
			for b.Loop() {
				if !engine.Decide(request, false).Allowed {
					b.Fatal("got a no, want a yes")
				}
			}
		})
	}
}

func BenchmarkLargestBatchWithHugePermissions(b *testing.B) {
	engine := load(b, withDeny, thousandRows("p, permission:read:%[1]d, /api/%[1]d, GET, allow")+"p, bob, /api/1, GET, deny")
	permissions := make([]any, 300_000)
	for i := range permissions {
		permissions[i] = fmt.Sprint("read:", i)
	}
	request := ask("alice", "/api/999", "GET")
	request.Subject.Properties = map[string]any{"permissions": permissions}
	b.ReportAllocs()
	for b.Loop() {
		batch := engine.Batch(authzen.Item{Subject: &request.Subject, Action: &request.Action}, false)
		for range authzen.MaxBatchItems {
			if !batch.Decide(authzen.Item{Resource: &request.Resource}).Allowed {
				b.Fatal("got a no, want a yes")
			}
		}
	}
}
