package interop

import (
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// Report has a result for each PDP and scenario, ordered by PDP.
type Report []Result

// Result is how one PDP did in one scenario.
type Result struct {
	PDP       string `json:"pdp"`
	Scenario  string `json:"scenario"`
	Supported bool   `json:"supported"`
	Passed    int    `json:"passed"`
	// Failed includes the cases that were not asked after a failure stopped the scenario.
	Failed   int       `json:"failed"`
	Failures []Failure `json:"failures"`
}

// Failure is a case that got the wrong answer, or none.
type Failure struct {
	Question string         `json:"question"`
	URL      string         `json:"url"`
	Request  jsontext.Value `json:"request"`
	Got      string         `json:"got"`
	Want     string         `json:"want"`
	// Stopped says why the scenario ended here.
	Stopped string `json:"stopped,omitempty"`
}

// Failed names the PDPs that have a failure.
func (r Report) Failed() (names []string) {
	for _, result := range r {
		if result.Failed > 0 {
			names = append(names, result.PDP)
		}
	}
	return slices.Compact(names)
}

// WriteJSON lists every failure.
func (r Report) WriteJSON(out io.Writer) error {
	return json.MarshalEncode(jsontext.NewEncoder(out, jsontext.WithIndent("  "), jsontext.AllowInvalidUTF8(true)), r)
}

// WriteText writes the table, and the failures after a blank line.
func (r Report) WriteText(out io.Writer) error {
	var text strings.Builder
	columns := tabwriter.NewWriter(&text, 0, 0, 3, ' ', 0)
	for _, row := range r.table() {
		fmt.Fprintln(columns, strings.Join(row, "\t"))
	}
	_ = columns.Flush() // A strings.Builder takes everything.
	for _, section := range r.sections() {
		fmt.Fprintf(&text, "\nFAIL %s\n  %s\n", section.title, strings.Join(section.lines, "\n  "))
	}
	_, err := io.WriteString(out, text.String())
	return err
}

var markup = regexp.MustCompile("[\\\\`*_\\[\\]<>|&~$]")

func escapeMarkdown(text string) string { return markup.ReplaceAllString(text, `\$0`) }

// WriteMarkdown indents the failures as code, which no reply can break out of.
func (r Report) WriteMarkdown(out io.Writer) error {
	var text strings.Builder
	for i, row := range r.table() {
		for _, cell := range row {
			fmt.Fprintf(&text, "| %s ", escapeMarkdown(cell))
		}
		text.WriteString("|\n")
		if i == 0 {
			text.WriteString(strings.Repeat("|---", len(row)) + "|\n")
		}
	}
	for _, section := range r.sections() {
		fmt.Fprintf(&text, "\n### %s\n\n    %s\n", escapeMarkdown(section.title), strings.Join(section.lines, "\n    "))
	}
	_, err := io.WriteString(out, text.String())
	return err
}

// table has a heading, then a row for each scenario.
func (r Report) table() [][]string {
	rows := [][]string{{"Scenario"}}
	row := 0
	for i, result := range r {
		if i == 0 || result.PDP != r[i-1].PDP {
			rows[0], row = append(rows[0], result.PDP), 0
		}
		row++
		if row == len(rows) {
			rows = append(rows, []string{result.Scenario})
		}
		rows[row] = append(rows[row], result.cell())
	}
	return rows
}

func (r Result) cell() string {
	switch {
	case !r.Supported:
		return "not supported"
	case r.Failed > 0:
		return fmt.Sprintf("FAIL %d/%d", r.Passed, r.Passed+r.Failed)
	}
	return fmt.Sprintf("pass %d/%[1]d", r.Passed)
}

// shownFailures is how many of a scenario's failures a person is shown.
const shownFailures = 3

type section struct {
	title string
	lines []string
}

// sections describes the failures. A fault that stops several of a PDP's
// scenarios at their first case is told once.
func (r Report) sections() (sections []section) {
	type fault struct{ pdp, cause string }
	told := map[fault]int{}
	for _, result := range r {
		if result.Failed == 0 {
			continue
		}
		first := result.Failures[0]
		if first.Stopped == "" || result.Passed > 0 {
			sections = append(sections, section{result.PDP + ": " + result.Scenario, result.failureLines()})
			continue
		}
		key := fault{result.PDP, first.Stopped}
		if at, found := told[key]; found {
			sections[at].title += ", " + result.Scenario
			continue
		}
		told[key] = len(sections)
		sections = append(sections, section{result.PDP + ": " + result.Scenario, []string{first.Stopped, "  url      " + first.URL, "  got      " + first.Got}})
	}
	return sections
}

func (r Result) failureLines() (lines []string) {
	for _, f := range r.Failures[:min(len(r.Failures), shownFailures)] {
		lines = append(lines, f.Question, "  request  "+string(f.Request), "  got      "+f.Got, "  want     "+f.Want)
	}
	if more := len(r.Failures) - shownFailures; more > 0 {
		lines = append(lines, fmt.Sprintf("and %d more, which --format json lists", more))
	}
	if cause := r.Failures[len(r.Failures)-1].Stopped; cause != "" {
		lines = append(lines, fmt.Sprintf("%d more were not asked: %s", r.Failed-len(r.Failures), cause))
	}
	return lines
}
