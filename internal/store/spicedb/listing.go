package spicedb

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/zentodo/zentodo/internal/base/ids"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// read hands over the relationships of a selection, in no order.
func (v *view) read(ctx context.Context, s tuple.Selection, each func(tuple.Stored)) error {
	for _, narrow := range v.schema.Policy().Covered(s) {
		at, err := v.pinned(ctx)
		if err == nil {
			err = v.store.client.read(ctx, at, narrow, each)
		}
		if err != nil {
			return v.store.clientError(ctx, err)
		}
	}
	return nil
}

func (v *view) List(ctx context.Context, s tuple.Selection, after tuple.Relationship, limit int) ([]tuple.Stored, error) {
	v.mutex.Lock()
	defer v.mutex.Unlock()
	return v.list(ctx, s, after, limit)
}

// readsAtOnce hides the network's delay, as SpiceDB reads one selection per request.
const readsAtOnce = 16

// ListEach implements [facts.Relationships].
func (v *view) ListEach(ctx context.Context, selections []tuple.Selection, limit int) ([][]tuple.Stored, error) {
	v.mutex.Lock()
	defer v.mutex.Unlock()
	if len(selections) > 1 { // Once there is a revision, reads change nothing in the view.
		if _, err := v.pinned(ctx); err != nil {
			return nil, err
		}
	}
	lists := make([][]tuple.Stored, len(selections))
	reads, ctx := errgroup.WithContext(ctx)
	reads.SetLimit(readsAtOnce)
	for i, s := range selections {
		reads.Go(func() (err error) {
			lists[i], err = v.list(ctx, s, tuple.Relationship{}, limit)
			return err
		})
	}
	return lists, reads.Wait()
}

// list reads the whole selection and keeps one page of it. SpiceDB's own order
// depends on its database, and is that of the encoded ids.
func (v *view) list(ctx context.Context, s tuple.Selection, after tuple.Relationship, limit int) (page []tuple.Stored, err error) {
	trim := func() {
		slices.SortFunc(page, func(a, b tuple.Stored) int { return tuple.Compare(a.Relationship, b.Relationship) })
		page = page[:min(len(page), limit)]
	}
	err = v.read(ctx, s, func(r tuple.Stored) {
		if tuple.Compare(r.Relationship, after) > 0 {
			page = append(page, r)
			if len(page)/2 > limit {
				trim()
			}
		}
	})
	trim()
	if err != nil {
		return nil, err
	}
	return page, nil
}

func (v *view) mentions(ctx context.Context, o object) (bool, error) {
	if known, asked := v.mentioned[o]; asked || o.ID == everyone {
		return known, nil
	}
	for _, s := range []tuple.Selection{{SubjectType: o.Type, SubjectID: o.ID}, {ResourceType: o.Type, ResourceID: o.ID}} {
		if len(v.schema.Policy().Covered(s)) == 0 {
			continue
		}
		at, err := v.pinned(ctx)
		if err != nil {
			return false, err
		}
		if found, err := v.store.client.exists(ctx, at, s); err != nil {
			return false, v.store.clientError(ctx, err)
		} else if found {
			v.mentioned[o] = true
			return true, nil
		}
	}
	v.mentioned[o] = false
	return false, nil
}

// Mentioned reads all of a type's relationships only for a caller that goes
// through them. Most only join it with other ids, and so seek those: for one that
// is not mentioned it stops just after, at what is no id and so joins with none.
func (v *view) Mentioned(ctx context.Context, objectType string) ids.Cursor {
	var all ids.Cursor
	return ids.Func(func(from string) string {
		v.mutex.Lock()
		defer v.mutex.Unlock()
		var err error
		if all == nil && from != "" && !strings.HasSuffix(from, ids.After("")) {
			var known bool
			known, err = v.mentions(ctx, object{objectType, from})
			if known {
				return from
			} else if err == nil {
				return ids.After(from)
			}
		} else if all == nil {
			all, err = v.allMentioned(ctx, objectType)
		}
		v.void = cmp.Or(v.void, err)
		if err != nil {
			all = ids.Nothing
		}
		return all.Seek(from)
	})
}

func (v *view) allMentioned(ctx context.Context, objectType string) (ids.Cursor, error) {
	found := map[string]bool{}
	err := v.read(ctx, tuple.Selection{ResourceType: objectType}, func(r tuple.Stored) { found[r.ResourceID] = true })
	if err == nil {
		err = v.read(ctx, tuple.Selection{SubjectType: objectType}, func(r tuple.Stored) { found[r.SubjectID] = true })
	}
	delete(found, everyone)
	return ids.Of(slices.Sorted(maps.Keys(found))...), err
}
