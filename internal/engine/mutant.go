package engine

import (
	"bytes"
	"context"
	"maps"
	"regexp"
	"slices"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/cedar/rules"
	"github.com/zentodo/zentodo/internal/rebac/zed"
	"github.com/zentodo/zentodo/pdp/casbin"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// Part is a rule, a condition, a permission or the like, as its file has it.
type Part struct {
	At         policyfile.Position
	Kind, Text string
	// Number tells apart those that are alike in all else.
	Number int
}

// Mutant is the policy without one part. A template's part has one for each link.
type Mutant struct {
	Part
	// Concerns is false for questions whose answer cannot change. An empty action
	// stands for any.
	Concerns func(action, resourceType string) bool
	// Load returns a new engine with that policy, over the same facts.
	Load func() (*Engine, error)
}

// Mutants are those of one policy.
type Mutants struct {
	// OfRules lack a part of a rule, and OfBases one of the schema or a Casbin row.
	OfRules, OfBases []*Mutant

	// whole has all the rules, as ofRules.Whole does.
	whole   *Engine
	ofRules rules.Mutants
	byRule  map[*rules.Mutant]*Mutant
}

// Mutants returns those of the policy in force, for an engine whose facts are in memory.
func (e *Engine) Mutants() (*Mutants, error) {
	p := e.Policy()
	files, mistakes := listPolicy(e.folder).read(e.folder)
	if err := mistakes.Err(); err != nil {
		return nil, err
	} else if digestOf(files) != p.digest {
		return nil, errChanging
	}
	all := &Mutants{ofRules: p.rules.Mutants(), byRule: map[*rules.Mutant]*Mutant{}}
	all.whole = e.under(p.withRules(all.ofRules.Whole))
	for _, m := range all.ofRules.All {
		all.byRule[m] = &Mutant{
			Part:     Part{m.At, m.Kind, m.Text, m.Number},
			Concerns: m.Concerns,
			Load:     func() (*Engine, error) { return e.under(p.withRules(m.Policy())), nil },
		}
		all.OfRules = append(all.OfRules, all.byRule[m])
	}
	for i, m := range p.schema.Mutants() {
		all.OfBases = append(all.OfBases, &Mutant{
			Part:     Part{m.At, m.Kind, m.Text, i},
			Concerns: func(string, string) bool { return true }, // Any rule may ask the relationships.
			Load:     func() (*Engine, error) { return e.under(p.withSchema(m.Schema())), nil },
		})
	}
	all.OfBases = append(all.OfBases, e.rowMutants(p, files)...)
	return all, nil
}

// Suspects returns, of the wanted mutants of rules, at least those that answer
// a request differently on the facts of an engine. That is far quicker than asking each.
func (all *Mutants) Suspects(ctx context.Context, facts *Engine, request authzen.Request, wanted func(*Mutant) bool) (suspects []*Mutant, err error) {
	var found []*rules.Mutant
	item := authzen.Item{Subject: &request.Subject, Action: &request.Action, Resource: &request.Resource, Context: request.Context}
	_, err = all.whole.Over(facts).evaluate(ctx, item, false, func(a *evaluation) error {
		got, _ := a.decide(authzen.Item{}) // A question without an answer is a no.
		found = a.rules.Suspects(all.ofRules, got.Allowed, func(m *rules.Mutant) bool { return wanted(all.byRule[m]) })
		return a.ctx.Err()
	})
	for _, m := range found {
		suspects = append(suspects, all.byRule[m])
	}
	return suspects, err
}

var policyRow = regexp.MustCompile(`^[\s"]*p[\s"]*[,;\t]`)

// rowMutants loads a Casbin model again without each p row.
func (e *Engine) rowMutants(p *Policy, files []policyfile.File) (mutants []*Mutant) {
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
			mutants = append(mutants, &Mutant{
				Part:     Part{At: policyfile.Position{File: table.Path, Line: i + 1}, Kind: "row", Text: string(bytes.TrimSpace(line))},
				Concerns: func(_, resourceType string) bool { return resourceType == name },
				Load: func() (*Engine, error) {
					rest := bytes.Join(slices.Concat(lines[:i], lines[i+1:]), []byte("\n"))
					models, err := casbin.Load([]policyfile.File{model, {Path: table.Path, Text: rest}})
					if err != nil {
						return nil, err
					}
					return e.under(p.withBase(casbinEngine{models}, name)), nil
				},
			})
		}
	}
	return mutants
}

// under returns an engine that only answers questions, by another policy.
func (e *Engine) under(p *Policy) *Engine {
	return e.over(e.keeper.Fork(p, p.schema))
}

func (p Policy) withRules(other *rules.Policy) *Policy {
	p.rules = other
	return &p
}

func (p Policy) withSchema(other *zed.Schema) *Policy {
	p.schema = p.schema.WithSchema(other)
	return p.withBase(relationshipEngine{p.schema}, slices.Collect(maps.Keys(p.schema.Claims()))...)
}

func (p Policy) withBase(base baseEngine, resourceTypes ...string) *Policy {
	p.bases = maps.Clone(p.bases)
	for _, name := range resourceTypes {
		p.bases[name] = base
	}
	return &p
}
