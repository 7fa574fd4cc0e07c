package graph

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// largeDrive has 10,000 users in 1,000 nested groups, 10,000 nested folders
// and 100,000 documents.
func largeDrive(b *testing.B) *holder {
	random := rand.New(rand.NewPCG(1, 2))
	var lines strings.Builder
	add := func(format string, args ...any) { fmt.Fprintf(&lines, format+"\n", args...) }
	for i := range 10_000 {
		add("group:%d#member@user:%d", random.IntN(1000), i)
		add("group:%d#member@user:%d", random.IntN(1000), i)
		add("folder:%d#owner@user:%d", i, random.IntN(10_000))
		add("folder:%d#viewer@group:%d#member", i, random.IntN(1000))
		if i >= 100 {
			add("folder:%d#parent@folder:%d", i, random.IntN(i))
		}
		if 100 <= i && i < 1000 {
			add("group:%d#member@group:%d#member", random.IntN(i), i)
		}
	}
	for i := range 100_000 {
		add("doc:%d#owner@user:%d\ndoc:%[1]d#parent@folder:%[3]d", i, random.IntN(10_000), random.IntN(10_000))
		if i%3 == 0 {
			add("doc:%d#viewer@user:%d", i, random.IntN(10_000))
		} else if i%7 == 0 {
			add("doc:%d#banned@user:%d", i, random.IntN(10_000))
		}
	}
	return graphOf(b, driveSchema, lines.String())
}

func BenchmarkDrive(b *testing.B) {
	v := largeDrive(b).view
	random := rand.New(rand.NewPCG(3, 4))
	queries := make([]Query, 1<<14)
	for i := range queries {
		queries[i] = Query{"doc", strconv.Itoa(random.IntN(100_000)), "view", "user", strconv.Itoa(random.IntN(10_000)), "", nil}
	}
	measure := func(name string, found func(Query) int) {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			total := 0
			for i := 0; b.Loop(); i++ {
				total += found(queries[i%len(queries)])
			}
			b.ReportMetric(float64(total)/float64(b.N), "found/op")
		})
	}
	measure("check", func(q Query) int { return int(checked(v.Check(b.Context(), q)) / yes) })
	measure("resources", func(q Query) int { return len(must(v.Resources(b.Context(), q))) })
	measure("subjects", func(q Query) int {
		ids, _, err := v.Subjects(b.Context(), q)
		return len(must(ids, err))
	})
}

func BenchmarkWriteAndDeleteInAGroupOf100000(b *testing.B) {
	g := graphOf(b, driveSchema, repeat(100_000, "group:all#member@user:%[1]d"))
	for i := 0; b.Loop(); i++ {
		r := tuple.Relationship{ResourceType: "group", ResourceID: "all", Relation: "member", SubjectType: "user", SubjectID: strconv.Itoa(i * 7919 % 100_000)}
		g.delete(r)
		g.write(r)
	}
}
