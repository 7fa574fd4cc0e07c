package main

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/zentodo/zentodo/policies"
)

var starters = map[string]fs.FS{"demo": policies.Demo(), "saas": policies.SaaS()}

type initCommand struct {
	Starter string `enum:"demo,saas" default:"demo" help:"The policy to write: demo, or saas for a service with many tenants."`
	Dir     string `arg:"" help:"The folder to write. No file in it is overwritten."`
}

func (i initCommand) Run() error {
	starter := starters[i.Starter]
	// Look first, so that a refusal leaves no half of the policy behind.
	err := fs.WalkDir(starter, ".", func(name string, entry fs.DirEntry, err error) error {
		target := filepath.Join(i.Dir, name)
		if info, missing := os.Stat(target); missing == nil && (!entry.IsDir() || !info.IsDir()) {
			return fmt.Errorf("%s exists already, so nothing was written", target)
		}
		return err
	})
	if err != nil {
		return err
	}
	if err := os.CopyFS(i.Dir, starter); err != nil {
		return err
	}
	_, err = fmt.Printf(`Wrote the %[2]s policy to %[1]s.
  Test it    zentodo test --policies %[1]s
  Serve it   POLICY_DIR=%[1]s zentodo
`, i.Dir, i.Starter)
	return err
}
