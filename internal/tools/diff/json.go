package diff

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"iter"
	"strings"
	"unicode"
	"unicode/utf16"

	"github.com/go-json-experiment/json/jsontext"
)

// WriteJSON streams an array with each change, one to a line, and returns their
// number with the [Summary.Notes]. After an error the array has no end.
func WriteJSON(ctx context.Context, config Config, to io.Writer) (changes int, notes []string, err error) {
	out, separator := bufio.NewWriterSize(to, 64<<10), "[\n"
	quotedIDs := map[*population][]string{}
	idMember := func(p *population, place int) string {
		if p == nil {
			return ""
		} else if quotedIDs[p] == nil {
			quotedIDs[p] = make([]string, len(p.ids))
		}
		if quotedIDs[p][place] == "" {
			quotedIDs[p][place] = `,"id":` + quoted(published(p.ids[place]))
		}
		return quotedIDs[p][place]
	}
	notes, err = run(ctx, config, func(f finding) error {
		end := "}}"
		if f.before+f.after != "" {
			end = fmt.Sprintf(`},"before":%s,"after":%s}`, quoted(f.before), quoted(f.after))
		}
		for subject := range f.subjects.places() {
			start := fmt.Sprintf(`{"change":%q,"subject":{"type":%s%s},"action":%s,"resource":{"type":%s`,
				f.change, quoted(published(f.subjectType)), idMember(f.subjects.of, subject), quoted(published(f.action)), quoted(published(f.resourceType)))
			for resource := range f.resources.places() {
				for _, part := range [...]string{separator, start, idMember(f.resources.of, resource), end} {
					if _, err := out.WriteString(part); err != nil {
						return err
					}
				}
				separator = ",\n"
				changes++
			}
			if err := ctx.Err(); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return changes, nil, err
	}
	if changes == 0 {
		fmt.Fprintln(out, "[]")
	} else {
		fmt.Fprintln(out, "\n]")
	}
	return changes, notes, out.Flush()
}

// places yields one for a whole type.
func (s selection) places() iter.Seq[int] {
	if s.set != nil {
		return s.set.places()
	}
	return func(yield func(int) bool) {
		if s.of == nil {
			yield(0)
		}
		for _, place := range s.listed {
			if !yield(int(place)) {
				return
			}
		}
	}
}

func published(name string) string { return strings.Replace(name, unnamed, Any, 1) }

// quoted also escapes what JSON allows but a terminal would obey.
func quoted(text string) string {
	plain, _ := jsontext.AppendQuote(nil, text) // It replaces invalid UTF-8.
	var safe strings.Builder
	for _, char := range string(plain) {
		if unicode.IsPrint(char) {
			safe.WriteRune(char)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, char) {
			fmt.Fprintf(&safe, `\u%04x`, unit)
		}
	}
	return safe.String()
}
