package e2e

import (
	"net/http"
	"testing"

	"github.com/zentodo/zentodo/internal/testutil/databasetest"
)

func TestReplicasWorkAndRestartBehindPgBouncer(t *testing.T) {
	t.Parallel()
	settings := env{"DATABASE_URL": databasetest.PgBouncer(t, databasetest.Postgres(t)).URL}
	one, two := start(t, settings), start(t, settings)
	const kept, revoked = `node:a#owner@user:sam`, "node:b#owner@user:sam"
	two.wantCheck(revoked, one.relate(kept, revoked), true)
	two.unrelate(revoked)
	one.wantCheck(revoked, "", false)
	token := one.token("morty")
	todo := one.addTodo(token, "first")
	two.call("PUT", "/todos/"+todo.ID, token, `{"Title":"changed"}`).want(http.StatusOK)

	one.kill()
	restarted := start(t, settings)
	restarted.wantLookUp("resources", "node#owner@user:sam", "a")
	restarted.call("GET", "/todos", token, "").want(http.StatusOK, "changed")
}

func TestAPoolerThatMovesToAStandbyBringsNoGrantBack(t *testing.T) {
	t.Parallel()
	primary := databasetest.Primary(t)
	pooler := databasetest.PgBouncer(t, primary.URL)
	s := start(t, env{"DATABASE_URL": pooler.URL})
	token := s.token("morty")
	const grant = "node:a#owner@user:sam"
	s.relate(grant)
	standby := primary.Standby()
	s.unrelate(grant)
	evaluate := func() reply {
		return s.ask("/access/v1/evaluation", `{"subject":{"type":"user","id":"sam"},"action":{"name":"can_read"},"resource":{"type":"node","id":"a"}}`)
	}

	pooler.Redirect(standby.URL)
	evaluate().want(http.StatusServiceUnavailable)
	s.call("GET", "/todos", token, "").want(http.StatusServiceUnavailable)
	s.call("GET", "/readyz", "", "").want(http.StatusServiceUnavailable)
	s.waitForLog("server is a standby")

	pooler.Redirect(primary.URL)
	eventually(t, "the server to recover", func() bool { return evaluate().status == http.StatusOK })
	evaluate().wantJSON(`{"decision":false}`)
	s.call("GET", "/readyz", "", "").want(http.StatusOK)
}
