package engine

import (
	"cmp"
	"context"
	"strings"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/ids"
	"github.com/zentodo/zentodo/internal/base/invalid"
	"github.com/zentodo/zentodo/internal/cedar/rules"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/pdp/casbin"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// baseEngine decides on some resource types. Rules lie over it.
type baseEngine interface {
	// decide answers an item of an evaluation, without the rules.
	decide(ev *evaluation, item authzen.Item) (authzen.Decision, error)
	// candidates streams at least the results that the engine allows.
	candidates(ev *evaluation, search authzen.Search) (ids.Cursor, error)
	// actions returns those that it can list.
	actions(resourceType string) []string
	// warnings are about its files.
	warnings() policyfile.Errors
	// addNames adds those that it reads in a request on a type.
	addNames(resourceType string, known *knownNames)
}

// claims are the resource types of an engine, and where each is defined.
type claims = map[string]policyfile.Position

type baseKind struct {
	rules.Base
	reads func(fileName string) bool
	load  func(*Policy, []policyfile.File) (baseEngine, claims, error)
}

// baseKinds is the one place that knows them all.
var baseKinds = []baseKind{{
	Base:  rules.Base{Name: "the relationship schema", Related: true, Permits: true},
	reads: func(name string) bool { return hasExtension(name, ".zed") || isRelationshipsFile(name) },
	load: func(p *Policy, files []policyfile.File) (baseEngine, claims, error) {
		schema, err := graph.Load(files)
		if err != nil {
			return nil, nil, err
		}
		p.schema = schema
		return relationshipEngine{schema}, schema.Claims(), nil
	},
}, {
	Base:  rules.Base{Name: "a Casbin model"},
	reads: func(name string) bool { return hasExtension(name, ".conf", ".csv") },
	load: func(_ *Policy, files []policyfile.File) (baseEngine, claims, error) {
		models, err := casbin.Load(files)
		if err != nil {
			return nil, nil, err
		}
		return casbinEngine{models}, models.Claims(), nil
	},
}}

func isRelationshipsFile(name string) bool { return strings.ToLower(name) == "relationships.txt" }

type relationshipEngine struct{ schema *graph.Policy }

func (e relationshipEngine) decide(ev *evaluation, item authzen.Item) (authzen.Decision, error) {
	action, resource := cmp.Or(item.Action, ev.defaults.Action), cmp.Or(item.Resource, ev.defaults.Resource)
	// An action that the schema lacks is a no without the database. That is
	// worth telling only where no permit is about it either.
	if !ev.policy.rules.HasRelation(resource.Type, action.Name) {
		if !ev.explain || ev.rules.PermitFits() {
			return authzen.Decision{}, nil
		}
		return graph.New(e.schema, tuple.Change{}.Added()).Decide(ev.ctx, ev.request(item), true)
	}
	g, err := ev.facts.Graph(ev.ctx)
	if err != nil {
		return authzen.Decision{}, err
	}
	request := ev.request(item)
	request.Subject = ev.rules.Subject()
	return g.Decide(ev.ctx, request, ev.explain)
}

func (e relationshipEngine) candidates(ev *evaluation, search authzen.Search) (ids.Cursor, error) {
	if search.Target == authzen.Actions {
		return ids.Of(e.actions(search.Resource.Type)...), nil
	}
	return snapshotRelationships{ev.facts}.Candidates(ev.ctx, search)
}

func (e relationshipEngine) actions(resourceType string) []string {
	return e.schema.Permissions(resourceType)
}

func (e relationshipEngine) warnings() policyfile.Errors { return e.schema.Warnings() }

func (e relationshipEngine) addNames(resourceType string, known *knownNames) {
	known.types.add(e.schema.TypeNames()...)
	known.read.add(e.schema.Parameters()...)
	known.baseActions[resourceType] = e.schema.Members()[resourceType]
}

// snapshotRelationships implements [rules.Relationships].
type snapshotRelationships struct{ *facts.Snapshot }

func (r snapshotRelationships) Holds(ctx context.Context, request authzen.Request, explain bool) (authzen.Decision, error) {
	g, err := r.Graph(ctx)
	if err != nil {
		return authzen.Decision{}, err
	}
	return g.Holds(ctx, request, explain)
}

func (r snapshotRelationships) Candidates(ctx context.Context, search authzen.Search) (ids.Cursor, error) {
	g, err := r.Graph(ctx)
	if err != nil {
		return nil, err
	}
	return g.Candidates(ctx, search)
}

func (r snapshotRelationships) Mentioned(ctx context.Context, objectType string) (ids.Cursor, error) {
	g, err := r.Graph(ctx)
	if err != nil {
		return nil, err
	}
	return g.Mentioned(ctx, objectType), nil
}

type casbinEngine struct{ models *casbin.Engine }

func (e casbinEngine) decide(ev *evaluation, item authzen.Item) (authzen.Decision, error) {
	if ev.casbin == nil {
		ev.casbin = e.models.Batch(ev.defaults, ev.explain)
	}
	return ev.casbin.DecideContext(ev.ctx, item)
}

func (casbinEngine) candidates(_ *evaluation, search authzen.Search) (ids.Cursor, error) {
	return nil, invalid.Request("the type %q cannot be searched: its Casbin rules may be patterns, which cannot be listed", search.Resource.Type)
}

func (casbinEngine) actions(string) []string { return nil }

func (e casbinEngine) warnings() policyfile.Errors { return e.models.Warnings() }

func (e casbinEngine) addNames(resourceType string, known *knownNames) {
	actions, contextKeys := e.models.Names(resourceType)
	known.types.add("user", "anonymous")
	known.subject.add("permissions")
	known.read.add(contextKeys...)
	known.baseActions[resourceType] = actions
}
