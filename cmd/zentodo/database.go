package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/zentodo/zentodo/internal/server"
	"github.com/zentodo/zentodo/internal/server/settings"
	"github.com/zentodo/zentodo/internal/store/database"
)

type tokenCommand struct {
	Name       string   `arg:"" optional:"" help:"rick, morty, summer, beth or jerry."`
	Sub        string   `placeholder:"SUBJECT" help:"Any subject, in place of a name."`
	Permission []string `placeholder:"NAME" help:"A permission for the token of --sub. It may be repeated."`
}

func (t tokenCommand) Run(ctx context.Context, config *settings.Settings) error {
	switch {
	case len(config.Issuers) > 0:
		return errors.New("demo tokens are off, because ISSUER is set; get a token from that provider")
	case !config.DemoLogin:
		return errors.New("demo tokens are off; DEMO_LOGIN=true turns them on, and lets anyone sign in")
	case (t.Name == "") == (t.Sub == ""):
		return errors.New("give a name (rick, morty, summer, beth or jerry), or else --sub")
	case t.Name != "" && len(t.Permission) > 0:
		return errors.New("--permission goes with --sub")
	}
	return printFromDatabase(ctx, config, func(db *database.DB) (string, error) {
		issuer, err := server.DemoIssuer(ctx, config, db, "")
		if err != nil {
			return "", err
		}
		if t.Name != "" {
			return issuer.Token(t.Name)
		}
		return issuer.TokenFor(t.Sub, t.Permission)
	})
}

type apiKeyCommand struct{}

func (apiKeyCommand) Run(ctx context.Context, config *settings.Settings) error {
	return printFromDatabase(ctx, config, func(db *database.DB) (string, error) { return server.APIKey(ctx, config, db) })
}

func printFromDatabase(ctx context.Context, config *settings.Settings, read func(*database.DB) (string, error)) error {
	db, err := database.Open(ctx, config.DatabaseURL)
	if err != nil {
		return fmt.Errorf("%s: %w", config.DatabaseSetting, err)
	}
	defer db.Close()
	text, err := read(db)
	if err == nil {
		_, err = fmt.Println(text)
	}
	return err
}

type backupCommand struct {
	File string `arg:"" help:"Where to write the copy. It must not exist."`
}

func (b backupCommand) Run(ctx context.Context, config *settings.Settings) error {
	if err := database.Backup(ctx, config.DatabaseURL, b.File); err != nil {
		return err
	}
	_, err := fmt.Printf("Wrote %s. It holds the generated keys, so keep it private.\n", b.File)
	return err
}
