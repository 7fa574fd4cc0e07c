package pdp_test

import (
	"errors"
	"log/slog"
	"net/http"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pdp"
)

func TestAWrittenEntityThatMissesABanIsWarnedOfOrRefused(t *testing.T) {
	folder := inMemory(files{
		"a.cedarschema": `entity team, group, doc; entity user in [team] { suspended?: Bool };
			action read appliesTo { principal: user, resource: doc };`,
		"a.cedar":   `forbid (principal in team::"outside", action, resource);`,
		"user.json": `{"ann": {"suspended": false}}`,
		"team.json": `{"Sales": {}}`,
	})
	put := func(rest string) string {
		return `{"put": {"entities": [{"type": "user", "id": "bob", ` + rest + `}]}}`
	}
	in := func(parentType, id string) string {
		return put(`"parents": [{"type": "` + parentType + `", "id": "` + id + `"}]`)
	}
	for body, want := range map[string]string{
		in("group", "outside"):                   `user::"bob" has the parent group::"outside", but the schema says user in [team]`,
		in("team", "Outside"):                    `is not team::"outside"`,
		in("team", "sales"):                      `is not team::"Sales"`,
		in("team", "Written"):                    `is not team::"written"`,
		put(`"properties": {"Suspended": true}`): `is not "suspended"`,
		`{"patch": [{"type": "user", "id": "ann", "set": {"Suspended": true}}]}`: `is not "suspended"`,

		in("team", "outside"): "",
		in("team", "new"):     "",
		put(`"properties": {"suspended": true, "nickname": "B"}`):                                                                               "",
		`{"put": {"entities": [{"type": "user", "id": "bob", "parents": [{"type": "team", "id": "SALES"}]}, {"type": "team", "id": "SALES"}]}}`: "",
	} {
		for _, strict := range []bool{false, true} {
			p, err := pdp.New(t.Context(), pdp.Config{Policies: folder, Writable: "user,team", Strict: strict, Log: slog.New(slog.DiscardHandler)})
			if err != nil {
				t.Fatal(err)
			}
			commit(t, p, pdp.Change{Put: pdp.Put{Entities: []pdp.Entity{{Type: "team", ID: "written"}}}})
			result, err := writeJSON(t, p, body)
			got := strings.Join(result.Warnings, "\n")
			if refusal, ok := errors.AsType[*authzen.Error](err); ok && strict && refusal.Status == http.StatusBadRequest {
				got = refusal.Message
				if stored := storedEntities(t, p, person("bob")); len(stored) > 0 {
					t.Errorf("%s was refused, but stored %v", body, stored)
				}
			} else if err != nil || strict && want != "" {
				t.Errorf("%s, strict %v: got the error %v, want %q", body, strict, err, want)
			}
			if !strings.Contains(got, want) || want == "" && got != "" {
				t.Errorf("%s, strict %v:\n got %q\nwant %q", body, strict, got, want)
			}
		}
	}
}

func TestAnOldMistakeDoesNotWarnAPatch(t *testing.T) {
	p := tenantPDP(t, new(strings.Builder), "project:p#viewer@user:ann")
	put, err := p.Write(t.Context(), pdp.Change{Put: putPerson("cy", properties{"Suspended": true})})
	if err != nil || len(put.Warnings) != 1 {
		t.Fatalf("the put: got %q and %v, want one warning", put.Warnings, err)
	}
	patched, err := writeJSON(t, p, `{"patch": [{"type": "user", "id": "cy", "set": {"suspended": true}}]}`)
	if err != nil || patched.Warnings != nil {
		t.Errorf("the patch: got %q and %v, want no warning", patched.Warnings, err)
	}
}
