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
	retryInterval = 2 * time.Second
)

// Watch reloads the policy whenever its folder has changed and then stood still
// for a quarter of a second, until ctx ends. It calls reloaded with the result
// of each attempt.
//
// It polls, because notifications miss changes behind links, on network file
// systems and in folders that are replaced whole.
func (p *PDP) Watch(ctx context.Context, reloaded func(error)) {
	before := listPolicy(p.folder)
	var retryAt time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pollInterval):
		}
		now := listPolicy(p.folder)
		retry := !retryAt.IsZero() && time.Now().After(retryAt)
		if now.equal(before) && (retry || !p.hasTried(now)) {
			err := p.load(ctx, now)
			retryAt = time.Time{}
			if _, folderAtFault := errors.AsType[policyfile.Errors](err); err != nil && !folderAtFault {
				retryAt = time.Now().Add(retryInterval)
			}
			reloaded(err)
		}
		before = now
	}
}

func (p *PDP) hasTried(listed listing) bool {
	p.loading.Lock()
	defer p.loading.Unlock()
	return listed.equal(p.tried)
}
