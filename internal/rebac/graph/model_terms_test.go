package graph

import (
	"encoding/json"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// modelPreamble has the caveats that [naiveTerms] works out by itself.
const modelPreamble = `use expiration
use self
caveat lit(on bool) { on }
caveat roomy(open bool, room int) { open && room > 0 }
definition user {}
`

var (
	modelParameters = map[string][]string{"lit": {"on"}, "roomy": {"open", "room"}}
	longAgo, farOff = time.Date(2001, 1, 1, 0, 0, 0, 0, time.UTC), time.Date(2201, 1, 1, 0, 0, 0, 0, time.UTC)
)

// withRandomTerms adds to some shapes their like with a caveat, an expiry or both.
func withRandomTerms(random *rand.Rand, shapes []tuple.Shape) (all []tuple.Shape) {
	for _, s := range shapes {
		with := s
		with.Caveat, with.Expires = pick(random, []string{"", "lit", "roomy"}), random.IntN(3) == 0
		for _, s := range []tuple.Shape{s, with} {
			if !slices.Contains(all, s) {
				all = append(all, s)
			}
		}
	}
	return all
}

func spellSubjects(shapes []tuple.Shape) string {
	var subjects []string
	for _, s := range shapes {
		subjects = append(subjects, s.Subject())
	}
	return strings.Join(subjects, " | ")
}

func spellRows(rows []tuple.Stored) (text string) {
	for _, r := range rows {
		text += r.String() + "\n"
	}
	return text
}

func hasRelationship(rows []tuple.Stored, r tuple.Relationship) bool {
	return slices.ContainsFunc(rows, func(s tuple.Stored) bool { return s.Relationship == r })
}

// randomContext has each parameter half of the time.
func randomContext(random *rand.Rand) map[string]any {
	values := map[string]any{"on": random.IntN(3) > 0, "open": random.IntN(4) > 0, "room": float64(random.IntN(4))}
	for _, name := range []string{"on", "open", "room"} {
		if random.IntN(2) == 0 {
			delete(values, name)
		}
	}
	return values
}

func randomStored(random *rand.Rand, s tuple.Shape, ids []string) tuple.Stored {
	r := tuple.Stored{Relationship: tuple.Relationship{ResourceType: s.ResourceType, ResourceID: pick(random, ids), Relation: s.Relation, SubjectType: s.SubjectType, SubjectID: pick(random, ids), SubjectRelation: s.SubjectRelation}}
	if s.Wildcard {
		r.SubjectID = tuple.Everyone
	}
	var expiresAt *time.Time
	if s.Expires {
		expiresAt = new(pick(random, []time.Time{longAgo, farOff}))
	}
	stored := randomContext(random)
	maps.DeleteFunc(stored, func(name string, _ any) bool { return !slices.Contains(modelParameters[s.Caveat], name) })
	r.Terms = must(tuple.NewTerms(s.Caveat, must(json.Marshal(stored)), expiresAt))
	return r
}

// naiveTerms is the verdict of a row's caveat.
func naiveTerms(r tuple.Stored, asked map[string]any) verdict {
	if r.Caveat == "" {
		return yes
	}
	values := map[string]any{}
	if maps.Copy(values, asked); r.Context != "" {
		must(0, json.Unmarshal([]byte(r.Context), &values))
	}
	result := yes
	for _, name := range modelParameters[r.Caveat] {
		switch values[name] {
		case nil:
			result = min(result, undecided)
		case false, 0.0:
			result = no
		case "wrong":
			return undecided
		}
	}
	return result
}
