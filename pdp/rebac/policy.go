package rebac

import (
	"iter"

	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// Policy is a schema and the lines of relationships.txt. It is immutable.
type Policy graph.Policy

// Load reads .zed files as one schema, and any others as relationships.txt.
// No files make an empty policy. The policy keeps the files' text, which must
// not change afterwards. Its error is a [policyfile.Errors].
func Load(files []policyfile.File) (*Policy, error) {
	p, err := graph.Load(files)
	return (*Policy)(p), err
}

// Claims returns the types that have a relation, and where each is defined.
func (p *Policy) Claims() map[string]policyfile.Position { return (*graph.Policy)(p).Claims() }

// Permissions returns the sorted names of a type's permissions, without its
// relations.
func (p *Policy) Permissions(resourceType string) []string {
	return (*graph.Policy)(p).Permissions(resourceType)
}

// Relationships returns the lines of relationships.txt, sorted. What has been
// written or deleted since does not show here, nor does a line with a caveat or
// an expiry.
func (p *Policy) Relationships() iter.Seq[Relationship] {
	return plain((*graph.Policy)(p).Relationships())
}
