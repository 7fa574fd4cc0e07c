package main

import (
	"net/http"
	"strings"

	"github.com/google/uuid"

	"github.com/zentodo/zentodo/pdp"
)

// named is an organisation or a project. The service chooses its id, so nobody
// can take over the id, and with it the history, of one that was deleted.
type named struct {
	ID   string `json:"id"`
	Name string `json:"name"`
}

func newNamed(r *http.Request) (named, error) {
	var body struct{ Name string }
	if err := decode(r, &body); err != nil {
		return named{}, err
	}
	if body.Name == "" || strings.ContainsRune(body.Name, 0) {
		return named{}, refuse(http.StatusBadRequest, "name must be text, and not empty")
	}
	return named{uuid.NewString(), body.Name}, nil
}

func orgOf(r *http.Request) pdp.Ref { return pdp.Ref{Type: "org", ID: r.PathValue("org")} }

func (s *service) createOrg(r *http.Request) (any, error) {
	row, err := newNamed(r)
	if err != nil {
		return nil, err
	}
	org := pdp.Ref{Type: "org", ID: row.ID}
	var change pdp.Change
	founder := join(&change, org, callerOf(r))
	put(&change, link(org, "admin", founder, "holder"))
	return row, s.commit(r, change, "INSERT INTO orgs (id, name) VALUES ($1, $2)", row.ID, row.Name)
}

func (s *service) createProject(r *http.Request) (any, error) {
	row, err := newNamed(r)
	if err != nil {
		return nil, err
	}
	org := orgOf(r)
	change := byAdmin(r, org)
	put(&change, link(pdp.Ref{Type: "project", ID: row.ID}, "org", org, ""))
	return row, s.commit(r, change, "INSERT INTO projects (id, org_id, name) SELECT $1, id, $2 FROM orgs WHERE id = $3", row.ID, row.Name, org.ID)
}

func (s *service) deleteOrg(r *http.Request) (any, error) {
	org := orgOf(r)
	everything := pdp.Delete{Objects: []pdp.Ref{org}, Cascade: []string{"project#org", "role#org", "membership#org"}}
	return nil, s.commit(r, pdp.Change{Delete: everything}, "DELETE FROM orgs WHERE id = $1", org.ID)
}

func (s *service) suspend(r *http.Request) (any, error) {
	org := orgOf(r)
	// Every organisation has an admin, so this is to require that it exists.
	change := pdp.Change{Require: []pdp.Requirement{exists(relationOf(org, "admin"))}}
	put(&change, link(org, "suspended", pdp.Ref{Type: "user", ID: "*"}, ""), link(org, "suspended", pdp.Ref{Type: "service", ID: "*"}, ""))
	return nil, explainConflict(s.write(r, change), "there is no such organisation")
}

func (s *service) resume(r *http.Request) (any, error) {
	return nil, s.write(r, pdp.Change{Delete: pdp.Delete{Relationships: []pdp.Selection{relationOf(orgOf(r), "suspended")}}})
}

func (s *service) orgHistory(r *http.Request) (any, error) {
	return s.pdp.History(r.Context(), pdp.HistoryQuery{Object: new(orgOf(r)), Page: pageOf(r)})
}
