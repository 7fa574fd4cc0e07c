package pep

import (
	"errors"
	"net/http"

	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/authzen"
)

// Abort ends a request with an error. An [*authzen.Error] in err gives the
// status and the message; any other error is a 500 whose cause stays hidden.
func Abort(c *gin.Context, err error) {
	refusal, ok := errors.AsType[*authzen.Error](err)
	if !ok {
		refusal = &authzen.Error{Status: http.StatusInternalServerError, Message: "something went wrong on the server"}
	}
	if refusal.Status >= http.StatusInternalServerError {
		_ = c.Error(err)
	}
	refuse(c, refusal.Status, refusal.Message)
}

func refuse(c *gin.Context, status int, message string) {
	c.AbortWithStatusJSON(status, gin.H{"error": message})
}
