package spicedb

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/zentodo/zentodo/internal/facts"
)

// Store is a [facts.Remote]. The database has the lines and notes of the last load.
type Store struct {
	client   *Client
	database facts.Store
	log      *slog.Logger

	// loading is held to load a policy, or to finish its load.
	loading sync.Mutex
	inForce atomic.Pointer[load]
	// repairing says that [Store.repair] is running.
	repairing atomic.Bool
	// lastFailure keeps an outage to one line of the log.
	lastFailure atomic.Pointer[string]
}

// NewStore asks nothing of SpiceDB until a policy is installed.
func NewStore(client *Client, database facts.Store, log *slog.Logger) *Store {
	return &Store{client: client, database: database, log: log}
}

// Schema implements [facts.Remote].
func (s *Store) Schema(ctx context.Context) (string, error) {
	there, err := s.probe(ctx)
	return there.Text, s.clientError(ctx, err)
}
