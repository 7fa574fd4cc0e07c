package pdp

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/cedar/rules"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/pdp/rebac"
)

// Ref names an entity, or an object of relationships.
type Ref struct {
	Type string `json:"type"`
	ID   string `json:"id,omitempty"`
}

// Entity is what rules know of a user, a group or anything else. Its values are
// written as in an entity file.
type Entity struct {
	Type       string         `json:"type"`
	ID         string         `json:"id"`
	Properties map[string]any `json:"properties"`
	Parents    []Ref          `json:"parents"`
	Tags       map[string]any `json:"tags,omitempty"`
}

// Selection picks the stored relationships that have all the fields that it
// gives. An id needs its type, and is no pattern: "*" selects the grant to
// everyone alone. The SubjectRelation "..." leaves out sets such as group:eng#member.
type Selection struct {
	ResourceType    string `json:"resourceType,omitempty"`
	ResourceID      string `json:"resourceId,omitempty"`
	Relation        string `json:"relation,omitempty"`
	SubjectType     string `json:"subjectType,omitempty"`
	SubjectID       string `json:"subjectId,omitempty"`
	SubjectRelation string `json:"subjectRelation,omitempty"`
}

func openFacts(ctx context.Context, config Config, writable []string, log *slog.Logger) (*facts.Keeper, error) {
	for _, name := range writable {
		if _, err := types.NewEntityType(name); err != nil {
			return nil, fmt.Errorf("the writable type %q is not a Cedar type name", name)
		} else if rules.IsActionType(name) {
			return nil, fmt.Errorf("the type %q cannot be writable: actions are part of the policy", name)
		}
	}
	var store facts.Store
	switch {
	case config.Store != nil && config.Database != nil:
		return nil, errors.New("a PDP takes a Store or a Database, not both")
	case config.Store != nil && len(writable) > 0:
		return nil, errors.New("a rebac.Store cannot keep entities, so no type can be writable; use a Database")
	case config.Store != nil:
		g, err := rebac.Open(ctx, config.Store, log)
		return (*facts.Keeper)(g), err
	case config.Database != nil:
		store = config.Database.FactStore()
	}
	keeper, err := facts.Open(ctx, store, writable, log)
	if err != nil {
		return nil, err
	}
	if split, ok := config.Database.(facts.Split); ok {
		if err := keeper.Keep(split.Remote); err != nil {
			return nil, err
		}
	}
	counts := keeper.Current().Written.Counts()
	for _, name := range slices.Sorted(maps.Keys(counts)) {
		if !slices.Contains(writable, name) {
			return nil, fmt.Errorf("the database has %d written or deleted entities of the type %q, which is not writable, so what they revoke would end; "+
				"make the type writable (WRITABLE_TYPES), and reset them before you take it off", counts[name], name)
		}
	}
	return keeper, nil
}
