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
	Read(schema *graph.View, zookie string) Relationships
	// Evaluate calls evaluate with a view of the latest relationships. To save
	// requests it may do so several times, and only the last call counts. It
	// returns [ErrReloaded] if the schema is no longer in force.
	Evaluate(ctx context.Context, schema *graph.View, evaluate func(Relationships) error) error
	// Write commits the relationships of an edit. Where that has entities too, it
	// calls commitEntities at a moment that is safe, or refuses the edit.
	Write(ctx context.Context, schema *graph.Policy, edit Edit, commitEntities func() error) (zookie string, err error)
}

// RemoteSchemaFile is the name under which a remote's schema is read.
const RemoteSchemaFile = "SpiceDB.zed"

// ErrRemote refuses a database that lacks its relationships.
var ErrRemote = errors.New("the relationships of this database are in SpiceDB, and without them no ban would hold; " +
	"set SPICEDB_URL, or move them back with `zentodo export` and `zentodo import`")

// Split is a [Database] whose relationships are remote.
type Split struct {
	Database
	Remote Remote
}

// FactStore returns the database's store, marked for [Open].
func (s Split) FactStore() Store { return splitStore{s.Database.FactStore(), s.Remote} }

type splitStore struct {
	Store
	remote Remote
}

// RemoteSchema returns the schema of the remote, or "" without one.
func (k *Keeper) RemoteSchema(ctx context.Context) (string, error) {
	return k.backend.remoteSchema(ctx)
}

// IsRemote reports whether the relationships are in a [Remote], and so in no state.
func (k *Keeper) IsRemote() bool {
	_, is := k.backend.(remote)
	return is
}

// remote is the backend of a [Split]. The one that it embeds keeps the entities.
type remote struct {
	backend
	keeper        *Keeper
	relationships Remote
}

func (r remote) open(ctx context.Context) error {
	if err := r.backend.open(ctx); err != nil {
		return err
	}
	if count := r.keeper.Current().Graph.Len(); count > 0 {
		return fmt.Errorf("SPICEDB_URL is set, but the database has %d relationships of its own, whose grants and bans would end; "+
			"move them: `zentodo export FILE` without SPICEDB_URL, then `zentodo import FILE` with it and an empty database", count)
	}
	return nil
}

func (r remote) install(ctx context.Context, load Load) error {
	return r.relationships.Install(ctx, load, func(planned graph.Reconciliation) {
		r.keeper.advancing.Lock()
		defer r.keeper.advancing.Unlock()
		next := r.keeper.Current().under(load, tuple.Change{})
		r.keeper.swap(load, &next, planned)
	})
}

func (r remote) write(ctx context.Context, w pendingWrite) (zookie string, err error) {
	return r.keeper.inTurn(ctx, w, func(edit Edit) (string, error) {
		if len(edit.Selections) == 0 && edit.Change.Change.Empty() {
			return r.commit(ctx, edit.plan)
		}
		entities := Edit{Drop: edit.Drop, Change: Change{Reset: edit.Reset, Entities: edit.Entities}}
		var commitEntities func() error
		if entities.readsFacts() || !entities.Empty() {
			commitEntities = func() error {
				_, err := r.commit(ctx, entities.plan)
				return err
			}
		}
		// A client that hangs up must not leave the outcome open.
		return r.relationships.Write(context.WithoutCancel(ctx), r.keeper.Current().Graph.Policy(), edit, commitEntities)
	})
}

func (r remote) attach(s *Snapshot, zookie string) {
	s.relationships = r.relationships.Read(s.state.Graph, zookie)
}

func (r remote) evaluate(ctx context.Context, s *Snapshot, evaluate func() error) error {
	return r.relationships.Evaluate(ctx, s.state.Graph, func(view Relationships) error {
		s.relationships = view
		return evaluate()
	})
}

func (r remote) remoteSchema(ctx context.Context) (string, error) { return r.relationships.Schema(ctx) }
