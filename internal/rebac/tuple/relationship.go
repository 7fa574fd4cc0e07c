package tuple

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/invalid"
)

// Everyone is the subject id that stands for all subjects of a type.
const Everyone = "*"

// Relationship says that a subject has a relation to a resource.
type Relationship struct {
	ResourceType    string `json:"resourceType"`
	ResourceID      string `json:"resourceId"`
	Relation        string `json:"relation"`
	SubjectType     string `json:"subjectType"`
	SubjectID       string `json:"subjectId"`
	SubjectRelation string `json:"subjectRelation,omitempty"`
}

// String returns the relationship as a line of relationships.txt. Stores keep
// these lines, so their spelling never changes.
func (r Relationship) String() string { return string(r.appendTo(make([]byte, 0, 128))) }

func (r Relationship) appendTo(line []byte) []byte {
	for _, part := range []string{r.ResourceType, ":", QuoteID(r.ResourceID), "#", r.Relation, "@", r.SubjectType, ":", QuoteID(r.SubjectID)} {
		line = append(line, part...)
	}
	if r.SubjectRelation != "" {
		line = append(append(line, '#'), r.SubjectRelation...)
	}
	return line
}

var idEscaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

// QuoteID returns an id as a line has it: in quotes where it needs them.
func QuoteID(id string) string {
	if id == "" || strings.ContainsFunc(id, endsBareID) {
		return `"` + idEscaper.Replace(id) + `"`
	}
	return id
}

func endsBareID(char rune) bool {
	return char == '#' || char == '"' || char == '[' || unicode.IsSpace(char)
}

// ParseRelationship reads a line of relationships.txt that has no terms:
// type:id#relation@type:id, with an optional #relation after it. An id that
// has a space, #, [ or " stands in double quotes, with \" and \\ as escapes.
func ParseRelationship(line string) (Relationship, error) {
	s, err := ParseStored(line)
	if !s.Plain() {
		return Relationship{}, errors.New("a caveat or an expiration is not supported here")
	}
	return s.Relationship, err
}

func (s *lineScanner) relationship() (r Relationship) {
	r.ResourceType = s.name("a resource type")
	s.expect(":")
	r.ResourceID = s.id()
	s.expect("#")
	r.Relation = s.name("a relation")
	s.expect("@")
	r.SubjectType = s.name("a subject type")
	s.expect(":")
	r.SubjectID = s.id()
	if !s.skip("#...") && s.skip("#") {
		r.SubjectRelation = s.name("a subject relation")
	}
	return r
}

// LineError is a mistake at a byte offset in a line.
type LineError struct {
	error
	Offset int
}

// lineScanner stops at its first mistake.
type lineScanner struct {
	rest string
	err  error
}

func (s *lineScanner) skip(prefix string) (found bool) {
	if s.err == nil {
		s.rest, found = strings.CutPrefix(s.rest, prefix)
	}
	return found
}

func (s *lineScanner) expect(prefix string) {
	if !s.skip(prefix) {
		s.want("`" + prefix + "`")
	}
}

func (s *lineScanner) want(what string) {
	if s.err == nil {
		s.err = fmt.Errorf("expected %s; a line is type:id#relation@type:id, and an id with a space, # or [ needs double quotes", what)
	}
}

func (s *lineScanner) takeUntil(ends func(rune) bool, what string) (taken string) {
	if s.err != nil {
		return ""
	}
	end := strings.IndexFunc(s.rest, ends)
	if end < 0 {
		end = len(s.rest)
	}
	if end == 0 {
		s.want(what)
	}
	taken, s.rest = s.rest[:end], s.rest[end:]
	return taken
}

func (s *lineScanner) name(what string) string {
	return s.takeUntil(func(char rune) bool { return char != '/' && !IsNameChar(char) }, what)
}

func (s *lineScanner) id() string {
	if !s.skip(`"`) {
		return s.takeUntil(endsBareID, "an id")
	}
	var id []byte
	for !s.skip(`"`) {
		if escaped := s.skip(`\`); s.rest == "" || escaped && s.rest[0] != '"' && s.rest[0] != '\\' {
			s.err = errors.New(`a quoted id ends with ", and its only escapes are \" and \\`)
			return ""
		}
		id, s.rest = append(id, s.rest[0]), s.rest[1:]
	}
	return string(id)
}

// end returns the line's mistake, if it has one. It accepts a comment only after
// a space, since an id may be a URL.
func (s *lineScanner) end(line string) error {
	switch after := strings.TrimLeftFunc(s.rest, unicode.IsSpace); {
	case s.err != nil, after == "":
	case strings.HasPrefix(after, "//") && after != s.rest:
	case after[0] == '[':
		s.err = errTermsSyntax
	default:
		s.want("the end of the line")
	}
	if s.err != nil {
		return &LineError{Offset: len(line) - len(s.rest), error: s.err}
	}
	return nil
}

// CheckID refuses what cannot be the id of one object.
func CheckID(field, id string) error {
	switch {
	case id == "":
		return invalid.Request("%s is required", field)
	case len(id) > authzen.MaxIDBytes:
		return invalid.Request("%s is longer than %d bytes", field, authzen.MaxIDBytes)
	case id == Everyone:
		return invalid.Request("%s cannot be `*` here: that stands for everyone, and only as the plain subject of a relationship", field)
	case !utf8.ValidString(id):
		return invalid.Request("%s is not UTF-8", field)
	case strings.ContainsFunc(id, unicode.IsControl):
		return invalid.Request("%s has a control character", field)
	}
	return nil
}

// CheckSubjectID is [CheckID] for the subject of a relationship.
func CheckSubjectID(id, relation string) error {
	if id == Everyone && relation == "" {
		return nil
	}
	return CheckID("subjectId", id)
}

// IsNameChar reports whether the name of a type or relation may have a character.
func IsNameChar(char rune) bool {
	return char == '_' || 'a' <= char && char <= 'z' || 'A' <= char && char <= 'Z' || '0' <= char && char <= '9'
}
