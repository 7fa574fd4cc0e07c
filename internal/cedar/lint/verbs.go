package lint

import (
	"regexp"
	"slices"
	"strings"

	"github.com/zentodo/zentodo/internal/base/near"
)

// verbs tell can_creat_todo, a typo, from view_contact beside view_contract.
var verbs = strings.Fields(`approve archive assign create delete download edit execute invite list manage
	modify publish read remove restore search share transfer update upload view write`)

var wordPattern = regexp.MustCompile(`[A-Z]?[a-z]+|[A-Z]+|[^A-Za-z_ :.-]+`)

func wordsOf(name string) []string {
	words := wordPattern.FindAllString(name, -1)
	for i, word := range words {
		words[i] = strings.ToLower(word)
	}
	return words
}

// misspellsVerb reports whether an action is another with a typo in its verb.
func misspellsVerb(action, other string) bool {
	mine, theirs := wordsOf(action), wordsOf(other)
	if len(mine) != len(theirs) {
		return false
	}
	for i, word := range mine {
		verb := theirs[i]
		if word == verb {
			continue
		}
		// A short verb has many neighbours that are words, and any verb has "created" and "manager".
		isTypo := len(verb) > len("share") && word[0] == verb[0] && !slices.Contains([]string{"d", "r", "s", "es"}, strings.TrimPrefix(word, verb))
		return slices.Contains(verbs, verb) && slices.Equal(mine[i+1:], theirs[i+1:]) && (isTypo || near.Swapped(action, other))
	}
	return false
}

// familiarity counts the words of a name that are also types.
func (l *linter) familiarity(name string) (count int) {
	if l.vocabularies[typeNames] == nil {
		return 0
	}
	words := wordsOf(name)
	for known := range l.vocabularies[typeNames].terms {
		if slices.Contains(words, strings.ToLower(known[strings.LastIndex(known, ":")+1:])) {
			count++
		}
	}
	return count
}
