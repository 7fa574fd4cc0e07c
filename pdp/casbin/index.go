package casbin

import (
	"iter"
	"strings"
)

// An index leaves out rows that cannot match a request. The matcher still
// decides on each row that remains.
type index struct {
	// equalFields are the request fields that the matcher requires to equal a
	// field of the row. Their values make the key of rows.
	equalFields []int
	rows        map[string][]*row
	// patternField is the request field that must start with a row's prefix,
	// or -1.
	patternField int
}

// newIndex indexes rows for one subject at a time or, without bySubject, for
// all at once.
func newIndex(m *model, rows []*row, bySubject bool) index {
	x := index{rows: map[string][]*row{}, patternField: -1}
	var equalColumns []int
	for _, condition := range m.matcher.tokens.conditions() {
		if len(condition) == 3 && condition[1].Value == "==" {
			for _, sides := range condition.comparisons() {
				field, column := m.field(sides[0].variable()), m.column(sides[1].variable())
				isRowSubject := bySubject && sides[1].variable() == m.matcher.subject
				if field >= 0 && column >= 0 && (isRowSubject || m.request[field].source != subjectSource) {
					x.equalFields = append(x.equalFields, field)
					equalColumns = append(equalColumns, column)
				}
			}
		} else if c, isCall := condition.call(); isCall {
			x.usePattern(m, c, rows)
		}
	}
	for _, r := range rows {
		key := string(appendKey(nil, r.values, equalColumns))
		x.rows[key] = append(x.rows[key], r)
	}
	return x
}

// usePattern gives the rows their prefixes, where c matches a request field
// against a row's path pattern. Of several such calls, the resource's counts.
func (x *index) usePattern(m *model, c call, rows []*row) {
	prefix := builtins[c.name].prefix
	if prefix == nil {
		return
	}
	field, column := m.field(c.args[0].variable()), m.column(c.args[1].variable())
	if field < 0 || column < 0 || m.request[field].source != resourceSource {
		return
	}
	x.patternField = field
	for _, r := range rows {
		r.prefix = prefix(r.fields[column])
	}
}

// candidates returns, in the order of priority, the rows that may match a
// request.
func (x *index) candidates(request []any) iter.Seq[*row] {
	return func(yield func(*row) bool) {
		var path string
		if x.patternField >= 0 {
			path = request[x.patternField].(string)
		}
		for _, r := range x.rows[string(appendKey(make([]byte, 0, 128), request, x.equalFields))] {
			if strings.HasPrefix(path, r.prefix) && !yield(r) {
				return
			}
		}
	}
}

func appendKey(key []byte, values []any, which []int) []byte {
	for _, i := range which {
		text, _ := values[i].(string)
		key = append(append(key, text...), 0)
	}
	return key
}
