package filter

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/cedar/value"
)

// term is one side of a test: a known value, or a column as rules read it.
type term struct {
	value  types.Value
	column *column
	// Type is that of the column's values. Without a table or a schema it has no
	// kind, and they may be any JSON.
	value.Type
	// fails says that the column cannot take its declared type, or that no row has it.
	fails bool
	// record has the columns within a record, which has none of its own.
	record []*column
	// membersFit is where each of those takes its declared type.
	membersFit *Node
	// holders is where the records around a member can be read.
	holders *Node
}

var (
	stringType = &value.Type{Kind: value.String}
	plainTypes = map[string]value.Type{
		stringColumn:    *stringType,
		integerColumn:   {Kind: value.Long},
		booleanColumn:   {Kind: value.Bool},
		listColumn:      {Kind: value.Set, Element: stringType},
		uuidColumn:      *stringType,
		timestampColumn: *stringType,
		decimalColumn:   {Kind: value.Decimal},
	}
	// columnTypes has those that can hold each kind, the usual one first.
	columnTypes = map[value.Kind][]string{
		value.String:   {stringColumn, uuidColumn, timestampColumn},
		value.Long:     {integerColumn},
		value.Bool:     {booleanColumn},
		value.Entity:   {stringColumn, integerColumn, uuidColumn},
		value.Datetime: {timestampColumn},
		value.Decimal:  {decimalColumn},
		value.Set:      {listColumn},
	}

	errNotText = errors.New("it compares with a text that has a NUL or is not UTF-8")
)

// column returns nil for an attribute that no row has.
func (b *Binder) column(attribute string) (*column, error) {
	if c := b.columns[attribute]; c != nil {
		return c, nil
	}
	c := &column{attribute: attribute}
	if b.Table != nil {
		given, listed := b.Table.Columns[attribute]
		if !listed {
			return nil, fmt.Errorf("it needs %q, which is missing from table.columns", attribute)
		} else if given == nil {
			return nil, nil
		}
		c.Column = *given
	} else if c.isID() {
		c.Type = stringColumn
	} else if declared := b.Declared.Member(attribute); declared != nil && columnTypes[declared.Kind] != nil {
		c.Type = columnTypes[declared.Kind][0]
	}
	if b.columns == nil {
		b.columns = map[string]*column{}
	}
	b.columns[attribute] = c
	return c, nil
}

// itself returns the resource as an entity.
func (b *Binder) itself() (term, error) {
	c, err := b.column(idAttribute)
	return term{column: c, Type: value.Type{Kind: value.Entity, Entity: b.Type}}, err
}

// property returns what the row sends under a key of the table's columns.
func (b *Binder) property(name string, declared *value.Type) (term, error) {
	if keys := memberKeys(b.Table, name); keys != nil {
		return b.record(name, keys, declared)
	}
	c, err := b.column(name)
	switch {
	case c == nil:
		return term{fails: true}, err
	case c.isID():
		return term{column: c, Type: *stringType}, nil
	case declared == nil && c.Type == decimalColumn: // Its whole numbers would be Longs.
		return term{}, fmt.Errorf("it reads the decimal column %q: %s", name, b.howToDeclare(name, string(value.Decimal)))
	case declared == nil:
		return term{column: c, Type: plainTypes[c.Type]}, nil
	case declared.Kind == value.Record:
		return term{}, fmt.Errorf("the schema declares %q as a record, so table.columns needs a key with a dot for each of its attributes", name)
	case columnTypes[declared.Kind] == nil:
		return term{}, fmt.Errorf("the schema declares %q as %s, which no type of column holds", name, declared.Kind)
	case declared.Kind == value.Set && declared.Element.Kind != value.String && declared.Element.Kind != value.Entity:
		return term{}, fmt.Errorf("the schema declares %q as a set of %s, which no type of column holds", name, declared.Element.Kind)
	}
	holding := columnTypes[declared.Kind]
	fails := !slices.Contains(holding, c.Type)
	if fails && (isPostgresOnly(c.Type) || isPostgresOnly(holding[0])) { // Some of its values may take the type.
		return term{}, fmt.Errorf("the schema declares %q as %s, which needs a column of the type %q, not %q", name, declared.Kind, holding[0], c.Type)
	}
	return term{column: c, Type: *declared, fails: fails}, nil
}

// mayBe reports whether a column can have values of a kind.
func (t term) mayBe(kind value.Kind) bool { return t.Kind == kind || t.Kind == "" }

// element returns a list's column with the type of its elements.
func (t term) element() term {
	if t.Element == nil {
		return term{column: t.column}
	}
	return term{column: t.column, Type: *t.Element}
}

// absent holds where the row sends no such property.
func (t term) absent() *Node {
	if t.column == nil {
		return And(presences(t.record, false)...)
	}
	return leaf(t.column, present, false)
}

// readable holds where a rule can read the term without failing.
func (b *Binder) readable(t term) *Node {
	switch {
	case t.fails:
		return Never
	case t.Kind == value.Record:
		return And(Or(presences(t.record, true)...), t.membersFit)
	case t.column == nil:
		return Always
	}
	return And(leaf(t.column, present, true), b.fits(t))
}

// fits holds at least where a value takes its declared type, and on no other value.
func (b *Binder) fits(t term) *Node {
	// Without a table, nothing says that the rows keep to the schema. With one,
	// PostgreSQL has times and numbers that Cedar lacks.
	if b.Table == nil && t.Kind != "" && !t.column.isID() || t.Kind == value.Datetime || t.Kind == value.Decimal {
		return And(leaf(t.column, typed, true, t.column.Type), b.namesItsType(t))
	}
	return b.namesItsType(t)
}

// namesItsType holds where a column of entities has ids that their type takes.
func (b *Binder) namesItsType(t term) *Node {
	within := among
	if t.Kind == value.Set {
		t, within = t.element(), subset
	}
	switch {
	case t.Kind != value.Entity || t.column.isID():
		return Always
	case t.Choices != nil:
		var choices []types.Value
		for id := range maps.Keys(t.Choices) {
			choices = append(choices, types.NewEntityUID(t.Entity, id))
		}
		return leaf(t.column, within, true, b.cells(t, choices)...)
	case t.column.hasPlainIDs():
		return Always
	}
	return leaf(t.column, names, true, string(t.Entity))
}

// cells returns what a column holds where it is one of the values.
func (b *Binder) cells(t term, values []types.Value) []any {
	cells := make([]any, 0, len(values))
	for _, v := range values {
		if cell, ok := b.cell(t, v); ok {
			cells = append(cells, cell)
		}
	}
	return sorted(cells)
}

// cell reports false for a value that no row can have in a column.
func (b *Binder) cell(t term, v types.Value) (_ any, ok bool) {
	switch v := v.(type) {
	case types.Boolean:
		return bool(v), t.mayBe(value.Bool)
	case types.Long:
		return int64(v), t.mayBe(value.Long)
	case types.String:
		if t.mayBe(value.String) {
			return b.text(t.column, string(v))
		}
	case types.EntityUID:
		if t.Kind == value.Entity && t.Entity == v.Type && (t.column.isID() || t.takes(string(v.ID))) {
			return b.text(t.column, string(v.ID))
		}
	case types.Datetime:
		return v, t.Kind == value.Datetime
	case types.Decimal, types.Record, types.Set:
		if _, isDecimal := v.(types.Decimal); isDecimal && t.Kind == value.Decimal {
			return v, true
		} else if t.Kind == "" {
			b.unsupported = fmt.Errorf("it compares %q with a decimal, a record or a set within a set", t.column.attribute)
		}
	}
	return nil, false
}

func (t term) takes(id string) bool {
	_, misfit := t.Apply(id)
	return misfit == nil
}

var uuidSpelling = regexp.MustCompile(`^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$`)

// text takes only the one spelling that a row has. The database would take others too, or fail.
func (b *Binder) text(c *column, text string) (_ any, ok bool) {
	switch c.Type {
	case integerColumn:
		number, err := strconv.ParseInt(text, 10, 64)
		return number, err == nil && strconv.FormatInt(number, 10) == text
	case uuidColumn:
		return text, uuidSpelling.MatchString(text)
	case timestampColumn:
		if strings.TrimPrefix(text, "-") == "infinity" {
			b.unsupported = errTimeAsText
		}
		instant, err := types.ParseDatetime(text)
		return instant, err == nil && instant.String() == text
	}
	return text, b.isStorable(text)
}

func (b *Binder) isStorable(text string) bool {
	if utf8.ValidString(text) && !strings.Contains(text, "\x00") {
		return true
	}
	// PostgreSQL holds no such text. SQLite may, but its functions cut it short.
	if b.Table == nil || b.Table.Dialect != postgres {
		b.unsupported = errNotText
	}
	return false
}

// sorted gives the same question the same answer, and leaves out repeats.
func sorted(cells []any) []any {
	slices.SortFunc(cells, func(a, b any) int {
		aText, aIsText := a.(string)
		bText, bIsText := b.(string)
		aNumber, aIsNumber := a.(int64)
		bNumber, bIsNumber := b.(int64)
		switch {
		case aIsText && bIsText:
			return strings.Compare(aText, bText)
		case aIsNumber && bIsNumber:
			return cmp.Compare(aNumber, bNumber)
		}
		return strings.Compare(fmt.Sprintf("%T%[1]v", a), fmt.Sprintf("%T%[1]v", b))
	})
	return slices.Compact(cells)
}
