package engine

import (
	"bytes"

	"github.com/zentodo/zentodo/internal/cedar/lint"
	"github.com/zentodo/zentodo/internal/cedar/value"
	"github.com/zentodo/zentodo/internal/rebac/graph"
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

func relationshipsToLint(schema *graph.Policy) lint.Relationships {
	nests := map[string]bool{}
	for _, name := range schema.TypeNames() {
		nests[name] = false
	}
	for _, shape := range schema.Shapes {
		nests[shape.ResourceType] = nests[shape.ResourceType] || shape.SubjectType == shape.ResourceType
	}
	return lint.Relationships{Types: nests, Lines: func(yield func(lint.Line) bool) {
		for r := range schema.Relationships() {
			if !yield(lint.Line{Resource: value.UID(r.ResourceType, r.ResourceID), Relation: r.Relation, Subject: value.UID(r.SubjectType, r.SubjectID)}) {
				return
			}
		}
	}}
}
