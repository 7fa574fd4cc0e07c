package facts

import (
	"context"
	"time"
)

// clearAfter is how long a relationship has been expired before it is cleared,
// so that a replica whose clock is ahead ends nothing early for the others. It
// also paces the search for them.
const clearAfter = time.Minute

// clearSoon is called by whatever uses the facts, so a keeper needs no timer
// that would have to be stopped.
func (k *Keeper) clearSoon() {
	k.dropHistorySoon()
	if !k.Current().Graph.MayExpire() || !k.backend.clearsExpired() {
		return
	}
	now := time.Now()
	if last := k.cleared.Load(); (last == nil || now.Sub(*last) >= clearAfter) && k.cleared.CompareAndSwap(last, &now) {
		go func() {
			if err := k.ClearExpired(context.Background(), now.Add(-clearAfter)); err != nil {
				k.log.Warn("expired relationships will be cleared later", "error", err)
			}
		}()
	}
}

// ClearExpired removes the relationships that had expired at a moment. Each
// commit picks them from the latest facts, so it never takes one that was renewed.
func (k *Keeper) ClearExpired(ctx context.Context, then time.Time) error {
	pick := func(s *State) (edit Edit, _ error) {
		if s.otherFile { // Only a replica that has the store's file knows which lines must stay.
			return edit, nil
		}
		edit.Author.Note = "expired"
		for r := range s.Graph.Clearable(then) {
			edit.Remove = append(edit.Remove, r)
			if len(edit.Remove) == MaxUpdates {
				break
			}
		}
		return edit, nil
	}
	// A look at the state in hand saves taking the store's lock for nothing.
	picked, err := pick(k.Current())
	for more := !picked.Empty(); more && err == nil; more = len(picked.Remove) == MaxUpdates {
		err = k.Update(ctx, func(s *State) (_ Edit, err error) {
			picked, err = pick(s)
			return picked, err
		})
	}
	return err
}
