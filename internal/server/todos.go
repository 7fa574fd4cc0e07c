package server

import (
	"context"
	"crypto/rand"
	"net/http"
	"strings"

	"github.com/zentodo/zentodo/internal/server/settings"
)

// setUpTodos keeps the links' secret in the database, so that any replica can
// serve the next page.
func (s *server) setUpTodos(ctx context.Context) (err error) {
	s.todo.BasePath = s.settings.BasePath()
	s.todo.VisibleAction = s.settings.TodoVisibleAction
	if s.todo.VisibleAction != "" {
		s.todo.LinkSecret, err = s.db.Secret(ctx, "todo_link_key", func() (string, error) { return rand.Text(), nil })
	}
	return err
}

func (s *server) picksBuiltin(r *http.Request) bool {
	return s.settings.PDPs[s.picker.Name(r.Header)].Host == settings.Builtin
}

// rolesSetting names the setting by which a user's token brings their roles, or is "".
func (s *server) rolesSetting(subject string) string {
	setting, claims := "SUBJECT_CLAIMS", s.settings.SubjectClaims
	for _, provider := range s.settings.MoreIssuers {
		if strings.HasPrefix(subject, provider.Prefix) {
			setting, claims = "MORE_ISSUERS", provider.Claims
		}
	}
	if claims["roles"] == "" && claims["roles[]"] == "" {
		return ""
	}
	return setting
}
