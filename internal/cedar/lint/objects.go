package lint

import (
	"strings"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/cedar/value"
)

// namedObject is one that a rule names, and relationships.txt may have.
type namedObject struct {
	*rule
	uid types.EntityUID
	// checked says that the rule checks a relation of it, so it counts only as a resource.
	checked bool
	// asParent says that it stands after "in", which is wrong if relationships list its members.
	asParent bool

	found bool
	// alike is an id in the file that differs only by case or Unicode form.
	alike types.String
}

func folded(uid types.EntityUID) types.EntityUID {
	return value.UID(string(uid.Type), entity.FoldID(string(uid.ID)))
}

func (r *rule) noteObject(o namedObject) {
	if _, defined := r.Relationships.Types[string(o.uid.Type)]; defined {
		o.rule = r
		r.objects[folded(o.uid)] = append(r.objects[folded(o.uid)], &o)
	}
}

// checkObjects reads relationships.txt once, if any rule names one of its types' objects.
func (l *linter) checkObjects() {
	if len(l.objects) == 0 {
		return
	}
	for line := range l.Relationships.Lines {
		for _, o := range l.objects[folded(line.Resource)] {
			if o.asParent && !o.found && o.uid == line.Resource && strings.Contains(line.Relation, "member") {
				o.found = true
				o.warnOfParents(o.uid.String(), o.uid.Type)
			} else if !o.asParent {
				o.meet(line.Resource)
			}
		}
		for _, o := range l.objects[folded(line.Subject)] {
			if !o.checked && !o.asParent {
				o.meet(line.Subject)
			}
		}
	}
	for _, alike := range l.objects {
		for _, o := range alike {
			if !o.found && o.alike != "" {
				o.warn(`"`+string(o.uid.ID)+`"`, otherID, o.uid.Type, string(o.uid.ID), string(o.alike))
			}
		}
	}
}

func (o *namedObject) meet(inFile types.EntityUID) {
	o.found, o.alike = o.found || inFile == o.uid, inFile.ID
}
