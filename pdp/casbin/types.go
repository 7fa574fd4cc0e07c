package casbin

import (
	"fmt"
	"slices"
	"strings"

	"github.com/casbin/govaluate"
)

// A valueType is a set of types.
type valueType int

const (
	textType valueType = 1 << iota
	numberType
	booleanType
	// compoundType is that of lists and objects.
	compoundType
	// onlyText is that of ids and of rows' fields. It overrules the others, since
	// no literal elsewhere makes 850 equal to a row's "850".
	onlyText
)

// A typeRule says what a matcher compares a value of the context with. A value
// of another type would equal nothing, and so slip past every deny row and !=.
type typeRule struct {
	// path is a request field and then its members: r_env, country.
	path         []string
	comparedWith valueType
	// peers are the values of the context that it is compared with.
	peers []*typeRule
	// isList is set where it follows in. The rule is then for its elements.
	isList bool
}

// typeRuleOf returns the rule for the value of the context that is all of t,
// or nil.
func (m *model) typeRuleOf(t tokens) *typeRule {
	t = t.bare()
	if len(t) != 1 || !t.reads(m.fromContext) {
		return nil
	}
	path, isMember := t[0].Value.([]string)
	if !isMember {
		path = []string{t.variable()}
	}
	if i := slices.IndexFunc(m.typeRules, func(rule *typeRule) bool { return slices.Equal(rule.path, path) }); i >= 0 {
		return m.typeRules[i]
	}
	rule := &typeRule{path: path}
	m.typeRules = append(m.typeRules, rule)
	return rule
}

func (m *model) noteTypes(t tokens) {
	note := func(operand tokens, comparedWith valueType) {
		for _, part := range operand.ingredients() {
			if rule := m.typeRuleOf(part); rule != nil {
				rule.comparedWith |= comparedWith
			}
		}
	}
	for _, sides := range t.comparisons() {
		note(sides[0], m.typeOf(sides[1]))
		if rule, peer := m.typeRuleOf(sides[0]), m.typeRuleOf(sides[1]); rule != nil && peer != nil && !slices.Contains(rule.peers, peer) {
			rule.peers = append(rule.peers, peer)
		}
	}
	for _, c := range t.calls() {
		for _, arg := range c.args {
			note(arg, onlyText)
		}
	}
	for i, token := range t {
		if token.Kind == govaluate.COMPARATOR && token.Value == "in" {
			if rule := m.typeRuleOf(t.operand(i, +1)); rule != nil {
				rule.isList = true
			}
		}
	}
}

// typeOf returns the type of an operand, as far as the load can know it.
func (m *model) typeOf(operand tokens) (types valueType) {
	for _, part := range operand.ingredients() {
		c, _ := part.call()
		switch variable := part.variable(); {
		case variable != "" && !m.fromContext(variable), builtins[c.name].givesText:
			types |= onlyText
		case len(part) > 1 && (part[0].Value == "-" || part[1].Kind == govaluate.MODIFIER):
			types |= numberType
		case len(part) == 1 && !part.reads(m.fromContext):
			types |= typeOfValue(part[0].Value)
		}
	}
	return types
}

func typeOfValue(value any) valueType {
	switch value.(type) {
	case nil:
		return 0
	case string:
		return textType
	case float64:
		return numberType
	case bool:
		return booleanType
	}
	return compoundType
}

// given returns the types that a request has at a rule's path. A missing member
// has none: it fails the matcher of any row that comes to read it.
func (m *model) given(rule *typeRule, values []any) (types valueType) {
	value := values[m.field(rule.path[0])]
	for _, key := range rule.path[1:] {
		object, _ := value.(map[string]any)
		value = object[key]
	}
	list, isList := value.([]any)
	if !isList || !rule.isList {
		return typeOfValue(value)
	}
	for _, element := range list {
		types |= typeOfValue(element)
	}
	return types
}

func (m *model) checkTypes(values []any) error {
	for _, rule := range m.typeRules {
		given, wanted := m.given(rule, values), rule.comparedWith
		if wanted&onlyText != 0 {
			wanted = textType
		}
		if wanted != 0 && given&^wanted != 0 {
			return fmt.Errorf("the model needs %s, which must be %s", m.nameOf(rule), wanted.describe(rule.isList))
		}
		for _, peer := range rule.peers {
			if other := m.given(peer, values); given != 0 && other != 0 && given != other {
				return fmt.Errorf("the model compares %s with %s, which must be of the same type", m.nameOf(rule), m.nameOf(peer))
			}
		}
	}
	return nil
}

func (m *model) nameOf(rule *typeRule) string {
	return strings.Join(append([]string{"context", m.request[m.field(rule.path[0])].key}, rule.path[1:]...), ".")
}

func (types valueType) describe(inList bool) string {
	switch {
	case inList:
		return types.describe(false) + " in each element"
	case types&textType != 0:
		return "a string"
	case types&numberType != 0:
		return "a number"
	}
	return "true or false"
}
