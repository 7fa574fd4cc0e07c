package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/mattn/go-isatty"

	"github.com/zentodo/zentodo/internal/server"
	"github.com/zentodo/zentodo/internal/server/settings"
	"github.com/zentodo/zentodo/internal/store/spicedb"
	"github.com/zentodo/zentodo/internal/store/transfer"
	"github.com/zentodo/zentodo/pdp"
)

type exportCommand struct {
	File string `arg:"" help:"Where to write the data. It must not exist."`
}

func (e exportCommand) Run(ctx context.Context, config *settings.Settings) error {
	if e.File == "-" {
		return errors.New("give a file's name; the data holds keys, and is not printed")
	}
	progress, erase := showProgress()
	counts, err := transfer.Export(ctx, storeOf(config), e.File, progress)
	erase()
	if err != nil {
		return orInterrupted(ctx, err, "no file was written")
	}
	_, err = fmt.Printf("Wrote %s (%s). It holds the generated keys, so keep it private.\n", e.File, counts)
	return err
}

type importCommand struct {
	File           string `arg:"" help:"What zentodo export wrote."`
	WithoutOrphans bool   `help:"Leave out the relationships that do not fit the schema, which SpiceDB cannot keep."`
}

func (i importCommand) Run(ctx context.Context, config *settings.Settings) error {
	progress, erase := showProgress()
	options := transfer.Options{WithoutOrphans: i.WithoutOrphans, Recorded: config.History > 0, Progress: progress}
	if config.SpiceDBURL != "" {
		folder, err := server.PolicyFolder(config.PolicyDir)
		if err == nil {
			options.Schema, err = pdp.SchemaFiles(folder)
		}
		if err != nil {
			return fmt.Errorf("POLICY_DIR: %w", err)
		}
	}
	done, err := transfer.Import(ctx, i.File, storeOf(config), options)
	erase()
	if err != nil {
		return orInterrupted(ctx, err, "run the import again")
	}
	report := fmt.Sprintf("Imported %s into %s (%s).\n", i.File, done.Target, done.Counts)
	if done.Orphans > 0 {
		report += fmt.Sprintf("Orphans left out: %d. Only the file has them now.\n", done.Orphans)
	}
	if done.ReplacedKeys {
		report += "The file's keys replace those that were generated there. Restart any server that runs on it.\n"
	}
	_, err = fmt.Print(report)
	return err
}

func storeOf(config *settings.Settings) transfer.Store {
	store := transfer.Store{DatabaseURL: config.DatabaseURL}
	if config.SpiceDBURL != "" {
		store.SpiceDB = spicedb.New(config.SpiceDBURL, config.SpiceDBToken, nil)
	}
	return store
}

func orInterrupted(ctx context.Context, err error, outcome string) error {
	if ctx.Err() != nil {
		return errors.New("interrupted; " + outcome)
	}
	return err
}

// showProgress keeps one line of a terminal up to date, and is silent elsewhere.
func showProgress() (progress transfer.Progress, erase func()) {
	if !isatty.IsTerminal(os.Stderr.Fd()) {
		return nil, func() {}
	}
	const clearLine = "\r\x1b[K"
	var shown time.Time
	return func(step string, done, total int64) {
		if done > 0 && time.Since(shown) < 100*time.Millisecond {
			return
		}
		shown = time.Now()
		if total > 0 {
			fmt.Fprintf(os.Stderr, "%s%s: %d of %d rows (%d%%)", clearLine, step, done, total, 100*done/total)
		} else {
			fmt.Fprintf(os.Stderr, "%s%s: %d rows", clearLine, step, done)
		}
	}, func() { fmt.Fprint(os.Stderr, clearLine) }
}
