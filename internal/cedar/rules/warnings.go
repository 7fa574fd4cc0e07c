package rules

import (
	"maps"
	"slices"

	"github.com/zentodo/zentodo/internal/cedar/lint"
	"github.com/zentodo/zentodo/internal/cedar/syntax"
)

// warnOfUnlikelyRules is the last use of the rules as written.
func (p *Policy) warnOfUnlikelyRules() {
	written := make([]lint.Rule, len(p.book.all))
	for i, r := range p.book.all {
		written[i] = lint.Rule{Policy: r.unchecked, Names: r.names, At: r.position, Text: r.inFile, RelationReads: r.relationReads}
		r.unchecked, r.names, r.relationReads = nil, syntax.Names{}, nil
	}
	p.Warnings = append(p.Warnings, lint.Check(written, lint.Folder{
		Entities: p.Entities, Survey: p.entityCache.survey, Schema: p.Schema.Resolved, Writable: p.ground.Writable,
		Members: p.ground.Members, Engines: slices.Sorted(maps.Keys(p.ground.Bases)),
	})...)
}
