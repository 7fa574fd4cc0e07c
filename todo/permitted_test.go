package todo_test

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/app/demologin"
	"github.com/zentodo/zentodo/internal/testutil/databasetest"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pep"
	"github.com/zentodo/zentodo/todo"
)

const viewRules = `
permit (principal is user, action == Action::"can_view_todo", resource is todo) when { resource.ownerID == principal.id };
permit (principal is user, action == Action::"can_view_todo", resource == todo::"t3");
permit (principal is user, action == Action::"by & number", resource is todo) when { [42, "7"].contains(resource.ownerID) };
permit (principal is user, action == Action::"not_42", resource is todo) unless { resource.ownerID == 42 };
permit (principal is user, action == Action::"no_sql", resource is todo) when { decimal(resource.ownerID).greaterThan(decimal("1.0")) };`

func viewingPDP(t testing.TB) *pdp.PDP {
	folder := testPolicy().(fstest.MapFS)
	folder["more/view.cedar"] = &fstest.MapFile{Data: []byte(viewRules)}
	builtin, err := pdp.New(t.Context(), pdp.Config{Policies: folder})
	if err != nil {
		t.Fatal(err)
	}
	return builtin
}

// withoutFilters hides all but what AuthZEN defines.
type withoutFilters struct{ authzen.PDP }

// owners take turns. Of the numbers, only 42 is a user's id.
var owners = []string{"rick@the-citadel.com", "morty@the-citadel.com", "summer@the-smiths.com", "beth@the-smiths.com", "jerry@the-smiths.com", guest, "42", "042", "7", "-", "1.5"}

const seeded = 44

// onSeededTodos gives the test a way to serve the todos t0, t1, … behind a PDP.
func onSeededTodos(t *testing.T, test func(t *testing.T, builtin *pdp.PDP, serve func(authzen.PDP, todo.Options) app)) {
	gin.SetMode(gin.TestMode)
	databasetest.Each(t, func(t *testing.T, url string) {
		db, builtin := databasetest.Open(t, url), viewingPDP(t)
		todos := make([]todo.Todo, seeded)
		for i := range todos {
			todos[i] = todo.Todo{ID: fmt.Sprint("t", i), Title: "t", OwnerID: owners[i%len(owners)]}
		}
		if err := db.Writer.Create(todos).Error; err != nil {
			t.Fatal(err)
		}
		test(t, builtin, func(decider authzen.PDP, options todo.Options) app {
			a := app{t: t, db: db, router: gin.New()}
			options.Register(a.router, &pep.Enforcer{Verifier: subsAsTokens{}, PDP: decider}, todo.NewStore(db.Reader, db.Writer), builtin)
			return a
		})
	})
}

// allowedOneByOne returns the todos on which single decisions give all the actions.
func allowedOneByOne(t *testing.T, builtin *pdp.PDP, user string, actions ...string) (ids []string) {
	caller, _ := subsAsTokens{}.Verify(t.Context(), user)
	for i := range seeded {
		resource := authzen.Resource{Type: "todo", ID: fmt.Sprint("t", i), Properties: map[string]any{"ownerID": owners[i%len(owners)]}}
		if resource.Properties["ownerID"] == "42" {
			resource.Properties["ownerID"] = authzen.Number("42")
		}
		if !slices.ContainsFunc(actions, func(action string) bool {
			if action == "" {
				return false
			}
			decision, err := builtin.Evaluate(t.Context(), authzen.Request{Subject: caller.Subject(), Action: authzen.Action{Name: action}, Resource: resource})
			if err != nil {
				t.Fatal(err)
			}
			return !decision.Allowed
		}) {
			ids = append(ids, resource.ID)
		}
	}
	return ids
}

func TestANarrowedListEqualsTheSingleDecisionsInFullPages(t *testing.T) {
	users := []string{guest, "42", "7"}
	for _, character := range demologin.Characters() {
		users = append(users, character.Subject)
	}
	onSeededTodos(t, func(t *testing.T, builtin *pdp.PDP, serve func(authzen.PDP, todo.Options) app) {
		for _, decider := range []authzen.PDP{builtin, withoutFilters{builtin}, failingFilters{builtin}} {
			for _, visible := range []string{"", "can_view_todo"} {
				a := serve(decider, todo.Options{VisibleAction: visible})
				for _, user := range users {
					for _, can := range []string{"", "can_update_todo", "can_delete_todo", "can_view_todo", "by & number", "not_42", "no_sql", "unknown"} {
						next := "/todos?limit=4"
						if can != "" {
							next += "&can=" + url.QueryEscape(can)
						}
						var got []string
						for next != "" {
							var page []todo.Todo
							if page, next = a.listAs(user, next); next != "" && len(page) != 4 || len(page) == 0 && len(got) > 0 {
								t.Fatalf("got a page of %d before %q, want full pages and no empty last one", len(page), next)
							}
							for _, listed := range page {
								got = append(got, listed.ID)
							}
						}
						if want := allowedOneByOne(t, builtin, user, visible, can); !slices.Equal(got, want) {
							t.Errorf("%T, %s, %q and %q: got %v, want %v", decider, user, visible, can, got, want)
						}
					}
				}
			}
		}
	})
}

// failingBatches answers a batch's last item, or the whole of it, with an error.
type failingBatches struct {
	authzen.PDP
	whole bool
}

func (p failingBatches) EvaluateBatch(ctx context.Context, batch authzen.Batch) ([]authzen.Decision, error) {
	decisions, err := p.PDP.EvaluateBatch(ctx, batch)
	if p.whole || err != nil {
		return nil, errors.New("down")
	}
	decisions[len(decisions)-1] = authzen.Failed(errors.New("down"))
	return decisions, nil
}

// failingFilters is like a gateway that refuses every path that it does not know.
type failingFilters struct{ authzen.PDP }

func (failingFilters) Filter(context.Context, authzen.FilterRequest) (authzen.Filter, error) {
	return authzen.Filter{}, errors.New("403 Forbidden")
}

func TestAnOutageFailsANarrowedList(t *testing.T) {
	onSeededTodos(t, func(_ *testing.T, builtin *pdp.PDP, serve func(authzen.PDP, todo.Options) app) {
		for _, decider := range []authzen.PDP{failingBatches{builtin, true}, failingBatches{builtin, false}} {
			serve(decider, todo.Options{}).call(morty, "GET", "/todos?can=can_update_todo", "", 503, "no usable answer")
			serve(decider, todo.Options{VisibleAction: "can_view_todo"}).call(morty, "GET", "/todos", "", 503, "no usable answer")
			serve(decider, todo.Options{VisibleAction: "can_view_todo"}).call(morty, "DELETE", "/todos/t1", "", 503, "no usable answer")
		}
	})
}

func TestABadCanIsRefusedAndNotIgnored(t *testing.T) {
	onEachDatabase(t, func(_ *testing.T, a app) {
		for _, query := range []string{"can", "can=", "can=a&can=b", "can=%ff", "can=%00", "can=" + strings.Repeat("a", authzen.MaxIDBytes+1)} {
			a.call(rick, "GET", "/todos?"+query, "", 400, "can must name one action")
		}
		for _, query := range []string{"can=%zz", "can=a;limit=1"} {
			a.call(rick, "GET", "/todos?"+query, "", 400, "cannot be read")
		}
	})
}

func TestNothingTellsOfAHiddenTodo(t *testing.T) {
	onSeededTodos(t, func(t *testing.T, builtin *pdp.PDP, serve func(authzen.PDP, todo.Options) app) {
		options := todo.Options{VisibleAction: "can_view_todo", LinkSecret: "shared"}
		a := serve(builtin, options)
		for _, method := range []string{"PUT", "DELETE"} {
			absent := a.call(morty, method, "/todos/absent", "{}", 404, "").Body.String()
			a.call(morty, method, "/todos/t2", "{}", 404, absent)
			a.call(rick, method, "/todos/t2", "{}", 404, absent) // His roles would allow it.
			a.call(morty, method, "/todos/t3", "{}", 403, "")
		}

		// A position that a caller could read or choose would count the todos before it.
		_, next := a.listAs(morty, "/todos?limit=1")
		for _, after := range []string{"2", strings.Repeat("0", 32)} {
			a.call(morty, "GET", "/todos?after="+after, "", 400, "Link")
		}
		serve(builtin, todo.Options{VisibleAction: "can_view_todo"}).call(morty, "GET", next, "", 400, "Link")
		a.call(morty, "DELETE", "/todos/t1", "", 200, "")
		if page, _ := serve(builtin, options).listAs(morty, next); len(page) != 1 || page[0].ID != "t3" {
			t.Errorf("got %v from another replica, after a todo that is gone; want t3", page)
		}
	})
}

// countingPDP notes the todos that batches ask about.
type countingPDP struct {
	*pdp.PDP
	asked map[string]bool
}

func (p countingPDP) EvaluateBatch(ctx context.Context, batch authzen.Batch) ([]authzen.Decision, error) {
	for _, item := range batch.Items {
		p.asked[item.Resource.ID] = true
	}
	return p.PDP.EvaluateBatch(ctx, batch)
}

func TestTheDatabaseLeavesOutOtherOwnersTodosWhereThereIsAFilter(t *testing.T) {
	onSeededTodos(t, func(t *testing.T, builtin *pdp.PDP, serve func(authzen.PDP, todo.Options) app) {
		for can, want := range map[string]int{"can_update_todo": 4, "can_view_todo": 5, "unknown": 0, "no_sql": seeded} {
			counter := countingPDP{builtin, map[string]bool{}}
			if serve(counter, todo.Options{}).listAs(morty, "/todos?can="+can); len(counter.asked) != want {
				t.Errorf("%s: got questions about %d todos, want %d", can, len(counter.asked), want)
			}
		}
	})
}
