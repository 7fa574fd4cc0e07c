package server

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gin-contrib/cors"
	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/internal/app/decisionfeed"
	"github.com/zentodo/zentodo/internal/engine"
	"github.com/zentodo/zentodo/pep"
)

const requestIDHeader = "X-Request-Id"

// nameRequest echoes a request's id, and gives one to a request without.
func nameRequest(c *gin.Context) {
	id := c.Request.Header[requestIDHeader]
	if len(id) == 0 || id[0] == "" {
		id = []string{strconv.FormatUint(rand.Uint64()|1<<63, 16)}
		c.Request.Header[requestIDHeader] = id
	}
	c.Writer.Header()[requestIDHeader] = id[:1]
}

// recordZookie lets the relationship API, which asks no authzen.PDP, tell the
// decision log which facts answered.
func recordZookie(c *gin.Context) {
	if strings.HasPrefix(c.FullPath(), "/v1/data/rebac/") {
		c.Request = c.Request.WithContext(engine.RecordBasis(c.Request.Context(), new(string)))
	}
}

// sentAsHead marks the context of a GET that arrived as HEAD.
type sentAsHead struct{}

// headAsGet gives HEAD every route that GET has, with the same checks. net/http
// still knows the real method, and sends no body.
func headAsGet(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodHead {
			r = r.WithContext(context.WithValue(r.Context(), sentAsHead{}, true))
			r.Method = http.MethodGet
		}
		next.ServeHTTP(w, r)
	})
}

// allowHead completes a 405's Allow header, as the router knows nothing of HEAD.
func allowHead(c *gin.Context) {
	c.Header("Allow", strings.Replace(c.Writer.Header().Get("Allow"), "GET", "GET, HEAD", 1))
}

// logRequest logs the causes that a client was not shown, and at the debug
// level every request. It names the route and not the address, which may hold
// anything that a client put there.
func (s *server) logRequest(c *gin.Context) {
	c.Next()
	level := slog.LevelDebug
	// A client that hangs up is no fault, and nor is a PDP that lacks an optional part.
	if len(c.Errors) > 0 && c.Request.Context().Err() == nil && c.Writer.Status() != http.StatusNotImplemented {
		level = slog.LevelError
	}
	if level < s.settings.LogLevel {
		return
	}
	attributes := []any{"method", c.Request.Method, "route", c.FullPath(), "status", c.Writer.Status(), "request_id", fmt.Sprintf("%.128s", c.GetHeader(requestIDHeader))}
	if len(c.Errors) > 0 {
		attributes = append(attributes, "error", strings.Join(c.Errors.Errors(), "; "))
	}
	s.log.Log(c.Request.Context(), level, "request", attributes...)
}

// recoverPanic stands in for Gin's, which prints the request's headers.
func (s *server) recoverPanic(c *gin.Context) {
	defer func() {
		cause := recover()
		if err, ok := cause.(error); ok && errors.Is(err, http.ErrAbortHandler) {
			panic(cause)
		} else if cause != nil {
			pep.Abort(c, fmt.Errorf("panic: %v\n%s", cause, debug.Stack()))
		}
	}()
	c.Next()
}

// allowOrigins lets the front ends of CORS_ORIGINS call the application.
func (s *server) allowOrigins() gin.HandlerFunc {
	allow := cors.New(cors.Config{
		AllowOriginFunc: func(string) bool { return true },
		AllowMethods:    []string{http.MethodGet, http.MethodPost, http.MethodPut, http.MethodDelete},
		AllowHeaders: []string{
			"Authorization", "Content-Type", "If-Match", "If-None-Match", requestIDHeader, decisionfeed.Header,
			"X_AUTHZEN_PDP", "X_AUTHZEN_SPEC_VERSION", "X_AUTHZEN_GATEWAY_PDP",
			"X-AuthZEN-PDP", "X-AuthZEN-Spec-Version", "X-AuthZEN-Gateway-PDP",
		},
		ExposeHeaders: []string{"ETag", "Link", "WWW-Authenticate", requestIDHeader},
		MaxAge:        time.Hour,
	})
	// Other origins just get no CORS headers. The library would refuse them,
	// and with them our own page behind a proxy that rewrites Host.
	return func(c *gin.Context) {
		if origin := c.Request.Header["Origin"]; len(origin) > 0 && slices.Contains(s.settings.CORSOrigins, origin[0]) {
			allow(c)
		}
	}
}
