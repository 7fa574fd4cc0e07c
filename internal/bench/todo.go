package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"time"

	"github.com/zentodo/zentodo/internal/app/demologin"
)

var characters = demologin.Characters()

// newRandom makes every run ask the same questions.
func newRandom() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

func pick[T any](random *rand.Rand, items []T) T { return items[random.IntN(len(items))] }

// mayTodo is the Todo scenario's rules, written a second time.
func mayTodo(user demologin.Character, action, owner string) bool {
	has := func(role string) bool { return slices.Contains(user.Roles, role) }
	edits := has("editor") || has("admin") || has("evil_genius")
	switch action {
	case "can_create_todo":
		return edits
	case "can_update_todo":
		return has("evil_genius") || edits && owner == user.Email
	case "can_delete_todo":
		return has("admin") || edits && owner == user.Email
	}
	return true
}

type listedTodo struct {
	ID, Title, OwnerID         string
	CannotUpdate, CannotDelete bool
}

func (b *bench) todoScenario() {
	s := b.serve(b.site(nil))
	defer s.stop()
	b.weigh("Idle, demo policy, first start", s, 50, time.Second)

	b.compareEvaluations(s)

	signedIn := make([]target, len(characters))
	for i, c := range characters {
		signedIn[i] = target{s.url, "Bearer " + b.output(s, "token", c.Name)}
	}
	todos := make([]listedTodo, 50)
	for i := range todos { // The first three characters may create.
		check(readReply(signedIn[i%3].call("POST", "/todos", fmt.Sprintf(`{"Title":"Fetch crystal number %d from the garage"}`, i)), &todos[i]))
	}

	users, lists := workload{target: s.target}, workload{target: s.target}
	for i, caller := range characters {
		for _, other := range characters {
			for _, id := range []string{other.Subject, other.Email} {
				users.requests = append(users.requests, request{wire: signedIn[i].encode("GET", "/users/"+id, ""), verify: want(struct{ Name string }{other.FullName})})
			}
		}
		expected := slices.Clone(todos)
		for j, todo := range todos {
			expected[j].CannotUpdate, expected[j].CannotDelete = !mayTodo(caller, "can_update_todo", todo.OwnerID), !mayTodo(caller, "can_delete_todo", todo.OwnerID)
		}
		lists.requests = append(lists.requests, request{wire: signedIn[i].encode("GET", "/todos", ""), verify: want(expected)})
	}
	b.row("`GET /users/{id}`, with an RS256 token", 0.5, users)
	b.row("`GET /todos`, 50 todos with their hints", 0.07, lists)

	b.row("Writing a todo, SQLite", 0.15, workload{target: s.target, fresh: func() *request {
		title := fmt.Sprint("Todo ", rand.Int64())
		return &request{wire: signedIn[rand.IntN(3)].encode("POST", "/todos", `{"Title":"`+title+`"}`), verify: want(struct{ Title string }{title})}
	}})
}

// compareEvaluations also measures the server at PDP_URL, which must hold the Todo scenario.
func (b *bench) compareEvaluations(s *server) {
	var ours todoAPI = authzenAPI{s.target}
	contests := []contest[todoAPI]{
		enter(b, "One evaluation, Todo scenario", 0.8, ours, evaluations),
		enter(b, "A batch of 50", 0.3, ours, batches),
	}
	b.ifInstalled("opa", func() { b.todoOnOPA(contests) })
	b.ifInstalled("openfga", func() { b.todoOnOpenFGA(contests) })
	if url := os.Getenv("PDP_URL"); url != "" {
		compete[todoAPI](b, contests, "PDP_URL", authzenAPI{target{url, os.Getenv("AUTHZEN_PDP_API_KEY")}})
	}
}
