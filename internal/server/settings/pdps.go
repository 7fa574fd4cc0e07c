package settings

import (
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/go-json-experiment/json"

	"github.com/zentodo/zentodo/authzen"
)

const (
	// Builtin is the built-in PDP's name, and its host in PDP_CONFIG.
	Builtin = "builtin"
	// External is the name of the PDP at AUTHZEN_PDP_URL.
	External = "default"
	// OpenFGA is the kind of PDP that needs the todos as tuples.
	OpenFGA = "openfga"
)

// PDP is where a PDP is, and what to send it.
type PDP struct {
	Host    string            `json:"host"`
	Headers map[string]string `json:"headers"`
	Kind    string            `json:"kind"`
}

func (s *Settings) readPDPs(r *reader, morePDPs []string) {
	var versions []string
	for _, version := range slices.Backward(authzen.Versions()) { // Auto first, as the default.
		versions = append(versions, string(version))
	}
	s.SpecVersion = authzen.Version(r.oneOf("AUTHZEN_SPEC_VERSION", versions...))
	s.PDPTimeout = r.duration("AUTHZEN_PDP_TIMEOUT", 3*time.Second)
	s.PDPBatchSize = r.number("AUTHZEN_PDP_BATCH_SIZE", 50, 1, authzen.MaxBatchItems)

	s.PDPs = readPDPConfig(r)
	s.PickVersions = s.DemoLogin || len(s.PDPs) > 0

	s.DefaultPDP = Builtin
	kind := r.text("AUTHZEN_PDP_KIND", "")
	if host := r.text("AUTHZEN_PDP_URL", ""); host == "" {
		if kind != "" {
			r.fail("AUTHZEN_PDP_KIND", `is about AUTHZEN_PDP_URL, which is not set; a PDP in PDP_CONFIG takes "kind"`)
		}
		s.PDPs[Builtin] = PDP{Host: Builtin}
	} else if _, taken := s.PDPs[External]; taken {
		r.fail("PDP_CONFIG", "the name %q belongs to AUTHZEN_PDP_URL", External)
	} else {
		s.DefaultPDP, s.PDPs[External] = External, PDP{Host: host, Kind: kind}
		checkPDP(r, "AUTHZEN_PDP_URL", s.PDPs[External])
		checkKind(r, "AUTHZEN_PDP_KIND", External, s.PDPs[External])
	}

	keys := readAuthorizations(r)
	s.PDPKeys, s.PDPAuthorization = keys, cmp.Or(keys[External], keys[""])
	// One object may hold keys for more PDPs than are in use, but not for none of them.
	names := append(slices.Sorted(maps.Keys(s.PDPs)), morePDPs...)
	isKeyed := func(name string) bool { return slices.Contains(names, name) || name == "" || name == External }
	if len(keys) > 0 && !slices.ContainsFunc(slices.Collect(maps.Keys(keys)), isKeyed) {
		r.fail("AUTHZEN_PDP_API_KEY", "names none of the PDPs %q", names)
	}
	for name, pdp := range s.PDPs {
		hasOwn := slices.ContainsFunc(slices.Collect(maps.Keys(pdp.Headers)), func(header string) bool { return strings.EqualFold(header, "Authorization") })
		// A key given without a name goes to AUTHZEN_PDP_URL and nowhere else.
		key := keys[name]
		if name == s.DefaultPDP {
			key = s.PDPAuthorization
		}
		if key != "" && !hasOwn && pdp.Host != Builtin {
			headers := map[string]string{"Authorization": key}
			maps.Copy(headers, pdp.Headers)
			s.PDPs[name] = PDP{pdp.Host, headers, pdp.Kind}
		}
	}
}

// readPDPConfig never quotes the text, which holds keys.
func readPDPConfig(r *reader) map[string]PDP {
	const setting = "PDP_CONFIG"
	text := []byte(r.text(setting, "{}"))
	if text[0] != '{' { // base64(1) wraps its lines, and some tools drop the padding.
		plain := strings.NewReplacer("-", "+", "_", "/", "=", "", " ", "").Replace(string(text))
		text, _ = base64.RawStdEncoding.DecodeString(plain)
	}
	var pdps map[string]PDP
	if err := json.Unmarshal(text, &pdps, json.RejectUnknownMembers(true)); err != nil || pdps == nil {
		r.fail(setting, `must be {"NAME": {"host": "URL", "headers": {…}}}, as JSON or base64%s`, whereInJSON(err))
		return map[string]PDP{}
	}
	for _, name := range slices.Sorted(maps.Keys(pdps)) {
		switch pdp := pdps[name]; {
		case name == "" || name != strings.TrimSpace(name) || strings.ContainsFunc(name, unicode.IsControl):
			r.fail(setting, "the name %q cannot be sent in a header", name)
		case name == Builtin && pdp.Host != Builtin:
			r.fail(setting, "the name %q belongs to the built-in PDP", Builtin)
		case pdp.Host != Builtin:
			checkPDP(r, setting+": "+name, pdp)
		}
		checkKind(r, setting+": "+name+`: "kind"`, name, pdps[name])
	}
	return pdps
}

// whereInJSON ends a message with the place of a misfit, where it is known.
func whereInJSON(err error) string {
	if misfit, ok := errors.AsType[*json.SemanticError](err); ok && misfit.JSONPointer != "" {
		return "; look at " + string(misfit.JSONPointer)
	}
	return ""
}

func checkPDP(r *reader, setting string, pdp PDP) {
	if _, err := authzen.NewClient(authzen.ClientConfig{URL: pdp.Host, Headers: pdp.Headers}); err != nil {
		r.fail(setting, "%v", err)
	}
}

var openFGAStore = regexp.MustCompile(`/stores/[0-9A-Z]{26}/*$`)

func checkKind(r *reader, setting, name string, pdp PDP) {
	switch isStore := openFGAStore.MatchString(pdp.Host); {
	case pdp.Kind == "":
		if pdp.Host != Builtin && (isStore || strings.Contains(strings.ToLower(name+" "+pdp.Host), OpenFGA)) {
			r.warnings = append(r.warnings, fmt.Sprintf("the PDP %q looks like OpenFGA, which knows no todo until it is sent their tuples; for that, set %s to %s", name, setting, OpenFGA))
		}
	case pdp.Kind != OpenFGA:
		r.fail(setting, "%q is not a kind of PDP; use %s, or none", pdp.Kind, OpenFGA)
	case !isStore:
		r.fail(setting, "%s needs a store's URL, which ends in /stores/ID", OpenFGA)
	}
}

// readAuthorizations returns the Authorization values by PDP name, or a single
// one under the name "".
func readAuthorizations(r *reader) map[string]string {
	const setting = "AUTHZEN_PDP_API_KEY"
	text := r.text(setting, "")
	keys := map[string]string{}
	if !strings.HasPrefix(text, "{") {
		keys[""] = text
	} else if json.Unmarshal([]byte(text), &keys) != nil {
		r.fail(setting, `starts with "{" but is not a JSON object of strings`)
	}
	for _, key := range keys {
		if strings.ContainsFunc(key, unicode.IsControl) {
			r.fail(setting, "has a character that a header cannot carry")
		}
	}
	return keys
}
