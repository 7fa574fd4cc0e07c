// Package policies embeds the demo policy folder.
package policies

import (
	"embed"
	"io/fs"
)

//go:embed demo
var files embed.FS

// Demo returns the folder that serves where POLICY_DIR is unset, and that
// `zentodo init` writes.
func Demo() fs.FS {
	demo, err := fs.Sub(files, "demo")
	if err != nil {
		panic(err) // Only a malformed name makes Sub fail.
	}
	return demo
}
