package lint_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

var library = files{"library.cedarschema": `
entity Level enum ["public", "secret"];
entity Team in [Team];
entity User in [Team] { age: Long, mentor?: User, level: Level, home?: { city: String, zip?: Long } } tags String;
entity Robot { model: String, age?: Long };
entity Shelf { room: String };
entity Book in [Shelf] { owner: User, level?: Level, readers: Set<User>, due?: datetime };
action use;
action read in [use] appliesTo { principal: [User, Robot], resource: [Book, Shelf], context: { ip?: ipaddr } };
action lend in [use] appliesTo { principal: User, resource: Book, context: { days: Long } };
action renew in [lend] appliesTo { principal: User, resource: Book, context: { times: Long } };
action sweep appliesTo { principal: Robot, resource: Shelf };`}

// guarded has tests, each with a condition that is valid only after it.
var guarded = [][2]string{
	{`action == Action::"lend"`, `context.days > 30`},
	{`Action::"renew" == action`, `context.times < 3`},
	{`action in Action::"lend"`, `resource.owner == principal`},
	{`action in [Action::"sweep"]`, `principal.model like "R*"`},
	{`!(action != Action::"sweep")`, `resource.room == "a"`},
	{`action != Action::"read" && action != Action::"sweep"`, `principal.age > 17`},
	{`action == Action::"use"`, `context.nothing`},
	{`principal has mentor`, `principal.mentor == User::"ann"`},
	{`principal has mentor.mentor`, `principal.mentor.mentor.age > 1`},
	{`principal has home.zip`, `principal.home.zip == 1`},
	{`principal has home`, `principal.home.city == "Oslo"`},
	{`principal has age`, `principal.age + 1 > 18`},
	{`principal is User`, `principal.level == Level::"secret"`},
	{`principal is User in Team::"a"`, `principal.age > 17`},
	{`principal is Robot in Team::"a"`, `principal.wheels > 2`},
	{`principal in Team::"a"`, `principal.level != Level::"public"`},
	{`principal in [Team::"a", Team::"b"]`, `principal.age > 17`},
	{`principal == Robot::"r"`, `principal.model == "R2"`},
	{`principal.hasTag("a")`, `principal.getTag("a") == "b"`},
	{`resource is Book in Shelf::"new"`, `resource.owner == principal`},
	{`resource is Book`, `principal in resource.readers`},
	{`resource is Shelf`, `resource.room == "a"`},
	{`resource has level`, `[Level::"public"].contains(resource.level)`},
	{`resource has due`, `resource.due < datetime("2030-01-01")`},
	{`resource has owner && resource.owner has mentor`, `resource.owner.mentor is User in Team::"a"`},
	{`context has ip`, `context.ip.isLoopback()`},
	{`context has days`, `context.days > 30`},
	{`false`, `1 == "a"`},
	{`action is Action`, `true`},
}

var mistaken = []string{
	`Level::"secert" == Level::"secret"`, `resource is Novel`, `principal is Usr in Team::"a"`, `action == Action::"lent"`,
	`principal in Group::"a"`, `principal.age == "3"`, `principal.age`, `resource in []`, `[1, "a"].isEmpty()`,
}

type ruleMaker struct{ *rand.Rand }

func (m ruleMaker) pick(choices ...string) string { return choices[m.IntN(len(choices))] }

// pair returns a guard and what it guards, either of which may be spoilt or grown.
func (m ruleMaker) pair(depth int) (guard, use string) {
	pair := guarded[m.IntN(len(guarded))]
	for i, part := range pair {
		switch roll := m.IntN(40); {
		case roll == 0:
			pair[i] = m.pick(mistaken...)
		case roll < 4:
			pair[i] = guarded[m.IntN(len(guarded))][0]
		case roll < 14 && depth > 0:
			pair[i] = fmt.Sprintf(m.pick("(%s) && (%s)", "(%[2]s) && (%[1]s)", "(%s) || (%s)", "(%[2]s) || (%[1]s)"), part, m.condition(depth-1))
		}
	}
	return pair[0], pair[1]
}

func (m ruleMaker) condition(depth int) string {
	guard, use := m.pair(depth)
	return fmt.Sprintf(m.pick("%s && %s", "(%s) && (%s)", "(%s) && !(%s)", "!(%s) || (%s)", "if %s then %s else false", "if !(%s) then true else %s", "!((%s) && (%s))"), guard, use)
}

func (m ruleMaker) rule() string {
	clauses := m.pick("when", "unless") + " { " + m.condition(2) + " }"
	if m.IntN(2) == 0 {
		guard, use := m.pair(2)
		clauses = fmt.Sprintf(m.pick("when { %s } when { %s }", "when { %s } unless { %s }", "unless { !(%s) } when { %s }", "when { %[2]s } when { %[1]s }"), guard, use)
	}
	scope := []any{"", "", ""}
	for i, choices := range [][]string{
		{" is User", " is Robot", ` in Team::"a"`, ` == User::"ann"`, ` is User in Team::"a"`},
		{` == Action::"lend"`, ` in Action::"lend"`, ` in Action::"use"`, ` in [Action::"read", Action::"sweep"]`},
		{" is Book", " is Shelf", ` in Shelf::"new"`, ` is Book in Shelf::"new"`, ` == Book::"b"`},
	} {
		if m.IntN(4) == 0 {
			scope[i] = m.pick(choices...)
		}
	}
	return m.pick("permit", "forbid") + fmt.Sprintf(" (principal%s, action%s, resource%s) ", scope...) + clauses + ";"
}

// cedarErrors returns what Cedar's own validator finds in each rule.
func cedarErrors(t *testing.T, schema string, rules []string) (found [][]string) {
	t.Helper()
	module, err := filepath.Abs("../../../web/node_modules/@cedar-policy/cedar-wasm/nodejs/cedar_wasm.js")
	if err == nil {
		_, err = os.Stat(module)
	}
	if err == nil {
		_, err = exec.LookPath("node")
	}
	if err != nil && os.Getenv("CI") == "true" {
		t.Fatal(err)
	} else if err != nil {
		t.Skip("Cedar's validator needs Node and `make web/node_modules`")
	}
	input, err := json.Marshal(map[string]any{"schema": schema, "rules": rules})
	if err != nil {
		t.Fatal(err)
	}
	node := exec.CommandContext(t.Context(), "node", "testdata/validate.cjs", module)
	node.Stdin, node.Stderr = bytes.NewReader(input), t.Output()
	output, err := node.Output()
	if err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal(output, &found); err != nil {
		t.Fatal(err)
	}
	return found
}

func TestARuleIsWarnedOfExactlyWhereCedarRefusesIt(t *testing.T) {
	rules := make([]string, 2000)
	if testing.Short() {
		rules = rules[:400]
	}
	maker := ruleMaker{rand.New(rand.NewPCG(1, 2))}
	for i := range rules {
		rules[i] = maker.rule()
	}
	want := cedarErrors(t, library["library.cedarschema"], rules)

	bySchema, all := map[string][]string{}, map[string][]string{}
	for _, warning := range warnings(t, library.with(strings.Join(rules, "\n")), "") {
		line := strings.Split(warning, ":")[1]
		all[line] = append(all[line], warning)
		if strings.Contains(warning, "by the schema") {
			bySchema[line] = append(bySchema[line], warning)
		}
	}
	refused := 0
	for i, rule := range rules {
		line := strconv.Itoa(i + 1)
		if len(want[i]) > 0 {
			refused++
		}
		if len(want[i]) > 0 && bySchema[line] == nil || len(want[i]) == 0 && all[line] != nil {
			t.Errorf("%s\n got %q\nwant %q", rule, all[line], want[i])
		}
	}
	if refused < len(rules)/5 || refused > len(rules)*4/5 {
		t.Errorf("Cedar refuses %d of %d rules, want a fair share of each kind", refused, len(rules))
	}
}

func TestATestGuardsAllThatFollowsIt(t *testing.T) {
	const rule = "forbid (principal, action, resource) "
	library.expect(t, map[string]string{
		rule + `unless { action == Action::"lend" && context.days > 30 };`:             "",
		rule + `when { principal has mentor } when { principal.mentor == principal };`: "",
		forbid(`resource is Book in Shelf::"new" && resource.owner == principal`):      "",
		forbid(`action == "lend"`):     "not compatible",
		forbid(`resource is Magazine`): "unrecognized entity type `Magazine`",
		forbid(`principal has mentor && context.action.soft && principal.mentor == principal`):                      "",
		rule + `when { action in Action::"lend" } when { context.days > 30 };`:                                      "`days` in context for Action::\"renew\"",
		rule + `when { principal is User } unless { principal has mentor } when { principal.mentor == principal };`: "test for it first",
	})
}

func TestAnIDThatItsEnumLacksIsWarnedOf(t *testing.T) {
	library.expect(t, map[string]string{
		forbid(`resource has level && resource.level == Level::"secert"`): `tried.cedar:1:92: by the schema: Level::"secert" is not in its enum, which has "public", "secret"`,
		forbid(`resource has level && resource.level == Level::"secret"`): "",
	})
	files{"a.cedarschema": `entity Level enum ["secret"]; entity User in [Level]; action read appliesTo { principal: User, resource: User };`}.expect(t, map[string]string{
		`forbid (principal in Level::"secert", action, resource);`: "is not in its enum",
	})
}
