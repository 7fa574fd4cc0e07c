// Package pdp is the built-in policy decision point. It loads a policy folder,
// and keeps the facts that change at run time: relationships and entities.
//
// A resource type has at most one base engine, the relationships or a Casbin
// model, and Cedar rules lie over it. A question is allowed where the base engine
// allows it or a permit holds, and no forbid holds or fails.
package pdp

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"strings"
	"time"

	"github.com/zentodo/zentodo/internal/engine"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/pdp/rebac"
)

// Config says where the policy and the facts are.
type Config struct {
	// Policies is the policy folder, such as os.DirFS("policies").
	Policies fs.FS
	// Database keeps the facts; package sqlstore opens one. Without it or a Store
	// they live in memory.
	Database Database
	// Writable has the entity types that [PDP.WriteFacts] takes, such as
	// "user,team". Questions that read such an entity need the database.
	Writable string
	// Store is a program's own place for relationships, instead of a Database.
	// It cannot keep entities.
	Store rebac.Store
	// History is how long each change is remembered for [PDP.History]. It needs a
	// Database. By default none is kept.
	History time.Duration
	// Strict makes the folder's warnings mistakes, so that it does not load with any.
	// It also refuses to write an entity that would get one in the folder.
	Strict bool
	// Log defaults to slog's.
	Log *slog.Logger
}

// Database is a durable place for facts. Only package sqlstore makes one.
type Database interface{ facts.Database }

// PDP is an [authzen.PDP] in this process. It is safe for concurrent use.
type PDP struct{ front }

// front keeps the embedded field unexported.
type front = engine.Front

func (p *PDP) engine() *engine.Engine { return engine.Of(p) }

// New loads the policy folder. Where the folder has mistakes, the error is a
// [policyfile.Errors] with all of them.
func New(ctx context.Context, config Config) (*PDP, error) {
	if config.Policies == nil {
		return nil, errors.New("a PDP needs a policy folder")
	}
	writable := strings.Fields(strings.ReplaceAll(config.Writable, ",", " "))
	log := cmp.Or(config.Log, slog.Default())
	keeper, err := openFacts(ctx, config, writable, log)
	if err != nil {
		return nil, err
	}
	keeper.KeepHistory(config.History)
	e, err := engine.New(ctx, engine.Config{Policies: config.Policies, Facts: keeper, Writable: writable, Strict: config.Strict, Log: log})
	if err != nil {
		return nil, err
	}
	return &PDP{e.Front()}, nil
}

func openFacts(ctx context.Context, config Config, writable []string, log *slog.Logger) (*facts.Keeper, error) {
	var store facts.Store
	switch {
	case config.Store != nil && config.Database != nil:
		return nil, errors.New("a PDP takes a Store or a Database, not both")
	case config.Store != nil && len(writable) > 0:
		return nil, errors.New("a rebac.Store cannot keep entities, so no type can be writable; use a Database")
	case config.History < 0:
		return nil, errors.New("the time to keep history cannot be negative")
	case config.History > 0 && config.Database == nil:
		return nil, errors.New("a PDP needs a Database to keep history")
	case config.Store != nil:
		g, err := rebac.Open(ctx, config.Store, log)
		return (*facts.Keeper)(g), err
	case config.Database != nil:
		store = config.Database.FactStore()
	}
	return facts.Open(ctx, store, writable, log)
}

// Relationships returns the graph behind the relationship engine.
func (p *PDP) Relationships() *rebac.Graph { return (*rebac.Graph)(p.engine().Facts()) }
