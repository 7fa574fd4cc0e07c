// Package limit bounds the time of one question, batch, search or filter.
package limit

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/zentodo/zentodo/authzen"
)

// Time is how long one may take.
const Time = 8 * time.Second

// ErrTooLong is the refusal past that time.
var ErrTooLong error = &authzen.Error{Status: http.StatusUnprocessableEntity, Message: fmt.Sprintf(
	"the request went past the limit of %v; ask for less at a time", Time)}

// From returns the context of work that began then, which ends at the limit.
func From(ctx context.Context, began time.Time) (context.Context, context.CancelFunc) {
	return context.WithDeadlineCause(ctx, began.Add(Time), ErrTooLong)
}

// Reached reports whether the limit ended ctx.
func Reached(ctx context.Context) bool { return errors.Is(context.Cause(ctx), ErrTooLong) }

// Named returns err, or [ErrTooLong] where err only says that the limit ended ctx.
func Named(ctx context.Context, err error) error {
	if err != nil && errors.Is(err, context.DeadlineExceeded) && Reached(ctx) {
		return ErrTooLong
	}
	return err
}

// DraftBytes bounds a policy folder in the playground.
const DraftBytes = 256 << 10
