package rebac

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
)

// A zookie is this mark, the origin and the revision, in base64url.
const (
	zookieMark  = "z1"
	zookieBytes = len(zookieMark) + 8 + 8
)

func (v Version) zookie() string {
	raw := binary.BigEndian.AppendUint64([]byte(zookieMark), uint64(v.Origin))
	return base64.RawURLEncoding.EncodeToString(binary.BigEndian.AppendUint64(raw, v.Revision))
}

// parseZookie returns the revision in a zookie, if it came from that origin.
func parseZookie(zookie string, origin int64) (revision uint64, ours bool) {
	if len(zookie) != base64.RawURLEncoding.EncodedLen(zookieBytes) {
		return 0, false
	}
	raw, err := base64.RawURLEncoding.DecodeString(zookie)
	if err != nil || len(raw) != zookieBytes {
		return 0, false
	}
	raw, marked := bytes.CutPrefix(raw, []byte(zookieMark))
	if !marked || int64(binary.BigEndian.Uint64(raw)) != origin {
		return 0, false
	}
	return binary.BigEndian.Uint64(raw[8:]), true
}
