package diff

import (
	"slices"
	"strings"
	"time"

	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// movedExpiries returns the relationships that count on both sides now, and will
// stop at different moments. No answer of today shows those.
func movedExpiries(inOne map[tuple.Stored]*graph.View, old *graph.View) (moved []finding) {
	before := map[tuple.Relationship]tuple.Stored{}
	for r, view := range inOne {
		if view == old {
			before[r.Relationship] = r
		}
	}
	now := time.Now()
	for is := range inOne {
		if was, ok := before[is.Relationship]; ok && !was.ExpiresAt.Equal(is.ExpiresAt) && !was.Expired(now) && !is.Expired(now) {
			moved = append(moved, finding{
				access:  access{is.SubjectType, is.Relation, is.ResourceType},
				verdict: verdict{Changed, was.String(), is.String()},
			})
		}
	}
	slices.SortFunc(moved, func(a, b finding) int { return strings.Compare(a.after, b.after) })
	return moved
}
