package main

import (
	"database/sql"
	"fmt"
	"path/filepath"
	"time"
)

// saasScenario holds a page of examples/saas among a million invoices to twice
// the time of one among a thousand.
func (b *bench) saasScenario() {
	compare := func(kind, driver, fewURL, manyURL string) {
		few := b.startSaaS(fewURL)
		defer few.stop()
		many := b.startSaaS(manyURL)
		defer many.stop()
		easy, hard := invoicePages(few, driver, fewURL, 5, 1000), invoicePages(many, driver, manyURL, 100, 1_000_000/b.divisor)
		timeOf := func(w workload) func() time.Duration {
			w.warmUp()
			return func() time.Duration { return time.Duration(float64(time.Second) / w.drive(b.duration).perSecond) }
		}
		b.slowdown("A tenant's page of 50 invoices: among 1,000, then 1,000,000, "+kind, 2, timeOf(easy), timeOf(hard))
	}
	compare("SQLite", "sqlite3", filepath.Join(b.folder, "few-invoices.db"), filepath.Join(b.folder, "many-invoices.db"))
	if hasPostgres() {
		b.withPostgres(func(few string) {
			b.withPostgres(func(many string) { compare("PostgreSQL", "pgx", few, many) })
		})
	}
}

// startSaaS finds the service beside the binary, where `make bench` builds it.
func (b *bench) startSaaS(url string) *server {
	return b.launch(b.folder, []string{"PORT=0", "DATABASE_URL=" + url}, filepath.Join(filepath.Dir(b.binary), "saas"), "-insecure-sign-in")
}

type listedInvoice struct {
	ID, Org, Project string
	Cents            int
}

type invoicePage struct {
	Invoices []listedInvoice
	Next     string
}

func invoiceID(n int) string { return fmt.Sprintf("00000000-0000-7000-8000-%012d", n) }

// invoicePages deals the invoices out in turn to each organisation's two projects.
// It asks for a first and a middle page, as the holder of a role and as the guest
// of one project.
func invoicePages(s *server, driver, url string, orgs, total int) workload {
	db := must(sql.Open(driver, url))
	defer db.Close()
	must(db.Exec("CREATE TABLE dealt (turn integer PRIMARY KEY, org_id uuid, project_id uuid)"))
	w := workload{target: s.target}
	for o := range orgs {
		admin := target{s.url, fmt.Sprint("Bearer admin-", o)}
		create := func(path string) string {
			var made struct{ ID string }
			check(readReply(admin.call("POST", path, `{"name":"A name"}`), &made))
			return made.ID
		}
		org := create("/orgs")
		projects := []string{create("/orgs/" + org + "/projects"), create("/orgs/" + org + "/projects")}
		admin.call("PUT", "/orgs/"+org+"/roles/clerk", `{"permissions":["read_invoices"]}`)
		admin.call("PUT", fmt.Sprint("/orgs/", org, "/members/user/clerk-", o), `{"roles":["clerk"]}`)
		admin.call("PUT", fmt.Sprint("/projects/", projects[0], "/guests/guest-", o), `{"until":"2999-01-01T00:00:00Z"}`)
		for p, project := range projects {
			must(db.Exec("INSERT INTO dealt VALUES ($1, $2, $3)", p*orgs+o, org, project))
		}
		for reader, step := range map[string]int{"clerk": orgs, "guest": 2 * orgs} {
			for _, after := range []int{0, total / 4} {
				var page invoicePage
				for n := after + 1; len(page.Invoices) < 50; n++ {
					if n%step == o {
						page.Invoices = append(page.Invoices, listedInvoice{invoiceID(n), org, projects[n/orgs%2], n})
					}
				}
				page.Next = page.Invoices[49].ID
				as := target{s.url, fmt.Sprint("Bearer ", reader, "-", o)}
				w.requests = append(w.requests, request{wire: as.encode("GET", "/orgs/"+org+"/invoices?after="+invoiceID(after), ""), verify: want(page)})
			}
		}
	}
	id := map[string]string{
		"sqlite3": "printf('00000000-0000-7000-8000-%012d', i)",
		"pgx":     "('00000000-0000-7000-8000-' || lpad(i::text, 12, '0'))::uuid",
	}[driver]
	must(db.Exec(fmt.Sprintf(`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < %d)
		INSERT INTO invoices (id, org_id, project_id, cents)
		SELECT %s, org_id, project_id, i FROM n CROSS JOIN dealt WHERE turn = i %% %d ORDER BY i`, total, id, 2*orgs)))
	if driver == "pgx" { // As autovacuum soon would.
		must(db.Exec("VACUUM ANALYZE"))
	}
	return w
}
