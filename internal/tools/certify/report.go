package certify

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/internal/tools/wire"
)

// Report is the outcome of [Run]. Its text holds no credentials, and nothing
// that a terminal would obey.
type Report struct {
	Passed   bool     `json:"passed"`
	Levels   []Level  `json:"levels"`
	Warnings []string `json:"warnings"`
}

// Level is the outcome of one of the seven levels.
type Level struct {
	Name   string `json:"name"`
	Passed bool   `json:"passed"`
	// NotChecked says why no check could run. Such a level has not passed.
	NotChecked string    `json:"not_checked,omitempty"`
	Checks     int       `json:"checks"`
	Failures   []Failure `json:"failures"`
}

// Failure is a broken rule, and the exchange that shows it. The headers are
// those that the rule is about.
type Failure struct {
	Rule          string `json:"rule"`
	Method        string `json:"method"`
	URL           string `json:"url"`
	RequestHeader string `json:"request_header,omitempty"`
	Request       string `json:"request"`
	Status        int    `json:"status,omitzero"`
	ReplyHeader   string `json:"reply_header,omitempty"`
	Reply         string `json:"reply"`
	// Error is set where no whole reply came.
	Error string `json:"error,omitempty"`
}

func newFailure(rule string, e wire.Exchange) Failure {
	f := Failure{Rule: e.Line(rule), Method: e.Method, URL: e.Line(e.URL), Request: e.Line(e.Request), Status: e.Status, Reply: e.Line(e.Reply)}
	if e.Err != nil {
		f.Error = e.Line(e.Err.Error())
	}
	return f
}

func headerLine(name, value string) string { return name + ": " + cmp.Or(value, "(none)") }

// Failed returns the names of the levels that did not pass.
func (r Report) Failed() (names []string) {
	for _, level := range r.Levels {
		if !level.Passed {
			names = append(names, level.Name)
		}
	}
	return names
}

// WriteJSON writes the report for a program.
func (r Report) WriteJSON(out io.Writer) error {
	options := json.JoinOptions(json.FormatNilSliceAsNull(true), jsontext.AllowInvalidUTF8(true), jsontext.EscapeForHTML(true), jsontext.EscapeForJS(true))
	return json.MarshalEncode(jsontext.NewEncoder(out, options, jsontext.WithIndent("  ")), r)
}

// WriteText writes pass or fail for each level, with the failing exchanges.
// Neighbours that went unchecked for one reason share a line.
func (r Report) WriteText(out io.Writer) error {
	var text strings.Builder
	var unchecked []string
	for i, level := range r.Levels {
		switch {
		case level.Passed:
			fmt.Fprintf(&text, "PASS  %s (%d checks)\n", level.Name, level.Checks)
		case level.NotChecked == "":
			fmt.Fprintf(&text, "FAIL  %s (%d of %d checks)\n", level.Name, len(level.Failures), level.Checks)
		default:
			unchecked = append(unchecked, level.Name)
			if i+1 == len(r.Levels) || r.Levels[i+1].NotChecked != level.NotChecked {
				fmt.Fprintf(&text, "FAIL  %s: %s\n", strings.Join(unchecked, ", "), level.NotChecked)
				unchecked = nil
			}
		}
		for _, f := range level.Failures {
			f.write(&text)
		}
	}
	fmt.Fprintln(&text)
	for _, warning := range r.Warnings {
		fmt.Fprintln(&text, "Warning:", warning)
	}
	fmt.Fprintln(&text, "This is zentodo's reading of the certification scenario, and no official certificate.")
	_, err := io.WriteString(out, text.String())
	return err
}

func (f Failure) write(text *strings.Builder) {
	side := func(label, line, header string) {
		fmt.Fprintf(text, "        %-5s %s\n", label, strings.TrimSpace(line))
		if header != "" {
			fmt.Fprintf(text, "              %s\n", header)
		}
	}
	fmt.Fprintf(text, "      %s\n", f.Rule)
	side("sent", f.Method+" "+f.URL+" "+f.Request, f.RequestHeader)
	if f.Error != "" {
		side("got", "no reply: "+f.Error, "")
	} else {
		side("got", fmt.Sprint(f.Status, " ", f.Reply), f.ReplyHeader)
	}
}
