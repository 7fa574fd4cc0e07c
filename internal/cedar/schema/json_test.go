package schema

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/zentodo/zentodo/pdp/policyfile"
)

func read(name, text string) (Schema, policyfile.Errors) {
	var mistakes policyfile.Errors
	s, _ := Read([]policyfile.File{{Path: name, Text: []byte(text)}}, &mistakes)
	return s, mistakes
}

func TestAJSONSchemaMeansWhatItsTextFormDoes(t *testing.T) {
	want, wantErr := read("a.cedarschema", `namespace Lib { entity Team; }
		entity User, Guest { team: Lib::Team, additionalAttributes: Set<{ at: datetime }> };`)
	got, err := read("a.cedarschema.json", `{
		"Lib": {"actions": {}, "entityTypes": {"Team": {}}, "commonTypes": {"Person": {"type": "Record", "additionalAttributes": false, "attributes": {
			"team": {"type": "Entity", "name": "Team"},
			"additionalAttributes": {"type": "Set", "element":
				{"type": "Record", "additionalAttributes": false, "attributes": {"at": {"type": "Extension", "name": "datetime"}}}}}}}},
		"": {"actions": {}, "entityTypes": {
			"User": {"shape": {"type": "Lib::Person"}}, "Guest": {"shape": {"type": "EntityOrCommon", "name": "Lib::Person"}}}}}`)
	if err != nil || wantErr != nil {
		t.Fatal(err, wantErr)
	}
	if diff := cmp.Diff(want.Entities, got.Entities); diff != "" {
		t.Errorf("entities (-want +got):\n%s", diff)
	}
}

func TestAJSONSchemaThatCedarRefusesDoesNotLoad(t *testing.T) {
	for user, want := range map[string]string{
		`{"tags": {"type": "Set", "element": {"type": "Extension", "name": "datetim"}}}`: `:2:76: "datetim" is no extension type`,
		`{"shape": {"type": "Record", "attributes": {}, "additionalAttributes": true}}`:  `:2:57: "additionalAttributes" can only be false`,
		`{"shape": {"type": "Long"}}`:   `:2:2: the shape of "User" must be a record`,
		`{"shape": {"type": "Person"}}`: `undefined type "Person"`,
	} {
		_, got := read("a.cedarschema.json", `{"": {"actions": {}, "entityTypes": {`+"\n"+`"User": `+user+`}}}`)
		if len(got) != 1 || !strings.Contains(got.Error(), want) {
			t.Errorf("%s\n got %v\nwant %s", user, got, want)
		}
	}
}
