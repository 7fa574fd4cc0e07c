package rules

import (
	"context"
	"errors"
	"testing"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/ids"
	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

var errDatabaseDown = errors.New("the database is down")

// usersDown has users that cannot be read.
type usersDown struct{}

func (usersDown) MayBeWritten(entityType string) bool { return entityType == "user" }

func (usersDown) Written(context.Context) (*entity.Written, error) { return nil, errDatabaseDown }

type noBase struct{}

func (noBase) Allows(authzen.Item) (bool, error) { return false, nil }

func (noBase) Candidates(authzen.Search) (ids.Cursor, error) { return ids.Nothing, nil }

func TestAnEntityThatCannotBeReadEndsTheQuestion(t *testing.T) {
	search := authzen.Search{
		Target: authzen.Resources, Action: authzen.Action{Name: "read"}, Resource: authzen.Resource{Type: "doc"},
		Subject: authzen.Subject{Type: "user", ID: "bob", Properties: map[string]any{"level": 1}},
	}
	memo := authzen.Item{Resource: &authzen.Resource{Type: "doc", ID: "memo"}}
	for _, condition := range []string{
		`principal has banned`, `principal.banned`, `principal in group::"banned"`, `principal.hasTag("banned")`,
		`user::"ann" has banned`, `user::"ann" in group::"banned"`,
	} {
		for _, text := range []string{
			`permit (principal, action, resource) unless { ` + condition + ` };`,
			`permit (principal, action, resource); forbid (principal, action, resource) when { ` + condition + ` };`,
		} {
			p, err := Load([]policyfile.File{{Path: "rules.cedar", Text: []byte(text)}}, Ground{})
			if err != nil {
				t.Fatal(err)
			}
			a := NewAsker(t.Context(), p, Facts{Written: usersDown{}}, Defaults(search), false)
			got := map[string]error{}
			_, got["decision"] = a.Judge(memo)
			_, got["next decision"] = a.Judge(memo)
			_, got["search"] = a.Search(search, noBase{}, "", 10)
			_, got["filter"] = a.Filter(search, nil, noBase{})
			_, got["residue"] = a.Residue(authzen.Item{}, Open{Resource: true})
			for question, err := range got {
				if !errors.Is(err, errDatabaseDown) {
					t.Errorf("%s of %s: got the error %v, want %q", question, text, err, errDatabaseDown)
				}
			}
		}
	}
}
