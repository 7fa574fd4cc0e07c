package facts

import (
	"context"
	"net/http"
	"time"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/invalid"
	"github.com/zentodo/zentodo/internal/cedar/entity"
)

// HistoryStore keeps the entries of the changes that are [Change.Recorded].
type HistoryStore interface {
	// History reads one version of the entries, oldest first.
	History(ctx context.Context, query HistoryQuery) (HistoryPage, error)
	// OldestEntry returns the time of the first entry, or the zero time.
	OldestEntry(ctx context.Context) (time.Time, error)
	// DropHistory drops a few of the first entries, if they are from before a moment.
	DropHistory(ctx context.Context, before time.Time) error
}

// HistoryQuery picks the entries that match all of its fields that are not zero.
type HistoryQuery struct {
	Object, Actor entity.Key
	Since, Until  time.Time
	// From is the first place that may be returned.
	From Place
	// The read ends at this many entries, or one entry after it has this many bytes of them.
	Limit, Bytes int
}

// Place is where an entry stands in the history.
type Place struct{ Revision, Number uint64 }

// StoredEntry is an entry with what its commit gave it.
type StoredEntry struct {
	Entry
	Place
	Time   time.Time
	Zookie string
	Bytes  int
}

// HistoryPage is the answer to a [HistoryQuery].
type HistoryPage struct {
	Entries []StoredEntry
	Head    Version
	// WholeAfter is the revision since which no change is missing.
	WholeAfter uint64
}

var errHistoryGone = &authzen.Error{Status: http.StatusGone, Message: "some changes after that zookie are not in the history: " +
	"they were dropped, written without history, or lost in a restore or an import; read the facts again, and follow from their zookie"}

func errNoHistory(reason string) error {
	return &authzen.Error{Status: http.StatusNotImplemented, Message: "no history is kept: " + reason}
}

// KeepHistory records each change from now on, for that long, if the backend
// can. It must come before any other use of the keeper.
func (k *Keeper) KeepHistory(keepFor time.Duration) {
	if k.CanHaveHistory() == nil {
		k.keepFor = keepFor
	}
}

// CanHaveHistory says why these facts cannot have a history, if they cannot.
func (k *Keeper) CanHaveHistory() error {
	_, err := k.backend.historyStore()
	return err
}

func (local) historyStore() (SQLStore, error) {
	return nil, errNoHistory("that needs a PDP with a database of its own")
}

func (d database) historyStore() (SQLStore, error) { return d.sql, nil }

func (remote) historyStore() (SQLStore, error) {
	return nil, errNoHistory("with SPICEDB_URL, a change and its record cannot be one transaction")
}

// History reads entries. With a zookie it reads those after it, unless any is missing.
func (k *Keeper) History(ctx context.Context, query HistoryQuery, after string) (HistoryPage, error) {
	store, err := k.backend.historyStore()
	if err != nil {
		return HistoryPage{}, err
	} else if k.keepFor == 0 {
		return HistoryPage{}, errNoHistory("it is off; set HISTORY_DAYS, or Config.History in Go")
	}
	seen := parseZookie(after)
	if after != "" && !seen.given {
		return HistoryPage{}, invalid.Request("after is not a zookie of this server")
	} else if seen.Revision >= 1<<62 { // No database has come that far, or could compare it.
		return HistoryPage{}, errHistoryGone
	}
	if seen.given && query.From.Revision <= seen.Revision {
		query.From = Place{Revision: seen.Revision + 1}
	}
	k.dropHistorySoon()
	page, err := store.History(ctx, query)
	whole := !seen.given || seen.Version == page.Head
	if err == nil && !whole && seen.concerns(page.Head) && seen.Revision >= page.WholeAfter && seen.Revision < page.Head.Revision {
		whole, err = store.Includes(ctx, seen.Version)
	}
	if err != nil {
		k.log.Error("the history could not be read", "error", err)
		return HistoryPage{}, clientError(err, databaseDown)
	} else if !whole {
		return HistoryPage{}, errHistoryGone
	}
	return page, nil
}

// dropHistorySoon is paced like [Keeper.clearSoon], and so needs no timer either.
func (k *Keeper) dropHistorySoon() {
	if k.keepFor == 0 {
		return
	}
	now := time.Now()
	if last := k.dropped.Load(); (last == nil || now.Sub(*last) >= min(k.keepFor, clearAfter)) && k.dropped.CompareAndSwap(last, &now) {
		go func() {
			if err := k.DropHistory(context.Background(), now.Add(-k.keepFor)); err != nil {
				k.log.Warn("old history will be dropped later", "error", err)
			}
		}()
	}
}

// DropHistory drops the entries from before a moment. It takes a turn for each
// few of them, so a write waits for no more than those.
func (k *Keeper) DropHistory(ctx context.Context, before time.Time) error {
	store, err := k.backend.historyStore()
	if err != nil {
		return err
	}
	step := func() error {
		if err := k.takeTurn(ctx); err != nil {
			return err
		}
		defer k.endTurn()
		return store.DropHistory(ctx, before)
	}
	for {
		oldest, err := store.OldestEntry(ctx)
		if err != nil || oldest.IsZero() || oldest.UnixMicro() >= before.UnixMicro() {
			return err
		}
		start := time.Now()
		if err := step(); err != nil {
			return err
		}
		time.Sleep(time.Since(start)) // SQLite keeps no queue for the writers of other processes.
	}
}
