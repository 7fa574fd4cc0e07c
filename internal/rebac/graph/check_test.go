package graph

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/zentodo/zentodo/authzen"
)

func TestOperatorsBindAsInSpiceDB(t *testing.T) {
	g := graphOf(t, `definition user {}
		definition d {
			relation on: user
			relation off: user
			permission a = on + on & off
			permission b = on + off - on
			permission c = on - on & off
			permission d = on - on - on
			permission e = on - (on - on)
			permission f = on - off + on
		}`, "d:1#on@user:ann")
	for permission, want := range map[string]bool{"a": false, "b": false, "c": true, "d": false, "e": true, "f": false} {
		wantAnswer(t, g, "d:1#"+permission+"@user:ann", want)
	}
}

// everyWay asks one question by check, explanation and both look-ups.
func everyWay(t *testing.T, g *holder, line string) (got [4]verdict, errs []error) {
	q, v := queryOf(line), g.view
	answer, checkError := v.Check(t.Context(), q)
	decision, explainError := v.Decide(t.Context(), requestOf(line), true)
	resources, resourcesError := v.Resources(t.Context(), q)
	subjects, _, subjectsError := v.Subjects(t.Context(), q)
	return [4]verdict{
		checked(answer, checkError), verdictOf(decision.Allowed, explainError),
		verdictOf(slices.Contains(resources, q.ResourceID), resourcesError), verdictOf(slices.Contains(subjects, q.SubjectID), subjectsError),
	}, []error{checkError, explainError, resourcesError, subjectsError}
}

func wantEveryWay(t *testing.T, g *holder, line string, want verdict, cause string) {
	t.Helper()
	got, errs := everyWay(t, g, line)
	if got != [4]verdict{want, want, want, want} {
		t.Errorf("%s: got %v (%v), want %v each time", line, got, errs, want)
	} else if want == undecided {
		for _, err := range errs {
			wantError(t, err, cause)
		}
	}
}

func requestOf(line string) authzen.Request {
	q := queryOf(line)
	return authzen.Request{
		Subject:  authzen.Subject{Type: q.SubjectType, ID: q.SubjectID},
		Action:   authzen.Action{Name: q.Permission},
		Resource: authzen.Resource{Type: q.ResourceType, ID: q.ResourceID},
	}
}

// chain puts ann in group 0 by that many relationships.
func chain(length int) string {
	return repeat(length-1, "group:%[1]d#member@group:%[2]d#member") + fmt.Sprintf("group:%d#member@user:ann\n", length-1)
}

func TestTheDepthLimitIsAnErrorAndNeverAGuess(t *testing.T) {
	wantEveryWay(t, graphOf(t, driveSchema, chain(MaxDepth)), "group:0#member@user:ann", yes, "")
	wantEveryWay(t, graphOf(t, driveSchema, chain(MaxDepth+1)), "group:0#member@user:ann", undecided, "depth limit of 1000")

	ban := "doc:d#viewer@user:ann\ndoc:d#banned@group:0#member\n"
	wantEveryWay(t, graphOf(t, driveSchema, ban+chain(MaxDepth-1)), "doc:d#view@user:ann", no, "")
	wantEveryWay(t, graphOf(t, driveSchema, ban+chain(MaxDepth)), "doc:d#view@user:ann", undecided, "depth limit")
}

func TestDepthIsByTheShortestWay(t *testing.T) {
	shortcut := "group:0#member@group:900#member\n"
	g := graphOf(t, driveSchema, chain(1500)+shortcut)
	wantAnswer(t, g, "group:0#member@user:ann", true)
	wantAnswer(t, g, "group:0#member@user:bob", false)
}

func TestACycleThroughAnExclusionIsAnError(t *testing.T) {
	g := graphOf(t, driveSchema, "doc:d#viewer@user:ann\ndoc:d#banned@doc:d#view")
	wantEveryWay(t, g, "doc:d#view@user:ann", undecided, "`doc:d#view` has no answer: it depends on itself")
	wantAnswer(t, g, "doc:d#view@user:bob", false) // Nothing gives bob what the cycle could take.
}

// These would not end if their cost were exponential.
func TestDiamondsAndDenseCyclesEnd(t *testing.T) {
	t.Parallel()
	var diamonds, complete strings.Builder
	for i := range 100 {
		for _, pair := range []string{"aa", "ab", "ba", "bb"} {
			fmt.Fprintf(&diamonds, "group:%c%d#member@group:%c%d#member\n", pair[0], i, pair[1], i+1)
		}
		complete.WriteString(repeat(100, fmt.Sprintf("group:a%d#member@group:a%%[2]d#member", i)))
	}
	ring := repeat(900, "group:a%[1]d#member@group:a%[2]d#member") + "group:a900#member@group:a0#member\n"
	for _, lines := range []string{diamonds.String(), complete.String(), ring} {
		g := graphOf(t, driveSchema, lines+"group:a100#member@user:ann\ndoc:d#viewer@user:ann\ndoc:d#viewer@user:bob\ndoc:d#banned@group:a0#member")
		wantEveryWay(t, g, "group:a0#member@user:ann", yes, "")
		wantEveryWay(t, g, "doc:d#view@user:ann", no, "")
		wantEveryWay(t, g, "doc:d#view@user:bob", yes, "")
	}
}

func TestALongChainOfPermissionsNeedsNeitherDepthNorStack(t *testing.T) {
	t.Parallel()
	doubling := repeat(maxCalls+10, "permission p%[2]d = p%[1]d & p%[1]d")
	g := graphOf(t, "definition user {} definition d { relation p0: user\n"+doubling+"}", "d:1#p0@user:ann")
	wantAnswer(t, g, fmt.Sprintf("d:1#p%d@user:ann", maxCalls+10), true)
}

func TestAWildcardListsThoseWhoAreLeftOut(t *testing.T) {
	g := graphOf(t, driveSchema, `doc:d#viewer@user:*
		doc:d#owner@user:ann
		doc:d#banned@group:g#member
		group:g#member@user:cy
		group:g#member@user:bob
		doc:other#owner@user:di`)
	ids, excluded, err := g.view.Subjects(t.Context(), queryOf("doc:d#view@user:?"))
	if got, want := fmt.Sprint(ids, excluded, err), "[* ann] [bob cy] <nil>"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	wantAnswer(t, g, "doc:d#view@user:unheard-of", true)
	wantAnswer(t, g, "doc:d#view@group:g#member", false)
}

func TestAuthZENSaysNoToWhatNoRelationshipCouldName(t *testing.T) {
	v := graphOf(t, driveSchema, "doc:d#viewer@user:*\ndoc:d#banned@user:bob").view
	for _, line := range []string{"doc:d#view@user:*", "doc:*#view@user:ann", "doc:d#view@user:bob\x00", "doc:d#fly@user:ann", "doc:d#view@robot:r", "x:d#view@user:ann"} {
		r := requestOf(line)
		for _, explain := range []bool{false, true} {
			if got, err := v.Decide(t.Context(), r, explain); got.Allowed || err != nil || (got.Context != nil) != explain {
				t.Errorf("%q: got %v and the error %v, want a plain no", line, got, err)
			}
		}
		for _, target := range []authzen.Target{authzen.Subjects, authzen.Resources, authzen.Actions} {
			found, err := v.Search(t.Context(), authzen.Search{Target: target, Subject: r.Subject, Action: r.Action, Resource: r.Resource}, "", 10)
			asked := map[authzen.Target]string{authzen.Subjects: r.Subject.ID, authzen.Resources: r.Resource.ID, authzen.Actions: r.Action.Name}
			if err != nil || slices.Contains(found, asked[target]) {
				t.Errorf("%q, %s search: got %q and the error %v, want neither %q nor an error", line, target, found, err, asked[target])
			}
		}
	}
}

func TestIdentityStandsInOnlyForAnUnmentionedID(t *testing.T) {
	v := graphOf(t, driveSchema, "doc:d#owner@user:ann\ndoc:d#banned@user:bob\ndoc:e#viewer@user:*").view
	for subject, want := range map[[2]string]bool{{"x", "ann"}: true, {"bob", "ann"}: false, {"ann", "bob"}: true, {"x", "*"}: false, {"*", "ann"}: false} {
		r := requestOf("doc:d#view@user:" + subject[0])
		r.Subject.Identity = subject[1]
		if got := must(v.Decide(t.Context(), r, false)).Allowed; got != want {
			t.Errorf("id and identity %q: got %v, want %v", subject, got, want)
		}
	}
}

func TestActionSearchPagesThroughPermissions(t *testing.T) {
	v, r := graphOf(t, driveSchema, "doc:d#owner@user:ann").view, requestOf("doc:d#x@user:ann")
	search := authzen.Search{Target: authzen.Actions, Subject: r.Subject, Resource: r.Resource}
	got := fmt.Sprint(must(v.Search(t.Context(), search, "", 9)), must(v.Search(t.Context(), search, "", 1)), must(v.Search(t.Context(), search, "edit", 9)))
	if want := "[edit view] [edit] [view]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestExplanationsNameRelationshipsAndRules(t *testing.T) {
	v := graphOf(t, driveSchema, `doc:d#parent@folder:"my f"
		folder:"my f"#viewer@group:g#member
		folder:"my f"#banned@user:bob
		group:g#member@user:ann
		group:g#member@user:bob`).view
	rule := func(id string, line int) authzen.Rule { return authzen.Rule{ID: id, File: "schema.zed", Line: line} }
	allowed := authzen.Explained(true, `user:ann has view on doc:d through doc:d#parent@folder:"my f".`,
		rule("doc#view", 17), rule("folder#view", 10), rule("folder#viewer", 8), rule("group#member", 3))
	allowed.Context["path"] = []string{`doc:d#parent@folder:"my f"`, `folder:"my f"#viewer@group:g#member`, "group:g#member@user:ann"}
	for user, want := range map[string]authzen.Decision{
		"ann": allowed,
		"bob": authzen.Explained(false, `user:bob is excluded from view on doc:d by folder:"my f"#banned@user:bob.`, rule("folder#banned", 9), rule("folder#view", 10)),
		"cy":  authzen.Explained(false, "No relationships give user:cy view on doc:d.", rule("doc#view", 17)),
	} {
		if diff := cmp.Diff(want, must(v.Decide(t.Context(), requestOf("doc:d#view@user:"+user), true))); diff != "" {
			t.Errorf("%s (-want +got):\n%s", user, diff)
		}
	}
}

func TestLargeWalksStopWhenTheClientHangsUp(t *testing.T) {
	v := graphOf(t, driveSchema, repeat(3000, "group:all#member@group:%[1]d#member")).view
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	q := queryOf("group:all#member@user:ann")
	_, checkError := v.Check(ctx, q)
	_, _, subjectsError := v.Subjects(ctx, q)
	_, resourcesError := v.Resources(ctx, queryOf("group:all#member@group:1#member"))
	for i, err := range []error{checkError, subjectsError, resourcesError} {
		if !errors.Is(err, context.Canceled) {
			t.Errorf("walk %d: got the error %v, want %v", i, err, context.Canceled)
		}
	}
}
