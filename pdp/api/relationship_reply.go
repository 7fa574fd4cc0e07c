package api

import (
	"runtime"

	"github.com/go-json-experiment/json"

	"github.com/zentodo/zentodo/pdp/rebac"
)

// relationshipResult is the "result" of every reply.
type relationshipResult struct {
	Allow          *bool               `json:"allow,omitzero"`
	MissingContext []string            `json:"missingContext,omitzero"`
	Policy         *relationshipPolicy `json:"policy,omitzero"`
	Error          string              `json:"error,omitzero"`
	Status         string              `json:"status"`
	Zookie         string              `json:"zookie,omitzero"`
}

// relationshipPolicy repeats the question, with what a look-up found.
type relationshipPolicy struct {
	rebac.Query
	ResourceIDs        []string        `json:"resourceIds,omitzero"`
	SubjectIDs         []string        `json:"subjectIds,omitzero"`
	ExcludedSubjectIDs []string        `json:"excludedSubjectIds,omitzero"`
	Metadata           *lookUpMetadata `json:"metadata,omitzero"`

	context map[string]any
}

type lookUpMetadata struct {
	Count int `json:"resourceCount"` // It has that name for subjects too.
}

func (p *relationshipPolicy) found() int { return len(p.ResourceIDs) + len(p.SubjectIDs) }

// longReplies limits how many long look-ups are encoded at once. No page bounds them,
// so a burst would otherwise have all its replies in memory before any could be refused.
var longReplies = make(chan struct{}, runtime.GOMAXPROCS(0))

const longList = 100

func (r relationshipResult) reply() []byte {
	if r.Policy != nil && r.Policy.found()+len(r.Policy.ExcludedSubjectIDs) > longList {
		longReplies <- struct{}{}
		defer func() { <-longReplies }()
	}
	// Strings, numbers and booleans always encode.
	reply, _ := json.Marshal(&struct {
		Result relationshipResult `json:"result"`
	}{r}, replyOptions)
	return reply
}
