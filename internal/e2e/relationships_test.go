package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"syscall"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/zentodo/zentodo/internal/testutil/databasetest"
)

const rebacPath = "/v1/data/rebac/"

// rebacFields spells "type:id#name@type:id#name" as JSON members, with the
// first name under nameKey. Any part may be missing.
func rebacFields(nameKey, spelled string) string {
	var members []string
	resource, subject, _ := strings.Cut(spelled, "@")
	for _, side := range [][4]string{{resource, "resourceType", "resourceId", nameKey}, {subject, "subjectType", "subjectId", "subjectRelation"}} {
		object, name, _ := strings.Cut(side[0], "#")
		objectType, id, _ := strings.Cut(object, ":")
		for i, value := range []string{objectType, id, name} {
			if value != "" {
				members = append(members, fmt.Sprintf("%q:%q", side[i+1], value))
			}
		}
	}
	return strings.Join(members, ",")
}

// wantRebac wants a success with a zookie and exactly these other members, and
// returns the zookie.
func (s *server) wantRebac(route, input, members string) (zookie string) {
	s.t.Helper()
	got := decode[map[string]map[string]any](s.ask(rebacPath+route, `{"input":{`+input+`}}`))
	zookie, _ = got["result"]["zookie"].(string)
	var want map[string]any
	if err := json.Unmarshal([]byte("{"+members+"}"), &want); err != nil {
		s.t.Fatalf("the test's own JSON: %v", err)
	}
	want["status"], want["zookie"] = "success", zookie
	if diff := cmp.Diff(map[string]map[string]any{"result": want}, got); diff != "" || zookie == "" {
		s.t.Errorf("%s %s (-want +got):\n%s", route, input, diff)
	}
	return zookie
}

func (s *server) relate(spelled ...string) (zookie string) {
	s.t.Helper()
	if len(spelled) == 1 {
		return s.wantRebac("update", rebacFields("relation", spelled[0]), "")
	}
	var updates []string
	for _, one := range spelled {
		updates = append(updates, "{"+rebacFields("relation", one)+"}")
	}
	return s.wantRebac("update", `"updates":[`+strings.Join(updates, ",")+"]", "")
}

func (s *server) unrelate(spelled string) (zookie string) {
	s.t.Helper()
	return s.wantRebac("delete", rebacFields("relation", spelled), "")
}

func (s *server) wantCheck(spelled, zookie string, want bool) {
	s.t.Helper()
	question := rebacFields("permission", spelled)
	input := question
	if zookie != "" {
		input += fmt.Sprintf(`,"zookie":%q`, zookie)
	}
	s.wantRebac("check", input, fmt.Sprintf(`"allow":%v,"policy":{%s}`, want, question))
}

// wantLookUp takes the route, "resources" or "subjects".
func (s *server) wantLookUp(route, spelled string, want ...string) {
	s.t.Helper()
	question := rebacFields("permission", spelled)
	ids, _ := json.Marshal(append([]string{}, want...))
	s.wantRebac(route, question, fmt.Sprintf(`"allow":%v,"policy":{%s,"%sIds":%s,"metadata":{"resourceCount":%d}}`,
		len(want) > 0, question, strings.TrimSuffix(route, "s"), ids, len(want)))
}

func TestTheRelationshipRoutesAnswerFieldForField(t *testing.T) {
	t.Parallel()
	s := start(t, nil)
	s.wantCheck("node:test#can_read@user:sam", "", false)
	s.wantLookUp("resources", "node#can_read@user:sam")
	s.wantLookUp("subjects", "node:test#can_read@user")

	s.relate("node:test#owner@user:sam")
	zookie := s.relate("node:test#owner@user:sam", "node:test#owner@user:auth0|a b@x.test", "node:<é>#owner@user:sam")
	for _, zookie := range []string{"", zookie, "GgkKBzkxNy45MTc="} {
		s.wantCheck("node:test#can_read@user:sam", zookie, true)
	}
	s.wantCheck("node:test#owner@user:auth0|a b@x.test", "", true)
	s.wantCheck("group:family#member@group:kids#member", "", true)
	s.wantCheck("group:new#member@group:new#member", "", true)
	s.wantLookUp("resources", "node#can_read@user:sam", "<é>", "test")
	s.wantLookUp("subjects", "node:test#can_read@user", "auth0|a b@x.test", "sam")
	s.wantLookUp("subjects", "folder:school#edit@group#member", "kids")

	s.relate("document:memo#viewer@user:*", "document:memo#banned@group:parents#member")
	question := rebacFields("permission", "document:memo#view@user")
	s.wantRebac("subjects", question,
		`"allow":true,"policy":{`+question+`,"subjectIds":["*"],"excludedSubjectIds":["beth","jerry"],"metadata":{"resourceCount":1}}`)

	s.ask(rebacPath+"check", `{"input":{`+rebacFields("permission", "nothing:a#view@user:sam")+`}}`).
		wantJSON(`{"result":{"status":"error","error":"object definition ` + "`nothing`" + ` not found"}}`)
}

func TestEachFormOfDeleteTakesWhatItNames(t *testing.T) {
	t.Parallel()
	s := start(t, nil)
	all := []string{
		"folder:a#viewer@user:ann", "folder:a#viewer@user:bob", "folder:a#viewer@group:kids#member",
		"folder:a#viewer@group:parents#member", "folder:b#viewer@user:ann", "folder:a#owner@user:ann",
	}
	for filter, kept := range map[string]string{
		"folder:a#viewer@user:ann":          "-yyyyy",
		"folder:a#viewer@user:*":            "yyyyyy",
		"folder:a#viewer@group:kids#member": "yy-yyy",
		"folder:a#viewer@user":              "--yyyy",
		"folder:a#viewer@group":             "yy--yy",
		"folder:a#viewer":                   "----yy",
		"folder#viewer":                     "-----y",
	} {
		s.relate(all...)
		s.unrelate(filter)
		s.unrelate(filter)
		for i, relationship := range all {
			s.wantCheck(relationship, "", kept[i] == 'y')
		}
	}
}

func TestRelationshipRoutesNeedTheirKeys(t *testing.T) {
	t.Parallel()
	s := start(t, env{"BUILTIN_PDP_WRITE_KEY": "test-write-key"})
	for route, nameKey := range map[string]string{"check": "permission", "resources": "permission", "subjects": "permission", "update": "relation", "delete": "relation"} {
		body := `{"input":{` + rebacFields(nameKey, "node:a#owner@user:sam") + `}}`
		for key, admitted := range map[string]bool{"": false, "wrong": false, testKey: nameKey == "permission", "test-write-key": true} {
			if r := s.call("POST", rebacPath+route, key, body); admitted {
				r.want(http.StatusOK, `"status":"success"`)
			} else {
				r.want(http.StatusUnauthorized)
			}
		}
	}
}

func TestRelationshipsAndZookiesSurviveARestart(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		s := start(t, env{"DATABASE_URL": url})
		s.relate("node:a#owner@user:sam")
		zookie := s.unrelate("document:portal-gun#viewer@user:morty")
		s.stop()

		s = s.start()
		s.wantCheck("node:a#can_read@user:sam", zookie, true)
		s.wantCheck("document:portal-gun#view@user:morty", zookie, false)
		s.stop()

		// The demo's grants leave with the demo.
		s.write("policy/schema.zed", "definition user {} definition node { relation owner: user } definition folder { relation owner: user }")
		s = s.with(env{"POLICY_DIR": "policy"}).start()
		s.wantCheck("node:a#owner@user:sam", "", true)
		s.wantCheck("folder:garage#owner@user:rick", "", false)
	})
}

func TestAZookieNewerThanARestoredBackupIsAnError(t *testing.T) {
	t.Parallel()
	s := start(t, nil)
	s.mustRun("backup", "backup.db")
	zookie := s.relate("node:a#owner@user:sam")
	restored := s.with(env{"DATABASE_URL": "backup.db"}).start()
	restored.ask(rebacPath+"check", `{"input":{`+rebacFields("permission", "node:a#owner@user:sam")+`,"zookie":"`+zookie+`"}}`).
		want(http.StatusOK, `"status":"error"`, "from the future")
}

func TestASchemaAndItsRelationshipsReload(t *testing.T) {
	t.Parallel()
	folder := newSite(t, env{"POLICY_DIR": "policy"})
	folder.write("policy/schema.zed", "definition user {} definition doc { relation owner: user relation guest: user permission view = owner }")
	folder.write("policy/relationships.txt", "doc:a#owner@user:ann\r\ndoc:b#owner@user:ann\r\n")
	s := folder.start()
	s.relate("doc:c#guest@user:ann")
	s.wantLookUp("resources", "doc#view@user:ann", "a", "b")

	s.write("policy/schema.zed", "definition user {}\ndefinition doc { relation owner: user with hours }")
	s.signal(syscall.SIGHUP)
	s.waitForLog("schema.zed:2:44")
	s.wantLookUp("resources", "doc#view@user:ann", "a", "b")

	s.write("policy/relationships.txt", "doc:b#owner@user:ann\ndoc:d#reader@user:ann")
	s.write("policy/schema.zed", "definition user {} definition doc { relation owner: user relation reader: user permission view = owner + reader }")
	s.waitForLog("orphans=1")
	s.wantLookUp("resources", "doc#view@user:ann", "b", "d")
	s.unrelate("doc#guest")
}

func TestTheSameRelationshipsAnswerAuthZEN(t *testing.T) {
	t.Parallel()
	s := start(t, nil)
	const (
		sam      = `"subject":{"type":"user","id":"sam"}`
		view     = `"action":{"name":"view"}`
		homework = `"resource":{"type":"document","id":"homework"}`
		question = `{` + sam + `,` + view + `,` + homework + `}`
	)
	s.ask("/access/v1/evaluation", question).wantJSON(`{"decision":false}`)
	s.relate("group:parents#member@user:sam")
	s.ask("/access/v1/evaluation", question).wantJSON(`{"decision":true}`)
	s.ask("/access/v1/evaluation?explain=true", question).want(http.StatusOK, `"file":"drive/schema.zed"`,
		`"path":["document:homework#parent@folder:school","folder:school#parent@folder:home","folder:home#viewer@group:family#member",`+
			`"group:family#member@group:parents#member","group:parents#member@user:sam"]`)
	s.ask("/access/v1/evaluations", `{`+sam+`,`+homework+`,"evaluations":[{`+view+`},{"action":{"name":"edit"}},{"action":{"name":"fly"}}]}`).
		wantJSON(`{"evaluations":[{"decision":true},{"decision":false},{"decision":false}]}`)

	s.ask("/access/v1/search/action", question).wantJSON(`{"results":[{"name":"view"}]}`)
	s.ask("/access/v1/search/resource", question).
		wantJSON(`{"results":[{"type":"document","id":"homework"},{"type":"document","id":"house-rules"},{"type":"document","id":"surprise-party"}]}`)
	s.relate("document:house-rules#banned@group:family#member")
	s.ask("/access/v1/search/subject", strings.Replace(question, "homework", "house-rules", 1)).wantJSON(`{"results":[{"type":"user","id":"rick"}]}`)

	s.unrelate("group:parents#member@user:sam")
	s.ask("/access/v1/evaluation", question).wantJSON(`{"decision":false}`)
}

func TestTheDrivesCasesRunOnItsRelationshipsFile(t *testing.T) {
	t.Parallel()
	folder := newSite(t, env{"POLICY_DIR": "policy/drive"})
	folder.with(env{"POLICY_DIR": ""}).mustRun("init", "policy")
	folder.mustRun("test")
	folder.write("policy/drive/relationships.txt", "")
	folder.mustFail("drive.test.json", "test")
}
