package playground

import (
	"context"
	"fmt"
	"iter"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

type countedDatabase struct {
	*factCopy
	snapshots int
}

func (d *countedDatabase) SnapshotWithFile(ctx context.Context, relationships func(iter.Seq[tuple.Stored]), entities func(iter.Seq[entity.Row]) error) (facts.Version, facts.File, error) {
	d.snapshots++
	return d.factCopy.SnapshotWithFile(ctx, relationships, entities)
}

func TestTheDatabaseIsCopiedOnlyWhenItIsNewAndSmall(t *testing.T) {
	database := &countedDatabase{factCopy: &factCopy{}}
	grow := func(count, idBytes int) {
		for range count {
			id := fmt.Sprint(len(database.Relationships), strings.Repeat("x", idBytes))
			database.Relationships = append(database.Relationships, tuple.Stored{Relationship: tuple.Relationship{ResourceType: "doc", ResourceID: id, Relation: "owner", SubjectType: "user", SubjectID: "a"}})
		}
		database.Version.Revision++
	}
	var c copier
	for _, step := range []struct {
		name                             string
		more, idBytes, copied, snapshots int
	}{
		{"a small one", 10, 1, 10, 1},
		{"the same", 0, 0, 10, 1},
		{"a write", 1, 1, 11, 2},
		{"too many bytes", maxFactBytes / 1000, 1000, 0, 3},
		{"the same", 0, 0, 0, 3},
		{"too many facts", maxFacts, 1, 0, 3},
	} {
		if step.more > 0 {
			grow(step.more, step.idBytes)
		}
		keeper, err := facts.Open(t.Context(), database.factCopy, nil, nil)
		if err != nil {
			t.Fatal(err)
		}
		c.keeper, c.database = keeper, database
		got, err := c.copy(t.Context())
		if err != nil || len(got.Relationships) != step.copied || got.LeftOut == "" != (step.copied > 0) || database.snapshots != step.snapshots {
			t.Fatalf("%s: got %v, %d facts (%q) and %d snapshots; want %+v", step.name, err, len(got.Relationships), got.LeftOut, database.snapshots, step)
		}
	}
}
