package main

import (
	"net/http"

	"github.com/zentodo/zentodo/pdp"
)

// roleIn starts the role's id with the organisation's, so no name that an admin
// chooses can mean another tenant's role.
func roleIn(org pdp.Ref, name string) pdp.Ref {
	return pdp.Ref{Type: "role", ID: org.ID + "/" + name}
}

func membershipIn(org, who pdp.Ref) pdp.Ref {
	return pdp.Ref{Type: "membership", ID: org.ID + "/" + who.Type + "/" + who.ID}
}

// join adds someone's membership to a change, and returns it. It grants nothing.
func join(change *pdp.Change, org, who pdp.Ref) pdp.Ref {
	member := membershipIn(org, who)
	put(change, link(member, "org", org, ""), link(member, "holder", who, ""))
	return member
}

// byAdmin starts a change that is a 409 if the caller has just been removed, or
// the organisation deleted. So two admins cannot remove each other at once.
func byAdmin(r *http.Request, org pdp.Ref) pdp.Change {
	admin := relationOf(org, "admin")
	admin.SubjectType, admin.SubjectID = "membership", membershipIn(org, callerOf(r)).ID
	return pdp.Change{Require: []pdp.Requirement{exists(admin)}}
}

// link is the relationship resource#relation@subject#subjectRelation.
func link(resource pdp.Ref, relation string, subject pdp.Ref, subjectRelation string) pdp.Relationship {
	return pdp.Relationship{
		ResourceType: resource.Type, ResourceID: resource.ID, Relation: relation,
		SubjectType: subject.Type, SubjectID: subject.ID, SubjectRelation: subjectRelation,
	}
}

func put(change *pdp.Change, links ...pdp.Relationship) {
	change.Put.Relationships = append(change.Put.Relationships, links...)
}

func relationOf(resource pdp.Ref, relation string) pdp.Selection {
	return pdp.Selection{ResourceType: resource.Type, ResourceID: resource.ID, Relation: relation}
}

func grantsTo(subject pdp.Ref, resourceType string) pdp.Selection {
	return pdp.Selection{ResourceType: resourceType, SubjectType: subject.Type, SubjectID: subject.ID}
}

func exists(selection pdp.Selection) pdp.Requirement {
	return pdp.Requirement{Relationships: &selection, Exists: new(true)}
}
