package engine

import (
	"context"
	"slices"

	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// Reload reads the folder again and swaps the policy whole. After an error the
// old policy goes on serving. Like [New], it waits up to ten seconds for a
// folder that is being written.
func (e *Engine) Reload(ctx context.Context) error {
	for looks := 0; ; looks++ {
		if err := e.loadNow(ctx); !e.mustWait(err, looks) || looks == looksBeforeGivingUp || !pause(ctx) {
			return err
		}
	}
}

func (e *Engine) loadNow(ctx context.Context) error {
	e.loading.Lock()
	defer e.loading.Unlock()
	now, err := e.read(listPolicy(e.folder))
	if err != nil {
		return err
	}
	return e.load(ctx, now)
}

// look is the result of one poll of the folder. Comparing two shows a change.
type look struct {
	listed listing
	// text is the files' digest and any errors in reading them. Unlike listed, it
	// stays the same where a file is rewritten unchanged.
	text string
}

// contents is a look with the files that it read.
type contents struct {
	look
	files    []policyfile.File
	digest   string // of the files
	mistakes policyfile.Errors
}

// read fails with an [unfinishedError] where the files might be half of a
// change. A writer that comes after the check for writers shows in the second
// listing. The caller holds e.loading.
func (e *Engine) read(listed listing) (contents, error) {
	if held := e.writers.firstHeld(e.folder, listed, e.log); held != "" {
		return contents{}, unfinishedError(held + " is still open for writing; let its writer finish, or close the program that has it open")
	}
	files, mistakes := listed.read(e.folder)
	if !listed.equal(listPolicy(e.folder)) {
		return contents{}, errChanging
	}
	digest := digestOf(files)
	return contents{look{listed, digest + mistakes.Error() + listed.warnings.Error()}, files, digest, mistakes}, nil
}

// load puts what was read in force. The caller holds e.loading.
func (e *Engine) load(ctx context.Context, now contents) error {
	e.tried = now.look
	adopted, err := e.addRemoteSchema(ctx, &now)
	if err != nil {
		return err
	}
	inForce, _ := e.keeper.Current().Policy.(*Policy)
	next, err := compile(now, e.writable, inForce)
	warnings := slices.Clone(now.listed.warnings)
	if err == nil {
		warnings = append(warnings, next.warnings...)
	}
	// Err also puts them in file order.
	if warnings.Err() != nil && e.strict {
		return append(mistakesOf(err), warnings...).Err()
	}
	e.warn(warnings)
	if err != nil {
		return err
	}
	next.warnings = warnings
	if err := e.keeper.Install(ctx, facts.Load{Schema: next.schema, Adopted: adopted, Policy: next, Declared: next.rules.Schema.Entities}); err != nil {
		return err
	}
	if outdated := e.keeper.Current().Written.Outdated(next.rules.Entities); len(outdated) > 0 {
		e.log.Warn("the folder has changed entities that the database overrides, so those changes have no effect; reset them through /v1/facts/write, or put them again",
			"count", len(outdated), "first", outdated[:min(len(outdated), 5)])
	}
	return nil
}

// addRemoteSchema gives a folder that has no schema the one in SpiceDB, if there is any.
func (e *Engine) addRemoteSchema(ctx context.Context, now *contents) (adopted bool, err error) {
	if slices.ContainsFunc(now.files, func(f policyfile.File) bool { return f.Ext() == ".zed" }) {
		return false, nil
	}
	text, err := e.keeper.RemoteSchema(ctx)
	if text != "" {
		now.files = append(slices.Clip(now.files), policyfile.File{Path: facts.RemoteSchemaFile, Text: []byte(text)})
		now.digest = digestOf(now.files)
	}
	return true, err
}
