package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/mattn/go-isatty"

	"github.com/zentodo/zentodo/internal/server"
	"github.com/zentodo/zentodo/internal/server/settings"
	"github.com/zentodo/zentodo/internal/store/database"
	"github.com/zentodo/zentodo/internal/store/factstore"
	"github.com/zentodo/zentodo/internal/tools/diff"
)

type diffCommand struct {
	Old  string `arg:"" help:"The policy folder as it is."`
	New  string `arg:"" help:"The policy folder as it would be."`
	JSON bool   `name:"json" help:"List every change as JSON, instead of a summary."`
	Live bool   `help:"Give both folders the facts in DATABASE_URL. It is only read."`
}

func (diffCommand) Help() string {
	return "Exits 0 if no one gains or loses, 1 if someone does or may, and 2 on an error."
}

// errDiffers ends the program with nothing more to say.
var errDiffers = errors.New("the policies differ")

// diffFailure has a status of its own, since 1 says that the policies differ.
const diffFailure = 2

func (d diffCommand) Run(ctx context.Context, config *settings.Settings) (err error) {
	compared := diff.Config{Old: diff.Folder{Name: d.Old}, New: diff.Folder{Name: d.New}, Writable: config.WritableTypes}
	for _, folder := range []*diff.Folder{&compared.Old, &compared.New} {
		if folder.Name == "" {
			return errors.New("the name of a folder is empty")
		} else if folder.Files, err = server.PolicyFolder(folder.Name); err != nil {
			return err
		}
	}
	if d.Live && config.SpiceDBURL != "" {
		return errors.New("--live cannot try a folder on the relationships in SpiceDB; " +
			"copy them with `zentodo export` and `zentodo import` to a database without SPICEDB_URL, and compare there")
	} else if d.Live {
		db, err := database.OpenToRead(ctx, config.DatabaseURL)
		if err != nil {
			return fmt.Errorf("%s: %w", config.DatabaseSetting, err)
		}
		defer db.Close()
		compared.Database = factstore.NewTrial(db)
	}
	var meter progressLine
	// JSON that streams to the terminal is its own progress.
	if isatty.IsTerminal(os.Stderr.Fd()) && (!d.JSON || !isatty.IsTerminal(os.Stdout.Fd())) {
		meter.show("loading")
		compared.Progress = meter.advance
	}
	differs, err := d.print(ctx, compared, meter.clear)
	if err == nil && differs {
		return errDiffers
	}
	return err
}

func (d diffCommand) print(ctx context.Context, compared diff.Config, finished func()) (differs bool, err error) {
	if d.JSON {
		changes, notes, err := diff.WriteJSON(ctx, compared, os.Stdout)
		finished()
		for _, note := range notes {
			fmt.Fprintln(os.Stderr, "Note:", diff.Harmless(note))
		}
		return changes > 0, err
	}
	summary, err := diff.Summarize(ctx, compared)
	finished()
	if err != nil {
		return false, err
	}
	_, err = fmt.Print(summary)
	return summary.Differs(), err
}

// progressLine is one line of the terminal, which it writes over.
type progressLine struct {
	shown time.Time
	width int
}

func (p *progressLine) advance(done float64) {
	if time.Since(p.shown) > 100*time.Millisecond {
		p.show(fmt.Sprintf("comparing %d%%", int(100*done)))
	}
}

func (p *progressLine) show(text string) {
	fmt.Fprint(os.Stderr, "\r", text)
	p.shown, p.width = time.Now(), len(text)
}

func (p *progressLine) clear() {
	if p.width > 0 {
		fmt.Fprint(os.Stderr, "\r", strings.Repeat(" ", p.width), "\r")
	}
}
