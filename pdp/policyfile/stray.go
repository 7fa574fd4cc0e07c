package policyfile

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// curlyQuotes are what word processors make of " and '.
const curlyQuotes = "“”„‟‘’‚‛"

// Stray finds what comes along with a pasted name and makes it another one:
// invisible characters, or the wrong quotes around it. It returns words to put
// after the name in a message, or "" where there is nothing.
func Stray(name string) string {
	for _, quotes := range [][2]string{{"'", "'"}, {"`", "`"}, {"«", "»"}, {"»", "«"}, {"‹", "›"}, {"＂", "＂"}, {"「", "」"}} {
		if inner, opens := strings.CutPrefix(name, quotes[0]); opens {
			if _, rest, closes := strings.Cut(inner, quotes[1]); closes && rest == "" {
				return "has " + quotes[0] + " around it, which does not quote here"
			}
		}
	}
	var before rune
	for at, char := range name {
		if char >= utf8.RuneSelf || unicode.IsControl(char) {
			_, width := utf8.DecodeRuneInString(name[at:])
			after, size := utf8.DecodeRuneInString(name[at+width:])
			if size == 0 {
				after = 0
			}
			if isInvisible(char) && !belongsToText(before, char, after) {
				return fmt.Sprintf("has the invisible character %U", char)
			}
			if strings.ContainsRune(curlyQuotes, char) && (at == 0 || size == 0 && strings.IndexAny(name, curlyQuotes) == at) {
				return "has a curly quote"
			}
		}
		before = char
	}
	return ""
}

func isInvisible(char rune) bool {
	const blankBraille = '\u2800'
	return char == blankBraille || unicode.IsControl(char) && !unicode.IsSpace(char) ||
		unicode.In(char, unicode.Cf, unicode.Variation_Selector, unicode.Other_Default_Ignorable_Code_Point)
}

// belongsToText knows the invisible characters that Persian, Indic scripts and
// emoji are written with.
func belongsToText(before, char, after rune) bool {
	needsThem := func(char rune) bool { return char >= utf8.RuneSelf && !unicode.Is(unicode.Latin, char) }
	isJoiner := char == '\u200C' || char == '\u200D'
	return needsThem(before) && (isJoiner && needsThem(after) || unicode.Is(unicode.Variation_Selector, char))
}
