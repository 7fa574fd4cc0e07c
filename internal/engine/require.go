package engine

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// Requirement is as pdp.Requirement describes it.
type Requirement struct {
	Relationships *tuple.Selection
	Entity        *entity.Key
	Exists        *bool
	Version       string
}

// checkRequirement refuses one that says nothing, or that names what cannot
// exist: with "exists": false, a misspelling would always hold.
func (e *editor) checkRequirement(r Requirement) error {
	switch {
	case (r.Relationships == nil) == (r.Entity == nil):
		return errors.New("it needs either relationships or entity")
	case r.Entity == nil && (r.Exists == nil || r.Version != ""):
		return errors.New("relationships need exists, and have no version")
	case r.Entity == nil:
		return e.checkSelection(*r.Relationships)
	case (r.Exists == nil) == (r.Version == ""):
		return errors.New("an entity needs either exists or version")
	case !slices.Contains(e.writable, r.Entity.Type) && !e.policy.Entities().HasType(types.EntityType(r.Entity.Type)):
		return fmt.Errorf("the type %.60q is not writable, and the policy folder has no entity of it", r.Entity.Type)
	}
	return r.Entity.Validate()
}

func (e *editor) checkSelection(s tuple.Selection) error {
	if s == (tuple.Selection{}) {
		return errors.New("a filter needs at least one field")
	}
	return cmp.Or(s.Validate(), e.graph.Recognize(s))
}

// judge says why a requirement fails, or returns nil.
func (r Requirement) judge(relationships *graph.View, entities *entity.View) error {
	if r.Entity != nil {
		return r.judgeEntity(entities)
	}
	now := time.Now()
	for found := range relationships.Select(*r.Relationships) {
		switch {
		case found.Expired(now):
		case *r.Exists:
			return nil
		default:
			return fmt.Errorf("%s exists", found.Relationship)
		}
	}
	if *r.Exists {
		return errors.New("no relationship fits the filter")
	}
	return nil
}

func (r Requirement) judgeEntity(entities *entity.View) error {
	uid, wanted := r.Entity.UID(), r.Exists == nil || *r.Exists
	found, err := entities.Find(uid)
	switch {
	case err != nil:
		return err
	case found.Exists() && !wanted:
		return fmt.Errorf("%s exists", uid)
	case !found.Exists() && wanted:
		return fmt.Errorf("%s does not exist", uid)
	case r.Version != "" && found.Contents().Version() != r.Version:
		return fmt.Errorf("%s has another version; read it again", uid)
	}
	return nil
}
