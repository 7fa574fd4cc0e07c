package pdp

import (
	"context"
	"errors"
	"time"

	"github.com/zentodo/zentodo/pdp/policyfile"
)

const (
	pollInterval = 250 * time.Millisecond
	// retryInterval paces a load that failed through no fault of the folder.
	retryInterval      = 2 * time.Second
	looksBeforeWarning = 8
)

// Watch reloads the policy whenever its folder has changed and then stood still
// for a quarter of a second, until ctx ends. It calls reloaded with the result
// of each attempt.
//
// It polls, because notifications miss changes behind links, on network file
// systems and in folders that are replaced whole.
func (p *PDP) Watch(ctx context.Context, reloaded func(error)) {
	w := watcher{PDP: p, before: listPolicy(p.folder)}
	var retryAt time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pollInterval):
		}
		now := listPolicy(p.folder)
		retry := !retryAt.IsZero() && time.Now().After(retryAt)
		if !w.isStill(now) || !retry && p.hasTried(now) {
			continue
		}
		err := p.load(ctx, now)
		retryAt = time.Time{}
		if _, folderAtFault := errors.AsType[policyfile.Errors](err); err != nil && !folderAtFault {
			retryAt = time.Now().Add(retryInterval)
		}
		reloaded(err)
	}
}

// watcher remembers the look before.
type watcher struct {
	*PDP
	before listing
	// busy counts the looks in a row that found files changed, and text is the
	// digest of what they held.
	busy int
	text string
	// changing counts the looks in a row that found another text.
	changing int
}

// isStill reports whether the folder has stood still since the look before. A
// job that keeps rewriting a file with the same text must not hold up a change,
// so a folder that stays busy is judged by its text.
func (w *watcher) isStill(now listing) bool {
	if now.equal(w.before) {
		*w = watcher{PDP: w.PDP, before: now}
		return true
	}
	w.before = now
	if w.busy++; w.busy == 1 {
		return false
	}
	files, mistakes := now.read(w.folder)
	if text := digestOf(files); text != w.text {
		w.text = text
		if w.changing++; w.changing == looksBeforeWarning {
			w.log.Warn("the policy folder keeps changing, and is not reloaded until it stands still")
		}
		return false
	}
	w.changing = 0
	return w.text != w.Digest() || len(mistakes) > 0
}

func (p *PDP) hasTried(listed listing) bool {
	p.loading.Lock()
	defer p.loading.Unlock()
	return listed.equal(p.tried)
}
