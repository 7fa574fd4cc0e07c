package pdp

import (
	"context"
	"io/fs"

	"github.com/zentodo/zentodo/internal/engine"
	"github.com/zentodo/zentodo/pdp/policyfile"
	"github.com/zentodo/zentodo/pdp/rebac"
)

// Reload reads the folder again and swaps the policy whole. After an error the
// old policy goes on serving. Like [New], it waits up to ten seconds for a
// folder that is being written.
func (p *PDP) Reload(ctx context.Context) error { return p.engine().Reload(ctx) }

// Watch reloads the policy whenever its folder has changed and then stood still
// for a quarter of a second, until ctx ends. On Linux it also waits for writers
// to close their files. It calls reloaded with the result of each attempt.
func (p *PDP) Watch(ctx context.Context, reloaded func(error)) { p.engine().Watch(ctx, reloaded) }

// Digest identifies the policy in force by the names and the text of its files.
func (p *PDP) Digest() string { return p.engine().Policy().Digest() }

// Warnings returns what the policy in force has that loads but is unlikely to be
// meant. Each load logs the first of them.
func (p *PDP) Warnings() policyfile.Errors { return p.engine().Policy().Warnings() }

// CaseWarnings returns the types, actions and properties in files of test cases
// that narrowly miss those of the policy in force.
func (p *PDP) CaseWarnings(files []policyfile.File) policyfile.Errors {
	return p.engine().CaseWarnings(files)
}

// Actions returns the actions that the policy names for a resource type. It has
// none of a Casbin model's, which may be patterns.
func (p *PDP) Actions(resourceType string) []string { return p.engine().Policy().Actions(resourceType) }

// Schema returns the relationship schema in force, with its relationships.txt.
func (p *PDP) Schema() *rebac.Policy { return (*rebac.Policy)(p.engine().Policy().Schema()) }

// CaseFiles returns the test cases of a policy folder: its *.test.json files,
// found as its policy files are.
func CaseFiles(folder fs.FS) ([]policyfile.File, error) { return engine.CaseFiles(folder) }

// SchemaFiles returns the relationship schema of a policy folder: its *.zed files.
func SchemaFiles(folder fs.FS) ([]policyfile.File, error) { return engine.SchemaFiles(folder) }
