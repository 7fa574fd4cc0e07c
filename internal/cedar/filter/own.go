package filter

import (
	"errors"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/cedar/condition"
	"github.com/zentodo/zentodo/internal/cedar/value"
)

// Where the subject is of the rows' type, one row may be the subject itself. The
// two are then one entity: the row has the subject's attributes in place of its
// NULLs, and is denied if it would change what a rule reads on the principal.

var errOwnValue = errors.New("the subject may be one of the rows, and has its own value for a record, a time or a decimal that the rule reads")

// Read is an attribute that a rule may read on the principal.
type Read struct {
	Rule      authzen.Rule
	Attribute string
}

// WithOwnRow returns what bind does, but for the row with the subject's id.
func (b *Binder) WithOwnRow(subject types.EntityUID, reads []Read, bind func() *Node) *Node {
	others := bind()
	b.own, b.bound = subject.ID, nil
	own := bind()
	agreements := make([]*Node, len(reads))
	for i, read := range reads {
		agreements[i] = b.blaming(read.Rule, b.agrees(read.Attribute))
	}
	agrees := And(agreements...)
	if agrees == Always && !b.usesSubject {
		return others
	}
	row, err := b.itself()
	if err != nil {
		return And(Or(others, own), refuse(err))
	}
	is, isNot := b.oneOf(row, true, subject), b.oneOf(row, false, subject)
	switch {
	case b.unsupported != nil:
		return refuse(b.unsupported)
	case !b.usesSubject:
		return And(others, Or(isNot, agrees))
	}
	return Or(And(isNot, others), And(is, agrees, own))
}

// agrees holds where the row leaves an attribute of the subject as it is.
func (b *Binder) agrees(attribute string) *Node {
	if attribute == idAttribute || b.Table != nil && !Sends(b.Table, attribute) {
		return Always
	}
	sent, err := b.property(attribute, b.Declared.Member(attribute))
	if err != nil {
		return refuse(err)
	}
	switch v, fits := b.Facts.SubjectAttribute(attribute); {
	case v == nil:
		return sent.absent()
	case sent.Kind == value.Record, !fits && sent.Kind == value.Decimal:
		return refuse(errOwnValue)
	case !fits: // A value that cannot take its type is compared as it is.
		return Or(sent.absent(), b.equal(term{column: sent.column, Type: plainTypes[sent.column.Type]}, term{value: v}, true))
	case sent.fails:
		return sent.absent()
	default:
		return Or(sent.absent(), b.equal(sent, term{value: v}, true))
	}
}

// alternative is the term that an operand stands for on some of the rows.
type alternative struct {
	where *Node
	term
}

func (b *Binder) alternatives(o condition.Operand, sent term) []alternative {
	if o.Attribute == nil {
		return []alternative{{Always, sent}}
	}
	v, fits := b.Facts.SubjectAttribute(*o.Attribute)
	if v == nil || *o.Attribute == idAttribute && b.own.Equal(v) {
		return []alternative{{sent.reached(), sent}}
	}
	b.usesSubject = true
	borrowed := term{value: v, fails: !fits}
	switch {
	case o.Members != nil || o.AsDatetime || sent.Kind == value.Record:
		b.unsupported = errOwnValue
		return nil
	case sent.column == nil || sent.column.isID():
		return []alternative{{Always, borrowed}}
	default:
		return []alternative{{leaf(sent.column, present, true), sent}, {sent.absent(), borrowed}}
	}
}

func (b *Binder) testOfOwnRow(t *condition.Test, left, right term) *Node {
	var cases []*Node
	for _, l := range b.alternatives(t.Left, left) {
		for _, r := range b.alternatives(t.Right, right) {
			cases = append(cases, And(l.where, r.where, b.compare(t, l.term, r.term)))
		}
	}
	return Or(cases...)
}
