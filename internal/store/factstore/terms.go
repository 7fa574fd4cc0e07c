package factstore

import (
	"fmt"
	"iter"

	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// Relationships with terms have a table of their own, which a replica of format
// 3 does not know. So that it misses no ban, the first of them turns the head's
// revision negative for good, and that replica can then neither read nor write.
// A restored backup from before then has a positive revision, and none of them.
const plainTable, termsTable = "relationships", "relationships_with_terms"

// tables returns those that hold relationships.
func (h head) tables() []string {
	if h.hasTerms {
		return []string{plainTable, termsTable}
	}
	return []string{plainTable}
}

// add puts each relationship in its table, and takes it out of the other.
func (t *transaction) add(change tuple.Change) error {
	all := change.Added()
	plain := filtered(all, tuple.Stored.Plain)
	withTerms := filtered(all, func(s tuple.Stored) bool { return !s.Plain() })
	addsTerms := change.HasTerms()

	if t.head.hasTerms {
		if err := t.remove(termsTable, mapped(all, identity)); err != nil {
			return err
		}
	} else if addsTerms {
		t.head.hasTerms = true
		if err := t.count(t.store.limits.bulk, "DELETE FROM "+termsTable); err != nil {
			return err
		}
	}
	insert := "INSERT INTO " + plainTable + " (" + columns + ") %s"
	if !t.allNew {
		insert += " ON CONFLICT DO NOTHING"
	}
	if err := t.execForRows(insert, mapped(plain, func(s tuple.Stored) []any { return key(s.Relationship) })); err != nil || !addsTerms {
		return err
	}
	if err := t.remove(plainTable, mapped(withTerms, identity)); err != nil {
		return err
	}
	return t.execForRows("INSERT INTO "+termsTable+" ("+columns+", terms) %s ON CONFLICT DO NOTHING",
		mapped(withTerms, func(s tuple.Stored) []any { return append(key(s.Relationship), s.Terms.String()) }))
}

func identity(s tuple.Stored) tuple.Relationship { return s.Relationship }

func (t *transaction) remove(table string, all iter.Seq[tuple.Relationship]) error {
	return t.execForRows("DELETE FROM "+table+" WHERE ("+columns+") IN (%s)", mapped(all, key))
}

// parseTerms refuses a row without terms, which would grant more than was written.
func parseTerms(r tuple.Relationship, text string) (tuple.Terms, error) {
	terms, err := tuple.ParseTerms(text)
	if err != nil || terms.Plain() {
		return terms, fmt.Errorf("the table %s is damaged: %s has the terms %.100q", termsTable, r, text)
	}
	return terms, nil
}
