package rebac

import (
	"context"
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/zentodo/zentodo/authzen"
)

const (
	// maxRead is how long one read may keep a change waiting, and with it all
	// later reads. It is under maxWait, so that those do not fail.
	maxRead = 8 * time.Second
	// maxExplained is how many bytes of explanations one read gets.
	maxExplained = 16 << 20
)

var errTooLong = &authzen.Error{Status: http.StatusUnprocessableEntity, Message: fmt.Sprintf(
	"the request went past the limit of %v for reading relationships; ask for less at a time", maxRead)}

// lease is what belongs to one [Graph.Read], and so to one state.
type lease struct {
	view      View
	began     time.Time
	explained atomic.Int64
	// walker has what the latest checks found out about their subject.
	walker atomic.Pointer[walker]
}

var leases = sync.Pool{New: func() any { return new(lease) }}

// lend calls read with a copy of the view that has a lease of its own.
func (v *View) lend(read func(*View) error) error {
	l := leases.Get().(*lease)
	l.view, l.began = *v, time.Now()
	l.view.lease = l
	err := read(&l.view)
	l.walker.Load().release()
	*l = lease{}
	leases.Put(l)
	return err
}

// interrupted says why a walk must stop, if it must.
func (v *View) interrupted(ctx context.Context) error {
	if v.lease != nil && time.Since(v.lease.began) > maxRead {
		return errTooLong
	}
	return ctx.Err()
}
