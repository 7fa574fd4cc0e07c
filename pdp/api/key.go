package api

import (
	"crypto/subtle"
	"net/http"
	"strings"

	"github.com/gin-gonic/gin"
)

// RequireKey returns middleware that answers 401 unless the request's bearer
// token is one of the keys. An empty key matches nothing.
func RequireKey(keys ...string) gin.HandlerFunc {
	return func(c *gin.Context) {
		scheme, given, _ := strings.Cut(c.Request.Header.Get("Authorization"), " ")
		given = strings.TrimSpace(given)
		if given != "" && strings.EqualFold(scheme, "Bearer") {
			for _, key := range keys {
				if subtle.ConstantTimeCompare([]byte(given), []byte(key)) == 1 {
					return
				}
			}
		}
		c.Header("WWW-Authenticate", "Bearer")
		c.AbortWithStatusJSON(http.StatusUnauthorized, gin.H{"error": "the API key for this route is missing or wrong; send it as Authorization: Bearer KEY"})
	}
}
