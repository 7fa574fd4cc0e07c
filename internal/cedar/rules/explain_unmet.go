package rules

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/cedar/syntax"
)

const (
	maxUnmet          = 3
	maxQuotedRules    = 3
	maxConditionBytes = 500
	maxRuleTextBytes  = 2000
)

// unmetPermit is a permit that fits a question and does not hold.
type unmetPermit struct {
	rule *rule
	// first is its first condition that is false or fails.
	first     conjunct
	held, all int
	// cause is why it failed, if it did.
	cause  string
	values []shownValue
}

// closest returns the permits with the largest share of true conditions. The
// first that failed is always among them, since that is a mistake to mend.
func (q *question) closest(failed *rule) []unmetPermit {
	// A check that is made only to explain is no proof of the decision.
	q.explains = false
	defer func() { q.explains = true }()

	var unmet []unmetPermit
	for _, r := range q.rules {
		if !r.forbids && q.ctx.Err() == nil {
			if m := q.try(r); m.held < m.all {
				unmet = append(unmet, m)
			}
		}
	}
	slices.SortStableFunc(unmet, func(a, b unmetPermit) int { return cmp.Or(b.held*a.all-a.held*b.all, b.held-a.held) })
	if at := slices.IndexFunc(unmet, func(m unmetPermit) bool { return m.rule == failed }); at >= maxUnmet {
		unmet[maxUnmet-1] = unmet[at]
	}
	unmet = unmet[:min(len(unmet), maxUnmet)]
	for i, m := range unmet {
		q.current = m.rule
		unmet[i].cause = q.whyFailed(m.rule)
		unmet[i].values = q.valuesOf(m.first.expression)
	}
	return unmet
}

func (q *question) try(r *rule) unmetPermit {
	m := unmetPermit{rule: r}
	q.current = r
	for _, c := range r.conjuncts() {
		if q.isTrue(c.expression) {
			m.held++
		} else if m.held == m.all {
			m.first = c
		}
		m.all++
	}
	return m
}

func (m unmetPermit) condition() string { return cut(m.first.Text, maxConditionBytes) }

func (m unmetPermit) entry() authzen.Unmet {
	place, written := m.rule.place(), m.rule.statement()
	entry := authzen.Unmet{
		Rule: place.ID, File: place.File, Line: m.first.Line,
		Condition: m.condition(), Values: map[string]any{}, Error: m.cause,
	}
	text, at := written.Text, m.first.Start-written.Start
	if at+len(entry.Condition) > maxRuleTextBytes {
		text, at = text[at:], 0
	}
	entry.Text, entry.Offset = cut(text, maxRuleTextBytes), utf8.RuneCountInString(text[:at])
	for _, r := range m.values {
		if r.absent {
			entry.Absent = append(entry.Absent, r.name)
		} else {
			entry.Values[r.name] = r.plain
		}
	}
	return entry
}

// sentence says what the permit needs, and what it found.
func (m unmetPermit) sentence() string {
	var facts, entities []string
	for _, r := range m.values {
		switch {
		case r.isVariable:
			entities = append(entities, r.asCedar)
		case !r.absent:
			facts = append(facts, r.name+" is "+r.asCedar)
		case m.cause == "": // A cause says so itself.
			facts = append(facts, r.name+" is absent")
		}
	}
	name, condition := names([]*rule{m.rule}), startOf(m.first.Passage)
	found := func(lead string, all []string) string {
		if len(all) == 0 {
			return ""
		}
		return lead + listed(all)
	}
	if len(facts) > 0 && m.cause == "" {
		for _, r := range m.values {
			if r.isVariable {
				facts = append(facts, r.name+" is "+r.asCedar)
			}
		}
	}
	switch {
	case m.cause != "":
		return fmt.Sprintf("No rule permits this, and %s failed at `%s`%s: %s.", name, condition, found(", where ", facts), m.cause)
	case m.first.StartsWith("unless"):
		return fmt.Sprintf("No rule permits this: %s is stopped by `%s`%s.", name, condition, found(", since ", facts))
	case len(facts) > 0:
		return fmt.Sprintf("No rule permits this: %s needs `%s`, but %s.", name, condition, listed(facts))
	}
	return fmt.Sprintf("No rule permits this: %s needs `%s`, which is false%s.", name, condition, found(" for ", entities))
}

// startOf returns the start of a passage, with one space for each gap or comment.
func startOf(p syntax.Passage) string {
	text := cut(p.Text, maxCauseLength)
	if len(text) < len(p.Text) {
		return syntax.OneLine(text) + "…"
	}
	return syntax.OneLine(text)
}

// cut returns at most size bytes of text, in whole characters.
func cut(text string, size int) string {
	if len(text) <= size {
		return text
	}
	return strings.ToValidUTF8(text[:size], "")
}

func listed(words []string) string {
	last := len(words) - 1
	if last == 0 {
		return words[0]
	}
	return strings.Join(words[:last], ", ") + " and " + words[last]
}
