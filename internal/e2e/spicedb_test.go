package e2e

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/zentodo/zentodo/internal/testutil/databasetest"
	"github.com/zentodo/zentodo/internal/testutil/spicedbtest"
)

// spiceProxy stands before a real SpiceDB, and breaks the requests that it is told to.
type spiceProxy struct {
	settings env
	breaks   atomic.Pointer[func(path, body string) bool]
	checks   atomic.Int64
	// forgets makes look-ups of subjects exclude no one.
	forgets atomic.Bool
}

func startSpiceProxy(t *testing.T) *spiceProxy {
	peer, p := spicedbtest.Start(t), &spiceProxy{}
	forward := forwardTo(peer.URL)
	forward.ModifyResponse = func(r *http.Response) error {
		if !p.forgets.Load() || !strings.HasSuffix(r.Request.URL.Path, "/subjects") {
			return nil
		}
		defer r.Body.Close()
		body, err := io.ReadAll(r.Body)
		r.Body = io.NopCloser(bytes.NewReader(bytes.ReplaceAll(body, []byte(`"excluded`), []byte(`"mislaid_`))))
		return err
	}
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		if breaks := p.breaks.Load(); breaks != nil && (*breaks)(r.URL.Path, string(body)) {
			panic(http.ErrAbortHandler)
		} else if strings.Contains(r.URL.Path, "/permissions/check") {
			p.checks.Add(1)
		}
		r.Body = io.NopCloser(bytes.NewReader(body))
		forward.ServeHTTP(w, r)
	}))
	t.Cleanup(front.Close)
	p.settings = env{"SPICEDB_URL": front.URL, "SPICEDB_TOKEN": peer.Token}
	return p
}

// breakWith breaks the requests whose body has a text, which for "" is all.
func (p *spiceProxy) breakWith(text string) {
	p.breaks.Store(new(func(_, body string) bool { return strings.Contains(body, text) }))
}

func (p *spiceProxy) mend(s *server) {
	p.breaks.Store(nil)
	eventually(s.t, "the server to be ready again", func() bool { return s.call("GET", "/readyz", "", "").status == 200 })
}

func TestWhileSpiceDBIsDownOnlyWhatNeedsItFails(t *testing.T) {
	t.Parallel()
	p := startSpiceProxy(t)
	p.breakWith("")
	site := contractSite(t, p.settings, "doc:a#viewer@user:ann").with(env{"LOG_LEVEL": "debug"})
	site.write("policy/more.cedar", `permit (principal, action == Action::"read", resource is page);`)
	s := site.start()
	for range 2 { // At start-up, and later.
		s.call("GET", "/readyz", "", "").want(503, "SpiceDB is not available")
		s.ask("/access/v1/evaluation", "{"+onDoc("ann", "comment", "a")+"}").want(503, "SpiceDB")
		s.ask("/access/v1/search/resource", "{"+onDoc("ann", "view", "")+"}").want(503, "SpiceDB")
		s.ask("/v1/facts/read", `{"relationships":{}}`).want(503)
		s.ask("/v1/facts/write", `{"delete":{"relationships":[{"relation":"viewer"}]}}`).want(503)
		s.ask("/v1/facts/write", `{"put":{"entities":[{"type":"user","id":"ann"}]}}`).want(200)
		s.ask("/access/v1/evaluation", `{"subject":{"type":"user","id":"ann"},"action":{"name":"read"},"resource":{"type":"page","id":"a"}}`).want(200, `"decision":true`)
		p.mend(s)
		s.wantOnDoc("ann", "comment", "a", true)
		p.breakWith("")
	}
	if strings.Contains(s.output.String(), p.settings["SPICEDB_TOKEN"]) {
		t.Error("the log has the token")
	}
}

func TestABatchIsAFewBulkChecks(t *testing.T) {
	t.Parallel()
	p := startSpiceProxy(t)
	s := contractSite(t, p.settings, "doc:199#viewer@user:ann").start()
	var items []string
	for i := range 200 {
		items = append(items, "{"+onDoc("ann", "comment", fmt.Sprint(i))+"}")
	}
	before := p.checks.Load()
	s.ask("/access/v1/evaluations", `{"evaluations":[`+strings.Join(items, ",")+`]}`).want(200, `{"decision":false},{"decision":true}]`)
	if got := p.checks.Load() - before; got != 1 {
		t.Errorf("got %d requests for 400 checks, want 1", got)
	}
}

func TestAnExclusionThatSpiceDBsLookUpMissesStillHolds(t *testing.T) {
	t.Parallel()
	p := startSpiceProxy(t)
	s := contractSite(t, p.settings, "doc:a#viewer@user:*", "doc:a#banned@user:ann", "doc:b#banned@user:bob").start()
	p.forgets.Store(true)
	s.ask(rebacPath+"subjects", `{"input":{`+rebacFields("permission", "doc:a#view@user")+`}}`).want(200, `"subjectIds":["*"],"excludedSubjectIds":["ann"]`)
	s.wantFound("subject", onDoc("", "view", "a"), "bob")
}

func TestNoBanIsLiftedByTheCaveatsOfAnotherObject(t *testing.T) {
	t.Parallel()
	const schema = `caveat on_site(network string) { network == "office" }
definition user {}
definition group { relation member: user }
definition doc {
	relation viewer: user
	relation muted: user
	relation wall: group | group with on_site
	relation parent: doc
	permission walled = wall.all(member)
	permission view = viewer - walled
}`
	site := contractSite(t, withSpiceDB(spicedbtest.Start(t)), "group:g#member@user:ann", "doc:a#viewer@user:ann", "doc:b#viewer@user:ann",
		"doc:a#wall@group:g", "doc:b#wall@group:g[on_site]")
	site.write("policy/schema.zed", schema)
	s, atHome := site.start(), `,"context":{"network":"home"}`
	s.ask("/access/v1/evaluations", "{"+onDoc("ann", "view", "a")+atHome+`,"evaluations":[{},{"resource":{"type":"doc","id":"b"}}]}`).
		wantJSON(`{"evaluations":[{"decision":false},{"decision":true}]}`)
	s.stop()
	site.write("policy/schema.zed", strings.Replace(schema, "- walled", "- parent->walled", 1))
	site.mustFail("`doc#walled` has an `.all`")
}

func TestARefusedChangeOfACaveatLeavesTheGateOpen(t *testing.T) {
	t.Parallel()
	s := contractSite(t, withSpiceDB(spicedbtest.Start(t)), "doc:a#viewer@user:ann").start()
	s.write("policy/schema.zed", strings.ReplaceAll(contractSchema, "network", "place"))
	s.waitForLog("give the changed caveat a new name")
	s.wantOnDoc("ann", "view", "a", true)
	s.relate("doc:a#banned@user:ann")
	s.wantOnDoc("ann", "view", "a", false)
}

func TestARevokedLineStaysRevokedPastItsExpiry(t *testing.T) {
	t.Parallel()
	until := func(expiry time.Time) (lines string) {
		for _, doc := range []string{"a", "b", "c"} {
			lines += "doc:" + doc + "#viewer@user:ann[expiration:" + expiry.UTC().Format(time.RFC3339) + "]\n"
		}
		return lines
	}
	site := contractSite(t, withSpiceDB(spicedbtest.Start(t)))
	soon := time.Now().Add(3 * time.Second)
	site.write("policy/relationships.txt", until(soon))
	s := site.start()
	s.unrelate("doc:a#viewer@user:ann")
	s.ask("/v1/facts/write", `{"delete":{"objects":[{"type":"doc","id":"b"}]}}`).want(200)
	time.Sleep(time.Until(soon))
	s.reloadWith("relationships.txt", until(soon.Add(time.Hour))).wantStored("", "c viewer ann")
}

func TestACheckThatIsTooDeepForSpiceDBFailsAlone(t *testing.T) {
	t.Parallel()
	lines := []string{"doc:deep#viewer@group:0#member", "doc:near#viewer@user:ann"}
	for i := range 60 {
		lines = append(lines, fmt.Sprintf("group:%d#member@group:%d#member", i, i+1))
	}
	s := contractSite(t, withSpiceDB(spicedbtest.Start(t)), lines...).start()
	deep, near := "{"+onDoc("ann", "view", "deep")+"}", "{"+onDoc("ann", "view", "near")+"}"
	s.ask("/access/v1/evaluation", deep).want(422, "too deeply")
	s.ask("/access/v1/evaluations", `{"evaluations":[`+deep+","+near+`]}`).want(200, "too deeply", `{"decision":true}]`)
}

func TestNothingIsAnsweredFromHalfALoadAndItIsFinishedOrUndone(t *testing.T) {
	t.Parallel()
	const before, after = "doc:a#viewer@user:*\ndoc:a#banned@user:ann", "doc:b#viewer@user:zoe"
	p := startSpiceProxy(t)
	s := contractSite(t, p.settings, before).start()
	interrupt := func(lines, lastWrite string) {
		p.breaks.Store(new(func(path, body string) bool {
			return strings.HasSuffix(path, "/write") && strings.Contains(body, lastWrite)
		}))
		s = s.reloadWith("relationships.txt", lines)
		s.ask("/access/v1/evaluation", "{"+onDoc("ann", "view", "a")+"}").want(503, "being loaded")
	}
	interrupt(after, "zoe")
	s.kill()
	p.breaks.Store(nil)
	s.write("policy/relationships.txt", before)
	s = s.start()
	s.wantStored("", "a banned ann", "a viewer *")

	interrupt(after, "zoe")
	s.ask("/v1/facts/write", `{"delete":{"relationships":[{"relation":"viewer"}]}}`).want(503, "being loaded")
	p.mend(s)
	s.wantStored("", "b viewer zoe")
}

func TestReplicasShareOneSpiceDBThroughAReload(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		site := contractSite(t, withSpiceDB(spicedbtest.Start(t)), "doc:a#viewer@user:ann", "doc:a#viewer@user:bob").with(env{"DATABASE_URL": url})
		both := site.replicas(url)
		both[1].wantCheck("doc:a#view@user:ann", both[0].unrelate("doc:a#viewer@user:ann"), false)
		site.write("policy/relationships.txt", "doc:a#viewer@user:ann\ndoc:a#viewer@user:cy")
		for _, s := range both {
			s.waitForLog("the policy was reloaded")
			s.wantStored("", "a viewer cy")
		}
	})
}

func TestALargeFileLoadsAndALargeWriteIsRefusedWhole(t *testing.T) {
	t.Parallel()
	var lines, updates []string
	for i := range 1001 {
		lines = append(lines, fmt.Sprintf("doc:%d#viewer@user:ann", i))
		updates = append(updates, "{"+rebacFields("relation", fmt.Sprintf("doc:%d#viewer@user:bob", i))+"}")
	}
	s := contractSite(t, withSpiceDB(spicedbtest.Start(t)), append(lines, "doc:a#banned@user:cy")...).start()
	s.ask(rebacPath+"resources", `{"input":{`+rebacFields("permission", "doc#view@user:ann")+`}}`).want(200, `"resourceCount":1001`)
	s.ask("/v1/facts/write", `{"put":{"relationships":[`+strings.Join(updates, ",")+`]}}`).want(400, "never split")
	s.ask("/v1/facts/write", `{"put":{"entities":[{"type":"user","id":"bob"}],"relationships":[`+updates[0]+`]}}`).want(400, "send two")
	s.ask("/v1/facts/write", `{"put":{"relationships":[{`+rebacFields("relation", "doc:a#viewer@user:"+strings.Repeat("é", 500))+`}]}}`).want(400, "at most 762 bytes")
	s.ask("/v1/facts/write", `{"delete":{"objects":[{"type":"user","id":"cy"}]}}`).want(400, "no order")
	s.ask("/v1/facts/write", `{"delete":{"objects":[{"type":"user","id":"ann"}]}}`).want(200)
	s.wantStored("", "a banned cy")
}

func TestASchemaThatZentodoDidNotWriteIsUsedAndNeverOverwritten(t *testing.T) {
	t.Parallel()
	peer := spicedbtest.Start(t)
	direct := func(path, body string) string {
		r, err := send("POST", peer.URL+path, peer.Token, body)
		if err != nil || r.status != 200 {
			t.Fatalf("%s: %v %s", path, err, r.body)
		}
		return r.body
	}
	const theirs = `definition user {}\ndefinition note {\n relation reader: user\n}\n`
	site := contractSite(t, withSpiceDB(peer))
	site.start().stop()
	direct("/v1/schema/write", `{"schema":"`+theirs+`definition zentodo/store {\n relation loading: zentodo/store\n}"}`)
	site.mustFail("did not write")
	direct("/v1/schema/write", `{"schema":"`+theirs+`"}`)
	site.mustFail("did not write")

	folder := filepath.Dir(site.write("bare/relationships.txt", "note:a#reader@user:ann"))
	site.with(env{"POLICY_DIR": folder, "DATA_DIR": "other"}).start().wantCheck("note:a#reader@user:ann", "", true)
	if got := direct("/v1/schema/read", "{}"); strings.Contains(got, "zentodo") {
		t.Errorf("got %s, want their schema as it was", got)
	}
}

func TestAChangeOfStoreNeverLosesBansSilently(t *testing.T) {
	t.Parallel()
	settings := withSpiceDB(spicedbtest.Start(t))
	builtin := contractSite(t, nil, "doc:a#banned@user:ann")
	builtin.start().stop()
	builtin.with(settings).mustFail("zentodo export")

	moved := contractSite(t, settings, "doc:a#banned@user:ann")
	moved.with(env{"SPICEDB_TOKEN": "not-the-right-token"}).mustFail("does not accept SPICEDB_TOKEN")
	moved.start().stop()
	moved.with(env{"SPICEDB_URL": "", "SPICEDB_TOKEN": ""}).mustFail("zentodo export")
	moved.with(withSpiceDB(spicedbtest.Start(t))).mustFail("no longer has the schema")
	moved.with(env{"SHADOW_POLICY_DIR": "policy"}).mustFail("cannot be set beside SPICEDB_URL")
	moved.mustFail("cannot try a folder", "diff", "--live", "policy", "policy")
}
