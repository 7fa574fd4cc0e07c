package playground

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/tools/cases"
	"github.com/zentodo/zentodo/internal/tools/diff"
	"github.com/zentodo/zentodo/internal/tools/wire"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

const maxProblems, maxGroups = 100, 50

// result has only problems if one of them is an error.
type result struct {
	Problems   []problem    `json:"problems"`
	Cases      *caseResults `json:"cases,omitzero"`
	Changes    *changes     `json:"changes,omitzero"`
	Answer     *answer      `json:"answer,omitzero"`
	LiveAnswer *answer      `json:"liveAnswer,omitzero"`
}

type problem struct {
	Severity string `json:"severity"`
	File     string `json:"file"`
	Line     int    `json:"line"`
	Column   int    `json:"column"`
	Message  string `json:"message"`
}

type caseResults struct {
	Passed int          `json:"passed"`
	Failed []failedCase `json:"failed"`
}

type failedCase struct {
	Name    string `json:"name"`
	File    string `json:"file"`
	Line    int    `json:"line"`
	Message string `json:"message"`
}

type changes struct {
	Gained    int             `json:"gained"`
	Lost      int             `json:"lost"`
	Changed   int             `json:"changed"`
	Groups    []diff.Sentence `json:"groups"`
	Truncated bool            `json:"truncated"`
	Notes     []string        `json:"notes,omitempty"`
}

type answer struct {
	Decision *bool          `json:"decision,omitzero"`
	Context  map[string]any `json:"context,omitempty"`
	Error    string         `json:"error,omitempty"`
}

var noLog = slog.New(slog.DiscardHandler)

func (j job) load(ctx context.Context, files folder, database pdp.Database) (*pdp.PDP, error) {
	return pdp.New(ctx, pdp.Config{Policies: files.fs(), Database: database, Writable: strings.Join(j.Writable, ","), Log: noLog})
}

func (j job) try(ctx context.Context) (r result, err error) {
	// The cases are about the folder alone, as in zentodo test.
	alone, loadErr := j.load(ctx, j.Draft.Files, nil)
	caseFiles, readErr := pdp.CaseFiles(j.Draft.Files.fs())
	parsed, ignoredKeys, parseErr := cases.Parse(caseFiles)
	var drafted *pdp.PDP
	var setUp cases.Findings
	if loadErr == nil {
		setUp = cases.Give(alone, parsed)
		drafted, loadErr = j.load(ctx, j.Draft.Files, j.Facts)
	}
	mistakes := setUp.InGiven
	for _, err := range []error{loadErr, readErr, parseErr} {
		found, ok := errors.AsType[policyfile.Errors](err)
		if err != nil && !ok {
			return r, err
		}
		mistakes = append(mistakes, found...)
	}
	if len(mistakes) > 0 {
		return result{Problems: problems("error", mistakes)}, nil
	}

	warnings := slices.Concat(alone.Warnings(), alone.CaseWarnings(caseFiles), ignoredKeys, setUp.InShared, setUp.Warnings)
	if j.Facts.LeftOut != "" {
		warnings.Add(policyfile.Position{File: "."}, "the changes and answers use only the facts in the folders, since %s", j.Facts.LeftOut)
	}
	r.Problems = problems("warning", warnings)
	if r.Cases, err = runCases(ctx, alone, parsed); err != nil {
		return r, err
	}
	r.Changes, err = j.compare(ctx)
	if err != nil || j.Draft.Question == nil {
		return r, err
	}
	live, err := j.load(ctx, j.Live, j.Facts)
	if err == nil {
		r.Answer, r.LiveAnswer = ask(ctx, drafted, j.Draft.Question), ask(ctx, live, j.Draft.Question)
	}
	return r, err
}

func problems(severity string, found policyfile.Errors) (all []problem) {
	_ = found.Err() // For its sorting.
	found = slices.Compact(found)
	if more := len(found) - maxProblems; more > 0 {
		found = found[:maxProblems]
		found.Add(policyfile.Position{File: "."}, "%d more are not shown", more)
	}
	for _, each := range found {
		all = append(all, problem{severity, each.Position.File, each.Position.Line, each.Position.Column, fmt.Sprintf("%.1000s", each.Message)})
	}
	return all
}

func runCases(ctx context.Context, loaded *pdp.PDP, all []cases.Case) (*caseResults, error) {
	target, err := wire.Connect(ctx, wire.InMemory(&cases.Recorder{PDP: loaded}, noLog))
	if err != nil {
		return nil, err
	}
	results := &caseResults{}
	for r := range cases.Run(ctx, target, all) {
		if r.Status == cases.Passed {
			results.Passed++
		} else {
			results.Failed = append(results.Failed, failedCase{r.Name(), r.File, r.Line, r.Brief()})
		}
	}
	return results, nil
}

func (j job) compare(ctx context.Context) (*changes, error) {
	summary, err := diff.Summarize(ctx, diff.Config{
		Old: diff.Folder{Name: "the live policy", Files: j.Live.fs()}, New: diff.Folder{Files: j.Draft.Files.fs()},
		Database: j.Facts, Writable: j.Writable,
	})
	if err != nil {
		return nil, err
	}
	groups, whole := summary.Sentences(maxGroups)
	return &changes{summary.Gained, summary.Lost, summary.Changed, groups, !whole, summary.Notes[:min(len(summary.Notes), maxGroups)]}, nil
}

// ask explains in full, since a draft's rules can read any fact that it is given.
func ask(ctx context.Context, loaded *pdp.PDP, question []byte) *answer {
	request, err := authzen.ParseRequest(question)
	if err != nil {
		return &answer{Error: err.Error()}
	}
	decision, err := loaded.Evaluate(authzen.WithExplanation(ctx), request)
	if err != nil {
		return &answer{Error: err.Error()}
	}
	return &answer{Decision: &decision.Allowed, Context: decision.Context}
}
