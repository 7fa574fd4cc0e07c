package authzen_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/zentodo/zentodo/authzen"
)

// fakePDP records the POSTs that it gets.
type fakePDP struct {
	*httptest.Server
	discovery   string // With BASE for its own URL; empty is a 404.
	connections atomic.Int32

	mutex sync.Mutex
	calls []call
}

type call struct {
	path, body string
	header     http.Header
}

type answerFunc func(w http.ResponseWriter, r *http.Request, body string)

func newFakePDP(t *testing.T, answer answerFunc) *fakePDP {
	f := &fakePDP{}
	f.Server = httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodGet {
			if f.discovery == "" || r.URL.Path != authzen.DiscoveryPath+"/tenant" {
				w.WriteHeader(http.StatusNotFound)
			}
			fmt.Fprint(w, strings.ReplaceAll(f.discovery, "BASE", f.URL))
			return
		}
		body, _ := io.ReadAll(r.Body)
		f.mutex.Lock()
		f.calls = append(f.calls, call{r.URL.Path, string(body), r.Header})
		f.mutex.Unlock()
		answer(w, r, string(body))
	}))
	f.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateNew {
			f.connections.Add(1)
		}
	}
	f.Start()
	t.Cleanup(f.Close)
	return f
}

func (f *fakePDP) client(t *testing.T, config authzen.ClientConfig) *authzen.Client {
	t.Helper()
	config.URL = f.URL + "/tenant/"
	if config.Timeout == 0 {
		config.Timeout = time.Minute
	}
	client, err := authzen.NewClient(config)
	if err != nil {
		t.Fatal(err)
	}
	return client
}

func (f *fakePDP) count(path string) (calls int) {
	for _, c := range f.calls {
		if c.path == "/tenant/access/v1/"+path {
			calls++
		}
	}
	return calls
}

func says(status int, reply string) answerFunc {
	return func(w http.ResponseWriter, _ *http.Request, _ string) {
		w.WriteHeader(status)
		fmt.Fprint(w, reply)
	}
}

// allowsEven allows resources whose id is an even number.
func allowsEven(w http.ResponseWriter, _ *http.Request, body string) {
	batch, _, _ := authzen.ParseBatch([]byte(body))
	decide := func(r *authzen.Resource) authzen.Decision { return authzen.Decision{Allowed: r.ID[len(r.ID)-1]%2 == 0} }
	var reply any
	if decisions := []authzen.Decision{}; len(batch.Items) > 0 {
		for _, item := range batch.Items {
			decisions = append(decisions, decide(item.Resource))
		}
		reply = map[string]any{"evaluations": decisions}
	} else {
		reply = decide(batch.Defaults.Resource)
	}
	_ = json.NewEncoder(w).Encode(reply)
}

var update = authzen.Request{
	Subject:  authzen.Subject{Type: "user", ID: "pid", Properties: map[string]any{"roles": []string{"editor"}}},
	Action:   authzen.Action{Name: "can_update_todo"},
	Resource: authzen.Resource{Type: "todo", ID: "2", Properties: map[string]any{"ownerID": "morty"}},
}

func numbered(count int) authzen.Batch {
	batch := authzen.Batch{Defaults: authzen.Item{Subject: &update.Subject, Action: &update.Action}}
	for i := range count {
		batch.Items = append(batch.Items, authzen.Item{Resource: &authzen.Resource{Type: "todo", ID: fmt.Sprint(i)}})
	}
	return batch
}

func wantEven(t *testing.T, client *authzen.Client, count int) {
	t.Helper()
	got, err := client.EvaluateBatch(t.Context(), numbered(count))
	if err != nil || len(got) != count {
		t.Fatalf("got %d decisions and error %v, want %d", len(got), err, count)
	}
	for i, decision := range got {
		if decision.Allowed != (i%2 == 0) {
			t.Errorf("item %d: got %v, want %v", i, decision.Allowed, i%2 == 0)
		}
	}
}

func TestEachVersionHasItsShape(t *testing.T) {
	const (
		oldSubject = `{"subject":{"type":"user","id":"pid","properties":{"roles":["editor"]},"identity":"pid"},"action":{"name":"can_update_todo"},`
		newSubject = `{"subject":{"type":"user","id":"pid","properties":{"roles":["editor"]}},"action":{"name":"can_update_todo"},`
	)
	final := []string{newSubject + `"resource":{"type":"todo","id":"2","properties":{"ownerID":"morty"}}}`, newSubject + `"resource":{"type":"user","id":"beth"}}`}
	oldUser := oldSubject + `"resource":{"type":"user","id":"beth","userID":"beth"},"context":{}}`
	for version, want := range map[authzen.Version][]string{
		authzen.Draft00: {oldSubject + `"resource":{"type":"todo","id":"2","ownerID":"morty"},"context":{}}`, oldUser},
		authzen.Draft01: final, authzen.Draft02: final, authzen.Final: final,
		authzen.Auto: {oldSubject + `"resource":{"type":"todo","id":"2","properties":{"ownerID":"morty"},"ownerID":"morty"},"context":{}}`, oldUser},
	} {
		pdp := newFakePDP(t, says(200, `{"decision":true}`))
		client := pdp.client(t, authzen.ClientConfig{}).WithVersion(version)
		readUser := update
		readUser.Resource = authzen.Resource{Type: "user", ID: "beth"}
		for i, request := range []authzen.Request{update, readUser} {
			if decision, err := client.Evaluate(t.Context(), request); err != nil || !decision.Allowed {
				t.Fatalf("%s: got %v and error %v, want a yes", version, decision, err)
			}
			if got := pdp.calls[i].body; got != want[i] {
				t.Errorf("%s:\ngot  %s\nwant %s", version, got, want[i])
			}
		}
	}
}

func TestCallsCarryTheKeyAndRequestIDOverOneConnection(t *testing.T) {
	pdp := newFakePDP(t, allowsEven)
	client := pdp.client(t, authzen.ClientConfig{Headers: map[string]string{"Authorization": "Basic abc"}})
	for range 5 {
		if _, err := client.Evaluate(authzen.WithRequestID(t.Context(), "r-1"), update); err != nil {
			t.Fatal(err)
		}
	}
	header := pdp.calls[4].header
	got := []any{header.Get("Authorization"), header.Get("X-Request-ID"), header.Get("Content-Type"), pdp.count("evaluation"), pdp.connections.Load()}
	if diff := cmp.Diff([]any{"Basic abc", "r-1", "application/json", 5, int32(1)}, got); diff != "" {
		t.Errorf("key, id, type, calls, connections (-want +got):\n%s", diff)
	}
}

func TestNothingButAClearYesIsAYes(t *testing.T) {
	yes := newFakePDP(t, says(200, `{"decision":true,"evaluations":[{"decision":true},{"decision":true}]}`))
	answers := map[string]answerFunc{
		"an error status": says(500, `{"decision":true,"evaluations":[{"decision":true},{"decision":true}]}`),
		"another success": says(202, `{"decision":true,"evaluations":[{"decision":true},{"decision":true}]}`),
		"a redirect": func(w http.ResponseWriter, r *http.Request, _ string) {
			http.Redirect(w, r, yes.URL, http.StatusTemporaryRedirect)
		},
		"a time-out":             func(_ http.ResponseWriter, r *http.Request, _ string) { <-r.Context().Done() },
		"a reply past the limit": says(200, `{"decision":true,"evaluations":[{"decision":true},{"decision":true}]}`+strings.Repeat(" ", authzen.MaxBodyBytes)),
	}
	for _, reply := range []string{
		``, `{}`, `true`, `null`, `<html>true</html>`, `{"decision":"true"}`, `{"decision":1}`, `{"decision":null}`, `{"Decision":true}`,
		`{"decision":false,"decision":true}`, `{"decision":true} {}`, `{"evaluations":[{"decision":true}]}`,
		`{"evaluations":[{"decision":true},{}]}`, `{"evaluations":[{"decision":true},{"decision":true},{"decision":true}]}`,
	} {
		answers[reply] = says(200, reply)
	}
	for name, answer := range answers {
		config := authzen.ClientConfig{}
		if name == "a time-out" {
			config.Timeout = 50 * time.Millisecond
		}
		client := newFakePDP(t, answer).client(t, config)
		if decision, err := client.Evaluate(t.Context(), update); err == nil || decision.Allowed {
			t.Errorf("%s: got %v and error %v, want an error", name, decision, err)
		}
		if decisions, err := client.EvaluateBatch(t.Context(), numbered(2)); err == nil || decisions != nil {
			t.Errorf("%s, as a batch: got %v and error %v, want an error", name, decisions, err)
		}
	}
	if len(yes.calls) > 0 {
		t.Error("the client followed a redirect")
	}
}

func TestAReplyAtTheLimitIsRead(t *testing.T) {
	const reply = `{"decision":true}`
	client := newFakePDP(t, says(200, reply+strings.Repeat(" ", authzen.MaxBodyBytes-len(reply)))).client(t, authzen.ClientConfig{})
	if decision, err := client.Evaluate(t.Context(), update); err != nil || !decision.Allowed {
		t.Errorf("got %v and error %v, want a yes", decision, err)
	}
}

func TestBatchesAreSplitAndOlderVersionsHaveNone(t *testing.T) {
	for version, want := range map[authzen.Version][2]int{authzen.Draft00: {101, 0}, authzen.Draft01: {101, 0}, authzen.Draft02: {0, 3}, authzen.Auto: {0, 3}} {
		pdp := newFakePDP(t, allowsEven)
		wantEven(t, pdp.client(t, authzen.ClientConfig{Version: version}), 101)
		if got := [2]int{pdp.count("evaluation"), pdp.count("evaluations")}; got != want {
			t.Errorf("%s: got %v single and batch calls, want %v", version, got, want)
		}
	}
}

func TestTheClientEndsABatchAtTheDecidingItem(t *testing.T) {
	client := newFakePDP(t, allowsEven).client(t, authzen.ClientConfig{})
	for semantic, want := range map[authzen.Semantic]int{authzen.DenyOnFirstDeny: 2, authzen.PermitOnFirstPermit: 1, authzen.ExecuteAll: 4} {
		batch := numbered(4)
		batch.Semantic = semantic
		if got, err := client.EvaluateBatch(t.Context(), batch); err != nil || len(got) != want {
			t.Errorf("%s: got %v and error %v, want %d decisions", semantic, got, err, want)
		}
	}
}

func TestAutoDropsTheOlderFieldsOnlyWhereThatHelps(t *testing.T) {
	refusesAll := true
	pdp := newFakePDP(t, func(w http.ResponseWriter, r *http.Request, body string) {
		if refusesAll || strings.Contains(body, "identity") {
			w.WriteHeader(http.StatusBadRequest)
			return
		}
		allowsEven(w, r, body)
	})
	client := pdp.client(t, authzen.ClientConfig{})
	if _, err := client.Evaluate(t.Context(), update); err == nil {
		t.Fatal("got no error from a PDP that refuses both shapes")
	}
	refusesAll = false
	wantEven(t, client, 2)
	wantEven(t, client, 2)

	var got []bool
	for _, c := range pdp.calls {
		got = append(got, strings.Contains(c.body, "identity"))
	}
	if want := []bool{true, false, true, false, true, false}; !cmp.Equal(got, want) {
		t.Errorf("got calls with the older fields %v, want %v", got, want)
	}
}

func TestAutoKeepsTheOlderFieldsAfterA400OfAnotherCause(t *testing.T) {
	// The PDP bans by an older field, so any yes is wrong. A "4" is a call that it refuses.
	for _, script := range []string{"4", ".4", ".44"} {
		var calls int
		pdp := newFakePDP(t, func(w http.ResponseWriter, _ *http.Request, body string) {
			calls++
			if calls <= len(script) && script[calls-1] == '4' {
				w.WriteHeader(http.StatusBadRequest)
				return
			}
			fmt.Fprintf(w, `{"decision":%t}`, !strings.Contains(body, "identity"))
		})
		client := pdp.client(t, authzen.ClientConfig{})
		for i := range 4 {
			if got, err := client.Evaluate(t.Context(), update); got.Allowed || err != nil && script != ".44" {
				t.Errorf("%s, question %d: got %v and the error %v, want a no", script, i, got.Allowed, err)
			}
		}
	}
}

func TestAutoKeepsTheOlderFieldsWhereOnlySomeQuestionsAreRefused(t *testing.T) {
	pdp := newFakePDP(t, func(w http.ResponseWriter, _ *http.Request, body string) {
		if strings.Contains(body, `"identity":"odd"`) {
			w.WriteHeader(http.StatusBadRequest)
			return
		}
		fmt.Fprintf(w, `{"decision":%t}`, !strings.Contains(body, "identity"))
	})
	client, odd := pdp.client(t, authzen.ClientConfig{}), update
	odd.Subject.Identity = "odd"
	for i, request := range []authzen.Request{update, odd, update} {
		if got, err := client.Evaluate(t.Context(), request); err != nil || got.Allowed != (i == 1) {
			t.Errorf("question %d: got %v and the error %v, want %v", i, got.Allowed, err, i == 1)
		}
	}
}

func TestAutoAsksOneByOneWhereThereAreNoBatches(t *testing.T) {
	for _, status := range []int{404, 405, 501} {
		pdp := newFakePDP(t, func(w http.ResponseWriter, r *http.Request, body string) {
			if strings.HasSuffix(r.URL.Path, "evaluations") {
				w.WriteHeader(status)
				return
			}
			allowsEven(w, r, body)
		})
		client := pdp.client(t, authzen.ClientConfig{})
		wantEven(t, client, 20)
		wantEven(t, client, 20)
		if got := pdp.count("evaluations"); got != 1 {
			t.Errorf("%d: got %d batch calls, want 1", status, got)
		}
		if _, err := client.WithVersion(authzen.Final).EvaluateBatch(t.Context(), numbered(2)); err == nil {
			t.Errorf("%d: a fixed version got no error, want one", status)
		}
	}
}

func TestDiscoveryCountsOnlyForItsOwnPDP(t *testing.T) {
	for document, want := range map[string]string{
		`{"policy_decision_point":"BASE/tenant","access_evaluation_endpoint":"BASE/ask"}`: "/ask",
		`{"policy_decision_point":"BASE/other","access_evaluation_endpoint":"BASE/ask"}`:  "/tenant/access/v1/evaluation",
		`{"policy_decision_point":"BASE/tenant","access_evaluation_endpoint":"/ask"}`:     "/tenant/access/v1/evaluation",
		`<html>`: "/tenant/access/v1/evaluation",
	} {
		pdp := newFakePDP(t, allowsEven)
		pdp.discovery = document
		if _, err := pdp.client(t, authzen.ClientConfig{}).Evaluate(t.Context(), update); err != nil || pdp.calls[0].path != want {
			t.Errorf("%s: got calls %v and error %v, want one to %s", document, pdp.calls, err, want)
		}
	}
}

func TestAPDPWithoutSearchSaysSo(t *testing.T) {
	search := authzen.Search{Target: authzen.Resources, Subject: update.Subject, Action: update.Action, Resource: update.Resource}
	_, err := newFakePDP(t, says(404, "")).client(t, authzen.ClientConfig{}).Search(t.Context(), search)
	wantRefusal(t, "a 404", err, 501, "no resource search")

	minimal := newFakePDP(t, allowsEven)
	minimal.discovery = `{"policy_decision_point":"BASE/tenant","access_evaluation_endpoint":"BASE/ask"}`
	client := minimal.client(t, authzen.ClientConfig{})
	_, err = client.Search(t.Context(), search)
	wantRefusal(t, "not advertised", err, 501, "no resource search")
	wantEven(t, client, 3)

	if got, err := newFakePDP(t, says(200, `{"results":null}`)).client(t, authzen.ClientConfig{}).Search(t.Context(), search); err == nil {
		t.Errorf("got %v for null results, want an error", got)
	}
}

func TestAKeyThatThePDPRepeatsIsHidden(t *testing.T) {
	search := authzen.Search{Target: authzen.Actions, Subject: update.Subject, Resource: update.Resource}
	for _, answer := range []answerFunc{
		says(401, "bad key s3cret/key=="),
		says(400, `{"error":"bad key s3cret\/key\u003d\u003d"}`),
		says(200, `{"results":[{"name":"a","properties":{"p":"s3cret/key=="}}],"context":{"auth":"Bearer s3cret\/key=="}}`),
	} {
		var seen authzen.Exchange
		results, err := newFakePDP(t, answer).client(t, authzen.ClientConfig{
			Headers: map[string]string{"Authorization": "Bearer s3cret/key=="},
			Observe: func(_ context.Context, exchange authzen.Exchange) { seen = exchange },
		}).Search(t.Context(), search)
		if all := fmt.Sprint(results, err, seen); strings.Contains(all, "s3cret") || !strings.Contains(seen.Reply, "[redacted]") {
			t.Errorf("got %s, want the key redacted", all)
		}
	}
}

// The clock is synctest's, so the PDP is in memory.
func TestDiscoveryOutlastsAHiccup(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var status atomic.Int32
		client, err := authzen.NewClient(authzen.ClientConfig{URL: "http://pdp", Transport: roundTripper(func(r *http.Request) *http.Response {
			w := httptest.NewRecorder()
			switch r.URL.Path {
			case authzen.DiscoveryPath:
				time.Sleep(1300 * time.Millisecond)
				says(int(status.Load()), `{"policy_decision_point":"http://pdp","access_evaluation_endpoint":"http://pdp/ask"}`)(w, r, "")
			case "/ask":
				says(200, `{"decision":true}`)(w, r, "")
			default:
				w.WriteHeader(http.StatusNotFound)
			}
			return w.Result()
		})})
		if err != nil {
			t.Fatal(err)
		}
		for _, step := range []struct {
			wait    time.Duration
			status  int32
			answers bool
		}{{0, 429, false}, {10 * time.Second, 200, true}, {6 * time.Minute, 429, true}, {11 * time.Second, 503, true}} {
			time.Sleep(step.wait)
			status.Store(step.status)
			_, _ = client.Evaluate(t.Context(), update) // It starts the renewal.
			time.Sleep(2 * time.Second)
			if _, err := client.Evaluate(t.Context(), update); (err == nil) != step.answers {
				t.Errorf("after a discovery that got %d: got error %v, want an answer: %v", step.status, err, step.answers)
			}
		}
	})
}

type roundTripper func(*http.Request) *http.Response

func (f roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r), nil }

func TestABadClientConfigIsRefused(t *testing.T) {
	for _, config := range []authzen.ClientConfig{
		{URL: "localhost:8181"}, {URL: "http://me:pw@localhost"}, {URL: "http://localhost?x"}, {URL: "http://localhost/access/v1/evaluation"},
		{URL: "http://localhost", Version: "2"}, {URL: "http://localhost", Headers: map[string]string{"X": "a\nb"}},
	} {
		if _, err := authzen.NewClient(config); err == nil {
			t.Errorf("%+v: got no error, want one", config)
		}
	}
}

func ExampleClient() {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, `{"decision": true}`)
	}))
	defer server.Close()

	pdp, err := authzen.NewClient(authzen.ClientConfig{URL: server.URL})
	if err != nil {
		panic(err)
	}
	decision, err := pdp.Evaluate(context.Background(), authzen.Request{
		Subject:  authzen.Subject{Type: "user", ID: "alice"},
		Action:   authzen.Action{Name: "view"},
		Resource: authzen.Resource{Type: "record", ID: "101"},
	})
	fmt.Println(decision.Allowed, err)
	// Output: true <nil>
}
