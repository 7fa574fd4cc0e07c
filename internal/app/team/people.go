package team

import (
	"context"
	"fmt"
	"slices"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/cedar/value"
	"github.com/zentodo/zentodo/internal/engine"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/todo"
)

// users are those of one state, which is at hand, so no look-up can fail.
type users struct{ all, folder *entity.View }

func usersOf(s *facts.State) users {
	folder := engine.PolicyOf(s).Entities()
	return users{folder.With(s.Written), folder.View()}
}

func find(among *entity.View, subject string) entity.Entity {
	found, _ := among.Find(value.UID("user", subject))
	return found
}

// person has no version where there is no such user.
func (u users) person(subject string) todo.Person {
	user := find(u.all, subject)
	if !user.Exists() {
		return todo.Person{Subject: subject}
	}
	return todo.Person{
		Subject: subject, Attributes: user.Attributes(), Version: user.Contents().Version(),
		Changed: !user.IsFromFolder(), InFolder: find(u.folder, subject).Exists(),
	}
}

// Person returns one user. Those of the folder alone need no database, and have
// no version, since nothing can update them.
func (t Team) Person(ctx context.Context, subject string) (todo.Person, error) {
	if !t.Engine.IsWritable("user") {
		return todo.Person{Subject: subject}, nil
	}
	s, err := t.Engine.Facts().Latest(ctx, "")
	if err != nil {
		return todo.Person{}, err
	}
	return usersOf(s).person(subject), nil
}

// People returns the first users after a subject id.
func (t Team) People(ctx context.Context, after string, limit int) ([]todo.Person, error) {
	s, err := t.Engine.Facts().Latest(ctx, "")
	if err != nil {
		return nil, err
	}
	u := usersOf(s)
	subjects, err := u.all.IDs("user", after, limit)
	people := make([]todo.Person, len(subjects))
	for i, subject := range subjects {
		people[i] = u.person(subject)
	}
	return people, err
}

// Update sets some attributes, and keeps the rest with the parents and tags.
func (t Team) Update(ctx context.Context, subject string, attributes map[string]any) (todo.Person, error) {
	return t.UpdateIf(ctx, subject, attributes, func(string) error { return nil })
}

// UpdateIf is [Team.Update], unless check refuses the user's latest version.
func (t Team) UpdateIf(ctx context.Context, subject string, attributes map[string]any, check func(version string) error) (person todo.Person, err error) {
	err = t.updateUsers(ctx, func(u users) (engine.Change, error) {
		if err := check(u.person(subject).Version); err != nil {
			return engine.Change{}, err
		}
		put := entity.Contents{Attributes: map[string]any{"id": subject}}
		// One whom a delete has hidden comes back under the name that is on their todos.
		if id, ok := find(u.folder, subject).Attributes()["id"]; ok {
			put.Attributes["id"] = id
		}
		if user := find(u.all, subject); user.Exists() {
			put = user.Contents()
		}
		if setting := t.RolesSetting(subject); setting != "" && !slices.Equal(roles(put.Attributes), roles(attributes)) {
			return engine.Change{}, conflict("%s takes this user's roles from their token, so change them at the identity provider", setting)
		}
		for name, value := range attributes {
			put.Attributes[name] = value
			if value == nil {
				delete(put.Attributes, name)
			}
		}
		person = todo.Person{Subject: subject, Attributes: put.Attributes, Version: put.Version(), Changed: true, InFolder: find(u.folder, subject).Exists()}
		return engine.Change{PutEntities: []engine.Entity{{Key: entity.Key{Type: "user", ID: subject}, Contents: put}}}, u.checkNames(subject, put.Attributes)
	})
	return person, err
}

// Reset goes back to the folder's version of a user, which may be none.
func (t Team) Reset(ctx context.Context, subject string) error {
	return t.updateUsers(ctx, func(u users) (engine.Change, error) {
		change := engine.Change{Reset: []entity.Key{{Type: "user", ID: subject}}}
		if original := find(u.folder, subject); original.Exists() {
			return change, u.checkNames(subject, original.Attributes())
		} else if !find(u.all, subject).Exists() {
			return change, errNoUser
		}
		return change, nil
	})
}

func (t Team) updateUsers(ctx context.Context, plan func(users) (engine.Change, error)) error {
	if !t.Engine.IsWritable("user") {
		return conflict("users cannot be changed on this server until WRITABLE_TYPES has the type user")
	}
	return t.Engine.Update(ctx, func(s *facts.State) (engine.Change, error) { return plan(usersOf(s)) })
}

// roles returns them as a sorted set.
func roles(attributes map[string]any) []string {
	names, _ := attributes["roles"].([]string)
	names = slices.Clone(names)
	stored, _ := attributes["roles"].([]any)
	for _, name := range stored {
		names = append(names, fmt.Sprint(name))
	}
	slices.Sort(names)
	return slices.Compact(names)
}
