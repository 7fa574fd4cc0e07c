package database

import (
	"fmt"
	"strings"
)

// A statement takes no more rows once it has this many, or this much text.
const (
	RowsPerStatement  = 1000
	BytesPerStatement = 4 << 20
)

// Type is a column's type, by its name in PostgreSQL.
type Type string

// A value of these is a string, an int64, a bool and a []byte, or else nil.
const (
	Text    Type = "text"
	Integer Type = "bigint"
	Boolean Type = "boolean"
	Blob    Type = "bytea"
)

// Batch sends any number of rows to the database in few statements.
type Batch struct {
	Postgres bool
	Columns  []Type
	// Run gets a SELECT of the next rows, and runs the statement that uses it.
	Run func(selectRows string, args []any) error

	values []any // one row after another
	bytes  int
}

// Add takes a value for each column, and flushes a full batch.
func (b *Batch) Add(row []any) error {
	b.values = append(b.values, row...)
	for _, value := range row {
		text, _ := value.(string)
		b.bytes += len(text)
	}
	if b.Len() < RowsPerStatement && b.bytes < BytesPerStatement {
		return nil
	}
	return b.Flush()
}

// Len counts the rows that wait, or that Run is being given.
func (b *Batch) Len() int { return len(b.values) / len(b.Columns) }

// Flush sends the rows that wait.
func (b *Batch) Flush() error {
	if len(b.values) == 0 {
		return nil
	}
	selectRows := b.selectValues
	if b.Postgres {
		selectRows = b.selectArrays
	}
	err := b.Run(selectRows())
	b.values, b.bytes = b.values[:0], 0
	return err
}

func (b *Batch) selectValues() (query string, args []any) {
	row := ",(" + strings.Repeat(",?", len(b.Columns))[1:] + ")"
	// The WHERE keeps SQLite from reading an ON CONFLICT after it as a join's ON.
	return "SELECT * FROM (VALUES " + strings.Repeat(row, b.Len())[1:] + ") WHERE true", b.values
}

// selectArrays passes an array for each column, which PostgreSQL takes much
// faster than a parameter for each value.
func (b *Batch) selectArrays() (query string, args []any) {
	var parameters []string
	for i, columnType := range b.Columns {
		parameters = append(parameters, fmt.Sprintf("$%d::%s[]", i+1, columnType))
		args = append(args, arrayOf[columnType](b.values[i:], len(b.Columns)))
	}
	return "SELECT * FROM unnest(" + strings.Join(parameters, ", ") + ")", args
}

// arrayOf gives a column a slice of its own type, since in the exec and
// simple_protocol modes the driver has only that to encode it by.
var arrayOf = map[Type]func(values []any, stride int) any{Text: array[string], Integer: array[int64], Boolean: array[bool], Blob: array[[]byte]}

func array[T any](values []any, stride int) any {
	rows := (len(values) + stride - 1) / stride
	elements, nullable, hasNull := make([]T, rows), make([]*T, rows), false
	for i := range rows {
		if value, ok := values[i*stride].(T); ok {
			elements[i], nullable[i] = value, &elements[i]
		} else {
			hasNull = true
		}
	}
	if hasNull {
		return nullable
	}
	return elements // The driver encodes these without reflection.
}
