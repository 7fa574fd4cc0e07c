package spicedb

import (
	"log/slog"
	"maps"
	"slices"

	"github.com/zentodo/zentodo/internal/base/invalid"
	"github.com/zentodo/zentodo/internal/base/noanswer"
	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// Where SpiceDB would say yes and the built-in store no, the policy, the write or
// the question is refused. What cannot be refused gets a warning.

func checkPolicy(policy *graph.Policy) error {
	if err := policy.CheckForSpiceDB(); err != nil {
		return err
	}
	if _, banning := policy.CaveatedAlls(); banning != "" {
		return refusal("`%s` has an `.all` over a relation with caveats, and denies through an arrow or a subject set; "+
			"SpiceDB mixes up the caveats of the objects on the way, and would lift that ban; take the caveats off that relation, or use the built-in store", banning)
	}
	for r := range policy.Relationships() {
		if err := checkStoredContext(policy, r); err != nil {
			return refusal("relationships.txt: %v", err)
		}
	}
	return nil
}

func checkStoredContext(policy *graph.Policy, r tuple.Stored) error {
	c := policy.Caveats[r.Caveat]
	if c == nil {
		return nil
	}
	if err := c.CheckValuesForSpiceDB(r.Values()); err != nil {
		return invalid.Request("%s: %v", r.Relationship, err)
	}
	return nil
}

// checkQuery takes a valid query.
func checkQuery(policy *graph.Policy, q graph.Query) error {
	if err := policy.CheckQuestionForSpiceDB(q.ResourceType, q.Permission, q.SubjectType, q.SubjectRelation, q.Context); err != nil {
		return noanswer.Undecidable("%v", err)
	}
	return nil
}

// warnOfFaults cannot tell whether its advice was taken: SpiceDB's API does not show its flags.
func warnOfFaults(log *slog.Logger, policy *graph.Policy) {
	if i := slices.IndexFunc(policy.Shapes, func(s tuple.Shape) bool { return s.Expires }); i >= 0 {
		log.Warn("SpiceDB's cache keeps an expired relationship in force, for about 10 seconds on PostgreSQL and until the next write in memory, "+
			"unless it runs with --dispatch-cache-enabled=false --dispatch-cluster-cache-enabled=false",
			"first", policy.Shapes[i].ResourceType+"#"+policy.Shapes[i].Relation)
	}
	if found, _ := policy.CaveatedAlls(); found {
		log.Warn("an `.all` over a relation with caveats can give a wrong no, unless SpiceDB runs with --dispatch-chunk-size=1")
	}
	names := slices.Sorted(maps.Keys(policy.Caveats))
	if i := slices.IndexFunc(names, func(name string) bool { return policy.Caveats[name].SpiceDBMayMisread() }); i >= 0 {
		log.Warn("SpiceDB misreads an address with a zone, an IPv4 range in IPv6 form, and some times with an offset; "+
			"new ones are refused, but context that is already stored there is not checked", "first", names[i])
	}
}
