package httppep

import (
	"errors"
	"log/slog"
	"net/http"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/authzen"
)

// Abort answers a request with an error, as [WriteError] does, and gives the
// cause of a 5xx to slog's default logger. The handler should then return.
func Abort(w http.ResponseWriter, r *http.Request, err error) {
	// A client that hangs up is no fault.
	if status := WriteError(w, err); status >= http.StatusInternalServerError && r.Context().Err() == nil {
		slog.ErrorContext(r.Context(), "a request failed", "route", r.Pattern, "status", status, "error", err)
	}
}

// A message may quote a client's text, and the reply may have a page's Content-Type.
var errorOptions = json.JoinOptions(jsontext.AllowInvalidUTF8(true), jsontext.EscapeForHTML(true), jsontext.EscapeForJS(true))

// WriteError writes {"error": "…"}. An [*authzen.Error] in err gives the status
// and the message; any other error is a 500 whose cause stays hidden.
// A Content-Type that was set earlier is kept.
func WriteError(w http.ResponseWriter, err error) (status int) {
	shown, ok := errors.AsType[*authzen.Error](err)
	if !ok || shown.Status < http.StatusOK { // No reply ends with such a status.
		shown = &authzen.Error{Status: http.StatusInternalServerError, Message: "something went wrong on the server"}
	}
	if unauthorized, ok := errors.AsType[*challengeError](err); ok {
		w.Header().Set("WWW-Authenticate", unauthorized.wwwAuthenticate)
	}
	body, _ := json.Marshal(map[string]string{"error": shown.Message}, errorOptions)
	if len(w.Header()["Content-Type"]) == 0 {
		w.Header().Set("Content-Type", "application/json; charset=utf-8")
	}
	w.WriteHeader(shown.Status)
	_, _ = w.Write(body)
	return shown.Status
}

func refusal(status int, message string) error {
	return &authzen.Error{Status: status, Message: message}
}

func badRequest(cause error) error { return refusal(http.StatusBadRequest, cause.Error()) }

// challengeError is a 401.
type challengeError struct {
	error
	wwwAuthenticate string
}

func (e *challengeError) Unwrap() error { return e.error }

func challenge(wwwAuthenticate, message string) error {
	return &challengeError{refusal(http.StatusUnauthorized, message), wwwAuthenticate}
}
