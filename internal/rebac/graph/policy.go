package graph

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"
	"unsafe"

	"github.com/zentodo/zentodo/internal/base/invalid"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/internal/rebac/zed"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// Policy is a schema and the lines of relationships.txt. It is immutable.
type Policy struct {
	*zed.Schema
	lines tuple.Lines
	// digest identifies all of the policy folder but those lines.
	digest   string
	rules    RuleEffects
	effects  func() map[tuple.Shape]effect
	maxDepth int32 // MaxDepth, but for tests that meet it in small graphs
	minWide  int   // The constant, but for such tests too
}

// Empty returns the policy that allows nothing.
func Empty() *Policy { return newPolicy(zed.Read(nil, nil)) }

func newPolicy(schema *zed.Schema) *Policy {
	return (&Policy{Schema: schema, maxDepth: MaxDepth, minWide: minWide}).Under("", noRules)
}

// Under returns the policy for use under rules. The digest identifies the whole
// folder but for relationships.txt.
func (p *Policy) Under(digest string, rules RuleEffects) *Policy {
	next := *p
	next.digest, next.rules = digest, rules
	next.effects = sync.OnceValue(func() map[tuple.Shape]effect { return findEffects(next.Schema, rules) })
	return &next
}

// WithSchema returns the policy with a [zed.Mutant] of its schema.
func (p Policy) WithSchema(schema *zed.Schema) *Policy {
	p.Schema = schema
	return p.Under(p.digest, p.rules)
}

// Digest identifies the policy but for relationships.txt.
func (p *Policy) Digest() string { return p.digest }

// Load reads .zed files as one schema, and any others as relationships.txt.
// No files make an empty policy. The policy keeps the files' text, which must
// not change afterwards. Its error is a [policyfile.Errors].
func Load(files []policyfile.File) (*Policy, error) {
	var mistakes policyfile.Errors
	p := newPolicy(zed.Read(files, &mistakes))
	schemaIsSound, hash := len(mistakes) == 0, sha256.New()
	var lines tuple.LinesBuilder
	for _, file := range files {
		if file.Ext() == ".zed" {
			hash.Write(file.Text)
		} else {
			p.readLines(file, schemaIsSound, &lines, &mistakes)
		}
	}
	p.digest = fmt.Sprintf("%.8x", hash.Sum(nil))
	if err := mistakes.Err(); err != nil {
		return nil, err
	}
	p.lines = lines.Lines()
	p.reportRivals(files, &mistakes)
	if len(mistakes) > 0 {
		return nil, mistakes.Err()
	}
	return p, nil
}

// readLines holds lines to the schema only where that is sound, so that one
// mistake there does not bring one more for every line.
func (p *Policy) readLines(file policyfile.File, schemaIsSound bool, lines *tuple.LinesBuilder, mistakes *policyfile.Errors) {
	text := unsafe.String(unsafe.SliceData(file.Text), len(file.Text)) // A copy would double the largest file.
	lines.Grow(strings.Count(text, "\n") + 1)
	at := policyfile.Position{File: file.Path}
	for written := range strings.Lines(text) {
		at.Line++
		line := strings.TrimSpace(written)
		if line == "" || line[0] == '#' || strings.HasPrefix(line, "//") {
			continue
		}
		r, err := tuple.ParseStored(line)
		if err == nil && schemaIsSound {
			err = p.Check(r)
		}
		if err == nil {
			err = tuple.CheckBareIDs(line, r.Relationship)
		}
		if err != nil {
			offset := len(written) - len(strings.TrimLeftFunc(written, unicode.IsSpace))
			if syntax, ok := errors.AsType[*tuple.LineError](err); ok {
				offset += syntax.Offset
			}
			at.Column = utf8.RuneCountInString(written[:offset]) + 1
			mistakes.Add(at, "%v", err)
			continue
		}
		lines.Add(line, r)
	}
}

// reportRivals finds the lines that give one relationship different terms. It
// reads the files again only if there are any.
func (p *Policy) reportRivals(files []policyfile.File, mistakes *policyfile.Errors) {
	first := map[tuple.Relationship]*policyfile.Position{}
	for s := range p.lines.WithTerms().All() {
		if p.lines.Find(s.Relationship) != s.String() {
			first[s.Relationship] = nil
		}
	}
	for _, file := range files {
		if len(first) == 0 || file.Ext() == ".zed" {
			continue
		}
		for number, line := range strings.Split(string(file.Text), "\n") {
			s, _ := tuple.ParseStored(strings.TrimSpace(line))
			at := policyfile.Position{File: file.Path, Line: number + 1, Column: 1}
			if earlier, contested := first[s.Relationship]; earlier != nil {
				mistakes.Add(at, "%s is also at %s, and its lines differ in their caveat or expiry; keep one", s.Relationship, earlier)
			} else if contested {
				first[s.Relationship] = &at
			}
		}
	}
}

// Relationships returns the lines of relationships.txt, sorted. What has been
// written or deleted since does not show here.
func (p *Policy) Relationships() iter.Seq[tuple.Stored] { return p.lines.All() }

// Lines returns those lines as text, which the caller must not change.
func (p *Policy) Lines() []string { return p.lines.Text() }

// Admit checks the relationships of one write. Its error is about the first that
// may not be written, which is list[at].
func (p *Policy) Admit(list []tuple.Written) (admitted []tuple.Stored, at int, err error) {
	var earlier map[tuple.Relationship]tuple.Terms
	if slices.ContainsFunc(list, func(w tuple.Written) bool { return w.Caveat != nil || w.ExpiresAt != nil }) {
		earlier = map[tuple.Relationship]tuple.Terms{}
	}
	admitted = slices.Grow(admitted, len(list))
	for i, w := range list {
		s, err := w.Stored()
		if err == nil {
			err = p.Check(s)
		}
		if err != nil {
			return nil, i, err
		}
		if terms, twice := earlier[s.Relationship]; twice && terms != s.Terms {
			return nil, i, invalid.Request("%s is written twice, with a different caveat or expiry", s.Relationship)
		} else if earlier != nil {
			earlier[s.Relationship] = s.Terms
		}
		admitted = append(admitted, s)
	}
	return admitted, 0, nil
}
