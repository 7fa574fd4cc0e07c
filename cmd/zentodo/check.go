package main

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"

	"github.com/zentodo/zentodo/internal/server"
	"github.com/zentodo/zentodo/internal/server/settings"
	"github.com/zentodo/zentodo/internal/tools/check"
)

type checkCommand struct {
	Policies string   `placeholder:"DIR" help:"The policy folder. By default POLICY_DIR, or else the embedded demo."`
	Stray    []string `arg:"" optional:"" hidden:""`
}

func (checkCommand) Help() string {
	return "Prints each error and warning as file:line:column: message, and exits 1 if there is any. It reads WRITABLE_TYPES, and needs no server or database."
}

func (c checkCommand) Run(ctx context.Context, config *settings.Settings) error {
	if len(c.Stray) > 0 {
		return fmt.Errorf("check takes a whole policy folder, and not %s as an argument; write --policies DIR", c.Stray[0])
	}
	dir := cmp.Or(c.Policies, config.PolicyDir)
	folder, err := server.PolicyFolder(dir)
	if err != nil {
		return err
	}
	findings, err := check.Folder(ctx, folder, config.WritableTypes)
	if err != nil {
		return err
	}
	for _, finding := range findings {
		// Editors and CI want a path from here, and both numbers.
		at := finding.Position
		fmt.Printf("%s:%d:%d: %s\n", filepath.Join(dir, at.File), max(at.Line, 1), max(at.Column, 1), finding.Message)
	}
	name := cmp.Or(dir, "the embedded demo")
	if len(findings) > 0 {
		return fmt.Errorf("errors and warnings in %s: %d", name, len(findings))
	}
	_, err = fmt.Printf("no errors or warnings in %s\n", name)
	return err
}
