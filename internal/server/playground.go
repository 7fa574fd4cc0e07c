package server

import (
	"github.com/zentodo/zentodo/internal/store/factstore"
	"github.com/zentodo/zentodo/internal/tools/playground"
)

func (s *server) playgroundConfig() playground.Config {
	config := playground.Config{Live: s.builtin, Folder: s.policies, Writable: s.settings.WritableTypes}
	switch {
	case s.todo.VisibleAction != "":
		config.LeftOut = "the database may tell of hidden todos"
	case s.settings.SpiceDBURL != "":
		config.LeftOut = "the relationships are in SpiceDB, which drafts do not reach"
	default:
		config.Database = factstore.NewTrial(s.db)
	}
	return config
}
