package team

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/zentodo/zentodo/internal/base/ids"
)

// nameAttributes name a user, as their subject id does.
var nameAttributes = []string{"id", "email"}

// isSameName ignores case in e-mail addresses, as people do.
func isSameName(a, b string) bool {
	return a == b || strings.EqualFold(a, b) && strings.Contains(a, "@")
}

// Named returns the subject ids of all users whom a name could mean.
func (t Team) Named(ctx context.Context, name string) ([]string, error) {
	s, err := t.Engine.Facts().Latest(ctx, "")
	if err != nil || name == "" {
		return nil, err
	}
	return usersOf(s).named(name), nil
}

// named reads every user, since the indexes know neither case nor a number's text.
func (u users) named(name string) []string {
	var subjects []string
	all, _ := u.all.All("user")
	for subject := all.Seek(""); subject != ""; subject = all.Seek(ids.After(subject)) {
		user := find(u.all, subject)
		fits := func(attribute string) bool {
			stored, _ := user.Attribute(attribute)
			return isSameName(name, stored.Text)
		}
		if isSameName(name, subject) || slices.ContainsFunc(nameAttributes, fits) {
			subjects = append(subjects, subject)
		}
	}
	return subjects
}

// namesOf returns all by which a user is found. One who is not there has none.
func namesOf(subject string, attributes map[string]any) []string {
	if attributes == nil {
		return nil
	}
	names := []string{subject}
	for _, attribute := range nameAttributes {
		if name := attributes[attribute]; name != nil && name != "" {
			names = append(names, fmt.Sprint(name))
		}
	}
	return slices.Compact(names)
}

// checkNames looks only at the names that a user gains, so that a clash which
// the folder came with does not keep anyone from losing a role.
func (u users) checkNames(subject string, attributes map[string]any) error {
	had := namesOf(subject, find(u.all, subject).Attributes())
	for _, name := range namesOf(subject, attributes) {
		if !slices.Contains(had, name) && slices.ContainsFunc(u.named(name), func(other string) bool { return other != subject }) {
			return conflict("%q is already the name of another user, or differs only in case from one", name)
		}
	}
	return nil
}
