package syntax

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"unicode/utf8"

	"github.com/zentodo/zentodo/internal/base/report"
)

const (
	// PrincipalSlot is one of the two slots that a template may have.
	PrincipalSlot = "?principal"
	resourceSlot  = "?resource"
	// standIn is an entity that is no longer than either slot.
	standIn = `Slot::""`
)

// forParser rewrites what Cedar has and cedar-go lacks: a template's slots,
// strings that span lines, and wildcards given by their code. Every token keeps
// its line and column. It also returns the slots of each rule, by the rule's
// index in the file.
func forParser(s *report.Source) (rewritten []byte, slots map[int][]string) {
	text, copied := s.File.Text, 0
	replace := func(t token, with []byte) {
		rewritten, copied = append(append(rewritten, text[copied:t.start]...), with...), t.end
	}
	slots = map[int][]string{}
	var index int
	var inConditions bool
	// opener is the first word of a part of the scope, and previous the last so far.
	var opener, previous []byte
	for t := range tokensOf(text) {
		word := text[t.start:t.end]
		if string(previous) == "(" || string(previous) == "," {
			opener = word
		}
		switch word[0] {
		case ';':
			index, inConditions = index+1, false
		case '{':
			inConditions = true
		case '"':
			literal := word
			if string(previous) == "like" {
				literal = withPlainWildcards(literal)
			}
			if len(literal) != len(word) || bytes.Contains(word, []byte("\n")) {
				replace(t, inPlaceOf(word, onOneLine(literal)))
			}
		case '?':
			switch slot := string(word); {
			case slot != PrincipalSlot && slot != resourceSlot:
				s.Mistake(t.start, "%.40q is not a slot; a template has %s, %s or both", slot, PrincipalSlot, resourceSlot)
			case inConditions || string(opener) != slot[1:] || string(previous) != "==" && string(previous) != "in":
				s.Mistake(t.start, `%s can stand only in the scope, as in "%s == %[1]s" or "%[2]s in %[1]s"`, slot, slot[1:])
			default:
				slots[index] = append(slots[index], slot)
				replace(t, fmt.Appendf(nil, "%-*s", len(slot), standIn))
			}
		}
		previous = word
	}
	return append(rewritten, text[copied:]...), slots
}

// escape matches each escape's start, and the whole of one that gives a star's code.
var escape = regexp.MustCompile(`(?s)\\(?:x2[aA]|u\{(?:0_*){0,4}2_*[aA]_*\}|.)`)

// withPlainWildcards writes out the likes of \u{2a}. To Cedar, only \* is a star
// that is no wildcard.
func withPlainWildcards(pattern []byte) []byte {
	return escape.ReplaceAllFunc(pattern, func(found []byte) []byte {
		if utf8.RuneCount(found) == len(`\*`) {
			return found
		}
		return []byte("*")
	})
}

// onOneLine escapes a string's line breaks. A file's kind of line ending does
// not change the value.
func onOneLine(literal []byte) []byte {
	var escaped []byte
	for i := 0; i < len(literal); i++ {
		switch char := literal[i]; {
		case char == '\\' && i+1 < len(literal):
			escaped = append(escaped, char, literal[i+1])
			i++
		case char == '\n':
			escaped = append(escaped, `\n`...)
		case !bytes.HasPrefix(literal[i:], []byte("\r\n")):
			escaped = append(escaped, char)
		}
	}
	return escaped
}

// inPlaceOf pads a string of one line, so that it ends where the written one did.
func inPlaceOf(written, literal []byte) []byte {
	breaks := bytes.Count(written, []byte("\n"))
	spaces := utf8.RuneCount(written[bytes.LastIndexByte(written, '\n')+1:])
	if breaks == 0 {
		spaces -= utf8.RuneCount(literal)
	}
	return slices.Concat(literal, bytes.Repeat([]byte("\n"), breaks), bytes.Repeat([]byte(" "), max(spaces, 0)))
}
