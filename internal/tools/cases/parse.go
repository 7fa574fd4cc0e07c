// Package cases reads and runs test cases in the format of the AuthZEN working
// group's interop suites.
package cases

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/jsonfile"
	"github.com/zentodo/zentodo/internal/base/report"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/internal/tools/wire"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// Case is one request, and the answer that it should get.
type Case struct {
	at          policyfile.Position
	description string
	request     string
	given       []tuple.Stored
	// ask returns the PDP's answer, in the format of want.
	ask  askFunc
	want string
}

// Parse returns the cases of all the files, or all their mistakes.
func Parse(files []policyfile.File) ([]Case, error) {
	var cases []Case
	var mistakes policyfile.Errors
	for _, file := range files {
		if offset, found := tooDeep(file.Text); found {
			mistakes.Add(policyfile.Position{File: file.Path, Line: file.At(offset).Line}, "JSON is nested more than %d deep", maxNesting)
			continue
		}
		r := jsonfile.NewReader(&report.Source{File: file, Mistakes: &mistakes})
		r.Finish(eachCase(r, func(raw jsontext.Value, offset int, isBatch bool) {
			at := file.At(offset)
			at.Column = 0
			if c, err := parseCase(raw, isBatch); err != nil {
				mistakes.Add(at, "%v", err)
			} else {
				c.at = at
				cases = append(cases, c)
			}
		}))
	}
	return cases, mistakes.Err()
}

const (
	maxNesting = 64
	// aroundRequest is the levels of the file, its array and a case. They do not
	// count, so that a case can hold any request that a server takes.
	aroundRequest = 3
)

// tooDeep leaves broken JSON to eachCase.
func tooDeep(text []byte) (offset int, found bool) {
	decoder := jsontext.NewDecoder(bytes.NewReader(text))
	for decoder.StackDepth() <= aroundRequest+maxNesting {
		if _, err := decoder.ReadToken(); err != nil {
			return 0, false
		}
	}
	return int(decoder.InputOffset()), true
}

var errShape = errors.New(`a file of cases is one object, with arrays under "evaluation", "evaluations", "decisions" or "search"`)

// listNames are those of the working group's files. Only "evaluations" has batches.
var listNames = []string{"evaluation", "evaluations", "decisions", "search"}

// eachCase refuses a key that it does not know: the cases under a misspelt one
// would pass by never running.
func eachCase(r *jsonfile.Reader, visit func(raw jsontext.Value, offset int, isBatch bool)) error {
	if r.IsEmpty() {
		return errShape
	}
	if r.PeekKind() != jsontext.KindBeginObject {
		return r.Refuse("%v", errShape)
	}
	return r.Members(func(key string, keyOffset int) error {
		if !slices.Contains(listNames, key) {
			r.Mistake(keyOffset, "unknown key %q: %v", key, errShape)
			return r.SkipValue()
		}
		if r.PeekKind() != jsontext.KindBeginArray {
			return r.Refuse("%v", errShape)
		}
		return r.Elements(func() error {
			offset := r.Offset()
			raw, err := r.ReadValue()
			if err == nil {
				visit(raw, offset, key == "evaluations")
			}
			return err
		})
	})
}

func parseCase(raw jsontext.Value, isBatch bool) (Case, error) {
	var written struct {
		Description   string         `json:"description"`
		Request       jsontext.Value `json:"request"`
		Expected      jsontext.Value `json:"expected"`
		Relationships []string       `json:"relationships"`
	}
	if json.Unmarshal(raw, &written) != nil || written.Request.Kind() != '{' || len(written.Expected) == 0 {
		return Case{}, errors.New(`a case has a "request" object, "expected", and perhaps a "description" and a list of "relationships"`)
	}
	c := Case{description: written.Description, request: string(written.Request)}
	for _, line := range written.Relationships {
		given, err := tuple.ParseStored(line)
		if err != nil {
			return c, fmt.Errorf("the relationship %.100q: %w", line, err)
		}
		c.given = append(c.given, given)
	}

	var search struct {
		Results []authzen.Result `json:"results"`
	}
	var ok bool
	switch {
	case isBatch:
		c.ask = askBatch
		if c.want, ok = formatBatch(written.Expected); !ok {
			return c, errors.New(`"expected" of a batch must be an array of {"decision": true or false}`)
		}
	case json.Unmarshal(written.Expected, &search) == nil && search.Results != nil:
		target, err := searchTarget(written.Request)
		c.ask, c.want = askSearch(target), formatResults(wire.Page{Results: search.Results})
		return c, err
	default:
		c.ask = askEvaluation
		if c.want, ok = formatDecision(written.Expected); !ok {
			return c, errors.New(`"expected" must be true, false, or {"results": […]} with ids as strings; a batch goes under "evaluations"`)
		}
	}
	return c, nil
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

// formatDecision takes a boolean, or a decision object.
func formatDecision(value jsontext.Value) (string, bool) {
	var object map[string]jsontext.Value
	if json.Unmarshal(value, &object) == nil {
		value = object["decision"]
	}
	return string(value), value.Kind() == 't' || value.Kind() == 'f'
}

// formatBatch takes an array of decisions, or an object of them by key.
func formatBatch(value jsontext.Value) (string, bool) {
	var list []jsontext.Value
	var keyed map[string]jsontext.Value
	var texts []string
	ok := true
	add := func(label string, item jsontext.Value) {
		decision, valid := formatDecision(item)
		texts, ok = append(texts, label+decision), ok && valid
	}
	if json.Unmarshal(value, &list) == nil {
		for _, item := range list {
			add("", item)
		}
	} else if json.Unmarshal(value, &keyed) == nil {
		for key, item := range keyed {
			add(key+": ", item)
		}
		slices.Sort(texts)
	}
	return "[" + strings.Join(texts, ", ") + "]", ok && len(texts) > 0
}

// formatResults ignores order, but not repeats.
func formatResults(pages ...wire.Page) string {
	return fmt.Sprintf("%q", slices.Sorted(slices.Values(wire.Names(pages...))))
}
