package lint

import (
	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// absentID is one that a rule names and no file has.
type absentID struct {
	*rule
	id string
}

func (r *rule) checkStray(text string) {
	if stray := policyfile.Stray(text); stray != "" {
		r.warn(`"`+text+`"`, "%+.60q %s, so it differs from the text that it looks like; type it anew", text, stray)
	}
}

// noteComparedID takes the likes of principal.id and "bob", or a set of such strings.
func (r *rule) noteComparedID(attribute, other ast.IsNode) {
	access, _ := attribute.(ast.NodeTypeAccess)
	if access.Value != entity.IDAttribute {
		return
	}
	set, _ := other.(ast.NodeTypeSet)
	for _, element := range append([]ast.IsNode{other}, set.Elements...) {
		if id, ok := literalOf(element).(types.String); ok {
			r.noteID(types.NewEntityUID(r.likelyType(access.Arg), id))
		}
	}
}

func (r *rule) noteID(uid types.EntityUID) {
	if r.Entities.Has(uid) {
		return
	}
	r.noteObject(namedObject{uid: uid})
	if r.absentIDs[uid.Type] == nil {
		r.absentIDs[uid.Type] = map[string][]absentID{}
	}
	absent, key := r.absentIDs[uid.Type], entity.FoldID(string(uid.ID))
	absent[key] = append(absent[key], absentID{r, string(uid.ID)})
}

const otherID = "no %s has the id %+q, but one has %+q; ids are compared exactly, so write that"

func (l *linter) checkIDs() {
	for entityType, absent := range l.absentIDs {
		for stored := range l.Entities.EachID(entityType) {
			for _, a := range absent[entity.FoldID(stored)] {
				a.warn(`"`+a.id+`"`, otherID, entityType, a.id, stored)
			}
		}
	}
}
