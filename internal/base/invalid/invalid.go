// Package invalid makes the error for what a caller got wrong. The caller may
// read its message, and over HTTP it is a 400.
package invalid

import (
	"fmt"
	"net/http"

	"github.com/zentodo/zentodo/authzen"
)

// Request returns an [*authzen.Error] with the message that [fmt.Sprintf] makes.
func Request(format string, args ...any) error {
	return &authzen.Error{Status: http.StatusBadRequest, Message: fmt.Sprintf(format, args...)}
}
