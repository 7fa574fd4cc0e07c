package condition

// Detail tells an open operand from every other. That of an [Other] test is on
// its left operand.
type Detail struct {
	// Text is an expression without a structured form, with known values filled in.
	Text string
	// Type is that of an open entity. For any other operand, it spells the declared
	// types of what it reads: a value that cannot take its type fails even "has".
	Type string
	// ReadsFacts says that the expression may read entities or relationships.
	ReadsFacts bool
}

func (o Operand) detail() Detail {
	if o.Detail == nil {
		return Detail{}
	}
	return *o.Detail
}

// EachTest visits the tests of a condition from the left, and a shared part once.
func EachTest(c Condition, visit func(*Test)) {
	seen := map[Condition]bool{}
	var walk func(Condition)
	walk = func(c Condition) {
		if seen[c] {
			return
		}
		seen[c] = true
		if t, ok := c.(*Test); ok {
			visit(t)
		}
		for _, part := range PartsOf(c) {
			walk(part)
		}
	}
	walk(c)
}

// PartsOf returns what a condition joins or guards.
func PartsOf(c Condition) []Condition {
	switch c := c.(type) {
	case *All:
		return c.Parts
	case *Any:
		return c.Parts
	case *Guard:
		return []Condition{c.Part}
	}
	return nil
}
