package spicedb

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/internal/store/factstore"
	"github.com/zentodo/zentodo/internal/testutil/databasetest"
	"github.com/zentodo/zentodo/internal/testutil/spicedbtest"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

const viewers = "definition user {}\ndefinition doc {\nrelation viewer: user\nrelation banned: user\npermission view = viewer - banned\n}"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// deployment is a SpiceDB and a database, which replicas share.
type deployment struct {
	t        *testing.T
	client   *Client
	database facts.Store
	// checks counts the requests for bulk checks.
	checks atomic.Int32
}

func deploy(t *testing.T) *deployment {
	peer := spicedbtest.Start(t)
	d := &deployment{t: t, database: factstore.New(databasetest.Open(t, databasetest.SQLite(t)))}
	d.client = New(peer.URL, peer.Token, d)
	return d
}

func (d *deployment) RoundTrip(r *http.Request) (*http.Response, error) {
	if strings.HasSuffix(r.URL.Path, "checkbulk") {
		d.checks.Add(1)
	}
	return http.DefaultTransport.RoundTrip(r)
}

func (d *deployment) replica() *Store {
	return NewStore(d.client, d.database, slog.New(slog.DiscardHandler))
}

func policyOf(schema string, lines ...string) *graph.Policy {
	return must(graph.Load([]policyfile.File{{Path: "schema.zed", Text: []byte(schema)}, {Path: "relationships.txt", Text: []byte(strings.Join(lines, "\n"))}}))
}

func (d *deployment) install(s *Store, policy *graph.Policy) error {
	return s.Install(d.t.Context(), facts.Load{Schema: policy}, func(graph.Reconciliation) {})
}

// want checks that the gate is open, and what is stored behind it.
func (d *deployment) want(lines ...string) {
	d.t.Helper()
	now := must(d.client.Snapshot(d.t.Context()))
	var got []string
	for r, err := range now.All(d.t.Context()) {
		got = append(got, must(r, err).String())
	}
	slices.Sort(got)
	if open := must(now.Serves(d.t.Context())); !open || !slices.Equal(got, lines) {
		d.t.Errorf("got %q, and the gate open: %v; want %q, and true", got, open, lines)
	}
}

func TestALoadChangesOnlyTheFilesOwnLines(t *testing.T) {
	d := deploy(t)
	s := d.replica()
	must(0, d.install(s, policyOf(viewers, "doc:a#viewer@user:gone", "doc:a#viewer@user:kept")))
	must(0, d.client.Put(t.Context(), []tuple.Stored{must(tuple.ParseStored("doc:a#banned@user:written"))}))
	must(0, d.install(s, policyOf(viewers, "doc:a#viewer@user:kept", "doc:a#viewer@user:new")))
	d.want("doc:a#banned@user:written", "doc:a#viewer@user:kept", "doc:a#viewer@user:new")

	err := d.install(s, policyOf("definition user {}\ndefinition doc {\nrelation viewer: user\n}"))
	if _, refused := errors.AsType[policyfile.Errors](err); !refused || !strings.Contains(err.Error(), "banned") {
		t.Errorf("a schema without the stored ban: got the error %v, want a refusal that names it", err)
	}
	d.want("doc:a#banned@user:written", "doc:a#viewer@user:kept", "doc:a#viewer@user:new")
}

func TestAnotherReplicaFinishesALoadThatWasOnlyRecorded(t *testing.T) {
	d := deploy(t)
	survivor := d.replica()
	must(0, d.install(survivor, policyOf(viewers, "doc:a#viewer@user:old")))

	next := policyOf(viewers, "doc:a#viewer@user:new")
	_, closed, err := d.replica().record(t.Context(), &load{Load: facts.Load{Schema: next}, text: must(next.SpiceDB())})
	if err != nil || !closed {
		t.Fatalf("got the gate closed: %v, and the error %v; want true and none", closed, err)
	}
	if _, _, err := survivor.checkBehindGate(t.Context(), latest, nil, true); !errors.Is(err, errLoading) {
		t.Errorf("a check in half a load: got the error %v, want %v", err, errLoading)
	}
	for range 2 { // The second time there is nothing to do.
		must(0, survivor.repairOnce(t.Context()))
		d.want("doc:a#viewer@user:new")
	}
}

func TestASchemaThatZentodoDidNotWriteIsLeftAlone(t *testing.T) {
	d := deploy(t)
	const foreign = "definition other {}"
	must(call[struct{}](t.Context(), d.client, "/v1/schema/write", message{"schema": foreign}))
	if err := d.install(d.replica(), policyOf(viewers)); !errors.Is(err, ErrForeignSchema) {
		t.Errorf("got the error %v, want %v", err, ErrForeignSchema)
	}
	if got := must(d.client.ReadSchema(t.Context())); got != (Schema{Text: foreign}) {
		t.Errorf("got the schema %+v, want %q", got, foreign)
	}
}

func TestAnEvaluationEndsOnRealAnswersUnderThePolicyInForce(t *testing.T) {
	d := deploy(t)
	s, policy := d.replica(), policyOf(viewers, "doc:3#viewer@user:ann", "doc:7#viewer@user:ann")
	must(0, d.install(s, policy))
	var allowed []int
	evaluate := func(ctx context.Context) error {
		return s.Evaluate(ctx, graph.New(policy, tuple.Change{}.Added()), func(r facts.Relationships) error {
			allowed = nil
			for i := range 20 {
				answer, err := r.Check(ctx, graph.Query{ResourceType: "doc", ResourceID: fmt.Sprint(i), Permission: "view", SubjectType: "user", SubjectID: "ann"})
				if err != nil {
					return err
				} else if answer.Allowed {
					allowed = append(allowed, i)
				}
			}
			return nil
		})
	}
	if err := evaluate(t.Context()); err != nil || !slices.Equal(allowed, []int{3, 7}) || d.checks.Load() != 1 {
		t.Errorf("got %v in %d requests, and the error %v; want [3 7] in 1", allowed, d.checks.Load(), err)
	}
	must(0, d.install(s, policyOf(viewers)))
	if err := evaluate(t.Context()); !errors.Is(err, facts.ErrReloaded) {
		t.Errorf("under the old policy: got the error %v, want %v", err, facts.ErrReloaded)
	}
}
