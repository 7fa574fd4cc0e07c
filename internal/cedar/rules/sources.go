package rules

import (
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
)

// sources says which facts bear on the questions about one type of subject and
// one of resource. They settle who the subject is, and give a search its candidates.
type sources struct{ entities, relationships bool }

func (q *question) sources() sources {
	base := q.base()
	s := sources{entities: base == nil, relationships: base != nil && base.Related}
	for _, r := range q.policy.book.samples {
		if r.reaches(q.resource.uid.Type, base) {
			s.entities = true
			s.relationships = s.relationships || slices.ContainsFunc(r.relations, q.mayAskRelationships)
		}
	}
	return s
}

// samplesOf leaves out each rule that would tell sources nothing new.
func samplesOf(rules []*rule) (samples []*rule) {
	type bearing struct {
		resourceType, objectType types.EntityType
		everywhere, isPath       bool
		relation, object         string
	}
	seen := map[bearing]bool{}
	for _, r := range rules {
		before := len(seen)
		seen[bearing{resourceType: r.resource.entityType, everywhere: r.everywhere}] = true
		for _, asked := range r.relations {
			variable, _ := asked.object.(ast.NodeTypeVariable)
			seen[bearing{r.resource.entityType, asked.objectType, r.everywhere, isPath(asked.object), asked.name, string(variable.Name)}] = true
		}
		if len(seen) > before {
			samples = append(samples, r)
		}
	}
	return samples
}

// mayAskRelationships is false where a check only shares its name with a
// relation: its object cannot be of such a type, or the files have that attribute.
func (q *question) mayAskRelationships(r *relation) bool {
	objectType := r.objectType
	switch variable, _ := r.object.(ast.NodeTypeVariable); variable.Name {
	case principalVariable:
		objectType = q.subject.uid.Type
	case resourceVariable:
		objectType = q.resource.uid.Type
	}
	return slices.ContainsFunc(q.policy.typesWith[r.name], func(t types.EntityType) bool {
		switch {
		case q.policy.Entities.HasAttribute(t, r.name):
			return false
		case objectType != "":
			return objectType == t
		}
		// A request's values are entities only where a schema says so.
		return !isPath(r.object) || q.entities.MayBeWritten("") || q.policy.Schema.Referenced[t] || q.policy.entityCache.referenced()[t]
	})
}

// isPath reports whether n is like resource.project.team, and so a stored or sent value.
func isPath(n expression) bool {
	access, ok := n.(ast.NodeTypeAccess)
	_, isRooted := access.Arg.(ast.NodeValue)
	return ok && (isRooted || isPath(access.Arg))
}
