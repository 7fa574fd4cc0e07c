package lint

import (
	"maps"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/schema/resolved"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/cedar/syntax"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// withIDs returns a copy of a schema with the attribute that every entity has here.
func withIDs(schema *resolved.Schema) *resolved.Schema {
	extended := *schema
	extended.Entities = maps.Clone(schema.Entities)
	for name, declared := range schema.Entities {
		shape := resolved.RecordType{entity.IDAttribute: {Type: resolved.StringType{}}}
		maps.Copy(shape, declared.Shape)
		declared.Shape = shape
		extended.Entities[name] = declared
	}
	return &extended
}

func (l *linter) declaredAttributes(about category) (names []types.String) {
	switch {
	case l.Schema == nil:
	case about.isOfAnyType():
		for _, declared := range l.Schema.Entities {
			names = slices.AppendSeq(names, maps.Keys(declared.Shape))
		}
	default:
		names = slices.Collect(maps.Keys(l.Schema.Entities[types.EntityType(about.owner)].Shape))
	}
	return names
}

// suitsSchema is false for a rule on what another engine has and the schema has not.
func (r *rule) suitsSchema() bool {
	if r.Schema == nil || !r.liesOverEngine() {
		return r.Schema != nil
	}
	_, declared := r.Schema.Entities[r.resource]
	return (declared || r.resource == "") && !slices.ContainsFunc(r.actions, func(action types.EntityUID) bool {
		_, declared := r.Schema.Actions[action]
		return !declared
	})
}

// form is what the links of a template share, if their entities are of the same types.
type form struct {
	at    policyfile.Position
	slots [2]types.EntityType
}

// checkEnums finds the ids that an enum lacks, which cedar-go lets pass.
func (r *rule) checkEnums() {
	if r.Schema == nil {
		return
	}
	for _, uid := range slices.Concat(syntax.ScopeEntities(r.Principal), syntax.ScopeEntities(r.Resource), r.Names.Entities) {
		enum, isEnum := r.Schema.Enums[uid.Type]
		if !isEnum || slices.Contains(enum.Values, uid) {
			continue
		}
		const shown = 10
		var ids []string
		for _, member := range enum.Values[:min(len(enum.Values), shown)] {
			ids = append(ids, string(member.ID.MarshalCedar()))
		}
		if len(enum.Values) > shown {
			ids = append(ids, "…")
		}
		r.warn(string(uid.ID.MarshalCedar()), "by the schema: %s is not in its enum, which has %s; correct the rule or the schema", uid, strings.Join(ids, ", "))
	}
}

// findings returns what Cedar's validator would say.
func (r *rule) findings() (findings []string) {
	if err := r.validator.Policy("", r.forValidator(r.Policy)); err != nil {
		// cedar-go gives them as text alone, one to a line.
		findings = strings.Split(err.Error(), "\n")
	}
	// It takes "is" with an unknown type for a test that is false.
	for _, tested := range r.Names.TestedTypes {
		_, isEntity := r.Schema.Entities[tested]
		_, isEnum := r.Schema.Enums[tested]
		if !isEntity && !isEnum && !strings.HasSuffix("::"+string(tested), "::Action") {
			findings = append(findings, "unrecognized entity type `"+string(tested)+"`")
		}
	}
	return findings
}

func (r *rule) validate() {
	f := form{at: r.At}
	for i, scope := range []ast.IsScopeNode{r.Principal, r.Resource} {
		for _, uid := range syntax.ScopeEntities(scope) {
			f.slots[i] = uid.Type
		}
	}
	if r.forms[f] {
		return
	}
	r.forms[f] = true
	findings := r.findings()
	unrecognized := slices.ContainsFunc(findings, func(finding string) bool { return strings.HasPrefix(finding, "unrecognized ") })
	slices.Sort(findings)
	for _, finding := range findings {
		_, name, _ := strings.Cut(finding, "`")
		name, _, _ = strings.Cut(name, "`")
		_, related := r.Members[name]
		switch is := func(start string) bool { return strings.HasPrefix(finding, start) }; {
		case is("attribute `action` in context"):
		case is("attribute ") && slices.Contains(r.checked, name):
		case is("unrecognized entity type") && (related || slices.Contains(r.Engines, name)):
		case is("unable to find an applicable action") && (unrecognized || r.liesOverEngine()):
		case is("unable to guarantee safety"):
			r.warn(name, `by the schema: %s; test for it first, with "has" or hasTag`, finding)
		default:
			r.warn(name, "by the schema: %s; correct the rule or the schema", finding)
		}
	}
}
