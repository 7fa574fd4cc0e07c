// Package engine is the policy decision point: it loads a policy folder, takes one
// state of the facts for each question, and lays the rules over the base engines.
// Package pdp is its public front.
//
//   - A question: decide.go, search.go and filter.go, on an evaluation.go, over bases.go.
//   - A write: write.go checks it against the policy, and package facts commits it.
//   - A reload: watch.go notices a change, folder.go reads the files, policy.go
//     compiles them, and load.go puts them in force.
package engine

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"maps"
	"slices"
	"sync"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/cedar/rules"
	"github.com/zentodo/zentodo/internal/facts"
)

// Config says where the policy and the facts are.
type Config struct {
	Policies fs.FS
	// Facts has been opened for the Writable types of entity.
	Facts    *facts.Keeper
	Writable []string
	// Strict makes the folder's warnings mistakes.
	Strict bool
	Log    *slog.Logger
}

// Engine is an [authzen.PDP]. It is safe for concurrent use.
type Engine struct {
	folder   fs.FS
	keeper   *facts.Keeper
	writable []string
	strict   bool
	log      *slog.Logger

	loading sync.Mutex
	// tried is the folder as it was at the last load, whether or not it loaded.
	tried   look
	writers writers
}

// New loads the policy folder.
func New(ctx context.Context, config Config) (*Engine, error) {
	if err := checkWritable(config.Writable, config.Facts.Current()); err != nil {
		return nil, err
	}
	e := &Engine{folder: config.Policies, keeper: config.Facts, writable: config.Writable, strict: config.Strict, log: config.Log}
	if err := e.Reload(ctx); err != nil {
		return nil, err
	}
	return e, nil
}

func checkWritable(writable []string, stored *facts.State) error {
	for _, name := range writable {
		if err := checkFactType(name); err != nil {
			return fmt.Errorf("the type %q cannot be writable: %w", name, err)
		}
	}
	counts := stored.Written.Counts()
	for _, name := range slices.Sorted(maps.Keys(counts)) {
		if !slices.Contains(writable, name) {
			return fmt.Errorf("the database has %d written or deleted entities of the type %q, which is not writable, so what they revoke would end; "+
				"make the type writable (WRITABLE_TYPES), and reset them before you take it off", counts[name], name)
		}
	}
	return nil
}

func checkFactType(name string) error {
	if _, err := types.NewEntityType(name); err != nil {
		return errors.New("it is not a Cedar type name")
	} else if rules.IsActionType(name) {
		return errors.New("actions are part of the policy")
	}
	return nil
}

// Policy returns the policy in force.
func (e *Engine) Policy() *Policy { return PolicyOf(e.keeper.Current()) }

// IsWritable reports whether entities of a type may be written.
func (e *Engine) IsWritable(entityType string) bool { return slices.Contains(e.writable, entityType) }

// Facts returns what keeps the engine's state.
func (e *Engine) Facts() *facts.Keeper { return e.keeper }

// Front is what a pdp.PDP embeds. Through it [Of] reaches the engine, and other
// programs cannot.
type Front struct{ engine *Engine }

// Front returns the engine's own.
func (e *Engine) Front() Front { return Front{e} }

func (f Front) behind() *Engine { return f.engine }

// Of returns the engine of a pdp.PDP.
func Of(pdp interface{ behind() *Engine }) *Engine { return pdp.behind() }
