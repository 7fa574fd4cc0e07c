package pdp_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/authzen"
)

// joinedColumns are those of the table r and of the table p that is joined to it.
var joinedColumns = []struct{ key, name, kind string }{
	{"id", "r.id", "uuid"}, {"owner", "r.owner", "uuid"}, {"org", "r.org", "uuid"}, {"title", "r.title", "string"}, {"tags", "r.tags", "strings"},
	{"due", "r.due", "timestamp"}, {"paid", "r.paid", "timestamp"}, {"total", "r.total", "decimal"}, {"fee", "r.fee", "decimal"},
	{"project.region", "p.region", "string"}, {"project.owner", "p.owner", "uuid"}, {"project.org", "p.org", "uuid"},
	{"project.plan.seats", "p.seats", "integer"}, {"project.plan.open", "p.open", "boolean"},
	{"project.due", "p.due", "timestamp"}, {"project.total", "p.total", "decimal"},
}

const (
	uuidA = "0a1b2c3d-0000-4000-8000-00000000000a"
	uuidB = "0a1b2c3d-0000-4000-8000-00000000000b"
	uuidC = "ffffffff-ffff-ffff-ffff-ffffffffffff"

	orgRelations = `definition user {}
definition org { relation owner: user | user:*  relation banned: user  permission read = owner - banned }
definition doc { relation view: user | user:* }`
)

var (
	// PostgreSQL takes the first four for uuidA, and fails on the others.
	otherSpellings = []string{strings.ToUpper(uuidA), strings.ReplaceAll(uuidA, "-", ""), "{" + uuidA + "}", "0a1b-2c3d-0000-4000-8000-0000-0000-000a", uuidA + "\n", "anonymous"}
	boundaries     = []string{
		"2024-03-31T01:00:00.000Z", "2024-10-27T00:59:59.999Z", "1970-01-01T00:00:00.000Z", "1969-12-31T23:59:59.999Z", "1901-06-01T12:00:00.500Z",
		"2000-01-01T00:00:00.000Z", "0001-01-01T00:00:00.000Z", "9999-12-31T23:59:59.999Z",
	}
	// Cedar has these, at and beyond the ends of PostgreSQL's times.
	farTimes = []string{
		"-000004713-11-23T23:59:59.999Z", "-000004713-11-24T00:00:00.000Z", "-200000000-01-01T00:00:00.000Z",
		"+000294276-12-31T23:59:59.999Z", "+000294277-01-01T00:00:00.000Z", "+292278994-08-17T07:12:55.807Z",
	}
	decimals = []string{"0.0", "12.0", "12.5", "12.4999", "12.5001", "-0.0001", "-0.5", "922337203685477.5807", "922337203685477.5806", "-922337203685477.5807"}
)

// joinedGrammar makes conditions as [tableGrammar] does. A name that ends in 0 is
// for a policy without a schema, and one that ends in 1 for a policy with one.
var joinedGrammar = map[string][]string{
	"TEST": {"<IDS>", "<IDS>", "<RECORD>", "<RECORD>", "<TIMES>", "<TIMES>", "<TIMES>", "<AMOUNTS>", "<AMOUNTS>"},
	"IDS": {
		"resource.id <EQ> <ID>", "resource <EQ> <ROWTYPE>::<ID>", "[<ID>, <ID>, principal.id].contains(resource.id)", `resource.id like "<PATTERN>"`,
		"resource.id <EQ> resource.title", "resource.tags.contains(resource.id)", "resource in org::<ID>", "resource has owner", "<OWNERS>", "<OWNERS>", "<OWNERS>", "<OWNERS>",
	},
	"OWNERS0": {"<OWNER> <EQ> principal.id", "<OWNER> <EQ> <ID>", "<OWNER> <EQ> <OWNER>", "<OWNER> <EQ> resource.id", "resource.title <EQ> <OWNER>", "[<ID>, <ID>].contains(<OWNER>)"},
	"OWNERS1": {
		"<OWNER> <EQ> principal", "<OWNER> <EQ> user::<ID>", "<OWNER> <EQ> <OWNER>", "principal in <OWNER>", "<OWNER> in org::<ID>.read",
		"principal in resource.org.read", "principal in resource.project.org.read", "[principal, user::<ID>].contains(<OWNER>)",
	},
	"OWNER": {"resource.owner", "resource.project.owner"},
	"RECORD": {
		"resource has project", "resource has project.region", "resource.project has region", "resource.project has plan", "resource.project.plan has seats",
		`resource.project.region <EQ> "eu"`, `resource has project.region && resource.project.region <EQ> "eu"`, "resource.project.plan.seats <ORDER> 2",
		"resource.project.plan.open", "resource.project.region <EQ> resource.title", `!(resource has project) || resource.project.region like "e*"`,
		"resource.project has absent", "resource.project.absent <EQ> 1", "resource has project.plan.open",
	},
	"TIMES":    {"<ROWTIME> <ORDER> <TIME>", "<TIME> <ORDER> <ROWTIME>", "<ROWTIME> <ORDER> <ROWTIME>", "[<TIME>, <TIME>].contains(<ROWTIME>)", "<ODDTIMES>"},
	"ODDTIMES": {"resource has due", "resource.due <EQ> <INSTANT>", `resource.due <EQ> "1970-01-01"`, "resource.due <EQ> resource.paid", "<ROWTIME> <ORDER> 1", "datetime(resource.due) <ORDER> <TIME>"},
	"ROWTIME0": {"datetime(resource.due)", "datetime(resource.paid)", "datetime(resource.project.due)"},
	"ROWTIME1": {"resource.due", "resource.paid", "resource.project.due"},
	"TIME":     {"datetime(<INSTANT>)", "datetime(<INSTANT>)", "<NOW>"},
	"NOW0":     {"datetime(context.now)"},
	"NOW1":     {"context.now"},
	"AMOUNTS0": {"<TIMES>"},
	"AMOUNTS1": {
		"<ROWAMOUNT>.<THAN>(<AMOUNT>)", "<AMOUNT>.<THAN>(<ROWAMOUNT>)", "<ROWAMOUNT> <EQ> <AMOUNT>", "<ROWAMOUNT>.<THAN>(<ROWAMOUNT>)", "<ROWAMOUNT> <EQ> <ROWAMOUNT>",
		"[<AMOUNT>, <AMOUNT>, 12].contains(<ROWAMOUNT>)", "<ODDAMOUNTS>",
	},
	"ODDAMOUNTS": {"resource has total", "<ROWAMOUNT> <ORDER> 12", "<ROWAMOUNT> <ORDER> <AMOUNT>", "<ROWAMOUNT>.<THAN>(12)", "resource.project.plan.seats.<THAN>(<AMOUNT>)"},
	"ROWAMOUNT":  {"resource.total", "resource.fee", "resource.project.total"},
	"THAN":       {"lessThan", "lessThanOrEqual", "greaterThan", "greaterThanOrEqual"},
	"PATTERN":    {"0a1b*", "0A1B*", "*-*b"},
	"EQ":         tableGrammar["EQ"],
	"ORDER":      tableGrammar["ORDER"],
}

// joinedWorld is a random policy about uuids, times, decimals and a joined table.
type joinedWorld struct {
	*tableWorld
	// postgres adds the times and the decimals, which are near these.
	postgres bool
	boundary time.Time
	amounts  []string
}

func newJoinedWorld(seed uint64, postgres bool) joinedWorld {
	w := joinedWorld{tableWorld: &tableWorld{world: &world{Rand: rand.New(rand.NewPCG(seed, 2))}}, postgres: postgres}
	w.on, w.typed = w.pick("note", "note", "doc", "user"), w.oneIn(2)
	w.ids = []string{uuidA, uuidA, uuidB, uuidB, uuidC, w.pick(otherSpellings...), w.pick(otherSpellings...)}
	w.boundary, _ = time.Parse(time.RFC3339, w.pick(boundaries...))
	w.amounts = []string{w.pick(decimals...), w.pick(decimals...), w.pick(decimals...)}
	return w
}

func (w joinedWorld) expand(form string) string {
	return tableSymbol.ReplaceAllStringFunc(form, func(symbol string) string {
		name := strings.Trim(symbol, "<>")
		switch {
		case name == "ID" || name == "ROWTYPE":
			return w.tableWorld.expand(symbol)
		case name == "INSTANT" && w.oneIn(8):
			return `"` + w.pick(farTimes...) + `"`
		case name == "INSTANT":
			return `"` + types.NewDatetime(w.nearBoundary()).String() + `"`
		case name == "AMOUNT":
			return `decimal("` + w.pick(w.amounts...) + `")`
		case !w.postgres && (name == "TIMES" || name == "AMOUNTS"):
			name = "TEST"
		case joinedGrammar[name] == nil:
			name += map[bool]string{false: "0", true: "1"}[w.typed]
		}
		return w.expand(w.pick(joinedGrammar[name]...))
	})
}

func (w joinedWorld) nearBoundary() time.Time {
	return w.boundary.Add(oneOf[time.Duration](w.world, -1001, -1000, -999, -500, -1, 0, 1, 499, 500, 999, 1000, 1001) * time.Microsecond)
}

// sentTime is any RFC 3339 time where a schema declares it, and otherwise as Cedar spells it.
func (w joinedWorld) sentTime(t time.Time) any {
	zoned := t.In(time.FixedZone("", oneOf(w.world, 0, -8*60, 5*60+45)*60))
	if w.typed && zoned.Year() <= 9999 {
		return zoned
	}
	return types.NewDatetime(t).String()
}

// cell returns a value as the database takes it, and as a question sends it.
func (w joinedWorld) cell(kind string) (stored, sent any) {
	switch {
	case kind == "timestamp" && w.oneIn(12):
		stored = w.pick("infinity", "-infinity")
	case kind == "timestamp":
		instant := w.nearBoundary()
		return instant, w.sentTime(instant)
	case kind == "decimal" && w.oneIn(20):
		stored = "NaN"
	case kind == "decimal":
		amount := w.pick(w.amounts...)
		if w.oneIn(12) { // Cedar has neither.
			amount = w.pick("12.50001", "922337203685477.5808")
		}
		return amount + w.pick("", "00"), authzen.Number(amount)
	case kind == "strings":
		list := []any{w.id(), w.id()}
		if !w.postgres {
			return asJSON(list), list
		}
		stored = list
	default:
		stored = map[string]any{
			"uuid": w.pick(uuidA, uuidB, uuidC), "string": w.pick("eu", "eu", "us", w.id(), w.id()), "integer": int64(w.IntN(4)), "boolean": w.oneIn(2),
		}[kind]
	}
	return stored, stored
}

func (row tableRow) put(key string, v any) {
	name, rest, isWithin := strings.Cut(key, ".")
	if !isWithin {
		row[name] = v
		return
	}
	record := map[string]any{}
	if earlier, ok := row[name].(map[string]any); ok {
		maps.Copy(record, earlier)
	}
	tableRow(record).put(rest, v)
	row[name] = record
}

func (w joinedWorld) policyFiles() files {
	f := files{"schema.zed": orgRelations}
	lines := map[string]any{}
	for range 12 {
		id := func() string { return w.pick(uuidA, uuidB, uuidC, strings.ToUpper(uuidA), "anonymous") }
		line := w.pick("org:X#owner@user:Y", "org:X#owner@user:Y", "org:X#owner@user:*", "org:X#banned@user:Y", "doc:X#view@user:Y")
		lines[strings.NewReplacer("X", id(), "Y", id()).Replace(line)] = nil
	}
	f["relationships.txt"] = strings.Join(sortedKeys(lines), "\n")
	f["entities.json"] = fmt.Sprintf(`[{"uid": {"type": %q, "id": %q}, "parents": [{"type": "org", "id": %q}]}]`, w.on, uuidB, uuidA)
	for i := range 1 + w.IntN(3) {
		effect := "permit"
		if i > 0 && w.oneIn(3) {
			effect = "forbid"
		}
		condition := w.pick("(<TEST>)", "(<TEST>)", "!(<TEST>)", "(<TEST>) && (<TEST>)", "(<TEST>) || (<TEST>)", "!(<TEST>) && (<TEST>)", "if <TEST> then <TEST> else <TEST>")
		f["rules.cedar"] += w.expand(effect + " (principal, action, resource is <ROWTYPE>) when { " + condition + " };\n")
	}
	if w.typed { // Now and then, a column cannot take its type.
		row := fmt.Sprintf(`{owner?: user, org?: %s, due?: datetime, paid?: datetime, total?: decimal, fee?: decimal,
			project?: {owner?: user, org?: org, due?: datetime, total?: decimal, plan?: {seats?: %s}}}`, w.pick("org", "org", "org", "Long"), w.pick("Long", "Long", "Long", "String"))
		f["types.cedarschema"] = "entity org; entity user, note, doc in [org] " + row +
			"; action view appliesTo {principal: user, resource: [note, doc, user], context: {now: datetime}};"
	}
	return f
}
