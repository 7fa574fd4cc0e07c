package server

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/gin-gonic/gin"
	"github.com/goccy/go-yaml"
	"github.com/google/go-cmp/cmp"

	"github.com/zentodo/zentodo/internal/server/settings"
	"github.com/zentodo/zentodo/internal/testutil/databasetest"
)

// demoRouter has every route, as the default settings do.
func demoRouter(t *testing.T) *gin.Engine {
	gin.SetMode(gin.TestMode)
	s := &server{
		settings: &settings.Settings{DemoLogin: true, SearchDemo: true, Playground: true, DefaultPDP: settings.Builtin, SpecVersion: "auto", PDPs: map[string]settings.PDP{settings.Builtin: {Host: settings.Builtin}}},
		log:      slog.New(slog.DiscardHandler), url: "http://localhost", apiKey: "key",
		db: databasetest.Open(t, databasetest.SQLite(t)),
	}
	if err := s.setUpSignIn(t.Context()); err != nil {
		t.Fatal(err)
	}
	if err := s.setUpPDPs(t.Context()); err != nil {
		t.Fatal(err)
	}
	return s.routes()
}

func TestTheOpenAPIDescriptionIsTrueToTheRouter(t *testing.T) {
	text, err := os.ReadFile("../../docs/openapi.yaml")
	if err != nil {
		t.Fatal(err)
	}
	var description struct {
		Paths map[string]map[string]struct {
			Security  []map[string]any
			Responses map[string]any
		}
		Components map[string]map[string]any
	}
	if err := yaml.Unmarshal(text, &description); err != nil {
		t.Fatal(err)
	}
	router := demoRouter(t)

	var routed, described []string
	for _, route := range router.Routes() {
		if !slices.Contains([]string{"/forward-auth", "/forward-auth/original", extAuthzRoute}, route.Path) || route.Method == http.MethodGet {
			routed = append(routed, route.Method+" "+regexp.MustCompile(`[:*](\w+)`).ReplaceAllString(route.Path, "{$1}"))
		}
	}
	for path, operations := range description.Paths {
		for method, operation := range operations {
			method = strings.ToUpper(method)
			described = append(described, method+" "+path)

			got := httptest.NewRecorder()
			router.ServeHTTP(got, httptest.NewRequest(method, "http://localhost"+path, nil))
			if operation.Responses[strconv.Itoa(got.Code)] == nil {
				t.Errorf("%s %s: got %d, which is not described", method, path, got.Code)
			}
			if ways := len(operation.Security); ways < 2 && (ways == 1) != (got.Code == http.StatusUnauthorized) { // With two, the policy decides.
				t.Errorf("%s %s without credentials: got %d, but its security is %v", method, path, got.Code, operation.Security)
			}
		}
	}
	slices.Sort(routed)
	slices.Sort(described)
	if diff := cmp.Diff(routed, described); diff != "" {
		t.Errorf("routes (-routed +described):\n%s", diff)
	}
	for _, reference := range regexp.MustCompile(`#/components/(\w+)/(\w+)`).FindAllStringSubmatch(string(text), -1) {
		if description.Components[reference[1]][reference[2]] == nil {
			t.Errorf("%s is not defined", reference[0])
		}
	}
}
