// Package lint finds what loads in Cedar rules but is unlikely to be meant. It
// keeps quiet where it cannot know: a name that resembles no other may well
// come with requests.
package lint

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/schema/resolved"
	"github.com/cedar-policy/cedar-go/x/exp/schema/validate"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/cedar/syntax"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// Rule is a permit or a forbid as its author wrote it.
type Rule struct {
	*ast.Policy
	Names syntax.Names
	At    policyfile.Position
	// Text returns what stands at At, and is called only for a warning.
	Text func() string
	// RelationReads are the reads and the "has" of what may be a relation, other
	// than its checks and their guards.
	RelationReads []ast.NodeTypeAccess
	// Admitted are the actions in its scope, with the members of the groups among them.
	Admitted map[types.EntityUID]bool
}

// Folder is what lies beside the rules.
type Folder struct {
	Entities    *entity.Folder
	EntityFiles []policyfile.File
	// Survey is of those entities, and may be nil.
	Survey   *Survey
	Writable []string
	// Schema may be nil.
	Schema *resolved.Schema
	// Members has the relations and permissions of each type.
	Members map[string][]string
	// Engines has the sorted resource types that another engine decides on.
	Engines       []string
	Relationships Relationships
	// Denying has the attributes that a rule may deny by.
	Denying map[string]bool
}

// Relationships is what the relationship schema and relationships.txt have.
type Relationships struct {
	// Types has each definition, and is true for those whose objects can hold each other.
	Types map[string]bool
	// Lines is nil only where Types is empty.
	Lines iter.Seq[Line]
}

// Line is a relationship.
type Line struct {
	Resource, Subject types.EntityUID
	Relation          string
}

// Survey keeps what one check has learnt by reading all entities, for the next.
type Survey struct {
	shapes map[types.EntityType]map[string]shape
	uses   []entity.Use
}

type linter struct {
	Folder
	validator *validate.Validator
	forms     map[form]bool
	anyShapes map[string]shape
	parents   map[types.EntityType]bool
	// permitted has the only type that permits give a variable, or "" for several.
	permitted                      map[grant]types.EntityType
	permittedResources             map[types.EntityType]bool
	permittedActions, actionGroups map[types.EntityUID]bool

	vocabularies map[category]*vocabulary
	mentions     []mention
	absentIDs    map[types.EntityType]map[string][]absentID
	// objects has what rules name of the relationship schema's types, by folded id.
	objects map[types.EntityUID][]*namedObject
	// prefixedTypes are those like acme/doc, sorted.
	prefixedTypes []string
	expected      *Expected
	// blamedRuleFor has the names that a rule is said to have misspelt.
	blamedRuleFor map[string]bool

	warnings policyfile.Errors
	said     map[policyfile.Error]bool
}

// rule is a Rule with what the linter knows of it.
type rule struct {
	Rule
	*linter
	principal, resource types.EntityType // "" for any
	actions             []types.EntityUID
	// validated leaves the kinds of its values to Cedar's validator.
	validated bool
	// checked has the names that it may ask the relationships about.
	checked []string
}

const (
	principalVariable = "principal"
	resourceVariable  = "resource"
	contextVariable   = "context"
)

// Check returns the warnings, in file order, and what to hold written entities to.
func Check(written []Rule, folder Folder) (policyfile.Errors, *Expected) {
	l := &linter{
		Folder: folder, parents: map[types.EntityType]bool{},
		objects: map[types.EntityUID][]*namedObject{}, expected: newExpected(folder), blamedRuleFor: map[string]bool{},
		permitted: map[grant]types.EntityType{}, permittedResources: map[types.EntityType]bool{},
		vocabularies: map[category]*vocabulary{}, absentIDs: map[types.EntityType]map[string][]absentID{}, said: map[policyfile.Error]bool{},
	}
	l.Survey = cmp.Or(l.Survey, new(Survey))
	if l.Survey.shapes == nil {
		l.Survey.shapes = map[types.EntityType]map[string]shape{}
	}
	if l.Survey.uses == nil {
		l.Survey.uses = l.Entities.Uses()
	}
	l.actionGroups, l.permittedActions = map[types.EntityUID]bool{}, map[types.EntityUID]bool{}
	for _, use := range l.Survey.uses {
		if isAction(use.Parent.Type) {
			l.actionGroups[use.Parent] = true
		}
	}
	for name := range l.Relationships.Types {
		if strings.Contains(name, "/") {
			l.prefixedTypes = append(l.prefixedTypes, name)
		}
	}
	slices.Sort(l.prefixedTypes)
	for parentType := range l.Entities.ParentTypes() {
		l.parents[parentType] = true
	}
	if l.Schema != nil {
		l.validator, l.forms = validate.New(withIDs(l.Schema)), map[form]bool{}
	}
	rules := make([]rule, len(written))
	for i, w := range written {
		r := &rules[i]
		r.Rule, r.linter = w, l
		r.principal, r.resource, r.actions = typeOf(w.Principal), typeOf(w.Resource), syntax.ScopeEntities(w.Action)
		if r.permits() {
			r.notePermit()
		}
	}
	for i := range rules {
		rules[i].check()
	}
	l.checkNames()
	l.checkIDs()
	l.checkObjects()
	l.checkEntities()
	_ = l.warnings.Err() // It sorts them.
	return l.warnings, l.expected
}

func (r *rule) check() {
	r.validated = r.suitsSchema()
	r.checkScope(principalVariable, r.Principal)
	r.checkScope(resourceVariable, r.Resource)
	for _, action := range r.actions {
		r.noteEntity(action)
	}
	r.noteNames()
	for _, condition := range r.Conditions {
		ast.Inspect(ast.NewNode(condition.Body), func(n ast.IsNode) bool {
			r.checkOperands(n)
			if !r.validated {
				r.checkKinds(n)
			}
			return true
		})
	}
	r.checkRelationReads()
	r.checkReach()
	r.checkCedarReach()
	r.checkNamespacedReach()
	r.checkGroupMembers()
	r.checkRepetition()
	r.checkEnums()
	if r.validated {
		r.validate()
	}
}

func (r *rule) checkScope(variable types.String, scope ast.IsScopeNode) {
	r.noteType(typeOf(scope))
	for _, uid := range syntax.ScopeEntities(scope) {
		r.noteType(uid.Type)
		r.noteEntity(uid)
		if _, isEqual := scope.(ast.ScopeTypeEq); !isEqual {
			r.checkMembership(ast.NodeTypeVariable{Name: variable}, ast.NodeValue{Value: uid})
		}
	}
}

func (r *rule) permits() bool { return r.Effect == ast.EffectPermit }

func typeOf(scope ast.IsScopeNode) types.EntityType {
	switch s := scope.(type) {
	case ast.ScopeTypeEq:
		return s.Entity.Type
	case ast.ScopeTypeIs:
		return s.Type
	case ast.ScopeTypeIsIn:
		return s.Type
	}
	return ""
}

// entityType returns the type of an entity that is always of the same, or "".
func (r *rule) entityType(n ast.IsNode) types.EntityType {
	switch variableOf(n) {
	case principalVariable:
		return r.principal
	case resourceVariable:
		return r.resource
	}
	uid, _ := literalOf(n).(types.EntityUID)
	return uid.Type
}

func variableOf(n ast.IsNode) types.String {
	variable, _ := n.(ast.NodeTypeVariable)
	return variable.Name
}

func literalOf(n ast.IsNode) types.Value {
	literal, _ := n.(ast.NodeValue)
	return literal.Value
}

// mayBeWritten asks, with "", about any type.
func (l *linter) mayBeWritten(entityType types.EntityType) bool {
	return entityType == "" && len(l.Writable) > 0 || slices.Contains(l.Writable, string(entityType))
}

// warn points at the first place where the rule has a word, or else at its start.
func (r *rule) warn(word, format string, args ...any) {
	warning := policyfile.Error{Position: r.At, Message: fmt.Sprintf(format, args...)}
	if word != "" {
		warning.Position = locate(r.At, r.Text(), word)
	}
	if !r.said[warning] {
		r.said[warning], r.warnings = true, append(r.warnings, warning)
	}
}

func locate(start policyfile.Position, text, word string) policyfile.Position {
	inName := func(char rune) bool { return char == '_' || unicode.IsLetter(char) || unicode.IsDigit(char) }
	at, previous, quoted := start, ' ', false
	for i, skipped := 0, 0; i < len(text); {
		char, size := utf8.DecodeRuneInString(text[i:])
		switch rest, found := strings.CutPrefix(text[i:], word); {
		case i < skipped:
		case !quoted && strings.HasPrefix(text[i:], "//"):
			comment, _, _ := strings.Cut(text[i:], "\n")
			skipped = i + len(comment)
		case found && !quoted && !inName(previous) && strings.IndexFunc(rest, inName) != 0:
			return at
		case char == '\\':
			skipped = i + 2
		case char == '"':
			quoted = !quoted
		}
		at.Column++
		if char == '\n' {
			at.Line, at.Column = at.Line+1, 1
		}
		i, previous = i+size, char
	}
	return start
}
