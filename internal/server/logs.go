package server

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"

	"github.com/zentodo/zentodo/internal/server/audit"
	"github.com/zentodo/zentodo/internal/server/spool"
)

// openLog sends the ordinary log to standard error.
func (s *server) openLog() (closeLog func()) {
	s.stderr = spool.New(os.Stderr, s.lossReports("the log"))
	options := &slog.HandlerOptions{Level: s.settings.LogLevel}
	if s.settings.LogJSON {
		s.log = slog.New(slog.NewJSONHandler(s.stderr, options))
	} else {
		s.log = slog.New(slog.NewTextHandler(s.stderr, options))
	}
	return s.stderr.Close
}

func (s *server) openDecisionLog() (closeLog func(), err error) {
	out := os.Stdout
	switch s.settings.DecisionLog {
	case "":
		return func() {}, nil
	case "-":
	default:
		if out, err = openToAppend(s.settings.DecisionLog); err != nil {
			return nil, fmt.Errorf("DECISION_LOG: %w", err)
		}
	}
	s.decisionSpool = spool.New(out, s.lossReports("the decision log"))
	s.decisionLog = audit.NewLog(s.decisionSpool)
	return func() {
		s.decisionSpool.Close()
		if out != os.Stdout {
			out.Close()
		}
	}, nil
}

func openToAppend(path string) (*os.File, error) {
	// Opened for writing alone, a FIFO would hold up the start until it had a reader.
	if info, err := os.Stat(path); err == nil && info.Mode()&fs.ModeNamedPipe != 0 {
		if file, err := os.OpenFile(path, os.O_RDWR, 0); !errors.Is(err, fs.ErrPermission) {
			return file, err
		}
	}
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
}

func (s *server) lossReports(name string) spool.Reports {
	return spool.Reports{
		Losing: func(cause error) {
			s.log.Error(name+" cannot be written, and loses lines until it can", "error", cause)
		},
		Lost: func(lines uint64) { s.log.Error(name+" has dropped lines", "lines", lines) },
	}
}

func (s *server) countDroppedLines() {
	s.metrics.CountDroppedLines("server", s.stderr.Dropped)
	if s.decisionSpool != nil {
		s.metrics.CountDroppedLines("decision", s.decisionSpool.Dropped)
	}
}
