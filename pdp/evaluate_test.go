package pdp_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/zentodo/zentodo/authzen"
)

// slowContext takes a second, on a test's clock, to say that it has not ended.
type slowContext struct {
	context.Context
}

func (slowContext) Err() error {
	time.Sleep(time.Second)
	return nil
}

func TestOnlyItemsOnRelationshipsCountTowardsTheirTimeLimit(t *testing.T) {
	folder := newFolder(t, files{"a.cedar": permitAll, "s.zed": docSchema, "relationships.txt": "doc:1#read@user:ann"})
	synctest.Test(t, func(t *testing.T) {
		var requests []authzen.Request
		for range 10 {
			requests = append(requests, reads("ann", "doc", "1"), reads("ann", "page", "1"))
		}
		decisions, err := folder.load().EvaluateBatch(slowContext{t.Context()}, batchOf(requests...))
		if err != nil || len(decisions) != len(requests) {
			t.Fatalf("got %d decisions and the error %v, want %d", len(decisions), err, len(requests))
		}
		first, lastDoc, lastPage := decisions[0], decisions[18], decisions[19]
		if !first.Allowed || lastDoc.Allowed || !strings.Contains(fmt.Sprint(lastDoc.Context["error"]), "limit of 8s") || !lastPage.Allowed {
			t.Errorf("got %v, %v and %v, want a yes, an error that names the limit, and a yes", first, lastDoc, lastPage)
		}
	})
}

func TestAMixedBatchEndsAtItsFirstDenialInEitherEngine(t *testing.T) {
	p := newFolder(t, files{
		"a.cedar": "permit (principal, action, resource is page);", "s.zed": docSchema, "relationships.txt": "doc:1#read@user:ann",
	}).load()
	for _, denied := range []authzen.Request{reads("ann", "doc", "2"), reads("ann", "book", "1")} {
		batch := batchOf(reads("ann", "page", "1"), reads("ann", "doc", "1"), denied, reads("ann", "doc", "1"), reads("ann", "page", "1"))
		batch.Semantic = authzen.DenyOnFirstDeny
		got, err := p.EvaluateBatch(t.Context(), batch)
		if err != nil || len(got) != 3 || !got[0].Allowed || !got[1].Allowed || got[2].Allowed {
			t.Errorf("%s: got %v and the error %v, want two yeses and a no", denied.Resource.Type, got, err)
		}
	}
}
