package todo_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"sync"
	"testing"
	"testing/fstest"

	"github.com/gin-gonic/gin"
	"github.com/google/go-cmp/cmp"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/store/database"
	"github.com/zentodo/zentodo/internal/testutil/databasetest"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pep"
	"github.com/zentodo/zentodo/policies"
	"github.com/zentodo/zentodo/todo"
)

const (
	rick  = "CiRmZDA2MTRkMy1jMzlhLTQ3ODEtYjdiZC04Yjk2ZjVhNTEwMGQSBWxvY2Fs"
	morty = "CiRmZDE2MTRkMy1jMzlhLTQ3ODEtYjdiZC04Yjk2ZjVhNTEwMGQSBWxvY2Fs"
	// guest is an editor by a token's claims, and not in the policy folder.
	guest = "idp/guest+1"
)

// subsAsTokens takes a token for its sub.
type subsAsTokens struct{}

func (subsAsTokens) Verify(_ context.Context, token string) (*pep.Caller, error) {
	if token == guest {
		return &pep.Caller{ID: guest, Properties: map[string]any{"roles": []any{"editor"}}, Claims: map[string]any{"name": "Guest", "secret": "x"}}, nil
	}
	return &pep.Caller{ID: token}, nil
}

// hookedPDP lets a test act while a question is under way.
type hookedPDP struct {
	*pdp.PDP
	beforeAnswer func(action string)
	batchesFail  bool
}

func (p *hookedPDP) Evaluate(ctx context.Context, request authzen.Request) (authzen.Decision, error) {
	if p.beforeAnswer != nil {
		p.beforeAnswer(request.Action.Name)
	}
	return p.PDP.Evaluate(ctx, request)
}

func (p *hookedPDP) EvaluateBatch(ctx context.Context, batch authzen.Batch) ([]authzen.Decision, error) {
	if p.batchesFail {
		return nil, errors.New("no batches today")
	}
	return p.PDP.EvaluateBatch(ctx, batch)
}

type app struct {
	t      *testing.T
	db     *database.DB
	pdp    *hookedPDP
	router *gin.Engine
}

// testPolicy is the demo's, with a user whom nobody may read and one whose id is a number.
func testPolicy() fs.FS {
	folder := fstest.MapFS{
		"more/user.json": {Data: []byte(`[{"id": "hidden", "email": "hidden@example.com"}, {"id": 42, "roles": ["editor"]}]`)},
		"more/x.cedar":   {Data: []byte(`forbid (principal, action, resource == user::"hidden");`)},
	}
	for _, name := range []string{"todo/user.json", "todo/todo.cedar"} {
		text, _ := fs.ReadFile(policies.Demo(), name)
		folder[name] = &fstest.MapFile{Data: text}
	}
	return folder
}

// onEachDatabase makes these tests the store's contract suite.
func onEachDatabase(t *testing.T, test func(t *testing.T, a app)) {
	gin.SetMode(gin.TestMode)
	databasetest.Each(t, func(t *testing.T, url string) {
		builtin, err := pdp.New(t.Context(), pdp.Config{Policies: testPolicy()})
		if err != nil {
			t.Fatal(err)
		}
		a := app{t, databasetest.Open(t, url), &hookedPDP{PDP: builtin}, gin.New()}
		todo.Register(a.router, &pep.Enforcer{Verifier: subsAsTokens{}, PDP: a.pdp}, todo.NewStore(a.db.Reader, a.db.Writer), builtin)
		test(t, a)
	})
}

// call wants the status, and a body that has the text.
func (a app) call(caller, method, path, body string, status int, text string) *httptest.ResponseRecorder {
	a.t.Helper()
	request := httptest.NewRequest(method, path, strings.NewReader(body))
	request.Header.Set("Authorization", "Bearer "+caller)
	got := httptest.NewRecorder()
	a.router.ServeHTTP(got, request)
	if got.Code != status || !strings.Contains(got.Body.String(), text) {
		a.t.Errorf("%s %s %.100s: got %d %.300s, want %d %q", method, path, body, got.Code, got.Body, status, text)
	}
	return got
}

func (a app) create(caller, body string) (created todo.Todo) {
	a.t.Helper()
	if err := json.Unmarshal(a.call(caller, "POST", "/todos", body, 200, "").Body.Bytes(), &created); err != nil {
		a.t.Error(err)
	}
	return created
}

func (a app) list(path string) (todos []todo.Todo, next string) {
	a.t.Helper()
	return a.listAs(rick, path)
}

func (a app) listAs(caller, path string) (todos []todo.Todo, next string) {
	a.t.Helper()
	got := a.call(caller, "GET", path, "", 200, "")
	if err := json.Unmarshal(got.Body.Bytes(), &todos); err != nil {
		a.t.Fatal(err)
	}
	if link := regexp.MustCompile(`^<(.+)>; rel="next"$`).FindStringSubmatch(got.Header().Get("Link")); link != nil {
		next = link[1]
	}
	return todos, next
}

func (a app) wantStored(want ...todo.Todo) {
	a.t.Helper()
	if got, _ := a.list("/todos"); !cmp.Equal(got, append([]todo.Todo{}, want...)) {
		a.t.Errorf("got the todos %v, want %v", got, want)
	}
}

func TestTheServerMakesTheIDAndTheOwner(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, a app) {
		a.call(rick, "GET", "/todos", "", 200, "[]")
		made := a.create(morty, `{"ID":"mine","OwnerID":"rick@the-citadel.com","Title":"'; -- <b>é","Completed":true}`)
		if len(made.ID) != 36 {
			t.Errorf("got the ID %q, want a UUID", made.ID)
		}
		guests := a.create(guest, `{"Title":"x"}`)
		a.wantStored(todo.Todo{ID: made.ID, Title: "'; -- <b>é", Completed: true, OwnerID: "morty@the-citadel.com"}, todo.Todo{ID: guests.ID, Title: "x", OwnerID: guest})

		claim := `{"OwnerID":"morty@the-citadel.com","Title":"mine now"}`
		a.call(morty, "PUT", "/todos/"+guests.ID, claim, 403, "can_update_todo")
		a.call(morty, "DELETE", "/todos/"+guests.ID, claim, 403, "can_delete_todo")
		a.call(guest, "PUT", "/todos/"+guests.ID, claim, 200, `"OwnerID":"`+guest)
	})
}

func TestAPutChangesOnlyWhatItNames(t *testing.T) {
	onEachDatabase(t, func(_ *testing.T, a app) {
		other, want := a.create(morty, `{"Title":"other"}`), a.create(morty, `{"Title":"a"}`)
		for _, step := range []struct {
			body, title string
			completed   bool
		}{
			{`{"Completed":true}`, "a", true},
			{`{"Title":"b","Completed":null}`, "b", true},
			{`{}`, "b", true},
			{`{"ID":"` + other.ID + `","Title":"b","Completed":false,"CannotUpdate":false,"CannotDelete":false}`, "b", false},
		} {
			want.Title, want.Completed = step.title, step.completed
			reply, _ := json.Marshal(want)
			a.call(morty, "PUT", "/todos/"+want.ID, step.body, 200, string(reply))
			a.wantStored(other, want)
		}
		a.call(morty, "DELETE", "/todos/"+want.ID, `{"ID":"`+other.ID+`"}`, 200, "")
		a.wantStored(other)
	})
}

func TestBadInputNamesItsCauseAndChangesNothing(t *testing.T) {
	onEachDatabase(t, func(_ *testing.T, a app) {
		padded := func(size int) string {
			return `{"Title":"` + strings.Repeat("😀", 1000) + `"}` + strings.Repeat(" ", size-4012)
		}
		made := a.create(morty, padded(64<<10))
		for body, want := range map[string]string{
			``:                             "empty",
			`[]`:                           "JSON object",
			`{"Title":"a"`:                 "not valid JSON",
			`{"Title":"a","Title":"b"}`:    "duplicate",
			`{"Title":" \t"}`:              "Title must not be blank",
			`{"Title":7}`:                  "Title must be a string",
			`{"Title":"a\u0000"}`:          "U+0000",
			`{"title":"a"}`:                "spelled Title",
			`{"Title":"a","Completed":1}`:  "Completed must be true or false",
			`{"Title":"a","completed":""}`: "spelled Completed",
			`{"Title":"` + strings.Repeat("é", 1001) + `"}`: "longer than 1000",
		} {
			a.call(morty, "POST", "/todos", body, 400, want)
			a.call(morty, "PUT", "/todos/"+made.ID, body, 400, want)
		}
		a.call(morty, "POST", "/todos", `{}`, 400, "Title is required")
		a.call(morty, "POST", "/todos", padded(64<<10+1), 413, "65536")
		for _, id := range []string{"missing", "%00", "%ff", "1%20OR%201=1", strings.Repeat("x", 2000)} {
			a.call(rick, "PUT", "/todos/"+id, `{"Title":"a"}`, 404, "no such todo")
			a.call(rick, "DELETE", "/todos/"+id, "", 404, "no such todo")
		}
		for query, want := range map[string]string{"limit=0": "limit", "limit=x": "limit", "after=-1": "after"} {
			a.call(rick, "GET", "/todos?"+query, "", 400, want)
		}
		a.wantStored(made)
	})
}

func TestTheListIsPagedOldestFirst(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, a app) {
		want := make([]todo.Todo, 1001)
		for i := range want {
			want[i] = todo.Todo{ID: fmt.Sprint(5000 - i), Title: "t", OwnerID: "o"}
		}
		if err := a.db.Writer.Create(want).Error; err != nil {
			t.Fatal(err)
		}
		for path, sizes := range map[string][]int{"/todos": {1000, 1}, "/todos?limit=5000": {1000, 1}, "/todos?limit=143": {143, 143, 143, 143, 143, 143, 143}} {
			var got []todo.Todo
			var gotSizes []int
			for next := path; next != ""; {
				var page []todo.Todo
				page, next = a.list(next)
				got, gotSizes = append(got, page...), append(gotSizes, len(page))
			}
			if !cmp.Equal(gotSizes, sizes) || !cmp.Equal(got, want) {
				t.Errorf("%s: got pages of %v, want %v with every todo in order", path, gotSizes, sizes)
			}
		}
	})
}

func TestWithoutHintsTheListIsServedLocked(t *testing.T) {
	onEachDatabase(t, func(_ *testing.T, a app) {
		a.create(morty, `{"Title":"a"}`)
		a.call(morty, "GET", "/todos", "", 200, `"CannotUpdate":false,"CannotDelete":false`)
		a.pdp.batchesFail = true
		a.call(morty, "GET", "/todos", "", 200, `"CannotUpdate":true,"CannotDelete":true`)
	})
}

func TestAnUpdateThatRacesADeleteDoesNotBringTheTodoBack(t *testing.T) {
	onEachDatabase(t, func(_ *testing.T, a app) {
		path := "/todos/" + a.create(morty, `{"Title":"a"}`).ID
		a.pdp.beforeAnswer = func(action string) {
			if action == "can_update_todo" {
				a.call(rick, "DELETE", path, "", 200, "")
			}
		}
		a.call(morty, "PUT", path, `{"Title":"b","Completed":true}`, 404, "no such todo")
		a.wantStored()
	})
}

func TestManyClientsWriteAtOnceWithoutAnError(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, a app) {
		var clients sync.WaitGroup
		for range 32 {
			clients.Go(func() {
				for range 3 {
					a.call(morty, "PUT", "/todos/"+a.create(morty, `{"Title":"kept"}`).ID, `{"Completed":true}`, 200, "")
					a.call(morty, "DELETE", "/todos/"+a.create(morty, `{"Title":"gone"}`).ID, "", 200, "")
				}
			})
		}
		clients.Wait()
		body := a.call(rick, "GET", "/todos", "", 200, "").Body.String()
		if kept, all := strings.Count(body, `"kept","Completed":true`), strings.Count(body, `"ID"`); kept != 96 || all != 96 {
			t.Errorf("got %d completed todos of %d, want 96 of 96", kept, all)
		}
	})
}

func TestAnAdoptedTitleDoesNotBlockItsTodo(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, a app) {
		if err := a.db.Writer.Create(todo.Todo{ID: "old", OwnerID: "o"}).Error; err != nil {
			t.Fatal(err)
		}
		a.call(rick, "PUT", "/todos/old", `{"Title":"","Completed":true}`, 200, `"Completed":true`)
	})
}

func TestAUserIsFoundByPIDOrAddressOrTheirOwnToken(t *testing.T) {
	onEachDatabase(t, func(_ *testing.T, a app) {
		a.call(morty, "GET", "/users/"+rick, "", 200, `"name":"Rick Sanchez"`)
		a.call(morty, "GET", "/users/rick%40the-citadel.com", "", 200, `"roles":["admin","evil_genius"]`)
		a.call(guest, "GET", "/users/idp%2Fguest+1", "", 200, `{"id":"idp/guest+1","name":"Guest","roles":["editor"]}`)
		a.call(morty, "GET", "/users/idp%2Fguest+1", "", 404, "no such user")
		a.call(morty, "GET", "/users/", "", 404, "no such user")
	})
}

func TestARuleAboutAUserHoldsUnderEachOfTheirNames(t *testing.T) {
	onEachDatabase(t, func(_ *testing.T, a app) {
		a.call(rick, "GET", "/users/hidden", "", 403, "can_read_user")
		if body := a.call(rick, "GET", "/users/hidden@example.com", "", 403, "can_read_user").Body.String(); strings.Contains(body, "email") {
			a.t.Errorf("got %s, want the refusal alone", body)
		}
	})
}

func TestAUserWithANumericIDOwnsTheirTodos(t *testing.T) {
	onEachDatabase(t, func(_ *testing.T, a app) {
		path := "/todos/" + a.create("42", `{"Title":"a"}`).ID
		a.call("42", "GET", "/todos", "", 200, `"OwnerID":"42","CannotUpdate":false`)
		a.call(morty, "DELETE", path, "", 403, "")
		a.call("42", "DELETE", path, "", 200, "")
	})
}

func Example() {
	gin.SetMode(gin.ReleaseMode)
	builtin, err := pdp.New(context.Background(), pdp.Config{Policies: policies.Demo()})
	if err != nil {
		panic(err)
	}
	router := gin.New()
	// This request ends before it needs the store's database.
	todo.Register(router, &pep.Enforcer{Verifier: subsAsTokens{}, PDP: builtin}, todo.NewStore(nil, nil), builtin)

	request := httptest.NewRequest(http.MethodPost, "/todos", strings.NewReader(`{"Title":"Buy milk"}`))
	request.Header.Set("Authorization", "Bearer stranger")
	reply := httptest.NewRecorder()
	router.ServeHTTP(reply, request)
	fmt.Println(reply.Code, reply.Body)
	// Output: 403 {"error":"the policy does not grant you can_create_todo on this todo"}
}
