package settings

import (
	"fmt"
	"os"
	"strings"
	"testing"
)

// load calls Load with one line in .env, or else as the whole environment.
func load(t *testing.T, line string, inFile bool) (*Settings, error) {
	t.Chdir(t.TempDir())
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); name != "" {
			t.Setenv(name, "") // So that it is put back.
			os.Unsetenv(name)
		}
	}
	if name, value, _ := strings.Cut(line, "="); !inFile {
		t.Setenv(name, value)
	} else if err := os.WriteFile(".env", []byte(line), 0o600); err != nil {
		t.Fatal(err)
	}
	return Load()
}

func TestANearMissStopsOrWarnsAndOtherProgramsNamesPass(t *testing.T) {
	const stops, warns, passes = "stops", "warns", "passes"
	for _, c := range []struct{ names, meant, inFile, inEnvironment string }{
		{"BUILTIN_PDP_WRITEKEY BUILT_IN_PDP_WRITE_KEY BUILTIN_WRITE_KEY BULTIN_PDP_WIRTE_KEY BUILTIN_PDP_WRITE_KEY_FILE", "BUILTIN_PDP_WRITE_KEY", stops, stops},
		{"AUTHZEN_PDP_URI authzen.pdp.url", "AUTHZEN_PDP_URL", stops, stops},
		{"AUTHZEN_PDP_KEY", "AUTHZEN_PDP_API_KEY", stops, stops},
		{"SUBJECT_CLAIM", "SUBJECT_CLAIMS", stops, stops},
		{"policy_dir POLICYDIR POLCIY_DIR ZENTODO_POLICY_DIR", "POLICY_DIR", stops, warns},
		{"DATABSE_URL", "DATABASE_URL", stops, warns},
		{"DATABASE_URI", "DATABASE_URL", warns, warns},
		{"POLICY_DIRS POLICIES_DIR POLICY_PATH policy_folder POLICY_DIRECTORY", "POLICY_DIR", warns, warns},
		{"PDP_WRITE_KEY BUILTIN_PDP_WRITE_TOKEN ZENTODO_WRITE_KEY", "BUILTIN_PDP_WRITE_KEY", warns, warns},
		{"token_type", "TOKEN_TYPE", warns, warns},
		{"ISSUERS issuer", "ISSUER", warns, warns},
		{"DB_URL DATABASE_URL2 DATABASE_USER PHP_CONFIG MTLS_KEY_FILE TLS_CA_FILE POSTGRES_PASSWORD HOSTS port _ PDP_URL SEGMENT_WRITE_KEY " +
			"ZENTODO_PORT AUTHZEN_PDP_PORT AUTHZEN_PDP_SERVICE_HOST BUILTIN_PDP_API_PORT AUTHZEN_PDP_PORT_80_TCP_ADDR", "", passes, passes},
	} {
		for name := range strings.FieldsSeq(c.names) {
			for inFile, want := range map[bool]string{true: c.inFile, false: c.inEnvironment} {
				t.Run(fmt.Sprint(name, " in a file: ", inFile), func(t *testing.T) {
					s, err := load(t, name+"=hunter2", inFile)
					got, message := passes, ""
					if err != nil {
						got, message = stops, err.Error()
					} else if len(s.Warnings) > 0 {
						got, message = warns, s.Warnings[0]
					}
					if got != want || got != passes && !strings.HasSuffix(message, name+" is not a setting of zentodo; did you mean "+c.meant+"?") {
						t.Errorf("got that it %s (%q), want that it %s and suggests %q", got, message, want, c.meant)
					}
				})
			}
		}
	}
}

func TestANearMissPassesBesideTheRightName(t *testing.T) {
	if s, err := load(t, "policy_dir=theirs\nPOLICY_DIR=ours", true); err != nil || s.PolicyDir != "ours" || len(s.Warnings) > 0 {
		t.Errorf("got %+v and error %v, want the folder ours and no warning", s, err)
	}
}

func TestAnOAuthClientsTokenTypeIsOnlyAWarning(t *testing.T) {
	if s, err := load(t, "TOKEN_TYPE=Bearer", true); err != nil || s.AccessTokensOnly || !strings.Contains(fmt.Sprint(s.Warnings), "ID tokens are accepted") {
		t.Errorf("got %+v and error %v, want the default and a warning", s, err)
	}
}

func TestAValueWithStrayTextIsRefused(t *testing.T) {
	for line, inFile := range map[string]bool{
		"SUBJECT_CLAIMS=roles // note": true, "SUBJECT_CLAIMS=roles\u200b": true, "SUBJECT_CLAIMS=roles;": true,
		"SUBJECT_CLAIMS=roles # note": false, "SUBJECT_CLAIMS=“roles”": false, `SUBJECT_CLAIMS="roles"`: false,
	} {
		t.Run(line, func(t *testing.T) {
			if _, err := load(t, line, inFile); !strings.Contains(fmt.Sprint(err), "SUBJECT_CLAIMS: ") {
				t.Errorf("got error %v, want one about SUBJECT_CLAIMS", err)
			}
		})
	}
}

func TestTheEnvironmentIsTakenAsItStands(t *testing.T) {
	for _, key := range []string{`'0123456789abcdef'`, `"0123456789\nabcdef"`, `'0123456789abcdef'#x`, "`0123456789abcdef`", "“0123456789abcdef"} {
		t.Run(key, func(t *testing.T) {
			if s, err := load(t, "BUILTIN_PDP_API_KEY="+key, false); err != nil || s.APIKey != key || len(s.Warnings) != 1 || strings.Contains(s.Warnings[0], "0123") {
				t.Errorf("got %+v and error %v, want the key unchanged and one warning without it", s, err)
			}
		})
	}
	if s, err := load(t, "POLICY_DIR=team # one", false); err != nil || s.PolicyDir != "team # one" {
		t.Errorf("got %+v and error %v, want the folder unchanged", s, err)
	}
}

func TestARawEnvFileIsReadAsDotenvIs(t *testing.T) {
	for text, want := range (values{
		`'a$b # c'`: "a$b # c", `"a$b" # note`: "a$b", `a$b # note`: "a$b", `'a`: "POLICY_DIR has a quote that is not closed",
		`$OUTER_1`: "POLICY_DIR is a $VARIABLE", `"$OUTER"`: "POLICY_DIR is a $VARIABLE", `'$OUTER'`: "$OUTER", `$Zq81`: "$Zq81", `'a$$b'`: "a$$b",
	}) {
		t.Run(text, func(t *testing.T) {
			if _, err := load(t, "RAW_ENV_FILE=true", false); err != nil {
				t.Fatal(err)
			}
			t.Setenv("POLICY_DIR", text)
			s, err := Load()
			if err != nil && !strings.HasPrefix(err.Error(), want) || err == nil && (s.PolicyDir != want || len(s.Warnings) > 0) {
				t.Errorf("got %+v and error %v, want %q", s, err, want)
			}
		})
	}
}

func TestComposesEscapeInARawEnvFileIsKeptWithAWarning(t *testing.T) {
	if _, err := load(t, "RAW_ENV_FILE=true", false); err != nil {
		t.Fatal(err)
	}
	const key = "01234567$$89abcdef"
	t.Setenv("BUILTIN_PDP_API_KEY", key)
	if s, err := Load(); err != nil || s.APIKey != key || !strings.Contains(fmt.Sprint(s.Warnings), `has "$$"`) {
		t.Errorf("got %+v and error %v, want the key unchanged and a warning", s, err)
	}
}

func TestAKeyUnder16CharactersIsAWarning(t *testing.T) {
	for _, name := range []string{"BUILTIN_PDP_API_KEY", "BUILTIN_PDP_WRITE_KEY"} {
		for length, want := range map[int]int{0: 0, 15: 1, 16: 0} {
			if got := mustParse(t, values{name: strings.Repeat("k", length)}).Warnings; len(got) != want {
				t.Errorf("%s of %d characters: got the warnings %q, want %d", name, length, got, want)
			}
		}
	}
}
