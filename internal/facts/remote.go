package facts

import (
	"context"
	"errors"
	"fmt"

	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// Remote keeps the relationships in another system, which also answers the
// questions about them. A state then has their schema alone. It is safe for
// concurrent use, and its errors are fit for a client.
type Remote interface {
	// Schema returns the text of the schema that is there.
	Schema(ctx context.Context) (string, error)
	// Install loads a policy, and calls inForce unless it is refused.
	Install(ctx context.Context, load Load, inForce func(graph.Reconciliation)) error
	// Read returns a view that is at least as new as the zookie. It asks nothing yet.
	Read(schema *graph.View, zookie string) RemoteView
	// Write commits the relationships of an edit. Where that has entities too, it
	// calls commitEntities at a moment that is safe, or refuses the edit.
	Write(ctx context.Context, schema *graph.Policy, edit Edit, commitEntities func() error) (zookie string, err error)
}

// RemoteView keeps to the revision of its first answer.
type RemoteView interface {
	graph.Answerer
	// ListEach returns the first page of each selection, sooner than List would in turn.
	ListEach(ctx context.Context, selections []tuple.Selection, limit int) ([][]tuple.Stored, error)
	// Zookie returns that revision.
	Zookie(ctx context.Context) (string, error)
	// Gather makes it guess at each check that it cannot answer yet, until Fetch.
	Gather()
	// Guessed reports whether there has been such a guess.
	Guessed() bool
	// Fetch gets the answers to those checks at once. It reports whether there were any.
	Fetch(ctx context.Context) bool
	// Err spoils all that was answered: it is [ErrReloaded], or why a cursor ended early.
	Err() error
}

// Split is a [Database] whose relationships are remote.
type Split struct {
	Database
	Remote Remote
}

// ErrRemote refuses a database that lacks its relationships.
var ErrRemote = errors.New("the relationships of this database are in SpiceDB, and without them no ban would hold; " +
	"set SPICEDB_URL, or move them back with `zentodo export` and `zentodo import`")

// Keep hands the relationships to a remote. It must come before the first install.
func (k *Keeper) Keep(remote Remote) error {
	if count := k.Current().Graph.Len(); count > 0 {
		return fmt.Errorf("SPICEDB_URL is set, but the database has %d relationships of its own, whose grants and bans would end; "+
			"move them: `zentodo export FILE` without SPICEDB_URL, then `zentodo import FILE` with it and an empty database", count)
	}
	k.remote = remote
	return nil
}

// RemoteSchema returns the schema of the remote, or "" without one.
func (k *Keeper) RemoteSchema(ctx context.Context) (string, error) {
	if k.remote == nil {
		return "", nil
	}
	return k.remote.Schema(ctx)
}

// Ready says why a question about the latest facts would fail now, if it would.
func (k *Keeper) Ready(ctx context.Context) error {
	return k.Read(ctx, "", func(r *Reading) error {
		_, err := r.Zookie(ctx)
		return err
	})
}

// installRemotely needs the turn to write.
func (k *Keeper) installRemotely(ctx context.Context, load Load) error {
	return k.remote.Install(ctx, load, func(planned graph.Reconciliation) {
		k.advancing.Lock()
		defer k.advancing.Unlock()
		next := k.Current().under(load, tuple.Change{})
		k.swap(load, &next, planned)
	})
}

// writeRemotely needs the turn to write.
func (k *Keeper) writeRemotely(ctx context.Context, edit Edit) (zookie string, err error) {
	entities := Edit{Drop: edit.Drop, Change: Change{Reset: edit.Reset, Entities: edit.Entities}}
	var commitEntities func() error
	if entities.readsFacts() || !entities.Empty() {
		commitEntities = func() error {
			_, err := k.write(ctx, entities.readsFacts(), entities.on)
			return err
		}
	}
	// A client that hangs up must not leave the outcome open.
	return k.remote.Write(context.WithoutCancel(ctx), k.Current().Graph.Policy(), edit, commitEntities)
}

// RemoteSchemaFile is the name under which a remote's schema is read.
const RemoteSchemaFile = "SpiceDB.zed"
