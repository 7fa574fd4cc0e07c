package pdp

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"net/http"
	"strings"

	"github.com/go-json-experiment/json"

	"github.com/zentodo/zentodo/authzen"
)

const (
	tokenFormat   = 1
	tokenHeader   = 3 // The format, then the limit in two bytes.
	checksumBytes = 12
)

var errBadToken = &authzen.Error{Status: http.StatusBadRequest, Message: "page.token is damaged, or belongs to another question"}

// cursor is a place in a search's results. It names the last result and not an
// offset, so it stays right after a reload or a restart, and on a replica.
type cursor struct {
	after string
	limit int
}

// token ends in a checksum that binds it to its question. That needs no key: a
// forged token shows nothing that paging would not.
func (c cursor) token(question authzen.Search) (string, error) {
	content := binary.BigEndian.AppendUint16([]byte{tokenFormat}, uint16(c.limit))
	content = append(content, c.after...)
	sum, err := checksum(content, question)
	if err != nil {
		return "", err
	}
	return base64.RawURLEncoding.EncodeToString(append(content, sum...)), nil
}

func parseToken(token string, question authzen.Search) (cursor, error) {
	raw, err := base64.RawURLEncoding.Strict().DecodeString(token)
	if err != nil || len(raw) < tokenHeader+checksumBytes || raw[0] != tokenFormat || strings.ContainsAny(token, "\r\n") {
		return cursor{}, errBadToken
	}
	content, given := raw[:len(raw)-checksumBytes], raw[len(raw)-checksumBytes:]
	sum, err := checksum(content, question)
	if err != nil {
		return cursor{}, err
	}
	if !bytes.Equal(sum, given) {
		return cursor{}, errBadToken
	}
	return cursor{after: string(content[tokenHeader:]), limit: int(binary.BigEndian.Uint16(content[1:]))}, nil
}

func checksum(content []byte, question authzen.Search) ([]byte, error) {
	text, err := json.Marshal(question, json.Deterministic(true))
	if err != nil {
		return nil, err
	}
	sum := sha256.Sum256(append(append(text, question.Target...), content...))
	return sum[:checksumBytes], nil
}
