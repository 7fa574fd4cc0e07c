package factstore

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/store/database"
	"github.com/zentodo/zentodo/internal/testutil/databasetest"
	"github.com/zentodo/zentodo/pdp/policyfile"
	"github.com/zentodo/zentodo/pdp/rebac"
)

const schema = `use expiration
	definition user {}
	definition group { relation member: user }
	definition doc {
		relation viewer: user | user with expiration | user:* | group | group#member
		relation owner: user | user:* | group | group#member
	}`

// server is a graph on a connection of its own.
type server struct {
	*rebac.Graph
	t     *testing.T
	store *Store
}

func start(t *testing.T, url string, lines ...string) server {
	return startOn(t, open(t, url), lines...)
}

func startOn(t *testing.T, store facts.Store, lines ...string) server {
	s := server{t: t, Graph: (*rebac.Graph)(must(facts.Open(t.Context(), store, nil, nil)))}
	s.store, _ = store.(*Store)
	s.install(lines...)
	return s
}

func (s server) install(lines ...string) {
	policy := must(rebac.Load([]policyfile.File{
		{Path: "schema.zed", Text: []byte(schema)},
		{Path: "relationships.txt", Text: []byte(strings.Join(lines, "\n"))},
	}))
	if err := s.Install(s.t.Context(), policy, nil); err != nil {
		s.t.Errorf("install: %v", err)
	}
}

func viewer(user string) rebac.Relationship {
	return rebac.Relationship{ResourceType: "doc", ResourceID: "d", Relation: "viewer", SubjectType: "user", SubjectID: user}
}

func (s server) grant(user string) string { return must(s.Write(s.t.Context(), viewer(user))) }
func (s server) revoke(user string) string {
	return must(s.Delete(s.t.Context(), rebac.Filter(viewer(user))))
}

func (s server) subjects(zookie string, q rebac.Query) (ids []string, err error) {
	err = s.Read(s.t.Context(), zookie, func(v *rebac.View) error {
		ids, _, err = v.Subjects(s.t.Context(), q)
		return err
	})
	return ids, err
}

var viewersOfD = rebac.Query{ResourceType: "doc", ResourceID: "d", Permission: "viewer", SubjectType: "user"}

func (s server) wantViewers(zookie string, want ...string) {
	s.t.Helper()
	if got, err := s.subjects(zookie, viewersOfD); err != nil || !slices.Equal(got, want) {
		s.t.Errorf("got the viewers %q and the error %v, want %q", got, err, want)
	}
}

func (s server) exec(statements ...string) {
	for _, statement := range statements {
		must(s.store.writer.Exec(statement))
	}
}

func TestTheFileAndTheAPIAddUpAcrossRestarts(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		file := []string{viewer("kept").String(), viewer("revoked").String(), viewer("gone").String()}
		first := start(t, url, file...)
		first.grant("written")
		zookie := first.revoke("revoked")

		second := start(t, url, file...)
		second.wantViewers(zookie, "gone", "kept", "written")
		if got, want := second.Revision(), first.Revision(); got != want {
			t.Errorf("after a restart: got revision %d, want %d", got, want)
		}
		start(t, url, file[0], file[1], viewer("new").String()).wantViewers(zookie, "kept", "new", "written")
		start(t, url).wantViewers("", "written")
	})
}

func TestAFirstFileMayRepeatItselfAndWhatTheAPIWrote(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		s := start(t, url, viewer("ann").String(), `doc:"d"#viewer@user:ann`)
		s.wantViewers("", "ann")
		s.install()
		s.grant("bob")
		s.install(viewer("bob").String(), viewer("cy").String())
		wantStored(t, s.store, viewer("bob").String(), viewer("cy").String())
	})
}

func TestAReloadUndoesAnotherReplicasOlderFile(t *testing.T) {
	t.Parallel()
	url, ann := databasetest.Postgres(t), viewer("ann").String()
	s := start(t, url, ann)
	older := start(t, url, ann, viewer("eve").String())
	s.wantViewers("", "ann", "eve")
	s.install(ann)
	older.wantViewers("", "ann")
	s.wantViewers("", "ann")
}

func TestTheDatabaseAndTheIndexDeleteTheSameRows(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		s, random := start(t, url), rand.New(rand.NewPCG(5, 6))
		subjects := []string{"user:1", "user:%", "user:*", "group:1", "group:1#member", "group:%#member"}
		var all []rebac.Relationship
		for _, resource := range []string{"doc:1#viewer@", "doc:%#viewer@", "doc:1#owner@"} {
			for _, subject := range subjects {
				all = append(all, must(rebac.ParseRelationship(resource+subject)))
			}
		}
		for range 60 {
			must(s.Write(t.Context(), all...))
			f := rebac.Filter(all[random.IntN(len(all))])
			for _, field := range []*string{&f.SubjectID, &f.SubjectRelation, &f.SubjectType, &f.ResourceID}[:random.IntN(5)] {
				*field = ""
			}
			must(s.Delete(t.Context(), f))
			lines := stored(t, s.store)
			for _, r := range all {
				ids := must(s.subjects("", rebac.Query{
					ResourceType: "doc", ResourceID: r.ResourceID, Permission: r.Relation, SubjectType: r.SubjectType, SubjectRelation: r.SubjectRelation,
				}))
				if got, want := slices.Contains(lines, r.String()), slices.Contains(ids, r.SubjectID); got != want {
					t.Fatalf("after deleting %+v: %v is in the database: %v; in the index: %v", f, r, got, want)
				}
			}
		}
	})
}

func TestARefusedWriteNeverReachesTheIndex(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		s := start(t, url, viewer("ann").String())
		// SQLite runs out of room in mid-write, and PostgreSQL at the commit.
		fill, free := "PRAGMA max_page_count = 1", "PRAGMA max_page_count = 100000"
		if s.store.postgres {
			fill = `CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END';
				CREATE CONSTRAINT TRIGGER full_disk AFTER INSERT ON relationship_changes INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION refuse()`
			free = "DROP FUNCTION refuse CASCADE"
		}
		var many []rebac.Relationship
		for i := range 2 * database.RowsPerStatement {
			many = append(many, viewer(fmt.Sprintf("%0100d", i)))
		}
		s.exec(fill)
		if _, err := s.Write(t.Context(), many...); err == nil || strings.Contains(err.Error(), "disk") {
			t.Errorf("got the error %v, want one that keeps its cause to the log", err)
		}
		s.wantViewers("", "ann")
		wantStored(t, s.store, viewer("ann").String())

		s.exec(free)
		s.wantViewers(s.grant("bob"), "ann", "bob")
	})
}

func TestReplicasSeeEachOthersWritesAtOnce(t *testing.T) {
	t.Parallel()
	url := databasetest.Postgres(t)
	replicas := []server{start(t, url), start(t, url)}
	var clients sync.WaitGroup
	for client := range 4 {
		clients.Go(func() {
			user, writer, reader := fmt.Sprint(client), replicas[client%2], replicas[1-client%2]
			for round := range 40 {
				zookie := []func(string) string{writer.grant, writer.revoke}[round%2](user)
				if round%4 < 2 {
					zookie = ""
				}
				if got, want := slices.Contains(must(reader.subjects(zookie, viewersOfD)), user), round%2 == 0; got != want {
					t.Errorf("client %d, round %d, zookie %q: got %v, want %v", client, round, zookie, got, want)
				}
			}
		})
	}
	clients.Wait()
}

func TestReplicasThatStartTogetherApplyTheFileOnce(t *testing.T) {
	t.Parallel()
	url := databasetest.Postgres(t)
	var starts sync.WaitGroup
	for range 4 {
		starts.Go(func() {
			s := start(t, url, viewer("ann").String())
			if s.wantViewers("", "ann"); s.Revision() != 1 {
				t.Errorf("got revision %d, want 1", s.Revision())
			}
		})
	}
	starts.Wait()
}

func TestAReplicaThatFellBehindTheLogReloads(t *testing.T) {
	t.Parallel()
	url := databasetest.Postgres(t)
	busy, idle := start(t, url), start(t, url)
	busy.store.limits.keep, busy.store.limits.pruneEvery = 2, 1
	idle.wantViewers(busy.grant("ann"), "ann")
	busy.revoke("ann")
	for range 5 {
		busy.grant("bob")
	}
	idle.wantViewers("", "bob")
	idle.wantViewers(busy.grant("cy"), "bob", "cy")
}

func TestAReplicaFollowsARestoredBackup(t *testing.T) {
	t.Parallel()
	url := databasetest.Postgres(t)
	s, other := start(t, url), start(t, url)
	s.grant("ann")
	tables := []string{"relationships", "relationship_head", "relationship_changes", "relationship_stamps", "relationship_census"}
	for _, table := range tables {
		s.exec(fmt.Sprintf("CREATE TABLE saved_%s AS TABLE %[1]s", table))
	}
	lost := s.grant("bob")
	other.wantViewers(lost, "ann", "bob")
	for _, table := range tables {
		s.exec(fmt.Sprintf("TRUNCATE %s; INSERT INTO %[1]s TABLE saved_%[1]s", table))
	}

	s.wantViewers("", "ann")
	if _, err := s.subjects(lost, viewersOfD); err == nil || !strings.Contains(err.Error(), "future") {
		t.Errorf("got the error %v, want a zookie from the future", err)
	}
	// The other replica meets its own revision number again, with other data.
	s.grant("cy")
	other.wantViewers("", "ann", "cy")
	for _, replica := range []server{s, other, start(t, url)} {
		if _, err := replica.subjects(lost, viewersOfD); err == nil || !strings.Contains(err.Error(), "lost") {
			t.Errorf("got the error %v, want a zookie from lost history", err)
		}
	}
}

func TestAZookieOutlivesTheLogAndItsWriter(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		old := start(t, url).grant("ann")
		s := start(t, url)
		s.store.limits.keep, s.store.limits.pruneEvery = 1, 1
		for range 4 {
			s.grant("bob")
		}
		s.wantViewers(old, "ann", "bob")
		start(t, url).wantViewers(old, "ann", "bob")
	})
}

func TestRowsChangedByHandAreRefusedUntilAccepted(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		s := start(t, url, viewer("ann").String(), viewer("bob").String())
		s.exec("DELETE FROM relationships WHERE subject_id = 'bob'")
		const wayOut = "UPDATE relationship_census SET stamp = 0"
		if _, err := facts.Open(t.Context(), open(t, url), nil, nil); err == nil || !strings.Contains(err.Error(), wayOut) {
			t.Errorf("got the error %v, want one that says %q", err, wayOut)
		}
		s.exec(wayOut)
		start(t, url, viewer("ann").String()).wantViewers("", "ann")
		start(t, url, viewer("ann").String()).wantViewers("", "ann")
	})
}

func TestARevokedLineStaysRevokedUntilTheAPIWritesIt(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		ann, eve := viewer("ann").String(), viewer("eve").String()
		start(t, url, ann, eve).revoke("eve")
		start(t, url).wantViewers("")
		start(t, url, ann, eve).wantViewers("", "ann")
		s := start(t, url, ann)
		s.grant("eve")
		s.install(ann)
		s.wantViewers("", "ann", "eve")
		s.install(ann, eve)
		s.install(ann)
		s.wantViewers("", "ann")
		s.install(ann, eve)
		s.wantViewers("", "ann", "eve")
	})
}
