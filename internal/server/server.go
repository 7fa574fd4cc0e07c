// Package server wires the parts of the binary together and runs them.
package server

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"net/http"
	"os/signal"
	"strconv"
	"syscall"
	"time"

	"github.com/zentodo/zentodo/internal/app/demologin"
	"github.com/zentodo/zentodo/internal/server/audit"
	"github.com/zentodo/zentodo/internal/server/bodybudget"
	"github.com/zentodo/zentodo/internal/server/settings"
	"github.com/zentodo/zentodo/internal/server/shadow"
	"github.com/zentodo/zentodo/internal/server/spool"
	"github.com/zentodo/zentodo/internal/server/tracing"
	"github.com/zentodo/zentodo/internal/store/database"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pep"
	"github.com/zentodo/zentodo/todo"
)

const shutdownTimeout = 25 * time.Second // Kubernetes waits 30 s before it kills.

// server has everything that the routes need.
type server struct {
	settings *settings.Settings
	log      *slog.Logger
	url      string

	stderr, decisionSpool *spool.Writer // under log and decisionLog

	db          *database.DB
	apiKey      string
	policies    fs.FS
	builtin     *pdp.PDP
	demoIssuer  *demologin.Issuer // nil without DEMO_LOGIN
	verifier    pep.TokenVerifier
	picker      *pep.Picker
	metrics     *audit.Metrics
	tracer      *tracing.Tracer // nil without an OTLP endpoint
	decisionLog *audit.Log      // nil without DECISION_LOG
	shadow      *shadow.Shadow  // nil without SHADOW_POLICY_DIR or SHADOW_PDP_URL
	todo        todo.Options
}

// Run serves until ctx ends, and then finishes the requests under way.
func Run(ctx context.Context, config *settings.Settings, version string) error {
	defer reserveHeadroom()()
	// What the last requests need must outlive ctx.
	life, end := context.WithCancel(context.WithoutCancel(ctx))
	defer end()
	s := &server{settings: config}
	defer s.openLog()()
	for _, warning := range config.Warnings {
		s.log.Warn(warning)
	}
	hangups, stopHangups := notifyHangups()
	defer stopHangups()

	signal.Ignore(syscall.SIGPIPE) // A log whose reader has gone must not end the server.

	tlsConfig, err := s.loadTLS(life)
	if err != nil {
		return err
	}
	if s.db, err = database.OpenForServer(ctx, config.DatabaseURL); err != nil {
		return fmt.Errorf("%s: %w", config.DatabaseSetting, err)
	}
	defer s.db.Close()
	// The OTEL_* variables are often set for other programs, so a bad one stops nothing.
	if s.tracer, err = tracing.Start(ctx, config.OpenTelemetry, version, s.log); err != nil {
		s.log.Error("tracing is off", "error", err)
	}
	defer s.tracer.Close()
	s.tracer.Statements(s.db)

	// The port comes before the policy: a load writes relationships.txt to the
	// database, which a server that cannot start must not do.
	listener, err := net.Listen("tcp", net.JoinHostPort(config.Host, strconv.Itoa(config.Port)))
	if err != nil {
		return fmt.Errorf("HOST and PORT: %w", err)
	}
	defer listener.Close()
	s.url = config.URL(listener.Addr().(*net.TCPAddr).Port)

	closeLog, err := s.openDecisionLog()
	if err != nil {
		return err
	}
	defer closeLog()
	if err := s.setUpSignIn(life); err != nil {
		return err
	}
	if s.apiKey, err = APIKey(ctx, config, s.db); err != nil {
		return err
	}
	if err := s.setUpTodos(ctx); err != nil {
		return err
	}
	if err := s.setUpPDPs(ctx); err != nil {
		return err
	}
	s.countDroppedLines()
	s.followPolicy(life, hangups)

	httpServer := &http.Server{
		Handler:           headAsGet(alsoUnder(config.BasePath(), s.routes())),
		HTTP2:             bodybudget.HTTP2(),
		TLSConfig:         tlsConfig,
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       time.Minute,
		WriteTimeout:      5 * time.Minute,
		IdleTimeout:       2 * time.Minute,
		MaxHeaderBytes:    64 << 10,
		ErrorLog:          slog.NewLogLogger(s.log.Handler(), slog.LevelWarn),
	}
	s.announce(version, listener.Addr())
	return s.serve(ctx, httpServer, listener)
}

func (s *server) serve(ctx context.Context, httpServer *http.Server, listener net.Listener) error {
	failed := make(chan error, 1)
	go func() {
		if httpServer.TLSConfig != nil {
			failed <- httpServer.ServeTLS(listener, "", "")
		} else {
			failed <- httpServer.Serve(listener)
		}
	}()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	s.log.Info("stopping, once the requests under way have finished")
	patience, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownTimeout)
	defer cancel()
	if err := httpServer.Shutdown(patience); err != nil {
		return errors.Join(fmt.Errorf("requests were still under way after %v", shutdownTimeout), httpServer.Close())
	}
	return nil
}
