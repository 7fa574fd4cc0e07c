package main

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"reflect"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/testutil/databasetest"
	"github.com/zentodo/zentodo/policies"
)

// world is the service with two tenants: ann's Acme, and eve's Evil.
type world struct {
	*testing.T
	*service
	api        http.Handler
	acme, evil tenant
}

// tenant has the paths of an organisation, one of its projects and an invoice in that.
type tenant struct{ id, org, project, invoice string }

func onEachDatabase(t *testing.T, test func(w world)) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		s, err := open(t.Context(), url, policies.SaaS(), insecureSignIn{})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(s.close)
		w := world{T: t, service: s, api: s.routes()}
		w.acme, w.evil = w.newTenant("ann"), w.newTenant("eve")
		test(w)
	})
}

// send takes a request as "METHOD PATH BODY".
func (w world) send(token, request string) (status int, body string) {
	method, rest, _ := strings.Cut(request, " ")
	path, body, _ := strings.Cut(rest, " ")
	r, reply := httptest.NewRequest(method, path, strings.NewReader(body)), httptest.NewRecorder()
	if token != "" {
		r.Header.Set("Authorization", "Bearer "+token)
	}
	w.api.ServeHTTP(reply, r)
	return reply.Code, reply.Body.String()
}

func (w world) want(status int, token, request string) string {
	w.Helper()
	got, body := w.send(token, request)
	if got != status {
		w.Fatalf("%s: %s: got %d %s, want %d", token, request, got, body, status)
	}
	return body
}

func (w world) same(what string, got, want any) {
	w.Helper()
	if !reflect.DeepEqual(got, want) {
		w.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func fetch[T any](w world, token, request string) (reply T) {
	w.Helper()
	if err := json.Unmarshal([]byte(w.want(200, token, request)), &reply); err != nil {
		w.Fatal(err)
	}
	return reply
}

func (w world) newTenant(admin string) tenant {
	id := fetch[named](w, admin, `POST /orgs {"name": "A firm"}`).ID
	project := w.newProject(admin, "/orgs/"+id)
	return tenant{id, "/orgs/" + id, project, w.newInvoice(admin, project, 500)}
}

func (w world) newProject(token, org string) string {
	return "/projects/" + fetch[named](w, token, "POST "+org+`/projects {"name": "A project"}`).ID
}

func (w world) newInvoice(token, project string, cents int) string {
	w.Helper()
	return pathOf(fetch[invoice](w, token, fmt.Sprintf(`POST %s/invoices {"cents": %d}`, project, cents)))
}

func pathOf(i invoice) string { return "/orgs/" + i.Org + "/invoices/" + i.ID }

// hire defines a role with one permission, named after it, and gives it to a member such as user/bob.
func (w world) hire(admin string, t tenant, member, permission string) {
	w.Helper()
	w.want(204, admin, fmt.Sprintf(`PUT %s/roles/%s {"permissions": [%[2]q]}`, t.org, permission))
	w.want(204, admin, fmt.Sprintf(`PUT %s/members/%s {"roles": [%q]}`, t.org, member, permission))
}

// sees wants all the pages of a list to have just those invoices, and each to open.
func (w world) sees(token string, t tenant, want ...string) {
	w.Helper()
	var got []string
	for after, more := "", true; more; more = after != "" {
		page := fetch[invoicePage](w, token, "GET "+t.org+"/invoices?after="+after)
		for _, i := range page.Invoices {
			w.same("the listed invoice", i, fetch[invoice](w, token, "GET "+pathOf(i)))
			got = append(got, pathOf(i))
		}
		after = page.Next
	}
	w.same(token+"'s list", got, want)
	if len(want) == 0 {
		w.want(403, token, "GET "+t.invoice)
	}
}

func (w world) readersOf(admin, invoice, kind string) (ids []string) {
	w.Helper()
	for _, result := range fetch[authzen.Results](w, admin, "GET "+invoice+"/readers/"+kind).Results {
		ids = append(ids, result.ID)
	}
	return ids
}

// stored counts the rows of each table, and the relationships.
func (w world) stored() (counts [4]int) {
	w.Helper()
	for i, table := range []string{"orgs", "projects", "invoices", "zentodo_relationships"} {
		if err := w.db.QueryRow("SELECT count(*) FROM " + table).Scan(&counts[i]); err != nil {
			w.Fatal(err)
		}
	}
	return counts
}
