package team

import (
	"context"
	"slices"

	"gorm.io/gorm"

	"github.com/zentodo/zentodo/internal/engine"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// Atomic is a [Team] whose relationships are in the todos' database, and so
// change in the same transaction as a todo.
type Atomic struct{ Team }

// ShareTx is [Team.Share] within a transaction.
func (a Atomic) ShareTx(ctx context.Context, tx *gorm.DB, todoID, subject string) error {
	change, err := sharing(todoID, subject)
	if err == nil {
		_, err = a.Engine.WriteTx(ctx, tx.Statement.ConnPool, change)
	}
	return err
}

// ForgetTx is [Team.Forget] within a transaction.
func (a Atomic) ForgetTx(ctx context.Context, tx *gorm.DB, todoID string) error {
	// A write refuses a selection that nothing could match.
	selections := slices.DeleteFunc(naming(todoID), func(s tuple.Selection) bool {
		return s.Validate() != nil || a.Engine.Facts().Current().Graph.Recognize(s) != nil
	})
	if len(selections) == 0 {
		return nil
	}
	_, err := a.Engine.WriteTx(ctx, tx.Statement.ConnPool, engine.Change{DeleteRelationships: selections})
	return err
}
