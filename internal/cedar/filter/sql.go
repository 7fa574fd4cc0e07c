package filter

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/go-json-experiment/json"

	"github.com/zentodo/zentodo/authzen"
)

// maxRun is how many parts are joined without brackets. SQLite nests each one
// inside the last, and refuses a depth of 1,000.
const maxRun = 8

// controls has the control characters but NUL, as both dialects spell a class.
const controls = "[\x01-\x1f\x7f-\u009f]"

// decimalRange is Cedar's.
const decimalRange = "-922337203685477.5808 AND 922337203685477.5807"

// casts are PostgreSQL's. Without one, an argument would have to fit the column, which may be narrower.
var casts = map[string]string{integerColumn: "::bigint", decimalColumn: "::numeric", timestampColumn: "::timestamptz"}

var comparisons = [...][2]string{
	equal: {" = ", " <> "}, less: {" < "}, lessOrEqual: {" <= "}, greater: {" > "}, greaterOrEqual: {" >= "},
}

// printer writes SQL. Its methods return text, and must be called in the order
// in which that text stands, since some add an argument.
type printer struct {
	postgres bool
	args     []any
}

func (n *Node) sql(dialect string) *authzen.SQL {
	p := printer{postgres: dialect == postgres, args: []any{}}
	where := p.node(n)
	return &authzen.SQL{Where: where, Args: p.args}
}

func (p *printer) node(n *Node) string {
	switch {
	case n == Always:
		return "1 = 1"
	case n == Never:
		return "1 = 0"
	case n.column == nil:
		return p.run(pick(n.operator == and, " AND ", " OR "), n.parts)
	case n.operator == present:
		return p.presence(n.column, !n.not)
	case n.operator == equal && n.not:
		return p.compared(n.column, n) + comparisons[equal][1] + p.operand(n)
	case n.operator == equal, less <= n.operator && n.operator <= greaterOrEqual:
		return p.compared(n.column, n) + comparisons[n.operator][0] + p.operand(n)
	case p.postgres:
		return p.postgresLeaf(n)
	}
	return p.sqliteLeaf(n)
}

func (p *printer) run(joiner string, parts []*Node) string {
	var texts []string
	for chunk := range slices.Chunk(parts, (len(parts)+maxRun-1)/maxRun) {
		if len(chunk) == 1 {
			texts = append(texts, p.node(chunk[0]))
		} else {
			texts = append(texts, p.run(joiner, chunk))
		}
	}
	return "(" + strings.Join(texts, joiner) + ")"
}

func (p *printer) postgresLeaf(n *Node) string {
	name := p.compared(n.column, n)
	var test string
	switch n.operator {
	case typed:
		if n.column.Type == timestampColumn {
			return "isfinite(" + name + ")"
		}
		return "(min_scale(" + name + ") <= 4 AND " + name + " BETWEEN " + decimalRange + ")"
	case like:
		return name + pick(n.not, " NOT LIKE ", " LIKE ") + p.argument(n.pattern().like())
	case printable:
		return name + " !~ " + p.argument(controls)
	case names:
		if n.column.Type == listColumn {
			return p.guarded(n, "NOT EXISTS (SELECT 1 FROM unnest("+name+") AS element WHERE NOT "+p.isID("element", n)+")")
		}
		return p.isID(name, n)
	case among:
		test = name + pick(n.not, " <> ALL(", " = ANY(") + p.array(n) + ")"
		if n.other != nil && n.not {
			return p.guarded(n, test)
		}
		return test
	case overlaps:
		test = name + " && " + p.array(n)
	case superset:
		test = name + " @> " + p.array(n)
	default:
		test = withoutNulls(name) + " <@ " + p.array(n)
	}
	return pick(n.not, "NOT ("+test+")", test)
}

var arrayEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

// array returns the right side of a node in PostgreSQL.
func (p *printer) array(n *Node) string {
	if n.other != nil {
		return withoutNulls(p.name(n.other))
	}
	elements := make([]string, len(n.values))
	for i, v := range n.values {
		switch v := v.(type) {
		case string:
			elements[i] = `"` + arrayEscapes.Replace(v) + `"`
		case int64:
			elements[i] = strconv.FormatInt(v, 10)
		case bool:
			elements[i] = strconv.FormatBool(v)
		case types.Decimal:
			elements[i] = v.String()
		}
	}
	cast := casts[n.column.Type]
	return p.argument("{"+strings.Join(elements, ",")+"}") + pick(cast != "", cast+"[]", "")
}

func withoutNulls(array string) string { return "array_remove(" + array + ", NULL)" }

func (p *printer) sqliteLeaf(n *Node) string {
	name := p.name(n.column)
	switch n.operator {
	case like:
		return withoutNUL(name, pick(n.not, " NOT GLOB ", " GLOB ")+p.argument(n.pattern().glob()))
	case printable:
		return withoutNUL(name, " NOT GLOB "+p.argument("*"+controls+"*"))
	case names:
		if n.column.Type == listColumn {
			return p.guarded(n, "NOT EXISTS ("+p.elements(n.column)+" AND NOT "+p.isID("value", n)+")")
		}
		return p.isID(name, n)
	case among:
		test := name + pick(n.not, " NOT IN (", " IN (") + p.rows(n) + ")"
		if n.other != nil && n.not {
			return p.guarded(n, test)
		}
		return test
	case overlaps:
		return p.guarded(n, pick(n.not, "NOT EXISTS (", "EXISTS (")+p.elements(n.column)+" INTERSECT "+p.rows(n)+")")
	case superset:
		return p.guarded(n, pick(n.not, "EXISTS (", "NOT EXISTS (")+p.rows(n)+" EXCEPT "+p.elements(n.column)+")")
	default:
		return p.guarded(n, pick(n.not, "EXISTS (", "NOT EXISTS (")+p.elements(n.column)+" EXCEPT "+p.rows(n)+")")
	}
}

// withoutNUL leaves out the texts that GLOB would read only in part.
func withoutNUL(name, test string) string {
	return "(" + name + test + " AND instr(" + name + ", char(0)) = 0)"
}

// rows returns the right side of a node in SQLite.
func (p *printer) rows(n *Node) string {
	if n.other != nil {
		return p.elements(n.other)
	}
	text, _ := json.Marshal(n.values) // They are UTF-8, integers and booleans.
	return "SELECT value FROM json_each(" + p.argument(string(text)) + ")"
}

// jsonEachColumns would hide a table's column of the same name.
var jsonEachColumns = []string{"key", "value", "type", "atom", "id", "parent", "fullkey", "path", "json", "root", "rowid", "oid", "_rowid_"}

func (p *printer) elements(c *column) string {
	from := "json_each(" + p.name(c) + ")"
	if slices.Contains(jsonEachColumns, strings.ToLower(c.Name)) {
		from = "(SELECT " + p.name(c) + " AS list), json_each(list)"
	}
	return "SELECT value FROM " + from + " WHERE value IS NOT NULL"
}

// isID is false for a text that a schema does not take as an entity's id.
func (p *printer) isID(text string, n *Node) string {
	entityType, _ := n.values[0].(string)
	spelled := p.argument(entityType + `::"`)
	// SQLite before 3.43 has no octet_length.
	bytes := pick(p.postgres, "octet_length("+text+")", "length(CAST("+text+" AS BLOB))")
	return "(" + bytes + " BETWEEN 1 AND " + strconv.Itoa(authzen.MaxIDBytes) +
		pick(p.postgres, " AND strpos(", " AND instr(") + text + ", " + spelled + ") <> 1)"
}

// guarded is for a test that could hold on a NULL.
func (p *printer) guarded(n *Node, test string) string {
	if n.other != nil {
		test = p.presence(n.other, true) + " AND " + test
	}
	return "(" + p.presence(n.column, true) + " AND " + test + ")"
}

func (p *printer) presence(c *column, has bool) string {
	if !p.postgres && c.Type == listColumn { // JSON has a null of its own.
		return "json_type(" + p.name(c) + pick(has, ") IS 'array'", ") IS NOT 'array'")
	}
	return p.name(c) + pick(has, " IS NOT NULL", " IS NULL")
}

// name uses backticks in SQLite, which reads a misspelt name in double quotes as a string.
func (p *printer) name(c *column) string {
	if p.postgres {
		return `"` + strings.ReplaceAll(c.Name, ".", `"."`) + `"`
	}
	return "`" + strings.ReplaceAll(c.Name, ".", "`.`") + "`"
}

func (p *printer) operand(n *Node) string {
	if n.other != nil {
		return p.compared(n.other, n)
	}
	cell := n.values[0]
	switch v := cell.(type) {
	case types.Decimal:
		cell = v.String()
	case types.Datetime:
		cell = postgresTime(v.Time())
	}
	return p.argument(cell) + pick(p.postgres, casts[n.column.Type], "")
}

// compared returns one of a node's columns. It stays bare against a value, so that its index serves.
func (p *printer) compared(c *column, n *Node) string {
	switch {
	case c.Type == timestampColumn && n.other != nil:
		return "date_trunc('milliseconds', " + p.name(c) + ")"
	case c.Type == uuidColumn && p.postgres && (n.operator == like || n.other != nil && n.other.Type != n.column.Type):
		return p.name(c) + "::text"
	}
	return p.name(c)
}

// PostgreSQL has the times from the first of these up to the second.
var (
	firstTime = time.Date(-4713, time.November, 24, 0, 0, 0, 0, time.UTC)
	endOfTime = time.Date(294277, time.January, 1, 0, 0, 0, 0, time.UTC)
)

// postgresTime spells a time in UTC, so that no setting of the connection changes it.
func postgresTime(t time.Time) string {
	year, rest := t.Year(), t.Format("-01-02T15:04:05.000Z")
	switch {
	case t.Before(firstTime):
		return "-infinity"
	case !t.Before(endOfTime):
		return "infinity"
	case year < 1:
		return fmt.Sprintf("%04d%s BC", 1-year, rest)
	}
	return fmt.Sprintf("%04d%s", year, rest)
}

func (p *printer) argument(value any) string {
	p.args = append(p.args, value)
	if p.postgres {
		return "$" + strconv.Itoa(len(p.args))
	}
	return "?"
}

func pick(first bool, a, b string) string {
	if first {
		return a
	}
	return b
}
