package main

import (
	"database/sql"
	"encoding/json"
	"errors"
	"net/http"

	"github.com/google/uuid"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pep/httppep"
)

func (s *service) routes() http.Handler {
	mux := http.NewServeMux()
	route := func(pattern, action string, resource httppep.ResourceFunc, h handler) {
		mux.Handle(pattern, s.enforce.Require(action, resource)(h))
	}
	org, project := inPath("org"), inPath("project")

	route("POST /orgs", "create", newOrg, s.createOrg)
	route("DELETE /orgs/{org}", "delete", org, s.deleteOrg)
	route("PUT /orgs/{org}/suspension", "suspend", org, s.suspend)
	route("DELETE /orgs/{org}/suspension", "suspend", org, s.resume)
	route("POST /orgs/{org}/projects", "manage", org, s.createProject)
	route("GET /orgs/{org}/history", "read_history", org, s.orgHistory)

	route("PUT /orgs/{org}/roles/{role}", "manage", org, s.putRole)
	route("DELETE /orgs/{org}/roles/{role}", "manage", org, s.deleteRole)
	route("PUT /orgs/{org}/members/{type}/{id}", "manage", org, s.putMember)
	route("DELETE /orgs/{org}/members/{type}/{id}", "manage", org, s.removeMember)
	route("GET /orgs/{org}/members/{type}/{id}/history", "read_history", org, s.memberHistory)
	route("PUT /projects/{project}/guests/{id}", "manage", project, s.putGuest)

	route("POST /projects/{project}/invoices", "add_invoice", project, s.addInvoice)
	route("GET /orgs/{org}/invoices/{invoice}", "read", s.storedInvoice, s.showInvoice)
	route("POST /orgs/{org}/invoices/{invoice}/approval", "approve", s.storedInvoice, s.approve)
	route("GET /orgs/{org}/invoices/{invoice}/readers/{type}", "audit", s.storedInvoice, s.readers)
	// A list asks for a filter instead of a decision.
	mux.Handle("GET /orgs/{org}/invoices", s.enforce.Authenticate(handler(s.listInvoices)))
	return http.MaxBytesHandler(mux, 64<<10)
}

func newOrg(*http.Request) (authzen.Resource, error) {
	return authzen.Resource{Type: "org", ID: "new"}, nil
}

// inPath names the resource whose id is the path's value of that name.
func inPath(kind string) httppep.ResourceFunc {
	return func(r *http.Request) (authzen.Resource, error) {
		id := r.PathValue(kind)
		return authzen.Resource{Type: kind, ID: id}, checkID(kind, id)
	}
}

// checkID takes one spelling of an id, since PostgreSQL would take several that
// are different ids to the PDP.
func checkID(name, id string) error {
	if parsed, err := uuid.Parse(id); err != nil || parsed.String() != id {
		return refuse(http.StatusBadRequest, name+" must be a UUID, in lower case")
	}
	return nil
}

// handler returns the reply's body, or nil for none.
type handler func(*http.Request) (any, error)

func (h handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, err := h(r)
	switch {
	case errors.Is(err, sql.ErrNoRows):
		httppep.Abort(w, r, refuse(http.StatusNotFound, "there is no such thing"))
	case err != nil:
		httppep.Abort(w, r, err)
	case body == nil:
		w.WriteHeader(http.StatusNoContent)
	default:
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(body) // It fails only if the client has gone.
	}
}

func decode(r *http.Request, into any) error {
	decoder := json.NewDecoder(r.Body)
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(into); err != nil {
		return refuse(http.StatusBadRequest, "the body is not as expected: "+err.Error())
	}
	return nil
}

func refuse(status int, message string) error {
	return &authzen.Error{Status: status, Message: message}
}

// explainConflict rewords a write's unmet requirement, which the PDP names only by its number.
func explainConflict(err error, message string) error {
	if refusal, ok := errors.AsType[*authzen.Error](err); ok && refusal.Status == http.StatusConflict {
		return refuse(http.StatusConflict, message)
	}
	return err
}

// pageOf is for lists that the PDP makes. A token fits only its own question.
func pageOf(r *http.Request) *authzen.PageRequest {
	return &authzen.PageRequest{Limit: new(pageSize), Token: r.URL.Query().Get("page")}
}
