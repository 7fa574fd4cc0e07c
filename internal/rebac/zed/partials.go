package zed

import "github.com/zentodo/zentodo/pdp/policyfile"

// maxCopies bounds the names that partials add to a schema, which may be the
// square of its length.
const maxCopies = 200_000

// copier gives definitions their own copies of the members of partials, since
// a name may mean something else in each.
type copier struct {
	partials map[string]*Definition
	mistakes *policyfile.Errors
	copies   int
}

func includePartials(declared declarations, mistakes *policyfile.Errors) {
	c := copier{partials: map[string]*Definition{}, mistakes: mistakes}
	for _, partial := range declared.partials {
		if first := c.partials[partial.Name]; first != nil {
			mistakes.Add(partial.At, "`%s` is already defined at %s", partial.Name, first.At)
		}
		c.partials[partial.Name] = partial
	}
	for _, d := range declared.definitions {
		c.include(d, d.includes, map[*Definition]bool{})
		if c.copies > maxCopies {
			mistakes.Add(d.At, "partials add more than %d names to the schema", maxCopies)
			return
		}
	}
}

// include adds each partial once. done has those that it has met, with false
// while it is still inside them.
func (c *copier) include(d *Definition, names []token, done map[*Definition]bool) {
	for _, name := range names {
		partial := c.partials[name.text]
		finished, met := done[partial]
		c.copies++
		switch {
		case c.copies > maxCopies:
			return
		case partial == nil:
			c.mistakes.Add(name.at, "no partial is named %s", name)
		case met && !finished:
			c.mistakes.Add(name.at, "the partial %s includes itself", name)
		case !met:
			done[partial] = false
			for _, m := range partial.members {
				d.members = append(d.members, c.member(*m, d))
			}
			c.include(d, partial.includes, done)
			done[partial] = true
		}
	}
}

func (c *copier) member(m Member, owner *Definition) *Member {
	subjects := m.Subjects
	c.copies += 1 + len(subjects)
	m.Owner, m.Subjects = owner, nil
	for _, subject := range subjects {
		m.Subjects = append(m.Subjects, new(*subject))
	}
	if m.Rule != nil {
		m.Rule = c.expression(*m.Rule)
	}
	return &m
}

func (c *copier) expression(e Expression) *Expression {
	operands := e.Operands
	c.copies++
	e.Operands = nil
	for _, operand := range operands {
		e.Operands = append(e.Operands, c.expression(*operand))
	}
	return &e
}
