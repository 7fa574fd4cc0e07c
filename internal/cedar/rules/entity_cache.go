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

// entityCache holds the loaded entities and what is worked out from them. It
// depends on no rule, so a reload that changes only rules keeps it.
type entityCache struct {
	// source is a hash of the names and text of the entity files and the schema.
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

// loadEntities reads the entities, unless the earlier policy has them from the same files.
func loadEntities(files []policyfile.File, declared *schema.Schema, earlier *Policy, mistakes *policyfile.Errors) *entityCache {
	hash := sha256.New()
	for _, file := range files {
		if isEntityFile(file) || schema.IsFile(file.Path) {
			fmt.Fprintf(hash, "%q %d\n", file.Path, len(file.Text))
			hash.Write(file.Text)
		}
	}
	cache := &entityCache{source: [sha256.Size]byte(hash.Sum(nil)), survey: new(lint.Survey)}
	if earlier != nil && earlier.entityCache.source == cache.source {
		return earlier.entityCache
	}
	loader := entity.NewLoader(mistakes)
	loader.Declare(declared.Entities, declared.Implied(), &cache.warnings)
	for _, file := range files {
		if isEntityFile(file) && !syntax.RefuseJSONPolicy(file, mistakes) {
			loader.Read(file)
		}
	}
	cache.entities = loader.Finish()
	cache.referenced = sync.OnceValue(cache.entities.ReferencedTypes)
	return cache
}
