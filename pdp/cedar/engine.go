// Package cedar answers AuthZEN questions from Cedar rules and from entities
// in JSON files. Every decision is made by cedar-go's evaluator, with one
// change to Cedar's meaning: a forbid rule that fails to evaluate denies.
package cedar

import (
	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/pdp/policyfile"
)

// Engine is a loaded policy. It is safe for concurrent use.
type Engine struct {
	rules *ruleBook
	store *store
	cache *valueCache
}

// Load reads rules from the *.cedar files and entities from the *.json files.
// With no files, the engine denies everything. An error is a
// [policyfile.Errors].
func Load(files []policyfile.File) (*Engine, error) {
	var (
		mistakes policyfile.Errors
		rules    []*rule
	)
	entities := newStoreBuilder(&mistakes)
	for _, file := range files {
		switch file.Ext() {
		case ".cedar":
			rules = append(rules, readRules(file, &mistakes)...)
		case ".json":
			readEntities(file, entities)
		default:
			mistakes.Add(policyfile.Position{File: file.Path}, "this is neither a .cedar nor a .json file")
		}
	}
	store := entities.finish()
	book := newRuleBook(rules, store, &mistakes)
	if err := mistakes.Err(); err != nil {
		return nil, err
	}
	buildIndexes(book, store)
	return &Engine{rules: book, store: store, cache: newValueCache(store.size())}, nil
}

// Claims returns the resource types that the rules' scopes name, each with the
// first rule that does.
func (e *Engine) Claims() map[string]policyfile.Position {
	claims := map[string]policyfile.Position{}
	for _, r := range e.rules.all {
		name := string(r.resource.entityType)
		if _, claimed := claims[name]; !claimed && name != "" {
			claims[name] = r.position
		}
	}
	return claims
}

// Actions returns the sorted names of the actions in rules that can apply to a
// resource type, with the members of the action groups among them.
func (e *Engine) Actions(resourceType string) []string {
	entityType := types.EntityType(resourceType)
	return e.rules.actionNames(actionType(entityType), func(r *rule) bool { return r.resource.admitsType(entityType) })
}

// Entity returns a stored entity's attributes, "id" among them, as the JSON
// values that [authzen.Request] describes. The caller may change them.
func (e *Engine) Entity(entityType, id string) (map[string]any, bool) {
	found := e.store.find(newUID(entityType, id))
	if !found.exists() {
		return nil, false
	}
	attributes := map[string]any{idAttribute: id}
	for _, c := range found.cells() {
		if c.kind.isAttribute() {
			attributes[found.table.names[c.name]] = found.table.value(c).plain()
		}
	}
	return attributes, true
}

// Find returns the least id among the stored entities of a type whose
// attribute is the given string.
func (e *Engine) Find(entityType, attribute, value string) (id string, ok bool) {
	t := e.store.tables[types.EntityType(entityType)]
	if t == nil {
		return "", false
	}
	candidates := t.attributeIndex(attribute).values.lookUp(equalKey(types.String(value)))
	for row := candidates.seek(0); row != noRow; row = candidates.seek(row + 1) {
		if stored, _ := (entity{t, row}).attribute(attribute); stored == (storedValue{text: value}) {
			return t.id(row), true
		}
	}
	return "", false
}

// IDs returns the first limit ids of a type's stored entities, in byte order.
func (e *Engine) IDs(entityType string, limit int) []string {
	t := e.store.tables[types.EntityType(entityType)]
	if t == nil {
		return []string{}
	}
	ids := make([]string, max(0, min(limit, len(t.rows))))
	for row := range ids {
		ids[row] = t.id(row)
	}
	return ids
}

func newUID(entityType, id string) types.EntityUID {
	return types.NewEntityUID(types.EntityType(entityType), types.String(id))
}
