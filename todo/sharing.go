package todo

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/gin-gonic/gin"
	"gorm.io/gorm"

	"github.com/zentodo/zentodo/authzen"
)

func (h handlers) hasSharing() bool { return h.team != nil && h.team.CheckSharing() == nil }

// sharedTodo tells of a policy without sharing, which would otherwise be a bare denial.
func (h handlers) sharedTodo(c *gin.Context) (authzen.Resource, error) {
	if err := h.team.CheckSharing(); err != nil {
		return authzen.Resource{}, err
	}
	return h.storedTodo(c)
}

func editorParam(c *gin.Context) string { return strings.TrimPrefix(c.Param("user"), "/") }

func (h handlers) share(c *gin.Context) {
	ctx, id := c.Request.Context(), c.Param("id")
	subject, user, err := h.findUser(c, editorParam(c))
	if err == nil {
		err = h.checkUnambiguous(ctx, editorParam(c), subject)
	}
	if err == nil && user == nil {
		err = errNoUser
	} else if err == nil {
		err = h.addEditor(ctx, id, subject)
	}
	respond(c, struct{}{}, err)
}

func (h handlers) addEditor(ctx context.Context, id, subject string) error {
	team, ok := h.team.(txTeam)
	if !ok {
		return h.shareInSteps(ctx, id, subject)
	}
	return h.store.withFacts(ctx, holdTodo(id), func(tx *gorm.DB) error { return team.ShareTx(ctx, tx, id, subject) })
}

func (h handlers) unshare(c *gin.Context) {
	subjects, err := h.editorsNamed(c, editorParam(c))
	if err == nil {
		err = h.team.Unshare(c.Request.Context(), c.Param("id"), subjects...)
	}
	respond(c, struct{}{}, err)
}

// editorsNamed returns all whom a name could mean, so that an unshare misses
// nobody. The name itself is among them, for an editor who is no longer a user.
func (h handlers) editorsNamed(c *gin.Context, name string) ([]string, error) {
	ctx := c.Request.Context()
	subject, user, err := h.findUser(c, name)
	if err != nil {
		return nil, err
	}
	others, err := h.namesakes(ctx, name, subject)
	if err != nil || user != nil || len(others) > 0 {
		return append(others, subject, name), err
	}
	editors, err := h.team.Editors(ctx, []string{c.Param("id")})
	if err == nil && !slices.Contains(editors[0], name) {
		err = refusal(http.StatusNotFound, "there is no such user or editor as %q", name)
	}
	return []string{name}, err
}

// addEditors locks the sharing where it cannot say with whom a todo is shared.
func (h handlers) addEditors(c *gin.Context, listed []listedTodo) {
	ids := make([]string, len(listed))
	for i := range listed {
		ids[i] = listed[i].ID
	}
	editors, err := h.team.Editors(c.Request.Context(), ids)
	if err != nil {
		_ = c.Error(fmt.Errorf("the list has no editors: %w", err))
	}
	for i := range listed {
		if err != nil {
			listed[i].CannotShare = true
		} else {
			listed[i].Editors = append([]string{}, editors[i]...)
		}
	}
}
