package facts

import (
	"context"

	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// Relationships answers about one revision of them, in the state or in a [Remote].
type Relationships interface {
	graph.Answerer
	// ListEach returns the first page of each selection.
	ListEach(ctx context.Context, selections []tuple.Selection, limit int) ([][]tuple.Stored, error)
	// Zookie returns the revision.
	Zookie(ctx context.Context) (string, error)
	// Seen is Zookie without asking: it is "" until a revision has been chosen.
	Seen() string
	// Provisional reports whether [Remote.Evaluate] is sure to evaluate again. The
	// answers so far then mean nothing, and are no reason to stop asking.
	Provisional() bool
}

// held is the [Relationships] in a state.
type held struct {
	graph.Held
	zookie string
}

func (h *held) ListEach(ctx context.Context, selections []tuple.Selection, limit int) (lists [][]tuple.Stored, err error) {
	lists = make([][]tuple.Stored, len(selections))
	for i, selection := range selections {
		if lists[i], err = h.List(ctx, selection, tuple.Relationship{}, limit); err != nil {
			return nil, err
		}
	}
	return lists, nil
}

func (h *held) Zookie(context.Context) (string, error) { return h.zookie, nil }

func (h *held) Seen() string { return h.zookie }

func (*held) Provisional() bool { return false }
