package spicedb

import (
	"context"
	"slices"

	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// SpiceDB keeps expired relationships until its collector comes, and hides them
// only while the schema lets them expire. They cannot be listed, and only a
// filter deletes them, along with the live ones. So a subject type can lose
// `with expiration` only where it has no live relationships left.

// losingExpiry selects the relationships that can expire now, and could not under the next schema.
func losingExpiry(now, next *graph.Policy) (found []tuple.Selection) {
	kept := map[tuple.Shape]bool{}
	for _, shape := range next.Shapes {
		if shape.Expires {
			kept[shape.WithoutTerms()] = true
		}
	}
	for _, shape := range now.Shapes {
		selection := shape.Within(tuple.Selection{})
		if shape.Wildcard {
			selection.SubjectID = everyone
		}
		if shape.Expires && !kept[shape.WithoutTerms()] && !slices.Contains(found, selection) {
			found = append(found, selection)
		}
	}
	return found
}

// refuseRevival refuses a schema under which [loader.clearExpired] could not clear them all.
// The relationships that it does not allow are gone before it is written.
func (x *loader) refuseRevival(ctx context.Context, next *graph.Policy) error {
	var mistakes policyfile.Errors
	for _, selection := range losingExpiry(x.schemaThere, next) {
		staying := ""
		err := x.client.read(ctx, latest, selection, func(r tuple.Stored) {
			if staying == "" && next.Allows(r) {
				staying = r.Relationship.String()
			}
		})
		if err != nil {
			return err
		}
		if staying != "" {
			mistakes.Add(policyfile.Position{File: "."}, "`%s#%s` drops `with expiration` for `%s`, and SpiceDB would bring its expired relationships back; "+
				"they cannot be cleared while there are others, such as %s, so keep `with expiration` there",
				selection.ResourceType, selection.Relation, selection.SubjectType, staying)
		}
	}
	return mistakes.Err()
}

// clearExpired must come before the next schema is written, behind the closed gate.
// It deletes no live relationship.
func (x *loader) clearExpired(ctx context.Context, next *graph.Policy) error {
	for _, selection := range losingExpiry(x.schemaThere, next) {
		live, err := x.client.exists(ctx, latest, selection)
		if err == nil && !live {
			_, err = x.client.delete(ctx, selection, nil)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
