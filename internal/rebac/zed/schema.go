package zed

import (
	"slices"

	"github.com/zentodo/zentodo/internal/rebac/caveat"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// Schema is the definitions of all .zed files, with their names resolved.
// Other packages only read it.
type Schema struct {
	Definitions       map[string]*Definition
	Caveats           map[string]*caveat.Caveat
	ByNumber          []*Member
	Shapes            []tuple.Shape // of the relationships that it allows, by slot
	Allowed           map[tuple.Shape]bool
	caveatDefinitions []*caveatDefinition
	warnings          policyfile.Errors
}

// Definition is a type of object.
type Definition struct {
	Name     string
	At       policyfile.Position
	members  []*Member
	includes []token // the partials, whose members are added to these
	ByName   map[string]*Member
}

// Member is a relation, which has subjects, or a permission, which has a rule.
type Member struct {
	Name       string
	At         policyfile.Position
	Owner      *Definition
	Number     uint32
	Subjects   []*SubjectType
	Rule       *Expression
	annotation []string // the types that a permission says that it may be held by
	Leaf       bool     // a relation without subject sets: it leads nowhere else
	faulty     bool     // its mistake has been reported
}

// SubjectType is one alternative of a relation: user, user:* or group#member,
// each with or without a caveat and an expiry.
type SubjectType struct {
	typeName, setName, caveatName token
	Wildcard, Expires             bool

	Definition *Definition
	Set        *Member
	Caveat     *caveat.Caveat
	Slot       int
}

type operator uint8

// What an expression does.
const (
	Union operator = iota // of no operands, for nil
	Intersection
	Exclusion // of exactly two operands
	Reference
	AnyArrow
	AllArrow
	Itself // `self`: the resource, as a plain subject
)

// Expression is the rule of a permission, or a part of one.
type Expression struct {
	Op               operator
	Operands         []*Expression
	name, targetName token

	Member *Member // what a reference names, or the relation that an arrow follows
	// Targets has what an arrow asks of each subject type of its relation,
	// and nil for a type without it.
	Targets []*Member
}

// Read makes one schema of the .zed files among those of a folder. It is sound only
// if it adds no mistakes.
func Read(files []policyfile.File, mistakes *policyfile.Errors) *Schema {
	declared := parseSchema(files, mistakes)
	s := &Schema{Definitions: map[string]*Definition{}, Allowed: map[tuple.Shape]bool{}}
	includePartials(declared, mistakes)
	for _, d := range declared.definitions {
		s.declare(d, mistakes)
	}
	s.declareCaveats(declared.caveats, mistakes)
	for _, m := range s.ByNumber {
		if m.Rule == nil && !m.faulty {
			s.resolveRelation(m, mistakes)
		}
	}
	for _, m := range s.ByNumber {
		if m.Rule != nil && !m.faulty {
			m.Rule.resolve(m.Owner, mistakes, &s.warnings)
		}
	}
	if declared.checksTypes && len(*mistakes) == 0 {
		s.checkAnnotations(mistakes)
	}
	return s
}

func (s *Schema) declare(d *Definition, mistakes *policyfile.Errors) {
	// Each file may have its own `definition user {}`, so that it can stand alone.
	if first := s.Definitions[d.Name]; first == nil {
		s.Definitions[d.Name] = d
	} else if len(first.members)+len(d.members) > 0 || first.At.File == d.At.File {
		mistakes.Add(d.At, "`%s` is already defined at %s", d.Name, first.At)
	}
	d.ByName = map[string]*Member{}
	for _, m := range d.members {
		if first := d.ByName[m.Name]; first != nil {
			mistakes.Add(m.At, "`%s` already has `%s`, at %s", d.Name, m.Name, first.At)
			continue
		}
		d.ByName[m.Name] = m
		m.Number = uint32(len(s.ByNumber))
		s.ByNumber = append(s.ByNumber, m)
	}
}

func (s *Schema) resolveRelation(m *Member, mistakes *policyfile.Errors) {
	m.Leaf = true
	written := m.Subjects
	m.Subjects = nil
	for _, subject := range written {
		subject.Definition = s.Definitions[subject.typeName.text]
		if subject.Definition == nil {
			mistakes.Add(subject.typeName.at, "no definition is named %s", subject.typeName)
			m.faulty = true
			continue
		}
		if subject.setName.text != "" {
			subject.Set, m.Leaf = subject.Definition.resolve(subject.setName, mistakes), false
		}
		if subject.caveatName.text != "" {
			subject.Caveat = s.resolveCaveat(subject.caveatName, mistakes)
		}
		allowed := subject.shape(m)
		if s.Allowed[allowed] {
			mistakes.Add(subject.typeName.at, "`%s` is listed twice", allowed.Subject())
		}
		s.Allowed[allowed] = true
		subject.Slot = len(s.Shapes)
		s.Shapes = append(s.Shapes, allowed)
		m.Subjects = append(m.Subjects, subject)
	}
}

func (t *SubjectType) shape(of *Member) tuple.Shape {
	return tuple.Shape{
		ResourceType: of.Owner.Name, Relation: of.Name, SubjectType: t.typeName.text, SubjectRelation: t.setName.text,
		Wildcard: t.Wildcard, Caveat: t.caveatName.text, Expires: t.Expires,
	}
}

func (d *Definition) resolve(name token, mistakes *policyfile.Errors) *Member {
	m := d.ByName[name.text]
	if m == nil && name.text == "self" {
		mistakes.Add(name.at, "%s", needsFlag("self"))
	} else if m == nil {
		mistakes.Add(name.at, "`%s` has no relation or permission %s", d.Name, name)
	}
	return m
}

func (e *Expression) resolve(d *Definition, mistakes, warnings *policyfile.Errors) {
	for _, operand := range e.Operands {
		operand.resolve(d, mistakes, warnings)
	}
	if e.name.text == "" || e.Op == Itself {
		return
	}
	e.Member = d.resolve(e.name, mistakes)
	if e.Member == nil || e.Member.faulty || e.Op == Reference {
		return
	}
	for _, subject := range e.Member.Subjects {
		e.Targets = append(e.Targets, subject.Definition.ByName[e.targetName.text])
	}
	switch {
	case e.Member.Rule != nil:
		mistakes.Add(e.name.at, "an arrow starts at a relation, and %s is a permission", e.name)
	case slices.ContainsFunc(e.Member.Subjects, func(s *SubjectType) bool { return s.Wildcard }):
		mistakes.Add(e.name.at, "an arrow cannot follow %s, which allows a wildcard", e.name)
	case !slices.ContainsFunc(e.Targets, func(m *Member) bool { return m != nil }):
		warnings.Add(e.targetName.at, "no subject type of %s has a relation or permission %s, so this arrow holds for nobody", e.name, e.targetName)
	}
}
