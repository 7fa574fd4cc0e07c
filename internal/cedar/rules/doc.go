// Package rules answers questions from Cedar rules. It makes two changes to
// Cedar's meaning: a forbid that fails denies, and "A in B.name" may ask the
// relationships.
//
// # Loading
//
// [Load] makes a [Policy], which never changes.
//
//	policy.go, rule_file.go    reading a folder, and one file of it
//	rule.go, action.go         a rule, and the rules of an action
//	compile.go                 a rule's conditions as a function
//	relation_compile.go        the checks of relationships among them
//	relation_guard.go          a "has" that guards such a check
//	reach.go, template.go      @reach; templates and their links
//	conjunct.go                a rule's conditions, each with its text
//
// # Deciding
//
// Start at [Asker.Judge], and read in this order.
//
//	asker.go                   from an item to a [Verdict]
//	errors.go                  what fails one rule, and what ends the question
//	subject.go, sources.go     who is asking, and which facts have a say in that
//	question.go                choosing the rules that apply, and trying each
//	index.go, index_guard.go   choosing among many rules
//	evaluate.go                a rule's variables and attributes
//	part.go, cache.go          converting them to Cedar values, once
//	entities.go, relation.go   the other entities, and the relationships
//
// # Explaining
//
// [Asker.Decision] in explain.go gives the reason for a verdict. The other
// explain_*.go files say of a denial which permits came closest, what they read,
// and which of the request's names no rule knows.
//
// # Leaving a part open
//
// reduce.go is the partial evaluator. What it leaves of the rules becomes
//
//	search.go                  the candidates of [Asker.Search]
//	filter.go, filter_facts.go the condition on rows of [Asker.Filter]
//	residue.go                 the [Asker.Residue], by which policies are compared
//
// The remaining files serve the tools that check and test a policy.
package rules
