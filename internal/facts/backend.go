package facts

import "context"

// backend is all that depends on where a keeper's facts are. [newBackend] lists the kinds.
type backend interface {
	// open reads the facts that are there at the start.
	open(ctx context.Context) error
	// refresh returns once the state is fit to answer from. It may trust the
	// state more if that already has what the question's zookie asks for.
	refresh(ctx context.Context, zookieIsApplied bool) error
	// includes reports whether the facts, at head or later, descend from a
	// version. It adds what it is sure of to known.
	includes(ctx context.Context, head, v Version, known *history) (bool, error)

	// install puts a policy in force. It needs the turn.
	install(ctx context.Context, load Load) error
	// write waits for the turn, or for a commit to share, and commits an edit.
	write(ctx context.Context, w pendingWrite) (zookie string, err error)
	// writeTx is [Keeper.WriteTx].
	writeTx(ctx context.Context, tx Tx, prepare func(*State) (Edit, error)) (zookie string, err error)
	// commit makes a plan's change the next revision. It needs the turn.
	commit(ctx context.Context, p plan) (zookie string, err error)
	// clearsExpired reports whether this process may delete expired relationships now.
	clearsExpired() bool
	// historyStore returns what can keep a history, or says why nothing can.
	historyStore() (SQLStore, error)

	// attach gives a snapshot that has its facts its relationships.
	attach(s *Snapshot, zookie string)
	// evaluate is [Snapshot.Evaluate].
	evaluate(ctx context.Context, s *Snapshot, evaluate func() error) error
	// remoteSchema is [Keeper.RemoteSchema].
	remoteSchema(ctx context.Context) (string, error)
}

func newBackend(k *Keeper, store Store) backend {
	switch store := store.(type) {
	case nil:
		return memory{local{k}}
	case splitStore:
		return remote{newBackend(k, store.Store), k, store.remote}
	case Trial:
		return newTrial(k, store)
	case SQLStore:
		return newDatabase(k, store)
	default:
		return newOwnStore(k, store)
	}
}

// local is the part that all backends but [remote] share: the state has the relationships.
type local struct{ *Keeper }

func (l local) write(ctx context.Context, w pendingWrite) (zookie string, err error) {
	return l.inTurn(ctx, w, func(edit Edit) (string, error) { return l.backend.commit(ctx, edit.plan) })
}

func (local) attach(s *Snapshot, _ string) { s.borrow() }

func (local) evaluate(_ context.Context, _ *Snapshot, evaluate func() error) error { return evaluate() }

func (local) remoteSchema(context.Context) (string, error) { return "", nil }
