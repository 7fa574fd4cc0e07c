package main

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/zentodo/zentodo/policies"
)

type initCommand struct {
	Dir string `arg:"" help:"The folder to write. No file in it is overwritten."`
}

func (i initCommand) Run() error {
	// Look first, so that a refusal leaves no half of the demo behind.
	err := fs.WalkDir(policies.Demo(), ".", func(name string, entry fs.DirEntry, err error) error {
		target := filepath.Join(i.Dir, name)
		if info, missing := os.Stat(target); missing == nil && (!entry.IsDir() || !info.IsDir()) {
			return fmt.Errorf("%s exists already, so nothing was written", target)
		}
		return err
	})
	if err != nil {
		return err
	}
	if err := os.CopyFS(i.Dir, policies.Demo()); err != nil {
		return err
	}
	_, err = fmt.Printf(`Wrote the demo policy to %[1]s.
  Test it    zentodo test --policies %[1]s
  Serve it   POLICY_DIR=%[1]s zentodo
`, i.Dir)
	return err
}
