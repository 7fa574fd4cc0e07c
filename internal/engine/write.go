package engine

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/base/invalid"
	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/cedar/value"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// Change is one write, as pdp.Change describes it. It takes effect in the order of its fields.
type Change struct {
	Require             []Requirement
	DeleteEntities      []entity.Key
	DeleteRelationships []tuple.Selection
	DeleteObjects       []entity.Key
	Cascade             []string
	Reset               []entity.Key
	PutEntities         []Entity
	PutRelationships    []tuple.Written
	DeleteHistory       []entity.Key
	Actor               *entity.Key
	Note                string
	Patch               []Patch
}

// Entity is one that is written or read.
type Entity struct {
	entity.Key
	entity.Contents
}

func (c Change) size() int {
	return len(c.DeleteEntities) + len(c.DeleteRelationships) + len(c.DeleteObjects) + len(c.DeleteHistory) + len(c.Reset) + len(c.PutEntities) + len(c.PutRelationships) +
		len(c.Require) + len(c.Cascade) + len(c.Patch)
}

// WriteResult is as pdp.WriteResult describes it.
type WriteResult struct {
	Zookie   string
	Warnings []string
}

// Write commits a change.
func (e *Engine) Write(ctx context.Context, change Change) (WriteResult, error) {
	if len(change.Require)+len(change.DeleteRelationships)+len(change.DeleteObjects) > 0 { // They may be meant for orphans that another replica wrote.
		if _, err := e.keeper.Latest(ctx, ""); err != nil {
			return WriteResult{}, err
		}
	}
	return e.write(ctx, change, e.keeper.Write)
}

// write checks a change, and has commit store it.
func (e *Engine) write(ctx context.Context, change Change, commit func(context.Context, func(*facts.State) (facts.Edit, error)) (string, error)) (WriteResult, error) {
	if size := change.size(); size == 0 || size > facts.MaxUpdates {
		return WriteResult{}, invalid.Request("a write must have from 1 to %d facts, and this has %d", facts.MaxUpdates, size)
	}
	var warnings []string
	zookie, err := commit(ctx, func(s *facts.State) (facts.Edit, error) { return e.prepare(s, change, &warnings) })
	if err != nil {
		return WriteResult{}, err
	}
	e.logWarnings(ctx, warnings, "zookie", zookie)
	return WriteResult{zookie, warnings}, nil
}

func (e *Engine) logWarnings(ctx context.Context, warnings []string, details ...any) {
	for _, warning := range warnings {
		e.log.WarnContext(ctx, "a write may let someone in", append([]any{"warning", warning}, details...)...)
	}
}

// Update commits what plan makes of the latest facts, with no write in between.
func (e *Engine) Update(ctx context.Context, plan func(*facts.State) (Change, error)) error {
	var warnings []string
	err := e.keeper.Update(ctx, func(s *facts.State) (facts.Edit, error) {
		change, err := plan(s)
		if err != nil {
			return facts.Edit{}, err
		}
		return e.prepare(s, change, &warnings)
	})
	if err == nil {
		e.logWarnings(ctx, warnings)
	}
	return err
}

// check holds a change against the policy of a state. It leaves out the parts
// that depend on the facts: see [Engine.resolve].
func (e *Engine) check(s *facts.State, change Change) (*editor, error) {
	ed := &editor{puts: map[entity.Key]entity.Contents{}, graph: s.Graph, policy: PolicyOf(s), writable: e.writable,
		selected: map[tuple.Selection]bool{}, objects: map[entity.Key]bool{}, rows: map[entity.Key]*entity.Row{}}
	err := cmp.Or(
		each("require", change.Require, ed.checkRequirement),
		each("delete.entities", change.DeleteEntities, ed.deleteEntity),
		each("delete.relationships", change.DeleteRelationships, ed.deleteRelationships),
		each("delete.objects", change.DeleteObjects, ed.deleteObject),
		each("delete.cascade", change.Cascade, func(relation string) error { return ed.cascadeBy(relation, change.DeleteObjects) }),
		e.forHistory(change, &ed.edit),
		each("reset", change.Reset, ed.reset),
		each("put.entities", change.PutEntities, ed.putEntity),
		ed.putRelationships(change.PutRelationships),
		each("patch", change.Patch, ed.checkPatch))
	ed.edit.OnlyObjects = change.size() == len(change.DeleteObjects)
	return ed, err
}

func each[T any](list string, items []T, take func(T) error) error {
	for i, item := range items {
		if err := take(item); err != nil {
			return invalid.Request("%s[%d]: %v", list, i, err)
		}
	}
	return nil
}

// editor checks a change against the policy in force, and turns it into a [facts.Edit].
type editor struct {
	graph    *graph.View
	policy   *Policy
	writable []string

	edit     facts.Edit
	selected map[tuple.Selection]bool
	// objects are those that are deleted with all their relationships.
	objects map[entity.Key]bool
	// rows has the last change to each entity. A nil row is a reset.
	rows map[entity.Key]*entity.Row
	// puts has the contents of those rows that hold an entity.
	puts map[entity.Key]entity.Contents
	// cascade selects the relations that a delete follows.
	cascade []tuple.Selection
}

func (e *editor) deleteRelationships(s tuple.Selection) error {
	e.selectOnce(s)
	return e.checkSelection(s)
}

// selectOnce bounds the work of a write by what it removes: only a few dozen
// different selections can pick one relationship.
func (e *editor) selectOnce(s tuple.Selection) {
	if !e.selected[s] {
		e.selected[s] = true
		e.edit.Selections = append(e.edit.Selections, s)
	}
}

func (e *editor) deleteObject(object entity.Key) error {
	related, writable := e.graph.HasType(object.Type), slices.Contains(e.writable, object.Type)
	if !related && !writable {
		return fmt.Errorf("the type %.60q is neither in the relationship schema nor writable", object.Type)
	} else if err := value.CheckID(object.ID); err != nil {
		return err
	}
	if related && !e.objects[object] {
		asResource := tuple.Selection{ResourceType: object.Type, ResourceID: object.ID}
		if err := asResource.Validate(); err != nil {
			return err
		}
		e.edit.Selections = append(e.edit.Selections, asResource, tuple.Selection{SubjectType: object.Type, SubjectID: object.ID})
	}
	e.objects[object] = true
	if writable {
		return e.deleteEntity(object)
	}
	return nil
}

func (e *editor) putRelationships(written []tuple.Written) (err error) {
	var at int
	if e.edit.Add, at, err = e.graph.Policy().Admit(written); err != nil {
		return invalid.Request("put.relationships[%d]: %v", at, err)
	}
	return nil
}

func (e *editor) deleteEntity(key entity.Key) error { return e.set(key, &entity.Row{}) }

func (e *editor) reset(key entity.Key) error { return e.set(key, nil) }

func (e *editor) putEntity(put Entity) error {
	if _, twice := e.puts[put.Key]; twice {
		return fmt.Errorf("%s is put twice", put.UID())
	}
	return e.replace(put)
}

func (e *editor) replace(put Entity) (err error) {
	row := new(entity.Row)
	if err := e.set(put.Key, row); err != nil {
		return err
	}
	e.puts[put.Key] = put.Contents
	for _, name := range slices.Sorted(maps.Keys(put.Attributes)) {
		if e.policy.rules.HasRelation(put.Type, name) {
			return fmt.Errorf("%q is a relation or permission of %s, so it cannot be a property; write a relationship", name, put.Type)
		}
	}
	declared := e.policy.rules.Schema.Entities[types.EntityType(put.Type)]
	properties, err := declared.Apply(put.Attributes)
	if err != nil {
		return fmt.Errorf("its properties: %w", err)
	}
	tags := map[string]any{}
	for _, name := range slices.Sorted(maps.Keys(put.Tags)) {
		if tags[name], err = declared.Tags().Apply(put.Tags[name]); err != nil {
			return fmt.Errorf("its tag %.60q: %w", name, err)
		}
	}
	// The bounds on a request's sets hold for a writer's too. They come before Text, which builds the sets.
	if _, err := value.FromRequest([]any{properties, tags}); err != nil {
		return err
	}
	row.Text, err = put.Text()
	return err
}

func (e *editor) set(key entity.Key, row *entity.Row) error {
	e.rows[key] = row
	return e.checkWritable(key)
}

func (e *editor) checkWritable(key entity.Key) error {
	if !slices.Contains(e.writable, key.Type) {
		return fmt.Errorf("the type %.60q is not writable; WRITABLE_TYPES has %q", key.Type, e.writable)
	}
	return key.Validate()
}

func (e *editor) finish() facts.Edit {
	for _, key := range slices.SortedFunc(maps.Keys(e.rows), byName) {
		switch row := e.rows[key]; {
		case row == nil:
			e.edit.Reset = append(e.edit.Reset, key)
		case row.Text == "" && !e.remembersDeletion(key.Type):
			e.edit.Drop = append(e.edit.Drop, key)
		default:
			row.Key, row.Over = key, e.policy.Entities().Fingerprint(key)
			e.edit.Entities = append(e.edit.Entities, *row)
		}
	}
	return e.edit
}

func byName(a, b entity.Key) int { return cmp.Or(cmp.Compare(a.Type, b.Type), cmp.Compare(a.ID, b.ID)) }

// remembersDeletion holds for all of a type that the folder has, since another
// replica's folder may have more of it, and for users, who must not come back.
func (e *editor) remembersDeletion(entityType string) bool {
	return entityType == "user" || e.policy.Entities().HasType(types.EntityType(entityType))
}
