package entity

import (
	"crypto/sha256"
	"encoding/hex"
)

// VersionLength is the length of a [Contents.Version].
const VersionLength = 32

// Version is a digest of a stored entity's contents. So it is the same on every
// replica, and follows an edit of the folder as it does a write.
func (c Contents) Version() string {
	text, _ := c.marshal() // What is stored was JSON.
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:VersionLength/2])
}
