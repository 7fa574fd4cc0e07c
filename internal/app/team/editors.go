package team

import (
	"context"
	"math"

	"github.com/zentodo/zentodo/internal/engine"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

func editor(todoID, subject string) tuple.Relationship {
	return tuple.Relationship{ResourceType: "todo", ResourceID: todoID, Relation: "editor", SubjectType: "user", SubjectID: subject}
}

// editors selects one editor of a todo, or with "" all.
func editors(todoID, subject string) tuple.Selection {
	selection := tuple.Selection(editor(todoID, subject))
	selection.SubjectRelation = "..."
	return selection
}

var errNoRelation = conflict("this policy has no sharing: its schema needs `relation editor: user` in `definition todo`")

// CheckSharing says whether the schema in force lets a user be a todo's editor.
func (t Team) CheckSharing() error {
	if t.Engine.Policy().Schema().Check(tuple.Stored{Relationship: editor("any", "anyone")}) != nil {
		return errNoRelation
	}
	return nil
}

// Editors returns those of each todo, in order.
func (t Team) Editors(ctx context.Context, todoIDs []string) ([][]string, error) {
	selections := make([]tuple.Selection, len(todoIDs))
	for i, id := range todoIDs {
		selections[i] = editors(id, "")
	}
	lists, err := t.list(ctx, selections, math.MaxInt32)
	if err != nil {
		return nil, err
	}
	found, schema := make([][]string, len(todoIDs)), t.Engine.Policy().Schema()
	for i, list := range lists {
		for _, r := range list {
			if schema.Allows(r) {
				found[i] = append(found[i], r.SubjectID)
			}
		}
	}
	return found, nil
}

// list returns the first relationships of each selection, from one state.
func (t Team) list(ctx context.Context, selections []tuple.Selection, limit int) ([][]tuple.Stored, error) {
	var lists [][]tuple.Stored
	err := t.Engine.Facts().Read(ctx, "", func(s *facts.Snapshot) error {
		relationships, err := s.Graph(ctx)
		if err == nil {
			lists, err = relationships.ListEach(ctx, selections, limit)
		}
		return err
	})
	return lists, err
}

// Share makes one user an editor.
func (t Team) Share(ctx context.Context, todoID, subject string) error {
	change, err := sharing(todoID, subject)
	if err == nil {
		_, err = t.Engine.Write(ctx, change)
	}
	return err
}

func sharing(todoID, subject string) (engine.Change, error) {
	if subject == "*" { // In a relationship, that is everyone.
		return engine.Change{}, errNoUser
	}
	return engine.Change{PutRelationships: []tuple.Written{tuple.Stored{Relationship: editor(todoID, subject)}.Written()}}, nil
}

// Unshare removes some editors, or with no subjects all.
func (t Team) Unshare(ctx context.Context, todoID string, subjects ...string) error {
	if len(subjects) == 0 {
		return t.remove(ctx, editors(todoID, ""))
	}
	var selections []tuple.Selection
	for _, subject := range subjects {
		if subject == "" { // In a selection, that is everyone.
			return errNoUser
		}
		selections = append(selections, editors(todoID, subject))
	}
	return t.remove(ctx, selections...)
}

// Forget removes the relationships that name a todo on either side.
func (t Team) Forget(ctx context.Context, todoID string) error {
	return t.remove(ctx, naming(todoID)...)
}

func naming(todoID string) []tuple.Selection {
	return []tuple.Selection{{ResourceType: "todo", ResourceID: todoID}, {SubjectType: "todo", SubjectID: todoID}}
}

// remove writes only where there is something to remove, as most todos have nothing.
func (t Team) remove(ctx context.Context, selections ...tuple.Selection) error {
	lists, err := t.list(ctx, selections, 1)
	if err != nil {
		return err
	}
	var found []tuple.Selection
	for i, selection := range selections {
		if len(lists[i]) > 0 {
			found = append(found, selection)
		}
	}
	if found != nil {
		_, err = t.Engine.Write(ctx, engine.Change{DeleteRelationships: found})
	}
	return err
}
