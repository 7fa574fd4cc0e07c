package sqlstore_test

import (
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/testutil/databasetest"
	"github.com/zentodo/zentodo/pdp"
)

// inFolder runs the test's folder, with one more file of entities.
func inFolder(t *testing.T, db pdp.Database, file, text string) decider {
	policies := fstest.MapFS{"schema.zed": folder["schema.zed"], file: {Data: []byte(text)}}
	return decider{t, must(pdp.New(t.Context(), pdp.Config{Policies: policies, Database: db, Writable: "user,doc,team", Log: slog.New(slog.DiscardHandler)}))}
}

func (d decider) delete(doomed pdp.Delete) {
	must(d.WriteFacts(d.t.Context(), pdp.Change{Delete: doomed}))
}

// deleted goes through every page, one deletion at a time.
func (d decider) deleted(wanted pdp.Ref) (all []pdp.Ref) {
	query := pdp.FactQuery{Deleted: &wanted, Page: &authzen.PageRequest{Limit: new(1)}}
	for {
		found := must(d.ReadFacts(d.t.Context(), query))
		all, query.Page.Token = append(all, found.Deleted...), found.Page.NextToken
		if query.Page.Token == "" {
			return all
		}
	}
}

func refs(names string) (all []pdp.Ref) {
	for name := range strings.FieldsSeq(names) {
		entityType, id, _ := strings.Cut(name, ":")
		all = append(all, pdp.Ref{Type: entityType, ID: id})
	}
	return all
}

func (d decider) create(names string) {
	var put pdp.Put
	for _, ref := range refs(names) {
		put.Entities = append(put.Entities, pdp.Entity{Type: ref.Type, ID: ref.ID})
	}
	d.put(put)
}

func wantRows(t *testing.T, url string, want int) {
	t.Helper()
	var got int
	must(0, databasetest.Connect(t, url).QueryRowContext(t.Context(), "SELECT count(*) FROM zentodo_entities").Scan(&got))
	if got != want {
		t.Errorf("got %d rows of entities, want %d", got, want)
	}
}

func TestOnlyDeletionsOfUsersAndOfTheFoldersTypesAreRemembered(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		d := inFolder(t, open(t, url), "team.json", `{"law": {}}`)
		d.create("doc:1 doc:2 user:ann user:bob user:cy team:art")
		d.delete(pdp.Delete{Entities: refs("doc:1 doc:never user:ann user:cy team:art team:law"), Objects: refs("doc:2")})
		wantRows(t, url, 5)
		for wanted, want := range map[string]string{"doc": "", "user": "user:ann user:cy", "team": "team:art team:law", "user:cy": "user:cy", "user:bob": "", "other": ""} {
			if got := d.deleted(refs(wanted)[0]); !slices.Equal(got, refs(want)) {
				t.Errorf("%s: got the deletions %v, want %q", wanted, got, want)
			}
		}
		if got := must(d.ReadFacts(t.Context(), pdp.FactQuery{Entities: &pdp.Ref{Type: "doc"}})).Entities; len(got) > 0 {
			t.Errorf("got %v, want no doc", got)
		}
		must(d.WriteFacts(t.Context(), pdp.Change{Reset: d.deleted(pdp.Ref{Type: "team"})}))
		wantRows(t, url, 3)
	})
}

func TestADeleteOnAnotherFolderBringsNoEntityBack(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		db := open(t, url)
		with, without := inFolder(t, db, "doc.json", `{"deleted": {}, "put": {}}`), inFolder(t, db, "doc.json", `{}`)
		with.create("doc:put")
		with.delete(pdp.Delete{Entities: refs("doc:deleted")})
		for range 2 {
			without.delete(pdp.Delete{Entities: refs("doc:deleted doc:put")})
			if got := must(with.ReadFacts(t.Context(), pdp.FactQuery{Entities: &pdp.Ref{Type: "doc"}})).Entities; len(got) > 0 {
				t.Errorf("got %v, want no doc", got)
			}
		}
	})
}

func TestDeletingAgainClearsTheRowsOfAnEarlierRelease(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		db := open(t, url)
		must(db.FactStore().Write(t.Context(), func(func() (facts.Version, error)) (facts.Change, error) {
			return facts.Change{Entities: []entity.Row{{Key: entity.Key{Type: "doc", ID: "1"}}, {Key: entity.Key{Type: "doc", ID: "2"}}}}, nil
		}))
		d := inFolder(t, db, "doc.json", `{}`)
		wantRows(t, url, 2)
		d.delete(pdp.Delete{Entities: d.deleted(pdp.Ref{Type: "doc"})})
		wantRows(t, url, 0)
	})
}

func TestRepeatedAndOverlappingSelectionsRemoveEachRelationshipOnce(t *testing.T) {
	t.Parallel()
	const docs = 20
	db := open(t, databasetest.SQLite(t))
	d := inFolder(t, db, "doc.json", `{}`)
	var put pdp.Put
	for i := range docs {
		put.Relationships = append(put.Relationships, pdp.Relationship{ResourceType: "doc", ResourceID: fmt.Sprint(i), Relation: "view", SubjectType: "user", SubjectID: "bot"})
	}
	d.put(put)
	before := must(db.FactStore().Head(t.Context()))
	d.delete(pdp.Delete{
		Relationships: slices.Repeat([]pdp.Selection{{SubjectType: "user", SubjectID: "bot"}, {Relation: "view"}, {ResourceType: "doc"}}, 5),
		Objects:       refs("user:bot user:bot doc:1"),
	})
	removed := 0
	must(0, db.FactStore().Replay(t.Context(), before, func(commit facts.Commit) error {
		removed += len(commit.Change.Remove)
		return nil
	}))
	if removed != docs {
		t.Errorf("got %d removals in the log, want %d", removed, docs)
	}
}
