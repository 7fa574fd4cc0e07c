package e2e

import (
	"crypto/sha256"
	"database/sql"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/internal/testutil/databasetest"
)

func TestDatabasesOfEveryReleasedFormatOpenWhole(t *testing.T) {
	t.Parallel()
	formats := must(filepath.Glob(filepath.Join(rootDir, "internal/e2e/testdata/format-*")))
	if len(formats) == 0 {
		t.Fatal("found no stored database")
	}
	for _, format := range formats {
		read := func(name string) []byte { return must(os.ReadFile(filepath.Join(format, name))) }
		t.Run(filepath.Base(format)+"/migrations", func(t *testing.T) {
			for line := range strings.Lines(string(read("migrations.sha256"))) {
				want, name, _ := strings.Cut(strings.TrimSpace(line), "  ")
				if got := fmt.Sprintf("%x", sha256.Sum256(must(os.ReadFile(filepath.Join(rootDir, "migrations", name))))); got != want {
					t.Errorf("the released migration %s was edited; add a new one instead", name)
				}
			}
		})
		t.Run(filepath.Base(format)+"/SQLite", func(t *testing.T) {
			wantWhole(t, format, newSite(t, nil).write("copy.db", string(read("sqlite.db"))), read("sqlite.json"))
		})
		t.Run(filepath.Base(format)+"/PostgreSQL", func(t *testing.T) {
			url := databasetest.Postgres(t)
			pool := must(sql.Open("pgx", url))
			defer pool.Close()
			must(pool.Exec(string(read("postgres.sql"))))
			wantWhole(t, format, url, read("postgres.json"))
		})
	}
}

var entityVersion = regexp.MustCompile(`,"version":"[^"]+"`)

func wantWhole(t *testing.T, format, url string, answers []byte) {
	var then struct{ APIKey, Zookie, Keys, Todos, WritableTypes, Users, WithTerms, History string }
	if err := json.Unmarshal(answers, &then); err != nil {
		t.Fatal(err)
	}
	s := start(t, env{
		"DATABASE_URL": url, "POLICY_DIR": filepath.Join(format, "policies"), "BUILTIN_PDP_API_KEY": "", "WRITABLE_TYPES": then.WritableTypes,
		"HISTORY_DAYS": "36500", // The stored entries grow older.
	})
	morty := s.token("morty")
	s.call("GET", "/demo/keys", "", "").wantJSON(then.Keys)
	s.call("GET", "/todos", morty, "").wantJSON(then.Todos)

	const asked = `{"input":{"resourceType":"doc","permission":"view","subjectType":"user","zookie":%q,%s}}`
	s.call("POST", "/v1/data/rebac/resources", then.APIKey, fmt.Sprintf(asked, then.Zookie, `"subjectId":"ann"`)).
		want(200, `"resourceIds":["kept","public","team #1"]`, then.Zookie)
	s.call("POST", "/v1/data/rebac/subjects", then.APIKey, fmt.Sprintf(asked, then.Zookie, `"resourceId":"public"`)).
		want(200, `"subjectIds":["*"]`, `"excludedSubjectIds":["auth0|é@example.com"]`)

	if then.WritableTypes != "" {
		users := s.call("POST", "/v1/facts/read", then.APIKey, `{"entities":{"type":"user"}}`)
		if !entityVersion.MatchString(then.Users) { // Format 8 gave none.
			users.body = entityVersion.ReplaceAllString(users.body, "")
		}
		users.wantJSON(then.Users)
		for id, want := range map[string]bool{"ann": true, "suspended é": false} {
			s.call("POST", "/access/v1/evaluation", then.APIKey, fmt.Sprintf(
				`{"subject":{"type":"user","id":%q},"action":{"name":"view"},"resource":{"type":"doc","id":"public"}}`, id)).
				wantJSON(fmt.Sprintf(`{"decision":%v}`, want))
		}
	}

	if then.WithTerms != "" {
		s.call("POST", "/v1/facts/read", then.APIKey, `{"relationships":{"resourceType":"doc","resourceId":"terms"}}`).wantJSON(then.WithTerms)
	}

	if then.History != "" {
		s.call("POST", "/v1/facts/history", then.APIKey, "{}").wantJSON(then.History)
	}
	followed := decode[struct{ Zookie string }](s.call("POST", "/v1/facts/history", then.APIKey, "{}")).Zookie
	s.call("POST", "/v1/facts/write", then.APIKey, `{"put":{"relationships":[{`+rebacFields("relation", "doc:new#viewer@user:ann")+`}]}}`).want(200)
	s.call("POST", "/v1/facts/history", then.APIKey, afterZookie(followed)).want(200, `"resourceId":"new"`)

	added := s.addTodo(morty, "new")
	if listed := decode[[]listedTodo](s.call("GET", "/todos", morty, "")); listed[len(listed)-1].ID != added.ID {
		t.Errorf("got the list %v, want the new todo last", listed)
	}
}
