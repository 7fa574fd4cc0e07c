package facts

import (
	"context"
	"errors"
	"slices"

	"github.com/zentodo/zentodo/internal/rebac/graph"
)

// database is the backend on our own tables. They keep history and notes, so
// replicas on different policies can share them, and writes can share a commit.
type database struct {
	*follower
	sql SQLStore
	// joining is where writes wait for whoever has the turn to take them along.
	joining chan member
}

func newDatabase(k *Keeper, store SQLStore) database {
	f := newFollower(k, store, store.SnapshotWithFile)
	f.busy = store.Busy
	return database{f, store, make(chan member)}
}

func (d database) refresh(ctx context.Context, zookieIsApplied bool) error {
	if d.freshness.trusts(zookieIsApplied) {
		return nil
	}
	done := d.sql.Awaited(ctx)
	err := d.freshness.confirm(ctx)
	done(err)
	return err
}

func (d database) includes(ctx context.Context, head, v Version, known *history) (bool, error) {
	return known.lookUp(ctx, d.sql, head, v)
}

func (d database) write(ctx context.Context, w pendingWrite) (zookie string, err error) {
	if w.edit.mayShare() {
		zookie, err = d.writeInGroup(ctx, w)
		if !errors.Is(err, errAlone) {
			return zookie, err
		}
	}
	return d.local.write(ctx, w)
}

func (d database) commit(ctx context.Context, p plan) (zookie string, err error) {
	return d.settle(d.transact(ctx, d.recording(ctx, d.markingBans(p))))
}

// markingBans makes a plan's change tell the other replicas that it writes bans,
// where a later load than this one's has taken them for harmless.
func (d database) markingBans(p plan) plan {
	return func(latest func() (*State, error)) (Change, error) {
		change, err := p(latest)
		if err != nil || !d.freshness.shared {
			return change, err
		}
		written := d.Current().Graph.Policy().BansIn(change.Change)
		if len(written) == 0 {
			return change, nil
		}
		s, err := latest()
		if err != nil {
			return Change{}, err
		}
		return change.withBans(s, written), nil
	}
}

// withBans makes a change that follows s add some shapes to the store's bans.
func (c Change) withBans(s *State, shapes []string) Change {
	known := s.Graph.Bans()
	if all := graph.Union(known, shapes); !slices.Equal(all, known) {
		c.Bans = all
	}
	return c
}
