package zed

import (
	"path"
	"slices"
	"strings"

	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

const (
	// With these bounds, a relationship with two ids of the greatest length
	// fits in a row of a PostgreSQL index.
	maxTypeBytes = 128
	maxNameBytes = 64

	maxNesting = 64 // of parentheses, and of a parameter's type
)

// declarations is what the .zed files say, before any name is resolved.
type declarations struct {
	definitions, partials []*Definition
	caveats               []*caveatDefinition
	checksTypes           bool // Some file has `use typechecking`.
}

// parser reads one schema file. After a mistake it stands still until the
// statement is over, and then goes on at the next one.
type parser struct {
	file     policyfile.File
	tokens   []token
	mistakes *policyfile.Errors
	failed   bool

	flags    map[string]bool // They hold for one file, so no other changes its meaning.
	pastHead bool            // A definition or caveat has begun.
}

// parseSchema reads the .zed files among those of a folder.
func parseSchema(files []policyfile.File, mistakes *policyfile.Errors) declarations {
	var all declarations
	importable := map[string]bool{}
	for _, file := range files {
		importable[path.Clean(file.Path)] = file.Ext() == ".zed"
	}
	for _, file := range files {
		if file.Ext() == ".zed" {
			p := parser{file: file, tokens: tokenize(file, mistakes), mistakes: mistakes, flags: map[string]bool{}}
			p.statements(&all, importable)
		}
	}
	return all
}

func (p *parser) statements(all *declarations, importable map[string]bool) {
	for p.peek().text != "" {
		switch first := p.take(); first.text {
		case ";":
		case "definition":
			p.pastHead = true
			all.definitions = append(all.definitions, p.definition(p.typeName())...)
		case "partial":
			all.partials = append(all.partials, p.definition(p.prefixed(p.word, "a partial's name"))...)
		case "caveat":
			p.pastHead = true
			all.caveats = append(all.caveats, p.caveat())
		case "use":
			p.flag(first)
		case "import":
			p.importPath(importable)
		default:
			p.fail(first, "expected `definition`, found %s", first)
		}
		p.resumeAt("definition", "caveat", "use", "import", "partial")
	}
	all.checksTypes = all.checksTypes || p.flags["typechecking"]
}

var useFlags = []string{"expiration", "import", "partial", "self", "typechecking"}

func (p *parser) flag(use token) {
	name := p.word("what to use")
	if !slices.Contains(useFlags, name.text) {
		p.fail(name, "%s cannot be used; there are %s", name, strings.Join(useFlags, ", "))
	} else if p.pastHead {
		p.fail(use, "`use` comes before the first definition or caveat of its file")
	}
	p.flags[name.text] = true
}

// importPath only checks the path, since every .zed file is read anyway.
func (p *parser) importPath(importable map[string]bool) {
	quoted := p.peek()
	if !quoted.isString() || len(quoted.text) < 2 || !strings.HasSuffix(quoted.text, quoted.text[:1]) {
		p.fail(quoted, "expected a path in quotes, found %s", quoted)
		return
	}
	name := strings.Trim(p.take().text, quoted.text[:1])
	if path.IsAbs(name) || slices.Contains(strings.Split(name, "/"), "..") {
		p.fail(quoted, "an import names a file in the folder of this one, or below it")
		return
	}
	name = path.Join(path.Dir(p.file.Path), name)
	if !importable[name] {
		p.fail(quoted, "the policy folder has no .zed file `%.200s`", name)
	}
}

func (p *parser) peek() token { return p.tokens[0] }

func (p *parser) take() token {
	first := p.peek()
	if first.text != "" {
		p.tokens = p.tokens[1:]
	}
	return first
}

func (p *parser) skip(text string) bool {
	if p.failed || p.peek().text != text {
		return false
	}
	p.take()
	return true
}

func (p *parser) expect(text string) {
	if !p.skip(text) {
		p.fail(p.peek(), "expected `%s`, found %s", text, p.peek())
	}
}

func (p *parser) fail(where token, format string, args ...any) {
	if !p.failed {
		p.mistakes.Add(where.at, format, args...)
	}
	p.failed = true
}

// resumeAt skips the rest of a statement that had a mistake.
func (p *parser) resumeAt(starts ...string) {
	for p.failed && p.peek().text != "" && !slices.Contains(starts, p.peek().text) {
		p.take()
	}
	p.failed = false
}

// word reads the name of a caveat, parameter or partial, which may be in any script.
func (p *parser) word(what string) token {
	word := p.peek()
	if !word.isWord() || slices.Contains([]string{"definition", "relation", "permission", "nil"}, word.text) {
		p.fail(word, "expected %s, found %s", what, word)
	}
	if !p.failed {
		p.take()
	}
	return word
}

func (p *parser) name(what string) token {
	name := p.word(what)
	if strings.TrimFunc(name.text, tuple.IsNameChar) != "" {
		p.fail(name, "a name has only the letters a to z and A to Z, digits and `_`, unlike %s", name)
	} else if len(name.text) > maxNameBytes {
		p.fail(name, "a name has at most %d characters", maxNameBytes)
	}
	return name
}

func (p *parser) typeName() token { return p.prefixed(p.name, "a type's name") }

// prefixed reads a name like acme/user.
func (p *parser) prefixed(part func(what string) token, what string) token {
	name := part(what)
	for len(name.text) <= maxTypeBytes && p.skip("/") {
		name.text += "/" + part(what).text
	}
	if len(name.text) > maxTypeBytes {
		p.fail(name, "%s has at most %d characters with its prefixes", what, maxTypeBytes)
	}
	return name
}

// definition reads the body of a definition or partial, and returns none if it has no body.
func (p *parser) definition(name token) []*Definition {
	p.expect("{")
	if p.failed {
		return nil
	}
	d := &Definition{Name: name.text, At: name.at}
	for !p.skip("}") {
		if next := p.peek(); next.text == "" || next.text == "definition" {
			p.fail(next, "expected `}` to close %s, found %s", name, next)
			break
		}
		switch first := p.take(); first.text {
		case ";":
		case "relation":
			p.member(d, p.relationBody)
		case "permission":
			p.member(d, p.permissionBody)
		case "...":
			if name := p.word("a partial's name"); !p.failed {
				d.includes = append(d.includes, name)
			}
		default:
			p.fail(first, "expected `relation`, `permission` or `}`, found %s", first)
		}
		p.resumeAt("relation", "permission", "definition", "}")
	}
	return []*Definition{d}
}

// member keeps the name of a member with a faulty body, so that its uses are
// not reported as well.
func (p *parser) member(d *Definition, body func(*Member)) {
	name := p.name("a name")
	if p.failed {
		return
	}
	if name.text == "self" && p.flags["self"] {
		p.fail(name, "under `use self`, nothing else may be named `self`")
	}
	m := &Member{Name: name.text, At: name.at, Owner: d}
	body(m)
	m.faulty = p.failed
	d.members = append(d.members, m)
}

func (p *parser) relationBody(m *Member) {
	p.expect(":")
	for more := true; more; more = p.skip("|") {
		s := &SubjectType{typeName: p.typeName()}
		if p.skip(":") {
			p.expect("*")
			s.Wildcard = true
		} else if p.skip("#") && !p.skip("...") {
			s.setName = p.name("a relation or permission")
		}
		if p.skip("with") {
			p.terms(s)
		}
		m.Subjects = append(m.Subjects, s)
	}
}

// terms reads what follows `with`. Without `use expiration`, that word is a caveat's name.
func (p *parser) terms(s *SubjectType) {
	s.Expires = p.flags["expiration"] && p.skip("expiration")
	if s.Expires {
		if and := p.peek(); p.skip("and") {
			p.fail(and, "the caveat comes first, as in `with weekdays and expiration`")
		}
		return
	}
	s.caveatName = p.prefixed(p.word, "a caveat's name")
	s.Expires = p.skip("and")
	if s.Expires {
		if word := p.peek(); word.text == "expiration" && !p.flags["expiration"] {
			p.fail(word, "%s", needsFlag("expiration"))
		}
		p.expect("expiration")
	}
}

func needsFlag(flag string) string {
	return "`" + flag + "` needs the line `use " + flag + "` at the top of its file"
}

func (p *parser) permissionBody(m *Member) {
	for more := p.skip(":"); more; more = p.skip("|") {
		m.annotation = append(m.annotation, p.prefixed(p.word, "a type's name").text)
	}
	p.expect("=")
	m.Rule = p.expression(0, 0)
}

// binaryOperators lists the loosest first.
var binaryOperators = []struct {
	text string
	op   operator
}{{"-", Exclusion}, {"&", Intersection}, {"+", Union}}

func (p *parser) expression(level, parentheses int) *Expression {
	if level == len(binaryOperators) {
		return p.operand(parentheses)
	}
	operands := []*Expression{p.expression(level+1, parentheses)}
	for p.skip(binaryOperators[level].text) {
		operands = append(operands, p.expression(level+1, parentheses))
	}
	op := binaryOperators[level].op
	switch {
	case len(operands) == 1:
		return operands[0]
	case op == Exclusion && len(operands) > 2: // a - b - c is a - (b + c)
		operands = []*Expression{operands[0], {Op: Union, Operands: operands[1:]}}
	}
	return &Expression{Op: op, Operands: operands}
}

func (p *parser) operand(parentheses int) *Expression {
	if p.skip("nil") {
		return &Expression{Op: Union}
	}
	if self := p.peek(); p.flags["self"] && p.skip("self") {
		return &Expression{Op: Itself, name: self}
	}
	if open := p.peek(); p.skip("(") {
		if parentheses == maxNesting {
			p.fail(open, "parentheses nest deeper than %d", maxNesting)
		}
		inner := p.expression(0, parentheses+1)
		p.expect(")")
		return inner
	}
	e := &Expression{Op: Reference, name: p.name("a relation or permission")}
	switch {
	case p.skip("->"):
		e.Op, e.targetName = AnyArrow, p.name("a relation or permission")
	case p.skip("."):
		e.Op = AnyArrow
		if p.skip("all") {
			e.Op = AllArrow
		} else if !p.skip("any") {
			p.fail(p.peek(), "expected `any` or `all`, found %s", p.peek())
		}
		p.expect("(")
		e.targetName = p.name("a relation or permission")
		p.expect(")")
	}
	if next := p.peek(); next.text == "->" || next.text == "." {
		p.fail(next, "nested arrows are not supported; give the second step a permission of its own")
	}
	return e
}
