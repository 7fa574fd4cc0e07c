package e2e

import (
	"encoding/json"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
)

// wantRows looks for rows of a table, however wide its columns are.
func wantRows(t *testing.T, table string, rows ...string) {
	t.Helper()
	for _, row := range rows {
		if !strings.Contains(strings.Join(strings.Fields(table), " "), row) {
			t.Errorf("got\n%s\nwant the row %q", table, row)
		}
	}
}

func TestInteropAsksThePDPsOfItsArgumentsOrElseOfTheSettings(t *testing.T) {
	t.Parallel()
	s := start(t, nil)
	tester := newSite(t, env{"AUTHZEN_PDP_API_KEY": `{"mine": "Bearer ` + testKey + `"}`, "AUTHZEN_PDP_TIMEOUT": "1m"})

	listed := tester.with(env{"PDP_CONFIG": `{"mine": {"host": "` + s.url + `"}}`})
	wantRows(t, listed.mustRun("interop", "--format", "markdown"), "| Scenario | builtin | mine |", "| todo-00 | pass 220/220 | pass 220/220 |")

	wantRows(t, tester.mustRun("interop", "mine="+s.url, "--format", "json"),
		`{ "pdp": "mine", "scenario": "search-subject", "supported": true, "passed": 60, "failed": 0, "failures": [] }`)

	keyless := newSite(t, env{"AUTHZEN_PDP_TIMEOUT": "1m"})
	wantRows(t, keyless.mustFail("refused with 401", "interop", "mine="+s.url), "search-action FAIL 0/120")
	keyless.mustFail("run `zentodo interop URL`", "test", "--pdp", s.url)
	keyless.mustFail(`two PDPs have the name "a"`, "interop", "a="+s.url, "a=builtin")
	keyless.mustFail("argument 1: the PDP's URL must start with http", "interop", "mine")
	tester.mustFail("names none of the PDPs", "interop", "mien="+s.url)

	keyless.write("lenient/all.cedar", "permit (principal, action, resource);")
	wantRows(t, keyless.with(env{"POLICY_DIR": "lenient"}).mustFail("these PDPs failed: builtin", "interop"), "todo-01 FAIL 72/110", "got true want false")
}

func TestInteropSendsEachKeyToItsOwnPDPAlone(t *testing.T) {
	t.Parallel()
	var mutex sync.Mutex
	got := map[string]string{}
	pdps := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		mutex.Lock()
		defer mutex.Unlock()
		if r.Method == http.MethodPost {
			got[r.URL.Path[1:2]] = r.Header.Get("Authorization")
		}
		w.WriteHeader(http.StatusUnauthorized)
	}))
	t.Cleanup(pdps.Close)
	a, b := pdps.URL+"/a", pdps.URL+"/b"
	for _, test := range []struct {
		key, defaultURL string
		args            []string
		want            map[string]string
	}{
		{"K", "", []string{a}, map[string]string{"a": "K"}},
		{"K", "", []string{"a=" + a}, map[string]string{"a": "K"}},
		{"K", "", []string{a, b}, map[string]string{"a": "", "b": ""}},
		{"K", b, []string{a}, map[string]string{"a": ""}},
		{"K", b, []string{a, b}, map[string]string{"a": "", "b": "K"}},
		{`{"a": "A", "b": "B"}`, "", []string{"a=" + a, "b=" + b}, map[string]string{"a": "A", "b": "B"}},
	} {
		tester := newSite(t, env{"AUTHZEN_PDP_API_KEY": test.key, "AUTHZEN_PDP_URL": test.defaultURL, "AUTHZEN_PDP_TIMEOUT": "1m"})
		tester.mustFail("refused with 401", append([]string{"interop"}, test.args...)...)
		mutex.Lock()
		if !maps.Equal(got, test.want) {
			t.Errorf("%+v: got the keys %q", test, got)
		}
		clear(got)
		mutex.Unlock()
	}
}

func TestOpenFGAFailsOnlyTheInteropCasesWhoseIDIsAnEmailAddress(t *testing.T) {
	t.Parallel()
	tester := newSite(t, env{"AUTHZEN_PDP_TIMEOUT": "1m"})
	output := tester.mustFail("these PDPs failed", "interop", "--format", "json", startOpenFGA(t))
	var results []struct {
		Scenario string
		Passed   int
		Failures []struct {
			Request struct{ Subject, Resource struct{ ID string } }
		}
	}
	if err := json.NewDecoder(strings.NewReader(output)).Decode(&results); err != nil || len(results) != 6 {
		t.Fatalf("got %v and\n%.2000s\nwant six results", err, output)
	}
	for _, result := range results {
		if result.Passed == 0 {
			t.Errorf("%s: got no pass, want some", result.Scenario)
		}
		for _, failure := range result.Failures {
			if !strings.Contains(failure.Request.Subject.ID+failure.Request.Resource.ID, "@") {
				t.Errorf("%s: got a failure of %+v, want none without an @", result.Scenario, failure.Request)
			}
		}
	}
}
