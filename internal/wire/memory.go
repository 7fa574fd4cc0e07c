package wire

import (
	"crypto/rand"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pdp/api"
)

// InMemory puts a PDP of this process behind the HTTP API, with no socket, and
// returns how to reach it. A request keeps its context, and so its wish for an
// explanation.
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
	recorder := httptest.NewRecorder()
	t.handler.ServeHTTP(recorder, request)
	return recorder.Result(), nil
}
