package interop

import (
	"fmt"
	"slices"
)

// todoUser is a user of the Todo scenario, who owns one todo.
type todoUser struct {
	name, sub, email string
	todo             string
	roles            []string
}

// todoID starts the ids under which a PDP that stores owners knows the todos
// from the working group's events.
const todoID = "7240d0db-8ff0-41ec-98b2-34a096273b9"

var todoUsers = []todoUser{
	{"Rick", "CiRmZDA2MTRkMy1jMzlhLTQ3ODEtYjdiZC04Yjk2ZjVhNTEwMGQSBWxvY2Fs", "rick@the-citadel.com", todoID + "2", []string{"admin", "evil_genius"}},
	{"Morty", "CiRmZDE2MTRkMy1jMzlhLTQ3ODEtYjdiZC04Yjk2ZjVhNTEwMGQSBWxvY2Fs", "morty@the-citadel.com", todoID + "1", []string{"editor"}},
	{"Summer", "CiRmZDI2MTRkMy1jMzlhLTQ3ODEtYjdiZC04Yjk2ZjVhNTEwMGQSBWxvY2Fs", "summer@the-smiths.com", todoID + "3", []string{"editor"}},
	{"Beth", "CiRmZDM2MTRkMy1jMzlhLTQ3ODEtYjdiZC04Yjk2ZjVhNTEwMGQSBWxvY2Fs", "beth@the-smiths.com", todoID + "4", []string{"viewer"}},
	{"Jerry", "CiRmZDQ2MTRkMy1jMzlhLTQ3ODEtYjdiZC04Yjk2ZjVhNTEwMGQSBWxvY2Fs", "jerry@the-smiths.com", todoID + "5", []string{"viewer"}},
}

// changes are the actions on one todo, each with the role that may take it on anyone's.
var changes = []change{{"can_update_todo", "evil_genius"}, {"can_delete_todo", "admin"}}

type change struct{ action, role string }

func (u todoUser) isEditor() bool {
	return slices.ContainsFunc(u.roles, func(role string) bool { return role == "editor" || role == "admin" || role == "evil_genius" })
}

func (u todoUser) may(c change, owner todoUser) bool {
	return slices.Contains(u.roles, c.role) || u.isEditor() && u.sub == owner.sub
}

// shape is a way to write the scenario's questions.
type shape int

const (
	// firstDraft has identity, userID and ownerID beside the ids.
	firstDraft shape = iota
	// firstDraftByEmail has the user's sub only in identity, as the working
	// group's runner sends it.
	firstDraftByEmail
	withProperties
)

func (s shape) request(u todoUser, action string) object {
	subject := object{"type": "user", "id": u.sub}
	request := object{"subject": subject, "action": object{"name": action}}
	switch s {
	case firstDraft:
		subject["identity"], request["context"] = u.sub, object{}
	case firstDraftByEmail:
		subject["identity"], subject["id"] = u.sub, u.email
	}
	return request
}

// user names u by key, which is an e-mail address or a sub.
func (s shape) user(u todoUser, key string) object {
	switch s {
	case firstDraft:
		return object{"type": "user", "id": key, "userID": key}
	case firstDraftByEmail:
		return object{"type": "user", "id": u.email, "userID": key}
	}
	return object{"type": "user", "id": key}
}

func (s shape) todo(owner todoUser) object {
	if s == withProperties {
		return object{"type": "todo", "id": owner.todo, "properties": object{"ownerID": owner.email}}
	}
	return object{"type": "todo", "id": owner.todo, "ownerID": owner.email}
}

// todoCases has every user take every action, on every user and todo.
func todoCases(shapes ...shape) (cases []testCase) {
	list := object{"type": "todo", "id": "todo-1"}
	for _, s := range shapes {
		for _, u := range todoUsers {
			add := func(action, what string, resource object, want bool) {
				request := s.request(u, action)
				request["resource"] = resource
				cases = append(cases, newCase(evaluation, u.name+" "+action+" "+what, request, fmt.Sprint(want)))
			}
			add("can_read_todos", "the list", list, true)
			add("can_create_todo", "in the list", list, u.isEditor())
			for _, other := range todoUsers {
				add("can_read_user", other.name+", by e-mail address", s.user(other, other.email), true)
				add("can_read_user", other.name+", by sub", s.user(other, other.sub), true)
				for _, c := range changes {
					add(c.action, "of "+other.name, s.todo(other), u.may(c, other))
				}
			}
		}
	}
	return cases
}

// todoBatches asks about all the todos at once.
func todoBatches() (cases []testCase) {
	for _, u := range todoUsers {
		for _, c := range changes {
			var items []object
			var want []bool
			for _, owner := range todoUsers {
				items = append(items, object{"resource": withProperties.todo(owner)})
				want = append(want, u.may(c, owner))
			}
			request := withProperties.request(u, c.action)
			request["evaluations"] = items
			cases = append(cases, newCase(batch, u.name+" "+c.action+" of each user", request, fmt.Sprint(want)))
		}
	}
	return cases
}
