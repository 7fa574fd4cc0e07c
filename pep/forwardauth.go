package pep

import (
	"net/http"

	"github.com/gin-gonic/gin"
)

// ForwardAuth returns a handler that does the work of [Guard] for a reverse
// proxy, which describes its client's request in the headers Authorization,
// X-Forwarded-Method and X-Forwarded-Uri. The proxy must set the last two
// itself. The handler's own method, path and query play no part.
//
// A yes is a 200 with X-Auth-Subject: the id that the PDP was asked about,
// which is "anonymous" only where there was no token.
func ForwardAuth(config GuardConfig) gin.HandlerFunc {
	g := newGuard(config)
	return func(c *gin.Context) {
		// Every question has the same URL.
		c.Header("Cache-Control", "no-store")

		methods, targets := c.Request.Header["X-Forwarded-Method"], c.Request.Header["X-Forwarded-Uri"]
		if len(methods) != 1 || len(targets) != 1 {
			refuse(c, http.StatusBadRequest, "the proxy must send X-Forwarded-Method and X-Forwarded-Uri, once each")
			return
		}
		path, err := routePath(targets[0])
		if err != nil {
			refuse(c, http.StatusBadRequest, err.Error())
			return
		}
		if subjectID, ok := g.admit(c, methods[0], path); ok {
			c.Header("X-Auth-Subject", subjectID)
			c.Status(http.StatusOK)
		}
	}
}
