package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"log/slog"
	"os"
	"strings"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/server"
	"github.com/zentodo/zentodo/internal/server/settings"
	"github.com/zentodo/zentodo/internal/tools/cases"
	"github.com/zentodo/zentodo/internal/tools/certify"
	"github.com/zentodo/zentodo/internal/tools/wire"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

type testCommand struct {
	Policies string   `placeholder:"DIR" help:"The policy folder. By default POLICY_DIR, or else the embedded demo."`
	PDP      string   `name:"pdp" placeholder:"URL" help:"Ask this AuthZEN server instead, with AUTHZEN_PDP_API_KEY."`
	Coverage bool     `help:"Also list the rules, conditions, permissions and Casbin rows that no case depends on."`
	Format   *string  `enum:"text,json,junit" placeholder:"text|json|junit" help:"List every case, in this format. By default only failures are listed."`
	Files    []string `arg:"" name:"file" optional:"" help:"Files of cases. By default the folder's own *.test.json."`
}

func (t testCommand) Run(ctx context.Context, config *settings.Settings) error {
	if t.Coverage && t.PDP != "" {
		return errors.New("--coverage needs the policy's files, so it cannot go with --pdp; name the folder with --policies")
	}
	dir := cmp.Or(t.Policies, config.PolicyDir)
	if t.PDP != "" && dir == "" && len(t.Files) == 0 {
		// Last, so that the failures do not scroll it away.
		defer fmt.Fprintln(os.Stderr, "These cases are the demo's own, and go beyond AuthZEN's scenarios. To see whether a PDP interoperates, run `zentodo interop URL`.")
	}
	var builtin cases.Recorder
	target, err := t.connect(ctx, config, dir, &builtin)
	if err != nil {
		return err
	}
	files, err := t.caseFiles(dir)
	if err != nil {
		return err
	}
	found, warnings, err := cases.Parse(files)
	printWarnings(warnings)
	if err != nil {
		return fmt.Errorf("the cases cannot be read:\n%w", err)
	}
	if len(found) == 0 {
		return errors.New("found no test case; write some in a *.test.json file in the policy folder, or name a file")
	}
	if t.PDP == "" {
		setUp := cases.Give(builtin.PDP, found)
		printWarnings(setUp.Warnings)
		if err := setUp.Err(); err != nil {
			return fmt.Errorf("the cases cannot be set up:\n%w", err)
		}
	}
	return t.report(ctx, cases.Run(ctx, target, found), &builtin)
}

func (t testCommand) report(ctx context.Context, results iter.Seq[cases.Result], builtin *cases.Recorder) error {
	format := *cmp.Or(t.Format, new(""))
	totals, err := cases.Report(os.Stdout, format, results)
	if err == nil && t.Coverage {
		out := os.Stdout
		if format == "json" || format == "junit" {
			out = os.Stderr // The output must stay one document.
		}
		err = builtin.ReportCoverage(ctx, out)
	}
	switch {
	case err != nil:
		return err
	case totals.Failed > 0:
		return errors.New("some cases failed")
	case totals.Passed == 0:
		return errors.New("no test case could run, since each needs a set-up that --pdp cannot make")
	}
	return nil
}

func printWarnings(warnings policyfile.Errors) {
	for _, warning := range warnings {
		fmt.Fprintf(os.Stderr, "%s: warning: %s\n", warning.Position, warning.Message)
	}
}

// connect keeps a folder's relationships in memory, away from any database.
func (t testCommand) connect(ctx context.Context, config *settings.Settings, dir string, builtin *cases.Recorder) (*wire.PDP, error) {
	if t.PDP != "" {
		return connectTo(ctx, config, t.PDP)
	}
	folder, err := server.PolicyFolder(dir)
	if err != nil {
		return nil, err
	}
	builtin.PDP, err = pdp.New(ctx, pdp.Config{Policies: folder, Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		return nil, fmt.Errorf("%s does not load:\n%w", dir, err)
	}
	files, _ := t.caseFiles(dir) // Run reports those that cannot be read.
	printWarnings(append(builtin.Warnings(), builtin.CaseWarnings(files)...))
	return wire.Connect(ctx, wire.InMemory(builtin, nil))
}

func (t testCommand) caseFiles(dir string) ([]policyfile.File, error) {
	if len(t.Files) == 0 {
		folder, err := server.PolicyFolder(dir)
		if err != nil {
			return nil, err
		}
		return pdp.CaseFiles(folder)
	}
	files := make([]policyfile.File, len(t.Files))
	for i, name := range t.Files {
		if info, err := os.Stat(name); err == nil && info.IsDir() {
			return nil, fmt.Errorf("%s is a folder; to test a policy folder, write --policies %[1]s", name)
		}
		raw, err := os.ReadFile(name)
		if err == nil {
			files[i], err = policyfile.Decode(name, raw)
		}
		if err != nil {
			return nil, err
		}
	}
	return files, nil
}

type certifyCommand struct {
	URL  string `arg:"" help:"The PDP's base URL. Its key is AUTHZEN_PDP_API_KEY."`
	JSON bool   `name:"json" help:"Print the report as JSON."`
}

func (c certifyCommand) Run(ctx context.Context, config *settings.Settings) error {
	target, err := connectTo(ctx, config, c.URL)
	if err != nil {
		return err
	}
	report := certify.Run(ctx, target)
	write := report.WriteText
	if c.JSON {
		write = report.WriteJSON
	}
	if err := write(os.Stdout); err != nil {
		return err
	}
	if failed := report.Failed(); len(failed) > 0 {
		return fmt.Errorf("these levels failed: %s", strings.Join(failed, ", "))
	}
	return nil
}

func connectTo(ctx context.Context, config *settings.Settings, url string) (*wire.PDP, error) {
	return wire.Connect(ctx, authzen.ClientConfig{URL: url, Timeout: config.PDPTimeout, Headers: map[string]string{"Authorization": config.PDPAuthorization}})
}
