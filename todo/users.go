package todo

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pep"
)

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
	id, user, err := h.findUser(c, named)
	if user == nil {
		pep.Abort(c, cmp.Or(err, errNoUser))
		return
	}
	// The scenario asks about the name in the address. A rule about the user
	// must hold under their other names too, so the stored one is asked as well.
	if id != named {
		stored := func(*gin.Context) (authzen.Resource, error) { return authzen.Resource{Type: "user", ID: id}, nil }
		h.enforce.Require("can_read_user", stored)(c)
		if c.IsAborted() {
			return
		}
	}
	user, err = h.withETag(c, id, user)
	respond(c, user, err)
}

// findUser returns the name itself and a nil user where there is none of that name.
func (h handlers) findUser(c *gin.Context, name string) (subject string, user map[string]any, err error) {
	ctx, caller := c.Request.Context(), pep.CallerOf(c)
	user, err = h.users.EntityContext(ctx, "user", name)
	if user != nil || err != nil || name == "" {
		return name, user, err
	}
	if name == caller.ID {
		return name, userFromClaims(caller), nil
	}
	// A todo's OwnerID is the "id" attribute, which need not be the e-mail address.
	for _, attribute := range []string{"email", "id"} {
		if subject, err = h.users.FindContext(ctx, "user", attribute, name); err != nil {
			return "", nil, err
		} else if subject != "" {
			user, err = h.users.EntityContext(ctx, "user", subject)
			return subject, user, err
		}
	}
	return name, nil, nil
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
func (h handlers) ownerID(c *gin.Context) (string, error) {
	subject := pep.CallerOf(c).ID
	user, err := h.users.EntityContext(c.Request.Context(), "user", subject)
	if user["id"] != nil {
		return fmt.Sprint(user["id"]), nil
	}
	return subject, err
}

// resourceOf is the resource that stands for a todo. An owner whose id the policy
// folder writes as a number goes as one, or no rule could match the two.
func (h handlers) resourceOf(ctx context.Context, todo Todo) (authzen.Resource, error) {
	var owner any = todo.OwnerID
	if strings.Trim(todo.OwnerID, "-0123456789") == "" {
		if user, err := h.users.EntityContext(ctx, "user", todo.OwnerID); err != nil {
			return authzen.Resource{}, err
		} else if user["id"] == authzen.Number(todo.OwnerID) {
			owner = user["id"]
		}
	}
	return authzen.Resource{Type: "todo", ID: todo.ID, Properties: map[string]any{"ownerID": owner}}, nil
}
