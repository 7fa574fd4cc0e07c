package main

import (
	"cmp"
	"database/sql"
	"errors"
	"fmt"
	"net/http"

	"github.com/google/uuid"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pep/httppep"
)

const pageSize = 50

type invoice struct {
	ID       string `json:"id"`
	Org      string `json:"org"`
	Project  string `json:"project"`
	Cents    int64  `json:"cents"`
	Approved bool   `json:"approved"`
}

const invoiceColumns = "id, org_id, project_id, cents, approved"

func scanInvoice(row interface{ Scan(...any) error }) (i invoice, err error) {
	err = row.Scan(&i.ID, &i.Org, &i.Project, &i.Cents, &i.Approved)
	return i, err
}

// invoiceRows and storedInvoice give the PDP the same attributes, so a list and
// a single question agree.
var invoiceRows = httppep.Rows{Type: "invoice", Columns: map[string]*authzen.Column{
	"id":      {Name: "id", Type: "uuid"},
	"org":     {Name: "org_id", Type: "uuid"},
	"project": {Name: "project_id", Type: "uuid"},
	"cents":   {Name: "cents", Type: "integer"},
}}

func (s *service) storedInvoice(r *http.Request) (authzen.Resource, error) {
	resource := authzen.Resource{Type: "invoice", ID: r.PathValue("invoice")}
	if err := cmp.Or(checkID("org", r.PathValue("org")), checkID("invoice", resource.ID)); err != nil {
		return resource, err
	}
	i, err := s.loadInvoice(r)
	if errors.Is(err, sql.ErrNoRows) {
		return resource, nil // It is in no organisation, so it is refused just as another tenant's is.
	}
	resource.Properties = map[string]any{"org": i.Org, "project": i.Project, "cents": i.Cents}
	return resource, err
}

func (s *service) loadInvoice(r *http.Request) (invoice, error) {
	return scanInvoice(s.db.QueryRowContext(r.Context(), "SELECT "+invoiceColumns+" FROM invoices WHERE org_id = $1 AND id = $2",
		r.PathValue("org"), r.PathValue("invoice")))
}

func (s *service) showInvoice(r *http.Request) (any, error) { return s.loadInvoice(r) }

// addInvoice writes no fact. The organisation comes from the project's row, never from the client.
func (s *service) addInvoice(r *http.Request) (any, error) {
	var body struct{ Cents int64 }
	if err := decode(r, &body); err != nil {
		return nil, err
	}
	if body.Cents <= 0 {
		return nil, refuse(http.StatusBadRequest, "cents must be above 0")
	}
	id := uuid.Must(uuid.NewV7()) // These sort by time.
	return scanInvoice(s.db.QueryRowContext(r.Context(), `INSERT INTO invoices (id, org_id, project_id, cents)
		SELECT $1, org_id, id, $2 FROM projects WHERE id = $3 RETURNING `+invoiceColumns, id.String(), body.Cents, r.PathValue("project")))
}

func (s *service) approve(r *http.Request) (any, error) {
	return nil, changedRow(s.db.ExecContext(r.Context(), "UPDATE invoices SET approved = true WHERE org_id = $1 AND id = $2",
		r.PathValue("org"), r.PathValue("invoice")))
}

type invoicePage struct {
	Invoices []invoice `json:"invoices"`
	// Next is the next page's ?after=. It only says where to start, so a forged one opens nothing.
	Next string `json:"next,omitempty"`
}

func (s *service) listInvoices(r *http.Request) (any, error) {
	org, after := r.PathValue("org"), cmp.Or(r.URL.Query().Get("after"), uuid.Nil.String())
	if err := cmp.Or(checkID("org", org), checkID("after", after)); err != nil {
		return nil, err
	}
	where, args, err := s.enforce.Where(r, "read", invoiceRows, s.dialect, org, after)
	if err != nil {
		return nil, err
	}
	query := fmt.Sprintf("SELECT %s FROM invoices WHERE org_id = $1 AND id > $2 AND %s ORDER BY id LIMIT %d", invoiceColumns, where, pageSize+1)
	rows, err := s.db.QueryContext(r.Context(), query, args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	page := invoicePage{Invoices: []invoice{}}
	for rows.Next() {
		i, err := scanInvoice(rows)
		if err != nil {
			return nil, err
		}
		page.Invoices = append(page.Invoices, i)
	}
	if len(page.Invoices) > pageSize {
		page.Invoices, page.Next = page.Invoices[:pageSize], page.Invoices[pageSize-1].ID
	}
	return page, rows.Err()
}

// readers answers "who has access to this?", by whichever role or invitation.
func (s *service) readers(r *http.Request) (any, error) {
	who, err := memberOf(r)
	if err != nil {
		return nil, err
	}
	resource, err := s.storedInvoice(r)
	if err != nil {
		return nil, err
	}
	return s.pdp.Search(r.Context(), authzen.Search{
		Target: authzen.Subjects, Subject: authzen.Subject{Type: who.Type}, Action: authzen.Action{Name: "read"}, Resource: resource, Page: pageOf(r),
	})
}
