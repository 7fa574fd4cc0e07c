// Command zentodo is the AuthZEN Todo application, with a policy decision point
// built in and the tools to work on its policy.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"github.com/alecthomas/kong"
	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/internal/server"
	"github.com/zentodo/zentodo/internal/server/settings"
	"github.com/zentodo/zentodo/internal/server/spool"
	"github.com/zentodo/zentodo/internal/tools/playground"
)

// version is set by the Makefile, through the linker.
var version string

type commandLine struct {
	Serve   serveCommand   `cmd:"" default:"1" help:"Serve the application and the PDP. This is the default."`
	Token   tokenCommand   `cmd:"" help:"Print a demo token."`
	APIKey  apiKeyCommand  `cmd:"" name:"api-key" help:"Print the key of the PDP's HTTP API."`
	Init    initCommand    `cmd:"" help:"Write a policy folder, to start your own from."`
	Check   checkCommand   `cmd:"" help:"Find the errors and likely mistakes in a policy folder and its test cases."`
	Test    testCommand    `cmd:"" help:"Run test cases against a policy folder or any AuthZEN server."`
	Diff    diffCommand    `cmd:"" help:"Say who gains and who loses between two policy folders."`
	Interop interopCommand `cmd:"" help:"Run the AuthZEN Todo and Search scenarios against PDPs, and print a table."`
	Certify certifyCommand `cmd:"" help:"Check a PDP that holds the certification fixture against AuthZEN 1.0."`
	Backup  backupCommand  `cmd:"" help:"Copy the SQLite database, even while a server uses it."`
	Export  exportCommand  `cmd:"" help:"Write all stored data to a file, even while a server runs."`
	Import  importCommand  `cmd:"" help:"Fill an empty database, and SpiceDB if it is set, from an export."`
	Health  healthCommand  `cmd:"" help:"Ask the server that runs with these settings whether it is ready."`
	Version versionCommand `cmd:"" help:"Print the version."`

	PlaygroundWorker workerCommand `cmd:"" hidden:""`
}

func main() {
	failure := 1
	if len(os.Args) > 1 && os.Args[1] == "diff" {
		failure = diffFailure
	}
	if err := run(failure); errors.Is(err, errDiffers) {
		os.Exit(1)
	} else if err != nil {
		stderr := spool.New(os.Stderr, spool.Reports{}) // A stalled reader must not prevent the exit.
		fmt.Fprintln(stderr, "zentodo:", err)
		stderr.Close()
		os.Exit(failure)
	}
}

func run(failure int) error {
	gin.SetMode(gin.ReleaseMode)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // A second signal ends the process at once.

	return kong.Parse(&commandLine{},
		kong.Name("zentodo"),
		kong.Description("The AuthZEN Todo application, with a policy decision point built in. Settings come from the environment and .env; .env.example lists them."),
		kong.BindTo(ctx, (*context.Context)(nil)),
		kong.BindToProvider(settings.Load),
		kong.ShortUsageOnError(),
		kong.Exit(func(status int) {
			if status != 0 && failure == diffFailure {
				status = failure
			}
			os.Exit(status)
		}),
	).Run()
}

type serveCommand struct{}

func (serveCommand) Run(ctx context.Context, config *settings.Settings) error {
	return server.Run(ctx, config, currentVersion())
}

// workerCommand is [playground.WorkerCommand].
type workerCommand struct{}

func (workerCommand) Run() error { return playground.Work(os.Stdin, os.Stdout) }

type versionCommand struct{}

func (versionCommand) Run() error {
	_, err := fmt.Println("zentodo", currentVersion())
	return err
}

func currentVersion() string {
	if version != "" {
		return version
	}
	if build, ok := debug.ReadBuildInfo(); ok && build.Main.Version != "" && build.Main.Version != "(devel)" {
		return build.Main.Version
	}
	return "dev"
}
