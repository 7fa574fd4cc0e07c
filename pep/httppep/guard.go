package httppep

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"strings"
	"unicode"

	"github.com/zentodo/zentodo/authzen"
)

// anonymous is the type and the id of a subject without a token.
const anonymous = "anonymous"

// GuardConfig sets up a [Guard].
type GuardConfig struct {
	Verifier TokenVerifier
	PDP      authzen.Evaluator
	// SubjectPrefix, such as "auth0|", is cut from the token's sub, unless what
	// remains could be another caller's id.
	SubjectPrefix string
	// DeniedStatus answers a signed-in caller whom the PDP denies. Zero means
	// 401. A guard that is given anything but a 4xx panics when it is made.
	DeniedStatus int
	// KeepEncodedSlashes admits a path with %2F, and leaves that in the id, in
	// capitals. Set it only where the application never takes %2F for a separator:
	// /admin%2Fusers gets past a rule about /admin/*.
	KeepEncodedSlashes bool
}

// Guard asks the PDP whether the caller may use a request's method on
// {type: "route", id: path}. The token's permissions claim goes along as a
// subject property. Without a token the subject is
// {type: "anonymous", id: "anonymous"}, and [CallerOf] returns nil.
//
// It answers 400 to a path or method that could be read in two ways, 401 to a
// bad token on any route, and 503 where the PDP gives no answer.
type Guard struct{ config GuardConfig }

// NewGuard returns a guard, for [Guard.Protect] or [Guard.ForwardAuth].
func NewGuard(config GuardConfig) *Guard {
	config.DeniedStatus = cmp.Or(config.DeniedStatus, http.StatusUnauthorized)
	if config.DeniedStatus/100 != 4 {
		// A proxy would take a 2xx for a yes.
		panic(fmt.Sprintf("pep: GuardConfig.DeniedStatus is %d, and must be a 4xx", config.DeniedStatus))
	}
	return &Guard{config}
}

// Protect is the guard as middleware. Wrap the whole router in it, inside any
// middleware that rewrites the path.
func (g *Guard) Protect(next http.Handler) http.Handler { return behind(g.Admit, next) }

// Admit is [Guard.Protect] for a framework with its own kind of middleware. Any
// error is a refusal, even beside a caller.
func (g *Guard) Admit(r *http.Request) (*Caller, error) {
	target, err := encodedPath(r.URL)
	if err != nil {
		return nil, badRequest(err)
	}
	caller, _, err := g.decide(r, r.Method, target)
	return caller, err
}

// decide also returns the id of the subject whom the PDP was asked about.
func (g *Guard) decide(r *http.Request, method, target string) (caller *Caller, subjectID string, err error) {
	route, err := routeID(target, g.config.KeepEncodedSlashes)
	if err != nil {
		return nil, "", badRequest(err)
	}
	// Some frameworks read "delete" as DELETE, which a deny row would miss.
	if method == "" || strings.Trim(method, "ABCDEFGHIJKLMNOPQRSTUVWXYZ-") != "" {
		return nil, "", refusal(http.StatusBadRequest, "the method must be one word in capitals, such as GET")
	}
	if caller, err = identify(r, g.config.Verifier); err != nil {
		return nil, "", err
	}
	subject := authzen.Subject{Type: anonymous, ID: anonymous}
	if caller != nil {
		subject = g.subjectOf(caller)
		if !isDistinctID(subject.ID) {
			return caller, "", challenge(`Bearer error="invalid_token"`,
				`the token's subject is "anonymous", or has a control character or a space at an end`)
		}
	}

	decision, err := ask(r, g.config.PDP, authzen.Request{
		Subject:  subject,
		Action:   authzen.Action{Name: method},
		Resource: authzen.Resource{Type: "route", ID: route},
	})
	if err == nil && !decision.Allowed {
		err = g.denial(decision, caller != nil)
	}
	return caller, subject.ID, err
}

func (g *Guard) denial(decision authzen.Decision, signedIn bool) error {
	denied := denialMessage(decision, "the policy does not grant you this route")
	switch {
	case !signedIn:
		return challenge("Bearer", "this route is not public; send a token, as Authorization: Bearer TOKEN")
	case g.config.DeniedStatus == http.StatusUnauthorized:
		return challenge(`Bearer error="insufficient_scope"`, denied)
	}
	return refusal(g.config.DeniedStatus, denied)
}

func (g *Guard) subjectOf(caller *Caller) authzen.Subject {
	subject := caller.Subject()
	// Cut, auth0|github|7 would pass for the user github|7.
	rest, found := strings.CutPrefix(caller.ID, g.config.SubjectPrefix)
	if found && isDistinctID(rest) && !strings.Contains(rest, "|") && !strings.HasPrefix(rest, g.config.SubjectPrefix) {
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
