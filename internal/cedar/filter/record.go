package filter

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/cedar/condition"
	"github.com/zentodo/zentodo/internal/cedar/value"
)

// The key "project.region" is the member region of the record project. A row has
// the record where one of the columns within it is not NULL.

var errWholeRecord = errors.New("it compares a whole record; compare its attributes")

// Sends reports whether some row of a table may have an attribute.
func Sends(table *authzen.Table, attribute string) bool {
	return table.Columns[attribute] != nil || memberKeys(table, attribute) != nil
}

// memberKeys returns the keys within a record, at any depth. A key that is
// itself listed is no record.
func memberKeys(table *authzen.Table, record string) (keys []string) {
	if table == nil {
		return nil
	}
	if _, isListed := table.Columns[record]; isListed {
		return nil
	}
	return keysWithin(table, record)
}

func keysWithin(table *authzen.Table, record string) (keys []string) {
	prefix := record + "."
	for key := range table.Columns {
		if strings.HasPrefix(key, prefix) {
			keys = append(keys, key)
		}
	}
	slices.Sort(keys)
	return keys
}

func (b *Binder) record(name string, keys []string, declared *value.Type) (term, error) {
	if declared != nil && declared.Kind != value.Record {
		return term{}, fmt.Errorf("the key %q makes %q a record, but the schema declares it as %s", keys[0], name, declared.Kind)
	}
	t := term{Type: value.Type{Kind: value.Record}, membersFit: Always}
	for _, key := range keys {
		if c, _ := b.column(key); c != nil { // The key is listed, so there is no error.
			t.record = append(t.record, c)
		}
	}
	if declared == nil {
		return t, nil
	}
	// One member that cannot take its type fails each read of the record.
	for _, member := range slices.Sorted(maps.Keys(declared.Members)) {
		key := name + "." + member
		if strings.Contains(member, ".") || !Sends(b.Table, key) {
			continue
		}
		sent, err := b.property(key, declared.Member(member))
		if err != nil {
			return term{}, err
		}
		t.membersFit = And(t.membersFit, b.fitsIfSent(sent))
	}
	return t, nil
}

func (b *Binder) fitsIfSent(t term) *Node {
	switch {
	case t.fails:
		return t.absent()
	case t.Kind == value.Record:
		return t.membersFit
	}
	return Or(t.absent(), b.fits(t))
}

// member returns an attribute, or what a path leads to within it.
func (b *Binder) member(attribute string, path []string) (term, error) {
	key, declared := attribute, b.Declared.Member(attribute)
	if len(path) > 0 && b.Table == nil {
		return term{}, fmt.Errorf("it reads an attribute of %q, which needs a table", key)
	} else if len(path) > 0 && strings.Contains(attribute+strings.Join(path, ""), ".") {
		return term{}, fmt.Errorf("it reads within %q by a name that has a dot, which no key can spell", key)
	}
	holders := Always
	for _, name := range path {
		within := keysWithin(b.Table, key)
		own, isListed := b.Table.Columns[key]
		switch {
		case isListed && within != nil:
			return term{}, fmt.Errorf("table.columns has both %q and %q, and an attribute cannot be both a value and a record", key, within[0])
		case isListed && own == nil:
			return term{fails: true, holders: Never}, nil
		case isListed:
			return term{}, fmt.Errorf("it reads %q on %q, which is one column; for a joined table, make %[2]q a record, with keys such as %q", name, key, key+"."+name)
		case within == nil:
			return term{}, fmt.Errorf("it needs %q, which is missing from table.columns", attribute+"."+strings.Join(path, "."))
		}
		holder, err := b.record(key, within, declared)
		if err != nil {
			return term{}, err
		}
		holders = And(holders, b.readable(holder))
		key, declared = key+"."+name, declared.Member(name)
	}
	t, err := b.property(key, declared)
	t.holders = holders
	return t, err
}

// reached holds where Cedar gets as far as the term.
func (t term) reached() *Node { return cmp.Or(t.holders, Always) }

func presences(columns []*column, result bool) []*Node {
	nodes := make([]*Node, len(columns))
	for i, c := range columns {
		nodes[i] = leaf(c, present, result)
	}
	return nodes
}

// asMembership is for "x in record.name": a record has no relations, so that is Cedar's own in.
func asMembership(t *condition.Test) *condition.Test {
	in := *t
	in.Operator, in.Right.Members = condition.In, append(slices.Clip(t.Right.Members), t.Name)
	return &in
}
