package e2e

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// lastLoggedZookie is that of the last line in decisions.log.
func (s *server) lastLoggedZookie() string {
	s.t.Helper()
	lines := strings.Split(strings.TrimSpace(string(must(os.ReadFile(filepath.Join(s.dir, "decisions.log"))))), "\n")
	var last struct{ Zookie string }
	if err := json.Unmarshal([]byte(lines[len(lines)-1]), &last); err != nil {
		s.t.Fatal(err)
	}
	return last.Zookie
}

func TestALoggedDecisionNamesTheFactsThatItRead(t *testing.T) {
	onBothStores(t, func(t *testing.T, store env) {
		s := contractSite(t, store).with(env{"DECISION_LOG": "decisions.log"}).start()
		question := "{" + onDoc("ann", "view", "a") + "}"
		input := `{"input":{` + rebacFields("permission", "doc:a#view@user:ann") + `}}`
		for route, body := range map[string]string{
			"/access/v1/evaluation":      question,
			"/access/v1/evaluations":     `{"evaluations":[` + question + `]}`,
			"/access/v1/search/resource": question,
			"/v1/filter":                 "{" + onDoc("ann", "view", "") + "}",
			"/v1/data/rebac/check":       input,
			"/v1/data/rebac/resources":   input,
			"/v1/data/rebac/subjects":    input,
		} {
			grant := `{"put":{"relationships":[{` + rebacFields("relation", "doc:a#viewer@user:"+route) + `}]}}`
			want := decode[struct{ Zookie string }](s.ask("/v1/facts/write", grant).want(200)).Zookie
			s.ask(route, body).want(200)
			// SpiceDB may answer at a later revision than the write's.
			if got := s.lastLoggedZookie(); got == "" || store == nil && got != want {
				t.Errorf("%s: got the zookie %q, want %q", route, got, want)
			}
		}
		s.ask("/access/v1/evaluation", strings.Replace(question, `"doc"`, `"other"`, 1)).want(200)
		if got := s.lastLoggedZookie(); got != "" {
			t.Errorf("got the zookie %q for a question that read no fact, want none", got)
		}
	})
}
