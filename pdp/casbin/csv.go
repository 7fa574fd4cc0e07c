package casbin

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"github.com/zentodo/zentodo/pdp/policyfile"
)

// A record is one line of a policy file.
type record struct {
	line int
	// kind is the first field: p, g, g2 and so on.
	kind   string
	fields []string
}

var (
	// ignoredLine is a comment, which a spreadsheet may have put in quotes, or
	// Excel's note of the separator.
	ignoredLine = regexp.MustCompile(`^("\s*)?#|^"?sep=.?"?$`)
	// trailingComment is a comment in any of the usual styles. A URL's // and a
	// path's /* have no space beside them.
	trailingComment = regexp.MustCompile(`[\s\p{Zs}](#|//|/\*|;|--\s|<!--)|[^:]//\s|[#;]\s|/\*\s.*\*/$`)
)

// readCSV reads one record a line, as Casbin does. It also takes what
// spreadsheets write, which encoding/csv refuses or misreads.
func readCSV(file policyfile.File, mistakes *policyfile.Errors) []record {
	lines := strings.Split(string(file.Text), "\n")
	records := make([]record, 0, len(lines))
	for i, line := range lines {
		fields, err := splitLine(line)
		if err == nil && len(fields) > 0 && strings.ContainsAny(fields[0], ",;") && strings.Join(fields[1:], "") == "" {
			// A spreadsheet that expected another separator kept the row in one cell.
			fields, err = splitLine(fields[0])
		}
		if err != nil {
			mistakes.Add(policyfile.Position{File: file.Path, Line: i + 1}, "%v", err)
		} else if strings.Join(fields, "") != "" {
			records = append(records, record{line: i + 1, kind: fields[0], fields: fields[1:]})
		}
	}
	return records
}

// splitLine returns a line's fields without the spaces around them and without
// the separators that pad its end.
func splitLine(line string) ([]string, error) {
	line = strings.TrimRightFunc(strings.TrimLeftFunc(line, isBlank), func(char rune) bool {
		return char == ',' || char == ';' || isBlank(char)
	})
	if line == "" || ignoredLine.MatchString(line) {
		return nil, nil
	}
	separator := separatorOf(line)
	fields := make([]string, 0, strings.Count(line, separator)+1)
	for more := true; more; {
		var field string
		line = strings.TrimLeftFunc(line, func(char rune) bool { return isBlank(char) && string(char) != separator })
		switch {
		case strings.HasPrefix(line, `"`):
			var closed bool
			field, line, closed = cutQuoted(line)
			if !closed {
				return nil, errors.New("a quote is not closed on this line")
			}
			var stray string
			stray, line, more = strings.Cut(line, separator)
			stray = strings.TrimFunc(stray, isBlank)
			if stray != "" {
				return nil, fmt.Errorf(`%q follows a closing quote; write "" for a quote inside quotes`, stray)
			}
		case strings.IndexAny(line, "“”„") == 0:
			return nil, errors.New(`a field starts with a curly quote; use " instead`)
		default:
			field, line, more = strings.Cut(line, separator)
			if err := checkBareField(strings.TrimFunc(field, isBlank), !more); err != nil {
				return nil, err
			}
		}
		fields = append(fields, strings.TrimFunc(field, isBlank))
	}
	return fields, nil
}

// checkBareField refuses a field without quotes that is likely to hold more
// than its author meant, and so would never match.
func checkBareField(field string, isLast bool) error {
	if isLast && strings.ContainsAny(field, "#/;-") && trailingComment.MatchString(field) {
		return fmt.Errorf("%q may end in a comment: give the comment its own line, starting with #, or put the field in quotes", field)
	}
	if stray := policyfile.Stray(field); stray != "" {
		return fmt.Errorf("%q %s; remove that, or put the field in double quotes if it is meant", field, stray)
	}
	return nil
}

// separatorOf returns the character that ends a line's first field. That field
// is p or g, so there is nothing to guess.
func separatorOf(line string) string {
	if strings.HasPrefix(line, `"`) {
		_, line, _ = cutQuoted(line)
	}
	at := strings.IndexAny(line, ",;\t")
	if at < 0 {
		return ","
	}
	if next := strings.TrimLeftFunc(line[at:], isBlank); strings.IndexAny(next, ",;") == 0 {
		return next[:1]
	}
	return "\t"
}

// cutQuoted splits text, which starts with a quote, at the closing one.
func cutQuoted(text string) (field, rest string, closed bool) {
	for at := 1; at < len(text); at++ {
		if strings.HasPrefix(text[at:], `""`) {
			at++
		} else if text[at] == '"' {
			return strings.ReplaceAll(text[1:at], `""`, `"`), text[at+1:], true
		}
	}
	return "", "", false
}

// isBlank includes the invisible characters that come with pasted text.
func isBlank(char rune) bool {
	return unicode.IsSpace(char) || char == '\uFEFF' || char == '\u200B'
}
