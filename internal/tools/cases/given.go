package cases

import (
	"context"
	"slices"

	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// Give writes the relationships that the cases bring to a PDP in memory, and
// returns those that it refuses.
func Give(ctx context.Context, builtin *pdp.PDP, cases []Case) (mistakes policyfile.Errors) {
	earlier := map[tuple.Relationship]tuple.Terms{}
	for _, c := range cases {
		var put pdp.Put
		for _, s := range c.given {
			if terms, twice := earlier[s.Relationship]; twice && terms != s.Terms {
				mistakes.Add(c.at, "%s is given twice, with a different caveat or expiry; all cases share their relationships, so use another id", s.Relationship)
				continue
			}
			earlier[s.Relationship], put.Relationships = s.Terms, append(put.Relationships, pdp.Relationship(s.Written()))
		}
		if len(put.Relationships) == 0 {
			continue
		}
		if _, err := builtin.WriteFacts(ctx, pdp.Change{Put: put}); err != nil {
			mistakes.Add(c.at, "this case's relationships cannot be written: %v", err)
		}
	}
	return mistakes
}

// ForServer leaves out the cases that bring relationships, since a test must
// not write to a server.
func ForServer(cases []Case) []Case {
	return slices.DeleteFunc(slices.Clone(cases), func(c Case) bool { return len(c.given) > 0 })
}
