package condition

import (
	"math/bits"

	"github.com/cedar-policy/cedar-go/types"
)

// kind is what an operand turns out to be.
type kind uint8

const (
	absent kind = iota // or fails
	misfit
	long
	datetime
	duration
	text
	set
	entity
	unnamed
)

// sample stands for all the values that no test against a constant tells apart.
type sample struct {
	kind kind
	// rank is the place of a value whose kind has an order.
	rank int64
	// value is that of a constant without an order, or "" for any other of the kind.
	value string
}

func sampleOf(v types.Value) sample {
	s := sample{kind: unnamed}
	switch v := v.(type) {
	case types.Long:
		return sample{kind: long, rank: int64(v)}
	case types.Datetime:
		return sample{kind: datetime, rank: v.Milliseconds()}
	case types.Duration:
		return sample{kind: duration, rank: v.ToMilliseconds()}
	case types.String:
		s.kind = text
	case types.Set:
		s.kind = set
	case types.EntityUID:
		s.kind = entity
	}
	s.value = ValueText(v)
	return s
}

func (k kind) isOrdered() bool { return k == long || k == datetime || k == duration }

// term is an open operand. Some bits of a diagram number the sample that it is.
type term struct {
	// entityType is set for an open entity.
	entityType types.EntityType
	samples    []sample
	numbers    map[sample]int
	// first and width place its bits. The width is 0 until they are needed.
	first, width int32
	ofKind       map[kind]formula
}

func newTerm(o Operand) *term {
	t := &term{numbers: map[sample]int{}, ofKind: map[kind]formula{}}
	t.add(sample{kind: entity})
	if o.IsEntity() {
		t.entityType = types.EntityType(o.detail().Type)
		return t
	}
	for k := range unnamed + 1 {
		if k != misfit || o.detail().Type != "" {
			t.add(sample{kind: k})
		}
	}
	return t
}

// addConstant adds a constant that the term is tested against, and its neighbours.
func (t *term) addConstant(v types.Value) {
	if uid, _ := v.(types.EntityUID); v == nil || t.entityType != "" && uid.Type != t.entityType {
		return
	}
	s := sampleOf(v)
	t.add(s)
	if s.kind.isOrdered() {
		t.add(sample{kind: s.kind, rank: s.rank - 1})
		t.add(sample{kind: s.kind, rank: s.rank + 1})
	}
}

func (t *term) add(s sample) {
	if _, ok := t.numbers[s]; !ok {
		t.numbers[s], t.samples = len(t.samples), append(t.samples, s)
	}
}

func (t *term) place(d *diagram) {
	if t.width == 0 {
		t.width = int32(bits.Len(uint(len(t.samples)))) //nolint:gosec // It is at most 64.
		t.first = d.newBits(t.width)
	}
}

// where returns the formula for the term's being a sample that passes. Numbers
// past the last sample stand for the first, which is no constant.
func (t *term) where(d *diagram, passes func(sample) bool) formula {
	d.steps += len(t.samples) / 16
	if d.exhausted() {
		return no
	}
	t.place(d)
	var from func(depth int32, number int) formula
	from = func(depth int32, number int) formula {
		if depth < t.width {
			return d.fork(fork{t.first + depth, from(depth+1, 2*number), from(depth+1, 2*number+1)})
		} else if number >= len(t.samples) {
			number = 0
		}
		return formulaOf(passes(t.samples[number]))
	}
	return from(0, 0)
}

// is returns the formula for the term's being one of its constants.
func (t *term) is(d *diagram, v types.Value) formula {
	t.place(d)
	number, possible := t.numbers[sampleOf(v)]
	f := formulaOf(possible)
	for bit := t.first + t.width - 1; bit >= t.first; bit, number = bit-1, number/2 {
		if number%2 == 1 {
			f = d.fork(fork{bit, no, f})
		} else {
			f = d.fork(fork{bit, f, no})
		}
	}
	return f
}

func formulaOf(holds bool) formula {
	if holds {
		return yes
	}
	return no
}
