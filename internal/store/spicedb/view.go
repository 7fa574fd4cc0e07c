package spicedb

import (
	"cmp"
	"context"
	"encoding/json" // A Go caller's value may hold a json.Number, which the other library takes for text.
	"errors"
	"slices"
	"sync"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/noanswer"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/graph"
)

// view is a [facts.Relationships]. What it remembers lasts for one question or batch.
type view struct {
	store *Store
	// schema has no relationships, and refuses names and ids as the built-in store does.
	schema *graph.View

	// mutex is for a snapshot that goroutines share, which never gathers.
	mutex  sync.Mutex
	zookie string
	// revision is that of the first answer. After a failure, nothing more is asked.
	revision token
	failure  error
	// void voids all answers: it is [facts.ErrReloaded], or why a cursor ended early.
	void error

	outcomes  map[permissionQuery]outcome
	lookedUp  map[permissionQuery]lookUp
	mentioned map[object]bool

	// underRules says that the answers are combined with the rules of the schema's load.
	underRules bool
	// While gathering, a check without an outcome gets a guess, and is added to guessed.
	gathering bool
	guessed   []permissionQuery
}

// Read implements [facts.Remote].
func (s *Store) Read(schema *graph.View, zookie string) facts.Relationships {
	return s.newView(schema, zookie)
}

func (s *Store) newView(schema *graph.View, zookie string) *view {
	return &view{store: s, schema: schema, zookie: zookie, outcomes: map[permissionQuery]outcome{}, lookedUp: map[permissionQuery]lookUp{}, mentioned: map[object]bool{}}
}

func (v *view) Zookie(ctx context.Context) (string, error) {
	v.mutex.Lock()
	defer v.mutex.Unlock()
	if _, err := v.pinned(ctx); v.revision.Token == "" {
		return "", err
	}
	return v.revision.Token, nil
}

func (v *view) Seen() string {
	v.mutex.Lock()
	defer v.mutex.Unlock()
	return v.revision.Token
}

// pinned returns the consistency of all requests after the first.
func (v *view) pinned(ctx context.Context) (consistency, error) {
	if v.revision.Token == "" && v.failure == nil {
		_, v.failure = v.checkFirst(ctx, nil)
	}
	return consistency{AtExactSnapshot: v.revision}, v.failure
}

// checkFirst chooses the revision: one that no load is in the middle of.
func (v *view) checkFirst(ctx context.Context, questions []permissionQuery) (outcomes []outcome, err error) {
	at := latest
	if namesItsStore(v.zookie) {
		at = consistency{AtLeastAsFresh: token{v.zookie}}
	}
	var revision token
	err = v.store.whileOpen(ctx, func(gated bool) (err error) {
		outcomes, revision, err = v.store.checkBehindGate(ctx, at, questions, gated)
		if err != nil && at != latest {
			at = latest // The zookie may be to blame, and this is as fresh as any.
			outcomes, revision, err = v.store.checkBehindGate(ctx, at, questions, gated)
		}
		return err
	})
	if err == nil && v.underRules && v.store.inForce.Load().Schema != v.schema.Policy() {
		v.void, err = facts.ErrReloaded, facts.ErrReloaded
	} else if err == nil {
		v.revision = revision
	}
	return outcomes, err
}

// fetch gives each question an outcome.
func (v *view) fetch(ctx context.Context, questions []permissionQuery) {
	for some := range slices.Chunk(questions, maxChecks) {
		outcomes, err := v.checkAll(ctx, some)
		for i, q := range some {
			got := outcome{err: err}
			if err == nil {
				got = outcome{outcomes[i].Answer, v.store.clientError(ctx, outcomes[i].err)}
			}
			// SpiceDB fails like checks together, where only one of them may be at fault.
			v.outcomes[q] = got
			if len(some) > 1 && isQuestionsFault(got.err) {
				v.fetch(ctx, some[i:i+1])
			}
		}
	}
}

func (v *view) checkAll(ctx context.Context, questions []permissionQuery) (outcomes []outcome, err error) {
	if len(questions) > 1 && v.store.inForce.Load().distinctContexts {
		questions = withDistinctContexts(questions)
	}
	switch {
	case v.failure != nil:
		return nil, v.failure
	case v.revision.Token == "":
		outcomes, err = v.checkFirst(ctx, questions)
	default:
		outcomes, _, err = v.store.client.check(ctx, consistency{AtExactSnapshot: v.revision}, questions)
	}
	err = v.store.clientError(ctx, err)
	if !isQuestionsFault(err) {
		v.failure = err
	}
	return outcomes, err
}

// questionOf sends only the context that some caveat reads.
func (v *view) questionOf(query graph.Query) (permissionQuery, error) {
	q := permissionQuery{
		resource:   object{query.ResourceType, query.ResourceID},
		permission: query.Permission,
		subject:    subject{object{query.SubjectType, query.SubjectID}, query.SubjectRelation},
	}
	if err := checkQuery(v.schema.Policy(), query); err != nil || len(query.Context) == 0 {
		return q, err
	}
	read := map[string]any{}
	for _, name := range v.schema.Policy().Parameters() {
		if value, given := query.Context[name]; given {
			read[name] = value
		}
	}
	if len(read) == 0 {
		return q, nil
	}
	text, err := json.Marshal(read)
	if err != nil {
		return q, noanswer.Invalid("the context is not JSON: %v", err)
	}
	q.context = string(text)
	return q, nil
}

func (v *view) Check(ctx context.Context, query graph.Query) (graph.Answer, error) {
	v.mutex.Lock()
	defer v.mutex.Unlock()
	if err := v.schema.Validate(query, true, true); err != nil {
		return graph.Answer{}, err
	}
	return v.check(ctx, query)
}

func (v *view) Decide(ctx context.Context, request authzen.Request, explain bool) (authzen.Decision, error) {
	decision, err := v.decide(ctx, request, explain)
	if missing, ok := errors.AsType[noanswer.MissingContextError](err); ok {
		return graph.Answer{MissingContext: missing}.Decision(), nil
	}
	return decision, err
}

func (v *view) Holds(ctx context.Context, request authzen.Request, explain bool) (authzen.Decision, error) {
	if _, err := v.schema.Holds(ctx, request, false); err != nil {
		return authzen.Decision{}, err
	}
	return v.decide(ctx, request, explain)
}

// decide fails where the context lacks a parameter of a caveat.
func (v *view) decide(ctx context.Context, request authzen.Request, explain bool) (authzen.Decision, error) {
	v.mutex.Lock()
	defer v.mutex.Unlock()
	query, err := v.queryOf(ctx, request)
	if err != nil {
		return authzen.Decision{}, err
	} else if v.schema.Validate(query, true, true) != nil {
		return v.schema.Decide(ctx, request, explain)
	}
	answer, err := v.check(ctx, query)
	if err == nil && len(answer.MissingContext) > 0 {
		return authzen.Decision{}, noanswer.MissingContextError(answer.MissingContext)
	}
	if err != nil || !explain {
		return answer.Decision(), err
	}
	has := map[bool]string{true: " has ", false: " does not have "}[answer.Allowed]
	return authzen.Explained(answer.Allowed, "SpiceDB says that "+query.SubjectType+":"+query.SubjectID+has+query.Permission+" on "+query.ResourceType+":"+query.ResourceID+"."), nil
}

func (v *view) Search(ctx context.Context, search authzen.Search, after string, limit int) ([]string, error) {
	found, err := v.schema.Policy().Search(ctx, v, search, after, limit)
	v.mutex.Lock()
	defer v.mutex.Unlock()
	if err = cmp.Or(err, v.void); err != nil {
		return nil, err
	}
	return found, nil
}

// queryOf takes a subject's identity for its id where relationships know only that.
func (v *view) queryOf(ctx context.Context, r authzen.Request) (graph.Query, error) {
	query := graph.Query{
		ResourceType: r.Resource.Type, ResourceID: r.Resource.ID, Permission: r.Action.Name,
		SubjectType: r.Subject.Type, SubjectID: r.Subject.ID, Context: r.Context,
	}
	if cmp.Or(r.Subject.Identity, r.Subject.ID) == r.Subject.ID || v.schema.Validate(query, false, true) != nil {
		return query, nil //nolint:nilerr // The caller validates it too.
	}
	known, err := v.mentions(ctx, object{r.Subject.Type, r.Subject.ID})
	if err == nil && !known {
		known, err = v.mentions(ctx, object{r.Subject.Type, r.Subject.Identity})
		if known {
			query.SubjectID = r.Subject.Identity
		}
	}
	return query, err
}
