package engine

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"maps"
	"path"
	"slices"

	"github.com/zentodo/zentodo/internal/base/limit"
	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/cedar/rules"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// Policy is a loaded folder. It never changes.
type Policy struct {
	rules  *rules.Policy
	schema *graph.Policy
	// bases has the base engine of each resource type that has one.
	bases    map[string]baseEngine
	digest   string
	warnings policyfile.Errors
	// files is empty where they are larger than a draft may be.
	files    []policyfile.File
	tooLarge bool
}

// PolicyOf returns the policy of one of an engine's states.
func PolicyOf(s *facts.State) *Policy { return s.Policy.(*Policy) }

// Digest identifies the policy by the names and the text of its files.
func (p *Policy) Digest() string { return p.digest }

// Warnings returns what loads but is unlikely to be meant.
func (p *Policy) Warnings() policyfile.Errors { return slices.Clone(p.warnings) }

// Schema returns the relationship schema, with its relationships.txt.
func (p *Policy) Schema() *graph.Policy { return p.schema }

// Entities returns those of the folder.
func (p *Policy) Entities() *entity.Folder { return p.rules.Entities }

// Actions returns the actions that the policy names for a resource type.
func (p *Policy) Actions(resourceType string) []string {
	actions := p.rules.Actions(resourceType)
	if base := p.bases[resourceType]; base != nil {
		actions = slices.Compact(slices.Sorted(slices.Values(slices.Concat(actions, base.actions(resourceType)))))
	}
	return actions
}

// Files returns what was loaded, unless it is too large for a draft.
func (p *Policy) Files() (files []policyfile.File, kept bool) { return p.files, !p.tooLarge }

func (p *Policy) keep(files []policyfile.File) {
	size := 0
	for _, file := range files {
		size += len(file.Text)
	}
	p.tooLarge = size > limit.DraftBytes
	if !p.tooLarge {
		p.files = files
	}
}

// compile reports every mistake at once, together with those found earlier.
// It keeps what it can of the policy in force, which is nil at the start.
func compile(now contents, writable []string, inForce *Policy) (*Policy, error) {
	files, mistakes := now.files, now.mistakes
	p := &Policy{schema: graph.Empty(), bases: map[string]baseEngine{}, digest: now.digest}
	p.keep(files)
	p.warnings = warningsOfEmpty(files)
	those := func(reads func(name string) bool) []policyfile.File {
		return slices.DeleteFunc(slices.Clone(files), func(f policyfile.File) bool { return !reads(path.Base(f.Path)) })
	}

	ground := rules.Ground{Bases: map[string]*rules.Base{}, Writable: writable}
	for _, kind := range baseKinds {
		loaded, claims, err := kind.load(p, those(kind.reads))
		mistakes = append(mistakes, mistakesOf(err)...)
		if err == nil {
			p.warnings = append(p.warnings, loaded.warnings()...)
		}
		for _, name := range slices.Sorted(maps.Keys(claims)) {
			// Two for one type would leave the policy of one unread.
			if first := ground.Bases[name]; first != nil {
				mistakes.Add(claims[name], "%s decides on the type %q here, and so does %s at %s; a type has one engine", kind.Name, name, first.Name, first.At)
				continue
			}
			base := kind.Base
			base.At = claims[name]
			p.bases[name], ground.Bases[name] = loaded, &base
		}
	}
	ground.Members, ground.Selves = p.schema.Members(), p.schema.Selves()
	ground.Relationships = relationshipsToLint(p.schema)

	var earlier *rules.Policy
	if inForce != nil {
		earlier = inForce.rules
	}
	var err error
	p.rules, err = rules.LoadAfter(earlier, those(isRulesFile), ground)
	if err := append(mistakes, mistakesOf(err)...).Err(); err != nil {
		return nil, err
	}
	p.schema = p.schema.Under(digestOf(those(func(name string) bool { return !isRelationshipsFile(name) })), p.rules.Effects)
	p.warnings = append(p.warnings, p.rules.Warnings...)
	return p, nil
}

func digestOf(files []policyfile.File) string {
	hash := sha256.New()
	for _, file := range files {
		fmt.Fprintf(hash, "%q %d\n", file.Path, len(file.Text))
		hash.Write(file.Text)
	}
	return hex.EncodeToString(hash.Sum(nil)[:8])
}
