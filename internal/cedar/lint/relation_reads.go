package lint

import (
	"cmp"
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/schema/resolved"
)

// checkRelationReads warns of a relation's name where it means an attribute.
func (r *rule) checkRelationReads() {
	for _, read := range r.RelationReads {
		if name := string(read.Value); r.likelyHasMember(read.Arg, name) {
			r.warn(name, `%[1]q is a relation or permission, but here the rule looks for an attribute, and ignores the relationships; `+
				`only "… in ….%[1]s" checks them, so write that, or give the attribute another name`, name)
		}
	}
}

// likelyHasMember judges a holder that may be of a type with that member.
func (r *rule) likelyHasMember(holder ast.IsNode, name string) bool {
	switch variableOf(holder) {
	case resourceVariable:
		return true
	case principalVariable:
		return r.hasMember(cmp.Or(r.likelyType(holder), "user"), name)
	case "":
		mayBeAttribute := r.shapeOf(holder).kinds&reference == 0 || r.shapesOfAll()[name].kinds != 0 || r.schemaHasAttribute(types.String(name))
		return r.entityType(holder) != "" || !mayBeAttribute
	}
	return false
}

// schemaHasAttribute looks in every entity and context, at any depth.
func (l *linter) schemaHasAttribute(name types.String) bool {
	if l.Schema == nil {
		return false
	}
	var records []resolved.RecordType
	for _, declared := range l.Schema.Entities {
		records = append(records, declared.Shape)
	}
	for _, action := range l.Schema.Actions {
		if action.AppliesTo != nil {
			records = append(records, action.AppliesTo.Context)
		}
	}
	return slices.ContainsFunc(records, func(record resolved.RecordType) bool { return declares(record, name) })
}

func declares(record resolved.RecordType, name types.String) bool {
	for key, attribute := range record {
		if inner, _ := attribute.Type.(resolved.RecordType); key == name || declares(inner, name) {
			return true
		}
	}
	return false
}
