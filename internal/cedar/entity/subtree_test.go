package entity

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/base/ids"
	"github.com/zentodo/zentodo/internal/cedar/value"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

func TestAKeptSubtreeHasAllThatIsInItAfterEachWrite(t *testing.T) {
	const count = 600
	random := rand.New(rand.NewPCG(1, 2))
	var entities []string
	for n := 1; n < count; n++ {
		const entity = `{"uid": {"type": %q, "id": "%d"}, "attrs": {}, "parents": [{"type": "folder", "id": "%d"}]}`
		entities = append(entities, fmt.Sprintf(entity, "folder", n, (n-1)/2), fmt.Sprintf(entity, "doc", n, random.IntN(count)))
	}
	var mistakes policyfile.Errors
	loader := NewLoader(&mistakes)
	loader.Read(policyfile.File{Path: "entities.json", Text: []byte("[" + strings.Join(entities, ",") + "]")})
	folder := loader.Finish()
	if err := mistakes.Err(); err != nil {
		t.Fatal(err)
	}

	written := NewWritten([]string{"folder", "doc"})
	for round := range 12 {
		view := folder.With(written)
		for _, root := range []string{"1", "2", "40", "1", "2"} { // The repeats come from the shelf.
			for _, entityType := range []types.EntityType{"folder", "doc"} {
				checkInside(t, view, entityType, value.UID("folder", root), round == 0)
			}
		}
		moved := Key{[]string{"doc", "folder"}[round%2], fmt.Sprint(3 + random.IntN(60))}
		text, err := Contents{Parents: []Key{{"folder", fmt.Sprint(1 + random.IntN(2))}}}.Text()
		if err == nil {
			written, err = written.With(nil, []Row{{Key: moved, Text: text}})
		}
		if err != nil {
			t.Fatal(err)
		}
	}
}

// checkInside holds a plan to each entity's own ancestry.
func checkInside(t *testing.T, view *View, entityType types.EntityType, root types.EntityUID, exactly bool) {
	t.Helper()
	f := finder{view: view, entityType: entityType}
	got, _ := ids.Page(f.inside(field{itself: true}, root), "", math.MaxInt, func(string) (bool, error) { return true, nil })
	all, err := view.IDs(entityType, "", math.MaxInt)
	if err != nil || f.err != nil || len(got) == 0 {
		t.Fatalf("got %d ids and the errors %v and %v, want some ids", len(got), err, f.err)
	}
	for _, id := range all {
		ancestry, _ := view.Ancestry(value.UID(string(entityType), id))
		_, planned := slices.BinarySearch(got, id)
		if inside := slices.Contains(ancestry, root); inside && !planned || exactly && planned && !inside {
			t.Fatalf("%s %s in %s: the plan says %v, want %v", entityType, id, root, planned, inside)
		}
	}
}
