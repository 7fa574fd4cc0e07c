package engine

import (
	"bytes"
	"maps"
	"slices"

	"github.com/zentodo/zentodo/internal/base/spelling"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// maxLoggedWarnings keeps a generated folder from flooding the log at each load.
const maxLoggedWarnings = 20

func (e *Engine) warn(warnings policyfile.Errors) {
	for _, warning := range warnings[:min(len(warnings), maxLoggedWarnings)] {
		e.log.Warn("the policy may not be what was meant", "at", warning.Position.String(), "warning", warning.Message)
	}
	if more := len(warnings) - maxLoggedWarnings; more > 0 {
		e.log.Warn("the policy has more warnings, which zentodo check lists", "more", more)
	}
}

// warningsOfEmpty finds what a failed export leaves. Only the formats that have
// comments load when empty, so a file that is meant to be can say so.
func warningsOfEmpty(files []policyfile.File) (warnings policyfile.Errors) {
	for _, file := range files {
		if len(bytes.TrimSpace(file.Text)) == 0 {
			warnings.Add(file.At(0), "the file is empty, so any ban that it had is not in force; if that is meant, write a comment in it")
		}
	}
	return warnings
}

// CaseWarnings returns the types, actions and properties in files of test cases
// that narrowly miss those of the policy in force.
func (e *Engine) CaseWarnings(files []policyfile.File) policyfile.Errors {
	known := e.Policy().known()
	known.Types.Add(e.writable...)
	return spelling.Check(files, known)
}

// Names are those that a policy uses, each list sorted.
type Names struct {
	Types, SubjectProperties []string
	// Actions are those on one resource type, with its relations.
	Actions []string
}

// Names returns them, so that the server can check its settings.
func (p *Policy) Names(resourceType string) Names {
	known := p.known()
	return Names{
		Types:             slices.Sorted(maps.Keys(known.Types)),
		SubjectProperties: slices.Sorted(maps.Keys(known.Subject)),
		Actions:           slices.Compact(slices.Sorted(slices.Values(known.Actions(resourceType)))),
	}
}

func (p *Policy) known() (known spelling.Known) {
	p.rules.Spell(&known)
	actions := map[string][]string{}
	for resourceType, base := range p.bases {
		known.Types.Add(resourceType)
		actions[resourceType] = base.spell(resourceType, &known)
	}
	known.Actions = func(resourceType string) []string {
		return slices.Concat(actions[resourceType], p.rules.Actions(resourceType))
	}
	return known
}
