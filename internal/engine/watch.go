package engine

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
	// looksBeforeGivingUp bounds the wait of New and Reload.
	looksBeforeGivingUp  = 40
	looksBetweenWarnings = 240
)

// unfinishedError says why the folder may hold half of a change.
type unfinishedError string

func (e unfinishedError) Error() string { return string(e) }

const errChanging = unfinishedError("the policy folder keeps changing")

// mustWait reports whether err is cured by waiting, and logs a wait that has
// lasted for that many looks.
func (e *Engine) mustWait(err error, looks int) bool {
	_, unfinished := errors.AsType[unfinishedError](err)
	if unfinished && looks%looksBetweenWarnings == looksBeforeWarning {
		e.log.Warn("the policy is not loaded until its folder is finished", "cause", err)
	}
	return unfinished
}

// pause waits for the next look, and reports whether there is one.
func pause(ctx context.Context) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(pollInterval):
		return true
	}
}

// Watch reloads the policy whenever its folder has changed and then stood still
// for a quarter of a second, until ctx ends. On Linux it also waits for writers
// to close their files. It calls reloaded with the result of each attempt.
//
// It polls, because notifications miss changes behind links, on network file
// systems and in folders that are replaced whole.
func (e *Engine) Watch(ctx context.Context, reloaded func(error)) {
	var before look
	var retryAt time.Time
	for looks := 1; pause(ctx); looks++ {
		retry := !retryAt.IsZero() && time.Now().After(retryAt)
		attempted, err := e.loadIfStill(ctx, &before, retry)
		if e.mustWait(err, looks) {
			continue
		}
		looks = 0
		if !attempted {
			continue
		}
		retryAt = time.Time{}
		if _, folderAtFault := errors.AsType[policyfile.Errors](err); err != nil && !folderAtFault {
			retryAt = time.Now().Add(retryInterval)
		}
		reloaded(err)
	}
}

// loadIfStill polls once, and loads a changed folder if its text is the same as
// at the previous poll. It reads that poll from before, and stores this one there.
// It compares text, not times, so a job that keeps rewriting a file with the
// same text neither holds up a change nor causes loads.
func (e *Engine) loadIfStill(ctx context.Context, before *look, retry bool) (attempted bool, err error) {
	e.loading.Lock()
	defer e.loading.Unlock()
	listed, last := listPolicy(e.folder), *before
	*before = look{}
	if !retry && listed.equal(e.tried.listed) {
		return false, nil
	}
	now, err := e.read(listed)
	if err != nil {
		*before = last
		return false, err
	}
	*before = now.look
	switch {
	case now.text != last.text:
		return false, errChanging
	case now.text == e.tried.text && !listed.equal(last.listed) && !retry:
		return false, nil
	}
	return true, e.load(ctx, now)
}
