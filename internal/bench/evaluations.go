package main

import (
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/zentodo/zentodo/internal/app/demologin"
)

// theList is the id under which the Todo scenario asks about all todos.
const theList = "todo-1"

// A todoQuestion is about a todo and its owner, or about the owner as a user.
type todoQuestion struct {
	user, owner  demologin.Character
	action, todo string
}

func newTodoQuestion(random *rand.Rand, user demologin.Character, action string) todoQuestion {
	return todoQuestion{user, pick(random, characters), action, fmt.Sprintf("7240d0db-8ff0-41ec-98b2-%012x", random.Int64N(1<<48))}
}

func (q todoQuestion) allowed() bool { return mayTodo(q.user, q.action, q.owner.Email) }

// todoAPI is how one kind of server is asked about the Todo scenario.
type todoAPI interface {
	server() target
	evaluate(todoQuestion) request
	// batch takes questions that share a user and an action.
	batch([]todoQuestion) request
}

func evaluations(api todoAPI) workload {
	w, random := workload{target: api.server()}, newRandom()
	for range 2000 {
		action := pick(random, []string{"can_read_user", "can_read_todos", "can_create_todo", "can_update_todo", "can_delete_todo"})
		w.requests = append(w.requests, api.evaluate(newTodoQuestion(random, pick(random, characters), action)))
	}
	return w
}

func batches(api todoAPI) workload {
	w, random := workload{target: api.server()}, newRandom()
	for range 200 {
		user, action := pick(random, characters), pick(random, []string{"can_update_todo", "can_delete_todo"})
		questions := make([]todoQuestion, 50)
		for i := range questions {
			questions[i] = newTodoQuestion(random, user, action)
		}
		w.requests = append(w.requests, api.batch(questions))
	}
	return w
}

// authzenAPI is ours, and OPA's with the policy of examples/peers.
type authzenAPI struct{ target }

type decision struct{ Decision *bool }

func wantDecision(allowed bool) func(int, []byte) error { return want(decision{&allowed}) }

func subjectAndAction(user, action string) string {
	return fmt.Sprintf(`"subject":{"type":"user","id":%q},"action":{"name":%q}`, user, action)
}

func (q todoQuestion) resource() string {
	switch q.action {
	case "can_read_user":
		return fmt.Sprintf(`"resource":{"type":"user","id":%q}`, q.owner.Email)
	case "can_read_todos", "can_create_todo":
		return fmt.Sprintf(`"resource":{"type":"todo","id":%q}`, theList)
	}
	return fmt.Sprintf(`"resource":{"type":"todo","id":%q,"properties":{"ownerID":%q}}`, q.todo, q.owner.Email)
}

func (api authzenAPI) evaluate(q todoQuestion) request {
	body := "{" + subjectAndAction(q.user.Subject, q.action) + "," + q.resource() + "}"
	return request{wire: api.encode("POST", "/access/v1/evaluation", body), verify: wantDecision(q.allowed())}
}

func (api authzenAPI) batch(questions []todoQuestion) request {
	var items []string
	var expected struct{ Evaluations []decision }
	for _, q := range questions {
		items = append(items, "{"+q.resource()+"}")
		expected.Evaluations = append(expected.Evaluations, decision{new(q.allowed())})
	}
	body := "{" + subjectAndAction(questions[0].user.Subject, questions[0].action) + `,"evaluations":[` + strings.Join(items, ",") + "]}"
	return request{wire: api.encode("POST", "/access/v1/evaluations", body), verify: want(expected)}
}
