package pdp

import (
	"cmp"
	"context"
	"errors"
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

// Change is one write. It takes effect as a whole, in the order of its fields.
type Change struct {
	Delete Delete `json:"delete,omitzero"`
	// Reset takes entities back to what the policy folder has.
	Reset []Ref `json:"reset,omitempty"`
	Put   Put   `json:"put,omitzero"`
}

// Delete is what a [Change] removes. To find nothing there is no error.
type Delete struct {
	// Entities are hidden even where the policy folder has them. The deletion of a
	// user, or of a type that the folder has, is remembered until a put or a reset.
	Entities      []Ref       `json:"entities,omitempty"`
	Relationships []Selection `json:"relationships,omitempty"`
	// Objects lose every relationship that names them, and their entity where
	// the type is writable.
	Objects []Ref `json:"objects,omitempty"`
}

// Put is what a [Change] adds.
type Put struct {
	// Entities replace those of the same id whole.
	Entities      []Entity       `json:"entities,omitempty"`
	Relationships []Relationship `json:"relationships,omitempty"`
}

// WriteFacts commits a change, and returns the zookie of a state that has it.
// The next answer sees it, on every replica. Bad input is an [*authzen.Error]
// that names the item, and nothing is written.
func (p *PDP) WriteFacts(ctx context.Context, change Change) (zookie string, err error) {
	selections := len(change.Delete.Relationships) + len(change.Delete.Objects)
	if size := change.size(); size == 0 || size > facts.MaxUpdates {
		return "", invalid.Request("a write must have from 1 to %d facts, and this has %d", facts.MaxUpdates, size)
	}
	if selections > 0 { // They may be meant for orphans that another replica wrote.
		if _, err := p.keeper.Latest(ctx, ""); err != nil {
			return "", err
		}
	}
	return p.keeper.Write(ctx, func(s *facts.State) (facts.Edit, error) { return s.Policy.(*policy).Edit(s, change, p.writable) })
}

func (c Change) size() int {
	return len(c.Delete.Relationships) + len(c.Delete.Objects) + len(c.Delete.Entities) + len(c.Reset) + len(c.Put.Entities) + len(c.Put.Relationships)
}

// Edit checks a change against a state of this policy. With Entities, it serves
// the server's own writes, which depend on the state that they change.
func (p *policy) Edit(s *facts.State, change Change, writable []string) (facts.Edit, error) {
	e := editor{graph: s.Graph, policy: p, writable: writable, selected: map[tuple.Selection]bool{}, rows: map[Ref]*entity.Row{}}
	err := cmp.Or(
		each("delete.entities", change.Delete.Entities, e.deleteEntity),
		each("delete.relationships", change.Delete.Relationships, e.deleteRelationships),
		each("delete.objects", change.Delete.Objects, e.deleteObject),
		each("reset", change.Reset, e.reset),
		each("put.entities", change.Put.Entities, e.putEntity),
		e.putRelationships(change.Put.Relationships))
	e.edit.OnlyObjects = change.size() == len(change.Delete.Objects)
	return e.finish(), err
}

// Entities returns those of the folder.
func (p *policy) Entities() *entity.Folder { return p.rules.Entities }

func each[T any](list string, items []T, take func(T) error) error {
	for i, item := range items {
		if err := take(item); err != nil {
			return invalid.Request("%s[%d]: %v", list, i, err)
		}
	}
	return nil
}

// editor checks a change against the policy in force, and spells it for the store.
type editor struct {
	graph    *graph.View
	policy   *policy
	writable []string

	edit     facts.Edit
	selected map[tuple.Selection]bool
	// rows has the last word on each entity, where nil is a reset.
	rows map[Ref]*entity.Row
}

func (e *editor) deleteRelationships(selection Selection) error {
	s := tuple.Selection(selection)
	if s == (tuple.Selection{}) {
		return errors.New("a filter needs at least one field")
	}
	e.selectOnce(s)
	return cmp.Or(s.Validate(), e.graph.Recognize(s))
}

// selectOnce bounds the work of a write by what it removes: only a few dozen
// different selections can pick one relationship.
func (e *editor) selectOnce(s tuple.Selection) {
	if !e.selected[s] {
		e.selected[s] = true
		e.edit.Selections = append(e.edit.Selections, s)
	}
}

func (e *editor) deleteObject(object Ref) error {
	related, writable := e.graph.HasType(object.Type), slices.Contains(e.writable, object.Type)
	if !related && !writable {
		return fmt.Errorf("the type %.60q is neither in the relationship schema nor writable", object.Type)
	} else if err := value.CheckID(object.ID); err != nil {
		return err
	}
	if related {
		asResource := tuple.Selection{ResourceType: object.Type, ResourceID: object.ID}
		if err := asResource.Validate(); err != nil {
			return err
		}
		e.selectOnce(asResource)
		e.selectOnce(tuple.Selection{SubjectType: object.Type, SubjectID: object.ID})
	}
	if writable {
		return e.deleteEntity(object)
	}
	return nil
}

func (e *editor) putRelationships(list []Relationship) (err error) {
	written := make([]tuple.Written, len(list))
	for i, r := range list {
		written[i] = tuple.Written(r)
	}
	var at int
	if e.edit.Add, at, err = e.graph.Policy().Spell(written); err != nil {
		return invalid.Request("put.relationships[%d]: %v", at, err)
	}
	return nil
}

func (e *editor) deleteEntity(ref Ref) error { return e.set(ref, &entity.Row{}) }

func (e *editor) reset(ref Ref) error { return e.set(ref, nil) }

func (e *editor) putEntity(put Entity) (err error) {
	ref, row := Ref{put.Type, put.ID}, new(entity.Row)
	if earlier := e.rows[ref]; earlier != nil && earlier.Text != "" {
		return fmt.Errorf("%s is put twice", entity.Key(ref).UID())
	} else if err := e.set(ref, row); err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(put.Properties)) {
		if e.policy.rules.HasRelation(put.Type, name) {
			return fmt.Errorf("%q is a relation or permission of %s, so it cannot be a property; write a relationship", name, put.Type)
		}
	}
	declared := e.policy.rules.Schema.Entities[types.EntityType(put.Type)]
	properties, err := declared.Apply(put.Properties)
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
	contents := entity.Contents{Attributes: put.Properties, Tags: put.Tags}
	for _, parent := range put.Parents {
		contents.Parents = append(contents.Parents, entity.Key(parent))
	}
	row.Text, err = contents.Text()
	return err
}

func (e *editor) set(ref Ref, row *entity.Row) error {
	if !slices.Contains(e.writable, ref.Type) {
		return fmt.Errorf("the type %.60q is not writable; WRITABLE_TYPES has %q", ref.Type, e.writable)
	}
	e.rows[ref] = row
	return entity.Key(ref).Validate()
}

func (e *editor) finish() facts.Edit {
	byName := func(a, b Ref) int { return cmp.Or(cmp.Compare(a.Type, b.Type), cmp.Compare(a.ID, b.ID)) }
	for _, ref := range slices.SortedFunc(maps.Keys(e.rows), byName) {
		switch key, row := entity.Key(ref), e.rows[ref]; {
		case row == nil:
			e.edit.Reset = append(e.edit.Reset, key)
		case row.Text == "" && !e.remembersDeletion(ref.Type):
			e.edit.Drop = append(e.edit.Drop, key)
		default:
			row.Key, row.Over = key, e.policy.Entities().Fingerprint(key)
			e.edit.Entities = append(e.edit.Entities, *row)
		}
	}
	return e.edit
}

// remembersDeletion holds for all of a type that the folder has, since another
// replica's folder may have more of it, and for users, who must not come back.
func (e *editor) remembersDeletion(entityType string) bool {
	return entityType == "user" || e.policy.Entities().HasType(types.EntityType(entityType))
}
