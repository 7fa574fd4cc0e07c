package condition

import "math"

// maxSteps bounds the work of one comparison.
const maxSteps = 1 << 18

// formula is a node of a binary decision diagram. Two formulas are true for the
// same bits exactly where they are the same node.
type formula int32

const (
	no formula = iota
	yes
)

// fork is a formula that asks for a bit, before any greater one.
type fork struct {
	bit       int32
	low, high formula
}

type diagram struct {
	forks   []fork
	byFork  map[fork]formula
	choices map[[3]formula]formula
	bits    int32
	steps   int
}

func newDiagram() diagram {
	return diagram{
		forks:  []fork{no: {math.MaxInt32, no, no}, yes: {math.MaxInt32, yes, yes}},
		byFork: map[fork]formula{}, choices: map[[3]formula]formula{},
	}
}

// exhausted says that the formulas made so far mean nothing.
func (d *diagram) exhausted() bool { return d.steps > maxSteps }

// newBits returns the first of so many.
func (d *diagram) newBits(count int32) int32 {
	d.bits += count
	return d.bits - count
}

func (d *diagram) fork(f fork) formula {
	if f.low == f.high {
		return f.low
	}
	if d.byFork[f] == no {
		d.byFork[f], d.forks = formula(len(d.forks)), append(d.forks, f) //nolint:gosec // maxSteps bounds it.
	}
	return d.byFork[f]
}

func (d *diagram) not(a formula) formula    { return d.choose(a, no, yes) }
func (d *diagram) and(a, b formula) formula { return d.choose(a, b, no) }
func (d *diagram) or(a, b formula) formula  { return d.choose(a, yes, b) }

// choose returns "if test then a else b".
func (d *diagram) choose(test, a, b formula) formula {
	switch {
	case test == yes || a == b:
		return a
	case test == no || d.exhausted():
		return b
	case a == yes && b == no:
		return test
	}
	all := [3]formula{test, a, b}
	if chosen, ok := d.choices[all]; ok {
		return chosen
	}
	d.steps++
	bit, low, high := min(d.forks[test].bit, d.forks[a].bit, d.forks[b].bit), all, all
	for i, f := range all {
		if d.forks[f].bit == bit {
			low[i], high[i] = d.forks[f].low, d.forks[f].high
		}
	}
	chosen := d.fork(fork{bit, d.choose(low[0], low[1], low[2]), d.choose(high[0], high[1], high[2])})
	d.choices[all] = chosen
	return chosen
}
