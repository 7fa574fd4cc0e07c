package settings

import (
	"encoding/base64"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/zentodo/zentodo/pdp/policyfile"
)

type values = map[string]string

func from(given values) (*Settings, error) {
	return parse(func(name string) (string, bool) {
		value, set := given[name]
		return value, set
	})
}

func mustParse(t *testing.T, given values) *Settings {
	t.Helper()
	s, err := from(given)
	if err != nil {
		t.Fatalf("%v: %v", given, err)
	}
	return s
}

func TestTheExampleListsEverySettingWithItsDefault(t *testing.T) {
	text, err := os.ReadFile("../../../.env.example")
	if err != nil {
		t.Fatal(err)
	}
	documented, err := parseDotenv(policyfile.File{Text: regexp.MustCompile(`(?m)^#([A-Z_]+=)`).ReplaceAll(text, []byte("$1"))})
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(knownNames(), slices.Sorted(maps.Keys(documented))); diff != "" {
		t.Errorf("names (-read +documented):\n%s", diff)
	}
	got, err := parse(documented.lookup)
	if diff := cmp.Diff(mustParse(t, nil), got); err != nil || diff != "" {
		t.Errorf("error %v; defaults (-real +documented):\n%s", err, diff)
	}
}

func TestABadValueNamesItsSettingAndNoSecret(t *testing.T) {
	provider := func(name, value string) values {
		return values{"ISSUER": "https://idp", "AUDIENCE": "api", name: value}
	}
	for _, c := range []struct {
		want  string
		given values
	}{
		{"PORT", values{"PORT": "80a"}},
		{"SHADOW_PDP_URL", values{"SHADOW_PDP_URL": "https://pdp", "SHADOW_POLICY_DIR": "next"}},
		{"SHADOW_PDP_URL", values{"SHADOW_PDP_URL": "https://me:hunter2@pdp"}},
		{"SHADOW_PDP_API_KEY", values{"SHADOW_PDP_API_KEY": "hunter2"}},
		{"SHADOW_PDP_API_KEY", values{"SHADOW_PDP_API_KEY": "hunter2", "SHADOW_POLICY_DIR": "next"}},
		{"SHADOW_PDP_API_KEY", values{"SHADOW_PDP_API_KEY": "hunter2\nx", "SHADOW_PDP_URL": "https://pdp"}},
		{"PORT", values{"PORT": "65536"}},
		{"PUBLIC_URL", values{"PUBLIC_URL": "example.com"}},
		{"PUBLIC_URL", values{"PUBLIC_URL": "https://me:hunter2@example.com"}},
		{"TLS_KEY_FILE", values{"TLS_CERT_FILE": "c.pem"}},
		{"CORS_ORIGINS", values{"CORS_ORIGINS": "*"}},
		{"CORS_ORIGINS", values{"CORS_ORIGINS": "https://example.com/app"}},
		{"AUDIENCE", values{"ISSUER": "https://idp"}},
		{"ISSUER", values{"AUDIENCE": "api"}},
		{"ISSUER", provider("ISSUER", ",")},
		{"JWKS_URI", values{"JWKS_URI": "https://idp/keys"}},
		{"DEMO_LOGIN", provider("DEMO_LOGIN", "true")},
		{"DEMO_LOGIN", values{"DEMO_LOGIN": "flase"}},
		{"SUBJECT_CLAIMS", values{"SUBJECT_CLAIMS": "roles,roles=groups"}},
		{"AUTHZEN_PDP_URL", values{"AUTHZEN_PDP_URL": "pdp:8181"}},
		{"AUTHZEN_PDP_API_KEY", values{"AUTHZEN_PDP_API_KEY": `{"a": hunter2}`}},
		{"AUTHZEN_PDP_API_KEY", values{"AUTHZEN_PDP_API_KEY": `{"main": "hunter2"}`, "AUTHZEN_PDP_URL": "http://a"}},
		{"AUTHZEN_SPEC_VERSION", values{"AUTHZEN_SPEC_VERSION": "1.0"}},
		{"AUTHZEN_PDP_KIND", values{"AUTHZEN_PDP_KIND": "openfga"}},
		{"AUTHZEN_PDP_KIND", values{"AUTHZEN_PDP_KIND": "opa", "AUTHZEN_PDP_URL": "http://a"}},
		{"AUTHZEN_PDP_KIND", values{"AUTHZEN_PDP_KIND": "openfga", "AUTHZEN_PDP_URL": "http://a/stores"}},
		{"PDP_CONFIG", values{"PDP_CONFIG": `{"a": {"host": "builtin", "kind": "openfga"}}`}},
		{"AUTHZEN_PDP_TIMEOUT", values{"AUTHZEN_PDP_TIMEOUT": "3"}},
		{"AUTHZEN_PDP_BATCH_SIZE", values{"AUTHZEN_PDP_BATCH_SIZE": "0"}},
		{"PDP_CONFIG", values{"PDP_CONFIG": "hunter2"}},
		{"PDP_CONFIG", values{"PDP_CONFIG": `{"a": {"host": "http://a", "header": {"X": "hunter2"}}}`}},
		{"PDP_CONFIG", values{"PDP_CONFIG": `{"a": {}}`}},
		{"PDP_CONFIG", values{"PDP_CONFIG": `{"builtin": {"host": "http://a"}}`}},
		{"PDP_CONFIG", values{"PDP_CONFIG": `{"default": {"host": "builtin"}}`, "AUTHZEN_PDP_URL": "http://a"}},
		{"BUILTIN_PDP_API_KEY", values{"BUILTIN_PDP_API_KEY": "Bearer hunter2"}},
		{"ROUTE_DENIED_STATUS", values{"ROUTE_DENIED_STATUS": "200"}},
		{"ROUTE_ENCODED_SLASHES", values{"ROUTE_ENCODED_SLASHES": "decode"}},
		{"LOG_LEVEL", values{"LOG_LEVEL": "loud"}},
	} {
		if _, err := from(c.given); err == nil || !strings.HasPrefix(err.Error(), c.want+":") || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%v: got error %v, want one about %s", c.given, err, c.want)
		}
	}
}

func TestDemoSignInIsOnByItselfOnlyOnLoopback(t *testing.T) {
	for _, c := range []struct {
		given values
		want  bool
	}{
		{values{}, true},
		{values{"HOST": "::1", "PUBLIC_URL": "http://localhost:9"}, true},
		{values{"HOST": "0.0.0.0"}, false},
		{values{"HOST": "localhost.example.com"}, false},
		{values{"PUBLIC_URL": "https://todo.example.com"}, false},
		{values{"ISSUER": "https://idp", "AUDIENCE": "api"}, false},
		{values{"DEMO_LOGIN": "False"}, false},
		{values{"HOST": "0.0.0.0", "DEMO_LOGIN": "true"}, true},
	} {
		if s := mustParse(t, c.given); s.DemoLogin != c.want || s.SearchDemo != c.want || s.PickVersions != c.want {
			t.Errorf("%v: got sign-in %v, search %v and versions %v, want %v", c.given, s.DemoLogin, s.SearchDemo, s.PickVersions, c.want)
		}
	}
}

func TestEachKeyGoesOnlyToItsOwnPDP(t *testing.T) {
	const config = `{"a": {"host": "http://a"}, "b": {"host": "http://b", "headers": {"authorization": "own"}}}`
	for key, want := range map[string]string{
		"Bearer k":                              "map[a:{http://a map[] } b:{http://b map[authorization:own] } default:{http://d map[Authorization:Bearer k] }]",
		`{"a": "A", "b": "B", "elsewhere": ""}`: "map[a:{http://a map[Authorization:A] } b:{http://b map[authorization:own] } default:{http://d map[] }]",
	} {
		for _, spelling := range []string{config, base64.StdEncoding.EncodeToString([]byte(config + " "))} {
			s := mustParse(t, values{"AUTHZEN_PDP_URL": "http://d", "AUTHZEN_PDP_API_KEY": key, "PDP_CONFIG": spelling})
			if got := fmt.Sprint(s.PDPs); got != want {
				t.Errorf("%s:\ngot  %s\nwant %s", key, got, want)
			}
		}
	}
}

func TestDotenvIsReadAsPeopleWriteIt(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("WINS", "environment")
	text := "\uFEFF# note\r\nexport A=1\r\n  B = \"two words\" # note\nC='{\"a\":\n 1}'\nD=pa$SWORD#1\nE= # note\nF={\"a\": \"b\"}\nWINS=file\nG='${x}'"
	if err := os.WriteFile(".env", []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	given, err := readSources(".env", nil)
	if err != nil {
		t.Fatal(err)
	}
	for name, want := range (values{"A": "1", "B": "two words", "C": "{\"a\":\n 1}", "D": "pa$SWORD#1", "E": "", "F": `{"a": "b"}`, "G": "${x}", "WINS": "environment"}) {
		if got, set := given.lookup(name); !set || got != want {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}

func TestADotenvMistakeHasItsLineAndNoValue(t *testing.T) {
	for text, want := range (values{
		"A=1\nhunter2":              ".env:2: expected NAME=value",
		"A=\"hunter2\nB=2":          ".env:1: A has a quote",
		"A=\"{\"a\":\"hunter2\"}\"": ".env:1: A has a quote",
		"A=“hunter2”":               ".env:1: A has curly quotes",
		"A=${HOME}/hunter2":         ".env:1: A uses ${…}",
		"A=1\n\nA=hunter2":          ".env:3: A is set a second time",
	}) {
		_, err := parseDotenv(policyfile.File{Path: ".env", Text: []byte(text)})
		if err == nil || !strings.HasPrefix(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: got error %v, want %s", text, err, want)
		}
	}
}
