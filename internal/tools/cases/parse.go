// Package cases reads and runs test cases in the format of the AuthZEN working
// group's interop suites.
package cases

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/jsonfile"
	"github.com/zentodo/zentodo/internal/base/near"
	"github.com/zentodo/zentodo/internal/base/report"
	"github.com/zentodo/zentodo/internal/engine"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/internal/tools/wire"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// Case is one request, and the answer that it should get.
type Case struct {
	file        *caseFile
	line        int
	description string
	request     string
	ask         askFunc
	want        answer

	// given is for this case alone, and shared for all.
	given  engine.Given
	shared []engine.Located[tuple.Stored]
	// engine has the case's facts, after [Give].
	engine *engine.Engine
}

// Parse returns the cases of the files, the keys that it ignores in them, and
// all their mistakes.
func Parse(files []policyfile.File) (cases []Case, warnings policyfile.Errors, err error) {
	var mistakes policyfile.Errors
	for _, file := range files {
		if offset, found := tooDeep(file.Text); found {
			mistakes.Add(policyfile.Position{File: file.Path, Line: file.At(offset).Line}, "JSON is nested more than %d deep", maxNesting)
			continue
		}
		r := fileReader{
			givenReader: givenReader{jsonfile.NewReader(&report.Source{File: file, Mistakes: &mistakes})},
			file:        &caseFile{File: file},
			warnings:    report.Source{File: file, Mistakes: &warnings},
		}
		r.Finish(r.readFile())
		cases = append(cases, r.cases...)
	}
	return cases, warnings, mistakes.Err()
}

const (
	maxNesting = 64
	// aroundRequest is the levels of the file, its array and a case. They do not
	// count, so that a case can hold any request that a server takes.
	aroundRequest = 3
)

// tooDeep leaves broken JSON to readFile.
func tooDeep(text []byte) (offset int, found bool) {
	decoder := jsontext.NewDecoder(bytes.NewReader(text))
	for decoder.StackDepth() <= aroundRequest+maxNesting {
		if _, err := decoder.ReadToken(); err != nil {
			return 0, false
		}
	}
	return int(decoder.InputOffset()), true
}

var errShape = errors.New(`a file of cases is one object, with arrays under "evaluation", "evaluations", "decisions" or "search", and perhaps a "given"`)

// listNames are those of the working group's files. Only "evaluations" has batches.
var listNames = []string{"evaluation", "evaluations", "decisions", "search"}

// caseKeys are those of a case.
var caseKeys = []string{"description", "request", "expected", "given", "relationships"}

type fileReader struct {
	givenReader
	file     *caseFile
	warnings report.Source
	cases    []Case
}

// readFile refuses a key that it does not know: the cases under a misspelt one
// would pass by never running.
func (r *fileReader) readFile() error {
	if r.IsEmpty() {
		return errShape
	}
	return r.object(errShape.Error(), func(key string, offset int) error {
		switch {
		case key == "given":
			return r.given(&r.file.given)
		case slices.Contains(listNames, key):
			return r.array(errShape.Error(), func() error { return r.readCase(key == "evaluations") })
		}
		return r.unknown(key, offset, errShape.Error())
	})
}

var errCaseShape = errors.New(`a case has a "request" object, "expected", and perhaps a "description" and "given"`)

func (r *fileReader) readCase(isBatch bool) error {
	if r.PeekKind() != jsontext.KindBeginObject {
		return r.Refuse("%v", errCaseShape)
	}
	c := Case{file: r.file, line: r.file.At(r.Offset()).Line}
	written := map[string]jsontext.Value{}
	err := r.Members(func(key string, offset int) error {
		switch {
		case key == "given":
			return r.given(&c.given)
		case key == "relationships" && r.PeekKind() != jsontext.KindNull:
			return r.relationships(&c.shared)
		case !slices.Contains(caseKeys, key):
			r.warnings.Mistake(offset, "the key %.60q of this case is ignored; %s", key, adviceOn(key))
		}
		value, err := r.ReadValue()
		written[key] = value.Clone()
		return err
	})
	if err != nil {
		return err
	}
	if err := c.take(written, isBatch); err != nil {
		r.Mistakes.Add(policyfile.Position{File: r.file.Path, Line: c.line}, "%v", err)
	} else {
		r.cases = append(r.cases, c)
	}
	return nil
}

func adviceOn(key string) string {
	if key == "entities" || key == "now" {
		return `put it inside "given"`
	}
	if meant, ok := near.Miss(key, caseKeys); ok {
		return fmt.Sprintf("did you mean %q?", meant)
	}
	return errCaseShape.Error()
}

// take sets the description, the question and the answer.
func (c *Case) take(written map[string]jsontext.Value, isBatch bool) error {
	description, request, expected := written["description"], written["request"], written["expected"]
	if request.Kind() != '{' || expected == nil || description != nil && json.Unmarshal(description, &c.description) != nil {
		return errCaseShape
	}
	c.request = string(request)

	var search struct {
		Results []authzen.Result `json:"results"`
	}
	var ok bool
	switch {
	case isBatch:
		c.ask = askBatch
		if c.want, ok = batchAnswer(expected); !ok {
			return errors.New(`"expected" of a batch must be an array of {"decision": true or false}`)
		}
	case json.Unmarshal(expected, &search) == nil && search.Results != nil:
		target, err := searchTarget(request)
		c.ask, c.want = askSearch(target), searchAnswer(wire.Page{Results: search.Results})
		return err
	default:
		c.ask = askEvaluation
		if c.want, ok = decisionAnswer(expected); !ok {
			return errors.New(`"expected" must be true, false, or {"results": […]} with ids as strings; a batch goes under "evaluations"`)
		}
	}
	return nil
}

// searchTarget finds the part that a search leaves open.
func searchTarget(request jsontext.Value) (authzen.Target, error) {
	var parts struct {
		Subject  map[string]any `json:"subject"`
		Action   map[string]any `json:"action"`
		Resource map[string]any `json:"resource"`
	}
	err := json.Unmarshal(request, &parts)
	var open []authzen.Target
	for target, given := range map[authzen.Target]any{
		authzen.Subjects: parts.Subject["id"], authzen.Actions: parts.Action["name"], authzen.Resources: parts.Resource["id"],
	} {
		if given == nil {
			open = append(open, target)
		}
	}
	if err != nil || len(open) != 1 {
		return "", errors.New("a search leaves out exactly one of the subject's id, the resource's id and the action")
	}
	return open[0], nil
}
