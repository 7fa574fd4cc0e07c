package tuple

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/invalid"
)

// MaxContextBytes is SpiceDB's default limit on a relationship's context.
const MaxContextBytes = 25_000

// Terms are the conditions under which a relationship counts. The zero value is
// none. Equal terms are ==.
type Terms struct {
	Caveat string
	// Context is a compact JSON object with sorted keys, or "" for an empty one.
	Context string
	// ExpiresAt is in UTC. From that moment on, the relationship does not count.
	ExpiresAt time.Time
}

// Stored is a relationship with its terms. No two have the same relationship.
type Stored struct {
	Relationship
	Terms
}

// NewTerms puts terms in their one spelling. The context is JSON, or empty.
func NewTerms(caveat string, context []byte, expiresAt *time.Time) (Terms, error) {
	t := Terms{Caveat: caveat}
	if expiresAt != nil {
		// The zero time must not pass for "never".
		t.ExpiresAt = expiresAt.UTC()
		if !t.ExpiresAt.After(time.Time{}) || t.ExpiresAt.Year() > 9999 {
			return Terms{}, invalid.Request("the expiry must be later than 0001-01-01T00:00:00Z, and before the year 10000")
		}
	}
	if len(context) == 0 {
		return t, nil
	}
	text := jsontext.Value(context).Clone()
	switch err := text.Format(jsontext.ReorderRawObjects(true)); {
	case err != nil, authzen.CheckObject(text) != nil:
		return Terms{}, invalid.Request("the caveat's context must be a JSON object in UTF-8, with no key twice and not nested too deeply")
	case len(text) > MaxContextBytes:
		return Terms{}, invalid.Request("the caveat's context has %d bytes, and the limit is %d", len(text), MaxContextBytes)
	case string(text) != "{}":
		t.Context = string(text)
	}
	return t, nil
}

// ParseExpiry reads a moment as RFC 3339 spells it.
func ParseExpiry(text string) (*time.Time, error) {
	var moment time.Time
	if err := moment.UnmarshalText([]byte(text)); err != nil {
		return nil, fmt.Errorf("must be a time such as 2027-01-01T00:00:00Z, not %.60q", text)
	}
	return &moment, nil
}

// Plain reports whether there are no terms.
func (t Terms) Plain() bool { return t.Caveat == "" && t.ExpiresAt.IsZero() }

// Expired reports whether the terms have run out at a moment.
func (t Terms) Expired(now time.Time) bool { return !t.ExpiresAt.IsZero() && !now.Before(t.ExpiresAt) }

// String returns the terms as they end a line of relationships.txt. Stores keep
// this text, so its spelling never changes.
func (t Terms) String() string { return string(t.appendTo(nil)) }

func (t Terms) appendTo(line []byte) []byte {
	if t.Caveat != "" {
		line = append(append(line, '['), t.Caveat...)
		if t.Context != "" {
			line = append(append(line, ':'), t.Context...)
		}
		line = append(line, ']')
	}
	if !t.ExpiresAt.IsZero() {
		line = append(t.ExpiresAt.UTC().AppendFormat(append(line, expiryMark...), time.RFC3339Nano), ']')
	}
	return line
}

// String returns the relationship and its terms as a line of relationships.txt.
func (s Stored) String() string { return string(s.AppendTo(make([]byte, 0, 128))) }

// AppendTo appends what [Stored.String] returns.
func (s Stored) AppendTo(line []byte) []byte { return s.Terms.appendTo(s.Relationship.appendTo(line)) }

// ParseStored reads one line of relationships.txt: a relationship, then an
// optional [caveat] or [caveat:{…}], then an optional [expiration:…].
func ParseStored(line string) (Stored, error) {
	s := lineScanner{rest: line}
	parsed := Stored{s.relationship(), s.terms()}
	if err := s.end(line); err != nil {
		return Stored{}, err
	}
	return parsed, nil
}

// ParseTerms reads what [Terms.String] wrote.
func ParseTerms(text string) (Terms, error) {
	s := lineScanner{rest: text}
	terms := s.terms()
	return terms, s.end(text)
}

const expiryMark = "[expiration:"

var errTermsSyntax = errors.New(`terms are [caveat] or [caveat:{"name":1}], then [expiration:2027-01-01T00:00:00Z], ` +
	"with no space before them; an id with [ needs double quotes")

func (s *lineScanner) terms() (t Terms) {
	if s.err != nil || !strings.HasPrefix(s.rest, "[") {
		return t
	}
	var caveat string
	var context []byte
	var expiresAt *time.Time
	// A caveat may be named expiration.
	if (!strings.HasPrefix(s.rest, expiryMark) || strings.HasPrefix(s.rest, expiryMark+"{")) && s.skip("[") {
		caveat = s.name("a caveat")
		if s.skip(":") {
			context = s.json()
		}
		s.closeTerm()
	}
	if s.skip(expiryMark) {
		text := s.takeUntil(func(char rune) bool { return char == ']' }, "a time")
		s.closeTerm()
		if s.err == nil {
			expiresAt, s.err = ParseExpiry(text)
			if s.err != nil {
				s.err = fmt.Errorf("an expiration %w", s.err)
			}
		}
	}
	if s.err == nil {
		t, s.err = NewTerms(caveat, context, expiresAt)
	}
	return t
}

func (s *lineScanner) closeTerm() {
	if !s.skip("]") {
		s.err = errTermsSyntax
	}
}

// json leaves the finer faults to [NewTerms].
func (s *lineScanner) json() []byte {
	decoder := jsontext.NewDecoder(strings.NewReader(s.rest), jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	value, err := decoder.ReadValue()
	if err != nil {
		s.err = errTermsSyntax
		return nil
	}
	s.rest = s.rest[decoder.InputOffset():]
	return value
}
