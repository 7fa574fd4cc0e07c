package main

import (
	"fmt"
	"net/url"
	"path"
	"strings"
	"testing"

	"github.com/google/uuid"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pdp"
)

// requestsAbout has every route that names something of a tenant's, except the list.
func requestsAbout(t tenant) []string {
	return []string{
		"DELETE " + t.org, "PUT " + t.org + "/suspension", "DELETE " + t.org + "/suspension",
		"POST " + t.org + `/projects {"name": "Mine"}`, "GET " + t.org + "/history",
		"PUT " + t.org + `/roles/spy {"permissions": ["read_invoices"]}`, "DELETE " + t.org + "/roles/spy",
		"PUT " + t.org + `/members/user/spy {"admin": true}`, "DELETE " + t.org + "/members/user/ann",
		"GET " + t.org + "/members/user/ann/history", "PUT " + t.project + "/guests/spy" + untilLater,
		"POST " + t.project + `/invoices {"cents": 1}`, "GET " + t.invoice, "POST " + t.invoice + "/approval", "GET " + t.invoice + "/readers/user",
	}
}

func TestAnotherTenantsThingsAreRefusedAsIfTheyDidNotExist(t *testing.T) {
	onEachDatabase(t, func(w world) {
		before := w.stored()
		nothing := requestsAbout(tenant{org: "/orgs/" + uuid.NewString(), project: "/projects/" + uuid.NewString(), invoice: w.acme.org + "/invoices/" + uuid.NewString()})
		for i, request := range requestsAbout(w.acme) {
			w.want(401, "", request)
			for _, token := range []string{"eve", "agent:eve", "service:ann"} {
				w.same(request, w.want(403, token, request), w.want(403, token, nothing[i]))
			}
		}
		w.want(401, "", "GET "+w.acme.org+"/invoices")
		w.sees("eve", w.acme)
		w.same("what is stored", w.stored(), before)
	})
}

func TestNoNameThatAnAdminChoosesReachesAnotherTenant(t *testing.T) {
	onEachDatabase(t, func(w world) {
		a, e := w.acme, w.evil
		w.hire("ann", a, "user/bob", "read_invoices")
		w.want(409, "eve", "PUT "+e.org+`/members/user/spy {"roles": ["read_invoices"]}`)
		for _, name := range []string{"read_invoices", a.id + "/read_invoices", "../" + a.id + "/read_invoices", "x#assignee@role:" + a.id + "/read_invoices", "*"} {
			role := e.org + "/roles/" + url.PathEscape(name)
			w.want(204, "eve", "PUT "+role+` {"permissions": ["read_invoices"]}`)
			w.want(204, "eve", fmt.Sprintf(`PUT %s/members/user/spy {"roles": [%q]}`, e.org, name))
			w.sees("spy", e, e.invoice)
			w.sees("spy", a)
			w.sees("bob", e)
			w.want(204, "eve", "DELETE "+role)
		}
		for _, id := range []string{"ann", "bob", "../../" + a.id + "/user/ann"} {
			w.want(204, "eve", "PUT "+e.project+"/guests/"+url.PathEscape(id)+untilLater)
			w.want(204, "eve", "PUT "+e.org+"/members/user/"+url.PathEscape(id)+` {"admin": true}`)
			w.sees("eve", a)
			if history := w.want(200, "eve", "GET "+e.org+"/members/user/"+url.PathEscape(id)+"/history"); strings.Contains(history, `"`+a.id) {
				w.Errorf("got the history %s, want nothing of Acme", history)
			}
			w.want(204, "eve", "DELETE "+e.org+"/members/user/"+url.PathEscape(id))
		}
		borrowed := e.org + "/invoices/" + path.Base(a.invoice)
		w.want(403, "eve", "GET "+borrowed)
		w.want(403, "eve", "POST "+borrowed+"/approval")
		w.want(403, "eve", "GET "+borrowed+"/readers/user")
		w.want(400, "eve", fmt.Sprintf(`POST %s/invoices {"cents": 1, "org": %q}`, e.project, a.id))
		w.want(400, "eve", fmt.Sprintf(`POST /orgs {"name": "Twin", "id": %q}`, a.id))
		w.want(204, "eve", "DELETE "+e.org)
		w.same("Acme's readers", w.readersOf("ann", a.invoice, "user"), []string{"ann", "bob"})
		w.sees("bob", a, a.invoice)
	})
}

func TestAnotherTenantsCursorOpensNothing(t *testing.T) {
	onEachDatabase(t, func(w world) {
		a, e := w.acme, w.evil
		w.newInvoice("ann", a.project, 1)
		after := "/invoices?after=" + path.Base(a.invoice)
		w.same("Acme's page", fetch[invoicePage](w, "eve", "GET "+a.org+after).Invoices, []invoice{})
		w.same("Evil's page", fetch[invoicePage](w, "eve", "GET "+e.org+after).Invoices, []invoice{fetch[invoice](w, "eve", "GET "+e.invoice)})

		for i := range pageSize {
			w.want(204, "ann", fmt.Sprintf("PUT %s/guests/guest-%d%s", a.project, i, untilLater))
		}
		history := "/history?page=" + url.QueryEscape(fetch[pdp.History](w, "ann", "GET "+a.org+"/history").Page.NextToken)
		w.same("the rest of the history", len(fetch[pdp.History](w, "ann", "GET "+a.org+history).Changes), 3)
		w.want(400, "eve", "GET "+e.org+history)
		readers := "/readers/user?page=" + url.QueryEscape(fetch[authzen.Results](w, "ann", "GET "+a.invoice+"/readers/user").Page.NextToken)
		w.same("the rest of the readers", len(fetch[authzen.Results](w, "ann", "GET "+a.invoice+readers).Results), 1)
		w.want(400, "eve", "GET "+e.invoice+readers)
	})
}
