package main

import (
	"fmt"
	"strings"
	"time"
)

// treeScenario reads all pages of a Cedar folder tree. Each pass is a new user's,
// whom the rule names, so it gains nothing from the pass before.
func (b *bench) treeScenario() {
	small, large := 10_000/b.divisor, 100_000/b.divisor
	var passes []func() time.Duration
	for _, count := range []int{small, large} {
		files, documents := newTree(count)
		s := b.serve(b.site(files))
		defer s.stop()
		users := 0
		passes = append(passes, func() time.Duration {
			users++
			return timePages(s.target, fmt.Sprint("user-", users), documents)
		})
	}
	b.slowdown(fmt.Sprintf("All pages of a Cedar folder tree: %s results, then %s", thousands(small), thousands(large)), 15, passes[0], passes[1])
}

// newTree has ten documents and up to ten folders in each folder. Beside each
// document of the tree is one outside it.
func newTree(count int) (files map[string]string, documents []string) {
	const entity = `{"uid":{"type":%q,"id":%q},"attrs":{},"parents":[{"type":"folder","id":%q}]}`
	folder := func(n int) string { return fmt.Sprint("folder-", n) }
	var entities []string
	for n := 1; n < count/10; n++ {
		entities = append(entities, fmt.Sprintf(entity, "folder", folder(n), folder((n-1)/10)))
	}
	for n := range count {
		id := fmt.Sprintf("document-%06d", n)
		documents = append(documents, id)
		entities = append(entities, fmt.Sprintf(entity, "document", id, folder(n%(count/10))), fmt.Sprintf(entity, "document", id+"-old", "archive"))
	}
	return map[string]string{
		"entities.json": "[" + strings.Join(entities, ",\n") + "]",
		"tree.cedar":    `permit (principal, action == Action::"view", resource is document) when { resource in [folder::"folder-0", principal] };`,
	}, documents
}
