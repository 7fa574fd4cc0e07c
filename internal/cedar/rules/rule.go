package rules

import (
	"maps"
	"math"
	"slices"
	"strings"

	cedargo "github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/cedar/expr"
	"github.com/zentodo/zentodo/internal/cedar/syntax"
	"github.com/zentodo/zentodo/internal/cedar/value"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// rule is one permit or forbid. It applies to a question if its principal,
// resource and actions admit it, and holds if its condition then does.
type rule struct {
	id       cedargo.PolicyID
	position policyfile.Position
	origin   origin
	forbids  bool
	// reasonUser is its @reason_user, or "".
	reasonUser string
	// number is its place in the book.
	number int

	principal, resource scope
	// actions is nil where the rule applies to any action.
	actions map[types.EntityUID]bool

	// condition has slots in place, and holds is what it compiles to.
	condition expression
	holds     expr.Test[*question]
	// groups are the actions whose members the scope admits.
	groups []types.EntityUID
	// named are the actions that the scope and the conditions name.
	named []types.EntityUID
	reads reads
	// relations are the checks of relationships that its conditions may make.
	relations []*relation
	// everywhere lets a forbid reach the types of other engines without naming them.
	everywhere bool
	// unchecked is the rule as written, until a load has looked for warnings.
	unchecked *ast.Policy
	// names are, until then, those in its conditions.
	names syntax.Names
	// relationReads are, until then, where it takes a relation's name for an attribute.
	relationReads []ast.NodeTypeAccess
}

// reads says what a rule's conditions look at.
type reads struct {
	principal, resource []string
	// indirect are read on something that may be any entity: resource.owner.level.
	indirect []string
	// wholeContext is set where context is used other than for one attribute.
	wholeContext bool
	tags         bool
}

// scope is the part of a principal's or resource's scope that needs no look-up.
type scope struct {
	entityType types.EntityType // "" for any
	id         *types.String    // nil for any
}

func (s scope) admitsType(entityType types.EntityType) bool {
	return s.entityType == "" || s.entityType == entityType
}

func (s scope) admits(uid types.EntityUID) bool {
	return s.admitsType(uid.Type) && (s.id == nil || *s.id == uid.ID)
}

// ruleBook holds the rules, in file order, and chooses among them by action
// or, where an action has many, by the index.
type ruleBook struct {
	all []*rule
	// byAction has each action that a scope admits by name; anyAction is for the rest.
	byAction  map[types.EntityUID][]*rule
	anyAction []*rule
	index     *index
	// byScopeAlone keeps the index from going by the rules' conditions.
	byScopeAlone bool
	// replacement is nil but in a [Mutant].
	replacement *rule
	// samples has a rule for each way in which rules bear on a question's sources.
	samples []*rule
	// indirect is all the rules' indirect reads.
	indirect []string
	// declared are the schema's actions, which a rule on any action names.
	declared   []types.EntityUID
	namespaces namespaces
}

func newRuleBook(rules []*rule, entities *entity.Folder, namespaces namespaces, mistakes *policyfile.Errors) *ruleBook {
	book := &ruleBook{all: rules, namespaces: namespaces, byAction: map[types.EntityUID][]*rule{}}
	members, byID := actionMembers(entities), map[cedargo.PolicyID]*rule{}
	for i, r := range rules {
		r.number = i
		if first := byID[r.id]; first != nil {
			mistakes.Add(r.position, "the rule id %q is already used at %s", r.id, first.position)
		} else {
			byID[r.id] = r
		}
		r.checkNamespace(namespaces, members, mistakes)
		for _, group := range r.groups {
			for _, member := range members[group] {
				r.actions[member] = true
			}
		}
		for _, action := range slices.Clone(r.named) {
			r.named = append(r.named, members[action]...)
		}
		book.add(r)
	}
	book.index, book.samples = newIndex(rules), samplesOf(rules)
	return book
}

// checkNamespace refuses an action that no request on the rule's resource type
// can have: a forbid of it would forbid nothing.
func (r *rule) checkNamespace(n namespaces, members map[types.EntityUID][]types.EntityUID, mistakes *policyfile.Errors) {
	fits := func(action types.EntityUID) bool { return action == n.action(action.ID, r.resource.entityType) }
	for _, action := range r.named {
		applies := fits(action) || slices.Contains(r.groups, action) && slices.ContainsFunc(members[action], fits)
		if r.resource.entityType != "" && r.actions[action] && isActionType(action.Type) && !applies {
			mistakes.Add(r.position, "%s is not in the namespace of %s, so this rule would never apply to it; write %s",
				action, r.resource.entityType, n.action(action.ID, r.resource.entityType))
			return
		}
	}
}

func (b *ruleBook) add(r *rule) {
	b.indirect = including(b.indirect, r.reads.indirect...)
	if r.actions == nil {
		b.anyAction = append(b.anyAction, r)
		for action, rules := range b.byAction {
			b.byAction[action] = append(rules, r)
		}
	}
	for action := range r.actions {
		rules, known := b.byAction[action]
		if !known {
			rules = slices.Clone(b.anyAction)
		}
		b.byAction[action] = append(rules, r)
	}
}

func (b *ruleBook) forAction(action types.EntityUID) []*rule {
	if rules, ok := b.byAction[action]; ok {
		return rules
	}
	return b.anyAction
}

// actionNames returns the sorted actions on a resource type that the chosen rules name.
func (b *ruleBook) actionNames(resourceType types.EntityType, chosen func(*rule) bool) []string {
	names := map[string]bool{}
	declared := b.declared
	for _, r := range b.all {
		named := r.named
		if r.actions == nil && declared != nil && chosen(r) {
			named, declared = slices.Concat(named, declared), nil
		}
		for _, action := range named {
			if action == b.namespaces.action(action.ID, resourceType) && value.CheckID(string(action.ID)) == nil && chosen(r) {
				names[string(action.ID)] = true
			}
		}
	}
	return append([]string{}, slices.Sorted(maps.Keys(names))...)
}

// actionMembers returns the stored actions in each group, at any depth.
func actionMembers(entities *entity.Folder) map[types.EntityUID][]types.EntityUID {
	members := map[types.EntityUID][]types.EntityUID{}
	view := entities.View()
	for entityType := range entities.Types() {
		if !isActionType(entityType) {
			continue
		}
		// A folder alone gives no errors.
		names, _ := view.IDs(entityType, "", math.MaxInt)
		for _, name := range names {
			ancestry, _ := view.Ancestry(value.UID(string(entityType), name))
			for _, group := range ancestry[1:] {
				members[group] = append(members[group], ancestry[0])
			}
		}
	}
	return members
}

// actionType returns the type of the actions on a resource type.
func actionType(resourceType types.EntityType) types.EntityType {
	if end := strings.LastIndex(string(resourceType), "::"); end >= 0 {
		return resourceType[:end] + "::Action"
	}
	return "Action"
}

func isActionType(entityType types.EntityType) bool { return entityType == actionType(entityType) }

func including[T comparable](names []T, more ...T) []T {
	for _, name := range more {
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}
