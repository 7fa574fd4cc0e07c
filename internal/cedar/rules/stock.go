package rules

import (
	"crypto/sha256"
	"fmt"
	"sync"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/cedar/lint"
	"github.com/zentodo/zentodo/internal/cedar/schema"
	"github.com/zentodo/zentodo/internal/cedar/syntax"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// stock is all that a load makes of the entity files and the schema. No rule has
// a part in it, so the next load can keep it.
type stock struct {
	// source is a hash of those files' names and text, never of their times.
	source   [sha256.Size]byte
	entities *entity.Folder
	warnings policyfile.Errors
	survey   *lint.Survey
	// referenced has the types that the entities' values name.
	referenced func() map[types.EntityType]bool
}

func isEntityFile(file policyfile.File) bool {
	return file.Ext() == ".json" && !syntax.IsLinksFile(file) && !schema.IsFile(file.Path)
}

// takeStock reads the entities, unless the earlier policy has them from the same files.
func takeStock(files []policyfile.File, declared *schema.Schema, earlier *Policy, mistakes *policyfile.Errors) *stock {
	hash := sha256.New()
	for _, file := range files {
		if isEntityFile(file) || schema.IsFile(file.Path) {
			fmt.Fprintf(hash, "%q %d\n", file.Path, len(file.Text))
			hash.Write(file.Text)
		}
	}
	s := &stock{source: [sha256.Size]byte(hash.Sum(nil)), survey: new(lint.Survey)}
	if earlier != nil && earlier.stock.source == s.source {
		return earlier.stock
	}
	loader := entity.NewLoader(mistakes)
	loader.Declare(declared.Entities, declared.Implied(), &s.warnings)
	for _, file := range files {
		if isEntityFile(file) {
			loader.Read(file)
		}
	}
	s.entities = loader.Finish()
	s.referenced = sync.OnceValue(s.entities.ReferencedTypes)
	return s
}
