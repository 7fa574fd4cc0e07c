package main

import (
	"net/http"
	"time"

	"github.com/zentodo/zentodo/pdp"
)

// grantable has what a role may be given, and the organisation's relation for it.
var grantable = map[string]string{"read_invoices": "reader", "write_invoices": "writer", "approve_invoices": "approver"}

func (s *service) putRole(r *http.Request) (any, error) {
	var body struct{ Permissions []string }
	if err := decode(r, &body); err != nil {
		return nil, err
	}
	org := orgOf(r)
	role, change := roleIn(org, r.PathValue("role")), byAdmin(r, org)
	change.Delete.Relationships = []pdp.Selection{grantsTo(role, "org")}
	put(&change, link(role, "org", org, ""))
	for _, permission := range body.Permissions {
		relation, known := grantable[permission]
		if !known {
			return nil, refuse(http.StatusBadRequest, "a permission is read_invoices, write_invoices or approve_invoices")
		}
		put(&change, link(org, relation, role, "assignee"))
	}
	return nil, s.write(r, change)
}

func (s *service) deleteRole(r *http.Request) (any, error) {
	change := byAdmin(r, orgOf(r))
	change.Delete.Objects = []pdp.Ref{roleIn(orgOf(r), r.PathValue("role"))}
	return nil, s.write(r, change)
}

// putMember replaces someone's roles.
func (s *service) putMember(r *http.Request) (any, error) {
	var body struct {
		Admin bool
		Roles []string
	}
	if err := decode(r, &body); err != nil {
		return nil, err
	}
	who, err := otherMember(r)
	if err != nil {
		return nil, err
	}
	org := orgOf(r)
	change := byAdmin(r, org)
	member := join(&change, org, who)
	change.Delete.Relationships = []pdp.Selection{grantsTo(member, "org"), grantsTo(member, "role")}
	if body.Admin {
		put(&change, link(org, "admin", member, "holder"))
	}
	for _, name := range body.Roles {
		role := roleIn(org, name)
		change.Require = append(change.Require, exists(relationOf(role, "org")))
		put(&change, link(role, "assignee", member, "holder"))
	}
	return nil, explainConflict(s.write(r, change), "one of those roles is not defined, or you are no longer an admin")
}

// removeMember takes away all that someone has here, as a guest too.
func (s *service) removeMember(r *http.Request) (any, error) {
	who, err := otherMember(r)
	if err != nil {
		return nil, err
	}
	change := byAdmin(r, orgOf(r))
	change.Delete.Objects = []pdp.Ref{membershipIn(orgOf(r), who)}
	return nil, s.write(r, change)
}

func (s *service) putGuest(r *http.Request) (any, error) {
	var body struct{ Until time.Time }
	if err := decode(r, &body); err != nil {
		return nil, err
	}
	if body.Until.IsZero() {
		return nil, refuse(http.StatusBadRequest, "until must say when the guest's access ends")
	}
	project, org := pdp.Ref{Type: "project", ID: r.PathValue("project")}, pdp.Ref{Type: "org"}
	if err := s.db.QueryRowContext(r.Context(), "SELECT org_id FROM projects WHERE id = $1", project.ID).Scan(&org.ID); err != nil {
		return nil, err
	}
	change := byAdmin(r, org)
	guest := join(&change, org, pdp.Ref{Type: "user", ID: r.PathValue("id")})
	visit := link(project, "guest", guest, "holder")
	visit.ExpiresAt = &body.Until
	put(&change, visit)
	return nil, s.write(r, change)
}

// memberHistory is that of the membership. The user's would show their other organisations.
func (s *service) memberHistory(r *http.Request) (any, error) {
	who, err := memberOf(r)
	if err != nil {
		return nil, err
	}
	return s.pdp.History(r.Context(), pdp.HistoryQuery{Object: new(membershipIn(orgOf(r), who)), Page: pageOf(r)})
}

func memberOf(r *http.Request) (pdp.Ref, error) {
	who := pdp.Ref{Type: r.PathValue("type"), ID: r.PathValue("id")}
	if who.Type != "user" && who.Type != "service" {
		return pdp.Ref{}, refuse(http.StatusBadRequest, "the type is user or service")
	}
	return who, nil
}

// otherMember refuses the caller. With byAdmin, that always leaves an admin.
func otherMember(r *http.Request) (pdp.Ref, error) {
	who, err := memberOf(r)
	if err == nil && who == callerOf(r) {
		return pdp.Ref{}, refuse(http.StatusConflict, "ask another admin to change your own membership")
	}
	return who, err
}
