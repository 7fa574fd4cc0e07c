package server

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/store/spicedb"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pdp/policyfile"
	"github.com/zentodo/zentodo/policies"
)

// PolicyFolder returns the folder at dir, or the embedded demo for "".
func PolicyFolder(dir string) (fs.FS, error) {
	if dir == "" {
		return policies.Demo(), nil
	}
	if info, err := os.Stat(dir); err != nil {
		return nil, err
	} else if !info.IsDir() {
		return nil, fmt.Errorf("%s is not a folder", dir)
	}
	return os.DirFS(dir), nil
}

func (s *server) pdpConfig(folder fs.FS, database pdp.Database) pdp.Config {
	return pdp.Config{Policies: folder, Database: database, Writable: strings.Join(s.settings.WritableTypes, ","),
		History: s.settings.History, Strict: s.settings.PolicyStrict, Log: s.log}
}

// facts are in the database, but for the relationships where SpiceDB has those.
func (s *server) facts() pdp.Database {
	database := s.tracer.Facts(s.db)
	if s.settings.SpiceDBURL == "" {
		return database
	}
	client := spicedb.New(s.settings.SpiceDBURL, s.settings.SpiceDBToken, s.tracer.Transport())
	return facts.Split{Database: database, Remote: spicedb.NewStore(client, database.FactStore(), s.log)}
}

func (s *server) loadPolicy(ctx context.Context) error {
	folder, err := PolicyFolder(s.settings.PolicyDir)
	if err != nil {
		return fmt.Errorf("POLICY_DIR: %w", err)
	}
	s.policies = folder
	s.builtin, err = pdp.New(ctx, s.pdpConfig(folder, s.facts()))
	if _, hasMistakes := errors.AsType[policyfile.Errors](err); hasMistakes {
		how := ""
		if s.settings.PolicyStrict {
			how = " under POLICY_STRICT, which makes warnings errors"
		}
		return fmt.Errorf("POLICY_DIR: %s does not load%s:\n%w", s.settings.PolicyDir, how, err)
	}
	debug.FreeOSMemory() // A load leaves much garbage, which an idle server would keep for minutes.
	return err
}

// notifyHangups catches SIGHUP from the start, since by default it kills.
func notifyHangups() (hangups <-chan os.Signal, stop func()) {
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGHUP)
	return signals, func() { signal.Stop(signals) }
}

// followPolicy reloads POLICY_DIR when it changes, and on SIGHUP.
func (s *server) followPolicy(life context.Context, hangups <-chan os.Signal) {
	if s.settings.PolicyDir == "" {
		return
	}
	go s.builtin.Watch(life, s.reloaded)
	go func() {
		for {
			select {
			case <-life.Done():
				return
			case <-hangups:
				s.reloaded(s.builtin.Reload(life))
			}
		}
	}()
}

func (s *server) reloaded(err error) {
	const kept = "the policy was not reloaded, and the last good one goes on serving"
	s.metrics.Reloaded(err)
	if mistakes, ok := errors.AsType[policyfile.Errors](err); ok {
		for _, mistake := range mistakes {
			s.log.Error(kept, "at", mistake.Position.String(), "mistake", mistake.Message)
		}
	} else if err != nil {
		s.log.Error(kept, "error", err)
	} else {
		s.log.Info("the policy was reloaded", "digest", s.builtin.Digest())
		s.warnOfUnknownNames()
	}
	debug.FreeOSMemory()
}
