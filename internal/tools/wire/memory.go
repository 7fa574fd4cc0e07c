package wire

import (
	"bytes"
	"crypto/rand"
	"io"
	"log/slog"
	"net/http"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pdp/api"
)

// InMemory puts a PDP of this process behind the HTTP API, with no socket, so
// that test cases are read exactly as a server reads them. A request keeps its
// context, and so its wish for an explanation.
func InMemory(pdp authzen.PDP, log *slog.Logger) authzen.ClientConfig {
	key := rand.Text()
	router := gin.New()
	api.Register(router, api.Config{PDP: pdp, Key: key, Log: log})
	return authzen.ClientConfig{
		URL:       "http://builtin",
		Headers:   map[string]string{"Authorization": "Bearer " + key},
		Timeout:   time.Minute,
		Transport: inMemory{router},
	}
}

type inMemory struct{ handler http.Handler }

func (t inMemory) RoundTrip(request *http.Request) (*http.Response, error) {
	r := &reply{Response: http.Response{StatusCode: http.StatusOK, Header: http.Header{}}}
	t.handler.ServeHTTP(r, request)
	r.Body = io.NopCloser(&r.Buffer)
	return &r.Response, nil
}

type reply struct {
	http.Response
	bytes.Buffer
}

func (r *reply) Header() http.Header            { return r.Response.Header }
func (r *reply) WriteHeader(status int)         { r.StatusCode = status }
func (r *reply) Write(body []byte) (int, error) { return r.Buffer.Write(body) }
