package main

import (
	"fmt"
	"strings"
	"time"
)

const patternModel = `[request_definition]
r = subject, resource, action
[policy_definition]
p = subject, resource, action
[role_definition]
g = _, _
[policy_effect]
e = some(where (p.eft == allow))
[matchers]
m = g(r.subject, p.subject) && keyMatch2(r.resource, p.resource) && r.action == p.action`

// routeForm is a Casbin pattern with a number in it, and a path that it matches.
type routeForm struct{ pattern, path string }

func (f routeForm) String() string { return "`" + strings.Replace(f.pattern, "%d", "N", 1) + "`" }

func (b *bench) patternScenario() {
	for _, form := range []routeForm{{"/api/r%d/:id", "/api/r%d/7"}, {"/api/:tenant/r%d", "/api/acme/r%d"}} {
		row := func(count int, target float64) *speedRow {
			s, w := b.servePatterns(form, count)
			defer s.stop()
			return b.row(fmt.Sprintf("A route among %s patterns like %s", thousands(count), form), target, w)
		}
		row(10_000/b.divisor, row(100, 0).fraction/2)

		count := 100_000 / b.divisor
		s, w := b.servePatterns(form, count)
		w.warmUp()
		w.drive(b.duration / 2) // The garbage collector's headroom counts.
		b.weigh(fmt.Sprintf("%s patterns like %s", thousands(count), form), s, 150, 10*time.Second)
		s.stop()
	}
}

// servePatterns returns evaluations of which half have a path that no row matches.
func (b *bench) servePatterns(form routeForm, count int) (*server, workload) {
	var rows strings.Builder
	for row := range count {
		fmt.Fprintf(&rows, "p, staff, "+form.pattern+", GET\n", row)
	}
	s := b.serve(b.site(map[string]string{"route.conf": patternModel, "route.csv": rows.String() + "g, ann, staff"}))
	w, random := workload{target: s.target}, newRandom()
	for range 2000 {
		row := random.IntN(2 * count)
		body := fmt.Sprintf(`{%s,"resource":{"type":"route","id":%q}}`, subjectAndAction("ann", "GET"), fmt.Sprintf(form.path, row))
		w.requests = append(w.requests, request{wire: s.encode("POST", "/access/v1/evaluation", body), verify: wantDecision(row < count)})
	}
	return s, w
}
