package tuple

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/zentodo/zentodo/pdp/policyfile"
)

// CheckBareIDs refuses an id without quotes that is unlikely to be the one that
// its author meant: a ban on `bob,` does not hold for bob. It is for lines that
// people write, and r is what the line parsed as.
func CheckBareIDs(line string, r Relationship) error {
	s := lineScanner{rest: line[len(r.ResourceType)+len(":"):]}
	if err := checkBareID(line, s.rest, r.ResourceType, r.ResourceID); err != nil {
		return err
	}
	s.id()
	return checkBareID(line, s.rest[len("#@:")+len(r.Relation)+len(r.SubjectType):], r.SubjectType, r.SubjectID)
}

// checkBareID checks the id with which rest, the end of line, starts.
func checkBareID(line, rest, objectType, id string) error {
	isUnusual := func(char rune) bool { return char != '-' && !IsNameChar(char) }
	if rest[0] == '"' || !strings.ContainsFunc(id, isUnusual) {
		return nil
	}
	stray := policyfile.Stray(id)
	switch last, _ := utf8.DecodeLastRuneInString(id); {
	case strings.ContainsRune(",;，；、", last):
		stray = fmt.Sprintf("ends in %q", string(last))
	case strings.Contains(id, ","+objectType+":"), strings.Contains(id, ";"+objectType+":"):
		stray = "has a second " + objectType + " in it, which needs a line of its own"
	case strings.ContainsFunc(id, func(char rune) bool { return char >= '‘' && char <= '‟' }):
		stray = "has a curly quote"
	case strings.HasSuffix(id, "*/") && strings.Contains(id, "/*") && id[0] != '/':
		stray = "ends in a comment"
	case stray == "":
		return nil
	}
	return &LineError{
		Offset: len(line) - len(rest),
		error:  fmt.Errorf("the id %q %s; remove that, or put the id in straight double quotes if it is meant", id, stray),
	}
}
