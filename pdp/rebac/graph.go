package rebac

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"sync"
	"sync/atomic"

	"github.com/zentodo/zentodo/authzen"
)

// Graph is the relationships and the policy in force. It is safe for
// concurrent use, and needs no closing.
type Graph struct {
	store  Store // nil in memory
	shared bool
	log    *slog.Logger

	// The three locks, in the order in which they are taken.
	writing   chan struct{} // held for a whole write, so that the schema stays
	advancing sync.Mutex    // held to change the view, and while fetching what for
	reading   sync.RWMutex  // held to change the view; never while the store works

	view    *View
	version atomic.Pointer[Version] // the view's, for those who hold no lock
	// loaded, under writing, says that a policy has been installed on the store.
	loaded bool
	// fileOwed says that the store missed the last install, and may have another
	// graph's lines. It changes under writing.
	fileOwed  atomic.Bool
	freshness freshness
}

// Open reads a store's relationships. With a nil store they live in memory
// alone. They grant nothing until a policy is installed.
func Open(ctx context.Context, store Store, log *slog.Logger) (*Graph, error) {
	if log == nil {
		log = slog.New(slog.DiscardHandler)
	}
	g := &Graph{store: store, log: log, writing: make(chan struct{}, 1)}
	g.setView(&Policy{schema: newSchema(nil, nil)}, newIndex(), Version{Origin: rand.Int64()})
	if store != nil {
		g.shared = store.Shared()
		if err := g.reload(ctx); err != nil {
			return nil, fmt.Errorf("reading the relationships: %w", err)
		}
	}
	return g, nil
}

func (g *Graph) setView(p *Policy, x *index, version Version) {
	g.view = newView(p, x, version)
	g.version.Store(&version)
}

// Revision returns the number of the last change that this process has seen.
func (g *Graph) Revision() uint64 { return g.version.Load().Revision }

// Read calls read with one consistent state, at least as new as the zookie.
// An empty zookie, or one from elsewhere, gets the latest state.
//
// Changes wait for read to return, so it must not call the graph or wait for
// a client. For the same reason, the view's questions fail once read has run
// for eight seconds.
func (g *Graph) Read(ctx context.Context, zookie string, read func(*View) error) error {
	applied := g.version.Load()
	wanted, ours := parseZookie(zookie, applied.Origin)
	if g.mustConfirm(ours && wanted <= applied.Revision) {
		if err := g.confirm(ctx); err != nil {
			return err
		}
	}
	g.reading.RLock()
	defer g.reading.RUnlock()
	if now := g.view.version; ours && now.Origin == applied.Origin && wanted > now.Revision {
		return &authzen.Error{Status: http.StatusConflict, Message: fmt.Sprintf(
			"the zookie is from the future: it has revision %d and the data has %d, as after a backup is restored", wanted, now.Revision)}
	}
	return g.view.lend(read)
}

// apply needs the advancing lock, and a commit that follows the view's version.
func (g *Graph) apply(commit Commit) {
	g.reading.Lock()
	defer g.reading.Unlock()
	g.view.index.apply(commit.Change)
	g.view.version, g.view.zookie = commit.After, commit.After.zookie()
	g.version.Store(new(commit.After))
}

func errUnavailable(message string) error {
	return &authzen.Error{Status: http.StatusServiceUnavailable, Message: message}
}
