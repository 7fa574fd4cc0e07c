package casbin

import (
	"iter"
	"slices"
	"strings"
)

// An index leaves out rows that cannot match a request. The matcher still
// decides on each row that remains.
type index struct {
	// equalFields are the request fields that the matcher requires to equal a
	// field of the row. Their values make the key of rows.
	equalFields []int
	rows        map[string]*pathTree
	// patternField is the request field that must start with a row's prefix,
	// or -1.
	patternField int
	// pattern is the function that matches it with the row's patternColumn.
	pattern       builtin
	patternColumn int
}

// newIndex indexes rows for one subject at a time or, without bySubject, for
// all at once.
func newIndex(m *model, rows []*row, bySubject bool) index {
	x := index{rows: map[string]*pathTree{}, patternField: -1}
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
			x.usePattern(m, c)
		}
	}
	for _, r := range slices.Backward(rows) {
		key := string(appendKey(nil, r.fields, equalColumns))
		if x.rows[key] == nil {
			x.rows[key] = &pathTree{}
		}
		x.rows[key].add(x.place(r), r)
	}
	return x
}

// usePattern takes c where it matches the resource against a row's path pattern.
func (x *index) usePattern(m *model, c call) {
	if builtins[c.name].prefix == nil {
		return
	}
	field, column := m.field(c.args[0].variable()), m.column(c.args[1].variable())
	if field >= 0 && column >= 0 && m.request[field].source == resourceSource {
		x.patternField, x.pattern, x.patternColumn = field, builtins[c.name], column
	}
}

// place gives a row its prefix, and returns the segments that it goes under.
func (x *index) place(r *row) []string {
	if x.patternField < 0 {
		return nil
	}
	pattern := r.fields[x.patternColumn]
	r.prefix = x.pattern.prefix(pattern)
	if plain, ok := readPlainPath(pattern, x.pattern.isParameter); ok {
		return slices.Collect(plain.segments)
	}
	segments := strings.Split(r.prefix, "/")
	return segments[:len(segments)-1]
}

// candidates returns, in the order of priority, the rows that may match a
// request.
func (x *index) candidates(request []any) iter.Seq[*row] {
	return func(yield func(*row) bool) {
		var path string
		if x.patternField >= 0 {
			path = request[x.patternField].(string)
		}
		if x.pattern.dropsQuery {
			path, _, _ = strings.Cut(path, "?")
		}
		tree := x.rows[string(appendKey(make([]byte, 0, 128), request, x.equalFields))]
		for lists := tree.collect(make([]*rowList, 0, 4), path, true); len(lists) > 0; {
			next := 0
			for i, list := range lists {
				if list.first.order < lists[next].first.order {
					next = i
				}
			}
			r := lists[next].first
			lists[next] = lists[next].rest
			if lists[next] == nil {
				lists = slices.Delete(lists, next, next+1)
			}
			if strings.HasPrefix(path, r.prefix) && !yield(r) {
				return
			}
		}
	}
}

func appendKey[Value any](key []byte, values []Value, which []int) []byte {
	for _, i := range which {
		text, _ := any(values[i]).(string)
		key = append(append(key, text...), 0)
	}
	return key
}
