// Package pdp is the built-in policy decision point. It loads a policy folder
// and hands each question to the one engine that decides on its resource type:
// relationships, Casbin, or else Cedar.
package pdp

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/zentodo/zentodo/pdp/rebac"
)

// Config says where the policy and the relationships are.
type Config struct {
	// Policies is the policy folder, such as os.DirFS("policies").
	Policies fs.FS
	// Store keeps the relationships. Without one they live in memory.
	Store rebac.Store
	// Log defaults to slog's.
	Log *slog.Logger
}

// PDP is an [authzen.PDP] in this process. It is safe for concurrent use.
type PDP struct {
	folder  fs.FS
	graph   *rebac.Graph
	log     *slog.Logger
	current atomic.Pointer[snapshot]

	loading sync.Mutex
	// tried is the folder as it was at the last load, whether or not it loaded.
	tried listing
}

// New loads the policy folder. Where the folder has mistakes, the error is a
// [policyfile.Errors] with all of them.
func New(ctx context.Context, config Config) (*PDP, error) {
	if config.Policies == nil {
		return nil, errors.New("a PDP needs a policy folder")
	}
	p := &PDP{folder: config.Policies, log: cmp.Or(config.Log, slog.Default())}
	var err error
	if p.graph, err = rebac.Open(ctx, config.Store, p.log); err != nil {
		return nil, err
	}
	if err := p.Reload(ctx); err != nil {
		return nil, err
	}
	return p, nil
}

// Reload reads the folder again and swaps the policy whole. After an error the
// old policy goes on serving.
func (p *PDP) Reload(ctx context.Context) error {
	return p.load(ctx, listPolicy(p.folder))
}

func (p *PDP) load(ctx context.Context, listed listing) error {
	p.loading.Lock()
	defer p.loading.Unlock()
	p.tried = listed

	files, mistakes := listed.read(p.folder)
	if !listed.equal(listPolicy(p.folder)) { // The files might be half of a change.
		return errors.New("the policy folder changed while it was being read")
	}
	next, err := compile(files, mistakes)
	if err != nil {
		return err
	}
	if len(listed.files) == 0 {
		p.log.Warn("the policy folder has no policy files, so everything is denied")
	}
	return p.graph.Install(ctx, next.schema, func() { p.current.Store(next) })
}

// Digest identifies the policy in force by the names and the text of its files.
func (p *PDP) Digest() string { return p.current.Load().digest }

// Relationships returns the graph behind the relationship engine.
func (p *PDP) Relationships() *rebac.Graph { return p.graph }
