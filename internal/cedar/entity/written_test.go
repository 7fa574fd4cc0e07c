package entity

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestRewrittenEntitiesAreIndexedAsIfWrittenOnce(t *testing.T) {
	random, latest, written := rand.New(rand.NewPCG(18, 3)), map[Key]Row{}, NewWritten([]string{"user"})
	for step := range 500 {
		row := Row{Key: Key{"user", fmt.Sprint(random.IntN(4))}}
		if random.IntN(5) > 0 {
			row.Text = fmt.Sprintf(`{"attrs":{"a%d":%d,"set":[%d,%d]},"parents":[{"type":"team%d","id":"%d"}]}`,
				random.IntN(2), random.IntN(2), random.IntN(3), random.IntN(3), random.IntN(5), random.IntN(2))
		}
		var reset []Key
		rows := []Row{row}
		if latest[row.Key] = row; random.IntN(5) == 0 {
			reset, rows = []Key{row.Key}, nil
			delete(latest, row.Key)
		}
		var err error
		if written, err = written.With(reset, rows); err != nil {
			t.Fatal(err)
		}
		once, err := written.Cleared().WithAll(maps.Values(latest))
		if err != nil {
			t.Fatal(err)
		}
		got, want := written.types["user"], once.types["user"]
		if got.stored != want.stored || !slices.Equal(got.postings.Items(), want.postings.Items()) {
			t.Fatalf("step %d: got %d entities with %v, want %d with %v", step, got.stored, got.postings.Items(), want.stored, want.postings.Items())
		}
		gotTypes, gotCounts := got.groupTypes.KeyValues()
		wantTypes, wantCounts := want.groupTypes.KeyValues()
		if !slices.Equal(gotTypes, wantTypes) || !slices.Equal(gotCounts, wantCounts) {
			t.Fatalf("step %d: got the parents %v of the types %v, want %v of %v", step, gotCounts, gotTypes, wantCounts, wantTypes)
		}
	}
}
