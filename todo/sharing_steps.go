package todo

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/gin-gonic/gin"
)

// A [Team] that keeps its facts elsewhere, as in SpiceDB, cannot join a
// transaction. A client that hangs up must not stop these steps halfway.

// shareInSteps looks for the todo last: a delete at the same moment either sees
// the new editor, or is seen here.
func (h handlers) shareInSteps(ctx context.Context, id, subject string) error {
	ctx = context.WithoutCancel(ctx)
	if err := h.team.Share(ctx, id, subject); err != nil {
		return err
	}
	_, err := h.store.get(ctx, id)
	if errors.Is(err, errNotFound) {
		return cmp.Or(h.team.Forget(ctx, id), err)
	}
	return err
}

// deleteInSteps removes the editors first, so that a crash leaves an unshared
// todo and never editors without one.
func (h handlers) deleteInSteps(c *gin.Context, id string) error {
	ctx := context.WithoutCancel(c.Request.Context())
	if err := h.team.Unshare(ctx, id); err != nil {
		return err
	}
	if err := h.store.delete(ctx, id); err != nil {
		return err
	}
	if err := h.team.Forget(ctx, id); err != nil {
		_ = c.Error(fmt.Errorf("the deleted todo %q may still have relationships: %w", id, err))
	}
	return nil
}
