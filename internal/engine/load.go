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
	"slices"
	"strings"
	"sync"

	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/pdp/policyfile"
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
	// Strict makes the folder's warnings mistakes, so that it does not load with any.
	Strict bool
	// Log defaults to slog's.
	Log *slog.Logger
}

// Database is a durable place for facts. Only package sqlstore makes one.
type Database interface{ facts.Database }

// PDP is an [authzen.PDP] in this process. It is safe for concurrent use.
type PDP struct {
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

// New loads the policy folder. Where the folder has mistakes, the error is a
// [policyfile.Errors] with all of them.
func New(ctx context.Context, config Config) (*PDP, error) {
	if config.Policies == nil {
		return nil, errors.New("a PDP needs a policy folder")
	}
	p := &PDP{folder: config.Policies, strict: config.Strict, log: cmp.Or(config.Log, slog.Default())}
	p.writable = strings.Fields(strings.ReplaceAll(config.Writable, ",", " "))
	var err error
	if p.keeper, err = openFacts(ctx, config, p.writable, p.log); err != nil {
		return nil, err
	}
	if err := p.Reload(ctx); err != nil {
		return nil, err
	}
	return p, nil
}

// Reload reads the folder again and swaps the policy whole. After an error the
// old policy goes on serving. Like [New], it waits up to ten seconds for a
// folder that is being written.
func (p *PDP) Reload(ctx context.Context) error {
	for looks := 0; ; looks++ {
		if err := p.loadNow(ctx); !p.mustWait(err, looks) || looks == looksBeforeGivingUp || !pause(ctx) {
			return err
		}
	}
}

func (p *PDP) loadNow(ctx context.Context) error {
	p.loading.Lock()
	defer p.loading.Unlock()
	now, err := p.read(listPolicy(p.folder))
	if err != nil {
		return err
	}
	return p.load(ctx, now)
}

// look is what tells one state of the folder from another.
type look struct {
	listed listing
	// text stays the same where a file is only rewritten as it was.
	text string
}

// contents is a look with all that it found.
type contents struct {
	look
	files    []policyfile.File
	digest   string // of the files
	mistakes policyfile.Errors
}

// read fails with an [unfinishedError] where the files might be half of a
// change. A writer that comes after the check for writers shows in the second
// listing. The caller holds p.loading.
func (p *PDP) read(listed listing) (contents, error) {
	if held := p.writers.firstHeld(p.folder, listed, p.log); held != "" {
		return contents{}, unfinishedError(held + " is still open for writing; let its writer finish, or close the program that has it open")
	}
	files, mistakes := listed.read(p.folder)
	if !listed.equal(listPolicy(p.folder)) {
		return contents{}, errChanging
	}
	digest := digestOf(files)
	return contents{look{listed, digest + mistakes.Error() + listed.warnings.Error()}, files, digest, mistakes}, nil
}

// load puts what was read in force. The caller holds p.loading.
func (p *PDP) load(ctx context.Context, now contents) error {
	p.tried = now.look
	adopted, err := p.addRemoteSchema(ctx, &now)
	if err != nil {
		return err
	}
	inForce, _ := p.keeper.Current().Policy.(*policy)
	next, err := compile(now, p.writable, inForce)
	warnings := slices.Clone(now.listed.warnings)
	if err == nil {
		warnings = append(warnings, next.warnings...)
	}
	// Err also puts them in file order.
	if warnings.Err() != nil && p.strict {
		return append(mistakesOf(err), warnings...).Err()
	}
	p.warn(warnings)
	if err != nil {
		return err
	}
	next.warnings = warnings
	if err := p.keeper.Install(ctx, facts.Load{Schema: next.schema, Adopted: adopted, Policy: next, Declared: next.rules.Schema.Entities}); err != nil {
		return err
	}
	if outdated := p.keeper.Current().Written.Outdated(next.rules.Entities); len(outdated) > 0 {
		p.log.Warn("the folder has changed entities that the database overrides, so those changes have no effect; reset them through /v1/facts/write, or put them again",
			"count", len(outdated), "first", outdated[:min(len(outdated), 5)])
	}
	return nil
}

// addRemoteSchema gives a folder that has no schema the one in SpiceDB, if there is any.
func (p *PDP) addRemoteSchema(ctx context.Context, now *contents) (adopted bool, err error) {
	if slices.ContainsFunc(now.files, func(f policyfile.File) bool { return f.Ext() == ".zed" }) {
		return false, nil
	}
	text, err := p.keeper.RemoteSchema(ctx)
	if text != "" {
		now.files = append(slices.Clip(now.files), policyfile.File{Path: facts.RemoteSchemaFile, Text: []byte(text)})
		now.digest = digestOf(now.files)
	}
	return true, err
}

func (p *PDP) policy() *policy { return p.keeper.Current().Policy.(*policy) }

// Digest identifies the policy in force by the names and the text of its files.
func (p *PDP) Digest() string { return p.policy().digest }

// Warnings returns what the policy in force has that loads but is unlikely to be
// meant. Each load logs the first of them.
func (p *PDP) Warnings() policyfile.Errors { return slices.Clone(p.policy().warnings) }

// Relationships returns the graph behind the relationship engine.
func (p *PDP) Relationships() *rebac.Graph { return (*rebac.Graph)(p.keeper) }
