package spicedb

import (
	"encoding/base64"
	"fmt"
	"strings"
)

const (
	// reserved starts each encoded id. The rest is the id in base64url.
	reserved = "zentodo="
	// maxIDBytes is SpiceDB's limit, which holds for the encoded id.
	maxIDBytes = 1024
	everyone   = "*"
	// unstorable stands in questions for an id that is too long to encode. Like
	// that id it has no relationships, since no id is encoded to it.
	unstorable = reserved + "="
)

// EncodeID returns an id as SpiceDB has it.
func EncodeID(id string) string {
	if id == everyone || !strings.HasPrefix(id, reserved) && !strings.ContainsFunc(id, isRefused) {
		return id
	}
	encoded := reserved + base64.RawURLEncoding.EncodeToString([]byte(id))
	if len(encoded) > maxIDBytes {
		return unstorable
	}
	return encoded
}

func isRefused(char rune) bool {
	return (char < 'a' || char > 'z') && (char < 'A' || char > 'Z') && (char < '0' || char > '9') && !strings.ContainsRune("/_|-=+", char)
}

// decodeID refuses what [EncodeID] cannot have made, or two ids would become one.
func decodeID(stored string) (string, error) {
	encoded, isEncoded := strings.CutPrefix(stored, reserved)
	if !isEncoded && stored != "" {
		return stored, nil
	}
	id, err := base64.RawURLEncoding.DecodeString(encoded)
	if err != nil || len(id) == 0 || EncodeID(string(id)) != stored {
		return "", fmt.Errorf("SpiceDB has the id %.100q, which zentodo cannot have written; ids that start with %q are reserved", stored, reserved)
	}
	return string(id), nil
}
