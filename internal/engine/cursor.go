package engine

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"net/http"
	"strings"

	"github.com/go-json-experiment/json"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/invalid"
	"github.com/zentodo/zentodo/internal/cedar/value"
)

const (
	defaultPageSize = 1000
	maxPageSize     = 10_000
	// maxPageBytes ends a page of large items early.
	maxPageBytes = 4 << 20

	tokenFormat   = 1
	tokenHeader   = 3 // The format, then the limit in two bytes.
	checksumBytes = 12
)

var errBadToken = &authzen.Error{Status: http.StatusBadRequest, Message: "page.token is damaged, or belongs to another question"}

// Cursor is a place in the results of a question. It names the last result and
// not an offset, so it stays right after a reload or a restart, and on a replica.
type Cursor struct {
	question any
	kind     string // tells apart questions whose JSON is the same
	after    string
	limit    int
}

// CursorAt returns the place that a page asks for. It lets a follow-up leave the limit out, and keep the one it had.
func CursorAt(page *authzen.PageRequest, question any, kind string) (Cursor, error) {
	c := Cursor{question: question, kind: kind}
	if page != nil && page.Token != "" {
		if err := c.parse(page.Token); err != nil {
			return c, err
		} else if page.Limit != nil && *page.Limit == 0 {
			return c, invalid.Request("page.limit is 0, so page.token would never move on; raise the limit, or leave it out")
		}
	}
	c.limit = cmp.Or(c.limit, defaultPageSize)
	if page != nil && page.Limit != nil {
		c.limit = *page.Limit
	}
	c.limit = min(c.limit, maxPageSize)
	if c.limit < 0 {
		return c, invalid.Request("page.limit cannot be negative")
	}
	return c, nil
}

// toFetch is one more than the page holds, which shows whether another follows.
func (c Cursor) toFetch() int { return c.limit + 1 }

// cutPage returns the page of what was fetched, and the token of the next or "".
// size is the most that an item takes as JSON. The first is taken whatever its size.
func cutPage[T any](c Cursor, fetched []T, place func(T) string, size func(T) int) (page []T, next string, err error) {
	page = fetched[:min(len(fetched), c.limit)]
	room := maxPageBytes
	for i, item := range page {
		room -= size(item)
		if room < 0 && i > 0 {
			page = page[:i]
			break
		}
	}
	if len(page) == len(fetched) {
		return fetched, "", nil
	}
	if len(page) > 0 {
		c.after = place(page[len(page)-1])
	}
	next, err = c.token()
	return page, next, err
}

// cutIDs is [cutPage] for a list of references to one type.
func cutIDs(c Cursor, entityType string, fetched []string) (page []string, next string, err error) {
	around := value.QuotedSize(entityType) + len(`{"type":,"id":},`)
	return cutPage(c, fetched, func(id string) string { return id }, func(id string) int { return around + value.QuotedSize(id) })
}

// token ends in a checksum that binds it to its question. That needs no key: a
// forged token shows nothing that paging would not.
func (c Cursor) token() (string, error) {
	content := binary.BigEndian.AppendUint16([]byte{tokenFormat}, uint16(c.limit))
	content = append(content, c.after...)
	sum, err := c.checksum(content)
	if err != nil {
		return "", err
	}
	return base64.RawURLEncoding.EncodeToString(append(content, sum...)), nil
}

func (c *Cursor) parse(token string) error {
	raw, err := base64.RawURLEncoding.Strict().DecodeString(token)
	if err != nil || len(raw) < tokenHeader+checksumBytes || raw[0] != tokenFormat || strings.ContainsAny(token, "\r\n") {
		return errBadToken
	}
	content, given := raw[:len(raw)-checksumBytes], raw[len(raw)-checksumBytes:]
	sum, err := c.checksum(content)
	if err != nil {
		return err
	}
	if !bytes.Equal(sum, given) {
		return errBadToken
	}
	c.after, c.limit = string(content[tokenHeader:]), int(binary.BigEndian.Uint16(content[1:]))
	return nil
}

func (c Cursor) checksum(content []byte) ([]byte, error) {
	text, err := json.Marshal(c.question, json.Deterministic(true))
	if err != nil {
		return nil, err
	}
	sum := sha256.Sum256(append(append(text, c.kind...), content...))
	return sum[:checksumBytes], nil
}
