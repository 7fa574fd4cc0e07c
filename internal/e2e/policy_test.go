package e2e

import (
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
)

func question(user, action, resourceType, id string) string {
	return fmt.Sprintf(`{"subject":{"type":"user","id":%q},"action":{"name":%q},"resource":{"type":%q,"id":%q}}`, user, action, resourceType, id)
}

func TestInitWritesATestedFolderAndOverwritesNothing(t *testing.T) {
	t.Parallel()
	folder := newSite(t, nil)
	for _, starter := range []string{"demo", "saas"} {
		folder.mustRun("init", "--starter", starter, starter)
		folder.mustRun("check", "--policies", starter)
		if got := folder.mustRun("test", "--policies", starter); !regexp.MustCompile(`^\d\d+ passed, 0 failed$`).MatchString(got) {
			t.Errorf("%s: got %q, want every case to pass", starter, got)
		}
	}
	folder.mustFail("must be one of", "init", "--starter", "shop", "shop")
	own := folder.write("other/todo/user.json", "mine")
	folder.mustFail("exists already", "init", "other")
	if entries, text := must(os.ReadDir(filepath.Join(folder.dir, "other"))), must(os.ReadFile(own)); len(entries) != 1 || string(text) != "mine" {
		t.Errorf("got the entries %v and the text %q, want the folder untouched", entries, text)
	}
}

func TestTheTestCommandFailsLoudly(t *testing.T) {
	t.Parallel()
	folder := newSite(t, env{"POLICY_DIR": "p"})
	folder.write("p/x.cedar", `permit (principal == user::"ann", action == Action::"read", resource);`)
	folder.write("p/doc.json", `[{"id": 1}, {"id": 2}]`)
	folder.mustFail("no test case", "test")

	const search = `{"subject":{"type":"user","id":"ann"},"action":{"name":"read"},"resource":{"type":"doc"},"page":{"limit":1}}`
	folder.write("p/X.TEST.JSON", "\uFEFF{\"evaluation\": [\r\n"+
		`{"request": `+question("bob", "read", "doc", "1")+`, "expected": true, "description": "bob reads"},`+"\n"+
		`{"request": `+search+`, "expected": {"results": [{"type":"doc","id":"2"},{"type":"doc","id":"1"}]}},`+"\n"+
		`{"request": `+search+`, "expected": {"results": [{"type":"doc","id":"1"}]}},`+"\n"+
		`{"request": {}, "expected": false}], "evaluations": [`+"\n"+
		`{"request": {"evaluations": [`+question("ann", "read", "doc", "1")+`]}, "expected": [{"decision": true}, {"decision": true}]}]}`)
	report := folder.mustFail("1 passed, 4 failed", "test")
	for _, want := range []string{
		"FAIL X.TEST.JSON:2 bob reads\n  request  " + question("bob", "read", "doc", "1") + "\n  got      false\n  want     true\n", `"reason"`,
		`got      ["doc:1" "doc:2"]`, "got      no usable answer", "got      [true]\n  want     [true, true]",
	} {
		if !strings.Contains(report, want) {
			t.Errorf("got the report\n%s\nwant %q in it", report, want)
		}
	}

	for text, want := range map[string]string{
		`{"evaluatons": []}`:    `unknown key "evaluatons"`,
		"{\n\"evaluation\": [,": "bad.json:2",
		``:                      "one object",
		`{"evaluation": [{"request": {}, "expected": "true"}]}`:                                            `"expected" must be`,
		`{"evaluation": [{"request": {}}]}`:                                                                `"expected"`,
		`{"evaluation": [{"request": ` + question("a", "b", "c", "d") + `, "expected": {"results": []}}]}`: "leaves out exactly one",
	} {
		folder.mustFail(want, "test", folder.write("bad.json", text))
	}
	folder.write("p/y.cedar", "\n\npermit (")
	folder.mustFail("y.cedar:3", "test")
	folder.mustFail("y.cedar:3", "serve")
}

func TestACaseBringsItsOwnFactsAndNeverPassesWithoutThem(t *testing.T) {
	t.Parallel()
	folder := newSite(t, env{"POLICY_DIR": "p", "AUTHZEN_PDP_API_KEY": "Bearer " + testKey})
	folder.write("p/x.zed", "definition user {} definition doc { relation read: user }")
	writeCase := func(members string) {
		folder.write("p/x.test.json", `{"evaluation": [{`+members+`, "request": `+question("ann", "read", "doc", "1")+`, "expected": true}]}`)
	}
	writeCase(`"given": {"relationships": ["doc:1#read@user:ann"]}`)
	folder.mustRun("check")
	for format, want := range map[string]string{"text": "PASS x.test.json:1", "json": `"status": "passed"`, "junit": `<testcase name="x.test.json:1"`} {
		if got := folder.mustRun("test", "--format", format); !strings.Contains(got, want) {
			t.Errorf("got\n%s\nwant %q in it", got, want)
		}
	}
	folder.mustFail("0 passed, 0 failed, 1 skipped", "test", "--pdp", folder.start().url, "p/x.test.json")

	for members, want := range map[string]string{
		`"given": {"relationships": ["doc:1#raed@user:ann"]}`: "x.test.json:1:46: this relationship cannot be given",
		`"relationship": ["doc:1#read@user:ann"]`:             `did you mean "relationships"?`,
	} {
		writeCase(members)
		folder.mustFail(want, "check")
		folder.mustFail(want, "test")
	}
}

func TestThePolicyFollowsItsFolderAndSurvivesAMistake(t *testing.T) {
	t.Parallel()
	folder := newSite(t, env{"POLICY_DIR": "p"})
	folder.write("p/x.cedar", `permit (principal, action, resource);`)
	s := folder.start()
	decision := func() string { return s.ask("/access/v1/evaluation", question("ann", "read", "doc", "1")).body }

	folder.write("p/new/y.cedar", "\nforbid (")
	s.waitForLog("new/y.cedar:2")
	if got := decision(); got != `{"decision":true}` {
		t.Errorf("after a mistake: got %s, want the last good policy's yes", got)
	}
	folder.write("p/new/y.cedar", `forbid (principal, action, resource);`)
	eventually(t, "the forbid", func() bool { return decision() == `{"decision":false}` })

	s.signal(syscall.SIGHUP)
	eventually(t, "SIGHUP to reload", func() bool {
		return strings.Contains(s.call("GET", "/metrics", testKey, "").body, `zentodo_policy_reloads_total{result="success"} 2`)
	})
	s.call("GET", "/metrics", testKey, "").want(200, `zentodo_policy_reloads_total{result="failure"} 1`)
}

func TestCertifyPassesOverTLSAndFailsWithoutTheFixture(t *testing.T) {
	t.Parallel()
	lender := httptest.NewTLSServer(nil) // For its certificate, which is good for 127.0.0.1.
	lender.Close()
	certificate := lender.TLS.Certificates[0]
	folder := newSite(t, env{"AUTHZEN_PDP_API_KEY": "Bearer " + testKey, "AUTHZEN_PDP_TIMEOUT": "1m"})
	certFile := folder.write("cert.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate.Certificate[0]})))
	keyFile := folder.write("key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(certificate.PrivateKey))})))
	s := folder.with(env{"TLS_CERT_FILE": certFile, "TLS_KEY_FILE": keyFile, "POLICY_DIR": filepath.Join(rootDir, "policies/certification")}).start()

	if got := folder.with(env{"SSL_CERT_FILE": certFile}).mustRun("certify", s.url); strings.Count(got, "PASS") != 7 || strings.Contains(got, "Warning") {
		t.Errorf("got\n%s\nwant seven passes and no warning", got)
	}
	demo := start(t, nil)
	folder.mustFail("FAIL  Basic Core", "certify", demo.url)
	folder.mustFail(`"passed": false`, "certify", "--json", demo.url)
}
