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
	named := userParam(c)
	id, user := h.findUser(named, pep.CallerOf(c))
	if user == nil {
		pep.Abort(c, errNoUser)
		return
	}
	// The scenario asks about the name in the address. A rule about the user
	// must hold under their other names too, so the stored one is asked as well.
	if id != named {
		stored := func(*gin.Context) (authzen.Resource, error) { return authzen.Resource{Type: "user", ID: id}, nil }
		if h.enforce.Require("can_read_user", stored)(c); c.IsAborted() {
			return
		}
	}
	respond(c, user, nil)
}

// findUser returns a nil user where there is none of that name.
func (h handlers) findUser(name string, caller *pep.Caller) (id string, user map[string]any) {
	if user, ok := h.users.Entity("user", name); ok {
		return name, user
	}
	if name == caller.ID {
		return name, userFromClaims(caller)
	}
	// A todo's OwnerID is the "id" attribute, which need not be the e-mail address.
	for _, attribute := range []string{"email", "id"} {
		if id, ok := h.users.Find("user", attribute, name); ok {
			user, _ := h.users.Entity("user", id)
			return id, user
		}
	}
	return "", nil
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

// resourceOf is the todo as a PDP is told of it. An owner whose id the policy
// folder spells as a number goes as one, or no rule could match the two.
func (h handlers) resourceOf(todo Todo) authzen.Resource {
	var owner any = todo.OwnerID
	if strings.Trim(todo.OwnerID, "-0123456789") == "" {
		if user, _ := h.users.Entity("user", todo.OwnerID); user["id"] == authzen.Number(todo.OwnerID) {
			owner = user["id"]
		}
	}
	return authzen.Resource{Type: "todo", ID: todo.ID, Properties: map[string]any{"ownerID": owner}}
}
