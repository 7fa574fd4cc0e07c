package shadow

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/google/go-cmp/cmp"

	"github.com/zentodo/zentodo/authzen"
)

type answering func(authzen.Request) (authzen.Decision, error)

func (a answering) Evaluate(_ context.Context, request authzen.Request) (authzen.Decision, error) {
	return a(request)
}

func (a answering) EvaluateBatch(_ context.Context, batch authzen.Batch) (decisions []authzen.Decision, err error) {
	for i := range batch.Items {
		decision, err := a(batch.Request(i))
		if err != nil {
			return nil, err
		}
		if decisions = append(decisions, decision); batch.Semantic.EndsAt(decision) {
			break
		}
	}
	return decisions, nil
}

type observed struct {
	*Shadow
	counts map[string]int
	logged strings.Builder
}

func observe() *observed {
	o := &observed{counts: map[string]int{}}
	o.Shadow = New(slog.New(slog.NewTextHandler(&o.logged, nil)), func(result string, n int) { o.counts[result] += n })
	return o
}

// drain has pdp answer all that is queued, and checks the counts so far.
func (o *observed) drain(t *testing.T, pdp answering, wantSame, wantDifferent, wantFailed, wantDropped int) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	o.Start(ctx, pdp, 1)
	synctest.Wait()
	cancel()
	synctest.Wait()
	if diff := cmp.Diff(map[string]int{same: wantSame, different: wantDifferent, failed: wantFailed, dropped: wantDropped}, o.counts); diff != "" {
		t.Errorf("counts (-want +got):\n%s", diff)
	}
	if held := o.heldBytes.Load(); held != 0 {
		t.Errorf("an empty queue holds %d bytes", held)
	}
}

var yes = authzen.Decision{Allowed: true}

func deny(authzen.Request) (authzen.Decision, error) { return authzen.Decision{}, nil }

func TestTheQueueIsBoundedInCallsAndInBytes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		o := observe()
		for range maxQueuedCalls + 3 {
			o.Repeat(t.Context(), "", authzen.Request{}, authzen.Decision{})
		}
		o.drain(t, deny, maxQueuedCalls, 0, 0, 3)

		for _, large := range []any{strings.Repeat("x", maxHeldBytes*2/5), make([]any, maxHeldBytes*2/5/valueBytes)} {
			o = observe()
			for range 3 {
				o.Repeat(t.Context(), "", authzen.Request{Context: map[string]any{"large": large}}, authzen.Decision{})
			}
			o.drain(t, deny, 2, 0, 0, 1)
		}
	})
}

func TestTheShadowGetsTheQuestionAsItWasAsked(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		question := func(role string) authzen.Request {
			properties := func() map[string]any {
				return map[string]any{"in": []any{map[string]any{"role": role}}, "n": authzen.Number("1.0")}
			}
			return authzen.Request{
				Subject:  authzen.Subject{Type: "user", ID: "ann", Identity: "a@b", Properties: properties()},
				Action:   authzen.Action{Name: "view", Properties: properties()},
				Resource: authzen.Resource{Type: "doc", ID: "\xff", Properties: properties()},
				Context:  properties(),
			}
		}
		o, request := observe(), question("editor")
		o.Repeat(t.Context(), "", request, yes)
		for _, properties := range []map[string]any{request.Subject.Properties, request.Action.Properties, request.Resource.Properties, request.Context} {
			clear(properties["in"].([]any)[0].(map[string]any))
		}
		o.drain(t, func(got authzen.Request) (authzen.Decision, error) {
			if diff := cmp.Diff(question("editor"), got); diff != "" {
				t.Errorf("question (-want +got):\n%s", diff)
			}
			return yes, nil
		}, 1, 0, 0, 0)
	})
}

func TestEachAnsweredItemOfABatchIsCompared(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		o := observe()
		o.RepeatBatch(t.Context(), "", authzen.Batch{Items: make([]authzen.Item, 5), Semantic: authzen.DenyOnFirstDeny}, []authzen.Decision{yes, yes, {}})
		o.drain(t, deny, 1, 2, 0, 0)
		o.RepeatBatch(t.Context(), "", authzen.Batch{Items: make([]authzen.Item, 2)}, []authzen.Decision{authzen.Failed(errNoAnswer), yes})
		o.drain(t, deny, 1, 3, 0, 0)
	})
}

func TestAFailingShadowIsCountedAndLoggedOnceWithoutItsDetails(t *testing.T) {
	for want, pdp := range map[string]answering{
		"panicked":     func(authzen.Request) (authzen.Decision, error) { panic("s3cret") },
		"answered 400": func(authzen.Request) (authzen.Decision, error) { return yes, errors.New("it answered 400: s3cret") },
		"in place of": func(authzen.Request) (authzen.Decision, error) {
			return authzen.Decision{Context: map[string]any{"error": "s3cret"}}, nil
		},
	} {
		synctest.Test(t, func(t *testing.T) {
			o := observe()
			o.Repeat(t.Context(), "", authzen.Request{}, yes)
			o.RepeatBatch(t.Context(), "", authzen.Batch{Items: make([]authzen.Item, 2)}, []authzen.Decision{yes, {}})
			o.drain(t, pdp, 0, 0, 3, 0)
			if got := o.logged.String(); strings.Count(got, "\n") != 1 || !strings.Contains(got, want) || strings.Contains(got, "s3cret") {
				t.Errorf("got the log\n%s\nwant one line with %q and no secret", got, want)
			}
		})
	}
}
