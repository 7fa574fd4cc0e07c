package pep

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"strings"
	"unicode"

	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/authzen"
)

// anonymous is the type and the id of a subject without a token.
const anonymous = "anonymous"

// GuardConfig sets up [Guard] and [ForwardAuth].
type GuardConfig struct {
	Verifier TokenVerifier
	PDP      authzen.Evaluator
	// SubjectPrefix, such as "auth0|", is cut from the token's sub, unless what
	// remains could be another caller's id.
	SubjectPrefix string
	// DeniedStatus answers a signed-in caller whom the PDP denies. Zero means
	// 401. A guard that is given anything but a 4xx panics when it is made.
	DeniedStatus int
}

// Guard returns middleware that asks the PDP whether the caller may use the
// request's method on {type: "route", id: path}. The token's permissions claim
// goes along as a subject property. Without a token the subject is
// {type: "anonymous", id: "anonymous"}, and [CallerOf] returns nil.
//
// It answers 400 to a path or method that could be read in two ways, 401 to a
// bad token on any route, and 503 where the PDP gives no answer.
func Guard(config GuardConfig) gin.HandlerFunc {
	g := newGuard(config)
	return func(c *gin.Context) {
		path, err := requestPath(c.Request.URL)
		if err != nil {
			refuse(c, http.StatusBadRequest, err.Error())
			return
		}
		g.admit(c, c.Request.Method, path)
	}
}

type guard GuardConfig

func newGuard(config GuardConfig) *guard {
	config.DeniedStatus = cmp.Or(config.DeniedStatus, http.StatusUnauthorized)
	if config.DeniedStatus/100 != 4 {
		// A proxy would take a 2xx for a yes.
		panic(fmt.Sprintf("pep: GuardConfig.DeniedStatus is %d, and must be a 4xx", config.DeniedStatus))
	}
	return new(guard(config))
}

// admit returns the id of the subject whom the PDP allowed. Where ok is false
// it has refused the request.
func (g *guard) admit(c *gin.Context, method, path string) (subjectID string, ok bool) {
	// Some frameworks read "delete" as DELETE, which a deny row would miss.
	if method == "" || strings.Trim(method, "ABCDEFGHIJKLMNOPQRSTUVWXYZ-") != "" {
		refuse(c, http.StatusBadRequest, "the method must be one word in capitals, such as GET")
		return "", false
	}
	caller, ok := identify(c, g.Verifier)
	if !ok {
		return "", false
	}
	subject := authzen.Subject{Type: anonymous, ID: anonymous}
	if caller != nil {
		if subject = g.subjectOf(caller); !isDistinctID(subject.ID) {
			challenge(c, `Bearer error="invalid_token"`,
				`the token's subject (sub) is "anonymous", or has a control character or a space at an end`)
			return "", false
		}
	}

	allowed, ok := ask(c, g.PDP, authzen.Request{
		Subject:  subject,
		Action:   authzen.Action{Name: method},
		Resource: authzen.Resource{Type: "route", ID: path},
	})
	if ok && !allowed {
		g.deny(c, caller != nil)
	}
	return subject.ID, ok && allowed
}

func (g *guard) deny(c *gin.Context, signedIn bool) {
	const denied = "the policy does not grant you this route"
	switch {
	case !signedIn:
		challenge(c, "Bearer", "this route is not public; send a token, as Authorization: Bearer TOKEN")
	case g.DeniedStatus == http.StatusUnauthorized:
		challenge(c, `Bearer error="insufficient_scope"`, denied)
	default:
		refuse(c, g.DeniedStatus, denied)
	}
}

func (g *guard) subjectOf(caller *Caller) authzen.Subject {
	subject := caller.Subject()
	// Cut, auth0|github|7 would pass for the user github|7.
	rest, found := strings.CutPrefix(caller.ID, g.SubjectPrefix)
	if found && isDistinctID(rest) && !strings.Contains(rest, "|") && !strings.HasPrefix(rest, g.SubjectPrefix) {
		subject.ID = rest
	}
	if permissions := caller.Claims["permissions"]; permissions != nil {
		// Requests share the caller's own map. A property that the verifier was
		// told to call "permissions" wins.
		subject.Properties = map[string]any{"permissions": permissions}
		maps.Copy(subject.Properties, caller.Properties)
	}
	return subject
}

// isDistinctID reports whether id names a signed-in caller, and arrives
// unchanged when it is sent in a header.
func isDistinctID(id string) bool {
	return id != "" && id != anonymous && id == strings.TrimSpace(id) && !strings.ContainsFunc(id, unicode.IsControl)
}
