// Package team keeps the Todo application's editors and people among the facts
// of the built-in PDP.
package team

import (
	"fmt"
	"net/http"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/engine"
	"github.com/zentodo/zentodo/internal/server/settings"
	"github.com/zentodo/zentodo/pep"
)

// Team is a todo.Team.
type Team struct {
	Engine   *engine.Engine
	Picker   *pep.Picker
	Settings *settings.Settings
}

// Decides reports whether a request picks the built-in PDP.
func (t Team) Decides(r *http.Request) bool {
	return t.Settings.PDPs[t.Picker.Name(r.Header)].Host == settings.Builtin
}

func conflict(format string, args ...any) error {
	return &authzen.Error{Status: http.StatusConflict, Message: fmt.Sprintf(format, args...)}
}

var errNoUser = &authzen.Error{Status: http.StatusNotFound, Message: "there is no such user"}
