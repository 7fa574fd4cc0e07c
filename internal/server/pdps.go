package server

import (
	"context"
	"fmt"
	"net/http"
	"slices"

	"github.com/gin-gonic/gin"
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/app/decisionfeed"
	"github.com/zentodo/zentodo/internal/app/openfga"
	"github.com/zentodo/zentodo/internal/engine"
	"github.com/zentodo/zentodo/internal/server/audit"
	"github.com/zentodo/zentodo/internal/server/settings"
	"github.com/zentodo/zentodo/pep"
)

// setUpPDPs loads the built-in PDP, and prepares every PDP that may be picked.
// The shadow and the upkeep of OpenFGA's tuples run until ctx ends.
func (s *server) setUpPDPs(ctx context.Context) error {
	if err := s.loadPolicy(ctx); err != nil {
		return err
	}
	s.warnOfUnknownNames()
	s.metrics = audit.NewMetrics(s.builtin.Relationships().Revision)
	s.metrics.CountOrphans(engine.Of(s.builtin).Facts().Orphans)
	if err := s.startShadow(ctx); err != nil {
		return fmt.Errorf("SHADOW_PDP_URL: %w", err)
	}
	s.picker = &pep.Picker{
		PDPs:           map[string]func(authzen.Version) authzen.PDP{},
		Default:        s.settings.DefaultPDP,
		DefaultVersion: s.settings.SpecVersion,
		AllowVersions:  s.settings.PickVersions,
	}
	for name, entry := range s.settings.PDPs {
		inVersion, err := s.connect(ctx, name, entry)
		if err != nil {
			return fmt.Errorf("the PDP %q: %w", name, err)
		}
		recorder := s.recorder(name)
		versions := map[authzen.Version]authzen.PDP{}
		for _, version := range authzen.Versions() {
			versions[version] = s.tracer.PDP(name, recorder.Wrap(inVersion(version)))
		}
		s.picker.PDPs[name] = func(version authzen.Version) authzen.PDP { return versions[version] }
	}
	return nil
}

func (s *server) recorder(name string) *audit.Recorder {
	return audit.NewRecorder(name, s.metrics, s.decisionLog, s.shadow)
}

func (s *server) clientConfig(entry settings.PDP) authzen.ClientConfig {
	return authzen.ClientConfig{URL: entry.Host, Headers: entry.Headers, Timeout: s.settings.PDPTimeout, BatchSize: s.settings.PDPBatchSize, Transport: s.tracer.Transport()}
}

func (s *server) connect(ctx context.Context, name string, entry settings.PDP) (func(authzen.Version) authzen.PDP, error) {
	config := s.clientConfig(entry)
	if s.settings.SearchDemo {
		config.Observe = decisionfeed.Observer(name)
	}
	if entry.Host == settings.Builtin {
		return func(version authzen.Version) authzen.PDP {
			if config.Observe == nil {
				return s.builtin
			}
			return shownPDP{s.builtin, version, config.Observe}
		}, nil
	}
	client, err := authzen.NewClient(config)
	if err != nil || entry.Kind != settings.OpenFGA {
		return func(version authzen.Version) authzen.PDP { return client.WithVersion(version) }, err
	}
	store, err := openfga.NewStore(config, s.db, s.builtin)
	if err != nil {
		return nil, err
	}
	go store.Follow(ctx, s.log.With("pdp", name))
	return func(version authzen.Version) authzen.PDP { return store.Wrap(client.WithVersion(version)) }, nil
}

// listPDPs answers in the shape that the working group's front end reads. That
// starts with the first version and the first name, so the defaults lead.
func (s *server) listPDPs(c *gin.Context) {
	names := s.picker.Names()
	others := map[authzen.Version][]string{}
	for _, version := range authzen.Versions() {
		others[version] = names
	}
	delete(others, s.picker.DefaultVersion)

	// Names and versions always encode, and each of these is an object with members.
	first, _ := json.Marshal(map[authzen.Version][]string{s.picker.DefaultVersion: names})
	rest, _ := json.Marshal(others, json.Deterministic(true))
	byVersion := jsontext.Value(slices.Concat(first[:len(first)-1], []byte(","), rest[1:]))
	builtin := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return s.settings.PDPs[name].Host != settings.Builtin })
	c.JSON(http.StatusOK, gin.H{"pdps": byVersion, "builtinPdps": builtin, "gateways": gin.H{"--Pass Through--": s.url}, "gatewayPdps": names})
}
