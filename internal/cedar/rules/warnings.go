package rules

import (
	"maps"
	"slices"

	"github.com/zentodo/zentodo/internal/cedar/lint"
	"github.com/zentodo/zentodo/internal/cedar/syntax"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// warnOfUnlikelyRules is the last use of the rules as written.
func (p *Policy) warnOfUnlikelyRules(files []policyfile.File) {
	written := make([]lint.Rule, len(p.book.all))
	for i, r := range p.book.all {
		written[i] = lint.Rule{Policy: r.unchecked, Names: r.names, At: r.position, Text: r.inFile, RelationReads: r.relationReads, Admitted: r.actions}
		r.unchecked, r.names, r.relationReads = nil, syntax.Names{}, nil
	}
	denying := map[string]bool{}
	for name := range p.Denials.attributes {
		denying[name] = true
	}
	warnings, expected := lint.Check(written, lint.Folder{
		EntityFiles: slices.DeleteFunc(slices.Clone(files), func(file policyfile.File) bool { return !isEntityFile(file) }),
		Entities:    p.Entities, Survey: p.entityCache.survey, Schema: p.Schema.Resolved, Writable: p.ground.Writable,
		Members: p.ground.Members, Engines: slices.Sorted(maps.Keys(p.ground.Bases)), Relationships: p.ground.Relationships, Denying: denying,
	})
	p.Warnings, p.Expected = append(p.Warnings, warnings...), expected
}
