package cases

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/internal/tools/wire"
)

// Totals counts results by their status.
type Totals struct {
	Passed  int `json:"passed"  xml:"-"`
	Failed  int `json:"failed"  xml:"failures,attr"`
	Skipped int `json:"skipped" xml:"skipped,attr"`
}

func (t *Totals) add(r Result) {
	switch r.Status {
	case Passed:
		t.Passed++
	case Failed:
		t.Failed++
	case Skipped:
		t.Skipped++
	}
}

const whySkipped = `a case with "given" or "relationships" runs only without --pdp`

// Report lists every result as "text", "json" or "junit". Without a format, it
// is the text of the failures alone.
func Report(out io.Writer, format string, results iter.Seq[Result]) (Totals, error) {
	switch format {
	case "json":
		return writeJSON(out, slices.Collect(results))
	case "junit":
		return writeJUnit(out, slices.Collect(results))
	}
	return writeText(out, results, format == "text")
}

func writeText(out io.Writer, results iter.Seq[Result], listAll bool) (totals Totals, err error) {
	for r := range results {
		totals.add(r)
		title := strings.TrimSpace(r.position() + " " + wire.OneLine(r.Description))
		switch {
		case r.Status == Failed:
			fmt.Fprintf(out, "FAIL %s\n%s\n", title, r.details())
		case listAll && r.Status == Skipped:
			fmt.Fprintf(out, "SKIP %s\n", title)
		case listAll:
			fmt.Fprintf(out, "PASS %s\n", title)
		}
	}
	summary := fmt.Sprintf("%d passed, %d failed", totals.Passed, totals.Failed)
	if totals.Skipped > 0 {
		summary += fmt.Sprintf(", %d skipped: %s", totals.Skipped, whySkipped)
	}
	_, err = fmt.Fprintln(out, summary)
	return totals, err
}

func (r Result) details() string {
	var text strings.Builder
	write := func(label string, lines ...string) {
		for _, line := range lines {
			fmt.Fprintf(&text, "  %-8s %s\n", label, line)
		}
	}
	write("request", wire.WholeLine(string(r.Request)))
	write("got", r.Got)
	write("want", r.Want)
	write("differs", r.Differences...)
	write("reply", r.Reply)
	for _, line := range r.Why {
		write(line.Kind, line.Text)
	}
	return text.String()
}

func writeJSON(out io.Writer, results []Result) (Totals, error) {
	report := struct {
		Totals
		Cases []Result `json:"cases"`
	}{Cases: results}
	for _, r := range results {
		report.add(r)
	}
	text, err := json.Marshal(report, jsontext.WithIndent("  "), jsontext.AllowInvalidUTF8(true))
	if err == nil {
		_, err = fmt.Fprintf(out, "%s\n", text)
	}
	return report.Totals, err
}

type junitReport struct {
	XMLName xml.Name `xml:"testsuites"`
	Tests   int      `xml:"tests,attr"`
	Totals
	Suites []*junitSuite `xml:"testsuite"`
}

type junitSuite struct {
	Name  string `xml:"name,attr"`
	Tests int    `xml:"tests,attr"`
	Totals
	Cases []junitCase `xml:"testcase"`
}

type junitCase struct {
	Name    string        `xml:"name,attr"`
	Class   string        `xml:"classname,attr"`
	File    string        `xml:"file,attr"`
	Line    int           `xml:"line,attr"`
	Failure *junitMessage `xml:"failure"`
	Skipped *junitMessage `xml:"skipped"`
}

type junitMessage struct {
	Message string `xml:"message,attr"`
	Details string `xml:",chardata"`
}

// writeJUnit makes a suite of each file.
func writeJUnit(out io.Writer, results []Result) (Totals, error) {
	report := junitReport{Tests: len(results)}
	var suite *junitSuite
	var uses map[string]int
	for _, r := range results {
		if suite == nil || suite.Name != r.File {
			suite, uses = &junitSuite{Name: r.File}, map[string]int{}
			report.Suites = append(report.Suites, suite)
		}
		c := junitCase{Name: r.Name(), Class: r.File, File: r.File, Line: r.Line}
		uses[c.Name]++
		if count := uses[c.Name]; count > 1 { // Some readers keep only one case of a name.
			c.Name += fmt.Sprintf(" (%d)", count)
		}
		switch r.Status {
		case Failed:
			c.Failure = &junitMessage{r.Brief(), r.details()}
		case Skipped:
			c.Skipped = &junitMessage{Message: whySkipped}
		}
		suite.Tests, suite.Cases = suite.Tests+1, append(suite.Cases, c)
		suite.add(r)
		report.add(r)
	}
	text, err := xml.MarshalIndent(report, "", "  ")
	if err == nil {
		_, err = fmt.Fprintf(out, "%s%s\n", xml.Header, text)
	}
	return report.Totals, err
}

// Name is the description, or else where the case stands.
func (r Result) Name() string { return cmp.Or(r.Description, r.position()) }

func (r Result) position() string { return fmt.Sprintf("%s:%d", r.File, r.Line) }

// Brief says in one line how a case failed.
func (r Result) Brief() string {
	const shown = 4
	switch more := len(r.Differences) - shown; {
	case r.Got == noAnswer:
		return fmt.Sprintf("got %.200s, want %.200s", r.Reply, r.Want)
	case len(r.Differences) == 0:
		return fmt.Sprintf("got %s, want %s", r.Got, r.Want)
	case more > 0:
		return fmt.Sprintf("%s; and %d more", strings.Join(r.Differences[:shown], "; "), more)
	}
	return strings.Join(r.Differences, "; ")
}
