package rules

import (
	"fmt"
	"maps"
	"slices"

	cedargo "github.com/cedar-policy/cedar-go"
	publicast "github.com/cedar-policy/cedar-go/ast"
	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/zentodo/zentodo/internal/base/report"
	"github.com/zentodo/zentodo/internal/cedar/syntax"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// template is a rule with slots. It decides nothing, but each link makes a rule of it.
type template struct {
	// rule is compiled as if any entity could fill a slot.
	*rule
	parsed *cedargo.Policy
	slots  []string
	// defaultName is what Cedar's command line calls it, if it has no @id.
	defaultName string
	// broken and linked keep one mistake from being reported as many.
	broken, linked bool
}

// compileTemplate finds the mistakes that no link could mend.
func (p *Policy) compileTemplate(parsed *cedargo.Policy, slots []string, index int) (*template, error) {
	t := &template{parsed: parsed, slots: slots}
	if parsed.Annotations()["id"] == "" {
		t.defaultName = fmt.Sprint("policy", index)
	}
	scratch := *p
	scratch.relations = map[types.EntityUID]*relation{}
	r, err := scratch.compile(t.filled(nil))
	t.rule, t.broken = r, err != nil
	return t, err
}

// filled returns the template with entities in its slots. A slot without one
// admits any entity.
func (t *template) filled(entities map[string]types.EntityUID) *cedargo.Policy {
	policy := *(*ast.Policy)(t.parsed.AST())
	for _, slot := range t.slots {
		if slot == syntax.PrincipalSlot {
			policy.Principal = fill(policy.Principal, entities[slot])
		} else {
			policy.Resource = fill(policy.Resource, entities[slot])
		}
	}
	return cedargo.NewPolicyFromAST((*publicast.Policy)(&policy))
}

type variableScope interface {
	ast.IsPrincipalScopeNode
	ast.IsResourceScopeNode
}

func fill(written ast.IsScopeNode, uid types.EntityUID) variableScope {
	s, group := splitScope(written)
	switch open := uid.IsZero(); {
	case open && group != nil && s.entityType != "":
		return ast.ScopeTypeIs{Type: s.entityType}
	case open:
		return ast.ScopeTypeAll{}
	case group == nil:
		return ast.ScopeTypeEq{Entity: uid}
	case s.entityType == "":
		return ast.ScopeTypeIn{Entity: uid}
	}
	return ast.ScopeTypeIsIn{Type: s.entityType, Entity: uid}
}

// linker makes rules of templates and links.
type linker struct {
	policy *Policy
	// named has several templates only under a default name.
	named map[string][]*template
	// used says where each id is first used. Finding a link's line takes time.
	used map[cedargo.PolicyID]func() policyfile.Position
}

// link returns the rules, followed by those that the link files make.
func (p *Policy) link(rules []*rule, files []policyfile.File, mistakes *policyfile.Errors) []*rule {
	l := linker{p, map[string][]*template{}, map[cedargo.PolicyID]func() policyfile.Position{}}
	for _, r := range rules {
		l.used[r.id] = func() policyfile.Position { return r.position }
	}
	for _, t := range p.templates {
		if first := l.used[t.id]; first != nil {
			mistakes.Add(t.position, "the rule id %q is already used at %s", t.id, first())
		}
		l.used[t.id] = func() policyfile.Position { return t.position }
		if t.defaultName != "" {
			l.named[t.defaultName] = append(l.named[t.defaultName], t)
		}
	}
	for _, t := range p.templates {
		l.named[string(t.id)] = []*template{t}
	}
	for _, file := range files {
		source := &report.Source{File: file, Mistakes: mistakes}
		for _, written := range syntax.ReadLinks(source) {
			if r, err := l.rule(written); err != nil {
				source.Mistake(written.Offset, "%v", err)
			} else if r != nil {
				l.used[r.id] = func() policyfile.Position { return file.At(written.Offset) }
				rules = append(rules, r)
			}
		}
	}
	p.warnOfUnlinked()
	return rules
}

// rule returns nil for a link to a broken template.
func (l *linker) rule(written syntax.Link) (*rule, error) {
	t, err := l.template(written.Template)
	if err != nil || t.broken {
		return nil, err
	}
	t.linked = true
	if first := l.used[written.ID]; first != nil {
		return nil, fmt.Errorf("the rule id %.80q is already used at %s", written.ID, first())
	}
	for _, slot := range slices.Sorted(maps.Keys(written.Entities)) {
		if !slices.Contains(t.slots, slot) {
			return nil, fmt.Errorf("the template %q has no slot %.40q, only %s", written.Template, slot, listed(t.slots))
		}
	}
	for _, slot := range t.slots {
		if _, given := written.Entities[slot]; !given {
			return nil, fmt.Errorf(`the template %q has the slot %s, which is missing from "args"`, written.Template, slot)
		}
	}
	r, err := l.policy.compile(t.filled(written.Entities))
	r.id, r.position, r.origin = written.ID, t.position, t.originWith(written.Entities)
	return r, err
}

func (l *linker) template(name string) (*template, error) {
	switch found := l.named[name]; {
	case len(found) == 1:
		return found[0], nil
	case len(found) > 1:
		return nil, fmt.Errorf("%q could be the template at %s or the one at %s; give it an @id", name, found[0].position, found[1].position)
	case l.used[cedargo.PolicyID(name)] != nil:
		return nil, fmt.Errorf("%.80q is a rule without slots, not a template", name)
	}
	return nil, fmt.Errorf("there is no template %.80q; a template goes by its @id, or else by its place in its file, as policy0 for the first rule", name)
}

// originWith gives the template's text, with entities in its slots.
func (t *template) originWith(entities map[string]types.EntityUID) origin {
	return origin{template: &t.origin, statements: func() []syntax.Statement {
		return []syntax.Statement{t.statement().Filled(entities)}
	}}
}

func (p *Policy) warnOfUnlinked() {
	for _, t := range p.templates {
		name, effect := t.defaultName, "it permits nothing"
		if name == "" {
			name = string(t.id)
		}
		if t.forbids {
			effect = "this forbid is not in force, and what it describes may be allowed"
		}
		if !t.linked {
			p.Warnings.Add(t.position, "the template %q has no link, so %s; link it in a *%s file", name, effect, syntax.LinksSuffix)
		}
	}
}

// withoutRepeats keeps a template's fault from being told once for each link.
func withoutRepeats[S ~[]E, E comparable](all S) S {
	seen := map[E]bool{}
	return slices.DeleteFunc(all, func(e E) bool {
		repeated := seen[e]
		seen[e] = true
		return repeated
	})
}
