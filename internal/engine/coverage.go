package engine

import (
	"bytes"
	"context"
	"regexp"
	"slices"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/mutation"
	"github.com/zentodo/zentodo/pdp/casbin"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// Coverage says of each part of the policy whether some answer depends on it.
// It changes the policy as it goes, so nothing else may be using the engine.
func (e *Engine) Coverage(ctx context.Context, questions mutation.Questions) (map[mutation.Part]bool, error) {
	p := e.Policy()
	files, mistakes := listPolicy(e.folder).read(e.folder)
	if err := mistakes.Err(); err != nil {
		return nil, err
	} else if digestOf(files) != p.digest {
		return nil, errChanging
	}
	ofRules, ofBases := p.rules.Mutants(), slices.Concat(p.schema.Mutants(), p.rowMutants(files))
	needed := map[*mutation.Mutant]bool{}
	isOpen := func(m *mutation.Mutant) bool { return !needed[m] }

	var decisions, searches []probe
	for _, request := range questions.Requests {
		decision := newProbe(request.Action, request.Resource, func() ([]authzen.Result, bool, error) {
			decision, _, err := e.Decide(ctx, request)
			return nil, decision.Allowed, err
		})
		decisions = append(decisions, decision)

		var suspects []*mutation.Mutant
		parts := authzen.Item{Subject: &request.Subject, Action: &request.Action, Resource: &request.Resource, Context: request.Context}
		if _, err := e.evaluate(ctx, parts, false, func(a *evaluation) error {
			got, _ := a.decide(authzen.Item{}) // A question without an answer is a no.
			suspects = a.rules.Suspects(ofRules, got.Allowed, isOpen)
			return a.ctx.Err()
		}); err != nil {
			return nil, err
		}
		for _, m := range suspects {
			needed[m] = isNoticed(m, []probe{decision})
		}
	}
	for _, search := range questions.Searches {
		searches = append(searches, newProbe(search.Question().Action, search.Resource, func() ([]authzen.Result, bool, error) {
			found, err := e.Search(ctx, search)
			return found.Results, found.Page != nil && found.Page.NextToken != "", err
		}))
	}

	covered := map[mutation.Part]bool{}
	try := func(mutants []*mutation.Mutant, probes []probe) {
		for _, m := range mutants {
			covered[m.Part] = covered[m.Part] || needed[m] || ctx.Err() == nil && isNoticed(m, probes)
		}
	}
	try(ofRules.All, searches)
	try(ofBases, slices.Concat(decisions, searches))
	return covered, ctx.Err()
}

// probe is a question that knows the answer of the whole policy.
type probe struct {
	action, resourceType string
	differs              func() bool
}

// newProbe's ask returns a decision, or a page and whether another follows.
func newProbe(action authzen.Action, resource authzen.Resource, ask func() ([]authzen.Result, bool, error)) probe {
	wasFound, wasYes, wasErr := ask()
	return probe{action.Name, resource.Type, func() bool {
		found, yes, err := ask()
		return yes != wasYes || (err == nil) != (wasErr == nil) ||
			!slices.EqualFunc(found, wasFound, func(a, b authzen.Result) bool { return a.ID == b.ID && a.Name == b.Name })
	}}
}

func isNoticed(m *mutation.Mutant, probes []probe) bool {
	concerned := func(p probe) bool { return m.Concerns(p.action, p.resourceType) }
	if !slices.ContainsFunc(probes, concerned) {
		return false
	}
	undo, err := m.Apply()
	if err != nil {
		return true // No case passes on a policy that does not load.
	}
	defer undo()
	return slices.ContainsFunc(probes, func(p probe) bool { return concerned(p) && p.differs() })
}

var policyRow = regexp.MustCompile(`^[\s"]*p[\s"]*[,;\t]`)

// rowMutants loads a Casbin model again without each p row.
func (p *Policy) rowMutants(files []policyfile.File) (mutants []*mutation.Mutant) {
	for _, table := range files {
		if table.Ext() != ".csv" {
			continue
		}
		name, lines := table.Stem(), bytes.Split(table.Text, []byte("\n"))
		model := files[slices.IndexFunc(files, func(f policyfile.File) bool { return f.Ext() == ".conf" && f.Stem() == name })]
		for i, line := range lines {
			if !policyRow.Match(line) {
				continue
			}
			mutants = append(mutants, &mutation.Mutant{
				Part: mutation.Part{At: policyfile.Position{File: table.Path, Line: i + 1}, Kind: "row", Text: string(bytes.TrimSpace(line))},
				Apply: func() (func(), error) {
					rest := bytes.Join(slices.Concat(lines[:i], lines[i+1:]), []byte("\n"))
					models, err := casbin.Load([]policyfile.File{model, {Path: table.Path, Text: rest}})
					if err != nil {
						return nil, err
					}
					was := p.bases[name]
					p.bases[name] = casbinEngine{models}
					return func() { p.bases[name] = was }, nil
				},
				Concerns: func(_, resourceType string) bool { return resourceType == name },
			})
		}
	}
	return mutants
}
