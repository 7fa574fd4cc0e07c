package client_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/gin-gonic/gin"
	"github.com/google/go-cmp/cmp"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pdp/api"
	"github.com/zentodo/zentodo/pdp/client"
	"github.com/zentodo/zentodo/pdp/sqlstore"
)

// factKeeper is what a program may have either in its process or behind HTTP.
type factKeeper interface {
	Write(context.Context, pdp.Change) (pdp.WriteResult, error)
	WriteFacts(context.Context, pdp.Change) (string, error)
	ReadFacts(context.Context, pdp.FactQuery) (pdp.Facts, error)
	History(context.Context, pdp.HistoryQuery) (pdp.History, error)
}

const schema = `use expiration
caveat under(n int, most int) { n < most }
definition user {}
definition doc {
	relation viewer: user | user with under and expiration
	relation banned: user
	permission view = viewer - banned
}`

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// serve runs the real handlers, under a path.
func serve() (local *pdp.PDP, url string, stop func()) {
	dir := must(os.MkdirTemp("", "client"))
	db := must(sqlstore.Open(context.Background(), filepath.Join(dir, "facts.db")))
	local = must(pdp.New(context.Background(), pdp.Config{
		Policies: fstest.MapFS{"schema.zed": {Data: []byte(schema)}},
		Database: db, Writable: "user", History: time.Hour, Log: slog.New(slog.DiscardHandler),
	}))
	gin.SetMode(gin.ReleaseMode)
	router := gin.New()
	api.Register(router.Group("/pdp"), api.Config{PDP: local, Facts: local, Key: "read-key", WriteKey: "write-key"})
	server := httptest.NewServer(router)
	return local, server.URL + "/pdp/", func() {
		server.Close()
		db.Close()
		os.RemoveAll(dir)
	}
}

func startServer() (url string, stop func()) {
	_, url, stop = serve()
	return url, stop
}

func connect(t *testing.T, key string) (local, remote factKeeper) {
	local, url, stop := serve()
	t.Cleanup(stop)
	return local, must(client.New(client.Config{URL: url, Key: key}))
}

func onDoc(relation string) pdp.Relationship {
	return pdp.Relationship{ResourceType: "doc", ResourceID: "q4", Relation: relation, SubjectType: "user", SubjectID: "é ann"}
}

func TestWhatWasWrittenReadsAsItDoesInTheProcess(t *testing.T) {
	local, remote := connect(t, "write-key")
	ctx, start := authzen.WithRequestID(t.Context(), "r1"), time.Now().Add(-time.Minute)
	limited := onDoc("viewer")
	limited.Caveat = &pdp.Caveat{Name: "under", Context: map[string]any{"most": int64(1<<53 + 1)}}
	limited.ExpiresAt = new(time.Now().Add(time.Hour))
	must(remote.WriteFacts(ctx, pdp.Change{Put: pdp.Put{
		Relationships: []pdp.Relationship{limited, onDoc("banned")},
		Entities:      []pdp.Entity{{Type: "user", ID: "bob", Properties: map[string]any{"big": int64(1<<53 + 1), "": ""}}, {Type: "user", ID: "cy"}},
	}}))
	users := pdp.FactQuery{Entities: &pdp.Ref{Type: "user"}}
	must(remote.Write(ctx, pdp.Change{Put: pdp.Put{Entities: must(remote.ReadFacts(ctx, users)).Entities}}))
	must(remote.Write(ctx, pdp.Change{
		Delete: pdp.Delete{Entities: []pdp.Ref{{Type: "user", ID: "cy"}}},
		Patch:  []pdp.Patch{{Type: "user", ID: "bob", Set: map[string]any{"name": "Bob"}}},
		Actor:  &pdp.Ref{Type: "user", ID: "rick"}, Note: "ticket 12",
	}))

	if got := fmt.Sprint(must(remote.ReadFacts(ctx, users)).Entities[0].Properties); got != "map[: big:9007199254740993 name:Bob]" {
		t.Errorf("got bob's properties %s, want his name and his number unrounded", got)
	}
	firstOnly := &authzen.PageRequest{Limit: new(1)}
	for _, query := range []pdp.FactQuery{users, {Relationships: &pdp.Selection{}}, {Relationships: &pdp.Selection{}, Page: firstOnly}, {Deleted: users.Entities}} {
		if diff := cmp.Diff(must(local.ReadFacts(ctx, query)), must(remote.ReadFacts(ctx, query))); diff != "" {
			t.Errorf("facts (-in the process +over HTTP):\n%s", diff)
		}
	}
	for _, query := range []pdp.HistoryQuery{{}, {Since: start, Page: firstOnly}, {Actor: &pdp.Ref{Type: "user", ID: "rick"}}} {
		got := must(remote.History(ctx, query))
		if diff := cmp.Diff(must(local.History(ctx, query)), got); diff != "" {
			t.Errorf("history (-in the process +over HTTP):\n%s", diff)
		}
		if n := len(got.Changes); n == 0 || query.Page == nil && got.Changes[n-1].RequestID != "r1" {
			t.Errorf("got the history %+v, want entries of the request r1", got)
		}
	}
	unban := pdp.Change{Delete: pdp.Delete{Relationships: []pdp.Selection{{ResourceType: "doc", Relation: "banned"}}}}
	if got := must(remote.Write(ctx, unban)); len(got.Warnings) == 0 {
		t.Errorf("got %+v, want a warning of the lifted ban", got)
	}
}

func wantRefusal(t *testing.T, err error, status int, text string) {
	t.Helper()
	if got, ok := errors.AsType[*authzen.Error](err); !ok || got.Status != status || !strings.Contains(got.Message, text) {
		t.Errorf("got %#v, want a %d with %q", err, status, text)
	}
}

func TestARefusalHasItsStatusAndMessage(t *testing.T) {
	_, remote := connect(t, "write-key")
	_, err := remote.Write(t.Context(), pdp.Change{Put: pdp.Put{Relationships: []pdp.Relationship{onDoc("owner")}}})
	wantRefusal(t, err, 400, "put.relationships[0]")
	_, err = remote.Write(t.Context(), pdp.Change{Patch: []pdp.Patch{{Type: "user", ID: "nobody", Unset: []string{"name"}}}})
	wantRefusal(t, err, 409, "patch[0]")
	_, err = remote.Write(t.Context(), pdp.Change{Put: pdp.Put{Entities: []pdp.Entity{{Type: "user", ID: "a", Properties: map[string]any{"n": math.NaN()}}}}})
	wantRefusal(t, err, 400, "/put/entities/0/properties/n")

	_, reader := connect(t, "read-key")
	must(reader.History(t.Context(), pdp.HistoryQuery{}))
	_, err = reader.WriteFacts(t.Context(), pdp.Change{Put: pdp.Put{Relationships: []pdp.Relationship{onDoc("viewer")}}})
	wantRefusal(t, err, 401, "API key")
}

func TestAnotherProgramsReplyIsNeverASuccess(t *testing.T) {
	for _, c := range []struct {
		status      int
		reply, want string
	}{
		{200, `{}`, "no zookie"},
		{200, `<html>`, "not zentodo's"},
		{307, ``, "answered 307"},
		{502, `<p>Bearer write-key`, `answered 502 at /v1/facts/write: "<p>[redacted]"`},
	} {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Location", "/elsewhere")
			w.WriteHeader(c.status)
			fmt.Fprint(w, c.reply)
		}))
		_, err := must(client.New(client.Config{URL: server.URL, Key: "write-key"})).Write(t.Context(), pdp.Change{})
		server.Close()
		if c.status != 200 {
			wantRefusal(t, err, c.status, c.want)
		} else if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v for the reply %s, want an error with %q", err, c.reply, c.want)
		}
	}
}

func TestABadConfigIsRefused(t *testing.T) {
	for _, config := range []client.Config{{}, {URL: "localhost:8080"}, {URL: "http://localhost", Key: "a\n"}, {URL: "http://localhost", Timeout: -1}} {
		if _, err := client.New(config); err == nil {
			t.Errorf("got a client for %+v, want an error", config)
		}
	}
}

func TestNeitherGinNorADatabaseDriverIsLinked(t *testing.T) {
	linked := must(exec.CommandContext(t.Context(), "go", "list", "-deps", ".").Output())
	for name := range strings.FieldsSeq(string(linked)) {
		for _, unwanted := range []string{"github.com/gin-", "gorm.io/", "github.com/jackc/", "sqlite"} {
			if strings.Contains(name, unwanted) {
				t.Errorf("%s is linked", name)
			}
		}
	}
}
