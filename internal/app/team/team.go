// Package team keeps the Todo application's editors and people among the facts
// of the built-in PDP.
package team

import (
	"fmt"
	"net/http"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/engine"
)

// Team is a todo.Team.
type Team struct {
	Engine *engine.Engine
	// PicksBuiltin reports whether a request picks the built-in PDP.
	PicksBuiltin func(*http.Request) bool
	// RolesSetting names the setting by which a user's token brings their roles, or is "".
	RolesSetting func(subject string) string
}

// Decides reports whether the team's facts count for a request.
func (t Team) Decides(r *http.Request) bool { return t.PicksBuiltin(r) }

func conflict(format string, args ...any) error {
	return &authzen.Error{Status: http.StatusConflict, Message: fmt.Sprintf(format, args...)}
}

var errNoUser = &authzen.Error{Status: http.StatusNotFound, Message: "there is no such user"}
