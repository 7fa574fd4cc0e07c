package engine

import (
	"context"

	"github.com/zentodo/zentodo/internal/facts"
)

// WriteTx is [Engine.Write] within a caller's transaction.
func (e *Engine) WriteTx(ctx context.Context, tx facts.Tx, change Change) (WriteResult, error) {
	return e.write(ctx, change, func(ctx context.Context, prepare func(*facts.State) (facts.Edit, error)) (string, error) {
		return e.keeper.WriteTx(ctx, tx, prepare)
	})
}
