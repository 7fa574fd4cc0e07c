// Package check finds all that is wrong, or unlikely to be meant, in a policy
// folder and its test cases.
package check

import (
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"slices"
	"strings"

	"github.com/zentodo/zentodo/internal/tools/cases"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// Folder returns the errors and warnings in file order. It uses no database. Its
// own error says that the folder could not be judged.
func Folder(ctx context.Context, folder fs.FS, writableTypes []string) (policyfile.Errors, error) {
	config := pdp.Config{Policies: folder, Writable: strings.Join(writableTypes, ","), Log: slog.New(slog.DiscardHandler)}
	loaded, loadErr := pdp.New(ctx, config)
	if _, hasMistakes := errors.AsType[policyfile.Errors](loadErr); hasMistakes {
		// A strict load also names the skipped files, which may be the mistakes' cause.
		config.Strict = true
		loaded, loadErr = pdp.New(ctx, config)
	}
	files, readErr := pdp.CaseFiles(folder)
	parsed, ignoredKeys, parseErr := cases.Parse(files)

	findings := ignoredKeys
	for _, err := range []error{loadErr, readErr, parseErr} {
		mistakes, ok := errors.AsType[policyfile.Errors](err)
		if err != nil && !ok {
			return nil, err
		}
		findings = append(findings, mistakes...)
	}
	if loaded != nil {
		setUp := cases.Give(loaded, parsed)
		findings = slices.Concat(findings, setUp.InShared, setUp.InGiven, setUp.Warnings, loaded.Warnings(), loaded.CaseWarnings(files))
	}
	_ = findings.Err() // For its sorting.
	// Both listings report a link that leads nowhere.
	return slices.Compact(findings), nil
}
