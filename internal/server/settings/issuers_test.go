package settings

import (
	"strings"
	"testing"
)

func TestProvidersThatCouldBeConfusedAreRefused(t *testing.T) {
	const good = `{"issuer": "https://a", "audience": "api", "prefix": "p|"}`
	for entries, want := range map[string]string{
		`hunter2`: "must be JSON",
		`{"issuer": "https://b", "audience": "api", "prefx": "b|"}`:                                "/0/prefx",
		`{"issuer": "https://b", "audience": "api"}`:                                               `a "prefix"`,
		`{"issuer": "https://b", "prefix": "b|"}`:                                                  `an "audience"`,
		`{"issuer": "urn:b", "audience": "api", "prefix": "b|"}`:                                   "jwks_uri",
		`{"issuer": "https://b", "audience": "api", "prefix": "b|", "jwks_uri": "me:hunter2@b"}`:   "jwks_uri",
		`{"issuer": "https://idp", "audience": "api", "prefix": "b|"}`:                             "already in",
		`{"issuer": "https://b", "audience": "api", "prefix": " b|"}`:                              "a space",
		`{"issuer": "https://b", "audience": "api", "prefix": "auth"}`:                             "ROUTE_SUBJECT_PREFIX",
		`{"issuer": "https://b", "audience": "api", "prefix": "auth0|b:"}`:                         "ROUTE_SUBJECT_PREFIX",
		`{"issuer": "https://b", "audience": "api", "prefix": "b|", "claims": ["roles", "roles"]}`: "each property once",
		good + `, {"issuer": "https://a", "audience": "api", "prefix": "b|"}`:                      "provider 2 has an issuer",
		good + `, {"issuer": "https://b", "audience": "api", "prefix": "p"}`:                       "another provider's",
		good + `, {"issuer": "https://b", "audience": "api", "prefix": "p|b|"}`:                    "another provider's",
	} {
		_, err := from(values{"ISSUER": "https://idp", "AUDIENCE": "api", "MORE_ISSUERS": "[" + entries + "]"})
		if err == nil || !strings.HasPrefix(err.Error(), "MORE_ISSUERS:") || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got error %v, want one that says %q", entries, err, want)
		}
	}
	if _, err := from(values{"MORE_ISSUERS": "[" + good + "]"}); err == nil || !strings.Contains(err.Error(), "needs ISSUER") {
		t.Errorf("without ISSUER: got error %v, want one that asks for it", err)
	}
}

func TestClaimsAndKeyAddressesThatWouldBeMisreadAreRefused(t *testing.T) {
	for _, c := range []struct{ name, value, want string }{
		{"SUBJECT_CLAIMS", "roles,roles[]=role", "each property once"},
		{"SUBJECT_CLAIMS", "roles[],roles=role", "each property once"},
		{"SUBJECT_CLAIMS", "[]=role", "PROPERTY=CLAIM"},
		{"SUBJECT_CLAIMS", "roles=role[]", "roles[]=role"},
		{"SUBJECT_CLAIMS", "roles []=role", "roles[]=role"},
		{"SUBJECT_ID_CLAIM", "oid,sub", "one claim"},
		{"JWKS_URI", "/etc/keys.json", "file:///"},
		{"JWKS_URI", "file://etc/keys.json", "file:///"},
	} {
		_, err := from(values{"ISSUER": "https://idp", "AUDIENCE": "api", c.name: c.value})
		if err == nil || !strings.HasPrefix(err.Error(), c.name+":") || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s=%s: got error %v, want one that says %q", c.name, c.value, err, c.want)
		}
	}
}

func TestAnIDThatUsersMayChooseIsWarnedOf(t *testing.T) {
	for claim, want := range map[string]int{"email": 1, "oid": 0} {
		s, err := from(values{"ISSUER": "https://idp", "AUDIENCE": "api", "SUBJECT_ID_CLAIM": claim, "SUBJECT_CLAIMS": "roles[]"})
		if err != nil || len(s.Warnings) != want || s.SubjectClaims["roles[]"] != "roles" {
			t.Errorf("%s: got %+v and error %v, want %d warnings and the claim roles", claim, s, err, want)
		}
	}
}
