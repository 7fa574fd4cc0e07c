package engine

import (
	"time"

	"github.com/zentodo/zentodo/internal/base/report"
	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// Given is what a test case supposes.
type Given struct {
	Entities      []Located[Entity]
	Relationships []Located[tuple.Stored]
	// Now is the clock for expiry, unless it is zero.
	Now time.Time
}

// Located is a fact with its offset in a file.
type Located[T any] struct {
	Offset int
	Fact   T
}

// IsEmpty reports whether nothing is supposed.
func (g Given) IsEmpty() bool { return len(g.Entities)+len(g.Relationships) == 0 && g.Now.IsZero() }

// Suppose returns an engine that only answers questions, with more facts laid over
// those that e has in memory. Entities may be of any type. It reports to source,
// and leaves out, what a write would refuse for another reason.
func (e *Engine) Suppose(given Given, source *report.Source) *Engine {
	ed, _ := e.check(e.keeper.Current(), Change{}) // An empty change has nothing to refuse.
	for _, put := range given.Entities {
		ed.writable = []string{put.Fact.Type}
		if err := checkFactType(put.Fact.Type); err != nil {
			source.Mistake(put.Offset, "the type %.60q cannot be given: %v", put.Fact.Type, err)
		} else if err := ed.putEntity(put.Fact); err != nil {
			source.Mistake(put.Offset, "this entity cannot be given: %v", err)
			delete(ed.rows, put.Fact.Key)
		}
	}
	earlier := map[tuple.Relationship]tuple.Terms{}
	for _, put := range given.Relationships {
		terms, twice := earlier[put.Fact.Relationship]
		err := ed.graph.Policy().Check(put.Fact)
		switch {
		case err != nil:
			source.Mistake(put.Offset, "this relationship cannot be given: %v", err)
		case twice && terms != put.Fact.Terms:
			source.Mistake(put.Offset, "%s is given twice, with a different caveat or expiry", put.Fact.Relationship)
		default:
			earlier[put.Fact.Relationship] = put.Fact.Terms
			ed.edit.Add = append(ed.edit.Add, put.Fact)
		}
	}
	keeper, err := e.keeper.Suppose(ed.finish().Change, given.Now)
	if err != nil {
		source.Mistake(given.Entities[0].Offset, "these entities cannot be given: %v", err) // Only an entity can fail.
		return e
	}
	return e.over(keeper)
}

// WarnOfParents reports to source what a write would warn of in the given
// entities' parents. e has them, by [Engine.Suppose]. The names of their types and
// properties are for [Engine.CaseWarnings].
func (e *Engine) WarnOfParents(given Given, source *report.Source) {
	s := e.keeper.Current()
	ed, _ := e.check(s, Change{})
	stored := ed.policy.Entities().With(s.Written)
	for _, put := range given.Entities {
		onlyParents := Entity{put.Fact.Key, entity.Contents{Parents: put.Fact.Parents}}
		for _, miss := range ed.misses(Change{PutEntities: []Entity{onlyParents}}, stored) {
			source.Mistake(put.Offset, "%s", miss)
		}
	}
}

// Over returns an engine that only answers questions, by e's policy and another's
// facts. Both come from one engine, as its mutants or by [Engine.Suppose].
func (e *Engine) Over(other *Engine) *Engine { return other.under(e.Policy()) }

func (e *Engine) over(keeper *facts.Keeper) *Engine {
	return &Engine{keeper: keeper, writable: e.writable, log: e.log}
}
