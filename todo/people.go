package todo

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pep"
)

const maxRoles, maxNameLength = 100, 254

// allUsers is the fixed resource that stands for the users as a whole.
func allUsers(*gin.Context) (authzen.Resource, error) {
	return authzen.Resource{Type: "user", ID: "all"}, nil
}

// people leaves out those whom the caller may not read one by one.
func (h handlers) people(c *gin.Context) {
	after := c.Query("after")
	limit, err := readLimit(c)
	if err != nil {
		pep.Abort(c, err)
		return
	}
	people, err := pep.Sieve[Person]{
		Actions:  []string{"can_read_user"},
		Resource: func(p Person) authzen.Resource { return authzen.Resource{Type: "user", ID: p.Subject} },
		Next: func(ctx context.Context, count int) ([]Person, error) {
			people, err := h.team.People(ctx, after, count)
			if len(people) > 0 {
				after = people[len(people)-1].Subject
			}
			return people, err
		},
	}.Take(c, h.enforce, limit+1)
	if err == nil && len(people) > limit {
		people = people[:limit]
		h.linkNext(c, "/users", url.Values{"after": {people[limit-1].Subject}, "limit": {strconv.Itoa(limit)}})
	}
	respond(c, people, err)
}

type (
	nameKey    struct{}
	subjectKey struct{}
)

// subjectNamed has the PDP asked about the subject id, whichever name was used.
func (h handlers) subjectNamed(c *gin.Context, name string) (authzen.Resource, error) {
	if !isPlain(name) || name == "*" || len(name) > authzen.MaxIDBytes {
		return authzen.Resource{}, refusal(http.StatusBadRequest,
			"a user's id has 1 to %d bytes, no control character and no space at either end, and is not *", authzen.MaxIDBytes)
	}
	subject, _, err := h.findUser(c, name)
	c.Set(nameKey{}, name)
	c.Set(subjectKey{}, subject)
	return authzen.Resource{Type: "user", ID: subject}, err
}

func (h handlers) userInPath(c *gin.Context) (authzen.Resource, error) {
	return h.subjectNamed(c, userParam(c))
}

func (h handlers) userInBody(c *gin.Context) (authzen.Resource, error) {
	var name string
	fields, err := readObject(c, "id")
	if err == nil {
		err = readField(fields, "id", "a string", &name)
	}
	if err != nil {
		return authzen.Resource{}, err
	}
	return h.subjectNamed(c, name)
}

func (h handlers) updateUser(c *gin.Context) {
	ctx, subject := c.Request.Context(), c.GetString(subjectKey{})
	attributes, err := readAttributes(c)
	if err == nil {
		err = h.checkUnambiguous(ctx, c.GetString(nameKey{}), subject)
	}
	if email, ok := attributes["email"].(string); ok && err == nil {
		err = h.checkOwnsNothing(ctx, subject, email)
	}
	if err != nil {
		pep.Abort(c, err)
		return
	}
	person, err := h.updateIfMatches(c, subject, attributes)
	if err == nil {
		setETag(c, person)
	}
	respond(c, person, err)
}

func (h handlers) resetUser(c *gin.Context) {
	ctx, subject := c.Request.Context(), c.GetString(subjectKey{})
	err := h.checkUnambiguous(ctx, c.GetString(nameKey{}), subject)
	if err == nil {
		err = h.team.Reset(ctx, subject)
	}
	respond(c, struct{}{}, err)
}

// checkOwnsNothing keeps a user from taking the name on someone else's todos.
// Their owner need not be a stored user.
func (h handlers) checkOwnsNothing(ctx context.Context, subject, email string) error {
	user, err := h.users.EntityContext(ctx, "user", subject)
	if err != nil || email == subject || email == user["email"] || email == fmt.Sprint(user["id"]) {
		return err
	}
	owned, err := h.store.list(ctx, "owner_id = $1", []any{email}, 0, 1)
	if len(owned) > 0 {
		return refusal(http.StatusConflict, "%q is already the name of another user", email)
	}
	return err
}

// readAttributes takes an empty name or e-mail address for none.
func readAttributes(c *gin.Context) (map[string]any, error) {
	fields, err := readObject(c, "roles", "name", "email")
	if err != nil {
		return nil, err
	}
	var roles []string
	var name, email *string
	err = cmp.Or(readField(fields, "roles", "a list of strings", &roles), readField(fields, "name", "a string", &name), readField(fields, "email", "a string", &email))
	isBad := func(text string) bool { return !isPlain(text) || utf8.RuneCountInString(text) > maxNameLength }
	const plain = "%s must have at most %d characters, no control character and no space at either end"
	switch {
	case err != nil:
		return nil, err
	case roles == nil || len(roles) > maxRoles:
		return nil, refusal(http.StatusBadRequest, "roles must be a list of at most %d", maxRoles)
	case slices.ContainsFunc(roles, isBad):
		return nil, refusal(http.StatusBadRequest, plain, "a role must not be empty, and", maxNameLength)
	case email != nil && *email != "" && !strings.Contains(*email, "@"):
		return nil, refusal(http.StatusBadRequest, "email must have an @")
	}
	attributes := map[string]any{"roles": roles}
	for key, text := range map[string]*string{"name": name, "email": email} {
		switch {
		case text == nil:
		case *text == "":
			attributes[key] = nil
		case isBad(*text):
			return nil, refusal(http.StatusBadRequest, plain, key, maxNameLength)
		default:
			attributes[key] = *text
		}
	}
	return attributes, nil
}

// isPlain is false for text that would pass for other text, or for none.
func isPlain(text string) bool {
	return text != "" && text == strings.TrimSpace(text) && utf8.ValidString(text) && !strings.ContainsFunc(text, unicode.IsControl)
}
