package settings

import (
	"cmp"
	"net/url"
	"slices"
	"strings"
	"unicode"

	"github.com/go-json-experiment/json"
)

// Provider is an identity provider of MORE_ISSUERS.
type Provider struct {
	Issuer    string
	Audiences []string
	// Prefix goes before its subjects' ids.
	Prefix  string
	JWKSURI string
	IDClaim string
	// Claims are the only ones trusted from it, by subject property.
	Claims map[string]string
}

// jsonList is an array of strings, or one string with commas as in a setting.
type jsonList []string

func (l *jsonList) UnmarshalJSON(raw []byte) error {
	var text string
	if json.Unmarshal(raw, &text) == nil {
		*l = splitList(text)
		return nil
	}
	return json.Unmarshal(raw, (*[]string)(l))
}

// readMoreIssuers never quotes the text, since a jwks_uri may hold a password.
func (s *Settings) readMoreIssuers(r *reader) {
	const setting = "MORE_ISSUERS"
	var entries []struct {
		Issuer   string   `json:"issuer"`
		Audience jsonList `json:"audience"`
		Prefix   string   `json:"prefix"`
		JWKSURI  string   `json:"jwks_uri"`
		IDClaim  string   `json:"id_claim"`
		Claims   jsonList `json:"claims"`
	}
	if err := json.Unmarshal([]byte(r.text(setting, "[]")), &entries, json.RejectUnknownMembers(true)); err != nil {
		r.fail(setting, `must be JSON such as [{"issuer": "URL", "audience": "api", "prefix": "partner|"}], with "jwks_uri", "id_claim" and "claims": "roles=groups" if needed%s`, whereInJSON(err))
		return
	}
	if len(entries) > 0 && len(s.Issuers) == 0 {
		r.fail(setting, "needs ISSUER and AUDIENCE")
	}
	for i, entry := range entries {
		provider := Provider{entry.Issuer, entry.Audience, entry.Prefix, entry.JWKSURI, idClaim(r, setting, entry.IDClaim), subjectClaims(r, setting, entry.Claims)}
		if mistake := s.mistakeIn(provider); mistake != "" {
			r.fail(setting, "provider %d %s", i+1, mistake)
			continue
		}
		s.MoreIssuers = append(s.MoreIssuers, provider)
	}
}

// mistakeIn says what keeps a provider from joining those read so far, or "".
func (s *Settings) mistakeIn(p Provider) string {
	issuer, err := url.Parse(p.Issuer)
	switch {
	case p.Issuer == "" || len(p.Audiences) == 0 || slices.Contains(p.Audiences, "") || p.Prefix == "":
		return `needs an "issuer", an "audience" and a "prefix"`
	case !isKeyAddress(p.JWKSURI) && (p.JWKSURI != "" || err != nil || !isWebURL(issuer)):
		return `needs a URL that starts with http://, https:// or file:/// as its "jwks_uri", or else a web address as its "issuer"`
	case slices.Contains(s.Issuers, p.Issuer) || slices.ContainsFunc(s.MoreIssuers, func(other Provider) bool { return other.Issuer == p.Issuer }):
		return "has an issuer that is already in ISSUER or MORE_ISSUERS"
	case strings.ContainsFunc(p.Prefix, func(c rune) bool { return unicode.IsSpace(c) || !unicode.IsGraphic(c) }):
		return "has a space or an invisible character in its prefix"
	case s.RouteSubjectPrefix != "" && overlap(p.Prefix, s.RouteSubjectPrefix):
		return "has a prefix that overlaps ROUTE_SUBJECT_PREFIX (" + s.RouteSubjectPrefix + "); once that is cut, its users could pass for those of ISSUER"
	case slices.ContainsFunc(s.MoreIssuers, func(other Provider) bool { return overlap(p.Prefix, other.Prefix) }):
		return "has a prefix that overlaps another provider's, so their users could have the same ids"
	}
	return ""
}

// overlap reports whether one id could start with both prefixes.
func overlap(a, b string) bool { return strings.HasPrefix(a, b) || strings.HasPrefix(b, a) }

func isKeyAddress(address string) bool {
	parsed, err := url.Parse(address)
	return err == nil && (isWebURL(parsed) || strings.HasPrefix(address, "file:///"))
}

// editableClaims are those that many providers let users or tenants choose.
var editableClaims = []string{"email", "preferred_username", "name", "nickname", "unique_name", "upn", "phone_number"}

// idClaim checks the name of the claim that is a subject's id.
func idClaim(r *reader, setting, claim string) string {
	if strings.ContainsAny(claim, ",= ") {
		r.fail(setting, "%q must be the name of one claim, such as oid", claim)
	} else if slices.Contains(editableClaims, claim) {
		r.warnings = append(r.warnings, setting+": whoever can set their "+claim+" at the provider can pass for another user; prefer an id that never changes, such as sub or oid")
	}
	return cmp.Or(claim, "sub")
}

// subjectClaims reads entries of the form CLAIM or PROPERTY=CLAIM. A property
// keeps the [] that makes it a list.
func subjectClaims(r *reader, setting string, entries []string) map[string]string {
	claims := map[string]string{}
	for _, entry := range entries {
		property, claim, renamed := strings.Cut(entry, "=")
		property = strings.TrimSpace(property)
		name := strings.TrimSuffix(property, "[]")
		claim = strings.TrimSpace(claim)
		if !renamed {
			claim = name
		}
		switch {
		case name == "" || claim == "" || claims[name] != "" || claims[name+"[]"] != "":
			r.fail(setting, "%q must be CLAIM or PROPERTY=CLAIM, with each property once", entry)
		case strings.HasSuffix(claim, "[]") || name != strings.TrimSpace(name):
			r.fail(setting, "%q must have its [] right after the property, as in roles[]=role", entry)
		}
		claims[property] = claim
	}
	return claims
}
