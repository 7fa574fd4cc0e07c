package engine

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/zentodo/zentodo/internal/base/invalid"
	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// cascadeBy takes a relation for the deletion of some objects to follow.
func (e *editor) cascadeBy(relation string, objects []entity.Key) error {
	if len(objects) == 0 {
		return errors.New("a cascade starts from delete.objects, which is empty")
	}
	resourceType, name, _ := strings.Cut(relation, "#")
	definition := e.graph.Policy().Definitions[resourceType]
	if definition == nil || definition.ByName[name] == nil || definition.ByName[name].Rule != nil {
		return fmt.Errorf(`the schema has no relation %.130q; name one as "type#relation"`, relation)
	}
	if s := (tuple.Selection{ResourceType: resourceType, Relation: name}); !slices.Contains(e.cascade, s) {
		e.cascade = append(e.cascade, s)
	}
	return nil
}

// deleteDependents deletes all that leads to some objects by the cascade's
// relations. It visits each object once, so a cycle ends.
func (e *editor) deleteDependents(objects []entity.Key) error {
	now, pending := time.Now(), slices.Clone(objects)
	for ; len(pending) > 0; pending = pending[1:] {
		for _, s := range e.cascade {
			s.SubjectType, s.SubjectID = pending[0].Type, pending[0].ID
			for r := range e.graph.Select(s) {
				dependent := entity.Key{Type: r.ResourceType, ID: r.ResourceID}
				if e.objects[dependent] || r.Expired(now) {
					continue
				}
				pending = append(pending, dependent)
				if err := e.deleteDependent(dependent); err != nil {
					return invalid.Request("delete.cascade: %s: %v", dependent.UID(), err)
				}
			}
		}
	}
	return nil
}

// deleteDependent keeps the write's own put or reset, which comes after its deletes.
func (e *editor) deleteDependent(object entity.Key) error {
	row, touched := e.rows[object]
	err := e.deleteObject(object)
	if touched {
		e.rows[object] = row
	}
	return err
}
