package main

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"slices"
	"strings"
	"unicode"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/server"
	"github.com/zentodo/zentodo/internal/server/settings"
	"github.com/zentodo/zentodo/internal/tools/interop"
	"github.com/zentodo/zentodo/internal/tools/wire"
	"github.com/zentodo/zentodo/pdp"
)

type interopCommand struct {
	PDPs   []string `arg:"" name:"[name=]url" optional:"" sep:"none" help:"The PDPs' base URLs, or builtin. By default the PDPs of the settings."`
	Format string   `enum:"text,markdown,json" default:"text" help:"text, markdown or json."`
}

func (interopCommand) Help() string {
	return `AUTHZEN_PDP_API_KEY is the Authorization value of one PDP, or {"NAME": "Bearer KEY"} for several. ` +
		"Exits 1 on any failure. An endpoint that a PDP lacks is no failure."
}

func (c interopCommand) Run(ctx context.Context) error {
	names, urls, err := c.arguments()
	if err != nil {
		return err
	}
	config, err := settings.LoadWithPDPs(names...)
	if err != nil {
		return err
	}
	entries := config.PDPs
	if len(names) == 0 {
		names = slices.Sorted(maps.Keys(entries))
	} else {
		entries = withKeys(config, urls)
	}
	pdps := make([]interop.PDP, len(names))
	for i, name := range names {
		pdps[i].Name = name
		pdps[i].PDP, err = connectEntry(ctx, config, entries[name])
		if err != nil {
			return fmt.Errorf("the PDP %q: %w", name, err)
		}
	}

	report := interop.Run(ctx, pdps)
	if err := context.Cause(ctx); err != nil {
		return err
	}
	write := report.WriteText
	switch c.Format {
	case "markdown":
		write = report.WriteMarkdown
	case "json":
		write = report.WriteJSON
	}
	if err := write(os.Stdout); err != nil {
		return err
	}
	if failed := report.Failed(); len(failed) > 0 {
		return fmt.Errorf("these PDPs failed: %s", strings.Join(failed, ", "))
	}
	return nil
}

// arguments returns the names in order, and the URL of each. A URL without a
// name is its own. A wrong URL is not quoted, since it may hold a password.
func (c interopCommand) arguments() (names []string, urls map[string]string, err error) {
	urls = map[string]string{}
	for i, argument := range c.PDPs {
		name, url, named := strings.Cut(argument, "=")
		if !named || strings.Contains(name, "://") {
			name, url = argument, argument
		}
		if url != settings.Builtin {
			if _, err := authzen.NewClient(authzen.ClientConfig{URL: url}); err != nil {
				return nil, nil, fmt.Errorf("argument %d: %w", i+1, err)
			}
		}
		switch {
		case name == "" || strings.ContainsFunc(name, unicode.IsControl):
			return nil, nil, fmt.Errorf("argument %d: %q is no name; write NAME=URL, or the URL alone", i+1, name)
		case urls[name] != "":
			return nil, nil, fmt.Errorf("two PDPs have the name %q", name)
		}
		names, urls[name] = append(names, name), url
	}
	return names, urls, nil
}

// withKeys never sends one PDP's key to another: a key without a name is for
// AUTHZEN_PDP_URL, or where that is not set, for the only PDP that takes a key.
func withKeys(config *settings.Settings, urls map[string]string) map[string]settings.PDP {
	remote := slices.DeleteFunc(slices.Collect(maps.Values(urls)), func(url string) bool { return url == settings.Builtin })
	var owner string
	if config.DefaultPDP == settings.External {
		owner = config.PDPs[settings.External].Host
	} else if len(remote) == 1 {
		owner = remote[0]
	}
	entries := map[string]settings.PDP{}
	unused := config.PDPAuthorization != "" && len(remote) > 0
	for name, url := range urls {
		key := config.PDPKeys[name]
		if strings.TrimRight(url, "/") == strings.TrimRight(owner, "/") {
			key = cmp.Or(key, config.PDPAuthorization)
		}
		unused = unused && key == ""
		entries[name] = settings.PDP{Host: url, Headers: map[string]string{"Authorization": key}}
	}
	if unused {
		fmt.Fprintln(os.Stderr, `AUTHZEN_PDP_API_KEY is not sent, since it may be another PDP's. Write NAME=URL, and the key as {"NAME": "Bearer KEY"}.`)
	}
	return entries
}

// connectEntry runs the built-in PDP on its folder alone, away from any database.
func connectEntry(ctx context.Context, config *settings.Settings, entry settings.PDP) (*wire.PDP, error) {
	if entry.Host != settings.Builtin {
		return wire.Connect(ctx, authzen.ClientConfig{URL: entry.Host, Headers: entry.Headers, Timeout: config.PDPTimeout})
	}
	folder, err := server.PolicyFolder(config.PolicyDir)
	if err != nil {
		return nil, fmt.Errorf("POLICY_DIR: %w", err)
	}
	builtin, err := pdp.New(ctx, pdp.Config{Policies: folder, Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		return nil, fmt.Errorf("%s does not load:\n%w", config.PolicyDir, err)
	}
	return wire.Connect(ctx, wire.InMemory(builtin, nil))
}
