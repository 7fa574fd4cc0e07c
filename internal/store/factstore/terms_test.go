package factstore

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/internal/testutil/databasetest"
)

const (
	annViews = "doc:d#viewer@user:ann"
	bobViews = "doc:d#viewer@user:bob"
	ended    = "[expiration:2001-01-01T00:00:00Z]"
	lasting  = "[expiration:2999-01-01T00:00:00.000000001Z]"
)

func TestAWriteReplacesTermsAndADeleteIgnoresThem(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		s := open(t, url)
		for _, terms := range []string{"", `[c:{"a":"\u0000\t é ? relationship"}]`, "[c]" + lasting, "", lasting} {
			commit := add(t, s, annViews+terms, annViews+terms, bobViews+"[c]")
			wantStored(t, s, annViews+terms, bobViews+"[c]")
			if got := must(replay(t, s, commit.Before)); len(got) != 1 || got[0].Change.Add[0].String() != annViews+terms || got[0].After != must(s.Head(t.Context())) {
				t.Errorf("got the log %v, want the write of %q", got, terms)
			}
			if !must(s.Includes(t.Context(), commit.After)) {
				t.Errorf("the store does not include its own version %v", commit.After)
			}
		}
		must(s.Write(t.Context(), planned(must(tuple.ChangeText{Remove: []string{annViews}}.Parse()))))
		wantStored(t, s, bobViews+"[c]")
		must(s.Write(t.Context(), planned(must(tuple.ChangeText{Delete: &tuple.Relationship{ResourceType: "doc", Relation: "viewer"}}.Parse()))))
		wantStored(t, s)
	})
}

func TestTheFirstTermsStopAReplicaOfFormat3(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		s := open(t, url)
		// That release begins each read and each write with this.
		readHead := func() error {
			return s.reader.QueryRow("SELECT origin, revision, stamp FROM relationship_head").Scan(new(int64), new(uint64), new(int64))
		}
		if add(t, s, annViews); readHead() != nil {
			t.Errorf("before any terms: got the error %v, want none", readHead())
		}
		for _, line := range []string{bobViews + "[c]", bobViews} {
			if add(t, s, line); readHead() == nil {
				t.Errorf("after %s: it can still read the head", line)
			}
		}
	})
}

func TestTermsDoNotOutliveARestoreFromBeforeThem(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		s := start(t, url)
		add(t, s.store, annViews+"[c]")
		s.exec("UPDATE relationship_head SET revision = abs(revision)") // As a backup without their table leaves it.
		wantStored(t, s.store)
		add(t, s.store, bobViews+"[c]")
		wantStored(t, s.store, bobViews+"[c]")
	})
}

func TestDamagedOrMissingTermsAreRefused(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		s := start(t, url)
		add(t, s.store, annViews+"[c]")
		for _, damage := range [][2]string{
			{"UPDATE relationships_with_terms SET terms = ''", "damaged"},
			{"UPDATE relationships_with_terms SET terms = '[c'", "damaged"},
			{"DELETE FROM relationships_with_terms", "not whole"},
		} {
			s.exec(damage[0])
			if _, err := facts.Open(t.Context(), open(t, url), nil, nil); err == nil || !strings.Contains(err.Error(), damage[1]) {
				t.Errorf("%s: got the error %v, want %q", damage[0], err, damage[1])
			}
		}
	})
}

func TestClearingSparesWhatWasRenewedAndWhatTheFileNames(t *testing.T) {
	t.Parallel()
	url := databasetest.Postgres(t)
	const filed = "doc:d#viewer@user:cy" + ended
	renewer := start(t, url, filed)
	add(t, renewer.store, annViews+ended, bobViews+ended)
	late := start(t, url, filed)
	add(t, renewer.store, annViews+lasting)

	for _, replica := range []server{late, renewer} {
		if err := (*facts.Keeper)(replica.Graph).ClearExpired(t.Context(), time.Now()); err != nil {
			t.Fatal(err)
		}
		wantStored(t, renewer.store, annViews+lasting, filed)
	}
}

func TestAQuestionHasExpiredRelationshipsCleared(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		recent := bobViews + "[expiration:" + time.Now().UTC().Format(time.RFC3339) + "]"
		written := add(t, open(t, url), annViews+ended, recent).After
		s := start(t, url)
		_, err := (*facts.Keeper)(s.Graph).Latest(t.Context(), "")
		for deadline := time.Now().Add(20 * time.Second); err == nil && must(s.store.Head(t.Context())) == written; time.Sleep(5 * time.Millisecond) {
			if time.Now().After(deadline) {
				err = errors.New("nothing was cleared")
			}
		}
		if err != nil {
			t.Fatal(err)
		}
		wantStored(t, s.store, recent)
	})
}
