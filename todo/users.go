package todo

import (
	"fmt"
	"net/http"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pep"
)

// Directory knows the users, as entities of the type "user" under their tokens'
// sub. The built-in PDP is one.
type Directory interface {
	// Entity returns an entity's attributes.
	Entity(entityType, id string) (attributes map[string]any, ok bool)
	// Find returns the id of an entity whose attribute has the value.
	Find(entityType, attribute, value string) (id string, ok bool)
}

func namedUser(c *gin.Context) (authzen.Resource, error) {
	id := userParam(c)
	if id == "" || !isStorable(id) {
		return authzen.Resource{}, errNoUser
	}
	return authzen.Resource{Type: "user", ID: id}, nil
}

var errNoUser = refusal(http.StatusNotFound, "there is no such user")

func userParam(c *gin.Context) string { return strings.TrimPrefix(c.Param("id"), "/") }

func (h handlers) user(c *gin.Context) {
	user, err := h.findUser(userParam(c), pep.CallerOf(c))
	respond(c, user, err)
}

func (h handlers) findUser(id string, caller *pep.Caller) (map[string]any, error) {
	if user, ok := h.users.Entity("user", id); ok {
		return user, nil
	}
	if id == caller.ID {
		return userFromClaims(caller), nil
	}
	// A todo's OwnerID is the "id" attribute, which need not be the e-mail address.
	for _, attribute := range []string{"email", "id"} {
		if key, ok := h.users.Find("user", attribute, id); ok {
			if user, ok := h.users.Entity("user", key); ok {
				return user, nil
			}
		}
	}
	return nil, errNoUser
}

func userFromClaims(caller *pep.Caller) map[string]any {
	user := map[string]any{"id": caller.ID}
	for _, claim := range []string{"name", "email", "picture"} {
		if value, ok := caller.Claims[claim].(string); ok {
			user[claim] = value
		}
	}
	if roles := caller.Properties["roles"]; roles != nil {
		user["roles"] = roles
	}
	return user
}

// ownerID is the name under which the policy knows the caller.
func (h handlers) ownerID(caller *pep.Caller) string {
	if user, ok := h.users.Entity("user", caller.ID); ok && user["id"] != nil {
		return fmt.Sprint(user["id"])
	}
	return caller.ID
}
