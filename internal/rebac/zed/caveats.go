package zed

import (
	"slices"

	"github.com/zentodo/zentodo/internal/rebac/caveat"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// caveatDefinition is a caveat as a file has it.
type caveatDefinition struct {
	name     token
	body     []token
	compiled *caveat.Caveat // nil where its mistake has been reported
}

func (p *parser) caveat() *caveatDefinition {
	d := &caveatDefinition{name: p.prefixed(p.word, "a caveat's name")}
	parameters := p.parameters()
	p.expect("{")
	for depth := 0; !p.failed && (depth > 0 || p.peek().text != "}"); {
		next := p.take()
		switch next.text {
		case "{":
			depth++
		case "}":
			depth--
		case "":
			p.fail(d.name, "the caveat %s is never closed with `}`", d.name)
		}
		d.body = append(d.body, next)
	}
	if len(d.body) == 0 {
		p.fail(p.peek(), "expected an expression, found %s", p.peek())
	}
	p.expect("}")
	if p.failed {
		return d
	}
	first, last := d.body[0], d.body[len(d.body)-1]
	var mistakes []caveat.Mistake
	d.compiled, mistakes = caveat.Compile(d.name.text, parameters, string(p.file.Text[first.offset:last.end()]))
	for _, mistake := range mistakes {
		at := policyfile.Position{File: first.at.File, Line: first.at.Line + mistake.Line - 1, Column: mistake.Column}
		if mistake.Line == 1 {
			at.Column += first.at.Column - 1
		}
		p.mistakes.Add(at, "in the caveat %s: %s", d.name, mistake.Message)
	}
	return d
}

// maxParameters keeps an evaluation, which looks for each of them, quick.
const maxParameters = 1_000

func (p *parser) parameters() (parameters []caveat.Parameter) {
	p.expect("(")
	for more := true; more; more = p.skip(",") {
		name := p.word("a parameter's name")
		if slices.ContainsFunc(parameters, func(other caveat.Parameter) bool { return other.Name == name.text }) {
			p.fail(name, "%s is listed twice", name)
		} else if len(parameters) == maxParameters {
			p.fail(name, "a caveat has at most %d parameters", maxParameters)
		}
		parameters = append(parameters, caveat.Parameter{Name: name.text, Type: p.parameterType(0)})
	}
	p.expect(")")
	return parameters
}

func (p *parser) parameterType(depth int) caveat.Type {
	name := p.word("a parameter's type")
	var of []caveat.Type
	if p.skip("<") {
		if depth == maxNesting {
			p.fail(name, "types nest deeper than %d", maxNesting)
		}
		for more := !p.failed; more; more = p.skip(",") {
			of = append(of, p.parameterType(depth+1))
		}
		p.expect(">")
	}
	if p.failed {
		return caveat.Type{}
	}
	made, err := caveat.NewType(name.text, of...)
	if err != nil {
		p.fail(name, "%v", err)
	}
	return made
}

func (s *Schema) declareCaveats(definitions []*caveatDefinition, mistakes *policyfile.Errors) {
	s.Caveats, s.caveatDefinitions = map[string]*caveat.Caveat{}, definitions
	places := map[string]policyfile.Position{}
	for name, d := range s.Definitions {
		places[name] = d.At
	}
	for _, d := range definitions {
		if first, taken := places[d.name.text]; taken {
			mistakes.Add(d.name.at, "%s is already defined at %s", d.name, first)
		}
		places[d.name.text], s.Caveats[d.name.text] = d.name.at, d.compiled
	}
}

func (s *Schema) resolveCaveat(name token, mistakes *policyfile.Errors) *caveat.Caveat {
	c, defined := s.Caveats[name.text]
	if !defined && name.text == "expiration" {
		mistakes.Add(name.at, "%s", needsFlag("expiration"))
	} else if !defined {
		mistakes.Add(name.at, "no caveat is named %s", name)
	}
	return c
}
