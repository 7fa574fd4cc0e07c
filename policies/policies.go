// Package policies embeds the policy folders that `zentodo init` writes.
package policies

import (
	"embed"
	"io/fs"
)

//go:embed demo saas
var files embed.FS

// Demo returns the folder that serves where POLICY_DIR is unset.
func Demo() fs.FS { return folder("demo") }

// SaaS returns the policy of examples/saas, a service with many tenants.
func SaaS() fs.FS { return folder("saas") }

func folder(name string) fs.FS {
	sub, err := fs.Sub(files, name)
	if err != nil {
		panic(err) // Only a malformed name makes Sub fail.
	}
	return sub
}
