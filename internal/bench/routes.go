package main

import (
	"fmt"
	"io/fs"
	"strings"

	"github.com/zentodo/zentodo/policies"
)

// routeScenario gives each of 50 callers 20 paths, under the demo's model.
func (b *bench) routeScenario() {
	const callers, rows = 50, 1000
	var policy strings.Builder
	for row := range rows {
		fmt.Fprintf(&policy, "p, caller-%d, /api/things/%d, GET\n", row%callers, row)
	}
	s := b.serve(b.site(map[string]string{"route.conf": string(must(fs.ReadFile(policies.Demo(), "routes/route.conf"))), "route.csv": policy.String()}))
	defer s.stop()

	w, random := workload{target: s.target}, newRandom()
	for caller := range callers {
		signedIn := target{s.url, "Bearer " + b.output(s, "token", "--sub", fmt.Sprint("auth0|caller-", caller))}
		for i := range 40 {
			row, expected := random.IntN(rows), 401
			if i%2 == 0 {
				row += caller - row%callers
			}
			if row%callers == caller {
				expected = 200
			}
			w.requests = append(w.requests, request{
				wire: signedIn.encode("GET", "/forward-auth", "", "X-Forwarded-Method: GET", fmt.Sprint("X-Forwarded-Uri: /api/things/", row)),
				verify: func(status int, body []byte) error {
					if status != expected {
						return fmt.Errorf("got %d %s, want %d", status, body, expected)
					}
					return nil
				},
			})
		}
	}
	b.row("`/forward-auth` with 1,000 Casbin rows", 0, w)
}
