package shadow

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"runtime"
	"runtime/debug"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

const (
	lookInterval = 500 * time.Millisecond
	// retryInterval is long, since each try reads all facts.
	retryInterval = time.Minute
)

var errNotLoaded = errors.New("its folder has not loaded")

// StartFolder asks a policy folder, and follows its edits, until ctx ends. It
// loads in the background, so a large or broken folder keeps no server from starting.
func (s *Shadow) StartFolder(ctx context.Context, config pdp.Config) {
	f := &folder{config: config}
	// Questions wait for the first try. A slow policy gets a quarter of the cores.
	f.tried = sync.OnceFunc(func() { s.Start(ctx, f, max(1, runtime.GOMAXPROCS(0)/4)) })
	go func() {
		for ctx.Err() == nil {
			before := stamp(config.Policies)
			f.report(ctx, f.follow(ctx))
			waitForEdit(ctx, config.Policies, before)
		}
	}()
}

// folder is a PDP that fails until its policy has loaded.
type folder struct {
	config pdp.Config
	loaded atomic.Pointer[pdp.PDP]
	tried  func()
}

// follow returns when ctx ends, or with the reason why it cannot go on.
func (f *folder) follow(ctx context.Context) (err error) {
	defer survive(&err)
	loaded, err := pdp.New(ctx, f.config)
	if err != nil {
		return err
	}
	f.loaded.Store(loaded)
	f.report(ctx, nil)
	loaded.Watch(ctx, func(err error) { f.report(ctx, err) })
	return ctx.Err()
}

func (f *folder) report(ctx context.Context, err error) {
	if ctx.Err() != nil {
		return
	}
	const refused = "SHADOW_POLICY_DIR does not load"
	if mistakes, ok := errors.AsType[policyfile.Errors](err); ok {
		for _, mistake := range mistakes {
			f.config.Log.Error(refused, "at", mistake.Position.String(), "mistake", mistake.Message)
		}
	} else if err != nil {
		f.config.Log.Error(refused, "error", err)
	} else {
		f.config.Log.Info("the shadow policy was loaded", "digest", f.loaded.Load().Digest())
	}
	f.tried()
	debug.FreeOSMemory() // A load leaves much garbage.
}

func (f *folder) Evaluate(ctx context.Context, request authzen.Request) (authzen.Decision, error) {
	if loaded := f.loaded.Load(); loaded != nil {
		return loaded.Evaluate(ctx, request)
	}
	return authzen.Decision{}, errNotLoaded
}

func (f *folder) EvaluateBatch(ctx context.Context, batch authzen.Batch) ([]authzen.Decision, error) {
	if loaded := f.loaded.Load(); loaded != nil {
		return loaded.EvaluateBatch(ctx, batch)
	}
	return nil, errNotLoaded
}

// waitForEdit stands in for [pdp.PDP.Watch], which needs a policy that has loaded.
func waitForEdit(ctx context.Context, policies fs.FS, before string) {
	ctx, cancel := context.WithTimeout(ctx, retryInterval)
	defer cancel()
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(lookInterval):
			if stamp(policies) != before {
				return
			}
		}
	}
}

func stamp(policies fs.FS) string {
	var all strings.Builder
	_ = fs.WalkDir(policies, ".", func(path string, _ fs.DirEntry, _ error) error { // The load names what cannot be read.
		if info, err := fs.Stat(policies, path); err == nil {
			fmt.Fprintln(&all, path, info.Size(), info.ModTime().UnixNano())
		}
		return nil
	})
	return all.String()
}
