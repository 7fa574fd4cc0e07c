package pdp_test

import (
	"errors"
	"log/slog"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pdp"
)

var tenants = files{
	"s.zed": `use expiration
		definition user {}
		definition team { relation member: user }
		definition org { relation suspended: user:*  relation admin: user | user with expiration }
		definition project {
			relation org: org
			relation parent: project | project with expiration
			relation viewer: user | user:*
			relation banned: user | team#member
			relation muted: user
			permission view = viewer - banned - org->suspended
		}`,
	"user.json": `{"ann": {"name": "Ann", "suspended": true}, "bob": {"name": "Bob", "suspended": false}}`,
	"x.cedar": `forbid (principal, action, resource is project) when { principal has suspended && principal.suspended };
		forbid (principal, action, resource is project) when { principal in resource.muted };`,
}

func tenantPDP(t *testing.T, log *strings.Builder, lines string) *pdp.PDP {
	t.Helper()
	f := newFolder(t, tenants)
	p, err := pdp.New(t.Context(), pdp.Config{Policies: os.DirFS(f.dir), Writable: "user,project", Log: slog.New(slog.NewTextHandler(log, nil))})
	f.check(err)
	commit(t, p, pdp.Change{Put: putLines(t, strings.Fields(lines)...)})
	return p
}

func writeJSON(t *testing.T, p *pdp.PDP, body string) (pdp.WriteResult, error) {
	t.Helper()
	var change pdp.Change
	if err := json.Unmarshal([]byte(body), &change, json.RejectUnknownMembers(true)); err != nil {
		t.Fatal(err)
	}
	return p.Write(t.Context(), change)
}

func wantConflict(t *testing.T, err error, want string) {
	t.Helper()
	if refusal, ok := errors.AsType[*authzen.Error](err); !ok || refusal.Status != http.StatusConflict || !strings.Contains(refusal.Message, want) {
		t.Errorf("got the error %v, want a 409 with %q", err, want)
	}
}

func storedEntities(t *testing.T, p *pdp.PDP, wanted pdp.Ref) []pdp.Entity {
	t.Helper()
	found, err := p.ReadFacts(t.Context(), pdp.FactQuery{Entities: &wanted})
	if err != nil {
		t.Fatal(err)
	}
	return found.Entities
}

func TestAWriteHappensOnlyIfItsRequirementsHold(t *testing.T) {
	const admin = `{"relationships":{"relation":"admin","subjectType":"user","subjectId":`
	for item, want := range map[string]string{
		admin + `"ann"},"exists":true}`:                        "",
		admin + `"ann"},"exists":false}`:                       "require[0]: org:o#admin@user:ann exists",
		admin + `"expired"},"exists":false}`:                   "",
		admin + `"expired"},"exists":true}`:                    "require[0]: no relationship",
		`{"entity":{"type":"user","id":"ann"},"exists":true}`:  "",
		`{"entity":{"type":"user","id":"ann"},"exists":false}`: `require[0]: user::"ann" exists`,
		`{"entity":{"type":"user","id":"new"},"exists":false}`: "",
		`{"entity":{"type":"user","id":"new"},"exists":true}`:  "does not exist",
		`{"entity":{"type":"user","id":"new"},"version":"1"}`:  "does not exist",
		`{"entity":{"type":"user","id":"ann"},"version":"1"}`:  "another version",
	} {
		p := tenantPDP(t, new(strings.Builder), "org:o#admin@user:ann org:o#admin@user:expired[expiration:2001-01-01T00:00:00Z]")
		_, err := writeJSON(t, p, `{"require":[`+item+`],"put":{"entities":[{"type":"user","id":"new"}]}}`)
		if want != "" {
			wantConflict(t, err, want)
		}
		if written := len(storedEntities(t, p, person("new"))) == 1; written != (want == "") {
			t.Errorf("%s: written is %v, with the error %v", item, written, err)
		}
	}
}

func TestWhatWasReadIsWrittenBackUntilTheEntityChanges(t *testing.T) {
	p := tenantPDP(t, new(strings.Builder), "org:o#admin@user:ann")
	read := storedEntities(t, p, person("bob"))
	writeBack := pdp.Change{Require: []pdp.Requirement{{Entity: new(person("bob")), Version: read[0].Version}}, Put: pdp.Put{Entities: read}}
	commit(t, p, writeBack)
	commit(t, p, writeBack)
	commit(t, p, pdp.Change{Patch: []pdp.Patch{{Type: "user", ID: "bob", Set: properties{"suspended": true}}}})
	_, err := p.Write(t.Context(), writeBack)
	wantConflict(t, err, "another version")
}

func TestAPatchComesLastAndChangesOnlyWhatItNames(t *testing.T) {
	const patch = `"patch":[{"type":"user","id":"ann","set":{"age":3}},{"type":"user","id":"ann","unset":["name"]}]}`
	for before, want := range map[string]string{
		`{`:                                      `[{"age":3,"suspended":true},[]]`,
		`{"reset":[{"type":"user","id":"ann"}],`: `[{"age":3,"suspended":true},[]]`,
		`{"put":{"entities":[{"type":"user","id":"ann","properties":{"a":1},"parents":[{"type":"g","id":"1"}]}]},`: `[{"a":1,"age":3},[{"type":"g","id":"1"}]]`,
		`{"delete":{"entities":[{"type":"user","id":"ann"}]},`:                                                     `[{"name":"Ann","suspended":true},[]]`,
	} {
		p := tenantPDP(t, new(strings.Builder), "org:o#admin@user:ann")
		_, err := writeJSON(t, p, before+patch)
		if strings.Contains(before, "delete") {
			wantConflict(t, err, `patch[0]: user::"ann" does not exist`)
		}
		ann := storedEntities(t, p, person("ann"))[0]
		if got, _ := json.Marshal([]any{ann.Properties, ann.Parents}, json.Deterministic(true)); string(got) != want {
			t.Errorf("%s: got %s and the error %v, want %s", before, got, err, want)
		}
	}
}

func TestACascadeFollowsItsRelationsThroughCyclesAndNoOthers(t *testing.T) {
	p := tenantPDP(t, new(strings.Builder), `project:a#org@org:gone project:a#org@org:other project:b#parent@project:a project:a#parent@project:b
		project:c#parent@project:b project:c#viewer@user:ann project:kept#org@org:other project:kept#parent@project:a[expiration:2001-01-01T00:00:00Z]`)
	commit(t, p, pdp.Change{Put: pdp.Put{Entities: []pdp.Entity{{Type: "project", ID: "c"}, {Type: "project", ID: "kept"}}}})
	commit(t, p, pdp.Change{
		Delete: pdp.Delete{Objects: []pdp.Ref{{Type: "org", ID: "gone"}}, Cascade: []string{"project#org", "project#parent"}},
		Put:    pdp.Put{Entities: []pdp.Entity{{Type: "project", ID: "b"}}},
	})
	left, err := p.ReadFacts(t.Context(), pdp.FactQuery{Relationships: &pdp.Selection{}})
	if err != nil || len(left.Relationships) != 1 || left.Relationships[0].ResourceID != "kept" {
		t.Errorf("got %v and the error %v, want only the org of the project kept", left.Relationships, err)
	}
	if got := storedEntities(t, p, pdp.Ref{Type: "project"}); len(got) != 2 || got[0].ID != "b" || got[1].ID != "kept" {
		t.Errorf("got %v, want b, which was put again, and kept", got)
	}
}

func TestADeleteWarnsOnlyWhereItMayLetSomeoneIn(t *testing.T) {
	const (
		project  = " project:p#org@org:o project:p#viewer@user:cy"
		public   = " project:p#viewer@user:*"
		org      = `{"objects":[{"type":"org","id":"o"}]`
		ofCy     = `{"relationships":[{"subjectType":"user","subjectId":"cy"}]`
		keptCy   = "kept user:cy out of project:p"
		entityOf = `{"entities":[{"type":"user","id":`
	)
	for name, c := range map[string]struct{ lines, delete, want string }{
		"a suspended org":              {"org:o#suspended@user:*" + project, org, keptCy},
		"a suspended org, cascading":   {"org:o#suspended@user:*" + project, org + `,"cascade":["project#org"]`, ""},
		"an org in good standing":      {project, org, ""},
		"a suspended user":             {"project:p#viewer@user:ann", entityOf + `"ann"}]`, `"suspended", which a rule may deny by, and project:p#viewer@user:ann is left`},
		"a suspended user, whole":      {"project:p#viewer@user:ann", `{"objects":[{"type":"user","id":"ann"}]`, ""},
		"the same, with a public page": {public, `{"objects":[{"type":"user","id":"ann"}]`, "project:p#viewer@user:* is left"},
		"a user in good standing":      {"project:p#viewer@user:bob", entityOf + `"bob"}]`, ""},
		"a banned user":                {"project:p#banned@user:cy" + public, ofCy, keptCy},
		"a user whom a rule bans":      {"project:p#muted@user:cy" + public, ofCy, keptCy},
		"a member of a banned team":    {"project:p#banned@team:t#member team:t#member@user:cy" + public, ofCy, keptCy},
		"a member of another team":     {"team:t#member@user:cy project:p#banned@user:dee" + public, ofCy, ""},
		"a ban and its only grant":     {"project:p#banned@user:cy project:p#viewer@user:dee" + project, ofCy, ""},
		"one of two bans":              {"project:p#banned@user:cy org:o#suspended@user:* project:p#org@org:o" + public, ofCy, ""},
		"a project with a ban":         {"project:p#banned@user:cy" + public, `{"objects":[{"type":"project","id":"p"}]`, ""},
	} {
		var log strings.Builder
		result, err := writeJSON(t, tenantPDP(t, &log, c.lines), `{"delete":`+c.delete+`}}`)
		got := strings.Join(result.Warnings, "\n")
		if err != nil || !strings.Contains(got, c.want) || (got == "") != (c.want == "") {
			t.Errorf("%s: got %q and the error %v, want %q", name, got, err, c.want)
		}
		if logged := strings.Contains(log.String(), "may let someone in"); logged != (c.want != "") {
			t.Errorf("%s: logged is %v in %s", name, logged, &log)
		}
	}
}

func TestADeletedEntityWarnsWhereAPermitTestsForItsAbsence(t *testing.T) {
	for rule, want := range map[string]int{
		`unless { principal has suspended }`:                     1,
		`when { principal has name && principal.name == "Ann" }`: 0,
	} {
		p := newFolder(t, files{"user.json": tenants["user.json"], "x.cedar": "permit (principal, action, resource is note) " + rule + ";"}).writable(new(strings.Builder))
		if result, err := p.Write(t.Context(), pdp.Change{Delete: pdp.Delete{Entities: []pdp.Ref{person("ann")}}}); err != nil || len(result.Warnings) != want {
			t.Errorf("%s: got %q and the error %v, want %d", rule, result.Warnings, err, want)
		}
	}
}
