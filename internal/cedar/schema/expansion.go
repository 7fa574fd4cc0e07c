package schema

import (
	"fmt"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/schema/ast"
)

const maxExpandedTypes = 1_000_000

// expansion counts what cedar-go would build. It copies a common type into each
// place that names it, so forty short lines could fill the memory.
type expansion struct {
	namespaces ast.Namespaces
	count      int
	// open has the common types being expanded. The resolver reports their cycles.
	open map[string]bool
}

func checkExpansion(namespaces ast.Namespaces) error {
	e := expansion{namespaces: namespaces, open: map[string]bool{}}
	for path, namespace := range namespaces {
		declared := map[string][]ast.IsType{}
		for name, common := range namespace.CommonTypes {
			declared[string(name)] = append(declared[string(name)], common.Type)
		}
		for name, entity := range namespace.Entities {
			declared[string(name)] = append(declared[string(name)], entity.Shape, entity.Tags)
		}
		for name, action := range namespace.Actions {
			if action.AppliesTo != nil {
				declared[string(name)] = append(declared[string(name)], action.AppliesTo.Context)
			}
		}
		for name, all := range declared {
			for _, t := range all {
				if !e.fits(path, t, 0) {
					return fmt.Errorf("with its common types written out, %q is nested more than %d deep, or takes the schema past %d types", name, maxNesting, maxExpandedTypes)
				}
			}
		}
	}
	return nil
}

func (e *expansion) fits(in types.Path, t ast.IsType, depth int) bool {
	e.count++
	if e.count > maxExpandedTypes || depth > maxNesting {
		return false
	}
	switch t := t.(type) {
	case ast.SetType:
		return e.fits(in, t.Element, depth+1)
	case ast.RecordType:
		for _, member := range t {
			if !e.fits(in, member.Type, depth+1) {
				return false
			}
		}
	case ast.TypeRef:
		paths, name := []types.Path{in, ""}, string(t)
		if at := strings.LastIndex(name, "::"); at >= 0 {
			paths, name = []types.Path{types.Path(name[:at])}, name[at+len("::"):]
		}
		for _, path := range paths {
			full := string(path) + "::" + name
			if common, found := e.namespaces[path].CommonTypes[ast.Ident(name)]; found && !e.open[full] {
				e.open[full] = true
				defer delete(e.open, full)
				return e.fits(path, common.Type, depth+1)
			}
		}
	}
	return true
}
