package server

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/app/decisionfeed"
	"github.com/zentodo/zentodo/internal/app/demologin"
	"github.com/zentodo/zentodo/internal/app/searchdemo"
	"github.com/zentodo/zentodo/internal/app/team"
	"github.com/zentodo/zentodo/internal/engine"
	"github.com/zentodo/zentodo/internal/server/bodybudget"
	"github.com/zentodo/zentodo/internal/server/settings"
	"github.com/zentodo/zentodo/internal/server/shadow"
	"github.com/zentodo/zentodo/internal/tools/playground"
	"github.com/zentodo/zentodo/pdp/api"
	"github.com/zentodo/zentodo/pep"
	"github.com/zentodo/zentodo/todo"
	"github.com/zentodo/zentodo/web"
)

const readinessTimeout = 2 * time.Second

// writeRoutes carry revocations, and read no body without the key that writes.
var writeRoutes = []string{"/v1/facts/write", "/v1/data/rebac/update", "/v1/data/rebac/delete"}

func (s *server) routes() *gin.Engine {
	router := gin.New()
	router.HandleMethodNotAllowed = true
	router.RedirectTrailingSlash = false
	s.tracer.Requests(router, "/healthz", "/readyz", "/metrics")
	router.Use(s.logRequest, s.recoverPanic, bodybudget.New(writeRoutes...))
	router.NoRoute(nameRequest, refuse(http.StatusNotFound, "there is no such route"))
	proxies := s.proxyRoutes()
	// A CORS preflight has no route of its own, so it arrives here; and so does
	// a proxy's question with a method such as PROPFIND, which Any lacks.
	router.NoMethod(nameRequest, proxies.takeAnyMethod, s.allowOrigins(), allowHead, refuse(http.StatusMethodNotAllowed, "this route does not take that method"))

	router.GET("/healthz", func(c *gin.Context) { c.JSON(http.StatusOK, gin.H{"status": "ok"}) })
	router.GET("/readyz", s.ready)
	router.GET("/metrics", api.RequireKey(s.apiKey), gin.WrapH(s.metrics.Handler()))

	s.pdpRoutes(router, proxies)
	s.appRoutes(router.Group("", nameRequest, s.allowOrigins()))
	return router
}

// pdpRoutes are called by servers, never by pages, and so have no CORS. On
// a proxy's route its answer to a preflight would be taken for a yes.
func (s *server) pdpRoutes(router *gin.Engine, proxies proxyRoutes) {
	routes := router.Group("")
	if s.decisionLog != nil || s.shadow != nil {
		routes.Use(nameRequest)
	}
	recorder := s.recorder(settings.Builtin)
	access := routes.Group("")
	if s.shadow != nil {
		access.Use(shadow.SpareRepeats)
	}
	if s.decisionLog != nil {
		access.Use(recordZookie)
	}
	api.Register(access, api.Config{
		PDP:           s.tracer.PDP(settings.Builtin, recorder.Wrap(s.builtin)),
		Relationships: s.builtin.Relationships(),
		Facts:         s.builtin,
		Recorder:      s.tracer.Recorder(settings.Builtin, recorder),
		Key:           s.apiKey,
		WriteKey:      s.settings.WriteKey,
		PublicURL:     s.settings.PublicURL,
		Log:           s.log,
	})
	for route, handler := range proxies {
		routes.Any(route, handler)
	}
}

func (s *server) appRoutes(app gin.IRouter) {
	enforce := &pep.Enforcer{Verifier: s.verifier, Picker: s.picker}
	app.GET("/pdps", s.listPDPs)

	todos := app.Group("")
	if s.settings.SearchDemo {
		feed := &decisionfeed.Feed{}
		if s.todo.VisibleAction == "" { // The questions would tell of hidden todos.
			todos.Use(feed.Capture)
		}
		app.GET("/decisions", enforce.Authenticate, feed.List)
		searchdemo.Register(app, enforce, s.builtin)
	}
	todos.Use(callerAsActor(enforce))
	builtin := team.Team{Engine: engine.Of(s.builtin), PicksBuiltin: s.picksBuiltin, RolesSetting: s.rolesSetting}
	s.todo.Team = team.Atomic{Team: builtin}
	if s.settings.SpiceDBURL != "" {
		s.todo.Team = builtin
	}
	s.todo.Register(todos, enforce, todo.NewStore(s.db.Reader, s.db.Writer), s.builtin)

	if s.settings.Playground {
		playground.Register(app.Group("", enforce.Authenticate), s.playgroundConfig())
	}
	if s.demoIssuer != nil {
		s.demoIssuer.Register(app)
	}
	web.Register(app, s.webConfig())
}

func (s *server) webConfig() web.Config {
	config := web.Config{
		BasePath: s.settings.BasePath(),
		ClientID: s.settings.OIDCClientID, DemoLogin: s.settings.DemoLogin, SearchDemo: s.settings.SearchDemo, Playground: s.settings.Playground,
		DefaultPDP: s.settings.DefaultPDP, DefaultVersion: string(s.settings.SpecVersion), CanPickVersion: s.settings.PickVersions,
		Scope: strings.Join(s.settings.OIDCScopes, " "),
	}
	if issuers := s.settings.Issuers; len(issuers) > 0 {
		// Google also spells its issuer without a scheme, which a browser cannot follow.
		firstURL := slices.IndexFunc(issuers, func(issuer string) bool { return strings.Contains(issuer, "://") })
		config.Issuer, config.Audience = issuers[max(firstURL, 0)], s.settings.Audiences[0]
		config.IDClaim = s.settings.SubjectIDClaim
	} else if s.settings.DemoLogin {
		config.ClientID, config.Audience = demologin.ClientID, demologin.Audience
	}
	return config
}

// ready needs no test of the policy: the server listens only once it has one,
// and keeps the last good one.
func (s *server) ready(c *gin.Context) {
	ctx, cancel := context.WithTimeout(c.Request.Context(), readinessTimeout)
	defer cancel()
	err := s.db.Ping(ctx)
	if err == nil {
		err = engine.Of(s.builtin).Facts().Ready(ctx)
	}
	if err != nil {
		_ = c.Error(err)
		cause := &authzen.Error{Message: "the database does not answer"}
		errors.As(err, &cause)
		c.JSON(http.StatusServiceUnavailable, gin.H{"error": cause.Message})
		return
	}
	c.JSON(http.StatusOK, gin.H{"status": "ok", "policy": s.builtin.Digest()})
}

func refuse(status int, message string) gin.HandlerFunc {
	return func(c *gin.Context) { c.AbortWithStatusJSON(status, gin.H{"error": message}) }
}
