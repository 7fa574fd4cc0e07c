package facts

import "context"

// ownStore is the backend on a program's own rebac.Store. That keeps neither
// history nor notes, and gets each write as a commit of its own.
type ownStore struct{ *follower }

func newOwnStore(k *Keeper, store Store) ownStore {
	return ownStore{newFollower(k, store, withoutFile(store))}
}

func (ownStore) includes(_ context.Context, head, v Version, _ *history) (bool, error) {
	return head.mayInclude(v), nil
}

func (o ownStore) commit(ctx context.Context, p plan) (zookie string, err error) {
	return o.settle(o.transact(ctx, p))
}
