// Package team keeps the Todo application's editors and people among the facts
// of the built-in PDP.
package team

import (
	"context"
	"fmt"
	"net/http"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/server/settings"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pep"
)

// Team is a todo.Team.
type Team struct {
	PDP      *pdp.PDP
	Picker   *pep.Picker
	Settings *settings.Settings
}

// policy is what the PDP puts in a state.
type policy interface {
	Entities() *entity.Folder
	Edit(s *facts.State, change pdp.Change, writable []string) (facts.Edit, error)
}

// Decides reports whether a request picks the built-in PDP.
func (t Team) Decides(r *http.Request) bool {
	return t.Settings.PDPs[t.Picker.Name(r.Header)].Host == settings.Builtin
}

func (t Team) keeper() *facts.Keeper { return (*facts.Keeper)(t.PDP.Relationships()) }

// update commits what plan makes of the latest facts, with no write in between.
func (t Team) update(ctx context.Context, plan func(*facts.State) (pdp.Change, error)) error {
	return t.keeper().Update(ctx, func(s *facts.State) (facts.Edit, error) {
		change, err := plan(s)
		if err != nil {
			return facts.Edit{}, err
		}
		return s.Policy.(policy).Edit(s, change, t.Settings.WritableTypes)
	})
}

func conflict(format string, args ...any) error {
	return &authzen.Error{Status: http.StatusConflict, Message: fmt.Sprintf(format, args...)}
}

var errNoUser = &authzen.Error{Status: http.StatusNotFound, Message: "there is no such user"}
