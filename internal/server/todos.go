package server

import (
	"context"
	"crypto/rand"
	"net/http"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/server/settings"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pep"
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

// callerAsActor tells the history of facts who changes them through the Todo
// routes, and in which request. Each of those routes begins by authenticating too.
func callerAsActor(enforce *pep.Enforcer) gin.HandlerFunc {
	return func(c *gin.Context) {
		if c.Request.Method == http.MethodGet {
			return
		}
		enforce.Authenticate(c)
		if c.IsAborted() {
			return
		}
		caller := pep.CallerOf(c).Subject()
		ctx := authzen.WithRequestID(c.Request.Context(), c.GetHeader(requestIDHeader))
		c.Request = c.Request.WithContext(pdp.WithActor(ctx, pdp.Ref{Type: caller.Type, ID: caller.ID}))
	}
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
