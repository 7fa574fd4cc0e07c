package cases

import (
	"slices"

	"github.com/zentodo/zentodo/internal/base/report"
	"github.com/zentodo/zentodo/internal/engine"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// caseFile is what the cases of one file have in common.
type caseFile struct {
	policyfile.File
	given engine.Given
}

// Findings are what the policy has against the cases' set-up.
type Findings struct {
	// InShared and InGiven are facts that it refuses, in "relationships" and in "given".
	InShared, InGiven policyfile.Errors
	Warnings          policyfile.Errors
}

// Err returns the facts that are refused, or nil.
func (f Findings) Err() error { return slices.Concat(f.InShared, f.InGiven).Err() }

// Give sets each case up for a [Recorder] of builtin, which stays as it is. Over
// the folder's facts lie the "relationships" of all cases, then the file's
// "given", then the case's own.
func Give(builtin *pdp.PDP, cases []Case) (found Findings) {
	var shared, ofFile *engine.Engine
	shared, found.InShared = share(engine.Of(builtin), cases)
	var file *caseFile
	var mistakes, warnings report.Source
	layOver := func(beneath *engine.Engine, given engine.Given) *engine.Engine {
		if given.IsEmpty() {
			return beneath
		}
		supposed := beneath.Suppose(given, &mistakes)
		supposed.WarnOfParents(given, &warnings)
		return supposed
	}
	for i, c := range cases {
		if c.file != file {
			file = c.file
			mistakes, warnings = report.Source{File: file.File, Mistakes: &found.InGiven}, report.Source{File: file.File, Mistakes: &found.Warnings}
			ofFile = layOver(shared, file.given)
		}
		cases[i].engine = layOver(ofFile, c.given)
	}
	return found
}

func share(folder *engine.Engine, cases []Case) (shared *engine.Engine, mistakes policyfile.Errors) {
	shared = folder
	earlier := map[tuple.Relationship]tuple.Terms{}
	for _, c := range cases {
		var given engine.Given
		for _, put := range c.shared {
			if terms, twice := earlier[put.Fact.Relationship]; twice && terms != put.Fact.Terms {
				mistakes.Add(c.file.At(put.Offset), `%s is given twice, with a different caveat or expiry; all cases share their "relationships", so move them into "given"`, put.Fact.Relationship)
				continue
			}
			earlier[put.Fact.Relationship], given.Relationships = put.Fact.Terms, append(given.Relationships, put)
		}
		if !given.IsEmpty() {
			shared = shared.Suppose(given, &report.Source{File: c.file.File, Mistakes: &mistakes})
		}
	}
	return shared, mistakes
}

// lacksSetUp holds for a case that brings facts or a clock, until [Give]. So a
// server, which a test must not write to, is never asked it.
func (c Case) lacksSetUp() bool {
	return c.engine == nil && (len(c.shared) > 0 || !c.given.IsEmpty() || !c.file.given.IsEmpty())
}
