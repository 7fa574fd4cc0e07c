package main

import (
	"fmt"
	"slices"
	"strings"
)

// ruleScenario shows whether a question pays for rules that it does not touch.
func (b *bench) ruleScenario() {
	var evaluation, search float64
	for _, rules := range []int{100, 10_000} {
		f := firm{rules: rules / b.divisor, documents: 10_000 / b.divisor}
		s := b.serve(b.site(f.files()))
		defer s.stop()
		evaluation = b.row(fmt.Sprintf("An evaluation among %s rules", thousands(rules)), evaluation/2, f.evaluations(s.target)).fraction
		search = b.row(fmt.Sprintf("A search page among %s rules and a comparison", thousands(rules)), search/5, f.pages(s.target)).fraction
		s.stop()
	}
	b.ruleAndRelationship()
}

// firm has a rule for each of its first departments, and one that compares
// numbers. Each department has one user and one document, of its own number.
type firm struct{ rules, documents int }

func (f firm) level(user int) int { return f.documents/10 + user%100 }

func (f firm) amount(document int) int { return document * 7919 % f.documents }

func (f firm) mayView(user, document int) bool {
	return user == document && user < f.rules || f.amount(document) < f.level(user)
}

func (f firm) files() map[string]string {
	const rule = "permit (principal, action == Action::\"view\", resource is document) when { %s };\n"
	var rules, users, documents []string
	for i := range f.rules {
		rules = append(rules, fmt.Sprintf(rule, fmt.Sprintf(`principal.dept == "d%d" && resource.dept == "d%[1]d"`, i)))
	}
	for i := range f.documents {
		users = append(users, fmt.Sprintf(`{"id":"user-%d","dept":"d%[1]d","level":%d}`, i, f.level(i)))
		documents = append(documents, fmt.Sprintf(`{"id":"document-%d","dept":"d%[1]d","amount":%d}`, i, f.amount(i)))
	}
	return map[string]string{
		"rules.cedar":   strings.Join(rules, "") + fmt.Sprintf(rule, "resource.amount < principal.level"),
		"user.json":     "[" + strings.Join(users, ",\n") + "]",
		"document.json": "[" + strings.Join(documents, ",\n") + "]",
	}
}

// evaluations are by users who have a rule, half of them on their own document.
func (f firm) evaluations(t target) workload {
	w, random := workload{target: t}, newRandom()
	for range f.documents / 5 {
		user := random.IntN(f.rules)
		document := pick(random, []int{user, random.IntN(f.documents)})
		body := fmt.Sprintf(`{%s,"resource":{"type":"document","id":"document-%d"}}`, subjectAndAction(fmt.Sprint("user-", user), "view"), document)
		w.requests = append(w.requests, request{wire: t.encode("POST", "/access/v1/evaluation", body), verify: wantDecision(f.mayView(user, document))})
	}
	return w
}

func (f firm) pages(t target) workload {
	w, random := workload{target: t}, newRandom()
	for range 100 {
		user := random.IntN(f.rules)
		type result struct{ Type, ID string }
		var viewable []result
		for document := range f.documents {
			if f.mayView(user, document) {
				viewable = append(viewable, result{"document", fmt.Sprint("document-", document)})
			}
		}
		slices.SortFunc(viewable, func(a, b result) int { return strings.Compare(a.ID, b.ID) })
		body := fmt.Sprintf(`{%s,"resource":{"type":"document"},"page":{"limit":%d}}`, subjectAndAction(fmt.Sprint("user-", user), "view"), pageSize)
		w.requests = append(w.requests, request{wire: t.encode("POST", searchPath, body), verify: want(struct{ Results []result }{viewable[:min(len(viewable), pageSize)]})})
	}
	return w
}

// ruleAndRelationship has each document edited by a group, and approved by one
// of its editors where the amount is within their level.
func (b *bench) ruleAndRelationship() {
	users, groups, documents := 10_000/b.divisor, 1000/b.divisor, 100_000/b.divisor
	level := func(user int) int { return 300 + user%400 }
	var people, relationships []string
	for user := range users {
		people = append(people, fmt.Sprintf(`{"id":"user-%d","level":%d}`, user, level(user)))
		relationships = append(relationships, fmt.Sprintf("group:group-%d#member@user:user-%d\n", user%groups, user))
	}
	for document := range documents {
		relationships = append(relationships, fmt.Sprintf("document:document-%d#editor@group:group-%d#member\n", document, document%groups))
	}
	s := b.serve(b.site(map[string]string{
		"user.json":         "[" + strings.Join(people, ",\n") + "]",
		"relationships.txt": strings.Join(relationships, ""),
		"schema.zed": `definition user {}
			definition group { relation member: user }
			definition document {
				relation editor: user | group#member
				permission edit = editor
			}`,
		"approve.cedar": `permit (principal, action == Action::"approve", resource is document)
			when { principal in resource.edit && context.amount < principal.level };`,
	}))
	defer s.stop()

	w, random := workload{target: s.target}, newRandom()
	for range users / 5 {
		user, document, amount := random.IntN(users), random.IntN(documents), random.IntN(1000)
		if random.IntN(2) == 0 {
			document += user%groups - document%groups
		}
		body := fmt.Sprintf(`{%s,"resource":{"type":"document","id":"document-%d"},"context":{"amount":%d}}`, subjectAndAction(fmt.Sprint("user-", user), "approve"), document, amount)
		w.requests = append(w.requests, request{wire: s.encode("POST", "/access/v1/evaluation", body), verify: wantDecision(user%groups == document%groups && amount < level(user))})
	}
	b.row("An evaluation that needs a rule and a relationship", 0.65, w)
}
