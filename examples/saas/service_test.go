package main

import (
	"fmt"
	"net/http/httptest"
	"path"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/google/uuid"

	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pep/httppep"
)

const (
	untilLater   = ` {"until": "2999-01-01T00:00:00Z"}`
	untilEarlier = ` {"until": "2020-01-01T00:00:00Z"}`
)

func TestAnAdminDefinesRolesAtRunTime(t *testing.T) {
	onEachDatabase(t, func(w world) {
		a := w.acme
		w.same("an unknown role", w.want(409, "ann", "PUT "+a.org+`/members/user/bob {"roles": ["clerk"]}`),
			`{"error":"one of those roles is not defined, or you are no longer an admin"}`)
		w.want(204, "ann", "PUT "+a.org+`/roles/clerk {"permissions": ["read_invoices"]}`)
		w.want(204, "ann", "PUT "+a.org+`/members/user/bob {"roles": ["clerk"]}`)
		w.sees("bob", a, a.invoice)
		w.want(403, "bob", "POST "+a.project+`/invoices {"cents": 1}`)
		w.want(403, "bob", "PUT "+a.org+`/roles/clerk {"permissions": ["write_invoices"]}`)

		w.want(204, "ann", "PUT "+a.org+`/roles/clerk {"permissions": ["write_invoices"]}`)
		w.newInvoice("bob", a.project, 1)
		w.sees("bob", a)

		w.want(204, "ann", "DELETE "+a.org+"/roles/clerk")
		w.want(204, "ann", "PUT "+a.org+`/roles/clerk {"permissions": ["read_invoices"]}`)
		w.sees("bob", a)
	})
}

func TestAPutReplacesAMembersRoles(t *testing.T) {
	onEachDatabase(t, func(w world) {
		w.hire("ann", w.acme, "user/bob", "read_invoices")
		w.want(204, "ann", "PUT "+w.acme.org+`/members/user/bob {"admin": true, "roles": ["read_invoices"]}`)
		w.newProject("bob", w.acme.org)
		w.want(204, "ann", "PUT "+w.acme.org+`/members/user/bob {}`)
		w.sees("bob", w.acme)
	})
}

func TestALargeInvoiceNeedsAnAdminAndOnlyAnApproverIsToldSo(t *testing.T) {
	onEachDatabase(t, func(w world) {
		w.hire("ann", w.acme, "user/bob", "approve_invoices")
		large := w.newInvoice("ann", w.acme.project, 1_000_001)
		w.want(204, "bob", "POST "+w.acme.invoice+"/approval")
		w.same("bob's refusal", w.want(403, "bob", "POST "+large+"/approval"), `{"error":"Invoices over $10,000 need an admin's approval"}`)
		w.same("eve's refusal", w.want(403, "eve", "POST "+large+"/approval"), w.want(403, "eve", "POST "+w.acme.invoice+"/approval"))
		w.same("approved before", fetch[invoice](w, "ann", "GET "+large).Approved, false)
		w.want(204, "ann", "POST "+large+"/approval")
		w.same("approved after", fetch[invoice](w, "ann", "GET "+large).Approved, true)
	})
}

func TestAGuestReadsOneProjectUntilTheirTimeIsUp(t *testing.T) {
	onEachDatabase(t, func(w world) {
		a := w.acme
		other := w.newInvoice("ann", w.newProject("ann", a.org), 1)
		w.want(204, "ann", "PUT "+a.project+"/guests/gus"+untilLater)
		w.sees("gus", a, a.invoice)
		w.want(403, "gus", "GET "+other)
		w.want(403, "gus", "POST "+a.project+`/invoices {"cents": 1}`)
		w.want(403, "gus", "PUT "+a.project+"/guests/hal"+untilLater)
		w.want(204, "ann", "PUT "+a.project+"/guests/gus"+untilEarlier)
		w.sees("gus", a)
	})
}

func TestASuspensionClosesOneOrganisationToEveryone(t *testing.T) {
	onEachDatabase(t, func(w world) {
		a := w.acme
		w.hire("ann", a, "user/bob", "read_invoices")
		w.hire("ann", a, "service/billing", "read_invoices")
		w.want(204, "ann", "PUT "+a.project+"/guests/gus"+untilLater)
		everyone := []string{"ann", "agent:ann", "bob", "service:billing", "gus"}

		w.want(204, "staff:sam", "PUT "+a.org+"/suspension")
		for _, token := range everyone {
			w.sees(token, a)
		}
		for _, request := range requestsAbout(a) {
			w.want(403, "ann", request)
		}
		w.sees("eve", w.evil, w.evil.invoice)

		w.want(204, "staff:sam", "DELETE "+a.org+"/suspension")
		for _, token := range everyone {
			w.sees(token, a, a.invoice)
		}
		w.sees("staff:sam", a)
	})
}

func TestAServiceAccountIsNotTheUserOfItsName(t *testing.T) {
	onEachDatabase(t, func(w world) {
		w.hire("ann", w.acme, "service/billing", "read_invoices")
		w.sees("service:billing", w.acme, w.acme.invoice)
		w.sees("billing", w.acme)
		w.sees("service:ann", w.acme)
	})
}

func TestATokenWithNoNameIsNotValid(t *testing.T) {
	onEachDatabase(t, func(w world) {
		for _, token := range []string{"staff:", "service:", "agent:"} {
			w.want(401, token, "GET "+w.acme.invoice)
		}
	})
}

func TestAnAgentHasLessThanItsUser(t *testing.T) {
	onEachDatabase(t, func(w world) {
		a := w.acme
		w.sees("agent:ann", a, a.invoice, w.newInvoice("agent:ann", a.project, 1))
		w.sees("agent:eve", a)
		for _, request := range []string{"POST " + a.invoice + "/approval", "DELETE " + a.org, "PUT " + a.project + "/guests/gus" + untilLater, `POST /orgs {"name": "Mine"}`} {
			w.same(request, w.want(403, "agent:ann", request), `{"error":"An agent may only read and add invoices"}`)
		}
		w.enforce.Verifier = httppep.StaticTokens{"nameless": {ID: "ann", Claims: map[string]any{"act": "assistant"}}}
		w.want(403, "nameless", "DELETE "+a.org)
	})
}

func TestPagesHaveEachVisibleInvoiceOnce(t *testing.T) {
	onEachDatabase(t, func(w world) {
		a, hidden := w.acme, w.newProject("ann", w.acme.org)
		w.want(204, "ann", "PUT "+a.project+"/guests/gus"+untilLater)
		all, shared := []string{a.invoice}, []string{a.invoice}
		for i := range pageSize {
			if i%10 == 0 {
				all = append(all, w.newInvoice("ann", hidden, 1))
				w.newInvoice("eve", w.evil.project, 1)
			}
			invoice := w.newInvoice("ann", a.project, 1)
			all, shared = append(all, invoice), append(shared, invoice)
		}
		w.same("a page's size", len(fetch[invoicePage](w, "gus", "GET "+a.org+"/invoices").Invoices), pageSize)
		w.sees("ann", a, all...)
		w.sees("gus", a, shared...)
	})
}

func TestAnAdminSeesWhoHasAccess(t *testing.T) {
	onEachDatabase(t, func(w world) {
		a := w.acme
		w.hire("ann", a, "user/bob", "read_invoices")
		w.hire("ann", a, "user/cat", "write_invoices")
		w.hire("ann", a, "service/billing", "read_invoices")
		w.want(204, "ann", "PUT "+a.project+"/guests/gus"+untilLater)
		w.want(204, "ann", "PUT "+a.project+"/guests/hal"+untilEarlier)
		w.same("users", w.readersOf("ann", a.invoice, "user"), []string{"ann", "bob", "gus"})
		w.same("services", w.readersOf("ann", a.invoice, "service"), []string{"billing"})
		w.want(403, "bob", "GET "+a.invoice+"/readers/user")
	})
}

func TestRemovingSomeoneLeavesTheirOtherOrganisations(t *testing.T) {
	onEachDatabase(t, func(w world) {
		a := w.acme
		w.hire("ann", a, "user/eve", "read_invoices")
		w.want(204, "ann", "PUT "+a.project+"/guests/eve"+untilLater)
		w.want(204, "ann", "DELETE "+a.org+"/members/user/eve")
		w.sees("eve", a)
		w.sees("eve", w.evil, w.evil.invoice)
		w.want(204, "ann", "PUT "+a.org+"/members/user/eve {}")
		w.sees("eve", a)
	})
}

func TestAnOrganisationKeepsAnAdmin(t *testing.T) {
	onEachDatabase(t, func(w world) {
		members := w.acme.org + "/members/user/"
		w.want(409, "ann", "DELETE "+members+"ann")
		w.want(409, "ann", "PUT "+members+"ann {}")
		w.want(204, "ann", "PUT "+members+`bob {"admin": true}`)

		// Without the middleware, both removals are as if already allowed.
		var both sync.WaitGroup
		for admin, other := range map[string]string{"ann": "bob", "bob": "ann"} {
			r := httppep.WithCaller(httptest.NewRequest("DELETE", "/", nil), &httppep.Caller{ID: admin})
			r.SetPathValue("org", w.acme.id)
			r.SetPathValue("type", "user")
			r.SetPathValue("id", other)
			both.Go(func() { handler(w.removeMember).ServeHTTP(httptest.NewRecorder(), r) })
		}
		both.Wait()
		ann, _ := w.send("ann", "GET "+w.acme.invoice)
		bob, _ := w.send("bob", "GET "+w.acme.invoice)
		w.same("the two admins' statuses", []int{min(ann, bob), max(ann, bob)}, []int{200, 403})
	})
}

func TestDeletingAnOrganisationLeavesNothingOfIt(t *testing.T) {
	onEachDatabase(t, func(w world) {
		before := w.stored()
		gone := w.newTenant("ann")
		w.hire("ann", gone, "user/eve", "read_invoices")
		w.want(204, "ann", "PUT "+gone.project+"/guests/gus"+untilLater)
		w.want(204, "ann", "DELETE "+gone.org)
		w.want(404, "staff:sam", "DELETE "+gone.org)
		w.same("suspending it", w.want(409, "staff:sam", "PUT "+gone.org+"/suspension"), `{"error":"there is no such organisation"}`)
		w.same("what is stored", w.stored(), before)
		w.sees("ann", gone)
		w.sees("ann", w.acme, w.acme.invoice)
		if got := w.history("staff:sam", gone.org); !slices.Contains(got, "ann removed org#admin") {
			w.Errorf("got the history %q, want it to say who deleted the organisation", got)
		}
	})
}

func (w world) history(token, path string) (entries []string) {
	w.Helper()
	for _, entry := range fetch[pdp.History](w, token, "GET "+path+"/history").Changes {
		entries = append(entries, fmt.Sprintf("%s %s %s#%s", entry.Actor.ID, entry.Change, entry.Relationship.ResourceType, entry.Relationship.Relation))
	}
	slices.Sort(entries)
	return entries
}

func TestTheHistorySaysWhoChangedWhatInOneOrganisation(t *testing.T) {
	onEachDatabase(t, func(w world) {
		w.hire("ann", w.acme, "user/eve", "read_invoices")
		w.want(204, "ann", "PUT "+w.acme.org+"/members/user/eve {}")
		w.same("eve's", w.history("ann", w.acme.org+"/members/user/eve"), []string{
			"ann added membership#holder", "ann added membership#org", "ann added role#assignee", "ann removed role#assignee",
		})
		w.want(204, "staff:sam", "PUT "+w.evil.org+"/suspension")
		w.same("Evil's", w.history("staff:sam", w.evil.org), []string{
			"eve added membership#org", "eve added org#admin", "eve added project#org", "sam added org#suspended", "sam added org#suspended",
		})
	})
}

func TestARowAndItsGrantsCommitTogether(t *testing.T) {
	onEachDatabase(t, func(w world) {
		before := w.stored()
		// The row is inserted, and then the PDP refuses a membership with so long an id.
		w.want(400, strings.Repeat("x", 1000), `POST /orgs {"name": "Half"}`)
		w.same("after facts that fail", w.stored(), before)

		// The facts are written, and then a deferred constraint refuses the commit.
		if _, err := w.db.Exec("CREATE TABLE late (org_id uuid REFERENCES orgs DEFERRABLE INITIALLY DEFERRED)"); err != nil {
			w.Fatal(err)
		}
		var change pdp.Change
		put(&change, link(pdp.Ref{Type: "org", ID: w.acme.id}, "suspended", pdp.Ref{Type: "user", ID: "*"}, ""))
		r := httppep.WithCaller(httptest.NewRequest("POST", "/", nil), &httppep.Caller{ID: "sam"})
		if err := w.commit(r, change, "INSERT INTO late VALUES ($1)", uuid.NewString()); !strings.Contains(strings.ToLower(fmt.Sprint(err)), "foreign key") {
			w.Fatalf("got %v, want the foreign key to refuse the commit", err)
		}
		w.same("after a commit that fails", w.stored(), before)
		w.sees("ann", w.acme, w.acme.invoice)
	})
}

func TestBadInputIsRefusedAndChangesNothing(t *testing.T) {
	onEachDatabase(t, func(w world) {
		a, before := w.acme, w.stored()
		for _, request := range []string{
			`POST /orgs {}`, `POST /orgs {"name": "a\u0000"}`, `POST /orgs {"name": "` + strings.Repeat("x", 70_000) + `"}`,
			"POST " + a.project + `/invoices {"cents": -1}`, "POST " + a.project + `/invoices {"cents": 1.5}`,
			"PUT " + a.project + "/guests/gus {}", "PUT " + a.project + "/guests/*" + untilLater,
			"PUT " + a.org + `/members/user/* {"admin": true}`, "PUT " + a.org + "/members/role/clerk {}", "PUT " + a.org + "/members/user/a%00 {}",
			"PUT " + a.org + `/roles/boss {"permissions": ["admin"]}`, "PUT " + a.org + "/roles/%FF {}",
			"GET " + a.org + "/invoices?after=1", "GET " + a.org + "/history?page=1", "GET /orgs/acme/invoices", "GET " + a.org + "/invoices/1",
			"GET " + strings.Replace(a.invoice, "-", "", 4), "GET " + a.org + "/invoices/" + strings.ReplaceAll(path.Base(a.invoice), "-", ""),
		} {
			w.want(400, "ann", request)
		}
		w.same("what is stored", w.stored(), before)
	})
}
