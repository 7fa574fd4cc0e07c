package facts

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"net/http"
	"strings"
	"sync"

	"github.com/zentodo/zentodo/authzen"
)

// A zookie is this mark, the origin, the revision and the stamp, in base64url.
// Those of storage format 3 end before the stamp.
const (
	zookieMark     = "z1"
	unstampedBytes = 8 + 8
	stampedBytes   = unstampedBytes + 8
)

// Zookie asks for a state that has the version.
func (v Version) Zookie() string {
	raw := []byte(zookieMark)
	for _, part := range []uint64{uint64(v.Origin), v.Revision, uint64(v.Stamp)} {
		raw = binary.BigEndian.AppendUint64(raw, part)
	}
	return base64.RawURLEncoding.EncodeToString(raw)
}

// demand is what a zookie asks of a state. The zero value is no zookie.
type demand struct {
	Version
	given, stamped bool
}

func parseZookie(zookie string) demand {
	if zookie == "" || len(zookie) > base64.RawURLEncoding.EncodedLen(len(zookieMark)+stampedBytes) || strings.ContainsAny(zookie, "\r\n") {
		return demand{}
	}
	raw, err := base64.RawURLEncoding.Strict().DecodeString(zookie)
	raw, marked := bytes.CutPrefix(raw, []byte(zookieMark))
	if err != nil || !marked || len(raw) != unstampedBytes && len(raw) != stampedBytes {
		return demand{}
	}
	d := demand{given: true, stamped: len(raw) == stampedBytes}
	d.Origin, d.Revision = int64(binary.BigEndian.Uint64(raw)), binary.BigEndian.Uint64(raw[8:])
	if d.stamped {
		d.Stamp = int64(binary.BigEndian.Uint64(raw[unstampedBytes:]))
	}
	return d
}

func (d demand) concerns(v Version) bool { return d.given && d.Origin == v.Origin }

// history has, by stamp, the last revision that a state is known to descend
// from. It lasts until the state is next read whole from the store.
type history struct{ last sync.Map }

func (h *history) includes(v Version) bool {
	last, known := h.last.Load(v.Stamp)
	return known && v.Revision <= last.(uint64)
}

func (h *history) add(v Version) {
	if !h.includes(v) {
		h.last.Store(v.Stamp, v.Revision)
	}
}

// lookUp asks a store whether it descends from a version, and remembers a yes.
func (h *history) lookUp(ctx context.Context, store Archive, head, v Version) (bool, error) {
	if head.Origin != v.Origin {
		return false, nil
	}
	included, err := store.Includes(ctx, v)
	if included && err == nil {
		h.add(v)
	}
	return included, err
}

// meets reports whether the state is known to have what the zookie saw.
func (s *State) meets(d demand) bool {
	return d.concerns(s.Version) && d.Revision <= s.Version.Revision &&
		(!d.stamped || d.Stamp == s.Version.Stamp || s.history.includes(d.Version))
}

// mustMeet refuses a zookie of data that the store has lost. The state must
// have been confirmed since the zookie was given.
func (k *Keeper) mustMeet(ctx context.Context, s *State, d demand) error {
	now := s.Version
	if !d.concerns(now) || s.meets(d) {
		return nil
	}
	if d.Revision > now.Revision {
		return &authzen.Error{Status: http.StatusConflict, Message: fmt.Sprintf(
			"the zookie is from the future: it has revision %d and the data has %d, as after a backup is restored", d.Revision, now.Revision)}
	}
	included, err := k.backend.includes(ctx, now, d.Version, s.history)
	if err != nil {
		k.log.Error("a zookie could not be checked", "error", err)
		return clientError(err, databaseDown)
	}
	if !included {
		return &authzen.Error{Status: http.StatusConflict, Message: fmt.Sprintf(
			"the zookie is from a history that was lost, as when a backup is restored: what was written at revision %d is no longer there", d.Revision)}
	}
	return nil
}

// mayInclude is what is believed where no history is kept: that a version
// descends from all earlier ones of its origin.
func (v Version) mayInclude(earlier Version) bool {
	return v == earlier || v.Origin == earlier.Origin && v.Revision > earlier.Revision
}
