// Package cedar answers AuthZEN questions from Cedar rules and from entities
// in JSON files. It makes one change to Cedar's meaning: a forbid rule that
// fails to evaluate denies.
package cedar

import (
	"context"
	"time"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/ids"
	"github.com/zentodo/zentodo/internal/base/limit"
	"github.com/zentodo/zentodo/internal/cedar/rules"
	"github.com/zentodo/zentodo/internal/cedar/value"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// Engine is a loaded policy. It is safe for concurrent use.
type Engine struct{ policy *rules.Policy }

// Load reads rules from the *.cedar files and entities from the *.json files.
// With no files, the engine denies everything. An error is a
// [policyfile.Errors].
func Load(files []policyfile.File) (*Engine, error) {
	policy, err := rules.Load(files, rules.Ground{})
	if err != nil {
		return nil, err
	}
	return &Engine{policy}, nil
}

// Claims returns the resource types that the rules' scopes name, each with the
// first rule that does.
func (e *Engine) Claims() map[string]policyfile.Position { return e.policy.Claims() }

// Actions returns the sorted names of the actions in rules that can apply to a
// resource type, with the members of the action groups among them.
func (e *Engine) Actions(resourceType string) []string { return e.policy.Actions(resourceType) }

// Entity returns a stored entity's attributes, "id" among them, as the JSON
// values that [authzen.Request] describes. The caller may change them.
func (e *Engine) Entity(entityType, id string) (map[string]any, bool) {
	found, _ := e.policy.Entities.View().Find(value.UID(entityType, id)) // A folder alone cannot fail.
	return found.Attributes(), found.Exists()
}

// Find returns the least id among the stored entities of a type whose
// attribute is the given string.
func (e *Engine) Find(entityType, attribute, value string) (id string, ok bool) {
	id, _ = e.policy.Entities.View().FindBy(types.EntityType(entityType), attribute, value)
	return id, id != ""
}

// IDs returns the first limit ids of a type's stored entities, in byte order.
func (e *Engine) IDs(entityType string, limit int) []string {
	found, _ := e.policy.Entities.View().IDs(types.EntityType(entityType), "", limit)
	return found
}

// Search returns the first limit allowed ids or action names that are greater
// than after, in byte order. The search must be valid.
//
// The candidates are the stored entities of the type searched for, or the
// actions that the rules name. A search about an unknown entity is empty: one
// that brings no properties and is not among the stored entities of its type,
// where there are any.
func (e *Engine) Search(ctx context.Context, search authzen.Search, after string, most int) ([]string, error) {
	ctx, cancel := limit.From(ctx, time.Now())
	defer cancel()
	asker := rules.NewAsker(ctx, e.policy, rules.Facts{}, rules.Defaults(search), false)
	found, err := asker.Search(search, rulesAlone{asker}, after, most)
	return found, limit.Named(ctx, err)
}

// rulesAlone is the decision where there is no base engine.
type rulesAlone struct{ *rules.Asker }

func (r rulesAlone) Allows(item authzen.Item) (bool, error) {
	verdict, err := r.Judge(item)
	return verdict.Permitted, err
}

func (rulesAlone) Candidates(authzen.Search) (ids.Cursor, error) { return ids.Nothing, nil }
