// Package policyfile reads the files of a policy folder as people save them,
// and says where in them a mistake is.
package policyfile

import (
	"path"
	"strings"
)

// File is one file of a policy folder.
type File struct {
	// Path is relative to the folder, with forward slashes.
	Path string
	// Text is valid UTF-8 with no byte-order mark and "\n" line ends.
	Text []byte
}

// Ext returns the file's extension in lower case, with its dot.
func (f File) Ext() string { return strings.ToLower(path.Ext(f.Path)) }

// Stem returns the file's name without folder and extension.
func (f File) Stem() string {
	return strings.TrimSuffix(path.Base(f.Path), path.Ext(f.Path))
}
