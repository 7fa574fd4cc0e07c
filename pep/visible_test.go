package pep_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/gin-gonic/gin"
	"gorm.io/driver/postgres"
	"gorm.io/driver/sqlite"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/testutil/databasetest"
	"github.com/zentodo/zentodo/pep"
)

type note struct {
	ID        int
	Author    string
	Cents     int
	DeletedAt gorm.DeletedAt
}

var notes = pep.Rows{Type: "note"}

// canned is a PDP with one reply to every filter. It numbers ? for PostgreSQL.
type canned struct {
	authzen.PDP
	filter authzen.Filter
	err    error
}

func (p canned) Filter(_ context.Context, request authzen.FilterRequest) (authzen.Filter, error) {
	if p.filter.SQL != nil && request.Table.Dialect == "postgres" {
		p.filter.SQL = new(*p.filter.SQL)
		for n := range strings.Count(p.filter.SQL.Where, "?") {
			p.filter.SQL.Where = strings.Replace(p.filter.SQL.Where, "?", fmt.Sprint("$", n+1), 1)
		}
	}
	return p.filter, p.err
}

func passing(where string, args ...any) canned {
	return canned{filter: authzen.Filter{Decision: "conditional", SQL: &authzen.SQL{Where: where, Args: args}}}
}

// annsAndCheap passes notes 1, 2 and 4.
var annsAndCheap = passing(`"author" = ? OR "cents" < ? AND '@cents' <> ''`, "ann?@x$1", int64(5))

func signedIn(pdp authzen.PDP) (*pep.Enforcer, *gin.Context, *httptest.ResponseRecorder) {
	gin.SetMode(gin.TestMode)
	reply := httptest.NewRecorder()
	c, _ := gin.CreateTestContext(reply)
	c.Request = httptest.NewRequest(http.MethodGet, "/", nil)
	c.Request.Header.Set("Authorization", "Bearer ann")
	enforce := &pep.Enforcer{Verifier: namesAsTokens{}, PDP: pdp}
	enforce.Authenticate(c)
	return enforce, c, reply
}

func visible(pdp authzen.PDP) func(*gorm.DB) *gorm.DB {
	enforce, c, _ := signedIn(pdp)
	return enforce.Visible(c, "view", notes)
}

func onNotes(t *testing.T, test func(t *testing.T, db *gorm.DB)) {
	databasetest.Each(t, func(t *testing.T, url string) {
		pool := databasetest.Connect(t, url)
		defer pool.Close()
		dialector := sqlite.New(sqlite.Config{Conn: pool})
		if strings.HasPrefix(url, "postgres") {
			dialector = postgres.New(postgres.Config{Conn: pool})
		}
		db, err := gorm.Open(dialector, &gorm.Config{Logger: logger.Discard})
		if err != nil {
			t.Fatal(err)
		}
		rows := []note{{ID: 1, Author: "ann?@x$1", Cents: 10}, {ID: 2, Author: "ann?@x$1", Cents: 20}, {ID: 3, Author: "bob", Cents: 10}, {ID: 4, Author: "bob", Cents: 1}}
		if err := errors.Join(db.AutoMigrate(&note{}), db.Create(rows).Error); err != nil {
			t.Fatal(err)
		}
		test(t, db)
	})
}

func wantIDs(t *testing.T, name string, query *gorm.DB, want ...int) {
	t.Helper()
	var got []int
	if err := query.Model(&note{}).Order("id").Pluck("id", &got).Error; err != nil || !slices.Equal(got, want) {
		t.Errorf("%s: got %v, %v; want %v", name, got, err, want)
	}
}

func TestNoOtherConditionWidensAFilter(t *testing.T) {
	onNotes(t, func(t *testing.T, db *gorm.DB) {
		scope := visible(annsAndCheap)
		orThree := func(db *gorm.DB) *gorm.DB { return db.Or("id = 3") }
		// Soft deletion rearranges the conditions.
		for _, db := range []*gorm.DB{db, db.Unscoped().Session(&gorm.Session{})} {
			wantIDs(t, "alone", db.Scopes(scope), 1, 2, 4)
			wantIDs(t, "Or", db.Scopes(scope).Where("id = ?", 3).Or("id = ?", 2), 2)
			wantIDs(t, "Or in a later scope", db.Where("id = 1").Scopes(scope, orThree), 1)
			wantIDs(t, "Or after a direct call", scope(db.Where("id = 1")).Or("id = 3"), 1)
			wantIDs(t, "OR on a new line", db.Scopes(scope).Where("id = 3\nOR id = 4"), 4)
			wantIDs(t, "named argument", db.Scopes(scope).Where("cents = @cents", map[string]any{"cents": 10}), 1)
			wantIDs(t, "Not", db.Scopes(scope).Not("id = ?", 1), 2, 4)
			wantIDs(t, "group", db.Where(db.Where("id = 3").Or("id = 2").Scopes(scope)), 2)
			wantIDs(t, "subquery", db.Where("cents > ? AND id IN (?)", 1, db.Model(&note{}).Select("id").Scopes(scope)), 1, 2)
			wantIDs(t, "two filters", db.Where("id > 0").Scopes(scope, visible(passing("cents = ?", int64(10))), orThree), 1)

			var count int64
			query := db.Model(&note{}).Scopes(scope).Where("cents = 10").Or("id = 4")
			if err := query.Count(&count).Error; err != nil || count != 2 {
				t.Errorf("got a count of %d, %v; want 2", count, err)
			}
			wantIDs(t, "after Count", query, 1, 4)
		}
	})
}

func TestAWriteTouchesOnlyTheRowsThatPass(t *testing.T) {
	onNotes(t, func(t *testing.T, db *gorm.DB) {
		scope := visible(annsAndCheap)
		db.Model(&note{}).Scopes(scope).Where("id = 3").Or("id = 1").Update("cents", 99)
		wantIDs(t, "updated", db.Where("cents = 99"), 1)
		if err := db.Scopes(scope).Save(&note{ID: 3, Author: "eve"}).Error; err == nil {
			t.Error("saving over a row that does not pass: got no error")
		}
		if err := db.Scopes(scope).Exec("DELETE FROM notes").Error; err == nil {
			t.Error("Exec: got no error")
		}
		if err := db.Scopes(scope).Raw("SELECT * FROM notes").Scan(&[]note{}).Error; err == nil {
			t.Error("Raw: got no error")
		}
		db.Scopes(scope).Delete(&note{}, []int{2, 3})
		db.Unscoped().Scopes(scope).Where("id = 3").Or("id = 4").Delete(&note{})
		wantIDs(t, "left", db.Where("author <> 'eve'"), 1, 3)
	})
}

func TestWhereNumbersItsPlaceholdersAfterTheQuerysOwn(t *testing.T) {
	onNotes(t, func(t *testing.T, db *gorm.DB) {
		enforce, c, _ := signedIn(annsAndCheap)
		where, args, err := enforce.Where(c, "view", notes, db.Name(), 10)
		if err != nil {
			t.Fatal(err)
		}
		var sum int
		err = db.ConnPool.QueryRowContext(t.Context(), "SELECT sum(id) FROM notes WHERE cents = $1 AND "+where, args...).Scan(&sum)
		if err != nil || sum != 1 {
			t.Errorf("%s with %v: got %d, %v; want note 1 alone", where, args, sum, err)
		}
	})
}

func TestWithoutAFilterTheQueryFails(t *testing.T) {
	always := &authzen.SQL{Where: "TRUE"}
	onNotes(t, func(t *testing.T, db *gorm.DB) {
		for name, test := range map[string]struct {
			pdp    authzen.PDP
			status int
			is     error
		}{
			"no filters":           {onlyAlice{}, 501, errors.ErrUnsupported},
			"no exact filter":      {canned{err: &authzen.Error{Status: 422, Message: "secret rule"}}, 500, authzen.ErrNoFilter},
			"bad columns":          {canned{err: &authzen.Error{Status: 400, Message: "secret column"}}, 500, nil},
			"outage":               {canned{filter: authzen.Filter{Decision: "always", SQL: always}, err: errors.New("secret cause")}, 503, nil},
			"no SQL":               {canned{filter: authzen.Filter{Decision: "always"}}, 503, nil},
			"blank SQL":            {passing(" "), 503, nil},
			"unknown decision":     {canned{filter: authzen.Filter{Decision: "maybe", SQL: always}}, 503, nil},
			"an argument too few":  {passing("id = ?"), 503, nil},
			"an argument too many": {passing("TRUE", "x"), 503, nil},
			"a list as argument":   {passing("id IN ?", []any{1, 3}), 503, nil},
		} {
			enforce, c, reply := signedIn(test.pdp)
			scope := enforce.Visible(c, "view", notes)
			var found []note
			_, _, whereErr := enforce.Where(c, "view", notes, db.Name())
			for i, err := range []error{
				whereErr,
				db.Scopes(scope).Find(&found).Error,
				scope(db).Find(&found).Error,
				db.Where(db.Scopes(scope)).Or("id = 3").Find(&found).Error,
				db.Model(&note{}).Scopes(scope).Count(new(int64)).Error,
				db.Scopes(scope).Delete(&note{ID: 3}).Error,
			} {
				if err == nil || len(found) > 0 {
					t.Errorf("%s, query %d: got %v and the error %v, want an error alone", name, i, found, err)
				}
				for _, kind := range []error{errors.ErrUnsupported, authzen.ErrNoFilter} {
					if got, want := errors.Is(err, kind), errors.Is(test.is, kind); got != want {
						t.Errorf("%s, query %d: errors.Is(%q, %q) is %v, want %v", name, i, err, kind, got, want)
					}
				}
			}
			if pep.Abort(c, whereErr); reply.Code != test.status || strings.Contains(reply.Body.String(), "secret") {
				t.Errorf("%s: got %d %s, want %d without the cause", name, reply.Code, reply.Body, test.status)
			}
		}
		wantIDs(t, "afterwards", db, 1, 2, 3, 4)
	})
}
