package main

import "fmt"

// filterScenario asks for the SQL of one rule, for a tenth of the office's users.
func (b *bench) filterScenario() {
	o := newOffice(10_000/b.divisor, 0)
	s := b.serve(b.site(map[string]string{
		"user.json":      o.files["user.json"],
		"expenses.cedar": `permit (principal, action == Action::"view", resource is expense) when { resource.department == principal.department };`,
	}))
	defer s.stop()

	const table = `{"dialect":"postgres","columns":{"id":{"name":"id","type":"string"},"department":{"name":"department","type":"string"}}}`
	w, random := workload{target: s.target}, newRandom()
	for range o.users / 10 {
		user := random.IntN(o.users)
		department := fmt.Sprint("department-", user%departments)
		body := fmt.Sprintf(`{%s,"resource":{"type":"expense"},"table":%s}`, subjectAndAction(fmt.Sprint("user-", user), "view"), table)
		w.requests = append(w.requests, request{wire: s.encode("POST", "/v1/filter", body), verify: want(map[string]any{
			"decision":  "conditional",
			"condition": map[string]any{"type": "field", "field": "department", "operator": "eq", "value": department},
			"sql":       map[string]any{"where": `"department" = $1`, "args": []any{department}},
		})})
	}
	b.row("A filter with its SQL, for one rule", 0.5, w)
}
