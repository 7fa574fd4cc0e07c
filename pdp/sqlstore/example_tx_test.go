package sqlstore_test

import (
	"context"
	"database/sql"
	"fmt"
	"os"
	"path/filepath"
	"testing/fstest"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pdp/sqlstore"
)

// A document and its owner's grant commit together.
func Example_transaction() {
	check := func(err error) {
		if err != nil {
			panic(err)
		}
	}
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "example")
	check(err)
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "app.db")

	store, err := sqlstore.Open(ctx, path)
	check(err)
	defer store.Close()
	folder := fstest.MapFS{"schema.zed": {Data: []byte("definition user {} definition document { relation owner: user }")}}
	decider, err := pdp.New(ctx, pdp.Config{Policies: folder, Database: store})
	check(err)
	annOwnsThePlan := func() bool {
		decision, err := decider.Evaluate(ctx, authzen.Request{
			Subject:  authzen.Subject{Type: "user", ID: "ann"},
			Action:   authzen.Action{Name: "owner"},
			Resource: authzen.Resource{Type: "document", ID: "plan"},
		})
		check(err)
		return decision.Allowed
	}

	db, err := sql.Open("sqlite3", path+"?_txlock=immediate")
	check(err)
	defer db.Close()
	_, err = db.ExecContext(ctx, "CREATE TABLE documents (id TEXT)")
	check(err)

	tx, err := db.BeginTx(ctx, nil)
	check(err)
	defer tx.Rollback() //nolint:errcheck // After a commit there is nothing to undo.
	_, err = tx.ExecContext(ctx, "INSERT INTO documents VALUES ('plan')")
	check(err)
	owner := pdp.Relationship{ResourceType: "document", ResourceID: "plan", Relation: "owner", SubjectType: "user", SubjectID: "ann"}
	_, err = decider.WriteFactsTx(ctx, tx, pdp.Change{Put: pdp.Put{Relationships: []pdp.Relationship{owner}}})
	check(err)
	fmt.Println("before the commit:", annOwnsThePlan())
	check(tx.Commit())
	fmt.Println("after it:", annOwnsThePlan())
	// Output:
	// before the commit: false
	// after it: true
}
