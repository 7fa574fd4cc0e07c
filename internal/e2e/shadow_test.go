package e2e

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/internal/testutil/databasetest"
)

func (s *server) waitForShadow(same, different, failed int) {
	s.t.Helper()
	want := fmt.Sprintf(`zentodo_shadow_total{result="different"} %d
zentodo_shadow_total{result="dropped"} 0
zentodo_shadow_total{result="error"} %d
zentodo_shadow_total{result="same"} %d
`, different, failed, same)
	eventually(s.t, want, func() bool { return strings.Contains(s.call("GET", "/metrics", testKey, "").body, want) })
}

func (s *server) wantView(user, doc string, want bool) {
	s.t.Helper()
	question := `{"subject":{"type":"user","id":%q,"properties":{"token":"s3cret"}},"action":{"name":"view"},"resource":{"type":"doc","id":%q}}`
	s.ask("/access/v1/evaluation", fmt.Sprintf(question, user, doc)).wantJSON(fmt.Sprintf(`{"decision":%v}`, want))
}

func (s *server) wantNoSecretLogged() {
	s.t.Helper()
	if output := s.output.String(); strings.Contains(output, "s3cret") {
		s.t.Errorf("the log has a secret:\n%s", output)
	}
}

func TestAShadowFolderHearsOfEveryDecisionAndFollowsItsEdits(t *testing.T) {
	t.Parallel()
	folder := newSite(t, env{"SHADOW_POLICY_DIR": "next"})
	folder.mustRun("init", "next")
	folder.write("next/try.cedar", `forbid (principal, action == Action::"can_create_todo", resource is todo);`)
	s := folder.start()
	morty := s.token("morty")

	s.call("POST", "/todos", morty, `{"Title":"x"}`, "X-Request-ID", "a7fc", "Zentodo-Shadow", "1").want(http.StatusOK)
	s.waitForShadow(0, 1, 0)
	s.waitForLog(`msg="the shadow differs" request_id=a7fc pdp=builtin subject=user:CiRm`)
	s.waitForLog(`action=can_create_todo resource=todo:todo-1 answer=allow shadow=deny`)
	s.call("GET", "/forward-auth", "", "", "X-Forwarded-Method", "GET", "X-Forwarded-Uri", "/api/public", "Zentodo-Shadow", "1").want(http.StatusOK)
	s.ask("/access/v1/evaluations", `{"subject":{"type":"user","id":"erin"},"action":{"name":"view"},"options":{"evaluations_semantic":"deny_on_first_deny"},"evaluations":[
		{"resource":{"type":"record","id":"105"}},{"resource":{"type":"record","id":"none"}},{"resource":{"type":"record","id":"105"}}]}`).want(http.StatusOK)
	s.waitForShadow(3, 1, 0)

	s.write("next/try.cedar", "forbid (")
	s.waitForLog("at=try.cedar:1")
	s.addTodo(morty, "the last good shadow answers")
	s.waitForShadow(3, 2, 0)
	s.write("next/try.cedar", "")
	eventually(t, "a reload", func() bool { return strings.Count(s.output.String(), "the shadow policy was loaded") == 2 })
	s.addTodo(morty, "both agree")
	s.waitForShadow(4, 2, 0)
}

func TestAShadowFolderReadsTheDatabaseAndNeverWritesToIt(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		const schema = "definition user {} definition doc { relation owner: user permission view = owner }"
		folder := newSite(t, env{"DATABASE_URL": url, "POLICY_DIR": "now", "SHADOW_POLICY_DIR": "next"})
		folder.write("now/schema.zed", schema)
		folder.write("now/relationships.txt", "doc:a#owner@user:old")
		s := folder.start()
		s.waitForLog("SHADOW_POLICY_DIR does not load")
		s.call("GET", "/readyz", "", "").want(http.StatusOK)
		s.wantView("old", "a", true)
		s.waitForShadow(0, 0, 1)

		s.relate("doc:a#owner@user:early")
		const all = `{"relationships":{"resourceType":"doc"}}`
		before := s.ask("/v1/facts/read", all).want(http.StatusOK, "old", "early", "zookie").body
		s.write("draft/schema.zed", schema)
		s.write("draft/relationships.txt", "doc:a#owner@user:new")
		if err := os.Rename(filepath.Join(s.dir, "draft"), filepath.Join(s.dir, "next")); err != nil {
			t.Fatal(err)
		}
		s.waitForLog("the shadow policy was loaded")
		s.wantView("old", "a", true)
		s.wantView("new", "a", false)
		s.wantView("early", "a", true)
		s.waitForShadow(1, 2, 1)
		s.waitForLog("subject=user:new action=view resource=doc:a answer=deny shadow=allow")
		s.wantNoSecretLogged()
		s.stop()

		s = s.start()
		s.waitForLog("the shadow policy was loaded")
		s.ask("/v1/facts/read", all).wantJSON(before)
		s.relate("doc:a#owner@user:late")
		s.wantView("late", "a", true)
		s.waitForShadow(1, 0, 0)
	})
}

func TestAShadowThatHangsHoldsUpNoAnswerAndNoStop(t *testing.T) {
	t.Parallel()
	asked := make(chan bool, 100)
	hanging := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodGet {
			http.NotFound(w, r)
			return
		}
		_, _ = io.Copy(io.Discard, r.Body) // Only then does net/http notice a hang-up.
		asked <- true
		<-r.Context().Done()
	}))
	t.Cleanup(hanging.Close)
	s := start(t, env{"SHADOW_PDP_URL": hanging.URL, "AUTHZEN_PDP_TIMEOUT": "1h"})
	for range 40 {
		s.wantView("ann", "a", false)
	}
	eventually(t, "the shadow to be asked", func() bool { return len(asked) > 0 })
	s.call("GET", "/readyz", "", "").want(http.StatusOK)
	s.stop()
}

func TestAShadowsRefusalIsLoggedWithoutWhatItRepeats(t *testing.T) {
	t.Parallel()
	echoing := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		question, _ := io.ReadAll(r.Body)
		http.Error(w, r.Header.Get("Authorization")+string(question), http.StatusForbidden)
	}))
	t.Cleanup(echoing.Close)
	s := start(t, env{"SHADOW_PDP_URL": echoing.URL, "SHADOW_PDP_API_KEY": "Bearer s3cret-key", "AUTHZEN_PDP_TIMEOUT": "1m"})
	s.wantView("ann", "a", false)
	s.waitForShadow(0, 0, 1)
	s.waitForLog("the PDP answered 403")
	s.wantNoSecretLogged()
}

func TestAServerThatShadowsItselfAsksOnceMore(t *testing.T) {
	t.Parallel()
	front := httptest.NewUnstartedServer(nil)
	s := start(t, env{"SHADOW_PDP_URL": "http://" + front.Listener.Addr().String(), "SHADOW_PDP_API_KEY": "Bearer " + testKey, "AUTHZEN_PDP_TIMEOUT": "1m"})
	front.Config.Handler = forwardTo(s.url)
	front.Start()
	t.Cleanup(front.Close)
	for asked := 1; asked <= 5; asked++ {
		s.wantView("ann", "a", false)
		s.waitForShadow(asked, 0, 0)
	}
	s.call("GET", "/metrics", testKey, "").want(http.StatusOK, `zentodo_decisions_total{pdp="builtin",result="deny"} 10`+"\n")
}
