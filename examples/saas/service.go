package main

import (
	"context"
	"database/sql"
	"io/fs"
	"net/http"
	"strings"
	"time"

	_ "github.com/jackc/pgx/v5/stdlib"
	_ "github.com/mattn/go-sqlite3"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pdp/sqlstore"
	"github.com/zentodo/zentodo/pep/httppep"
)

// The queries suit both databases, provided that $1, $2, … come in order.
// WITHOUT ROWID has SQLite keep a tenant's invoices together.
const tables = `
CREATE TABLE IF NOT EXISTS orgs (id uuid PRIMARY KEY, name text NOT NULL);
CREATE TABLE IF NOT EXISTS projects (
	id     uuid PRIMARY KEY,
	org_id uuid NOT NULL REFERENCES orgs ON DELETE CASCADE,
	name   text NOT NULL,
	UNIQUE (org_id, id));
CREATE TABLE IF NOT EXISTS invoices (
	org_id     uuid NOT NULL,
	id         uuid NOT NULL,
	project_id uuid NOT NULL,
	cents      bigint NOT NULL,
	approved   boolean NOT NULL DEFAULT false,
	PRIMARY KEY (org_id, id),
	FOREIGN KEY (org_id, project_id) REFERENCES projects (org_id, id) ON DELETE CASCADE) WITHOUT ROWID;
-- It has every column, so a guest's page needs no look at the table.
CREATE INDEX IF NOT EXISTS invoices_by_project ON invoices (org_id, project_id, id, cents, approved);`

// Unless it is told that a project implies its organisation, PostgreSQL expects
// a guest to have few invoices, and sorts them all for each page.
const statistics = "CREATE STATISTICS IF NOT EXISTS invoices_tenancy (dependencies) ON org_id, project_id FROM invoices"

// service keeps its rows and the PDP's facts in one database.
type service struct {
	db      *sql.DB
	dialect string
	facts   *sqlstore.DB
	pdp     *pdp.PDP
	enforce *httppep.Enforcer
}

func open(ctx context.Context, url string, policy fs.FS, verifier httppep.TokenVerifier) (*service, error) {
	dialect, driver, source := "sqlite", "sqlite3", url+"?_txlock=immediate&_foreign_keys=on&_synchronous=full"
	schema := tables
	if strings.HasPrefix(url, "postgres://") || strings.HasPrefix(url, "postgresql://") {
		dialect, driver, source = "postgres", "pgx", url
		schema = strings.ReplaceAll(tables, "WITHOUT ROWID", "") + statistics
	}
	facts, err := sqlstore.Open(ctx, url)
	if err != nil {
		return nil, err
	}
	s := &service{dialect: dialect, facts: facts}
	if s.db, err = sql.Open(driver, source); err != nil {
		facts.Close()
		return nil, err
	}
	s.db.SetMaxOpenConns(10)
	s.db.SetMaxIdleConns(10)
	if _, err = s.db.ExecContext(ctx, schema); err == nil {
		s.pdp, err = pdp.New(ctx, pdp.Config{Policies: policy, Strict: true, Database: facts, History: 90 * 24 * time.Hour})
	}
	if err != nil {
		s.close()
		return nil, err
	}
	s.enforce = &httppep.Enforcer{Verifier: verifier, PDP: s.pdp, Mapping: &httppep.Mapping{
		Subject: func(caller *httppep.Caller) (authzen.Subject, error) { return subjectOf(caller), nil },
		Context: contextOf,
	}}
	return s, nil
}

func (s *service) close() {
	s.db.Close()
	s.facts.Close()
}

// write changes facts alone.
func (s *service) write(r *http.Request, change pdp.Change) error {
	change.Actor = new(callerOf(r))
	_, err := s.pdp.Write(r.Context(), change)
	return err
}

// commit changes a row and facts together: both, or neither.
func (s *service) commit(r *http.Request, change pdp.Change, statement string, args ...any) error {
	tx, err := s.db.BeginTx(r.Context(), nil)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }()
	if err := changedRow(tx.ExecContext(r.Context(), statement, args...)); err != nil {
		return err
	}
	change.Actor = new(callerOf(r))
	if _, err := s.pdp.WriteFactsTx(r.Context(), tx, change); err != nil {
		return err
	}
	return tx.Commit()
}

// changedRow makes it an error that a statement found no row.
func changedRow(result sql.Result, err error) error {
	if err != nil {
		return err
	}
	n, err := result.RowsAffected()
	if err == nil && n == 0 {
		return sql.ErrNoRows
	}
	return err
}

func callerOf(r *http.Request) pdp.Ref {
	subject := subjectOf(httppep.CallerOf(r))
	return pdp.Ref{Type: subject.Type, ID: subject.ID}
}
