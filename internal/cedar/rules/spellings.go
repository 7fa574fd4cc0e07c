package rules

import "github.com/zentodo/zentodo/internal/base/spelling"

// Spell adds the types and the attributes that the rules and entities name.
func (p *Policy) Spell(known *spelling.Known) {
	known.Types.Add(p.Types()...)
	known.Subject.Add(p.Summary.SubjectAttributes...)
	known.Resource.Add(p.Summary.ResourceAttributes...)
	known.Read.Add(p.Summary.Attributes...)
}
