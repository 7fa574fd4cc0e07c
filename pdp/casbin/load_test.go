package casbin_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/zentodo/zentodo/pdp/casbin"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// chain returns the g rows by which alice reaches the role r<length>.
func chain(length int, suffix func(i int) string) string {
	rows := "g, alice, r1" + suffix(0) + "\n"
	for i := 1; i < length; i++ {
		rows += fmt.Sprintf("g, r%d, r%d%s\n", i, i+1, suffix(i))
	}
	return rows
}

func noDomain(int) string { return "" }

func TestMistakeIsALoadErrorWithItsLine(t *testing.T) {
	matcher := func(m string) string { return conf{m: m}.String() }
	plain, rules := conf{}.String(), conf{p: "rule, obj, act", m: "eval(p.rule) && " + sameTarget}.String()
	domains := conf{r: "sub, dom", p: "sub, dom", g: "_, _, _", m: "g(r.sub, p.sub, r.dom) && keyMatch(r.dom, p.dom)"}.String()
	narrowing := func(i int) string { return []string{", *", ", n*", ", north"}[i/4] }

	for name, c := range map[string]struct{ model, rows, at, message string }{
		"empty model":          {"", "", "doc.conf:1:1", "missing required sections"},
		"lost continuation":    {matcher("r.sub == p.sub\n  && r.obj == p.obj"), "", "doc.conf:11", "defines none"},
		"comment in a matcher": {matcher("r.sub == p.sub \\\n# and\n  && r.obj == p.obj"), "", "doc.conf:12", "defines none"},
		"second matcher":       {matcher("true\nm = false"), "", "doc.conf:11", "already defined on line 10"},
		"wrong section":        {matcher("true\ng2 = _, _"), "", "doc.conf:11", "belongs under [role_definition]"},
		"overlong line":        {matcher("true" + strings.Repeat(" ", 4096) + "&& r.sub == p.sub"), "", "doc.conf:10", "shorter than 4096"},
		"repeated field":       {conf{p: "sub, sub, act"}.String(), "", "doc.conf:4", `"sub" needs a name of its own`},
		"named role fields":    {conf{g: "subject, role, domain"}.String(), "", "doc.conf:6", `must be "_, _"`},
		"conditional roles":    {conf{g: "_, _, (_, _)"}.String(), "", "doc.conf:6", `must be "_, _"`},
		"unknown effect":       {conf{e: "any(allow)"}.String(), "", "doc.conf:8", "some(where (p.eft == allow))"},
		"unbalanced matcher":   {matcher("(r.sub == p.sub"), "", "doc.conf:10", "parenthesis"},
		"unfinished matcher":   {matcher("r.sub == p.sub &&"), "", "doc.conf:10", "end of expression"},
		"unknown field":        {matcher("false && r.domain == p.sub"), "", "doc.conf:10", "r.domain is not a field"},
		"unknown function":     {matcher("myMatch(r.obj, p.obj)"), "", "doc.conf:10", "myMatch"},
		"member of an id":      {matcher("r.sub == r.obj.Owner"), "", "doc.conf:10", "r.obj.Owner cannot be read"},
		"missing argument":     {matcher("keyMatch(r.obj)"), "", "doc.conf:10", "takes 2 arguments, not 1"},
		"domain for plain g":   {matcher("g(r.sub, p.sub, r.obj)"), "", "doc.conf:10", "takes 2 arguments, not 3"},
		"single ampersand":     {matcher("r.sub == p.sub & r.obj == p.obj"), "", "doc.conf:10", "'&'"},
		"not a condition":      {matcher("r.sub == p.sub && r.obj"), "", "doc.conf:10", "neither true nor false"},
		"bad literal pattern":  {matcher(`regexMatch(r.obj, "a(")`), "", "doc.conf:10", "missing closing )"},
		"remembered pattern":   {matcher("keyMatch4(p.obj, r.obj)"), "", "doc.conf:10", "cannot come from the request"},
		"garbled accent":       {matcher(`r.sub != "josé"`), "", "doc.conf:10", `"josé" is garbled`},
		"garbled path":         {matcher(`r.obj != "/p.html"`), "", "doc.conf:10", `"/p.html" is garbled`},
		"garbled brackets":     {matcher(`!regexMatch(r.obj, "admin[0-9]")`), "", "doc.conf:10", "is garbled"},
		"code from a request":  {matcher("eval(r.obj)"), "", "doc.conf:10", "eval takes one field of the row"},

		"short row":          {plain, "\np, alice, a", "doc.csv:2", "after p is 2, and doc.conf defines 3"},
		"padded short row":   {plain, "p,alice,a,", "doc.csv:1", "after p is 2"},
		"long row":           {plain, "p, alice, a, read, deny", "doc.csv:1", "after p is 4"},
		"long g row":         {plain, "g, alice, admin, north", "doc.csv:1", "after g is 3"},
		"heading":            {plain, "policy,subject,resource,method", "doc.csv:1", `must start with p or g, not "policy"`},
		"no kind":            {plain, ", alice, a, read", "doc.csv:1", `must start with p or g, not ""`},
		"open quote":         {plain, `p, "alice, a, read`, "doc.csv:1", "not closed"},
		"text after a quote": {plain, `p, "ali"ce, a, read`, "doc.csv:1", `"ce" follows a closing quote`},
		"curly quotes":       {plain, `p, “alice”, a, read`, "doc.csv:1", "curly quote"},
		"trailing comment":   {plain, `p, alice, a, read # for now`, "doc.csv:1", "may end in a comment"},
		"misspelled effect":  {withDeny.String(), "p, alice, a, read, Deny", "doc.csv:1", `not "Deny"`},
		"idle deny row":      {conf{p: withDeny.p}.String(), "p, alice, a, read, deny", "doc.csv:1", "ignores deny rows"},
		"bad priority":       {conf{p: "priority, sub, obj, act"}.String(), "p, high, alice, a, read", "doc.csv:1", "whole number"},
		"bad expression":     {matcher(`p.act == "*" || regexMatch(r.act, p.act)`), "p, a, b, *\np, a, b, (GET", "doc.csv:2", "missing closing )"},
		"bad path pattern":   {matcher("keyMatch2(r.obj, p.obj)"), "p, a, /a[, read", "doc.csv:1", `keyMatch2 cannot use "/a["`},
		"bad address":        {matcher("ipMatch(r.sub, p.sub)"), "p, 192.0.2/24, a, read", "doc.csv:1", "ipMatch cannot use"},
		"permission pattern": {matcher("keyMatch(r.sub, p.sub)"), "p, permission:read:*, a, read", "doc.csv:1", "whole name"},
		"negated permission": {matcher("!g(r.sub, p.sub)"), "p, a, b, c\np, permission:x, b, c", "doc.csv:2", `for "permission:x" where`},
		"listed permission":  {matcher(`r.sub in (p.sub, "root")`), "p, permission:x, b, c", "doc.csv:1", "does not count"},
		"quoted permission":  {matcher(`!g(r.sub, "permission:x")`), "p, a, b, c\np, d, e, f", "doc.csv:1", "does not count"},
		"second subject":     {matcher("r.sub == p.sub && r.sub != p.act"), "p, a, b, permission:x", "doc.csv:1", "does not count"},
		"tested role":        {matcher(`!g(r.sub, "out")`), "p, a, b, c\ng, trial, out\ng, permission:x, trial", "doc.csv:3", `for "out" where`},
		"asked role":         {matcher("!g(r.sub, r.obj)"), "p, a, b, c\ng, permission:x, out", "doc.csv:2", `for "out" where`},
		"role in a rule":     {rules, "p, \"!g(r.sub, 'out')\", b, c\ng, permission:x, out", "doc.csv:2", `for "out" where`},
		"permission regexp":  {matcher("regexMatch(r.sub, p.sub)"), "p, permission:a+b, a, read", "doc.csv:1", "whole name"},
		"date as a number":   {matcher(`r.obj != "2026-01-01"`), "", "doc.conf:10", "becomes a number"},
		"bad rule":           {rules, "p, r.age > 1, a, read", "doc.csv:1", "r.age is not a field"},
		"rule that escapes":  {rules, "p, true) || (true, a, read", "doc.csv:1", "closed before"},
		"rule with eval":     {rules, "p, eval(p.rule), a, read", "doc.csv:1", "cannot call eval"},
		"deep chain":         {plain, chain(11, noDomain), "doc.csv:11", `"alice" reaches the role "r11" through 11 rows`},
		"deep domain chain":  {domains, chain(11, narrowing), "doc.csv:11", "through 11 rows"},
		"circle of ranks":    {conf{e: bySubject}.String(), "g, a, root\ng, a, b\ng, b, a", "doc.csv:3", "cannot rank"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := casbin.Load(docFiles(c.model, c.rows))
			var mistakes policyfile.Errors
			if !errors.As(err, &mistakes) || len(mistakes) != 1 ||
				mistakes[0].Position.String() != c.at || !strings.Contains(mistakes[0].Message, c.message) {
				t.Errorf("got %v, want one mistake at %s with %q", err, c.at, c.message)
			}
		})
	}
}

func TestLoadReportsAllMistakesInFileOrder(t *testing.T) {
	model := []byte(conf{}.String())
	_, err := casbin.Load(append(docFiles(string(model), "p, a\np, a, b, c\nq, a"),
		policyfile.File{Path: "a.conf", Text: model},
		policyfile.File{Path: "b.csv"},
		policyfile.File{Path: "more/doc.CSV"},
	))
	want := []string{
		"a.conf:1:1: this model has no rows: add a.csv",
		"b.csv:1:1: these rows have no model: add b.conf",
		"doc.csv:1: the number of fields after p is 1, and doc.conf defines 3",
		`doc.csv:3: a row must start with p or g, not "q"; start a heading or comment with #`,
		`more/doc.CSV:1:1: the type "doc" already has doc.csv`,
	}
	if diff := cmp.Diff(want, strings.Split(fmt.Sprint(err), "\n")); diff != "" {
		t.Errorf("mistakes (-want +got):\n%s", diff)
	}
}

func TestDenyRowAtTheEndOfTheLongestChainCounts(t *testing.T) {
	const rows = "p, *, a, read, allow\np, r10, a, read, deny\n"
	expect(t, load(t, withDeny, rows+chain(10, noDomain)), ask("alice", "a", "read"), false)
	expect(t, load(t, withDeny, rows+chain(9, noDomain)+"g, r9, r1"), ask("alice", "a", "read"), true)
}

func TestChainThroughSeparateDomainsIsNoChain(t *testing.T) {
	rows := chain(12, func(i int) string { return fmt.Sprint(", d", i%2) }) + "p, r1, a, read\np, r2, b, read"
	engine := load(t, conf{g: "_, _, _", m: `g(r.sub, p.sub, "d0") && ` + sameTarget}, rows)
	expect(t, engine, ask("alice", "a", "read"), true)
	expect(t, engine, ask("alice", "b", "read"), false)
}

func TestRowsThatDifferOnlyInQuotingAreBothKept(t *testing.T) {
	// Casbin's own reader takes the second row for a repeat of the first.
	engine := load(t, withDeny, "p, *, \"b,c\", read, allow\np, \"a,b\", c, read, deny\np, a, \"b,c\", read, deny")
	expect(t, engine, ask("a", "b,c", "read"), false)
	expect(t, engine, ask("b", "b,c", "read"), true)
}

func TestRowIsReadAsPeopleAndSpreadsheetsSaveIt(t *testing.T) {
	for name, saved := range map[string]string{
		"plain":                "p,zoë,/a b,read",
		"spaces":               " \tp ,  zoë\u00a0, /a b\t, read  ",
		"quotes":               `"p", "zoë" ," /a b","read"`,
		"mark and CRLF":        "\uFEFF# who\r\n\r\np, zoë, /a b, read\r\n",
		"comments":             "  # it's \"new\n\"# a, b\",,\n\np, zoë, /a b, read",
		"trailing commas":      ",,,,,\np,zoë,/a b,read,,\n",
		"trailing semicolons":  ";;\np, zoë, /a b, read;;\n",
		"both":                 "p, zoë, /a b, read,,;;",
		"quoted padding":       `"p","zoë","/a b","read","",""` + "\n" + `"","",""`,
		"semicolon separators": "sep=;\np;zoë;/a b;read;",
		"tabs":                 "p\tzoë\t/a b\tread\t",
		"row in one cell":      `"p, ""zoë"", /a b, read";;`,
	} {
		t.Run(name, func(t *testing.T) {
			file, err := policyfile.Decode("doc.csv", []byte(saved))
			if err != nil {
				t.Fatal(err)
			}
			engine := load(t, conf{}, string(file.Text))
			expect(t, engine, ask("zoë", "/a b", "read"), true)
			expect(t, engine, ask("zoe", "/a b", "read"), false)
		})
	}
}
