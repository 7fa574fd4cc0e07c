package graph

import (
	"context"
	"iter"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/internal/rebac/zed"
)

// View is one state of a schema and its relationships. It never changes.
//
// No two goroutines may make the successors of views at once.
type View struct {
	policy *Policy
	index  *index
	labels []label   // by the schema's slots
	batch  *batch    // nil but in a view from [View.Lend]
	clock  time.Time // zero but after [View.At]

	// These matter only while replicas run different policies.
	bans         []string
	orphanedBans []label
	disputed     map[objectName]bool // by [View.Follow]

	// These are filled as questions need them. All but the searchCache go on to the
	// next view of the same policy.
	reachability []atomic.Pointer[reachability] // by the goal's number
	heights      *sync.Map                      // a [knownHeight] by [fanOut]
	searchCache  *searchCache
}

// New returns the view of some relationships under a policy.
func New(p *Policy, relationships iter.Seq[tuple.Stored]) *View {
	x := newIndex()
	x.add(relationships)
	return newView(p, x)
}

func newView(p *Policy, x *index) *View {
	v := &View{policy: p, index: x, reachability: make([]atomic.Pointer[reachability], len(p.ByNumber)), heights: new(sync.Map), searchCache: new(searchCache)}
	for _, s := range p.Shapes {
		v.labels = append(v.labels, x.internShape(s))
	}
	return v
}

// With returns the view after a change, under a policy that may be new.
func (v *View) With(p *Policy, change tuple.Change) *View {
	if p == v.policy && change.Empty() {
		return v
	}
	x := v.index.next()
	x.apply(change)
	next := &View{policy: p, index: x, labels: v.labels, reachability: v.reachability, heights: v.heights, searchCache: new(searchCache)}
	if p != v.policy {
		next = newView(p, x)
	}
	next.bans, next.disputed, next.clock = v.bans, v.disputed, v.clock
	return next.findOrphanedBans()
}

// Under returns the same relationships under the view's policy or one from its
// [Policy.WithSchema]. The result is no successor, and must not be given any.
func (v *View) Under(p *Policy) *View {
	next := *v
	if p != v.policy {
		next.policy, next.reachability = p, make([]atomic.Pointer[reachability], len(p.ByNumber))
		next.heights, next.searchCache = new(sync.Map), new(searchCache)
	}
	return &next
}

// At returns a view that, like its successors, answers questions as of one moment.
func (v *View) At(now time.Time) *View {
	next := *v
	next.clock, next.searchCache = now, new(searchCache)
	return &next
}

// Policy returns the view's schema.
func (v *View) Policy() *Policy { return v.policy }

// Len counts the relationships, orphans included.
func (v *View) Len() (count int) {
	for _, ofShape := range v.index.counts {
		count += ofShape
	}
	return count
}

// Query asks whether a subject has a permission or relation on a resource. A
// look-up ignores the id that it looks for.
type Query struct {
	ResourceType, ResourceID, Permission, SubjectType, SubjectID, SubjectRelation string
	// Context has values for the parameters of caveats, as [authzen.Request] does.
	Context map[string]any
}

// node is a relation or permission of one object: a set of subjects.
type node uint64

func newNode(o objectID, m *zed.Member) node { return node(o)<<32 | node(m.Number) }

func (n node) object() objectID { return objectID(n >> 32) }

func (v *View) member(n node) *zed.Member { return v.policy.ByNumber[uint32(n)] }

// subject is who a question is about.
type subject struct {
	definition *zed.Definition
	object     objectID
	set        *zed.Member // nil for a plain subject
}

// is reports whether the subject is that very set, and so a member of it.
func (s subject) is(o objectID, m *zed.Member) bool { return s.set == m && s.object == o }

// fits reports whether relationships with such subjects can name s directly.
func (s subject) fits(t *zed.SubjectType) bool {
	return s.set == nil && t.Set == nil && t.Definition == s.definition
}

// resolvedQuery is a query with its names resolved.
type resolvedQuery struct {
	resource   objectID
	permission *zed.Member
	subject    subject
	environment
}

func (q resolvedQuery) root() node { return newNode(q.resource, q.permission) }

// given says which ids of a query count.
type given struct{ resource, subject bool }

func (v *View) resolve(query Query, ids given) (q resolvedQuery, err error) {
	schema := v.policy.Schema
	resourceType, err := schema.Definition("resourceType", query.ResourceType)
	if err != nil {
		return q, err
	}
	if q.permission, err = resourceType.Member("permission", query.Permission); err != nil {
		return q, err
	}
	if q.subject.definition, err = schema.Definition("subjectType", query.SubjectType); err != nil {
		return q, err
	}
	if query.SubjectRelation != "" {
		if q.subject.set, err = q.subject.definition.Member("subjectRelation", query.SubjectRelation); err != nil {
			return q, err
		}
	}
	if ids.resource {
		if err = tuple.CheckID("resourceId", query.ResourceID); err != nil {
			return q, err
		}
		q.resource = v.index.find(query.ResourceType, query.ResourceID)
	}
	if ids.subject {
		if err = tuple.CheckID("subjectId", query.SubjectID); err != nil {
			return q, err
		}
		q.subject.object = v.index.find(query.SubjectType, query.SubjectID)
	}
	if ids.resource && q.resource == unknownObject && q.subject.object == unknownObject &&
		(query.ResourceID != query.SubjectID || query.ResourceType != query.SubjectType) {
		q.subject.object = otherUnknownObject
	}
	q.environment = v.environment(query.Context)
	return q, nil
}

// Check answers a query. Its error is ctx's, or an [*authzen.Error] for a name
// that the schema lacks, a bad id, or a question that has no answer.
func (v *View) Check(ctx context.Context, query Query) (Answer, error) {
	q, err := v.resolve(query, given{resource: true, subject: true})
	if err != nil {
		return Answer{}, err
	}
	return v.check(ctx, q)
}

// Resources returns the sorted ids of the resources for which [View.Check]
// says yes. It fails where one that the subject leads to has no answer.
func (v *View) Resources(ctx context.Context, query Query) ([]string, error) {
	ids, _, err := v.CertainResources(ctx, query)
	return ids, err
}

// CertainResources is [View.Resources], and says whether the answer is a
// certain no for all the rest: one that no more context would change.
func (v *View) CertainResources(ctx context.Context, query Query) (ids []string, certain bool, err error) {
	q, err := v.resolve(query, given{subject: true})
	if err != nil {
		return nil, false, err
	}
	return v.findResources(ctx, q, query.SubjectID)
}

// Subjects returns the sorted ids of the subjects for which [View.Check] says
// yes. Where "*" is among them, so does every subject but those in excluded;
// otherwise excluded is nil. An answer that lacks context is no yes.
func (v *View) Subjects(ctx context.Context, query Query) (ids, excluded []string, err error) {
	q, err := v.resolve(query, given{resource: true})
	if err != nil {
		return nil, nil, err
	}
	found, err := v.findSubjects(ctx, q, query.ResourceID)
	if err != nil {
		return nil, nil, err
	}
	ids = found.allowed
	if found.others {
		ids, excluded = append(ids, tuple.Everyone), found.denied
	}
	slices.Sort(ids)
	slices.Sort(excluded)
	return ids, excluded, nil
}

// isSelf reports whether `self` on an object gives the subject.
func (s subject) isSelf(o objectID) bool { return s.set == nil && s.object == o }
