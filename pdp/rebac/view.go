package rebac

import (
	"context"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/limit"
	"github.com/zentodo/zentodo/internal/base/noanswer"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/graph"
)

// MaxDepth is how many relationships in a row a question may follow from its
// resource. An answer that depends on what lies further off is an error.
const MaxDepth = graph.MaxDepth

// View is one consistent state of a schema and its relationships. It is valid
// only during the [Graph.Read] that lent it.
type View facts.Snapshot

// Query asks whether a subject has a permission on a resource. A look-up
// ignores the id that it looks for.
type Query struct {
	ResourceType string `json:"resourceType"`
	ResourceID   string `json:"resourceId,omitempty"`
	// Permission may also name a relation.
	Permission  string `json:"permission"`
	SubjectType string `json:"subjectType"`
	SubjectID   string `json:"subjectId,omitempty"`
	// SubjectRelation asks about a set, such as group:eng#member.
	SubjectRelation string `json:"subjectRelation,omitempty"`
}

func (q Query) with(given map[string]any) graph.Query {
	return graph.Query{
		ResourceType: q.ResourceType, ResourceID: q.ResourceID, Permission: q.Permission,
		SubjectType: q.SubjectType, SubjectID: q.SubjectID, SubjectRelation: q.SubjectRelation, Context: given,
	}
}

// Answer is the result of [View.CheckWith].
type Answer struct {
	Allowed bool
	// MissingContext has, in a no that more context might turn into a yes, the
	// sorted names of the caveats' parameters that it depends on.
	MissingContext []string
}

// Zookie returns the token that asks for a state at least as new as this one.
func (v *View) Zookie() string {
	zookie, _ := (*facts.Snapshot)(v).Zookie(context.Background()) // A read has it, at the latest once a question is answered.
	return zookie
}

// Digest identifies the policy folder that the schema is from, if it is a PDP's.
func (v *View) Digest() string {
	if policy := (*facts.Snapshot)(v).Policy(); policy != nil {
		return policy.Digest()
	}
	return ""
}

// withinLimit asks the graph, in what is left of the read's time.
func withinLimit[T any](ctx context.Context, v *View, ask func(context.Context, graph.Answerer) (T, error)) (answer T, err error) {
	snapshot := (*facts.Snapshot)(v)
	ctx, cancel := limit.From(ctx, snapshot.Began())
	defer cancel()
	g, err := snapshot.Graph(ctx)
	if err == nil {
		answer, err = ask(ctx, g)
	}
	return answer, noanswer.ForClient(limit.Named(ctx, err))
}

// Check answers a query. Its error is ctx's, or an [*authzen.Error] for a name
// that the schema lacks, a bad id, a question that has no answer, or a read
// that has taken too long.
func (v *View) Check(ctx context.Context, query Query) (bool, error) {
	answer, err := v.CheckWith(ctx, query, nil)
	return answer.Allowed, err
}

// CheckWith is [View.Check] with values for the parameters of caveats. Those
// that a relationship has stored win over them.
func (v *View) CheckWith(ctx context.Context, query Query, values map[string]any) (Answer, error) {
	answer, err := withinLimit(ctx, v, func(ctx context.Context, g graph.Answerer) (graph.Answer, error) {
		return g.Check(ctx, query.with(values))
	})
	return Answer(answer), err
}

// Resources returns the sorted ids of the resources for which [View.Check]
// says yes. It fails where one that the subject leads to has no answer.
func (v *View) Resources(ctx context.Context, query Query) ([]string, error) {
	return v.ResourcesWith(ctx, query, nil)
}

// ResourcesWith is [View.Resources] with values for the parameters of caveats.
func (v *View) ResourcesWith(ctx context.Context, query Query, values map[string]any) ([]string, error) {
	return withinLimit(ctx, v, func(ctx context.Context, g graph.Answerer) ([]string, error) {
		return g.Resources(ctx, query.with(values))
	})
}

// Subjects returns the sorted ids of the subjects for which [View.Check] says
// yes. Where "*" is among them, so does every subject but those in excluded;
// otherwise excluded is nil.
func (v *View) Subjects(ctx context.Context, query Query) (ids, excluded []string, err error) {
	return v.SubjectsWith(ctx, query, nil)
}

// SubjectsWith is [View.Subjects] with values for the parameters of caveats.
func (v *View) SubjectsWith(ctx context.Context, query Query, values map[string]any) (ids, excluded []string, err error) {
	ids, err = withinLimit(ctx, v, func(ctx context.Context, g graph.Answerer) (ids []string, err error) {
		ids, excluded, err = g.Subjects(ctx, query.with(values))
		return ids, err
	})
	return ids, excluded, err
}

// Decide answers an AuthZEN request, whose action is a permission or relation.
// A name that the schema lacks, or an id that no relationship could have, is a
// plain no. With explain, a yes has the relationships that gave it in its
// context's "path", until the explanations of one read have filled 16 MiB.
func (v *View) Decide(ctx context.Context, request authzen.Request, explain bool) (authzen.Decision, error) {
	return withinLimit(ctx, v, func(ctx context.Context, g graph.Answerer) (authzen.Decision, error) {
		return g.Decide(ctx, request, explain)
	})
}

// Search returns, in ascending order, the first limit ids or permissions after
// a given one for which [View.Decide] says yes. Of the subjects that a wildcard
// allows, it finds those that some relationship mentions.
func (v *View) Search(ctx context.Context, search authzen.Search, after string, limit int) ([]string, error) {
	return withinLimit(ctx, v, func(ctx context.Context, g graph.Answerer) ([]string, error) {
		return g.Search(ctx, search, after, limit)
	})
}
