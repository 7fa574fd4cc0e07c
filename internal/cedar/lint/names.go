package lint

import (
	"cmp"
	"slices"
	"strings"
	"sync"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/zentodo/zentodo/internal/base/near"
	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// category is a set of names that can be mistaken for each other.
type category struct {
	noun string
	// owner is the type or the variable that has an attribute.
	owner string
}

// onlyWritable is the source of a type that may still be a mistake, since "user"
// is writable by default.
const onlyWritable = "the writable types have"

var typeNames, actionNames = category{noun: "type"}, category{noun: "action"}

func (t category) isOfAnyType() bool {
	return t.owner == principalVariable || t.owner == resourceVariable
}

type vocabulary struct {
	terms map[string]*term
	index near.Index
}

type term struct {
	// source says where a name is declared or stored, and is "" if only rules have it.
	source    string
	permitted bool
	uses      int
	order     int
	// first is where the first rule that has it stands.
	first policyfile.Position
}

type mention struct {
	*rule
	category
	name string
}

// term returns a name's entry, which it makes if need be.
func (l *linter) term(about category, name string) *term {
	v := l.vocabularies[about]
	if v == nil {
		v = &vocabulary{terms: map[string]*term{}, index: near.Index{}}
		l.vocabularies[about] = v
	}
	if v.terms[name] == nil {
		v.terms[name] = &term{order: len(v.terms)}
		v.index.Add(name)
	}
	return v.terms[name]
}

func (r *rule) note(about category, name string) {
	t := r.term(about, name)
	t.first = cmp.Or(t.first, r.At)
	t.uses, t.permitted = t.uses+1, t.permitted || r.permits()
	r.mentions = append(r.mentions, mention{r, about, name})
}

func (r *rule) noteNames() {
	for _, name := range r.Names.Types {
		r.noteType(name)
	}
	for _, uid := range r.Names.Entities {
		r.noteEntity(uid)
	}
	for _, read := range r.Names.Attributes {
		r.noteAttribute(read)
	}
}

// checkOperands examines strings, the groups after "in", and the ids in comparisons.
func (r *rule) checkOperands(n ast.IsNode) {
	switch n := n.(type) {
	case ast.NodeValue:
		if text, ok := n.Value.(types.String); ok {
			r.checkStray(string(text))
		}
	case ast.NodeTypeIsIn:
		r.checkMembership(n.Left, n.Entity)
	case ast.NodeTypeIn:
		r.checkMembership(n.Left, n.Right)
	case ast.NodeTypeEquals:
		r.noteComparedID(n.Left, n.Right)
		r.noteComparedID(n.Right, n.Left)
	case ast.NodeTypeNotEquals:
		r.noteComparedID(n.Left, n.Right)
		r.noteComparedID(n.Right, n.Left)
	case ast.NodeTypeContains:
		r.noteComparedID(n.Right, n.Left)
	}
}

func (r *rule) noteType(name types.EntityType) {
	if name != "" && !isAction(name) {
		r.note(typeNames, string(name))
	}
}

func (r *rule) noteEntity(uid types.EntityUID) {
	r.expected.addEntity(uid)
	if !r.Entities.Has(uid) {
		r.checkStray(string(uid.ID))
	}
	if !isAction(uid.Type) {
		r.noteID(uid)
	} else if !r.isOtherEnginesAction(string(uid.ID)) {
		r.note(actionNames, actionName(uid))
	}
}

func (r *rule) noteAttribute(n ast.StrOpNode) {
	if owner := cmp.Or(string(r.likelyType(n.Arg)), string(variableOf(n.Arg))); owner != "" && !r.hasMember(r.entityType(n.Arg), string(n.Value)) {
		r.note(category{"attribute", owner}, string(n.Value))
		r.expected.addRead(owner, string(n.Value))
	}
}

func isAction(name types.EntityType) bool {
	return name == "Action" || strings.HasSuffix(string(name), "::Action")
}

func actionName(uid types.EntityUID) string { return string(uid.Type) + "::" + string(uid.ID) }

// declare adds the names that the folder has outside its rules.
func (l *linter) declare() {
	const stored, inSchema = "the entity files have", "the schema has"
	for about := range l.vocabularies {
		if about.owner == "" || about.owner == contextVariable {
			continue
		}
		owner := types.EntityType(about.owner)
		shapes := l.shapesOf(owner)
		if about.isOfAnyType() {
			shapes = l.shapesOfAll()
		}
		for name := range shapes {
			l.term(about, name).source = stored
		}
		for _, name := range l.declaredAttributes(about) {
			l.term(about, string(name)).source = inSchema
		}
		l.term(about, entity.IDAttribute).source = "every entity has"
	}
	for _, name := range l.Writable {
		l.term(typeNames, name).source = onlyWritable
	}
	for name := range l.parents {
		l.term(typeNames, string(name)).source = stored
	}
	for name := range l.Entities.Types() {
		l.term(typeNames, string(name)).source = stored
		if isAction(name) {
			for id := range l.Entities.EachID(name) {
				l.term(actionNames, string(name)+"::"+id).source = stored
			}
		}
	}
	for _, name := range l.Engines {
		l.term(typeNames, name).source = "another engine decides on"
	}
	for name := range l.Members {
		l.term(typeNames, name).source = "the relationship schema has"
	}
	if l.Schema != nil {
		for name := range l.Schema.Entities {
			l.term(typeNames, string(name)).source = inSchema
		}
		for name := range l.Schema.Enums {
			l.term(typeNames, string(name)).source = inSchema
		}
		for uid := range l.Schema.Actions {
			l.term(actionNames, actionName(uid)).source = inSchema
		}
	}
}

func (l *linter) checkNames() {
	l.declare()
	referenced := sync.OnceValue(l.Entities.ReferencedTypes)
	meanings := map[*term]string{}
	for _, m := range l.mentions {
		if m.category == typeNames && m.checkPrefix() {
			continue
		}
		v := l.vocabularies[m.category]
		t := v.terms[m.name]
		meant, known := meanings[t]
		if !known && (t.source == "" || t.source == onlyWritable) {
			meant, _ = near.Miss(m.name, slices.DeleteFunc(v.index.Around(m.name), func(other string) bool { return !v.mayMean(m, other) }))
			meanings[t] = meant
		}
		if meant == "" || m.category == typeNames && referenced()[types.EntityType(m.name)] {
			continue
		}
		l.blamedRuleFor[meant] = true
		word, written := m.forms(m.name)
		_, fix := m.forms(meant)
		m.warn(word, "the %s %s is not %s, which %s; if they are one %[1]s, spell them alike",
			m.noun, written, fix, cmp.Or(v.terms[meant].source, "another rule has, at "+v.terms[meant].first.String()))
	}
}

// forms returns a name as it is found in a rule, and as a message has it.
func (t category) forms(name string) (word, shown string) {
	if t != actionNames {
		return name, quote(name)
	}
	namespace, id, _ := strings.Cut(name, "Action::")
	shown = namespace + "Action::" + quote(id)
	return shown, shown
}

func quote(text string) string { return string(types.String(text).MarshalCedar()) }

// mayMean reports whether another name has the better claim to be the right one.
func (v *vocabulary) mayMean(m mention, other string) bool {
	mine, theirs := v.terms[m.name], v.terms[other]
	switch a, b := namespaceOf(m.name), namespaceOf(other); {
	case a != "" && b != "" && !strings.EqualFold(a, b) && (mine.permitted || !theirs.permitted):
		return false
	case mine.source == onlyWritable:
		return theirs.source != "" && theirs.source != onlyWritable
	case m.owner != "" && other == entity.IDAttribute:
		return near.Same(m.name, other)
	case m.isOfAnyType() && (other == m.name+"s" || m.name == other+"s"):
		return false // One type may have a role, and another roles.
	case theirs.source != "":
		return true
	case m.category == actionNames && a == b && misspellsVerb(m.name, other) != misspellsVerb(other, m.name):
		return misspellsVerb(m.name, other)
	case m.owner == "" && a == b && mine.permitted != theirs.permitted && mine.uses != theirs.uses:
		return theirs.uses > mine.uses
	case m.owner == "" && theirs.permitted && !mine.permitted:
		return true
	case mine.permitted != theirs.permitted:
		return theirs.permitted && near.Same(m.name, other)
	default:
		// Rules may well have both getList and getLists.
		return a == b && isSlip(m.name, other) && cmp.Or(theirs.uses-mine.uses, m.familiarity(other)-m.familiarity(m.name), mine.order-theirs.order) > 0
	}
}

func namespaceOf(name string) string {
	if namespace, _, ok := strings.Cut(name, "Action::"); ok {
		return namespace
	}
	return name[:max(0, strings.LastIndex(name, "::"))]
}
